"""HL rows as catches and lengths.

A *part* is the rows of a catch that differ only in length. It is kept once, with the catch, and its lengths find it
again by their sex, fraction and maturity.
"""

from collections import defaultdict

import pandas as pd
from django.utils.translation import gettext as _

from lims.core.bulk import json_text
from lims.exchange.formats.datras import columns, repeated_weights
from lims.exchange.formats.datras.columns import CATEGORY, DATRAS, REPEATED, SEXES, SPECIES
from lims.exchange.formats.datras.hauls import Hauls
from lims.exchange.formats.datras.samples import samples_in
from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.file_values import Kept, differences, rejected_on, source_text, spread, with_columns
from lims.exchange.formats.trawl.haul_matches import note_unplaced, refuse_second_lengths
from lims.exchange.formats.trawl.numbers import each, joined, numbers, plain, texts
from lims.exchange.formats.trawl.repeats import added_up
from lims.exchange.sheets import Sheet
from lims.surveys.models import Catch, Length

_OF_THE_ROW = ("LngtCode", "LngtClass", "HLNoAtLngt")
_CATCH = ["cruise", "haul", "species"]


def named_rows(block: Block, hauls: Hauls, found: pd.DataFrame) -> pd.Series:
    """The species of the rows that name one."""
    codes, also = columns.species_codes(with_columns(block.cells, SPECIES))
    hauls.keep_loose(block, found, codes == "", _("without a species"))
    return hauls.lists.species(block, codes, also)[codes != ""]


def read_catches(block: Block, hauls: Hauls) -> list[Sheet]:
    report, found = hauls.lists.report, hauls.find(block)
    note_unplaced(block, report, found["_cruise"].isna(), _("HH block"))
    block, found = block.only(found["_cruise"].notna()), found[found["_cruise"].notna()]
    species = named_rows(block, hauls, found)
    if species.empty:
        return []
    block, found = block.only(species.index), found.loc[species.index]
    timing = columns.timing(found["DataType"], DATRAS.numbers(found["HaulDur"]))
    rows = _values(block, timing["hours"])
    rows = rows.assign(cruise=found["_cruise"], haul=found["_haul"], species=species)
    rows["catch"] = joined(*(rows[name] for name in _CATCH))
    rows["measured"] = rows[["length_mm", "number"]].notna().all(axis=1)
    block.note(
        report,
        rows["hours"].isna(),
        _("given per hour in a haul without a duration, so the numbers and weight are unknown"),
    )
    incomplete = ~rows["measured"] & (block.text("LngtClass") != "") & rows["hours"].notna()
    block.note(report, incomplete, _("without a usable length or number, kept with the catch for export only"))
    parts = _parts(block, found, rows)
    repeated_weights.mark(block, rows, parts, report)
    rows = rows.join(parts[["sex", "fraction", "maturity"]], on="part")
    names = [*_CATCH, "sex", "fraction", "maturity", "length_mm", "class_width_mm", "raising_factor", "number"]
    lengths, repeats = added_up(block, rows.loc[rows["measured"], names], "HLNoAtLngt")
    lengths["source_fields"] = [
        source_text(DATRAS, {"_counts": repeats[n]} if n in repeats else {}) for n in lengths.index
    ]
    refuse_second_lengths(block, lengths, report)
    kept = _kept_parts(block, rows, parts)
    return [
        block.sheet("catches", _catches(block, rows, parts, kept, hauls), weight_kg="CatCatchWgt", number="TotalNo"),
        block.sheet(
            "length_samples", _samples(rows, kept, timing), fraction_weight_kg="CatCatchWgt", sample_weight_kg="SubWgt"
        ),
        block.sheet("lengths", lengths, length_mm="LngtClass", number="HLNoAtLngt", raising_factor="SubFactor"),
    ]


def lengths_mm(block: Block) -> pd.Series:
    unit_mm = columns.unit_mm(block.text("LngtCode"))
    block.reject(unit_mm.isna(), "LngtCode")
    return (block.number("LngtClass") * unit_mm).round(9)


def _values(block: Block, hours: pd.Series) -> pd.DataFrame:
    counted = block.measure("HLNoAtLngt", Length, "number")
    return pd.DataFrame(
        {
            "hours": hours,
            "length_mm": block.possible(lengths_mm(block), Length, "length_mm", "LngtClass"),
            "class_width_mm": columns.class_width_mm(block.text("LngtCode")),
            "counted": counted,
            "number": counted * hours,
            "raising_factor": block.measure("SubFactor", Length, "raising_factor").fillna(1.0),
            "total": block.measure("TotalNo", Catch, "number"),
            "weight_g": block.measure("CatCatchWgt", Catch, "weight_kg"),
        }
    )


def _parts(block: Block, found: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """One row per part, in an order that does not depend on the file's. Gives `rows` their `part`, its first line."""
    cells = block.cells.drop(columns=list(_OF_THE_ROW)).assign(_catch=rows["catch"])
    lines = rows.index.to_series()
    first = lines.groupby([cells[name] for name in cells]).transform("first")
    kept = differences(block.only(first.unique()), found[list(REPEATED)], ["RecordType", *_OF_THE_ROW])
    order = joined(rows["catch"][kept.index], kept.map(json_text))
    rows["part"] = first.map(lines[kept.index].groupby(order).transform("first"))
    heads = block.only(order.drop_duplicates().sort_values().index)
    parts = rows.loc[heads.cells.index, ["catch", "total", "weight_g"]].assign(
        kept=kept,
        sex=each(heads.text("Sex").str.upper(), SEXES.get).fillna(""),
        fraction=plain(heads.text("CatIdentifier")),
        maturity=heads.text("DevStage"),
    )
    twin = parts.groupby(["catch", "sex", "fraction", "maturity"]).cumcount()
    parts["fraction"] = parts["fraction"].mask(twin > 0, joined(parts["fraction"], twin + 1, separator="/"))
    unmeasured = (block.text("LngtClass") == "").groupby(rows["part"]).all()
    counted = (rows["counted"] * rows["raising_factor"]).groupby(rows["part"]).sum(min_count=1).where(unmeasured)
    parts["counted"] = counted.round(9).where(parts["total"].isna())
    parts["measured"] = texts(rows["counted"][rows["measured"]].groupby(rows["part"]).sum())
    return parts


def _samples(rows: pd.DataFrame, kept: dict[str, list[Kept]], timing: pd.DataFrame) -> pd.DataFrame:
    """Each under the first line of its catch."""
    first = rows["catch"].drop_duplicates()
    parts = spread(first.map(lambda catch: {"_parts": kept[catch]}), "_parts")
    return samples_in(parts, timing).set_index("catch").join(rows[_CATCH])


def _catches(
    block: Block, rows: pd.DataFrame, parts: pd.DataFrame, kept: dict[str, list[Kept]], hauls: Hauls
) -> pd.DataFrame:
    heads = block.only(parts.index)
    cells = with_columns(heads.cells, CATEGORY)
    categories = columns.category_of(cells, parts["catch"])
    weighed = columns.weight_category_of(cells, parts["catch"], repeated_weights.marked(parts["kept"]))
    varies = parts[["total", "weight_g"]].groupby(categories).transform("nunique").max(axis=1) > 1
    what = _("where TotalNo or CatCatchWgt changes within one category; only one value counts")
    block.note(hauls.lists.report, varies.sort_index(), what)
    catches = rows.drop_duplicates("catch")

    def total(values: pd.Series, categories: pd.Series) -> pd.Series:
        return catches["catch"].map(columns.catch_totals(values, categories, parts["catch"])) * catches["hours"]

    invalid = parts["catch"][numbers(heads.text("SpecVal")) == 0]
    faulty = rows["catch"][rows.index.isin(block.rejected)]
    lines = faulty.groupby(faulty).groups
    return catches[_CATCH].assign(
        weight_kg=total(parts["weight_g"], weighed) / 1000,
        number=total(parts["total"].fillna(parts["counted"]), categories),
        valid=~catches["catch"].isin(invalid),
        source_fields=[
            source_text(DATRAS, {"_parts": kept[catch]}, rejected_on(block, lines.get(catch, ())))
            for catch in catches["catch"]
        ],
    )


def _kept_parts(block: Block, rows: pd.DataFrame, parts: pd.DataFrame) -> dict[str, list[Kept]]:
    bare: dict[int, list[Kept]] = defaultdict(list)
    unmeasured = block.only(~rows["measured"])
    for line, cells in differences(unmeasured, skip=block.cells.columns.difference(_OF_THE_ROW)).items():
        bare[rows["part"][line]].append(cells)
    by_catch = defaultdict(list)
    for part in parts.itertuples():
        kept = part.kept | {"_of": [part.sex, part.fraction, part.maturity]}
        more = {"_measured": part.measured, "_counted": part.counted}
        kept |= {key: value for key, value in more.items() if pd.notna(value)}
        if part.Index in bare:
            kept["_rows"] = sorted(bare[part.Index], key=json_text)
        by_catch[part.catch].append(kept)
    return by_catch
