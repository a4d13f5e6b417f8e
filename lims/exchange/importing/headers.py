"""Which of a table's columns each header means."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from django.db import models
from django.utils import translation
from django.utils.translation import gettext as _

from lims.core.tables import Table, TableColumn, all_tables
from lims.exchange.doors import mapping, option
from lims.exchange.models import HeaderMapping
from lims.exchange.sheets import ImportOptions, Sheet
from lims.sdk import Refusal
from lims.sdk.text import label, listing, suggestion

DAY = "date"
"""Not a column of its own: it gives the day of times that have none."""
SUPPLIED = ("survey", "cruise", "species", "class_width_mm")
"""The columns that an option of the same name fills in."""
OF_FISH = "of_fish"
"""Starts the paths of `fish_columns`."""

_UNITS: tuple[dict[str, float], ...] = (
    {"mm": 1, "cm": 10, "m": 1000, "km": 1e6, "nmi": 1_852_000, "nm": 1_852_000},
    {"mg": 0.001, "g": 1, "kg": 1000, "t": 1e6},
    {"km2": 1e6, "m2": 1, "ha": 1e4, "nm2": 1852**2, "nmi2": 1852**2},
    {"min": 1, "minutes": 1, "h": 60, "hours": 60},
    {"kn": 1, "knots": 1, "kt": 1},
    {"deg": 1, "degrees": 1},
)
_USUAL_OTHER_UNIT = {"mm": "cm", "g": "kg", "kg": "g"}
_POSITION = re.compile(r" ?\(column \d+\)$")


class Meaning(NamedTuple):
    column: str
    factor: float = 1.0
    """Brings the file's unit to the column's."""


def folded(header: str) -> str:
    """A header without what people vary: case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold().replace("%", "pct"))


def unnumbered(header: str) -> str:
    """Without the position that the reader gives to a header that is empty or repeated."""
    return _POSITION.sub("", header)


@cache
def fish_columns(table: Table) -> dict[str, TableColumn]:
    """A row about a fish can also give its haul and species. They are not stored, but tell which fish it is."""
    if "specimen" not in table.columns or "haul" in table.columns:
        return {}
    own = all_tables()["specimens"].columns
    return {
        name: replace(own[name], path=f"{OF_FISH}__{own[name].path}", required=False) for name in ("haul", "species")
    }


def _stem_and_unit(name: str) -> tuple[str, str]:
    stem, _mark, unit = name.rpartition("_")
    return stem, unit


def _unit(name: str) -> str:
    """The unit that others convert to. A rate, such as a price per kg, has none: its factor would be the inverse."""
    stem, unit = _stem_and_unit(name)
    return unit if stem and not stem.endswith("_per") else ""


def _in_other_units(spelling: str, name: str) -> dict[str, Meaning]:
    unit = _unit(name)
    sizes = next((sizes for sizes in _UNITS if unit in sizes and spelling.endswith(unit)), {})
    return {spelling.removesuffix(unit) + other: Meaning(name, size / sizes[unit]) for other, size in sizes.items()}


@cache
def _spellings(table: Table) -> dict[str, Meaning]:
    """Each column's name, and its labels on the pages where those are unmistakable, each in any unit."""
    with translation.override(None):
        labels = [(folded(str(c.field.verbose_name)), name) for name, c in table.columns.items() if "__" not in c.path]
    uses = Counter(text for text, _name in labels)
    plain = [(text, name) for text, name in labels if uses[text] == 1]
    plain += [(folded(text), name) for name in table.columns | fish_columns(table) for text in (label(name), name)]
    known: dict[str, Meaning] = {}
    for text, name in plain:
        known |= _in_other_units(text, name)
    if ("haul", "haul") in plain:
        known |= {f"haul{word}": Meaning("haul") for word in ("no", "nr", "number")}
    if any(isinstance(column.field, models.DateTimeField) for column in table.columns.values()):
        known[DAY] = Meaning(DAY)
    return known | {text: Meaning(name) for text, name in plain}


@cache
def _all_spellings() -> frozenset[str]:
    return frozenset(spelling for table in all_tables().values() for spelling in _spellings(table))


def known_count(row: Iterable[str], options: ImportOptions) -> int:
    """How many of these cells could be headers."""
    cells = {folded(cell) for cell in row if len(cell) < 200} - {""}
    return len(cells & _all_spellings() | cells & set(map(folded, options.columns)))


def targets(table: Table) -> list[str]:
    """What a user's own header can be mapped to."""
    names = []
    for name in table.columns | fish_columns(table):
        stem, unit = _stem_and_unit(name)[0], _unit(name)
        names += [name, f"{stem}_{_USUAL_OTHER_UNIT[unit]}"] if unit in _USUAL_OTHER_UNIT else [name]
    return names + [DAY] * (DAY in _spellings(table) and DAY not in names)


def target_of(column: str, factor: float) -> str:
    """The name of a column in the unit that `factor` converts from."""
    stem, unit = _stem_and_unit(column)
    sizes = next((sizes for sizes in _UNITS if unit in sizes), {})
    others = [other for other, size in sizes.items() if factor != 1 and size / sizes[unit] == factor]
    return f"{stem}_{others[0]}" if others else column


def is_own(table: Table, header: str) -> bool:
    """Whether the header is none of the table's spellings."""
    return folded(header) not in _spellings(table) and not _POSITION.search(header)


def meanings(table: Table, sheet: Sheet, options: ImportOptions) -> dict[str, Meaning | None]:
    """The headers that `table` knows: by what the user says, else by name, else by a kept mapping.

    None is for one that the user leaves out.
    """
    known = _spellings(table)
    given = {folded(header): column for header, column in options.columns.items()} if sheet.typed_by_hand else {}
    kept = HeaderMapping.objects.filter(table=table.name).values_list("header", "column")
    own = {folded(header): column for header, column in kept if folded(header) not in known} | given
    found: dict[str, Meaning | None] = {}
    for header in sheet.cells.columns:
        mapped = own.get(folded(header))
        if (spelling := folded(_POSITION.sub("", header) if mapped is None else mapped)) in known:
            found[header] = known[spelling]
        elif mapped == "":
            found[header] = None
    return found


def check_mapped(options: ImportOptions) -> None:
    for mapped in (options.columns, *(own.get("columns", {}) for own in options.files.values())):
        for column in filter(None, mapped.values()):
            if folded(column) not in _all_spellings():
                names = {name for table in all_tables().values() for name in table.columns}
                raise Refusal(_("No table has a column '%s'.") % column + suggestion(column, names))


def unknown_header_hint(header: str, table: Table) -> str:
    """Such as for `Weight` or `Weight (lb)`, whose numbers cannot be used without a unit that is known."""
    bare = folded(re.sub(r"[(\[].*", "", header))
    for name in table.columns:
        stem, unit = _stem_and_unit(name)
        if folded(stem) == bare and any(unit in sizes for sizes in _UNITS):
            named = {"unit": unit, "column": name, "option": mapping(header, name)}
            return " " + _("If it is in %(unit)s, name it %(column)s, or use %(option)s.") % named
    return suggestion(header, table.columns)


def needed(columns: list[str]) -> str:
    """Absent columns, for a message. An option can stand in for some."""
    if not (options := [option(name) for name in SUPPLIED if name in columns]):
        return listing(columns)
    return _("%(columns)s (or use %(option)s)") % {"columns": listing(columns), "option": listing(options)}
