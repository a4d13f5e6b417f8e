"""A question's chart and map."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from lims.core.plots import MOST_POINTS, Chart, Map, Point, Series
from lims.explore.answers import RECORD_ID, Answer, answer
from lims.explore.cells import cell_text, record_url
from lims.explore.columns import Column
from lims.explore.questions import Group, Question, Summary, column_named
from lims.explore.summaries import Output
from lims.sdk import Refusal
from lims.sdk.text import code_order
from lims.surveys.models import Haul

MOST_SERIES = 12
_NAMING = ("cruise", "haul", "specimen", "species")
_USUAL_AXES = {
    "hauls": ("depth_m", "duration_min"),
    "catches": ("depth_m", "weight_kg"),
    "fish": ("length_mm", "weight_g"),
}


def chart_of(question: Question, user: Any) -> tuple[Answer, Chart]:
    """Records are points. The first of the groups is the x axis, and the others make the series."""
    if question.subject.weights and not question.summarised:
        question = replace(question, groups=(Group(question.subject.columns["length_mm"]),))
    if not question.summarised:
        return _scatter(question, user)
    if not question.groups:
        raise Refusal(_("A chart of a summary needs a column to group by."))
    found = answer(replace(question, sort=""), user, most=MOST_POINTS)
    (x, *by), y = [output for output in found.outputs if output.is_group], measure_of(found)
    known = found.frame[found.frame[x.name].notna()] if x.kind != "text" else found.frame
    joined = x.kind != "text" and y.is_summary and not y.name.startswith("sum_")
    middle = (question.groups[0].width or 0) / 2

    def point(row: dict[str, Any]) -> Point:
        place = float(row[x.name]) + middle if x.kind in ("number", "whole") else _name(x, row[x.name])
        return Point(place, _amount(row[y.name]), _lines(found.outputs, row))

    series = [
        Series(name or str(y.label), [*map(point, rows)], "line" if joined else "bars")
        for name, rows in _split(known, by)
    ]
    note = _("Groups whose %s is unknown are only in the table.") % x.label if len(known) < len(found.frame) else ""
    return found, Chart(capfirst(y.label), capfirst(x.label), capfirst(y.label), series, note)


def axes_of(question: Question) -> tuple[Column, Column]:
    x, y = _USUAL_AXES[question.subject.name]
    axes = column_named(question.subject, question.x or x), column_named(question.subject, question.y or y)
    if not all(column.numeric for column in axes):
        raise Refusal(_("The axes of a chart of records are numbers. To chart other columns, group by them."))
    return axes


def _scatter(question: Question, user: Any) -> tuple[Answer, Chart]:
    subject, (x, y) = question.subject, axes_of(question)
    names = dict.fromkeys([*(name for name in _NAMING if name in subject.columns), x.name, y.name])
    asked = replace(question, chosen=tuple(subject.columns[name] for name in names), sort="")
    found = answer(asked, user, most=MOST_POINTS)
    known = found.frame.dropna(subset=[x.name, y.name])
    by = [output for output in found.outputs if output.name in ("species", "length_type")]
    if by and known.groupby([output.name for output in by], dropna=False).ngroups > MOST_SERIES:
        by = []
    address = record_url(subject.model, 0)

    def point(row: dict[str, Any]) -> Point:
        url = address.replace("/0/", f"/{row[RECORD_ID]}/")
        return Point(float(row[x.name]), float(row[y.name]), _lines(found.outputs, row), url)

    series = [Series(name or str(subject.title), [*map(point, rows)]) for name, rows in _split(known, by)]
    lost = len(found.frame) - len(known)
    note = _("Not drawn, because one of the two values is unknown: %s.") % f"{lost:,}" if lost else ""
    return found, Chart(str(subject.title), capfirst(x.label), capfirst(y.label), series, note, from_zero=False)


def map_of(question: Question, user: Any) -> tuple[Answer, Map]:
    """A circle for each haul, for the count or a summary of its rows."""
    subject, summaries = question.subject, question.summaries
    if not summaries and subject.name == "catches":
        summaries = (Summary("sum", subject.columns["weight_kg"]),)
    place = tuple(Group(subject.columns[name]) for name in ("cruise", "haul", "start_lat", "start_lon"))
    found = answer(replace(question, groups=place, summaries=summaries, sort=""), user, most=MOST_POINTS, by_haul=True)
    size = measure_of(found)
    sized = bool(subject.haul or summaries)
    told = [output for output in found.outputs if not output.name.startswith("start_") and (sized or output.is_group)]
    styles: dict[Any, list[Point]] = {"points": [], "zero": [], "unknown": []}
    for row in found.frame.to_dict("records"):
        amount = _amount(row[size.name])
        if amount is not None and amount < 0:
            raise Refusal(_("Circles cannot show %s, which is below zero at some hauls.") % size.label)
        at, url = (_amount(row["start_lon"]), _amount(row["start_lat"])), record_url(Haul, row[RECORD_ID])
        style = "unknown" if amount is None else "points" if amount else "zero"
        styles[style].append(Point(*at, _lines(told, row), url, amount if sized else None))
    names = {"points": capfirst(size.label), "zero": _("Zero"), "unknown": _("Unknown")}
    series = [Series(names[style], points, style) for style, points in styles.items() if points]
    note = _("One circle for each haul that has such rows. Other hauls are not shown.") if subject.haul else ""
    return found, Map(capfirst(size.label), series, note)


def measure_of(found: Answer) -> Output:
    """What is drawn: the output that `y` names, or else the first summary, or else the count."""
    measures = [output for output in found.outputs if not output.is_group]
    named = [output for output in measures if output.name == found.question.y]
    summaries = [output for output in measures if output.is_summary]
    return (named or summaries or measures[-1:])[0]


def _split(frame: pd.DataFrame, by: list[Output]) -> list[tuple[str, list[dict[str, Any]]]]:
    series: dict[str, list[dict[str, Any]]] = {}
    for row in frame.to_dict("records"):
        series.setdefault(", ".join(_name(output, row[output.name]) for output in by), []).append(row)
    if len(series) > MOST_SERIES:
        raise Refusal(_("A chart shows at most %d series. Group by fewer columns, or add a filter.") % MOST_SERIES)
    return sorted(series.items(), key=lambda named: code_order(named[0]))


def _name(output: Output, value: Any) -> str:
    return _("unknown") if pd.isna(value) else cell_text(output, value)


def _amount(value: Any) -> float | None:
    return None if pd.isna(value) else float(value)


def _lines(outputs: Iterable[Output], row: dict[str, Any]) -> list[str]:
    lines = {output.name: f"{output.label}: {cell_text(output, row[output.name])}" for output in outputs}
    named = [lines.pop(name) for name in _NAMING[:3] if name in lines]
    return [*([", ".join(named)] if named else []), *lines.values()]
