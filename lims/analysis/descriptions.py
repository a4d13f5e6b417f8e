"""A method and a stored run as programs and people read them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.analysis import registry
from lims.analysis.declarations import as_text
from lims.analysis.frames import json_rows
from lims.analysis.models import Adoption, Run, RunTable
from lims.analysis.pictures import viewable_figures
from lims.sdk import Method
from lims.sdk.text import listing, number

_UNGROUPED_COLUMNS = ("year", "seed")
_LABEL_COLUMNS = ("survey", "cruise", "year", "season", "species")
_NARROW_COLUMNS = 7


def run_summary(run: Run) -> dict[str, Any]:
    return {
        "id": run.pk,
        "method": run.method,
        "status": run.status,
        "stale": run.stale,
        "adopted": run.adopted,
        "older_version": run.older,
        "method_note": method_note(run),
        "superseded_by": run.superseded_by_id,
        "published_at": run.published_at and run.published_at.isoformat(),
        "parameters": run.parameters,
        "user": run.user,
        "created_at": run.created_at.isoformat(),
    }


def run_details(run: Run) -> dict[str, Any]:
    """What `lims run --json` prints and the API returns."""
    return run_summary(run) | {
        "message": run.message,
        "progress": run.progress,
        "method_version": run.method_version,
        "published_by": run.published_by,
        "published_in": run.published_in,
        "seed": (run.resolved_parameters or {}).get("seed"),
        "library_versions": run.library_versions,
        "duration_s": run.duration_s,
        "sources": sorted(run.sources.values_list("pk", flat=True)),
        "inputs": {part.name: {"rows": part.rows, "digest": part.frame_id} for part in run.inputs.all()},
        "headlines": run.headlines,
        "tables": {table.name: json_rows(table.frame.load()) for table in run.tables.select_related("frame")},
        "figures": list(viewable_figures(run).values_list("name", flat=True)),
        "warnings": run.warnings,
    }


def method_note(run: Run) -> str:
    """What has happened to its method, which does not make it stale."""
    plugin = registry.plugins().get(run.method)
    if plugin is None:
        return _("The method %s is no longer installed, so this run cannot be recomputed or replayed.") % run.method
    if isinstance(plugin.loaded, str):
        return _("The method %(name)s failed to load: %(error)s") % {"name": run.method, "error": plugin.loaded}
    if not run.older:
        return ""
    if plugin.loaded.version == run.method_version:
        return _(
            "This run used a result from an older version of a method. The newer version would give a different result."
        )
    note = _(
        "This used version %(old)s of the method. Version %(new)s is now installed, and would give a different result."
    )
    return note % {"old": run.method_version, "new": plugin.loaded.version}


# In English, like the tables that it goes with.
def result_sheets(run: Run) -> dict[str, pd.DataFrame]:
    """Its tables, and one that says where they came from and what was left out of them."""
    about = [("run", str(run.pk)), ("method", run.method), ("parameters", parameters_text(run))]
    about += [("superseded by run", str(run.superseded_by_id))] if run.superseded_by_id else []
    about += [("stale", "yes: its input has changed since")] if run.stale else []
    about += [("older version", method_note(run))] if run.older else []
    about += [(f"warning {warning['code']}", warning["message"]) for warning in run.warnings]
    tables = {table.name: table.frame.load() for table in run.tables.select_related("frame")}
    return tables | {"about this run": pd.DataFrame(about, columns=["item", "value"])}


def parameters_text(run: Run) -> str:
    return settings_text(run.parameters)


def settings_text(settings: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={as_text(value)}" for name, value in sorted(settings.items()))


def part_text(adoption: Adoption) -> str:
    return "; ".join(filter(None, [listing(adoption.species) or _("all species"), adoption.part]))


def outdated_as(run: Run) -> str:
    """In a word or two; empty if it is current."""
    words = {_("superseded"): run.superseded_by_id, _("stale"): run.stale, _("older version"): run.older}
    return next((word for word, holds in words.items() if holds), "")


@dataclass(frozen=True)
class ShownMethod:
    """In the interface's language. `declarations.declared_texts` names the same texts for the catalogue."""

    name: str
    title: str
    subject: str
    about: str
    references: tuple[str, ...]


def shown_method(method: Method[Any]) -> ShownMethod:
    return ShownMethod(method.name, _(method.title), _(method.subject), _(method.about()), method.references)


def shown_methods() -> list[ShownMethod]:
    return [shown_method(method) for method in registry.all_methods()]


def method_title(name: str) -> str:
    """Its name will do for one that is no longer installed."""
    return _(method.title) if (method := registry.find_method(name)) else name


@dataclass(frozen=True)
class ShownHeadline:
    label: str
    group: str
    value: str
    interval: str

    def __str__(self) -> str:
        text = f"{self.label}: {self.value}" + (f" ({self.interval})" if self.interval else "")
        return f"{self.group}. {text}" if self.group else text


def shown_headlines(run: Run) -> list[ShownHeadline]:
    return [
        shown_headline(*(h[part] for part in ("label", "group", "value", "unit", "low", "high"))) for h in run.headlines
    ]


def shown_headline(
    label: str, group: str, value: float, unit: str, low: float | None, high: float | None
) -> ShownHeadline:
    return ShownHeadline(label, group, f"{number(value)} {unit}".strip(), _interval(low, high))


def _interval(low: float | None, high: float | None) -> str:
    if low is None and high is None:
        return ""
    return _("95%% interval %(low)s to %(high)s") % {"low": number(low), "high": number(high)}


@dataclass(frozen=True)
class ShownTable:
    """Cells as text, each with whether it is a number and so belongs on the right."""

    table: RunTable
    headings: list[tuple[str, bool]]
    rows: list[list[tuple[str, bool]]]
    shared: str = ""
    """What all rows are of, where that has no columns here."""


def shown_table(table: RunTable, most_rows: int, *, main_only: bool = False, frame: Any = None) -> ShownTable:
    """`frame` is for showing only part of the table."""
    frame = (table.frame.load() if frame is None else frame).head(most_rows)
    frame = frame[table.main_columns] if main_only else frame
    numeric = [frame[name].dtype.kind in "iuf" for name in frame]
    cells = [[cell_text(name, value) for value in frame[name].tolist()] for name in frame]
    return ShownTable(
        table,
        list(zip((table.labels.get(name, name) for name in frame), numeric, strict=True)),
        [list(zip(row, numeric, strict=True)) for row in zip(*cells, strict=True)],
    )


def folded_table(table: RunTable, most_rows: int) -> ShownTable:
    """For a page. In a wide table, labels that are the same on every row would push the numbers off the screen."""
    frame = table.frame.load()
    method = registry.find_method(table.run.method)
    for column, words in (method.code_labels if method else {}).items():
        if column in frame:
            frame = frame.assign(**{column: frame[column].replace({code: _(text) for code, text in words.items()})})
    labels = [name for name in frame if name in _LABEL_COLUMNS] if frame.shape[1] > _NARROW_COLUMNS else []
    same = [name for name in labels if frame[name].nunique(dropna=False) == 1]
    shared = " · ".join(cell_text(name, frame[name].tolist()[0]) for name in same if frame[name].notna().any())
    return replace(shown_table(table, most_rows, frame=frame.drop(columns=same)), shared=shared)


def cell_text(column: str, value: Any) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, bool | str) or column in _UNGROUPED_COLUMNS:
        return as_text(value)
    return f"{value:.4f}" if column.endswith(("_lat", "_lon")) or column in ("lat", "lon") else number(value)
