"""Two runs side by side."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.analysis.declarations import as_text
from lims.analysis.descriptions import ShownHeadline, cell_text, shown_headlines
from lims.analysis.differences import differences, is_number
from lims.analysis.models import Run, RunTable
from lims.analysis.plain_words import parameter_title, value_html
from lims.sdk.text import number

MOST_ROWS_COMPARED = 100

_NAMING_COLUMNS = (
    "survey",
    "cruise",
    "year",
    "season",
    "month",
    "haul",
    "species",
    "sex",
    "stock",
    "fleet",
    "specimen",
)
_CLASS_COLUMNS = ("length_mm", "age", "mesh_mm", "f")
_SAME = object()


@dataclass(frozen=True)
class Cell:
    """`old` and `change` are empty where the value is the same."""

    text: str
    numeric: bool
    old: str = ""
    change: str = ""


@dataclass(frozen=True)
class ComparedHeadline:
    label: str
    group: str
    old: ShownHeadline | None
    new: ShownHeadline | None
    change: str


@dataclass(frozen=True)
class ComparedTable:
    title: str
    only_in: Run | None = None
    headings: tuple[tuple[str, bool], ...] = ()
    rows: tuple[tuple[str, list[Cell]], ...] = ()
    """The first few that differ: `changed`, `added` or `removed`, and the cells."""
    differing: int = 0
    same: int = 0
    unshared_columns: tuple[str, ...] = ()


def change_text(old: float, new: float) -> str:
    if old == new:
        return ""
    sign = "+" if new > old else "−"
    share = f" ({sign}{number(abs(100 * (new - old) / old), 2)}%)" if old else ""
    return f"{sign}{number(abs(new - old), 3)}{share}"


def compare_headlines(old: Run, new: Run) -> list[ComparedHeadline]:
    before, after = _headlines(old), _headlines(new)
    compared = []
    for key in {**after, **before}:
        (old_value, old_shown), (new_value, new_shown) = (side.get(key, (0.0, None)) for side in (before, after))
        change = change_text(old_value, new_value) if old_shown and new_shown else ""
        compared.append(ComparedHeadline(key[0], key[1], old_shown, new_shown, change))
    return compared


def _headlines(run: Run) -> dict[tuple[str, str, str, int], tuple[float, ShownHeadline | None]]:
    found: dict[Any, Any] = {}
    turns = Counter[Any]()
    for headline, shown in zip(run.headlines, shown_headlines(run), strict=True):
        turns[name := (headline["label"], headline["group"], headline["unit"])] += 1
        found[*name, turns[name]] = headline["value"], shown
    return found


def compare_parameters(old: Run, new: Run) -> list[tuple[str, str, str]]:
    """Those that differ, and the method's version if it does. One that was left alone shows its default at the time."""
    before, after = ((run.resolved_parameters or {}) | run.parameters for run in (old, new))
    shown = partial(value_html, new.method)
    settings: list[tuple[str, str, str]] = [
        (parameter_title(new.method, name), shown(name, before.get(name)), shown(name, after.get(name)))
        for name in sorted(before | after)
        if as_text(before.get(name)) != as_text(after.get(name))
    ]
    if old.method_version != new.method_version:
        settings.append((_("Method version"), old.method_version, new.method_version))
    return settings


def compare_tables(old: Run, new: Run) -> list[ComparedTable]:
    before, after = ({table.name: table for table in run.tables.all()} for run in (old, new))
    return [
        _compared(before[name], after[name])
        if name in before and name in after
        else ComparedTable(table.title, only_in=table.run)
        for name, table in {**after, **before}.items()
    ]


def identifying_columns(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """Tables declare no key. It is their naming columns, and then as few others as tell the rows apart."""
    shared = [name for name in new if name in old]
    key = [name for name in shared if name in _NAMING_COLUMNS]
    texts = [name for name in shared if new[name].dtype.kind == "O"]
    # Of measured numbers only a leading one can be what the rows are listed by.
    leading = next(([name] for name in shared if name not in (*key, *texts) and is_number(new[name])), [])

    def repeats(columns: list[str]) -> int:
        return sum(f.duplicated(columns).sum() if columns else max(len(f) - 1, 0) for f in (old, new))

    left = repeats(key)
    for name in [name for name in shared if name not in key and name in (*texts, *_CLASS_COLUMNS, *leading)]:
        # Classes mostly recur from one run to the next, and measured numbers do not.
        names_rows = name in texts or new[name].isin(old[name]).mean() >= 0.5
        if left and names_rows and (fewer := repeats([*key, name])) < left:
            key, left = [*key, name], fewer
    return key


def _compared(old_table: RunTable, new_table: RunTable) -> ComparedTable:
    if old_table.frame_id == new_table.frame_id:
        return ComparedTable(new_table.title, same=new_table.rows)
    old, new = old_table.frame.load(), new_table.frame.load()
    key = identifying_columns(old, new)
    found = differences(old, new, key)
    whole_rows = len(found.added) or len(found.removed)
    columns = [name for name in found.after if name in key] + [
        name
        for name in found.after
        if name not in key and (found.differs[name].any() or (whole_rows and name in new_table.main_columns))
    ]
    numeric = {name: is_number(new[name]) for name in columns}

    def rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
        return frame.head(MOST_ROWS_COMPARED).to_dict("records")

    shown = [
        ("changed", [_cell(n, a[n], numeric[n], b[n] if differs[n] else _SAME) for n in columns])
        for b, a, differs in zip(rows(found.before), rows(found.after), rows(found.differs), strict=True)
    ]
    for action, frame in (("added", found.added), ("removed", found.removed)):
        shown += [(action, [_cell(name, row[name], numeric[name], _SAME) for name in columns]) for row in rows(frame)]
    labels = old_table.labels | new_table.labels
    return ComparedTable(
        new_table.title,
        headings=tuple((labels.get(name, name), numeric[name]) for name in columns),
        rows=tuple(shown),
        differing=len(found),
        same=len(new) - len(found.after) - len(found.added),
        unshared_columns=tuple(labels.get(name, name) for name in old.columns.symmetric_difference(new.columns)),
    )


def _cell(column: str, value: Any, numeric: bool, old: Any) -> Cell:
    if old is _SAME:
        return Cell(cell_text(column, value), numeric)
    numbers = numeric and isinstance(old, int | float) and not (pd.isna(old) or pd.isna(value))
    return Cell(cell_text(column, value), numeric, cell_text(column, old), change_text(old, value) if numbers else "")
