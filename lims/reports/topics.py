"""What the report takes from each method, and in which order."""

from dataclasses import dataclass
from typing import Any

from lims.lab.models import AgeReading, Gonad, OocyteCount, Otolith, Prey, Specimen, Stomach
from lims.surveys.models import Catch, Length, PlanktonCount


@dataclass(frozen=True)
class Topic:
    name: str
    title: str
    method: str
    statement: str
    tables: tuple[str, ...]
    figures: tuple[str, ...] = ()
    needs: Any = None
    """The kind of record that it rests on. Without one it takes other runs' results, and is never run unasked."""
    finding: str = ""
    """A sentence for the main results, from the main species' row of the first table."""
    optional: bool = False
    """Its absence is not worth a line, unless the cruise has its records."""
    assumes: tuple[str, ...] = ()
    """Parameters that are stated even at their default."""


RECORD_NOUNS = {
    Catch: "catches",
    Length: "length frequencies",
    Specimen: "individually measured fish",
    Otolith: "ages",
    AgeReading: "age readings",
    Gonad: "gonad records",
    OocyteCount: "oocyte counts",
    Stomach: "stomachs",
    Prey: "prey records",
    PlanktonCount: "plankton counts",
}

COMPOSITION = Topic(
    "composition",
    "Species caught",
    "catch-composition",
    "Shares and catch rates are ratios of sums over the hauls. They describe the catch, and are not weighted by "
    "stratum.",
    ("composition", "bycatch"),
    ("composition",),
    Catch,
    "{species} made up {weight_pct}% of the catch by weight",
)
BIOMASS = Topic(
    "biomass",
    "Swept-area estimate",
    "swept-area",
    "A haul's density is its catch over the area swept and the catchability. Each stratum's density is raised to its "
    "area, and the sampled strata are added. With a catchability of 1 the biomass is an index.",
    ("totals", "strata"),
    ("map",),
    Catch,
    "The biomass of {species} was {biomass_t} t[ (95% interval {biomass_low_t} to {biomass_high_t} t)] "
    "in the {area_km2} km² sampled",
    assumes=("catchability",),
)
SERIES = Topic(
    "series",
    "Time series",
    "swept-area",
    "Each cruise of the survey is estimated from its own hauls and strata.",
    ("totals",),
    ("series",),
    Catch,
    assumes=("catchability",),
)
LENGTHS = Topic(
    "lengths",
    "Length composition",
    "length-frequency",
    "The measured fish are raised to their haul's catch. A class is named by its lower limit.",
    ("means", "lengths"),
    ("lengths",),
    Length,
    "The mean length of {species} was {mean_length_mm} mm",
    assumes=("weighting",),
)
AGES = Topic(
    "ages",
    "Age composition",
    "age-length-key",
    "An age–length key from the aged fish is applied to the raised length frequency.",
    ("ages",),
    ("ages",),
    Otolith,
    assumes=("weighting",),
)
NATURAL_MORTALITY = Topic(
    "natural-mortality",
    "Natural mortality",
    "natural-mortality",
    "Natural mortality M, per year, follows from life-history parameters by empirical formulas.",
    ("estimates",),
)
MSY = Topic(
    "msy",
    "Maximum sustainable yield",
    "gulland-msy",
    "Gulland's formula for an unfished stock is MSY = 0.5·M·B, and Cadima's for a fished one 0.5·Z·B.",
    ("estimates",),
    finding="Gulland's formula gives a maximum sustainable yield of {msy_t} t a year",
)

SECTIONS: dict[str, tuple[Topic, ...]] = {
    "Catch composition": (COMPOSITION,),
    "Biomass": (BIOMASS, SERIES),
    "Length and age": (
        LENGTHS,
        AGES,
        Topic(
            "age-precision",
            "Precision of ageing",
            "age-precision",
            "Readers' ages of the same fish are compared by their agreement, average percent error (APE) and "
            "coefficient of variation (CV).",
            ("estimates",),
            needs=AgeReading,
            optional=True,
        ),
    ),
    "Growth": (
        Topic(
            "length-weight",
            "Length and weight",
            "length-weight",
            "The curve is W = a·Lᵇ, with weight W in grams and length L in centimetres.",
            ("estimates",),
            ("length_weight",),
            Specimen,
        ),
        Topic(
            "growth",
            "Growth in length",
            "growth",
            "Von Bertalanffy's curve is fitted to the length and age of each aged fish by least squares. L∞ is the "
            "asymptotic length, k the growth rate per year, and t0 the age at length zero.",
            ("estimates", "ages"),
            ("length_at_age",),
            Otolith,
            "{species} grows towards an asymptotic length of {linf_mm} mm"
            "[ (95% interval {linf_low_mm} to {linf_high_mm} mm)], with k = {k} per year",
        ),
    ),
    "Reproduction": (
        Topic(
            "maturity",
            "Maturity",
            "maturity",
            "Logistic curves are fitted to the staged fish. Half are mature at the length L50 and at the age A50.",
            ("estimates", "shares", "spawning_biomass"),
            ("length_ogive",),
            Gonad,
            "Half of the {species} were mature at a length of {l50_mm} mm",
        ),
        Topic(
            "sex-ratio",
            "Sex ratio",
            "sex-ratio",
            "The numbers of males and females are tested against a ratio of 1:1.",
            ("estimates",),
            ("lengths",),
            Specimen,
        ),
        Topic(
            "gsi",
            "Gonadosomatic index",
            "gsi",
            "The gonadosomatic index (GSI) is the gonad's weight as a percentage of the body's.",
            ("estimates",),
            ("stages",),
            Gonad,
            assumes=("basis",),
        ),
        Topic(
            "fecundity",
            "Batch fecundity",
            "batch-fecundity",
            "Hydrated oocytes counted in weighed subsamples are raised to the weight of the ovary.",
            ("estimates",),
            ("ovary_free_weight",),
            OocyteCount,
        ),
    ),
    "Feeding": (
        Topic(
            "fullness",
            "Stomach fullness",
            "stomach-fullness",
            "Fullness is the weight of a stomach's contents as a percentage of the fish's weight.",
            ("estimates",),
            needs=Stomach,
        ),
        Topic(
            "diet",
            "Diet",
            "diet",
            "The index of relative importance (IRI) combines a prey's shares by number and weight with how often it "
            "occurs.",
            ("estimates", "prey"),
            ("prey",),
            Prey,
        ),
        Topic(
            "zooplankton",
            "Zooplankton",
            "zooplankton",
            "Counts in plankton samples are raised to the volume filtered. Electivity compares them with the diet.",
            ("taxa", "electivity"),
            needs=PlanktonCount,
            optional=True,
        ),
    ),
    "Mortality and yield": (
        NATURAL_MORTALITY,
        Topic(
            "total-mortality",
            "Total mortality",
            "catch-curve",
            "Total mortality Z, per year, is the slope of the length-converted catch curve. Fishing mortality is "
            "F = Z − M, the exploitation rate E = F/Z, and Lc the length at first capture.",
            ("estimates",),
            ("catch_curve",),
            finding="The total mortality of {species} was {z} per year[, and the exploitation rate {e}]",
        ),
        Topic(
            "yield-per-recruit",
            "Yield per recruit",
            "yield-per-recruit",
            "Beverton and Holt's relative yield per recruit is greatest at the exploitation rate Emax. At E0.1 its "
            "slope is a tenth of the first, and at E0.5 the biomass per recruit is halved.",
            ("estimates",),
            ("curves",),
        ),
        MSY,
    ),
}
TOPICS = tuple(topic for topics in SECTIONS.values() for topic in topics)
