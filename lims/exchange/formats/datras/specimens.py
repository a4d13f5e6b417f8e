"""CA rows, in and out."""

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.core.tables import NO_RECORD
from lims.exchange.formats.datras import columns
from lims.exchange.formats.datras.catches_in import lengths_mm, named_rows
from lims.exchange.formats.datras.catches_out import with_species
from lims.exchange.formats.datras.columns import LAYOUT, NATIONAL_SCALE, PLUS, REPEATED, SCALES, SEXES, SPECIES
from lims.exchange.formats.datras.hauls import Hauls, cruise_cells, subareas
from lims.exchange.formats.stages import Stages
from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.classes import classes_mm, exported_steps_mm
from lims.exchange.formats.trawl.file_values import differences, entry, restored, source_text, with_columns
from lims.exchange.formats.trawl.haul_matches import refuse_second_specimens
from lims.exchange.formats.trawl.numbers import each, joined, known, numbers, texts
from lims.exchange.formats.trawl.records import Records, at
from lims.exchange.sheets import Problem, Sheet
from lims.lab.models import Otolith, Specimen
from lims.reference.models import MaturityScale

MOST_FISH_IN_A_ROW = 1000
MOST_FISH = 2_000_000
_RECTANGLE, _SUBAREA = "0", "25"  # ICES's codes of AreaType.
_NAMED_SCALE = "DATRAS-"


def _written(fish: pd.DataFrame, length_codes: pd.Series) -> pd.DataFrame:
    """What the specimens' own fields say. The file's LngtCode holds while the length is one of its classes."""
    fits = fish["length_mm"] % columns.class_width_mm(length_codes) == 0
    code = length_codes.where(fits, ".").where(fish["length_mm"].notna())
    return pd.DataFrame(
        {
            "LngtCode": code,
            "LngtClass": texts(fish["length_mm"] / columns.unit_mm(code)),
            "Sex": known(fish["sex"]),
            "Maturity": known(fish["stage"]),
            "MaturityScale": each(known(fish["scale"]), _scale_name),
            "AgeRings": texts(fish["age"]),
            "IndWgt": texts(fish["weight_g"]),
            "CANoAtLngt": "1",
        }
    )


def _scale_name(scale: str) -> str | None:
    names = {code: name for name, code in SCALES.items()}
    return None if scale.startswith(NATIONAL_SCALE) else names.get(scale, scale.removeprefix(_NAMED_SCALE))


def _values(block: Block) -> pd.DataFrame:
    stored = set(MaturityScale.objects.values_list("code", flat=True))
    named = each(known(block.text("MaturityScale")), lambda n: SCALES.get(n, n if n in stored else _NAMED_SCALE + n))
    stage = block.text("Maturity")
    return pd.DataFrame(
        {
            "length_mm": block.possible(lengths_mm(block), Specimen, "length_mm", "LngtClass"),
            "sex": each(block.text("Sex").str.upper(), SEXES.get).fillna(""),
            "age": block.measure("AgeRings", Otolith, "age"),
            "stage": stage,
            "weight_g": block.measure("IndWgt", Specimen, "weight_g"),
            # One country's stage 2 need not be another's.
            "scale": named.fillna(NATIONAL_SCALE + block.text("Country")).where(stage != "", ""),
        }
    )


def read_specimens(block: Block, hauls: Hauls) -> list[Sheet]:
    block, report = hauls.dated(block), hauls.lists.report
    if block.cells.empty:
        return []
    found, number = hauls.find(block), block.number("CANoAtLngt")
    hauls.keep_loose(block, found, number == 0, _("of no fish"))
    species = named_rows(block.only(number != 0), hauls, found[number != 0])
    if species.empty:
        return []
    block, found, number = block.only(species.index), found.loc[species.index], number[species.index]
    sound = number.between(1, MOST_FISH_IN_A_ROW) & (number % 1 == 0)
    block.reject(~sound, "CANoAtLngt")
    number = number.where(sound, 1).astype("int64")
    if number.sum() > MOST_FISH:
        reason = _("holds more than %s fish. Split it") % f"{MOST_FISH:,}"
        report.problems.append(Problem(block.file, None, "", "", reason))
        return []
    loose = found["_cruise"].isna()
    block.note(report, loose, _("without a haul, stored under the cruise alone"))
    fish = _values(block).assign(
        cruise=found["_cruise"].fillna(hauls.cruises(block.only(loose))),
        haul=found["_haul"].fillna(NO_RECORD),
        species=species,
    )
    hauls.lists.stages(block, fish["scale"], fish["stage"])
    ours = _written(fish, block.text("LngtCode")).join(found[list(REPEATED)])
    ours = ours.assign(CANoAtLngt=ours["CANoAtLngt"].mask(sound, block.raw("CANoAtLngt")))
    ours.loc[loose, ["Year", "Ship"]] = block.cells.loc[loose, ["Year", "Ship"]]
    specimens = _one_per_fish(block, fish, number, differences(block, ours, ["RecordType"]), found)
    refuse_second_specimens(block, specimens, report)
    step_mm = columns.class_width_mm(block.text("LngtCode"))[specimens.index]
    by_fish = (
        column.reset_index(drop=True)
        for column in (specimens["length_mm"], step_mm, specimens["cruise"], specimens["species"])
    )
    specimens["length_class_mm"] = classes_mm(*by_fish).to_numpy()
    if "PlusGr" in block.cells:
        specimens["age_plus"] = (block.text("PlusGr") == PLUS)[specimens.index].to_numpy()
    specimens = specimens.rename(columns={"scale": "maturity_scale", "stage": "maturity_stage"})
    named = {"length_mm": "LngtClass", "weight_g": "IndWgt", "age": "AgeRings", "maturity_stage": "Maturity"}
    return [block.sheet("specimens", specimens, **named, sex="Sex", length_class_mm="LngtCode", age_plus="PlusGr")]


def _one_per_fish(
    block: Block, fish: pd.DataFrame, number: pd.Series, kept: pd.Series, found: pd.DataFrame
) -> pd.DataFrame:
    """Fish are numbered within haul and species by their values, so their codes do not depend on the rows' order."""
    code = columns.species_codes(with_columns(block.cells, SPECIES))[0].str.replace(r"^\w+:", "", regex=True)
    stem = joined(found["_label"].fillna(columns.haul_label(block.cells)), code, separator="-")
    order = fish.assign(stem=stem, number=number, rest=kept.map(str))
    order = order.sort_values(["cruise", "stem", *order.columns.drop(["cruise", "stem"])]).index
    lines = order.repeat(number[order])
    rows = fish.loc[lines].reset_index(drop=True)
    stems, own = (column[lines].reset_index(drop=True) for column in (stem, block.text("FishID")))
    position = rows.groupby([rows["cruise"], stems]).cumcount() + 1
    unique = (own != "") & ~joined(rows["cruise"], stems, own).duplicated(keep=False)
    rows["specimen"] = joined(stems, ("id" + own).where(unique, position.astype("str")), separator="-")
    length_codes, counts, cells = block.text("LngtCode").to_dict(), number.to_dict(), kept.to_dict()
    sources = {}
    for line, first in zip(lines.tolist(), rows["specimen"].tolist(), strict=True):
        if line not in sources:
            more = {"_code": length_codes[line]} | ({"_row": first} if counts[line] > 1 else {})
            sources[line] = source_text(block.dialect, cells[line] | more, block.rejected.get(line))
    return rows.assign(source_fields=[sources[line] for line in lines.tolist()]).set_axis(lines)


def _as_ices_wants(records: Records, submitted: bool) -> pd.DataFrame:
    """The specimens, with stages on a scale that ICES takes, and lengths in whole mm."""
    fish, stages = records.specimens, Stages("SMSF")
    recoded = ~fish["imported"] | submitted
    foreign = recoded & ~each(known(fish["scale"]), _scale_name).isin(columns.ACCEPTED_SCALES)
    equal = stages.equals(fish["scale"], fish["stage"].where(foreign))
    records.take(stages)
    what = _("Lengths of single fish are rounded down to whole mm")
    records.note(what, at(records.cruises["cruise"], fish["cruise_id"][recoded & (fish["length_mm"] % 1 > 0)]))
    return fish.assign(
        stage=fish["stage"].mask(equal != "", equal),
        scale=fish["scale"].mask(equal != "", SCALES["SMSF"]),
        length_mm=fish["length_mm"].mask(recoded, np.floor(fish["length_mm"])),
    )


def specimen_cells(records: Records, hauls: pd.DataFrame, submitted: bool) -> pd.DataFrame:
    fish = _as_ices_wants(records, submitted)
    said = entry(fish["kept"], "_code").astype("str")
    step_mm = exported_steps_mm(fish, columns.class_width_mm(said))
    codes = columns.class_codes(step_mm)
    unfit = step_mm.notna() & fish["length_class_mm"].notna() & (codes.isna() | (fish["length_mm"] % step_mm > 0))
    records.lack(_("length classes of 1, 5, 10, 20 or 50 mm"), "specimen", fish.index[unfit])
    ours = _written(fish, codes.fillna(said))
    ours = ours.join(at(hauls[list(REPEATED)], fish["haul_id"]))
    cruises, loose = at(cruise_cells(records, hauls), fish["cruise_id"]), fish["haul_id"].isna()
    ours = ours.fillna(cruises.loc[loose, ["Year", "Ship"]])
    cells = with_columns(restored(ours, fish["kept"]), [*LAYOUT["CA"], "FishID"])
    cells = cells.fillna(cruises[loose & ~fish["imported"]])
    unplaced = ~fish["imported"] & cells[list(columns.CRUISE)].isna().any(axis=1)
    records.lack(
        _("a haul, or a cruise with a vessel, a country and a quarter"), "specimen", fish.index[unplaced & loose]
    )
    plus = fish["age_plus"].astype(bool)
    cells["PlusGr"] = cells["PlusGr"].mask(cells["PlusGr"] == PLUS).mask(plus, PLUS)
    cells["FishID"] = cells["FishID"].where(fish["imported"], fish["specimen"])
    subarea, typed = at(subareas(records.cruises), fish["cruise_id"]), ~fish["imported"]
    area = subarea.fillna(at(hauls["StatRec"], fish["haul_id"]))
    cells["AreaCode"] = cells["AreaCode"].mask(typed, area)
    cells["AreaType"] = cells["AreaType"].mask(typed & area.notna(), np.where(subarea.notna(), _SUBAREA, _RECTANGLE))
    records.reject(_("CA: the specimen's length"), "specimen", fish.index[typed & fish["length_mm"].isna()])
    records.reject(_("CA: an age in whole years"), "specimen", fish.index[typed & (fish["age"] % 1 > 0)])
    cells = with_species(records, cells, fish, submitted)
    # The fish of one row are one row again, as far as they are still alike.
    row = entry(fish["kept"], "_row").astype("str")
    alike = joined(fish["cruise_id"], row, *(cells[name] for name in cells))[row.notna()]
    counts = texts(numbers(cells["CANoAtLngt"][alike.index]).groupby(alike).transform("sum"))
    cells.loc[alike.index, "CANoAtLngt"] = counts
    return cells.drop(alike.index[alike.duplicated()]).assign(RecordType="CA")
