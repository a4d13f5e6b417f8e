"""TE rows, in and out."""

import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.formats.medits import columns
from lims.exchange.formats.medits.catches import catch_rows
from lims.exchange.formats.medits.columns import COLUMNS, IDENTITY, SCALES
from lims.exchange.formats.medits.cruises import Hauls
from lims.exchange.formats.medits.pairing import OWN_SCALES
from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.classes import classes_mm, exported_steps_mm
from lims.exchange.formats.trawl.file_values import differences, restored, source_column, with_columns
from lims.exchange.formats.trawl.haul_matches import refuse_second_specimens
from lims.exchange.formats.trawl.numbers import each, joined, plain, texts
from lims.exchange.formats.trawl.records import Records, at
from lims.exchange.sheets import Sheet
from lims.lab.models import Otolith, Specimen

_COUNTED = "NO_PER_SEX_MEASURED_IN_SUB_SAMPLE_FOR_"


def _written(fish: pd.DataFrame, catches: pd.Series) -> pd.DataFrame:
    """What the specimens' own fields say."""
    aged = pd.Series("Y", fish.index, "str").where(fish["age"].notna())
    known = fish[["age", "weight_g"]].notna().groupby([catches, fish["sex"]]).transform("sum")
    return columns.sex_and_stage_cells(fish["sex"], fish["stage"]).assign(
        LENGTH_CLASS=texts(fish["length_mm"]),
        INDIVIDUAL_WEIGHT=texts(fish["weight_g"]),
        AGE=texts(fish["age"]),
        OTOLITH_SAMPLED=aged,
        OTOLITH_READ=aged,
        **{_COUNTED + name: texts(known["age"]) for name in ("OTOLITH", "AGEING")},
        **{_COUNTED + "WEIGHT": texts(known["weight_g"])},
    )


def read_specimens(block: Block, hauls: Hauls) -> list[Sheet]:
    block, found, rows = catch_rows(block, hauls)
    if rows.empty:
        return []
    stages = columns.stages(block)
    fish = rows.assign(
        length_mm=block.measure("LENGTH_CLASS", Specimen, "length_mm"),
        sex=columns.sexes(block),
        age=block.measure("AGE", Otolith, "age"),
        weight_g=block.measure("INDIVIDUAL_WEIGHT", Specimen, "weight_g"),
        stage=stages,
        scale=columns.scales_of(block.text("CATFAU")).where(stages != "", ""),
    )
    hauls.lists.stages(block, fish["scale"], stages)
    ours = _written(fish, joined(*(rows[name] for name in rows))).join(found[list(IDENTITY)])
    fish["source_fields"] = source_column(block, differences(block, ours, ["TYPE_OF_FILE"]))
    fish["specimen"] = _codes(block, fish, found["_label"])
    refuse_second_specimens(block, fish, hauls.lists.report)
    if "CODLON" in block.cells:
        step_mm = columns.class_width_mm(block.text("CODLON"))
        fish["length_class_mm"] = classes_mm(fish["length_mm"], step_mm, fish["cruise"], fish["species"])
    fish = fish.rename(columns={"scale": "maturity_scale", "stage": "maturity_stage"})
    named = {"length_mm": "LENGTH_CLASS", "weight_g": "INDIVIDUAL_WEIGHT", "age": "AGE", "maturity_stage": "MATURITY"}
    return [block.sheet("specimens", fish, **named, sex="SEX", length_class_mm="CODLON", specimen="RECORD_NUMBER")]


def _codes(block: Block, fish: pd.DataFrame, hauls: pd.Series) -> pd.Series:
    """Haul, species and record number. Fish that share those are numbered by their values, whatever the rows' order."""
    species = columns.species_codes(block.cells).str.removeprefix("medits:")
    record = plain(block.text("RECORD_NUMBER"))
    codes = joined(hauls, species, record, separator="-")
    ordered = fish.assign(code=codes).sort_values(list(fish.columns))
    position = ordered.groupby(["cruise", "code"]).cumcount().reindex(fish.index) + 1
    return codes.where((position == 1) & (record != ""), joined(codes, position, separator="#"))


def specimen_cells(records: Records, hauls: pd.DataFrame) -> pd.DataFrame:
    fish = records.specimens
    own_scale = fish["scale"].isin(OWN_SCALES)
    ours = _written(fish, joined(fish["haul_id"], fish["species_id"]))
    cells = restored(ours.join(at(hauls[list(IDENTITY)], fish["haul_id"])), fish["kept"])
    cells = columns.with_species(records, with_columns(cells, COLUMNS["TE"]), fish)
    category = each(fish["scale"], {scale: category for category, scale in SCALES.items()}.get)
    misleads = own_scale & (columns.scales_of(cells["CATFAU"]) != fish["scale"])
    by_hand, numbered = ~fish["imported"], columns.MEDITS.numbers(cells["RECORD_NUMBER"])
    last = numbered.groupby(fish["cruise_id"]).transform("max").fillna(0)
    step_mm = exported_steps_mm(fish, columns.class_width_mm(cells["CODLON"]))
    codes = columns.class_codes(step_mm)
    records.lack(_("length classes of 1, 5 or 10 mm"), "specimen", fish.index[step_mm.notna() & codes.isna()])
    plus = fish["age_plus"].astype(bool) & fish["age"].notna()
    records.note(_("MEDITS has no plus group, so the age is written as exact"), fish["name"][plus])
    return cells.assign(
        TYPE_OF_FILE="TE",
        CATFAU=cells["CATFAU"].mask(misleads, category),
        INDIVIDUAL_WEIGHT=cells["INDIVIDUAL_WEIGHT"].mask(by_hand & fish["weight_g"].isna(), "ND"),
        CODLON=codes.fillna(cells["CODLON"].mask(by_hand, "m")),
        RECORD_NUMBER=cells["RECORD_NUMBER"].mask(by_hand, texts(last + by_hand.groupby(fish["cruise_id"]).cumsum())),
    )
