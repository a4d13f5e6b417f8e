"""Text cells as values. A column has few distinct cells, so each is read once."""

import json
import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from django.db import models
from django.utils import translation
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from lims.core.bulk import dtype_of, json_text
from lims.core.fields import Choice
from lims.core.positions import degrees, hemispheres
from lims.core.spreadsheets import unguard_formulas
from lims.core.text import SPREADSHEET_ERROR, entered_text
from lims.exchange.importing import numbers, times
from lims.exchange.importing.habits import UNKNOWN, Habit
from lims.sdk.text import listing

_YES, _NO = ("yes", "y", "true", "t", "1", "1.0", "да"), ("no", "n", "false", "f", "0", "0.0", "не", "нет")
_SWITCHES = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


class Cells(NamedTuple):
    """A column as its distinct texts, and each row's position among them."""

    positions: NDArray[np.intp]
    texts: list[str]

    @classmethod
    def of(cls, cells: pd.Series, *, guarded: bool) -> "Cells":
        positions, distinct = cells.array.factorize()
        texts = [text.strip() for text in distinct.to_numpy().tolist()]
        if guarded and any(text.startswith("'") for text in texts):
            texts = unguard_formulas(pd.Series(texts, dtype="str")).tolist()
        return cls(positions, texts)


class Parsed(NamedTuple):
    values: pd.Series
    """Unknown where the cell is empty or at fault."""
    faults: pd.Series
    """The reason, for just the rows at fault."""
    local: NDArray[np.bool_]
    """Times without an offset, which `values` holds as if they were UTC."""
    unknown: list[str]
    """The marks, such as NA, that were read as unknown."""


def parse_column(cells: Cells, field: models.Field, habit: Habit, factor: float, *, is_key: bool) -> Parsed:
    """A code that is a key stays text, whatever it looks like."""
    read = _reader(field, habit, factor)
    values: list[Any] = []
    reasons: dict[int, str] = {}
    unknown = []
    is_text = isinstance(field, models.CharField | models.TextField) and not isinstance(field, Choice)
    for position, text in enumerate(cells.texts):
        value = None
        try:
            if SPREADSHEET_ERROR.fullmatch(text):
                raise ValueError(
                    _("is a spreadsheet's error, or a formula without a result; correct the cell or empty it")
                )
            if is_text and not is_key and text in habit.unknown:
                unknown.append(text)
            elif text:
                value = read(text)
        except ValueError as error:
            if not is_text and text.casefold() in UNKNOWN:
                unknown.append(text)
            else:
                reasons[position] = str(error)
        values.append(value)
    local = np.array([isinstance(value, datetime) and value.tzinfo is None for value in values], dtype=bool)
    if isinstance(field, models.DateTimeField):
        values = [value and (value if value.tzinfo else value.replace(tzinfo=UTC)).astimezone(UTC) for value in values]
    if isinstance(field, models.CharField | models.TextField):
        values = [value or "" for value in values]
    typed = pd.Series(values, dtype=dtype_of(field))
    at_fault = np.flatnonzero(np.isin(cells.positions, list(reasons)))
    return Parsed(
        pd.Series(typed.array.take(cells.positions), dtype=typed.dtype, copy=False),
        pd.Series([reasons[position] for position in cells.positions[at_fault]], index=at_fault, dtype=object),
        local[cells.positions],
        unknown,
    )


def reads(field: models.Field, text: str) -> bool:
    """Whether a choice or a yes-or-no knows this word."""
    try:
        _reader(field, Habit("", False, None, (), (), []), 1.0)(text)
    except ValueError:
        return False
    return True


def _reader(field: models.Field, habit: Habit, factor: float) -> Callable[[str], Any]:
    if isinstance(field, models.FloatField) and (letters := hemispheres(field.name)):
        return lambda text: degrees(text, letters)
    if isinstance(field, Choice):
        with translation.override(None):  # A file means the same in every installation.
            words = {str(word).casefold(): value for value, label in field.flatchoices for word in (label, value)}
        return partial(_word, field.synonyms | words, listing((value for value, _label in field.flatchoices), most=30))
    readers: dict[str, Callable[[str], Any]] = {
        "FloatField": lambda text: numbers.scaled(_number(habit, text), factor),
        "IntegerField": lambda text: numbers.whole(_number(habit, text)),
        "BooleanField": partial(_word, _SWITCHES, listing(("yes", "no"))),
        "DateField": lambda text: times.moment(text, habit.date_orders).date(),
        "DateTimeField": lambda text: times.moment(text, habit.date_orders),
        "JSONField": _json,
    }
    return readers.get(field.get_internal_type(), partial(entered_text, field))


def _word(words: dict[str, Any], expected: str, text: str) -> Any:
    for spelling in (text.casefold(), re.sub(r"(?<=[a-z])[ _-](?=[a-z])", "", text.casefold())):  # As in cod-end.
        if spelling in words:
            return words[spelling]
    raise ValueError(_("must be one of %s") % expected)


def _number(habit: Habit, text: str) -> float:
    if text in habit.native:
        return numbers.number(text, "point")
    return numbers.number(text, habit.decimal, only=habit.decimal_given)


def _json(text: str) -> str:
    try:
        value = json.loads(text)
        if isinstance(value, dict) and "\\u0000" not in text:
            return json_text(value)
    except (ValueError, RecursionError):
        pass
    raise ValueError(_("is not what an export wrote here; restore the cell, or delete the column"))
