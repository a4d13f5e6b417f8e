"""From parameters as a user gave them to those that a method receives."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from lims.analysis.declarations import ParameterInfo, as_text, describe_parameters
from lims.analysis.links import Link, follow_link, is_link, look_up
from lims.analysis.names import stored_names
from lims.core.text import as_id, storable
from lims.sdk import Method, Parameters, Refusal
from lims.sdk.parameters import InvalidParameters, split_list
from lims.sdk.text import listing
from lims.stocks.models import Stock

_CHOOSING_FILTERS = ("species", "survey", "cruise", "year", "sex", "stratum", "gear")
_UNSTORABLE = re.compile(r"\\x00|\\ud[89a-f]")  # NUL and half surrogate pairs, as `repr` writes them.

Faults = list[tuple[str, str]]


@dataclass(frozen=True)
class Resolved:
    parameters: Parameters
    given: dict[str, Any]
    """What the user set, typed, with links and species codes as written: enough to ask for the same run again."""
    source_run_ids: set[int]


def resolve(method: Method[Any], given: Mapping[str, Any]) -> Resolved:
    """Check names against the records and follow links, or raise `InvalidParameters` with every fault."""
    check_characters(given)
    infos = describe_parameters(method.parameters)
    values, links, faults = dict(given), {}, Faults()
    mine = [infos[name] for name in given if name in infos]
    for info in mine:
        with _noting(faults, info.name):
            values[info.name] = _checked(info, given[info.name])
    filters = {name: _as_list(values.get(name)) for name in _CHOOSING_FILTERS}
    filters["species"] = filters["species"] or _species_of_stocks(mine, values)
    for info in (info for info in mine if is_link(info, given[info.name])):
        with _noting(faults, info.name):
            links[info.name] = follow_link(info, given[info.name], filters)
            values[info.name] = links[info.name].value
    if not faults and (species := _one_species(links, filters["species"])) and "species" in infos:
        values["species"] = [species] if infos["species"].shape == "list" else species
    try:
        parameters = method.parameters.parse(values)
    except InvalidParameters as invalid:
        faults += [fault for fault in invalid.faults if fault[0] not in dict(faults)]
    if faults:
        raise InvalidParameters(faults)
    typed = {info.name: _as_given(info, given[info.name], parameters) for info in mine}
    return Resolved(parameters, typed, {link.run_id for link in links.values() if link.run_id})


def check_characters(given: Mapping[str, Any]) -> None:
    """Refuse what could be neither stored nor quoted in another refusal."""
    if odd := [name for name, value in given.items() if _UNSTORABLE.search(repr((name, value)))]:
        raise InvalidParameters([(storable(name), _("holds a control character.")) for name in odd])


def lookups_of(method: Method[Any], resolved: Resolved) -> list[dict[str, Any]]:
    """What the parameters take from the records, in a form that can be looked up again."""
    infos, asked = describe_parameters(method.parameters), list[tuple[str, str, str]]()
    for name, given in resolved.given.items():
        info = infos[name]
        if info.names == "species" and info.shape != "mapping" and given is not None:
            asked += [("species", name, str(code)) for code in (given if info.shape == "list" else [given])]
        elif is_link(info, given) and given.startswith("stock:"):
            asked.append((info.kind, name, given))
    return [
        {"kind": kind, "parameter": name, "given": given, "found": look_up(kind, name, given)}
        for kind, name, given in asked
    ]


@contextmanager
def _noting(faults: Faults, name: str) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        faults.append((name, str(refusal)))


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        return split_list(value)
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def _items(info: ParameterInfo, value: Any) -> list[Any]:
    if info.shape == "mapping" and isinstance(value, dict):
        return list(value.values())
    return _as_list(value) if info.shape == "list" else [value]


def _checked(info: ParameterInfo, value: Any) -> Any:
    if info.kind == "estimate" and any(isinstance(v, dict) and set(v) - {"value", "se"} for v in _items(info, value)):
        raise Refusal(_("takes only a value and its standard error (se)."))
    if info.shape == "list" and isinstance(value, str) and not split_list(value):
        raise Refusal(_("is empty. Leave it out, or give a value."))
    if not info.names or value is None or info.shape == "mapping":
        return value
    names = [str(name) for name in _items(info, value)]
    found = stored_names(info.names, [as_id(name) or name for name in names] if info.names == "year" else names)
    return list(dict.fromkeys(found)) if info.shape == "list" else found[0]


def _species_of_stocks(infos: list[ParameterInfo], values: dict[str, Any]) -> list[str]:
    """Of the stocks that the other parameters are said to be for."""
    named = [code for info in infos if info.names == "stock" for code in _items(info, values[info.name])]
    stocks = Stock.objects.filter(code__in=[code for code in named if isinstance(code, str)])
    return list(stocks.values_list("species__scientific_name", flat=True).distinct())


def _one_species(links: Mapping[str, Link], selected: list[str]) -> str:
    """One species' growth or mortality is never applied to another without the user typing it in as a number."""
    species = {name: link.species for name, link in links.items() if link.species}
    if species and len(everyone := {*species.values(), *selected}) > 1:
        reason = _(
            "is a value for %(own)s, so this run would mix %(all)s. Select one species, or give the value as a number."
        )
        mixed = listing(sorted(everyone))
        raise InvalidParameters([(name, reason % {"own": own, "all": mixed}) for name, own in species.items()])
    return next(iter(species.values()), "")


def _as_given(info: ParameterInfo, given: Any, parameters: Parameters) -> Any:
    value = getattr(parameters, info.name)
    if is_link(info, given):
        return value.source if info.kind == "run" else given
    if info.names == "species":
        return _as_list(given) if info.shape == "list" else given
    if info.kind == "estimate":
        return _written(value)
    return parameters.model_dump(mode="json", include={info.name})[info.name]


def _written(estimates: Any) -> Any:
    """An estimate, or a list or mapping of them, as a user would give it."""
    if isinstance(estimates, dict):
        return {name: _written(estimate) for name, estimate in estimates.items()}
    if isinstance(estimates, list | tuple):
        return [_written(estimate) for estimate in estimates]
    if estimates is None:
        return None
    return estimates.value if estimates.se is None else as_text(estimates)
