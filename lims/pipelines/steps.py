"""Checking and saving the steps of a pipeline, for every door."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _
from pydantic import TypeAdapter

from lims.analysis.declarations import ParameterInfo, as_text, describe_parameters
from lims.analysis.links import is_link
from lims.analysis.names import stored_names
from lims.analysis.parameter_values import check_characters, resolve
from lims.analysis.registry import get_method
from lims.pipelines.models import Pipeline, Step
from lims.pipelines.references import PLACEHOLDERS, linked_step, needed_steps, stock_species
from lims.sdk import Estimate, Method, Refusal
from lims.sdk.parameters import InvalidParameters, split_list
from lims.sdk.text import either, listing, suggestion
from lims.stocks.models import Stock

MAX_STEPS = 100
_LINK = re.compile(r"step:[^:]+(:([^:{}\x00-\x1f]|\{(cruise|survey|year)\})+)*")


def checked_parameters(method: Method[Any], given: Mapping[str, Any], earlier: Mapping[str, str]) -> dict[str, Any]:
    """Parameters as a step keeps them, or `InvalidParameters`. `earlier` has the methods of the steps before it.

    All is checked that can be before there is a cruise and before those steps have run.
    """
    check_characters(given)
    infos = describe_parameters(method.parameters)
    links = {name: value for name, value in given.items() if name in infos and linked_step(value) is not None}
    faults = [(name, fault) for name, link in links.items() if (fault := _link_fault(infos[name], link, earlier))]
    of_stocks = {name: species for name, value in given.items() if name in infos and (species := stock_species(value))}
    faults += [(name, fault) for name, species in of_stocks.items() if (fault := _stock_fault(infos[name], species))]
    known_now = _without_placeholders(
        infos, {name: value for name, value in given.items() if name not in links | of_stocks}
    )
    known_later = given.keys() - known_now.keys()
    try:
        resolve(method, known_now)
    except InvalidParameters as invalid:  # A rule about several values has to wait until all are known.
        faults += [fault for fault in invalid.faults if fault[0] not in known_later and (fault[0] or not known_later)]
    if faults:
        raise InvalidParameters(faults)
    return {name: _kept(infos[name], value) for name, value in given.items() if value is not None}


def _without_placeholders(infos: Mapping[str, ParameterInfo], given: Mapping[str, Any]) -> dict[str, Any]:
    """A parameter that holds nothing else is left out."""
    known = dict(given)
    for name, value in given.items():
        if name in infos and (placeholders := PLACEHOLDERS.get(infos[name].names)):
            items = _items(infos[name], value)
            rest = [item for item in items if str(item) not in placeholders]
            if items and not rest:
                del known[name]
            elif rest != items:
                known[name] = rest
    return known


def _stock_fault(info: ParameterInfo, species: str) -> str:
    if not (is_link(info, "stock:A") and info.kind != "run" and hasattr(Stock, info.name)):
        return _("cannot come from a stock.")
    try:
        stored_names("species", [species])
    except Refusal as refusal:
        return str(refusal)
    return ""


def _link_fault(info: ParameterInfo, link: str, earlier: Mapping[str, str]) -> str:
    name = str(linked_step(link))
    if not is_link(info, "run:1"):
        return _("cannot come from a step.")
    if not _LINK.fullmatch(link):
        return _("is not of the form step:NAME or step:NAME:sex=F.")
    if name not in earlier:
        others = " " + _("The earlier steps are %s.") % listing(earlier) if earlier else ""
        return _("there is no step '%s' before this one.") % name + (suggestion(name, earlier) or others)
    if info.kind == "run" and link != f"step:{name}":
        return _("takes a whole step: write step:%s.") % name
    if info.from_run and earlier[name] not in info.from_run.methods:
        details = {"name": name, "method": earlier[name], "wanted": either(info.from_run.methods)}
        return _("step %(name)s runs %(method)s, but a step that runs %(wanted)s is needed here.") % details
    return ""


def _items(info: ParameterInfo, value: Any) -> list[Any]:
    if info.shape == "list" and isinstance(value, str | list):
        return split_list(value) if isinstance(value, str) else value
    return [value]


def _kept(info: ParameterInfo, value: Any) -> Any:
    """A valid value in the one spelling that the form shows faithfully."""
    if info.shape == "mapping":
        return value
    if info.shape == "list" or info.names:
        items = _items(info, value)
        items = stored_names("species", [str(item) for item in items]) if info.names == "species" else items
        return items if info.shape == "list" else items[0]
    if info.kind == "estimate" and isinstance(value, dict):
        return as_text(Estimate.model_validate(value))
    if info.kind == "run" and str(value).isdecimal():
        return f"run:{value}"
    return TypeAdapter(bool).validate_python(value) if info.kind == "switch" else value


@transaction.atomic
def save_steps(pipeline: Pipeline, steps: Sequence[Step], edited: Sequence[Step] | None = None) -> None:
    """Make these its steps, in this order, or refuse them all. A stored one keeps its earlier runs.

    If only some were `edited`, just the links of the others are checked, so that faults can be mended one at a time.
    """
    if len(steps) > MAX_STEPS:
        raise Refusal(_("A pipeline can have up to %d steps.") % MAX_STEPS)
    earlier: dict[str, str] = {}
    for position, step in enumerate(steps):
        step.pipeline, step.position = pipeline, position
        try:
            _check_step(step, earlier, whole=edited is None or step in edited)
        except (ValidationError, Refusal) as fault:
            reason = " ".join(fault.messages) if isinstance(fault, ValidationError) else fault
            raise Refusal(_("Step %(name)s: %(reason)s") % {"name": step.name, "reason": reason}) from None
        earlier[step.name] = step.method
    pipeline.steps.exclude(pk__in=[step.pk for step in steps if step.pk]).delete()
    for step in steps:
        step.save()


def _check_step(step: Step, earlier: Mapping[str, str], whole: bool) -> None:
    if step.name in earlier:
        raise Refusal(_("Another step has this name."))
    if whole:
        step.clean_fields()
        step.parameters = checked_parameters(get_method(step.method), step.parameters, earlier)
    elif absent := [name for name in needed_steps(step.parameters) if name not in earlier]:
        raise Refusal(_("It takes values from %s, which must stay before it under that name.") % listing(absent))


def define_steps(pipeline: Pipeline, definitions: Sequence[Mapping[str, Any]]) -> None:
    """`save_steps`, from the `name`, `method` and `parameters` of each."""
    ids = dict(pipeline.steps.values_list("name", "pk"))
    save_steps(pipeline, [Step(pk=ids.get(definition["name"]), **definition) for definition in definitions])


def locked_steps(pipeline: Pipeline) -> list[Step]:
    """For a change in this transaction, which other editors wait for."""
    list(Pipeline.objects.select_for_update(no_key=True).filter(pk=pipeline.pk))
    return list(pipeline.steps.all())
