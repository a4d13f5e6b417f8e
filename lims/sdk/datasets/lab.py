"""Datasets of what is recorded on single fish."""

from lims.sdk.datasets.context import CAPTURE, HAUL_CONTEXT, LENGTH_TYPE, SEX, SPECIES
from lims.sdk.schema import Column, Dataset

HISTOLOGICAL_STRUCTURES = {
    "OG": "Oogonia",
    "PG1": "Early previtellogenic oocytes",
    "PG2": "Late previtellogenic oocytes",
    "CA": "Cortical alveoli oocytes",
    "VT1": "Early vitellogenic oocytes",
    "VT2": "Mid vitellogenic oocytes",
    "VT3": "Late vitellogenic oocytes",
    "HYD": "Hydrated oocytes",
    "RHYD": "Residual hydrated oocytes",
    "POF": "Post-ovulatory follicles",
    "FPOF": "Fresh post-ovulatory follicles",
    "AO": "Atretic oocytes",
    "AVT": "Atretic vitellogenic oocytes",
    "SG": "Spermatogonia",
    "PS": "Primary spermatocytes",
    "SS": "Secondary spermatocytes",
    "ST": "Spermatids",
    "SZ": "Spermatozoa",
    "ASS": "Atretic secondary spermatocytes",
    "AST": "Atretic spermatids",
    "ASZ": "Atretic spermatozoa",
    "ABN": "Abnormal tissue",
}

_FISH = (*HAUL_CONTEXT, Column("specimen", "text", "Unique in its cruise"), SPECIES, SEX)
_LENGTH = Column("length_mm", "number", "As measured; the midpoint, if it was recorded as a class")
_WEIGHT = Column("weight_g", "number", "Whole body")
_PRESERVATION = Column(
    "preservation", "text", "Of the fish: fresh, frozen, formalin or ethanol. A mixture is warned of", advisory=True
)
_UNIT_WEIGHT = Column("unit_weight_g", "number", "The taxon's weight per animal")
_SAMPLING = (
    Column("length_class_mm", "number", "The width of the class, if the length was recorded as one"),
    Column("selection", "text", "How it was taken: random, quota or chosen. Its own way, else its survey's"),
    Column("quota_class_mm", "number", "The width of the classes in which its survey takes a quota"),
)

SPECIMENS = Dataset(
    "specimens",
    "One row per fish, with its accepted age and its gonad",
    key=("cruise", "specimen"),
    columns=(
        *_FISH,
        _LENGTH,
        LENGTH_TYPE,
        _WEIGHT,
        _PRESERVATION,
        Column("age", "number", "The accepted age, in years"),
        Column("age_plus", "flag", "The age is a plus group: the fish is this old or older"),
        Column("years_since_birthday", "number", "The part of a year from the species' last birthday to the capture"),
        Column("maturity_scale", "text"),
        Column("maturity_stage", "text"),
        Column("mature", "maybe", "What the scale says of the stage; unknown is left out of ogives"),
        Column("spawning", "maybe"),
        Column("actively_spawning", "maybe"),
        Column("gonad_weight_g", "number"),
        Column(
            "histology", "text", "Codes of HISTOLOGICAL_STRUCTURES seen, with spaces between; empty if not examined"
        ),
        Column("girth_mm", "number"),
        Column("jaw_length_mm", "number"),
        Column("thickness_mm", "number"),
        CAPTURE,
        *_SAMPLING,
    ),
)

AGE_READINGS = Dataset(
    "age_readings",
    "Each reader's reading of each fish",
    key=("cruise", "specimen", "reader"),
    columns=(
        *_FISH,
        Column("reader", "text"),
        Column("age", "number", "Unknown if the reader could not read it"),
        Column("quality", "text", "good, fair, poor or unreadable"),
    ),
)

RING_RADII = Dataset(
    "ring_radii",
    "The radius of each ring in each reader's reading, with its fish",
    key=("cruise", "specimen", "reader", "ring"),
    columns=(
        *_FISH,
        Column("reader", "text"),
        Column("ring", "integer", "1 is nearest to the nucleus"),
        Column("radius_mm", "number", "From the nucleus to the ring. Unknown if the picture has no scale"),
        Column("otolith_radius_mm", "number", "From the nucleus to the edge, along the same line"),
        Column("age", "number", "This reader's"),
        Column("quality", "text", "good, fair, poor or unreadable"),
        Column("accepted_age", "number"),
        _LENGTH,
        *_SAMPLING,
    ),
)

OOCYTE_COUNTS = Dataset(
    "oocyte_counts",
    "Hydrated oocytes in weighed pieces of an ovary",
    key=("cruise", "specimen", "subsample"),
    columns=(
        *_FISH,
        Column("subsample", "text"),
        Column("tissue_weight_g", "number"),
        Column("hydrated_oocytes", "number"),
    ),
)

STOMACHS = Dataset(
    "stomachs",
    "One row per stomach, with its fish",
    key=("cruise", "specimen"),
    columns=(
        *_FISH,
        _LENGTH,
        _WEIGHT,
        _PRESERVATION,
        Column("full_weight_g", "number"),
        Column("empty_weight_g", "number"),
        Column("state", "text", "intact, regurgitated or everted", default="intact"),
        Column("sorted", "flag", "Marked as sorted, or has prey. A sorted stomach without prey is empty"),
        *_SAMPLING,
    ),
)

PREY = Dataset(
    "prey",
    "What a stomach held of a taxon, all digestion stages and lengths together",
    key=("cruise", "specimen", "taxon"),
    columns=(
        *_FISH,
        Column("taxon", "text"),
        Column("group", "text"),
        Column("number", "number", "Unknown if that of any of its rows is"),
        Column("weight_g", "number", "As recorded. If only some rows were weighed, the others count by unit weight"),
        _UNIT_WEIGHT,
    ),
)

PREY_ITEMS = Dataset(
    "prey_items",
    "What a stomach held of a taxon, by digestion stage and length",
    key=("cruise", "specimen", "taxon", "digestion_stage", "prey_length_mm"),
    columns=(
        *_FISH,
        Column("taxon", "text"),
        Column("group", "text"),
        Column("digestion_stage", "text", "A code of the laboratory's own scale"),
        Column("prey_length_mm", "number", "Of each animal in the row"),
        Column("number", "number"),
        Column("weight_g", "number", "Of the whole row, as recorded"),
        _UNIT_WEIGHT,
    ),
)
