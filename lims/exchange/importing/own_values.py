"""What the user says a file's own values mean, such as 1 for a male, and keeping it for the next file."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any

from django.db import models
from django.utils.translation import gettext as _

from lims.core.fields import Choice
from lims.core.tables import all_tables
from lims.core.text import storable
from lims.exchange.importing.cells import Cells, reads
from lims.exchange.models import ValueMapping
from lims.exchange.sheets import ImportOptions, Report, Sheet
from lims.reference.models import Species
from lims.reference.names import SpeciesIndex
from lims.sdk.text import listing

MOST_ASKED = 50


@cache
def coded_columns() -> dict[str, Any]:
    """By name, the fields of the columns that hold a choice or name an entry of a reference list."""
    return {
        name: column.field
        for table in all_tables().values()
        for name, column in table.columns.items()
        if isinstance(column.field, Choice | models.BooleanField)
        or ("__" in column.path and column.field.model._meta.app_label == "reference")
    }


def choices_of(column: str) -> list[str]:
    """Empty where the meaning is free text."""
    field = coded_columns().get(column)
    if isinstance(field, models.BooleanField):
        return ["yes", "no"]
    return [str(value) for value, _label in field.flatchoices] if isinstance(field, Choice) else []


def can_be_kept(column: str, text: str) -> bool:
    """Only a value that means nothing by itself: overruling `F` or `SPR` in one file says nothing of the next."""
    field = coded_columns().get(column)
    if field is None or not text or len(text) > 200:
        return False
    if isinstance(field, Choice | models.BooleanField):
        return not reads(field, text)
    if field.model is Species:
        return len(SpeciesIndex().meant_by(text)) != 1
    return text.casefold() not in map(str.casefold, field.model.objects.values_list(field.name, flat=True))


def keep(report: Report) -> None:
    for column, values in report.values.items():
        kept = {mapping.value.casefold(): mapping for mapping in ValueMapping.objects.filter(column=column)}
        for text, meaning in values.items():
            if meaning is not None and len(meaning) <= 200 and can_be_kept(column, text):
                mapping = kept.setdefault(text.casefold(), ValueMapping(column=column, value=text))
                mapping.meaning = meaning
                mapping.save()


class OwnValues:
    """For one sheet. A kept meaning is noted whenever it is used, since another laboratory's 1 may be a female."""

    def __init__(self, sheet: Sheet, options: ImportOptions, report: Report) -> None:
        self._sheet, self._report = sheet, report
        self._given = options.values if sheet.typed_by_hand else {}
        self._kept: dict[str, dict[str, str]] = {}
        for column, text, meaning in ValueMapping.objects.values_list("column", "value", "meaning"):
            self._kept.setdefault(column, {})[text.casefold()] = meaning

    def applied(self, column: str, cells: Cells) -> Cells:
        given, kept = self._given.get(column, {}), self._kept.get(column, {}) if self._sheet.typed_by_hand else {}
        if not given and not kept:
            return cells
        used = self._report.values.setdefault(column, {})
        any_case = {text.casefold(): meaning for text, meaning in given.items()}
        meant, from_kept = {}, []
        for text in cells.texts:
            whole = re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)  # As a column of numbers with gaps is saved.
            if (meaning := given.get(text, any_case.get(text.casefold(), given.get(whole)))) is not None:
                meant[text] = meaning
            elif text.casefold() in kept and can_be_kept(column, text):
                meant[text] = kept[text.casefold()]
                from_kept.append(f"{text} = " + (meant[text] or _("unknown")))
        used |= meant
        wording = _("%(file)s, column %(column)s: read with the kept meanings %(meanings)s.")
        note = wording % {"file": self._sheet.file, "column": column, "meanings": listing(from_kept)}
        if from_kept and note not in self._report.notes:
            self._report.notes.append(note)
        return cells._replace(texts=[meant.get(text, text) for text in cells.texts])

    def ask(self, column: str, texts: Iterable[str]) -> None:
        """Offer these on the page, for the user to say what they mean."""
        asked = self._report.values.setdefault(column, {}) if self._sheet.typed_by_hand else {}
        for text in texts:
            if len(asked) < MOST_ASKED and 0 < len(text) <= 200 and text.isprintable():
                asked.setdefault(storable(text), None)
