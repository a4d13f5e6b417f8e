"""What can be asked about: hauls, catches, lengths and fish. Every path leads to one record, so no row is repeated."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from django.db.models import Case, CharField, F, FloatField, IntegerField, Q, When
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from lims.core.paths import join
from lims.explore import expressions
from lims.explore.columns import Column, codes_of, flag, stored
from lims.lab import blindness
from lims.lab.models import Specimen
from lims.reference.models import Gear, MaturityScale, MaturityStage, Vessel
from lims.surveys.models import Catch, Cruise, Haul, Length, Stratum, Survey


class Usual(NamedTuple):
    """What the methods keep. It holds until a question filters or groups by the column."""

    values: tuple[str, ...]
    left_out: Any


@dataclass(frozen=True)
class Subject:
    name: str
    title: Any
    model: Any
    haul: str
    """The path to its haul."""
    columns: Mapping[str, Column]
    shown: tuple[str, ...]
    offered: tuple[str, ...]
    """The filters that the page holds ready."""
    usual: Mapping[str, Usual]
    permissions: tuple[str, ...]
    sample: Any
    method: str
    of_means: Any = ""
    """How a mean of its rows can mislead."""
    weights: Mapping[str, str] = field(default_factory=dict)
    """Where a row is several fish: the columns that count them, by the word for each."""
    above: "tuple[str, Subject] | None" = None
    """The fewer records that decide what is usual."""


def _by_name(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in columns}


def _place(model: Any, haul: str, cruise: str) -> Iterator[Column]:
    def of_cruise(name: str, path: str = "", **details: Any) -> Column:
        return stored(model, name, join(cruise, path or name), inherited=True, **details)

    def of_haul(name: str, path: str = "", **details: Any) -> Column:
        return stored(model, name, join(haul, path or name), inherited=bool(haul), **details)

    def time(name: str, label: Any, kind: Any) -> Column:
        value = expressions.LocalTime(name, haul, cruise, IntegerField() if kind == "whole" else CharField())
        return Column(name, label, kind, value, inherited=bool(haul), definition=local)

    local = _("Dates and times are those of the haul's start, in its survey's time zone.")
    yield of_cruise("survey", "survey__code", options=codes_of(Survey))
    yield of_cruise("area", "survey__area", label=_("survey's area"), options=codes_of(Survey, "area"))
    yield of_cruise("cruise", "code", options=codes_of(Cruise))
    yield of_cruise("year")
    yield of_cruise("season", options=codes_of(Cruise, "season"))
    yield of_cruise("vessel", "vessel__code", options=codes_of(Vessel))
    yield of_haul("haul", "code", parts=("cruise",))
    yield time("date", _("date"), "date")
    yield time("time", _("time of day"), "time")
    yield time("month", _("month"), "whole")
    yield time("hour", _("hour"), "whole")
    placed = {"options": codes_of(Stratum), "parts": ("survey", "design"), "inherited": bool(haul)}
    yield Column("stratum", _("stratum"), "text", lambda user: expressions.stratum(haul), **placed)  # type: ignore[arg-type]
    yield of_cruise("design")
    yield of_haul("field", "field__code", label=_("grid field"), parts=("survey",))
    yield of_haul("station", parts=("cruise",))
    yield of_haul("gear", "gear__code", options=codes_of(Gear))
    yield of_haul("depth_m", label=_("depth (m)"))
    yield of_haul("start_lat", label=_("latitude (°N)"), averaged=False)
    yield of_haul("start_lon", label=_("longitude (°E)"), averaged=False)
    minutes = Coalesce(
        join(haul, "duration_min"), expressions.Minutes(join(haul, "end_time"), join(haul, "start_time"))
    )
    yield Column("duration_min", _("duration (min)"), "number", minutes, additive=not haul, inherited=bool(haul))
    for name in ("surface_temperature_c", "bottom_temperature_c", "surface_salinity_psu", "bottom_salinity_psu"):
        yield of_haul(name)


def _valid(haul: str, also: Q | None = None, unless: Q | None = None) -> Column:
    def cases() -> dict[str, Q]:
        valid = (expressions.valid_haul(haul) & (also or Q())) | (unless or Q())
        return {"yes": valid, "no": ~valid}

    return flag("valid", _("valid"), cases, inherited=bool(haul))


def _species(model: Any, path: str) -> Column:
    return stored(model, "species", join(path, "species__scientific_name"), label=_("species"))


def _of_catch(model: Any, catch: str) -> Iterator[Column]:
    yield _species(model, catch)
    yield stored(model, "compartment", join(catch, "compartment"))
    yield stored(model, "length_type", join(catch, "length_type"))


def _visible_age(user: Any) -> Any:
    """Withheld in the database itself, so that no filter, order, group or average can tell it."""
    if not blindness.is_blind(user):
        return F("otolith__age")
    hidden = When(blindness.hidden_from(user, "otolith__pk"), then=None)
    return Case(hidden, default=F("otolith__age"), output_field=FloatField())


_haul, _catch, _length, _fish = (partial(stored, model) for model in (Haul, Catch, Length, Specimen))
_SEE_HAULS = ("surveys.view_cruise", "surveys.view_haul")
_OF_CATCHES = {
    "valid": Usual(("yes",), _("Rows of invalid hauls or catches are left out: %s.")),
    "compartment": Usual(("codend", "control"), _("Rows of covers and test codends are left out: %s.")),
}

HAULS = Subject(
    "hauls",
    _("Hauls"),
    Haul,
    haul="",
    columns=_by_name(
        *map(_haul, ("speed_kn", "wing_spread_m", "vertical_opening_m", "wind_kn", "current_kn", "sea_state")),
        *(_haul(name, additive=True) for name in ("total_catch_kg", "distance_m", "nets")),
        _haul("swept_area_km2", label=_("recorded swept area (km²)"), additive=True),
        *(_haul(name, averaged=False) for name in ("end_lat", "end_lon", "course_deg", "current_deg", "wind_deg")),
        *map(_haul, ("species_recorded", "validity_code", "notes")),
        *_place(Haul, "", "cruise"),
        _valid(""),
    ),
    shown=("cruise", "haul", "date", "time", "stratum", "gear", "depth_m", "start_lat", "start_lon", "duration_min"),
    offered=("year", "cruise", "date.from", "depth_m.over"),
    usual={"valid": Usual(("yes",), _("Invalid hauls are left out: %s."))},
    permissions=_SEE_HAULS,
    sample=_("These figures describe the hauls that were made, not the whole sea."),
    method="swept-area",
)

CATCHES = Subject(
    "catches",
    _("Catches"),
    Catch,
    haul="haul",
    columns=_by_name(
        *_of_catch(Catch, ""),
        *(_catch(name, additive=True) for name in ("weight_kg", "number", "sorted_weight_kg", "sorted_number")),
        *_place(Catch, "haul", "haul__cruise"),
        _valid("haul", also=Q(valid=True)),
    ),
    shown=("cruise", "haul", "date", "depth_m", "species", "compartment", "weight_kg", "number"),
    offered=("species", "year", "cruise", "depth_m.over"),
    usual=_OF_CATCHES,
    permissions=(*_SEE_HAULS, "surveys.view_catch"),
    sample=_("These figures describe the sample, not the stock. They take no account of effort or of the strata."),
    method="swept-area",
    of_means=_(
        "This is not a mean for each haul: hauls that caught none of the species have no row, and do not count."
    ),
)

LENGTHS = Subject(
    "lengths",
    _("Lengths"),
    Length,
    haul="catch__haul",
    columns=_by_name(
        *_of_catch(Length, "catch"),
        *map(_length, ("sex", "capture", "fraction", "maturity")),
        _length(
            "length_mm",
            midpoint=F("length_mm") + F("class_width_mm") / 2.0,
            unit="length_type",
            parts=("class_width_mm",),
            definition=_("A length is the lower limit of its class. Ranges and summaries use the class's midpoint."),
        ),
        _length("class_width_mm", averaged=False),
        _length("number_measured", "number", averaged=False),
        _length("raising_factor", averaged=False),
        Column(
            "number_raised",
            _("number raised"),
            "number",
            F("number") * F("raising_factor"),
            averaged=False,
            definition=_("Raised is the number measured × its raising factor. Catches without lengths add nothing."),
        ),
        *_place(Length, "catch__haul", "catch__haul__cruise"),
        _valid("catch__haul", also=Q(catch__valid=True)),
    ),
    shown=("cruise", "haul", "species", "sex", "length_mm", "class_width_mm", "number_measured", "number_raised"),
    offered=("species", "sex", "length_mm.over", "year"),
    usual=_OF_CATCHES,
    permissions=(*CATCHES.permissions, "surveys.view_length"),
    sample=CATCHES.sample,
    method="length-frequency",
    weights={"measured": "number_measured", "raised": "number_raised"},
    above=("catch", CATCHES),
)

_FOOD = _(
    "Food is the full weight of an intact stomach minus its empty weight. Without those, it is the weight of the prey."
)
FISH = Subject(
    "fish",
    _("Fish"),
    Specimen,
    haul="haul",
    columns=_by_name(
        _fish("specimen", "code", parts=("cruise",)),
        _species(Specimen, ""),
        _fish("sex", method="sex-ratio"),
        _fish(
            "length_mm",
            midpoint=expressions.fish_length_mm(),
            unit="length_type",
            parts=("class_width_mm",),
            caveat=(
                Q(length_class_mm__isnull=False),
                _("Fish whose length is the lower limit of a class: %s. Ranges and summaries use its midpoint."),
            ),
            method="length-frequency",
        ),
        Column(
            "class_width_mm",
            _("length class (mm; 0 if exact)"),
            "number",
            Coalesce("length_class_mm", 0.0),
            averaged=False,
        ),
        _fish("length_type"),
        _fish("weight_g", additive=True, method="length-weight"),
        Column(
            "age",
            _("age (years)"),
            "number",
            _visible_age,
            parts=("age_plus",),
            caveat=(Q(age_plus=True), _("Fish in a plus group: %s. They count at its age, but can be older.")),
            method="age-length-key",
        ),
        _fish("age_plus"),
        _fish(
            "maturity_stage",
            "gonad__stage__code",
            label=_("maturity stage"),
            options=codes_of(MaturityStage),
            parts=("maturity_scale",),
            method="maturity",
        ),
        _fish(
            "maturity_scale", "gonad__stage__scale__code", label=_("maturity scale"), options=codes_of(MaturityScale)
        ),
        _fish("mature", "gonad__stage__mature", method="maturity"),
        _fish("spawning", "gonad__stage__spawning", method="maturity"),
        _fish("gonad_weight_g", "gonad__weight_g", additive=True, method="gsi"),
        Column(
            "gsi_pct",
            _("GSI (%)"),
            "number",
            expressions.gsi_pct(),
            definition=_("GSI is 100 × gonad weight / (body weight − gonad weight)."),
            caveat=(
                Q(gonad__weight_g__gte=F("weight_g")),
                _("Fish with a gonad as heavy as the body, or heavier: %s. They have no GSI."),
            ),
            method="gsi",
        ),
        Column(
            "fulton",
            _("condition (Fulton's K)"),
            "number",
            expressions.fulton(),
            unit="length_type",
            definition=_("Condition is 100 × weight / length³, in g and cm."),
            method="length-weight",
        ),
        _fish("stomach_state", "stomach__state", label=_("stomach's state"), method="stomach-fullness"),
        _fish(
            "stomach_full_weight_g", "stomach__full_weight_g", label=_("full stomach (g)"), method="stomach-fullness"
        ),
        _fish("stomach_empty_weight_g", "stomach__empty_weight_g", label=_("empty stomach (g)")),
        Column("food_g", _("food (g)"), "number", expressions.food_g(), definition=_FOOD, method="stomach-fullness"),
        Column(
            "fullness_pct",
            _("food (% of body weight)"),
            "number",
            100.0 * expressions.food_g() / F("weight_g"),
            definition=_FOOD,
            method="stomach-fullness",
        ),
        _fish("histology", "gonad__histology"),
        replace(
            _fish("selection"),
            path="",
            value=Case(When(selection="", then=F("cruise__survey__selection")), default=F("selection")),
        ),
        *map(_fish, ("preservation", "capture", "girth_mm", "jaw_length_mm", "thickness_mm", "notes")),
        *_place(Specimen, "haul", "cruise"),
        _valid("haul", unless=Q(haul=None)),
    ),
    shown=("cruise", "haul", "specimen", "species", "sex", "length_mm", "weight_g", "age", "maturity_stage", "gsi_pct"),
    offered=("species", "sex", "length_mm.over", "year"),
    usual={"valid": Usual(("yes",), _("Fish of invalid hauls are left out: %s."))},
    permissions=(*_SEE_HAULS, *(f"lab.view_{name}" for name in ("specimen", "otolith", "gonad", "stomach", "prey"))),
    sample=_("These figures describe the sample, not the stock. Each fish counts once, however it was taken."),
    method="length-frequency",
    above=("haul", HAULS),
)

SUBJECTS = {subject.name: subject for subject in (HAULS, CATCHES, LENGTHS, FISH)}
