"""One condition of a question, such as `length_mm.over=9 cm`: read from its text, and put in SQL and in words."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from functools import reduce
from operator import or_
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, lookups
from django.utils.translation import gettext_lazy as _

from lims.core.admin.numbers import typed_number
from lims.core.rules import LARGEST
from lims.core.text import plain_signs
from lims.explore.columns import YES_NO, Column
from lims.explore.expressions import Tidy
from lims.lab.models import Specimen
from lims.reference.choices import SEX_SYNONYMS
from lims.reference.models import Species
from lims.reference.names import SpeciesIndex
from lims.sdk import Refusal
from lims.sdk.text import either, listing, suggestion
from lims.surveys.models import Catch

TESTS = {
    "is": _("is"),
    "not": _("is not"),
    "over": _("over"),
    "under": _("under"),
    "from": _("from"),
    "to": _("up to"),
    "contains": _("contains"),
    "known": _("is known"),
}
RANGES = {
    "over": lookups.GreaterThan,
    "under": lookups.LessThan,
    "from": lookups.GreaterThanOrEqual,
    "to": lookups.LessThanOrEqual,
}
_UNITS = ({"mm": 1, "cm": 10, "m": 1000}, {"g": 1, "kg": 1000})


@dataclass(frozen=True)
class Filter:
    column: Column
    test: str
    values: tuple[Any, ...]

    @property
    def key(self) -> str:
        return self.column.name if self.test == "is" else f"{self.column.name}.{self.test}"

    @property
    def texts(self) -> list[str]:
        return [value if isinstance(value, str) else repr(value).removesuffix(".0") for value in self.values]

    def condition(self, value: Any) -> Q:
        """`value` is the column's expression. A row whose value is unknown passes only `not` and `known=no`."""
        column = self.column
        if self.test == "known":
            return reduce(or_, (Q(lookups.IsNull(value, word == "no")) for word in self.values))
        if self.test == "contains":
            return reduce(or_, (Q(lookups.IContains(value, text)) for text in self.values))
        if self.test in RANGES and column.midpoint is not None:
            return Q(RANGES[self.test](column.midpoint, self.values[0]))
        if column.path:
            value = F(column.path)
        elif column.kind == "number":
            value = Tidy(value)
        if self.test in RANGES:
            return Q(RANGES[self.test](value, self.values[0]))
        if column.cases and self.test == "is":
            return reduce(or_, map(column.cases().__getitem__, self.values))
        among = Q(lookups.In(value, list(self.values)))
        return among if self.test == "is" else ~among | Q(lookups.IsNull(value, True))

    def __str__(self) -> str:
        if self.test == "known":
            return f"{self.column.label} " + either(
                TESTS["known"] if w == "yes" else _("is unknown") for w in self.values
            )
        labels = self.column.options() if self.column.options else {}
        return f"{self.column.label} {TESTS[self.test]} {either(labels.get(text, text) for text in self.texts)}"


def tests_of(column: Column) -> list[str]:
    return [test for test in TESTS if test not in (RANGES if column.kind == "text" else ("contains",))]


def read_filter(column: Column, test: str, texts: Sequence[str]) -> Filter:
    if test not in tests_of(column):
        details = {"column": column.name, "test": test, "tests": listing(tests_of(column))}
        raise Refusal(_("%(column)s has no test '%(test)s'. It has: %(tests)s.") % details)
    try:
        values = _values(column, test, texts)
    except (ValueError, Refusal) as error:
        raise Refusal(f"{column.label}: {error}") from None
    return Filter(column, test, tuple(dict.fromkeys(values)))


def _values(column: Column, test: str, texts: Sequence[str]) -> list[Any]:
    if test == "contains":
        return list(texts)
    if test in RANGES:
        if len(texts) > 1:
            raise ValueError(_("Give one limit for '%s'.") % TESTS[test])
        return [_scalar(column, texts[0])]
    options = YES_NO if test == "known" else column.options() if column.options else {}
    index = SpeciesIndex() if column.name == "species" and test != "known" else None
    # Commas part the values, unless the whole text is a name with a comma in it.
    whole = [[text] if text in options or (index and index.meant_by(text)) else text.split(",") for text in texts]
    if not (words := [word.strip() for parts in whole for word in parts if word.strip()]):
        raise ValueError(_("Give a value."))
    if index:
        return [_species(index, word) for word in words]
    if test == "known" or column.options:
        return [_option(word, options, SEX_SYNONYMS if column.name == "sex" else {}) for word in words]
    return words if column.kind == "text" else [_scalar(column, word) for word in words]


def species_with_records() -> list[tuple[str, str]]:
    """Scientific and common names."""
    names = Species.objects.values_list("scientific_name", "common_name")
    # Apart, since PostgreSQL would read both tables whole to answer one condition with OR.
    caught, examined = (names.filter(Exists(kind.objects.filter(species=OuterRef("pk")))) for kind in (Catch, Specimen))
    return sorted({*caught, *examined})


def _species(index: SpeciesIndex, text: str) -> str:
    """A part of a common name will do, as sprat for European sprat, if only one species with records has it."""
    if not index.meant_by(text):
        part = re.compile(rf"\b{re.escape(text)}\b", re.IGNORECASE)
        if len(names := [name for name, common in species_with_records() if part.search(common)]) == 1:
            return names[0]
    return index.names[index.find(text)]


def _option(word: str, options: Mapping[str, Any], synonyms: Mapping[str, str]) -> str:
    """A misspelt code is refused, since no rows would look like an answer."""
    known = {**synonyms, **{str(name).casefold(): value for value, label in options.items() for name in (label, value)}}
    if found := word if word in options else known.get(word.casefold()):
        return found
    hint = suggestion(word, options) or (" " + _("There are: %s.") % listing(options) if options else "")
    raise ValueError(_("There is no '%s'.") % word + hint)


def _scalar(column: Column, text: str) -> Any:
    if column.numeric:
        return read_number(column, text)
    try:
        if column.kind == "date":
            return date.fromisoformat(text).isoformat()
        return time.fromisoformat(text.zfill(5) if ":" in text else text.zfill(2)).isoformat("minutes")
    except ValueError:
        example = "2024-05-31" if column.kind == "date" else "06:30"
        raise ValueError(_("Write '%(text)s' like %(example)s.") % {"text": text, "example": example}) from None


def read_number(column: Column, text: str) -> float:
    """In the column's own unit, from the likes of `90`, `9,5 cm` or `1.2 kg`."""
    text, own, factor = plain_signs(text), column.name.rpartition("_")[2], Decimal(1)
    units = next((units for units in _UNITS if own in units), {})
    if (given := re.fullmatch(r"(.*[\d.]) *([a-z]+)", text.lower())) and given[2] in units:
        text, factor = given[1], Decimal(units[given[2]]) / units[own]
    number = typed_number(text, column.name)
    if number is None or not math.isfinite(number) or abs(number) > LARGEST:
        raise ValueError(_("Enter a number, such as 12.5 or 12,5."))
    if column.kind != "whole":
        return float(Decimal(repr(number)) * factor)
    if not number.is_integer() or abs(number) >= 2**31:
        raise ValueError(_("Enter a whole number."))
    return int(number)
