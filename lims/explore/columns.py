"""A column of a subject: how it is read, compared and summarised."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from django.db import models
from django.db.models import Case, F, Q, Value, When
from django.db.models.functions import NullIf
from django.utils.translation import gettext_lazy as _

from lims.core.paths import field_at

Kind = Literal["number", "whole", "text", "date", "time"]
YES_NO = {"yes": _("yes"), "no": _("no")}


@dataclass(frozen=True)
class Column:
    name: str
    label: Any
    kind: Kind
    value: Any = None
    """An expression, or a function from the user to one. Unknown is NULL."""
    path: str = ""
    """Where it is stored, if it is. A comparison with the stored field can use its index."""
    midpoint: Any = None
    """What stands for the value in ranges, classes and averages, if that is the lower limit of a class."""
    cases: Callable[[], Mapping[str, Q]] | None = None
    """For a flag, in place of `value`: the rows that are `yes`, and those that are `no`."""
    options: Callable[[], Mapping[str, Any]] | None = None
    """Every value that it can have, with its label."""
    unit: str = ""
    """The column that says what was measured. Values that differ in it are never put together."""
    parts: tuple[str, ...] = ()
    """The columns without which one of its values is ambiguous, as a stage is without its scale."""
    additive: bool = False
    averaged: bool = True
    inherited: bool = False
    """It belongs to a record above the row, and so stands in many rows."""
    definition: Any = ""
    caveat: tuple[Q, Any] | None = None
    """The rows whose value can mislead, and what to say of them."""
    method: str = ""
    """The method that estimates it for the stock."""

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "whole")

    def expression(self, user: Any) -> Any:
        if self.cases:
            return Case(*(When(rows, then=Value(word)) for word, rows in self.cases().items()))
        return self.value(user) if callable(self.value) else self.value

    def allows(self, summary: str) -> bool:
        return self.additive if summary == "sum" else self.kind == "number" and self.averaged


def stored(model: type[models.Model], name: str, path: str = "", **details: Any) -> Column:
    """The field at `path`, with its own label and choices unless others are given."""
    path = path or name
    field = field_at(model, path)
    details = {"label": field.verbose_name} | details
    if isinstance(field, models.BooleanField):
        return flag(name, cases=lambda: {"yes": Q(**{path: True}), "no": Q(**{path: False})}, **details)
    if isinstance(field, models.FloatField | models.IntegerField):
        kind: Kind = "number" if isinstance(field, models.FloatField) else "whole"
        return Column(name, kind=kind, value=F(path), path=path, **details)
    if field.choices:
        details["options"] = lambda: dict(field.flatchoices)
    value = NullIf(path, Value(""), output_field=models.CharField()) if field.blank else F(path)
    return Column(name, kind="text", value=value, path=path, **details)


def flag(name: str, label: Any, cases: Callable[[], Mapping[str, Q]], **details: Any) -> Column:
    return Column(name, label, "text", cases=cases, options=lambda: YES_NO, **details)


def codes_of(model: type[models.Model], field: str = "code") -> Callable[[], dict[str, str]]:
    def options() -> dict[str, str]:
        codes = model._base_manager.order_by(field).values_list(field, flat=True).distinct()
        return {code: code for code in codes if code}

    return options
