"""ICES DATRAS exchange files."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from lims.exchange.formats.base import Export, Format, Option
from lims.exchange.formats.datras.catches_in import read_catches
from lims.exchange.formats.datras.catches_out import catch_cells
from lims.exchange.formats.datras.columns import (
    ADDED_BY_ICES,
    DATRAS,
    DIALECTS,
    IDENTITY,
    LAYOUT,
    NEWEST,
    REPEATED,
    REQUIRED,
    SUBMISSION,
)
from lims.exchange.formats.datras.hauls import Hauls, haul_cells
from lims.exchange.formats.datras.specimens import read_specimens, specimen_cells
from lims.exchange.formats.datras.submission import check, submission_files
from lims.exchange.formats.trawl.blocks import Block, Line, first_row, make_block, read_lines, written
from lims.exchange.formats.trawl.export import LEAVE_OUT, export_of
from lims.exchange.formats.trawl.file_values import entry, restored, spread
from lims.exchange.formats.trawl.lists import Lists
from lims.exchange.formats.trawl.records import Records
from lims.exchange.sheets import File, ImportOptions, Problem, Report, Sheet
from lims.sdk import Selection
from lims.sdk.text import listing

__all__ = ["Datras"]

_FEWEST_FIELDS = 20
_HEADER_STARTS = ("recordtype", "recordheader")


class Datras(Format):
    name = "datras"
    title = "DATRAS"
    about = gettext_lazy(
        "Hauls (HH), lengths (HL) and individual fish (CA) in one comma-separated file, as ICES exchanges them."
    )
    checked = True
    export_options = {
        "layout": Option(
            gettext_lazy("Layout"),
            {"download": gettext_lazy("as downloaded from ICES"), "submission": gettext_lazy("for submission to ICES")},
        ),
        "leave_out": LEAVE_OUT,
    }
    import_options = ("survey", "encoding")

    def claims(self, file: File) -> bool:
        row = first_row(file)
        return _type_column(row) is not None or _is_bare(row)

    def read(
        self, files: Sequence[File], tables: Sequence[Sheet], options: ImportOptions, report: Report
    ) -> list[Sheet]:
        problems = len(report.problems)
        blocks = [block for file in files for block in _blocks(file, options, report)]
        if len(report.problems) > problems or not blocks:
            return []
        lists = Lists(tables, options, report)
        hauls = Hauls(blocks, lists)
        readers = {"HL": read_catches, "CA": read_specimens}
        sheets = [sheet for block in blocks if block.kind in readers for sheet in readers[block.kind](block, hauls)]
        sheets += hauls.sheets()
        for block in blocks:
            block.note_rejected(report)
        return [*lists.sheets(), *sheets]

    def write(self, selection: Selection, layout: str = "download", leave_out: str = "") -> Export:
        return export_of(DATRAS, selection, leave_out, partial(_files, submitted=layout == "submission"))


def _files(records: Records, submitted: bool) -> list[File]:
    hauls = haul_cells(records, submitted)
    blocks = {
        "HH": hauls,
        "HL": catch_cells(records, hauls, submitted),
        "CA": specimen_cells(records, hauls, submitted),
    }
    _check(records, hauls)
    check(records, hauls, ~records.hauls["imported"] | submitted)
    kept = spread(records.hauls["kept"], "_rows")
    if len(loose := restored(hauls.loc[kept.index, list(REPEATED)].reset_index(drop=True), kept)):
        blocks = {
            kind: pd.concat([cells, loose[loose["RecordType"] == kind]], ignore_index=True)
            for kind, cells in blocks.items()
        }
    if submitted:
        return list(submission_files(blocks))
    parts = (written(DIALECTS[kind], kind, cells, _header(kind, cells, records), ",") for kind, cells in blocks.items())
    return [File("DATRAS.csv", "".join(parts).encode())]


def _check(records: Records, cells: pd.DataFrame) -> None:
    hauls = records.hauls
    needs = {
        "Country": (_("the survey's country"), "survey"),
        "Ship": (_("the cruise's vessel"), "cruise"),
        "Gear": (_("a gear"), "haul"),
        "Day": (_("a start time"), "haul"),
    }
    valid_hauls_need = {
        "HaulDur": (_("a duration, or an end time"), "haul"),
        "ShootLat": (_("a start position"), "haul"),
        "ShootLong": (_("a start position"), "haul"),
        "Depth": (_("a depth"), "haul"),
    }
    records.require(cells, needs)
    records.require(cells, valid_hauls_need, hauls["counts"])
    twins = cells.duplicated(list(IDENTITY), keep=False)
    records.lack_hauls(_("a code that no other haul of its ship and quarter has"), twins)
    years = hauls["start_time"].dt.year
    other_year = years.notna() & (years != hauls["year"].astype("float64"))
    records.note(_("Year is the cruise's, though the haul was in another"), hauls["name"][other_year])


def _type_column(row: list[str]) -> int | None:
    """Where a header has the record type. Nothing for other rows."""
    if "record" not in "".join(row).casefold():
        return None
    names = [cell.strip("\ufeff ").casefold() for cell in row]
    searched = names if "HaulNo" in map(DATRAS.column, names) else names[:2]
    return next((position for position, name in enumerate(searched) if name in _HEADER_STARTS), None)


def _is_bare(row: list[str]) -> bool:
    """Whether a file that starts with this row is DATRAS without headers."""
    return row[0].strip("\ufeff ").upper() in LAYOUT and len(row) >= _FEWEST_FIELDS


def _header_for(kind: str, row: list[str]) -> list[str] | None:
    """The columns of a row without a header, told by its width. A download differs by its survey and its date."""
    if kind not in LAYOUT:
        return ["RecordType"]
    oldest = sum(name not in ADDED_BY_ICES for name in LAYOUT[kind])
    if "".join(row[1:2]).strip() not in ("1", "2", "3", "4"):
        return LAYOUT[kind] if len(row) == len(LAYOUT[kind]) else None
    dated = [place for place, cell in enumerate(row) if place >= oldest and re.fullmatch(r"20\d{6}", cell.strip())]
    if dated and dated[0] == oldest:
        return [name for name in LAYOUT[kind] if name != "Survey"][: len(row)]
    names = [*SUBMISSION[kind], *NEWEST[kind]]
    return names[: len(row)] if oldest <= len(row) <= len(names) else None


def _rows_under_headers(file: File, options: ImportOptions, report: Report) -> dict[tuple[int, str], list[Line]]:
    """By the header's line, 0 where there is none, and the record type. The header comes first."""
    found: dict[tuple[int, str], list[Line]] = {}
    header: Line | None = None
    column = 0
    for line, row in read_lines(file, options, report):
        if (position := _type_column(row)) is not None:
            header, column = (line, row), position
            continue
        kind = "".join(row[column : column + 1]).strip("\ufeff ").upper()
        key = (header[0] if header else 0, kind)
        if key not in found:
            bare = bool(found) or _is_bare(row)
            if not (names := header[1] if header else _header_for(kind, row) if bare else None):
                unfit = _("has no header, and %(count)s fields fit no layout of %(kind)s rows. Add a header row")
                early = _("comes before any header; is the encoding right?")
                reason = unfit % {"count": len(row), "kind": kind} if bare else early
                report.problems.append(Problem(file.name, line, "", "", reason))
                return {}
            found[key] = [header or (line, names)]
        found[key].append((line, row))
    return found


def _blocks(file: File, options: ImportOptions, report: Report) -> Iterator[Block]:
    found = _rows_under_headers(file, options, report)
    if any(header_line == 0 for header_line, _kind in found):
        report.notes.append(_("%s has no headers, so its columns are taken in ICES's order.") % file.name)
    for (_header_line, kind), lines in found.items():
        if kind not in LAYOUT:
            report.notes.append(_other_kind_note(file, kind, [line for line, _row in lines[1:]]))
        elif block := make_block(DIALECTS[kind], kind, file.name, lines, REQUIRED[kind], report):
            yield block


def _other_kind_note(file: File, kind: str, lines: list[int]) -> str:
    note = ngettext(
        "%(file)s: %(count)s row of the record type '%(kind)s', not stored (line %(lines)s).",
        "%(file)s: %(count)s rows of the record type '%(kind)s', not stored (line %(lines)s).",
        len(lines),
    )
    return note % {"file": file.name, "count": f"{len(lines):,}", "kind": kind[:20], "lines": listing(lines)}


def _header(kind: str, cells: pd.DataFrame, records: Records) -> list[str]:
    """That of the hauls' file, if they had the same; else that of 2018. Any other column with a value is added."""
    own = {headers[kind] for headers in entry(records.hauls["kept"], "_headers", {}) if kind in headers}
    header = [name for name in own.pop().split(",") if name] if len(own) == 1 else LAYOUT[kind]
    there = {*map(DIALECTS[kind].column, header), *ADDED_BY_ICES}
    return [*header, *(name for name in cells if name not in there and cells[name].notna().any())]
