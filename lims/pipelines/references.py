"""What a step's parameters can refer to: an earlier step, as `step:NAME`, the execution's cruise, as `{cruise}`, and a
species' stock, as `stock-of:SPECIES`."""

import re
from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext_lazy as _

from lims.analysis.names import stored_names
from lims.analysis.plain_words import LINK_PHRASES, group_words, link_words
from lims.pipelines.cruises import cruises_up_to
from lims.sdk import Refusal
from lims.sdk.text import listing
from lims.stocks.models import Stock
from lims.surveys.models import Cruise

PLACEHOLDERS: dict[str, dict[str, Any]] = {
    "cruise": {"{cruise}": _("This cruise"), "{cruises_so_far}": _("The survey's cruises up to this one")},
    "survey": {"{survey}": _("This cruise's survey")},
    "year": {"{year}": _("This cruise's year")},
}
"""By the kind of record that a parameter names."""

LINK_PHRASES["step:"] = _("from step %s"), "(.+)"
LINK_PHRASES["stock-of:"] = _("from the stock of %s"), "(.+)"

_NO_STOCK = _(
    "No stock of %(species)s has %(name)s. Enter it on the stock's page. Or, in the survey's standard settings, "
    "type a number or choose a run that gives it."
)
_SEVERAL_STOCKS = _(
    "Several stocks of %(species)s have %(name)s: %(codes)s. Choose one of them in the survey's standard settings."
)
_ONE_VALUE = re.compile(r"\{(cruise|survey|year)\}")


def linked_step(value: Any) -> str | None:
    return value.split(":")[1] if isinstance(value, str) and value.startswith("step:") else None


def stock_species(value: Any) -> str | None:
    return value.removeprefix("stock-of:") if isinstance(value, str) and value.startswith("stock-of:") else None


def in_words(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """For a page: each reference as what it stands for."""
    placeholders = {code: str(words) for of_kind in PLACEHOLDERS.values() for code, words in of_kind.items()}

    def worded(value: Any) -> Any:
        if isinstance(value, list):
            return [worded(item) for item in value]
        if step := linked_step(value):
            return link_words(f"step:{step}") + group_words(value.removeprefix(f"step:{step}"))
        if stock_species(value):
            return link_words(value)
        return placeholders.get(value, value) if isinstance(value, str) else value

    return {name: worded(value) for name, value in parameters.items()}


def with_stocks(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Each `stock-of:SPECIES` as `stock:CODE`, or a refusal unless just one stock of the species has the value."""
    found = dict(parameters)
    for name, value in parameters.items():
        if (species := stock_species(value)) is not None:
            stocks = Stock.objects.filter(species__scientific_name=stored_names("species", [species])[0])
            codes = [stock.code for stock in stocks.order_by("code") if isinstance(getattr(stock, name, None), float)]
            if len(codes) != 1:
                reason = _SEVERAL_STOCKS if codes else _NO_STOCK
                raise Refusal(reason % {"name": name, "species": species, "codes": listing(codes)})
            found[name] = f"stock:{codes[0]}"
    return found


def needed_steps(parameters: Mapping[str, Any]) -> list[str]:
    return sorted({name for name in map(linked_step, parameters.values()) if name})


def needs_cruise(parameters: Mapping[str, Any]) -> bool:
    items = [item for value in parameters.values() for item in (value if isinstance(value, list) else [value])]
    return any(item == "{cruises_so_far}" or _ONE_VALUE.search(str(item)) for item in items)


def with_cruise(parameters: Mapping[str, Any], cruise: Cruise) -> dict[str, Any]:
    values = {"cruise": cruise.code, "survey": cruise.survey.code, "year": str(cruise.year)}

    def filled(value: Any) -> Any:
        if value == "{cruises_so_far}":
            return [earlier.code for earlier in cruises_up_to(cruise)]
        if isinstance(value, list):
            return [one for item in map(filled, value) for one in (item if isinstance(item, list) else [item])]
        return _ONE_VALUE.sub(lambda found: values[found[1]], value) if isinstance(value, str) else value

    return {name: filled(value) for name, value in parameters.items()}


def with_runs(parameters: Mapping[str, Any], run_ids: Mapping[str, int]) -> dict[str, Any]:
    """Each `step:NAME` as `run:ID`, with its selectors."""
    return {
        name: value.replace(f"step:{step}", f"run:{run_ids[step]}", 1) if (step := linked_step(value)) else value
        for name, value in parameters.items()
    }
