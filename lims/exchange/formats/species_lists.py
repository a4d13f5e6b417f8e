"""Whole lists of species, as their keepers publish them: MEDITS's, FAO's ASFIS, and DATRAS's."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from lims.exchange.formats.base import Format
from lims.exchange.formats.trawl.blocks import as_sheet, first_row, read_lines
from lims.exchange.formats.trawl.lists import Lists
from lims.exchange.sheets import File, ImportOptions, Problem, Report, Sheet
from lims.reference.models import Species
from lims.sdk.text import listing


class _Layout(NamedTuple):
    """Its headers, as patterns. `telling` is one that our own species table does not have."""

    system: str
    code: str
    name: str
    telling: str
    more: dict[str, str]


_CATEGORY = "catfau|faunisticcategory"
_LAYOUTS = (
    _Layout("medits", "meditscode", "scientificname.*", _CATEGORY, {"medits_category": _CATEGORY}),
    _Layout(
        "fao",
        "code|3acode|alpha3code",
        "(taxa|taxon)?scientificname",
        "isscaap.*",
        {"common_name": "nameen|englishname"},
    ),
    _Layout("aphia", "aphia", "latin", "species", {"common_name": "species"}),
)


class SpeciesLists(Format):
    """MEDITS's own list is left to that format, whose files can then use its codes in the same import."""

    name = "species-lists"
    title = gettext_lazy("Species list")
    import_options = ("encoding",)

    def claims(self, file: File) -> bool:
        return system_of(first_row(file)) not in ("", "medits")

    def read(
        self, files: Sequence[File], tables: Sequence[Sheet], options: ImportOptions, report: Report
    ) -> list[Sheet]:
        lists = Lists(tables, options, report)
        for file in files:
            read_species_list(file, lists)
        return sheets_of_lists(files, lists)


def sheets_of_lists(files: Sequence[File], lists: Lists) -> list[Sheet]:
    """A list that has nothing new is a table still, and imports as no change."""
    return lists.sheets() or [as_sheet(files[0].name, "species", pd.DataFrame({"scientific_name": []}, dtype="str"))]


def _position(header: Sequence[str], pattern: str) -> int | None:
    names = (re.sub(r"[\W_]", "", name.casefold()) for name in header)
    return next((position for position, name in enumerate(names) if re.fullmatch(pattern, name)), None)


def _layout(header: Sequence[str]) -> _Layout | None:
    fitting = (own for own in _LAYOUTS if None not in (_position(header, p) for p in (own.code, own.name, own.telling)))
    # A table of fish can have these three columns too, among others.
    return next((own for own in fitting if own.system != "aphia" or sum(map(bool, header)) == 3), None)


def system_of(header: Sequence[str]) -> str:
    """Whose codes a list with this header has; empty if it is no such list."""
    return layout.system if (layout := _layout(header)) else ""


def read_species_list(file: File, lists: Lists) -> None:
    """Adds unknown species and codes, and changes no stored species. A provisional one is left to a curator."""
    lines = list(read_lines(file, lists.options, lists.report))
    if not lines or not (layout := _layout(lines[0][1])):
        lists.report.problems.append(
            Problem(file.name, None, "", "", _("has no readable header; is the encoding right?"))
        )
        return
    provisional = set(Species.objects.filter(provisional=True).values_list("scientific_name", flat=True))
    added: dict[str, str] = {}
    waiting, others, blank = [], [], []
    patterns = {"code": layout.code, "name": layout.name, **layout.more}
    places = {key: at for key, pattern in patterns.items() if (at := _position(lines[0][1], pattern)) is not None}
    for line, row in lines[1:]:
        cells = {key: " ".join("".join(row[at : at + 1]).split()) for key, at in places.items()}
        cells = {key: "" if text == "NA" else text for key, text in cells.items()}
        own, name = cells.pop("code"), cells.pop("name")
        code = f"{layout.system}:" + own.replace(" ", "").upper()
        if not (own and name):
            blank.append(line)
            continue
        holder, named = lists.name_of(code), lists.name_of(name) or added.get(name.casefold(), "")
        if holder and holder not in provisional:
            if holder != named:
                others.append(own)
            continue
        if not named:
            named = added[name.casefold()] = name
            lists.add_species(file.name, line, "" if holder else code, name, provisional=False, **cells)
        if holder or lists.name_of(code) != named:
            lists.add_code(file.name, line, code, named)
        if holder:
            waiting.append(own)
    _note(file, lists.report.notes, waiting, others, blank)


def _note(file: File, notes: list[str], waiting: list[str], others: list[str], blank: list[int]) -> None:
    if waiting:
        note = ngettext(
            "%(file)s has the name of %(count)s provisional species.",
            "%(file)s has the names of %(count)s provisional species.",
            len(waiting),
        )
        advice = _(
            "To apply them, open the list of species, filter it by provisional, select all, "
            'and choose "Name or merge provisional species": the names are filled in.'
        )
        notes.append(note % {"file": file.name, "count": f"{len(waiting):,}"} + " " + advice)
    if others:
        note = _("%(file)s: these codes stay with the species that have them here: %(codes)s.")
        notes.append(note % {"file": file.name, "codes": listing(others)})
    if blank:
        note = ngettext(
            "%(file)s: %(count)s row without a code or a name, not stored (line %(lines)s).",
            "%(file)s: %(count)s rows without a code or a name, not stored (line %(lines)s).",
            len(blank),
        )
        notes.append(note % {"file": file.name, "count": f"{len(blank):,}", "lines": listing(blank)})
