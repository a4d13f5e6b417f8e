"""How a sheet writes its numbers, dates and unknowns. A column decides for itself, else the whole sheet does."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from lims.exchange.doors import option
from lims.exchange.importing import numbers, times
from lims.exchange.sheets import ImportOptions, Sheet

UNKNOWN = frozenset({"na", "n/a", "n.a.", "nan", "null", "none", "\\n", "-", "--", "–", "—", ".", "?"})
_NUMBERS = ("FloatField", "IntegerField")
_TIMES = ("DateField", "DateTimeField")


@dataclass(frozen=True)
class Habit:
    decimal: str
    decimal_given: bool
    date_orders: set[str] | None
    native: Collection[str]
    """Cells that a workbook holds as numbers or dates, and so in one plain form."""
    unknown: Collection[str]
    """What the sheet's columns of numbers and dates have for unknown."""
    notes: list[str]


def habits(sheet: Sheet, columns: Mapping[str, tuple[Any, list[str]]], options: ImportOptions) -> dict[str, Habit]:
    """`columns` has the field and the distinct cells of each header."""
    marks, dates, unknown = {}, {}, set()
    for header, (field, texts) in columns.items():
        kind, native = field.get_internal_type(), sheet.native.get(header, ())
        if kind in _NUMBERS:
            marks[header] = numbers.decimal_marks((t for t in texts if t not in native), getattr(field, "high", 1e12))
        elif kind in _TIMES:
            dates[header] = texts
        if kind in _NUMBERS + _TIMES:
            unknown |= {text for text in texts if len(text) < 5 and text.casefold() in UNKNOWN}
    decimal, order = (options.decimal, options.date_order) if sheet.typed_by_hand else ("point", "")
    all_marks = set().union(*marks.values())
    all_orders = {order} if order else times.date_orders(text for texts in dates.values() for text in texts)
    found = {}
    for header, (_field, texts) in columns.items():
        native = sheet.native.get(header, ())
        written = [text for text in texts if text not in native] if header in marks or header in dates else []
        mark = decimal or _mark(sheet, marks.get(header, set()), all_marks, written)
        notes = _number_notes(written, mark, marks[header]) if header in marks and not decimal else []
        orders = all_orders
        if header in dates:
            notes = sorted(set(map(times.guessed_part, texts)) - {""})
            if not orders and len(own := times.date_orders(texts) or set()) == 1:
                orders = own
        found[header] = Habit(mark, bool(decimal), orders, native, unknown, notes)
    return found


def _mark(sheet: Sheet, own: set[str], whole_sheet: set[str], texts: list[str]) -> str:
    """The decimal mark, or nothing where the likes of 1,234 stay in doubt."""
    if own:
        return "" if len(own) > 1 else next(iter(own))
    if sheet.separator in (",", "") and not any("," in text for text in texts):
        return "" if whole_sheet == {"comma"} else "point"
    return next(iter(whole_sheet)) if len(whole_sheet) == 1 else ""


def _number_notes(texts: list[str], mark: str, own: set[str]) -> list[str]:
    if len(own) > 1:
        return [_("it has both decimal points and decimal commas")]
    other = "." if mark == "comma" else ","
    for text in texts:
        if other in text and numbers.groups_thousands(text, mark):
            value = f"{numbers.number(text, mark):.15g}"
            wording = (
                _("%(text)s was read as %(value)s, as other numbers have a decimal comma; %(option)s changes that")
                if mark == "comma"
                else _("%(text)s was read as %(value)s, as other numbers have a decimal point; %(option)s changes that")
            )
            return [wording % {"text": text, "value": value, "option": option("decimal")}]
    return []
