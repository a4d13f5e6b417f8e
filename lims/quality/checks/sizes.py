"""A fish's length, weight and age against each other and against its species."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from django.utils.translation import gettext_lazy as _

from lims.lab.models import Specimen
from lims.quality.base import Check, Flagged, Limit, Limits
from lims.quality.checks.comparisons import factor_between, span_of, typical, without_slip
from lims.quality.checks.fits import FEWEST_FISH, length_at_age, weighed_fish
from lims.quality.data import CruiseData
from lims.surveys.models import Length


def _outside_range(lengths: pd.Series, rows: pd.DataFrame) -> pd.Series:
    return (lengths < rows["length_min_mm"]) | (lengths > rows["length_max_mm"])


def _length_without_slip(rows: pd.DataFrame, within: float) -> pd.Series:
    """Moved to among the species' other lengths. If no length is plausible, all are taken to be in centimetres."""
    length = rows["length_mm"]
    plausible, species = length.mask(_outside_range(length, rows)), [rows["species"]]
    usual, _sd = typical(plausible, species, 1)
    moved = without_slip(length, usual, within, bounds=span_of(plausible, species)).where(usual.notna(), 10 * length)
    if "class_width_mm" in rows:  # A class whose width has the slip too is not mended by its length alone.
        width = rows["class_width_mm"]
        moved = moved.where(
            width == width.mask(_outside_range(length, rows)).groupby(rows["species"]).transform("median")
        )
    return moved.mask(_outside_range(moved, rows))


def fish_slips(data: CruiseData) -> pd.DataFrame:
    """The weighed fish, with `right_mm` or `right_g` where moving that decimal point puts them on the curve."""
    fish = data.shared(weighed_fish)
    length, weight = fish["length_mm"], fish["weight_g"]
    within, far = np.exp(4 * fish["sd"]).clip(1.5, 2), fish["excess"] > np.log(4)
    right_g = without_slip(weight, fish["expected_g"], within).where(far & ~_outside_range(length, fish))
    right_mm = without_slip(length, (weight / fish["a"]) ** (1 / fish["b"]), within ** (1 / fish["b"]))
    right_mm = right_mm.where(far & ~_outside_range(right_mm, fish))
    # A tenth of the length looks just like a thousand times the weight. The likelier length decides.
    usual, _sd = typical(length, [fish["species"], fish["length_type"]], 1)
    right_mm = right_mm.where(right_g.isna() | (factor_between(right_mm, usual) < factor_between(length, usual)))
    return fish.assign(right_mm=right_mm, right_g=right_g.where(right_mm.isna()))


class LengthRange(Check):
    name = "length-range"
    title = _("Length outside the species' range")
    about = _("A specimen or a length class is outside its species' plausible lengths.")

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        fish, classes = data.shared(fish_slips), data.lengths[data.lengths["number"] > 0]
        unweighed = _length_without_slip(fish, 2).where(fish["excess"].isna())
        fish = fish.assign(suggested=fish["right_mm"].fillna(unweighed))
        classes = classes.assign(suggested=_length_without_slip(classes, 2))
        for model, rows, short in (
            (Specimen, fish, fish["length_mm"] < fish["length_min_mm"]),
            (Length, classes, classes["length_mm"] + classes["class_width_mm"] <= classes["length_min_mm"]),
        ):
            message = _("Its length is {length_mm} mm, and {species} is at least {length_min_mm} mm.")
            yield Flagged(model, rows[short], message, ("length_mm",), True, "length_mm")
            long = rows["length_mm"] > rows["length_max_mm"]
            message = _("Its length is {length_mm} mm, and {species} is at most {length_max_mm} mm.")
            yield Flagged(model, rows[long], message, ("length_mm",), True, "length_mm")


class UnitSlip(Check):
    name = "unit-slip"
    title = _("Wrong unit or decimal point")
    about = _(
        "A length or weight is implausible, but would fit with the decimal point moved. For example, cm was "
        "typed instead of mm."
    )
    limits = (
        Limit(
            "max_factor",
            4,
            _("If the fish has no weight: by what factor its length may lie outside the middle 80% of the lengths"),
        ),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        fish, rests_on = data.shared(fish_slips), ("length_mm", "weight_g")
        rows = fish.assign(suggested=fish["right_mm"]).dropna(subset="suggested")
        message = _("It is {length_mm} mm and {weight_g} g, where {expected_g} g is usual. {suggested} mm would fit.")
        yield Flagged(Specimen, rows, message, rests_on, True, "length_mm")
        rows = fish.assign(suggested=fish["right_g"]).dropna(subset="suggested")
        message = _("It is {length_mm} mm and {weight_g} g, where {expected_g} g is usual. {suggested} g would fit.")
        yield Flagged(Specimen, rows, message, rests_on, True, "weight_g")

        message = _("Its length is {length_mm} mm, and most are {low} to {high} mm. {suggested} mm would fit.")
        rows = _far_lengths(fish, limit("max_factor", fish))
        yield Flagged(Specimen, rows[rows["excess"].isna()], message, ("length_mm",), suggests="length_mm")
        classes = data.lengths[data.lengths["number"] > 0]
        rows = _far_lengths(classes, limit("max_factor", classes))
        yield Flagged(Length, rows, message, ("length_mm",), suggests="length_mm")


def _far_lengths(rows: pd.DataFrame, factor: pd.Series) -> pd.DataFrame:
    """Those far beyond their species' middle 80%, `low` to `high`, that a `suggested` length would bring back."""
    length = rows["length_mm"]
    by_species = length.groupby(rows["species"])
    low, high = (rows["species"].map(by_species.quantile(share)).astype(float) for share in (0.1, 0.9))
    apart = ((length < low / factor) | (length > high * factor)) & (by_species.transform("count") >= FEWEST_FISH)
    rows = rows.assign(low=low, high=high, suggested=_length_without_slip(rows, 1.5))
    return rows[apart].dropna(subset="suggested")


class WeightForLength(Check):
    name = "weight-for-length"
    title = _("Weight for length")
    about = _("A fish is far from a robust length–weight fit to its species on the cruise, even allowing for rounding.")
    needs = Specimen
    limits = (
        Limit("max_sd", 4, _("How many robust standard deviations a weight may lie from the fit")),
        Limit("tolerance_pct", 25, _("A difference up to this is always allowed")),
    )
    gives_way_to = ("unit-slip",)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        fish = data.shared(weighed_fish)
        allowed = np.maximum(limit("max_sd", fish) * fish["sd"], np.log1p(limit("tolerance_pct", fish) / 100))
        rows = fish.assign(z=(np.log(fish["weight_g"] / fish["expected_g"]).abs() / fish["sd"]).round(1))
        message = _("It weighs {weight_g} g at {length_mm} mm, {z} SDs from the {expected_g} g fitted to {fish} fish.")
        yield Flagged(Specimen, rows[fish["excess"] > allowed], message, ("length_mm", "weight_g"))


class LengthForAge(Check):
    name = "length-for-age"
    title = _("Length for age")
    about = _(
        "A fish is far from its species' median length at its age on the cruise, or far older than all the others."
    )
    needs = Specimen
    limits = (
        Limit("max_sd", 4, _("How many robust standard deviations a length may lie from the median at its age")),
        Limit("tolerance_pct", 20, _("A difference up to this is always allowed")),
        Limit(
            "max_age_factor",
            2,
            _("The highest age allowed is this number × (the 98th percentile of the ages + 1 year)"),
        ),
    )
    gives_way_to = ("unit-slip", "length-range")

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        for _kind, fish in data.specimens.dropna(subset=["age", "length_mm"]).groupby(["species", "length_type"]):
            fish = fish.join(length_at_age(fish))
            factor = factor_between(fish["length_mm"], fish["expected_mm"])
            wrong = (fish["z"].abs() > limit("max_sd", fish)) & (factor > 1 + limit("tolerance_pct", fish) / 100)
            message = _("It is {length_mm} mm at age {age}, {z} SDs from the usual {expected_mm} mm.")
            rows = fish.assign(z=fish["z"].abs().round(1)).round({"expected_mm": 0})
            yield Flagged(Specimen, rows[wrong], message, ("length_mm", "age"))
            most = fish["age"].quantile(0.98, interpolation="lower")
            old = (fish["age"] > limit("max_age_factor", fish) * (most + 1)) & fish["z"].notna()
            # xgettext:no-python-format
            message = _("Its age is {age}, and 98% of its species are at most {most}.")
            yield Flagged(Specimen, fish.assign(most=most)[old], message, ("age",))
