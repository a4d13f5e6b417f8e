"""Maps and charts of any run, from the tables and the input that it stored. They go by the names of columns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.analysis.descriptions import cell_text
from lims.analysis.models import Run, RunTable
from lims.atlas.choices import Choices
from lims.atlas.fish import RELATIONS, Relation, fish_chart
from lims.atlas.hauls import POSITIONS, haul_points, value_lines
from lims.atlas.years import with_gaps
from lims.core.plots import Chart, Map, Plots, Point, Series
from lims.sdk import Group
from lims.sdk.effort import haul_positions
from lims.sdk.intervals import part_column

_AXES = ("length_mm", "age", "month", "year", "cruise", "stratum")
"""What a table is drawn against: the first of these that varies in it."""
_NOT_VALUES = {*_AXES, "lat", "lon", "class_width_mm", "mesh_mm", "seed"}
_MOST_LINES = 8
_MOST_VALUES_ON_HOVER = 6


def record_plots(user: Any, run: Run, choices: Choices) -> Plots:
    """Its hauls or stations on a map, or its fish. What the run has a result for comes first."""
    inputs = {part.name: part for part in run.inputs.all() if part.rows}
    hauls = inputs["hauls"].frame.load() if "hauls" in inputs else pd.DataFrame()
    placed = hauls[["cruise", "haul"]].join(haul_positions(hauls)) if set(POSITIONS) <= set(hauls) else None
    views: dict[str, tuple[str, Callable[[], Chart | Map]]] = {}
    for table in run.tables.filter(rows__gt=0):
        columns = set(table.labels)
        of_hauls = placed is not None and {"cruise", "haul"} <= columns and "specimen" not in columns
        if of_hauls or {"lat", "lon"} <= columns:
            views[f"table-{table.name}"] = table.title, partial(_map, user, table, placed, choices)
    if "specimens" in inputs and user.has_perm("lab.view_specimen"):
        fish = _selected(run, inputs["specimens"].frame.load())
        for name, relation in sorted(RELATIONS.items(), key=lambda entry: not entry[1].table_in(run)):
            if len(known := relation.known(fish)):
                views[name] = relation.title, partial(_fish, user, run, known, relation, choices)
    if not views:
        return Plots([])
    shown = choices.one_of("view", _("Show"), {name: title for name, (title, _draw) in views.items()})
    return Plots([views[shown][1]()], choices.offered)


def _selected(run: Run, fish: pd.DataFrame) -> pd.DataFrame:
    """A run stores its input before invalid hauls are left out, and with both sexes if it needs them for weights."""
    parameters = run.resolved_parameters or {}
    fish = fish if parameters.get("include_invalid") else fish[fish["valid"]]
    sexes = parameters.get("sex")
    return fish[fish["sex"].isin([sexes] if isinstance(sexes, str) else sexes)] if sexes else fish


def _fish(user: Any, run: Run, fish: pd.DataFrame, relation: Relation, choices: Choices) -> Chart:
    fish = choices.rows_of(fish, "species", _("Species"), fish["species"], fish["species"].mode().iloc[0])
    note = _("The fish of %s as the run read them. They describe the sample.") % fish["species"].iloc[0]
    return fish_chart(user, fish, relation, run, note)


def _values(table: RunTable, rows: pd.DataFrame) -> list[str]:
    """The columns worth drawing. The one to start with is first: a main one with an interval or an error."""
    numbers = [name for name in rows if rows[name].dtype.kind in "iuf" and name not in _NOT_VALUES]
    numbers = [name for name in numbers if rows[name].notna().any()]
    errors = {part_column(name, part) for name in numbers for part in ("low", "high", "se")}

    def rank(name: str) -> tuple[bool, ...]:
        has = [part_column(name, part) in rows for part in ("low", "se")]
        return name in table.main_columns, *has, name.endswith("_km2") and name != "area_km2", rows[name].dtype == float

    return sorted((name for name in numbers if name not in errors), key=rank, reverse=True)


def _one_species(rows: pd.DataFrame, value: str, choices: Choices) -> pd.DataFrame:
    """Unless the reader chooses, that with the largest values."""
    if "species" not in rows:
        return rows
    names = rows["species"].fillna("").astype(str)
    return choices.rows_of(rows, "species", _("Species"), names, value and rows[value].groupby(names).sum().idxmax())


def _chosen_value(table: RunTable, values: list[str], choices: Choices) -> str:
    return choices.one_of("value", _("Value"), {name: table.labels[name] for name in values}) if values else ""


def _title(table: RunTable, rows: pd.DataFrame) -> str:
    same = [name for name in ("species", "cruise") if name in rows and rows[name].nunique(dropna=False) == 1]
    return ", ".join([table.title, *(str(rows[name].iloc[0]) for name in same)])


def _map(user: Any, table: RunTable, placed: pd.DataFrame | None, choices: Choices) -> Map:
    rows = table.frame.load()
    of_hauls = {"cruise", "haul"} <= set(rows)
    value = _chosen_value(table, _values(table, rows) if of_hauls else [], choices)
    rows = _one_species(rows, value, choices)
    largest = rows[value].abs().max() if value else None
    if "cruise" in rows:
        codes = rows["cruise"].fillna("").astype(str)
        rows = choices.rows_of(rows, "cruise", _("Cruise"), codes, codes.iloc[-1])
    for key in _parting(rows, ["haul"]) if of_hauls else ():
        rows = choices.rows_of(rows, f"by-{key}", table.labels[key], rows[key].map(partial(cell_text, key)))
    if not {"lat", "lon"} <= set(rows):
        rows = rows.merge(placed, "left", ["cruise", "haul"])
    main = dict.fromkeys([value, *table.main_columns])
    shown = [name for name in main if name not in ("", "cruise", "haul", "species", "lat", "lon")]
    labels = {name: table.labels[name] for name in shown[:_MOST_VALUES_ON_HOVER] if rows[name].dtype.kind != "M"}
    if not of_hauls:
        places = [Point(row["lon"], row["lat"], value_lines(row, labels)) for row in rows.to_dict("records")]
        points, kinds = pd.Series(places, rows.index), rows.get("role", pd.Series("", rows.index))
        return Map(table.title, [Series(str(kind), part.tolist()) for kind, part in points.groupby(kinds)])
    amount = rows[value].astype(float) if value else pd.Series(1.0, rows.index)
    species = str(rows["species"].iloc[0]) if "species" in rows else ""
    points = haul_points(user, rows.assign(size=amount.abs().where((amount != 0) & bool(value))), labels, species)
    series = [
        Series(table.labels.get(value, ""), points[amount > 0].tolist()),
        Series(_("Below zero"), points[amount < 0].tolist()),
        Series(_("Zero"), points[amount == 0].tolist(), "zero"),
        Series(_("Unknown"), points[amount.isna()].tolist(), "unknown"),
    ]
    return Map(_title(table, rows), series, _("Only the hauls in this table of the run are drawn."), largest=largest)


def table_plots(user: Any, run: Run, choices: Choices) -> Plots:
    """A column of one of its tables against length, age, time or stratum."""
    found = {}
    for table in run.tables.filter(rows__gt=1):
        if set(table.labels) & set(_AXES) and not set(table.labels) & {"haul", "specimen", "lat"}:
            rows = table.frame.load()
            axis = next((name for name in _AXES if name in rows and rows[name].nunique() > 1), None)
            if axis and (values := _values(table, rows)):
                found[table.name] = table, rows.dropna(subset=axis), axis, values
    if not found:
        return Plots([])
    table, rows, axis, values = found[choices.one_of("table", _("Show"), {n: f[0].title for n, f in found.items()})]
    value = _chosen_value(table, values, choices)
    rows = _one_species(rows, value, choices)
    keys = _line_keys(rows, axis)
    while len(keys) > 1 and len(rows[keys].drop_duplicates()) > _MOST_LINES:
        key = keys.pop(0)
        texts = rows[key].map(partial(cell_text, key))
        rows = choices.rows_of(rows, f"by-{key}", table.labels[key], texts, texts.iloc[-1])
    groups = (
        [(dict(zip(keys, own, strict=True)), part) for own, part in rows.groupby(keys, dropna=False, sort=False)]
        if keys
        else [({}, rows)]
    )
    lines = [_line(table, part, Group(own, part).label, axis, value) for own, part in groups]
    for line in lines[:-_MOST_LINES]:
        line.hidden = True
    note = _("The bars are 95% intervals.") if part_column(value, "low") in rows else ""
    return Plots([Chart(_title(table, rows), table.labels[axis], table.labels[value], lines, note)], choices.offered)


def _line_keys(rows: pd.DataFrame, axis: str) -> list[str]:
    """Surveys, seasons, cruises and sexes are never joined in one line. Other columns part rows that share a place."""
    apart = ["survey", "season"] if axis == "year" or "cruise" not in rows else ["cruise"]
    apart += ["sex", *(["year"] if "cruise" not in rows else [])]
    keys = [name for name in apart if name != axis and name in rows and rows[name].nunique(dropna=False) > 1]
    return keys + _parting(rows, [axis, *keys])


def _parting(rows: pd.DataFrame, keys: list[str]) -> list[str]:
    """The further columns that tell apart rows with the same `keys`."""
    found: list[str] = []
    for name in (name for name in rows if rows[name].dtype.kind in "Ob" or name in (*_AXES, "mesh_mm")):
        if rows.duplicated([*keys, *found, name]).sum() < rows.duplicated([*keys, *found]).sum():
            found.append(name)
    return found


def _line(table: RunTable, rows: pd.DataFrame, name: str, axis: str, value: str) -> Series:
    points = []
    for row in rows.to_dict("records"):
        low, high = (row.get(part_column(value, part)) for part in ("low", "high"))
        shown = [column for column in dict.fromkeys([axis, "cruise", value]) if column in row]
        text = [name, *(f"{table.labels[column]}: {cell_text(column, row[column])}" for column in shown)]
        if not (pd.isna(low) and pd.isna(high)):
            text.append(
                _("95%% interval %(low)s to %(high)s") % {"low": cell_text("", low), "high": cell_text("", high)}
            )
        y = None if pd.isna(row[value]) else row[value]
        points.append(Point(row[axis], y, list(filter(None, text)), low=low, high=high))
    if rows[axis].dtype.kind not in "iuf":
        return Series(name, points, "bars" if rows[axis].is_unique else "points")
    whole_steps = axis in ("year", "month", "age")
    points = with_gaps(points) if whole_steps else sorted(points, key=lambda point: point.x)
    return Series(name, points, "line" if rows[axis].is_unique else "points")
