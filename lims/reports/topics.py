"""What the report takes from each method, and in which order."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from django.utils.translation import gettext_lazy as _

from lims.lab.models import AgeReading, Gonad, OocyteCount, Otolith, Prey, Specimen, Stomach
from lims.surveys.models import Catch, Length, PlanktonCount

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


@dataclass(frozen=True, eq=False)
class Topic:
    name: str
    title: "StrOrPromise"
    method: str
    statement: "StrOrPromise"
    tables: tuple[str, ...]
    figures: tuple[str, ...] = ()
    needs: Any = None
    """The kind of record that it rests on. Without one it takes other runs' results, and must be adopted."""
    findings: tuple["StrOrPromise", ...] = ()
    """Sentences on the main species' row of the first table. The main results take the first whose values are known."""
    optional: bool = False
    """Its absence is not worth a line, unless the cruise has its records."""
    assumes: tuple[str, ...] = ()
    """Parameters that are stated even at their default."""
    raised: bool = False
    """Where there is a biomass, its lengths are raised to the survey's area."""
    over_years: bool = False
    """It shows all the cruises of its run, and not only the report's."""
    one_season: bool = False
    """Over the years, it shows only the cruise's season."""
    own_tables: tuple[str, ...] = ()
    """Tables that show only the report's cruise all the same."""
    notices: tuple[str, ...] = ()
    """Codes of the warnings that also stand beside the result."""


NO_RECORDS = {
    Catch: _("The cruise has no catches."),
    Length: _("The cruise has no length frequencies."),
    Specimen: _("The cruise has no individually measured fish."),
    Otolith: _("The cruise has no ages."),
    AgeReading: _("The cruise has no age readings."),
    Gonad: _("The cruise has no gonad records."),
    OocyteCount: _("The cruise has no oocyte counts."),
    Stomach: _("The cruise has no stomachs."),
    Prey: _("The cruise has no prey records."),
    PlanktonCount: _("The cruise has no plankton counts."),
}

COMPOSITION = Topic(
    "composition",
    _("Species caught"),
    "catch-composition",
    _("Shares and catch rates are for all hauls together. They describe the catch, and are not weighted by stratum."),
    ("composition", "bycatch"),
    ("composition",),
    Catch,
    findings=(_("%(species)s made up %(weight_pct)s%% of the catch by weight"),),
)
BIOMASS = Topic(
    "biomass",
    _("Swept-area estimate"),
    "swept-area",
    _(
        "A haul's density is its catch divided by the area swept and by the catchability. Each stratum's mean density "
        "is multiplied by its area, and the sampled strata are added. With a catchability of 1 the biomass is an index."
    ),
    ("totals", "strata"),
    ("map",),
    Catch,
    findings=(
        _(
            "The biomass of %(species)s was %(biomass_t)s t (95%% interval %(biomass_low_t)s to %(biomass_high_t)s t) "
            "in the %(area_km2)s km² sampled"
        ),
        _("The biomass of %(species)s was %(biomass_t)s t in the %(area_km2)s km² sampled"),
    ),
    assumes=("catchability",),
)
SERIES = Topic(
    "series",
    _("Time series"),
    "swept-area",
    _("Each cruise of the survey is estimated from its own hauls and strata."),
    ("totals",),
    ("series",),
    Catch,
    over_years=True,
    assumes=("catchability",),
)
LENGTHS = Topic(
    "lengths",
    _("Length composition"),
    "length-frequency",
    _("The measured fish are raised to their haul's catch. A class is named by its lower limit."),
    ("means", "lengths"),
    ("lengths",),
    Length,
    findings=(_("The mean length of %(species)s was %(mean_length_mm)s mm"),),
    assumes=("weighting",),
    raised=True,
)
AGES = Topic(
    "ages",
    _("Age composition"),
    "age-length-key",
    _("An age–length key from the aged fish is applied to the raised length frequency."),
    ("ages",),
    ("ages",),
    Otolith,
    assumes=("weighting",),
    raised=True,
)
NATURAL_MORTALITY = Topic(
    "natural-mortality",
    _("Natural mortality"),
    "natural-mortality",
    _("Natural mortality M, per year, follows from life-history parameters by empirical formulas."),
    ("estimates",),
)
MSY = Topic(
    "msy",
    _("Maximum sustainable yield"),
    "gulland-msy",
    _("Gulland's formula for an unfished stock is MSY = 0.5·M·B, and Cadima's for a fished one 0.5·Z·B."),
    ("estimates",),
    findings=(_("Gulland's formula gives a maximum sustainable yield of %(msy_t)s t a year"),),
)

INDEX = Topic(
    "index-at-age",
    _("Index at age"),
    "index-at-age",
    _(
        "The index is the number of fish at each age in the survey's area, from each cruise's own age–length key. "
        "If the survey follows year classes well, a year class that is strong in one year is strong again in the "
        "next. The correlation r between the logarithms of the two indices measures this."
    ),
    ("index", "consistency"),
    ("bubbles", "cohort_pairs"),
    notices=("cohorts-do-not-track",),
    optional=True,
    over_years=True,
    one_season=True,
)
INDICATORS = Topic(
    "length-indicators",
    _("Size structure"),
    "length-indicators",
    _(
        "These indicators compare the lengths in the catch with the asymptotic length L∞, the length at maturity "
        "and the length at first capture Lc. They show whether large fish are left, and whether young fish are spared."
    ),
    ("estimates", "ratios", "trends"),
    ("ratios",),
    optional=True,
    over_years=True,
    one_season=True,
    own_tables=("ratios",),
)
ELEFAN = Topic(
    "elefan",
    _("Growth from lengths"),
    "elefan",
    _(
        "For a species that is not aged, ELEFAN finds the growth curve that passes through the most peaks of dated "
        "length frequencies. Many curves can fit almost equally well, so read L∞ and k with their intervals."
    ),
    ("estimates",),
    ("cohorts", "surface"),
    optional=True,
)

BY_SECTION: dict[str, tuple[Topic, ...]] = {
    "composition": (COMPOSITION,),
    "biomass": (BIOMASS, SERIES),
    "lengths": (
        LENGTHS,
        AGES,
        Topic(
            "age-precision",
            _("Precision of ageing"),
            "age-precision",
            _(
                "Readers' ages of the same fish are compared by their agreement, average percent error (APE) and "
                "coefficient of variation (CV)."
            ),
            ("estimates",),
            needs=AgeReading,
            optional=True,
        ),
        INDICATORS,
    ),
    "growth": (
        Topic(
            "length-weight",
            _("Length and weight"),
            "length-weight",
            _("The curve is W = a·Lᵇ, with weight W in grams and length L in centimetres."),
            ("estimates",),
            ("length_weight",),
            Specimen,
        ),
        Topic(
            "growth",
            _("Growth in length"),
            "growth",
            _(
                "Von Bertalanffy's curve is fitted to the fish's lengths and ages by least squares. L∞ is "
                "the asymptotic length, k the growth rate per year, and t0 the age at length zero."
            ),
            ("estimates", "ages"),
            ("length_at_age",),
            Otolith,
            findings=(
                _(
                    "%(species)s grows towards an asymptotic length of %(linf_mm)s mm (95%% interval "
                    "%(linf_low_mm)s to %(linf_high_mm)s mm), with k = %(k)s per year"
                ),
                _("%(species)s grows towards an asymptotic length of %(linf_mm)s mm, with k = %(k)s per year"),
            ),
        ),
        ELEFAN,
    ),
    "reproduction": (
        Topic(
            "maturity",
            _("Maturity"),
            "maturity",
            _("Logistic curves are fitted to the staged fish. Half are mature at the length L50 and at the age A50."),
            ("estimates", "shares", "spawning_biomass"),
            ("length_ogive",),
            Gonad,
            findings=(_("Half of the %(species)s were mature at a length of %(l50_mm)s mm"),),
        ),
        Topic(
            "sex-ratio",
            _("Sex ratio"),
            "sex-ratio",
            _("The numbers of males and females are tested against a ratio of 1:1."),
            ("estimates",),
            ("lengths",),
            Specimen,
        ),
        Topic(
            "gsi",
            _("Gonadosomatic index"),
            "gsi",
            _("The gonadosomatic index (GSI) is the gonad's weight as a percentage of the body's."),
            ("estimates",),
            ("stages",),
            Gonad,
            assumes=("basis",),
        ),
        Topic(
            "fecundity",
            _("Batch fecundity"),
            "batch-fecundity",
            _("Hydrated oocytes counted in weighed subsamples are raised to the weight of the ovary."),
            ("estimates",),
            ("ovary_free_weight",),
            OocyteCount,
        ),
    ),
    "feeding": (
        Topic(
            "fullness",
            _("Stomach fullness"),
            "stomach-fullness",
            _("Fullness is the weight of a stomach's contents as a percentage of the fish's weight."),
            ("estimates",),
            needs=Stomach,
        ),
        Topic(
            "diet",
            _("Diet"),
            "diet",
            _(
                "The index of relative importance (IRI) combines a prey's shares by number and weight with how "
                "often it occurs."
            ),
            ("estimates", "prey"),
            ("prey",),
            Prey,
        ),
        Topic(
            "zooplankton",
            _("Zooplankton"),
            "zooplankton",
            _("Counts in plankton samples are raised to the volume filtered. Electivity compares them with the diet."),
            ("taxa", "electivity"),
            needs=PlanktonCount,
            optional=True,
        ),
    ),
    "mortality": (
        NATURAL_MORTALITY,
        Topic(
            "total-mortality",
            _("Total mortality"),
            "age-catch-curve",
            _(
                "Total mortality Z, per year, is the fall in numbers with age, by Chapman and Robson's estimator. "
                "Fishing mortality is F = Z − M, and the exploitation rate E = F/Z."
            ),
            ("estimates",),
            ("ages",),
            Otolith,
            findings=(
                _("The total mortality of %(species)s was %(z)s per year, and the exploitation rate %(e)s"),
                _("The total mortality of %(species)s was %(z)s per year"),
            ),
        ),
        Topic(
            "length-mortality",
            _("Total mortality from lengths"),
            "catch-curve",
            _(
                "Total mortality Z, per year, is the slope of the length-converted catch curve. Fishing mortality "
                "is F = Z − M, the exploitation rate E = F/Z, and Lc the length at first capture."
            ),
            ("estimates",),
            ("catch_curve",),
            findings=(_("The lengths of %(species)s give a total mortality of %(z)s per year"),),
            optional=True,
        ),
        Topic(
            "yield-per-recruit",
            _("Yield per recruit"),
            "yield-per-recruit",
            _(
                "Beverton and Holt's relative yield per recruit is greatest at the exploitation rate Emax. At E0.1 "
                "its slope is a tenth of that at no fishing. At E0.5 the biomass per recruit is half of its value "
                "without fishing."
            ),
            ("estimates",),
            ("curves",),
        ),
        MSY,
    ),
    "assessment": (INDEX,),
}
TOPICS = tuple(topic for topics in BY_SECTION.values() for topic in topics)
