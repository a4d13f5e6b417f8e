"""The MEDITS reference list of species: codes and their scientific names."""

import re
from collections.abc import Sequence

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.exchange.formats.trawl.blocks import read_lines
from lims.exchange.formats.trawl.lists import Lists
from lims.exchange.sheets import File, Problem
from lims.reference.models import Species
from lims.sdk.text import listing


def _columns(header: Sequence[str]) -> tuple[int, int] | None:
    """Where the code and the name are. The ordinary species table is told apart by having no faunistic category."""
    names = [re.sub(r"[\W_]", "", name.casefold()) for name in header]
    scientific = [position for position, name in enumerate(names) if name.startswith("scientificname")]
    if "meditscode" in names and scientific and {"catfau", "faunisticcategory"} & set(names):
        return names.index("meditscode"), scientific[0]
    return None


def is_species_list(header: Sequence[str]) -> bool:
    return _columns(header) is not None


def read_species_list(file: File, lists: Lists) -> None:
    """Adds unknown species and codes, and changes no stored species. A provisional one is left to a curator."""
    lines = list(read_lines(file, lists.options, lists.report))
    if not lines or not (columns := _columns(lines[0][1])):
        lists.report.problems.append(
            Problem(file.name, None, "", "", _("has no readable header; is the encoding right?"))
        )
        return
    provisional = set(Species.objects.filter(provisional=True).values_list("scientific_name", flat=True))
    added: dict[str, str] = {}
    waiting, others, blank = [], [], []
    for line, row in lines[1:]:
        own, name = (" ".join("".join(row[position : position + 1]).split()) for position in columns)
        code = "medits:" + own.replace(" ", "").upper()
        if not (own and name) or name == "NA":
            blank.append(line)
            continue
        holder, named = lists.name_of(code), lists.name_of(name) or added.get(name.casefold(), "")
        if holder and holder not in provisional:
            if holder != named:
                others.append(own)
            continue
        if not named:
            named = added[name.casefold()] = name
            lists.add_species(file.name, line, "" if holder else code, name, provisional=False)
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
