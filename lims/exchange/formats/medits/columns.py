"""The columns of MEDITS, and what its codes mean."""

import re

import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.formats.stages import MEDITS_SCALES, medits_scale
from lims.exchange.formats.trawl.blocks import Block, Dialect
from lims.exchange.formats.trawl.numbers import each, known, plain
from lims.exchange.formats.trawl.records import Records

_START = "TYPE_OF_FILE COUNTRY AREA VESSEL YEAR MONTH DAY HAUL_NUMBER"
_LAYOUT = {
    "TA": """TYPE_OF_FILE COUNTRY AREA VESSEL GEAR RIGGING DOORS YEAR MONTH DAY HAUL_NUMBER CODEND_CLOSING
        PART_OF_THE_CODEND SHOOTING_TIME SHOOTING_QUADRANT SHOOTING_LATITUDE SHOOTING_LONGITUDE SHOOTING_DEPTH
        HAULING_TIME HAULING_QUADRANT HAULING_LATITUDE HAULING_LONGITUDE HAULING_DEPTH HAUL_DURATION VALIDITY COURSE
        RECORDED_SPECIES DISTANCE VERTICAL_OPENING WING_OPENING GEOMETRICAL_PRECISION BRIDLES_LENGTH WARP_LENGTH
        WARP_DIAMETER HYDROLOGICAL_STATION OBSERVATIONS BOTTOM_TEMPERATURE_BEGINNING BOTTOM_TEMPERATURE_END
        MEASURING_SYSTEM NUMBER_OF_THE_STRATUM BOTTOM_SALINITY_BEGINNING BOTTOM_SALINITY_END
        MEASURING_SYSTEM_SALINITY""",
    "TB": f"""{_START} CODEND_CLOSING PART_OF_THE_CODEND FAUNISTIC_CATEGORY GENUS SPECIES NAME_OF_THE_REFERENCE_LIST
        TOTAL_WEIGHT_IN_THE_HAUL TOTAL_NUMBER_IN_THE_HAUL NB_OF_FEMALES NB_OF_MALES NB_OF_UNDETERMINED""",
    "TC": f"""{_START} CODEND_CLOSING PART_OF_THE_CODEND FAUNISTIC_CATEGORY GENUS SPECIES LENGTH_CLASSES_CODE
        WEIGHT_OF_THE_FRACTION WEIGHT_OF_THE_SAMPLE_MEASURED SEX NO_OF_INDIVIDUAL_OF_THE_ABOVE_SEX_MEASURED
        LENGTH_CLASS MATURITY MATSUB NUMBER_OF_INDIVIDUALS_IN_THE_LENGTH_CLASS_AND_MATURITY_STAGE""",
    "TE": f"""{_START} FAUNISTIC_CATEGORY GENUS SPECIES LENGTH_CLASSES_CODE SEX
        NO_PER_SEX_MEASURED_IN_SUB_SAMPLE_FOR_OTOLITH LENGTH_CLASS MATURITY MATSUB INDIVIDUAL_WEIGHT
        NO_PER_SEX_MEASURED_IN_SUB_SAMPLE_FOR_WEIGHT OTOLITH_SAMPLED NO_PER_SEX_MEASURED_IN_SUB_SAMPLE_FOR_AGEING
        OTOLITH_READ AGE OTOLITH_CODE RECORD_NUMBER""",
}
LAYOUT = {kind: names.split() for kind, names in _LAYOUT.items()}

# We use the older, short names, since some of them are kept with every length.
_SHORT = {
    "PFRAC": "WEIGHT_OF_THE_FRACTION",
    "PECHAN": "WEIGHT_OF_THE_SAMPLE_MEASURED",
    "CODLON": "LENGTH_CLASSES_CODE",
    "NBLON": "NUMBER_OF_INDIVIDUALS_IN_THE_LENGTH_CLASS_AND_MATURITY_STAGE",
    "NBSEX": "NO_OF_INDIVIDUAL_OF_THE_ABOVE_SEX_MEASURED",
    "CATFAU": "FAUNISTIC_CATEGORY",
    "PARTIT": "PART_OF_THE_CODEND",
}
# As R scripts name them.
_ABRIDGED = {
    "tf": "TYPE_OF_FILE",
    "door": "DOORS",
    "hauling_duration": "HAUL_DURATION",
    "lref": "NAME_OF_THE_REFERENCE_LIST",
    "ptot": "TOTAL_WEIGHT_IN_THE_HAUL",
    "nbtot": "TOTAL_NUMBER_IN_THE_HAUL",
    "nbfem": "NB_OF_FEMALES",
    "nbmal": "NB_OF_MALES",
    "nbind": "NB_OF_UNDETERMINED",
}
MEDITS = Dialect(
    "medits",
    {name.casefold(): name for names in LAYOUT.values() for name in names}
    | {name.casefold(): short for short, long in _SHORT.items() for name in (short, long)}
    | _ABRIDGED,
    re.compile(r"(-1([.,]0*)?|NA|ND|NR|UR)?"),
    "NA",
    {("TC", "MATURITY"): "ND", ("TC", "MATSUB"): "ND", ("TC", "SEX"): "N", ("TE", "SEX"): "N"}
    | {("TE", "MATURITY"): "ND", ("TE", "MATSUB"): "O"}
    | {("TE", name): "NR" for name in ("AGE", "OTOLITH_SAMPLED", "OTOLITH_READ")},
)
COLUMNS = {kind: [MEDITS.column(name) for name in names] for kind, names in LAYOUT.items()}

HAUL = ("COUNTRY", "AREA", "VESSEL", "YEAR", "HAUL_NUMBER")
IDENTITY = (*HAUL, "MONTH", "DAY")
REPEATED = (*IDENTITY, "CODEND_CLOSING", "PARTIT")
"""What TB and TC repeat of their haul."""
SPECIES = ("GENUS", "SPECIES")
REQUIRED = {
    "TA": (*HAUL, "VALIDITY"),
    "TB": (*HAUL, *SPECIES, "TOTAL_WEIGHT_IN_THE_HAUL"),
    "TC": (*HAUL, *SPECIES, "CODLON", "PFRAC", "PECHAN", "LENGTH_CLASS", "NBLON"),
    "TE": (*HAUL, *SPECIES, "LENGTH_CLASS"),
}
TELLING = {"TA": "SHOOTING_TIME", "TB": "TOTAL_WEIGHT_IN_THE_HAUL", "TC": "NBLON", "TE": "INDIVIDUAL_WEIGHT"}
"""A column that each table alone has."""

WIDTHS_MM = {"m": 1.0, "0": 5.0, "1": 10.0}
SEXES = {"F": "F", "M": "M", "I": "U"}
SCALES = MEDITS_SCALES


def class_width_mm(codes: pd.Series) -> pd.Series:
    return each(plain(codes).str.lower(), WIDTHS_MM.get, "float64")


def class_codes(width_mm: pd.Series) -> pd.Series:
    return each(width_mm, {width: code for code, width in WIDTHS_MM.items()}.get)


def scales_of(categories: pd.Series) -> pd.Series:
    return each(categories.fillna(""), medits_scale)


def species_codes(cells: pd.DataFrame) -> pd.Series:
    """Empty where a row names no species."""
    code = (MEDITS.known(cells["GENUS"]) + MEDITS.known(cells["SPECIES"])).str.replace(r"\s", "", regex=True)
    return ("medits:" + code.str.upper()).where(code != "", "")


def sexes(block: Block) -> pd.Series:
    written = block.text("SEX").str.upper()
    block.reject(~written.isin([*SEXES, "N"]), "SEX")
    return each(written, SEXES.get).fillna("")


def stages(block: Block) -> pd.Series:
    """Stage and substage as one code, such as 2B."""
    stage, substage = block.text("MATURITY").str.upper(), block.text("MATSUB").str.upper()
    return (stage + substage.mask(substage == "O", "")).where(stage != "", "")


def sex_and_stage_cells(sex: pd.Series, stage: pd.Series) -> pd.DataFrame:
    parts = stage.str.extract(r"^(\d+)([A-Z])$")
    letters = each(sex, {ours: theirs for theirs, ours in SEXES.items()}.get)
    return pd.DataFrame({"SEX": letters, "MATURITY": parts[0].fillna(known(stage)), "MATSUB": parts[1]})


def with_species(records: Records, cells: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The file's code while it means the record's species, else the species' own."""
    stale = ~records.still_names(species_codes(cells), rows)
    code = records.species_codes(rows, "medits")
    records.lack(_("a MEDITS code for the species"), "species", rows["species_id"][stale & code.isna()])
    category = cells["CATFAU"].mask(stale)
    usual = category.groupby(rows["species_id"]).transform("first")
    return cells.assign(
        GENUS=cells["GENUS"].mask(stale, code.str[:4]),
        SPECIES=cells["SPECIES"].mask(stale, code.str[4:]),
        CATFAU=category.mask(stale, usual).fillna(known(records.categories(rows))),
        _species_id=rows["species_id"],
    )
