"""The counts and summaries of a group, as SQL aggregates."""

from collections.abc import Callable
from typing import Any, NamedTuple

from django.db.models import Avg, Case, Count, FloatField, Max, Min, Q, Sum, Value, When
from django.db.models.functions import Coalesce, NullIf
from django.db.models.lookups import Exact, GreaterThan, IsNull
from django.utils.translation import gettext as _

from lims.explore.columns import Column, Kind
from lims.explore.expressions import whole_sum
from lims.explore.questions import SUMMARIES, Summary
from lims.explore.subjects import Subject


class Output(NamedTuple):
    """A column of an answer."""

    name: str
    label: Any
    kind: Kind
    value: Any
    is_group: bool = False
    is_summary: bool = False
    needs_all: Column | None = None
    """The output is unknown where this column is unknown in any row."""


def counts(subject: Subject, value_of: Callable[[Column], Any]) -> list[Output]:
    """Records, or the fish that they stand for: the number of length rows means nothing."""
    if not subject.weights:
        return [Output(subject.name, subject.title, "whole", Count("*"))]
    measured, raised = (subject.columns[name] for name in subject.weights.values())
    return [
        Output(measured.name, measured.label, "number", Coalesce(Sum(value_of(measured)), 0.0)),
        Output(raised.name, raised.label, "number", whole_sum(value_of(raised)), needs_all=raised),
    ]


def summary_outputs(subject: Subject, summary: Summary, amount: Any, value_of: Callable[[Column], Any]) -> list[Output]:
    """All but a sum leave out unknown values, and a mean comes with the number that it rests on."""
    kind, column = summary
    name, label = f"{kind}_{column.name}", f"{SUMMARIES[kind]} {column.label}"
    weights = [value_of(subject.columns[own]) for own in subject.weights.values()]
    if kind == "sum":
        return [Output(name, label, "number", whole_sum(amount), is_summary=True, needs_all=column)]
    if kind != "mean":
        with_fish = Q(GreaterThan(weights[0], 0.0)) if weights else None
        return [
            Output(name, label, "number", (Min if kind == "min" else Max)(amount, filter=with_fish), is_summary=True)
        ]
    n = f"n_{column.name}", _("n for %s") % column.label
    if not weights:
        return [Output(name, label, "number", Avg(amount), is_summary=True), Output(*n, "whole", Count(amount))]
    known = Q(IsNull(amount, False)) if column.inherited else None  # A length row's own values are all required.
    measured, raised = (Sum(w * amount) / NullIf(Sum(w, filter=known), Value(0.0)) for w in weights)
    all_raised = Exact(Count(weights[1], filter=known), Count("pk", filter=known) if known else Count("*"))
    if_whole = Case(When(all_raised, then=raised), output_field=FloatField())
    return [
        Output(f"{name}_raised", _("%s, raised") % label, "number", if_whole, is_summary=True),
        Output(f"{name}_measured", _("%s, of those measured") % label, "number", measured, is_summary=True),
        *([Output(*n, "number", Coalesce(Sum(weights[0], filter=known), 0.0))] if known else []),
    ]
