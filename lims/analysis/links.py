"""Parameter values that come from a stock record or an earlier run.

`stock:CODE` is that stock's field of the parameter's name. `run:12` is the estimate of that name which run 12 supplied;
`run:12:sex=F` picks among several, and `run:12:l50_mm` takes one of another name.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from lims.analysis.declarations import ParameterInfo, as_text
from lims.analysis.frames import json_rows
from lims.analysis.models import Run
from lims.analysis.names import stored_names
from lims.analysis.pools import names_in_results
from lims.core.text import as_id
from lims.sdk import Refusal
from lims.sdk.intervals import part_column
from lims.sdk.text import either, listing
from lims.stocks.models import Stock

_MOST_WAYS_SUGGESTED = 6


@dataclass(frozen=True)
class Link:
    value: Any
    species: str = ""
    run_id: int | None = None


def is_link(info: ParameterInfo, given: Any) -> bool:
    if info.kind == "run":
        return given is not None
    linkable = info.kind in ("estimate", "number") and info.shape == "one"
    return linkable and isinstance(given, str) and given.startswith(("run:", "stock:"))


def follow_link(info: ParameterInfo, given: Any, filters: Mapping[str, list[Any]]) -> Link:
    """`filters` are the new run's own, which choose among an earlier run's groups."""
    kind, _colon, rest = str(given).partition(":")
    if info.kind == "run":
        return _tables_of(_run(rest if kind == "run" else str(given)), info)
    link = _from_stock(rest, info.name) if kind == "stock" else _from_run(rest, info.name, filters)
    return link if info.kind == "estimate" else Link(link.value["value"], link.species, link.run_id)


def look_up(kind: str, parameter: str, given: str) -> dict[str, Any]:
    """What a parameter takes from the records: a `species` by its code, or a stock's `number` or `estimate`."""
    if kind == "species":
        return {"species": stored_names("species", [given])[0]}
    link = _from_stock(given.removeprefix("stock:"), parameter)
    error = {f"{parameter}_se": link.value["se"]} if kind == "estimate" else {}
    return {parameter: link.value["value"], "species": link.species} | error


def find_run(number: str) -> Run:
    run = Run.objects.filter(pk=as_id(number)).first()
    if run is None:
        raise Refusal(_("There is no run '%s'.") % number)
    return run


def _run(number: str) -> Run:
    run = find_run(number)
    if run.status != Run.Status.SUCCEEDED:
        raise Refusal(_("%(run)s has no result: it is %(status)s.") % {"run": run, "status": run.get_status_display()})
    return run


def _tables_of(run: Run, info: ParameterInfo) -> Link:
    wanted = info.from_run
    if wanted and run.method not in wanted.methods:
        details = {"run": run, "method": run.method, "wanted": either(wanted.methods)}
        raise Refusal(_("%(run)s is a run of %(method)s, but a run of %(wanted)s is needed here.") % details)
    tables = run.tables.filter(name__in=wanted.tables) if wanted else run.tables.all()
    rows = {table.name: json_rows(table.frame.load()) for table in tables}
    return Link({"source": f"run:{run.pk}", "method": run.method, "tables": rows}, run_id=run.pk)


def _from_stock(code: str, name: str) -> Link:
    stock = Stock.objects.get(code=stored_names("stock", [code])[0])
    values = stock.snapshot()
    if not isinstance(values.get(name), float):
        raise Refusal(_("Stock %(code)s has no %(name)s.") % {"code": code, "name": name})
    se = values.get(f"{name}_se", values.get(name.replace("_mm", "_se_mm")) if name.endswith("_mm") else None)
    return Link({"value": values[name], "se": se, "source": f"stock:{code}"}, stock.species.scientific_name)


def _from_run(text: str, name: str, filters: Mapping[str, list[Any]]) -> Link:
    number, *parts = text.split(":")
    run = _run(number)
    name = next((part for part in parts if "=" not in part), name)
    chosen = offered = _outputs(run, name)
    for column, value in (part.split("=", 1) for part in parts if "=" in part):
        if column == "species" and not any(output["group"].get(column) == value for output in offered):
            value = stored_names("species", [value])[0]
        wanted = names_in_results([value]) if column == "cruise" else [value]
        chosen = [output for output in chosen if _is(output["group"].get(column), wanted)]
    for column, values in filters.items():
        if len(chosen) > 1 and values:
            values = names_in_results(values) if column == "cruise" else values
            chosen = [o for o in chosen if column not in o["group"] or _is(o["group"][column], values)]
    if len(chosen) != 1:
        ways = listing(_source(run, output, offered) for output in offered[:_MOST_WAYS_SUGGESTED])
        reason = _("%(run)s has %(count)d values of %(name)s for this selection. Choose one, such as %(ways)s.")
        raise Refusal(reason % {"run": run, "count": len(chosen), "name": name, "ways": ways})
    [output] = chosen
    estimate = output["estimate"] | {"source": _source(run, output, offered), "method": run.method}
    if estimate.get("low") is None:
        estimate |= _shown_interval(run, output)
    return Link(estimate, output["group"].get("species") or "", run.pk)


def _shown_interval(run: Run, output: dict[str, Any]) -> dict[str, float]:
    """The interval that the run's tables give an estimate, for a run that supplied it without one."""
    name = output["name"]
    limits = {part: part_column(name, part) for part in ("low", "high")}
    for table in run.tables.all():
        if {name, *limits.values()} <= set(table.labels):
            rows = table.frame.load()
            for row in json_rows(rows[rows[name] == output["estimate"]["value"]]):
                if all(_is(row.get(key, value), [value]) for key, value in output["group"].items()):
                    return {part: row[column] for part, column in limits.items()}
    return {}


def _outputs(run: Run, name: str) -> list[dict[str, Any]]:
    if offered := [output for output in run.outputs if output["name"] == name]:
        return offered
    others = listing(output["name"] for output in run.outputs)
    reason = _("%(run)s (%(method)s) supplies no %(name)s.") % {"run": run, "method": run.method, "name": name}
    hint = _("It supplies %s.") % others if others else _("It supplies nothing.")
    raise Refusal(f"{reason} {hint}")


def _is(value: Any, wanted: list[Any]) -> bool:
    return as_text(value) in map(as_text, wanted)


def _source(run: Run, output: dict[str, Any], among: list[dict[str, Any]]) -> str:
    """The link to an output, with the fewest group columns that tell it from the others."""
    group = output["group"]
    others = [other["group"] for other in among if other is not output]
    kept = sorted(group)
    for column in sorted(group, key=lambda name: (name in ("species", "cruise"), name)):
        rest = [name for name in kept if name != column]
        if all(any(other.get(name) != group[name] for name in rest) for other in others):
            kept = rest
    return ":".join([f"run:{run.pk}", *(f"{name}={as_text(group[name])}" for name in kept)])
