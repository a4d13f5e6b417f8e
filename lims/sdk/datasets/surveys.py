"""Datasets of what is recorded at sea."""

from dataclasses import replace

from lims.sdk.datasets.context import CAPTURE, CRUISE_CONTEXT, HAUL_CONTEXT, LENGTH_TYPE, SEX, SPECIES
from lims.sdk.schema import Column, Dataset

LONGEST_CRUISE_DAYS = 62
"""A longer one, such as a year of market samples, has no single date."""

_STRATUM = (
    Column("stratum", "text"),
    Column("area_km2", "number"),
    Column("depth_min_m", "number"),
    Column("depth_max_m", "number"),
)
_CATCH = (
    *HAUL_CONTEXT,
    SPECIES,
    Column("compartment", "text", "codend, cover, test or control", default="codend"),
    Column("catch_valid", "flag", "An invalid catch is unknown, not zero", default=True, context=True),
)
_WEIGHT_CHECK = (
    Column("usual_a", "number", "Of the species' usual relation W = a·L^b, in g and cm"),
    Column("usual_b", "number"),
    Column("usual_length_type", "text", "The length that this relation is for"),
    Column("lengths_limit_kg", "number", "Only where its lengths rule its weight out: the nearest that they allow"),
    Column("lengths_judged_by", "text", "For that limit: relation, or a band of Fulton's K for fish or shellfish"),
)

STRATA = Dataset(
    "strata",
    "For each selected cruise, the strata it was designed with",
    key=("cruise", "stratum"),
    columns=(*CRUISE_CONTEXT, *_STRATUM),
)

SURVEY_STRATA = Dataset(
    "survey_strata",
    "The strata of each selected survey's current design",
    key=("survey", "stratum"),
    columns=(Column("survey", "text"), *_STRATUM),
)

FIELDS = Dataset(
    "fields",
    "The grid fields of each selected survey",
    key=("survey", "field"),
    columns=(
        Column("survey", "text"),
        Column("field", "text"),
        Column("stratum", "text", "In the current design: the field's own, else the one whose range holds its depth"),
        Column("south_lat", "number"),
        Column("north_lat", "number"),
        Column("west_lon", "number"),
        Column("east_lon", "number"),
        Column("depth_m", "number"),
        Column("area_km2", "number"),
        Column("trawlable", "flag", default=True),
    ),
)

HAULS = Dataset(
    "hauls",
    "Every deployment of a gear, whatever it caught",
    key=("cruise", "haul"),
    columns=(
        *HAUL_CONTEXT,
        Column("stratum_from_depth", "flag", "The stratum was not recorded, and follows from the depth"),
        Column("species_recorded", "text", "Which species were looked for: all, some or none", default="all"),
        Column("has_catch", "flag", "It has a catch record, of any species, selected or not"),
        Column("twin_trawl", "flag", "It has a catch, of any species, in a test or control net"),
        Column("field", "text"),
        Column("station", "text", "Gears fished together, such as a gang of gillnets, share a station in their cruise"),
        Column("start_time", "time"),
        Column(
            "decimal_year",
            "number",
            "Year + (day of the year − 1) ÷ its days, in the survey's time zone. For a haul without a time, the middle "
            "of its cruise's dates, unless the cruise is over two months long",
        ),
        Column("duration_min", "number", "As recorded, else from the times. A gillnet's soak time"),
        Column("start_lat", "number"),
        Column("start_lon", "number"),
        Column("end_lat", "number"),
        Column("end_lon", "number"),
        Column("depth_m", "number", "Mean depth"),
        Column("speed_kn", "number"),
        Column("course_deg", "number"),
        Column("current_kn", "number"),
        Column("current_deg", "number", "The direction that the current flows towards"),
        Column("distance_m", "number", "As recorded"),
        Column("wing_spread_m", "number", "As recorded on this haul"),
        Column("swept_area_km2", "number", "As recorded"),
        Column("nets", "number", "How many like nets, or settings of one net, the record adds up", default=1.0),
        Column("gear_kind", "text", "trawl, gillnet or other"),
        Column("gear_wing_spread_m", "number"),
        Column("headrope_m", "number"),
        Column("headrope_fraction", "number"),
        Column("mesh_mm", "number", "The gear's nominal stretched mesh"),
        Column("measured_mesh_mm", "number", "Mean of this haul's gauge readings, on the codend or test compartment"),
        Column("mesh_shape", "text"),
        Column("hanging_ratio", "number"),
        Column("saturation_limit", "number", "The most fish, of all species, that one net holds"),
    ),
)

CATCHES = Dataset(
    "catches",
    "What a haul caught of a species. There is no row for a species that it did not catch",
    key=("cruise", "haul", "species", "compartment"),
    columns=(
        *_CATCH,
        Column("weight_kg", "number"),
        Column("number", "number"),
        Column(
            "number_from_lengths", "number", "Only without a number: the raised lengths' total, if they fit the weight"
        ),
        *(replace(column, advisory=True) for column in _WEIGHT_CHECK),
    ),
)

LENGTHS = Dataset(
    "lengths",
    "Fish counted by length class. Each row has its row in `catches`",
    key=(*CATCHES.key, "sex", "capture", "fraction", "maturity", "length_mm", "class_width_mm"),
    columns=(
        *_CATCH,
        SEX,
        CAPTURE,
        Column("fraction", "text", "The sorting fraction, where parts of a catch were subsampled apart"),
        Column("maturity", "text"),
        LENGTH_TYPE,
        Column("length_mm", "number", "Lower limit of the class"),
        Column("class_width_mm", "number"),
        Column("number", "number", "Fish measured"),
        Column("raising_factor", "number", "Fish caught per fish measured", default=1.0),
    ),
)

PLANKTON_SAMPLES = Dataset(
    "plankton_samples",
    "Vertical hauls of a plankton net",
    key=("cruise", "sample"),
    columns=(
        *HAUL_CONTEXT,
        Column("sample", "text"),
        Column("mouth_diameter_m", "number"),
        Column("depth_top_m", "number"),
        Column("depth_bottom_m", "number"),
        Column("volume_m3", "number", "Water filtered, where a flowmeter measured it"),
        Column("fraction_counted", "number", "The share of the sample that was counted, up to 1"),
    ),
)

PLANKTON_COUNTS = Dataset(
    "plankton_counts",
    "Animals counted in a plankton sample",
    key=("cruise", "sample", "taxon"),
    columns=(
        *HAUL_CONTEXT,
        Column("sample", "text"),
        Column("taxon", "text"),
        Column("group", "text"),
        Column("number", "number", "In the part counted"),
        Column("fraction_counted", "number", "Where this taxon was counted in another share than its sample's"),
        Column("unit_weight_g", "number"),
    ),
)
