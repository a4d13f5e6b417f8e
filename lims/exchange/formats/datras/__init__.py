"""ICES DATRAS exchange files."""

from collections.abc import Iterator, Sequence

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from lims.core.bulk import consistent_read
from lims.exchange.formats.base import Export, Format
from lims.exchange.formats.datras.catches_in import read_catches
from lims.exchange.formats.datras.catches_out import catch_cells
from lims.exchange.formats.datras.columns import DATRAS, DIALECTS, IDENTITY, LAYOUT, REPEATED, REQUIRED
from lims.exchange.formats.datras.hauls import Hauls, haul_cells
from lims.exchange.formats.datras.specimens import read_specimens, specimen_cells
from lims.exchange.formats.trawl.blocks import Block, Line, first_row, make_block, read_lines, written
from lims.exchange.formats.trawl.kept import entry, restored, spread
from lims.exchange.formats.trawl.lists import Lists
from lims.exchange.formats.trawl.records import Records
from lims.exchange.sheets import File, ImportOptions, Problem, Report, Sheet
from lims.sdk import Selection
from lims.sdk.text import listing

__all__ = ["Datras"]

_HEADER_STARTS = ("recordtype", "recordheader")


class Datras(Format):
    name = "datras"
    title = "DATRAS"
    about = gettext_lazy(
        "Hauls (HH), lengths (HL) and individual fish (CA) in one comma-separated file, as ICES exchanges them."
    )
    import_options = ("survey", "encoding")

    def claims(self, file: File) -> bool:
        return _type_column(first_row(file)) is not None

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

    def write(self, selection: Selection) -> Export:
        with consistent_read():
            records = Records(DATRAS, selection)
            records.begin()
            hauls = haul_cells(records)
            blocks = {"HH": hauls, "HL": catch_cells(records, hauls), "CA": specimen_cells(records, hauls)}
        _check(records, hauls)
        records.refuse_if_lacking(self.title)
        kept = spread(records.hauls["kept"], "_rows")
        loose = restored(hauls.loc[kept.index, list(REPEATED)].reset_index(drop=True), kept)
        text = ""
        for kind, cells in blocks.items():
            if len(loose):
                cells = pd.concat([cells, loose[loose["RecordType"] == kind]], ignore_index=True)
            text += written(DIALECTS[kind], kind, cells, _header(kind, cells, records), ",")
        return Export([File("DATRAS.csv", text.encode())], records.notes)


def _check(records: Records, cells: pd.DataFrame) -> None:
    hauls = records.hauls
    needs = {
        "Country": _("the survey's country"),
        "Ship": _("the cruise's vessel"),
        "Gear": _("a gear"),
        "Day": _("a start time"),
    }
    valid_hauls_need = {
        "HaulDur": _("a duration, or an end time"),
        "ShootLat": _("a start position"),
        "ShootLong": _("a start position"),
        "Depth": _("a depth"),
    }
    records.require(cells, needs)
    records.require(cells, valid_hauls_need, hauls["counts"])
    twins = cells.duplicated(list(IDENTITY), keep=False)
    records.lack(_("a code that no other haul of its ship and quarter has"), hauls["name"][twins])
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


def _blocks(file: File, options: ImportOptions, report: Report) -> Iterator[Block]:
    found: dict[tuple[int, str], list[Line]] = {}
    header: Line | None = None
    column = 0
    for line, row in read_lines(file, options, report):
        if (position := _type_column(row)) is not None:
            header, column = (line, row), position
        elif header:
            kind = "".join(row[column : column + 1]).strip().upper()
            found.setdefault((header[0], kind), [header]).append((line, row))
        else:
            report.problems.append(
                Problem(file.name, line, "", "", _("comes before any header; is the encoding right?"))
            )
            return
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
    there = {*map(DIALECTS[kind].column, header), "Survey", "ValidAphiaID", "DateofCalculation"}
    return [*header, *(name for name in cells if name not in there and cells[name].notna().any())]
