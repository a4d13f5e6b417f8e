"""MEDITS exchange files."""

from collections.abc import Sequence

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.exchange.formats.base import Export, Format
from lims.exchange.formats.medits.catches import catch_cells, read_catches
from lims.exchange.formats.medits.columns import COLUMNS, IDENTITY, LAYOUT, MEDITS, REQUIRED, SPECIES, TELLING
from lims.exchange.formats.medits.cruises import Hauls
from lims.exchange.formats.medits.hauls import haul_cells
from lims.exchange.formats.medits.lengths import length_cells, raised_by_sex, read_lengths
from lims.exchange.formats.medits.pairing import pair
from lims.exchange.formats.medits.rules import check_hauls, check_species
from lims.exchange.formats.medits.specimens import read_specimens, specimen_cells
from lims.exchange.formats.species_lists import read_species_list, sheets_of_lists, system_of
from lims.exchange.formats.trawl.blocks import Block, first_row, make_block, read_lines, written
from lims.exchange.formats.trawl.export import LEAVE_OUT, export_of
from lims.exchange.formats.trawl.lists import Lists
from lims.exchange.formats.trawl.numbers import joined
from lims.exchange.formats.trawl.records import Records
from lims.exchange.sheets import File, ImportOptions, Report, Sheet
from lims.sdk import Selection

__all__ = ["Medits"]


class Medits(Format):
    name = "medits"
    title = "MEDITS"
    about = gettext_lazy(
        "Hauls (TA), catches (TB), lengths (TC) and individual fish (TE) of the Mediterranean and Black Sea surveys."
    )
    checked = True
    export_options = {"leave_out": LEAVE_OUT}
    import_options = ("survey", "cruise", "cruise_gap_days", "encoding")

    def claims(self, file: File) -> bool:
        return bool(_kind(file)) or system_of(first_row(file)) == "medits"

    def read(
        self, files: Sequence[File], tables: Sequence[Sheet], options: ImportOptions, report: Report
    ) -> list[Sheet]:
        problems, lists = len(report.problems), Lists(tables, options, report)
        for file in (file for file in files if not _kind(file)):
            read_species_list(file, lists)
        blocks = [block for file in files if _kind(file) and (block := _block(file, options, report))]
        if len(report.problems) > problems or not blocks:
            return lists.sheets() if any(map(_kind, files)) else sheets_of_lists(files, lists)
        hauls = Hauls(blocks, lists)
        sheets = hauls.sheets()
        tb_kg: dict[str, float] = {}
        sheets += [sheet for block in blocks if block.kind == "TB" for sheet in read_catches(block, hauls, tb_kg)]
        sheets += [sheet for block in blocks if block.kind == "TC" for sheet in read_lengths(block, hauls, tb_kg)]
        sheets += [sheet for block in blocks if block.kind == "TE" for sheet in read_specimens(block, hauls)]
        for block in blocks:
            block.note_rejected(report)
        return [*lists.sheets(), *sheets]

    def write(self, selection: Selection, leave_out: str = "") -> Export:
        return export_of(MEDITS, selection, leave_out, _files)


def _files(records: Records) -> list[File]:
    hauls = haul_cells(records)
    pair(records)
    lengths = length_cells(records, hauls)
    catches = catch_cells(records, hauls, raised_by_sex(lengths))
    tables = {"TB": catches, "TC": lengths, "TE": specimen_cells(records, hauls)}
    _share_categories(list(tables.values()))
    _check(records, hauls)
    check_hauls(records, hauls)
    check_species(records, tables)
    files = []
    for kind, cells in ({"TA": hauls} | tables).items():
        more = [name for name in cells if name not in COLUMNS[kind] and name[0] != "_" and cells[name].notna().any()]
        files.append(File(f"{kind}.csv", written(MEDITS, kind, cells, [*LAYOUT[kind], *more], ";").encode()))
    return files


def _kind(file: File) -> str:
    names = {MEDITS.column(name) for name in first_row(file)}
    return next((kind for kind, column in TELLING.items() if {column, "HAUL_NUMBER"} <= names), "")


def _block(file: File, options: ImportOptions, report: Report) -> Block | None:
    lines, kind = list(read_lines(file, options, report)), _kind(file)
    if len(lines) == 1:
        report.notes.append(_("%s has no rows.") % file.name)
    return make_block(MEDITS, kind, file.name, lines, REQUIRED[kind], report) if lines else None


def _check(records: Records, cells: pd.DataFrame) -> None:
    hauls = records.hauls
    needs = {
        "COUNTRY": (_("the survey's country"), "survey"),
        "AREA": (_("the survey's area, such as GSA 29"), "survey"),
        "VESSEL": (_("the cruise's vessel"), "cruise"),
        "GEAR": (_("a gear"), "haul"),
        "SHOOTING_TIME": (_("a start time"), "haul"),
    }
    valid_hauls_need = {
        "HAUL_DURATION": (_("a duration, or an end time"), "haul"),
        "SHOOTING_LATITUDE": (_("a start position"), "haul"),
        "SHOOTING_LONGITUDE": (_("a start position"), "haul"),
        "SHOOTING_DEPTH": (_("a depth"), "haul"),
        "DISTANCE": (_("a distance, or a speed, or an end position"), "haul"),
        "WING_OPENING": (_("a wing spread, on the haul or its gear"), "haul"),
    }
    records.require(cells, needs)
    records.require(cells, valid_hauls_need, hauls["counts"])
    twins = cells.duplicated(list(IDENTITY), keep=False) & cells["DAY"].notna()
    records.lack_hauls(_("a code that no other haul of its vessel and day has"), twins)
    unsought = hauls["counts"] & (hauls["species_recorded"] == "none")
    records.lack_hauls(_("hauls where species were looked for, since an absent one reads as zero"), unsought)
    partly = hauls["counts"] & (hauls["species_recorded"] == "some")
    records.note(_("The files do not say that only some species were looked for"), hauls["name"][partly])


def _share_categories(tables: list[pd.DataFrame]) -> None:
    """Where the species has no faunistic category, a row takes it from any other row."""
    codes = [joined(*(cells[name] for name in SPECIES)) for cells in tables]
    every = pd.concat([cells["CATFAU"] for cells in tables], ignore_index=True)
    usual = every.groupby(pd.concat(codes, ignore_index=True)).first()
    for cells, code in zip(tables[:2], codes, strict=False):  # In TE it also tells the maturity scale.
        cells["CATFAU"] = cells["CATFAU"].fillna(code.map(usual))
