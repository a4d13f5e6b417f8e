"""A catch against its lengths, its specimens and the other catches of its species."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from django.utils.translation import gettext_lazy as _

from lims.lab.models import Specimen
from lims.quality.base import Check, Flagged, Limit, Limits
from lims.quality.checks.comparisons import GROSS_FACTOR, factor_between, typical, without_slip
from lims.quality.checks.fits import FEWEST_CATCHES, weighed_catches
from lims.quality.data import CruiseData
from lims.sdk.catch_weights import RELATION_FACTOR
from lims.surveys.models import Catch, Haul, Length

_AGREEING = 1.25
_NO_YOUNG_FISH = 500
_STOUTEST_G_PER_MM3 = 5e-5
"""Fulton's K of 5, several times that of a round fish."""


def _suggesting(catches: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """Where amounts are derived, a slip may lie in any of the weights behind them, so nothing is suggested."""
    return catches.assign(suggested=values.mask(catches["derived"]))


class RaisingFactor(Check):
    name = "raising-factor"
    title = _("Raising factor below 1")
    about = _("Lengths have a raising factor below 1, as if more fish were measured than caught.")
    needs = Length
    limits = (Limit("min_factor", 1, _("The smallest raising factor")),)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        catches = data.catches.assign(least=limit("min_factor", data.catches))
        rows = catches[catches["min_raising_factor"] < catches["least"] - 1e-9]
        message = _("Its lengths have a raising factor of {min_raising_factor}, which is below {least}.")
        yield Flagged(Catch, rows, message, ("min_raising_factor",), error=True)


class RaisedNumber(Check):
    name = "raised-number"
    title = _("Raised lengths against number")
    about = _("The number of fish measured, multiplied by the raising factors, differs from the number caught.")
    needs = Length
    limits = (
        Limit("tolerance_pct", 10, _("By how much the two may differ")),
        Limit("margin_fish", 1, _("A difference up to this is always allowed")),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        catches = data.shared(weighed_catches)
        number, raised = catches["number"], catches["raised_number"]
        factor = factor_between(number, raised)
        wrong = factor > 1 + limit("tolerance_pct", catches) / 100
        wrong &= (number - raised).abs() > limit("margin_fish", catches)
        weight_agrees = factor_between(catches["weight_kg"], catches["lengths_kg"]) < 1.5
        rows = _suggesting(catches, without_slip(number, raised, 1.1).where(weight_agrees))[wrong]
        message = _(
            "Its number is {number}, but its {measured} measured fish give {raised_number} when they are raised."
        )
        yield Flagged(Catch, rows, message, ("number", "raised_number"), factor > GROSS_FACTOR, "number")


class WeightFromLengths(Check):
    name = "weight-from-lengths"
    title = _("Weight from lengths")
    about = _("The weight calculated from the raised length frequency differs from the recorded weight of the catch.")
    needs = Length
    limits = (
        Limit("tolerance_pct", 40, _("By how much the two may differ")),
        Limit("margin_kg", 0.05, _("A difference up to this is always allowed")),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        catches = data.shared(weighed_catches)
        weight, expected = catches["weight_kg"], catches["lengths_kg"]
        wrong = factor_between(weight, expected) > 1 + limit("tolerance_pct", catches) / 100
        wrong &= (weight - expected).abs() > limit("margin_kg", catches)
        # The raising factor may be what is wrong, unless the number bears it out or the weight looks like grams.
        moved = without_slip(weight, expected, 1.5)
        number_agrees = factor_between(catches["number"], catches["raised_number"]) < _AGREEING
        suggested = moved.where(number_agrees | (catches["number"].isna() & (weight > 500 * moved)))
        rests_on = ("weight_kg", "raised_number", "mean_length_mm")
        rows = _suggesting(catches, suggested)[wrong]
        message = _(
            "It weighs {weight_kg} kg, but its raised lengths weigh {lengths_kg} kg, calculated from the fish "
            "weighed on this cruise."
        )
        yield Flagged(Catch, rows[rows["by_weighed_fish"]], message, rests_on, suggested.notna(), "weight_kg")
        message = _(
            "It weighs {weight_kg} kg, but its raised lengths weigh {lengths_kg} kg, calculated from the "
            "cruise's other catches."
        )
        yield Flagged(Catch, rows[~rows["by_weighed_fish"]], message, rests_on, suggested.notna(), "weight_kg")
        yield from _on_an_absolute_scale(catches, number_agrees, limit, rests_on)


def _on_an_absolute_scale(
    catches: pd.DataFrame, number_agrees: pd.Series, limit: Limits, rests_on: tuple[str, ...]
) -> Iterator[Flagged]:
    """What a whole cruise has wrong moves its own fits along, and shows only here."""
    weight, limit_kg, scale = catches["weight_kg"], catches["lengths_limit_kg"], catches["lengths_judged_by"]
    wrong = factor_between(weight, limit_kg) * RELATION_FACTOR > 1 + limit("tolerance_pct", catches) / 100
    wrong &= (weight - limit_kg).abs() > limit("margin_kg", catches)
    usual_kg = catches["raised_number"] * catches["usual_a"] * (catches["mean_length_mm"] / 10) ** catches["usual_b"]
    moved = without_slip(weight, usual_kg / 1000, RELATION_FACTOR).where(scale == "relation")
    # A weight that is too high may be right, and its lengths not raised, unless it looks like grams.
    rows = _suggesting(catches, moved.where((number_agrees & (weight < moved)) | (weight > 500 * moved)))[wrong]
    rows = rows.assign(bound=np.where(rows["weight_kg"] < rows["lengths_limit_kg"], "≥", "≤"))
    messages = {
        "relation": _(
            "It weighs {weight_kg} kg, but its raised lengths weigh {bound} {lengths_limit_kg} kg, calculated "
            "from the species' usual length–weight relation."
        ),
        "fish": _(
            "It weighs {weight_kg} kg, but fish of its raised lengths weigh {bound} {lengths_limit_kg} kg. The "
            "species has no length–weight relation for these lengths, so a wide range of Fulton's condition "
            "factor K was used."
        ),
        "shellfish": _(
            "It weighs {weight_kg} kg, but shellfish of its raised lengths weigh {bound} {lengths_limit_kg} kg. "
            "The species has no length–weight relation for these lengths, so a wide range of Fulton's "
            "condition factor K was used."
        ),
    }
    gross = (scale == "relation") & (factor_between(weight, limit_kg) > GROSS_FACTOR)
    for name, message in messages.items():
        yield Flagged(Catch, rows[rows["lengths_judged_by"] == name], message, rests_on, gross, "weight_kg")


class MeanWeight(Check):
    name = "mean-weight"
    title = _("Mean weight")
    about = _(
        "The mean weight (catch weight ÷ number) does not fit the measured lengths. If there are no "
        "lengths, it is compared with the species' size and its other catches."
    )
    needs = Catch
    limits = (
        Limit("lengths_factor", 2, _("By what factor it may differ from the mean weight of its measured fish")),
        Limit(
            "max_factor",
            5,
            _(
                "If there are no lengths: a difference from the species' median on the cruise is always allowed up "
                "to this factor"
            ),
        ),
        Limit(
            "max_sd", 4, _("If there are no lengths: how many robust standard deviations it may lie from that median")
        ),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        catches = data.shared(weighed_catches)
        weight, number, rests_on = catches["weight_kg"], catches["number"], ("weight_kg", "number")
        mean_g = (1000 * weight / number).where((weight > 0) & (number > 0))
        measured_g = 1000 * catches["lengths_kg"] / catches["raised_number"]
        usual_g, sd = typical(mean_g.where(catches["valid"]), [catches["species"]], FEWEST_CATCHES)
        # Only a weight in grams can be told from a slip in the number.
        in_grams = factor_between(mean_g / 1000, measured_g.fillna(usual_g)) < 2
        rows = catches.assign(mean_g=mean_g, measured_g=measured_g, usual_g=usual_g)
        rows = _suggesting(rows, (weight / 1000).where(in_grams & ~(number < catches["raised_number"] / 2)))

        impossible = mean_g > _STOUTEST_G_PER_MM3 * catches["length_max_mm"] ** 3
        message = _(
            "{weight_kg} kg for {number} fish is {mean_g} g each, too much for a species of at most {length_max_mm} mm."
        )
        yield Flagged(Catch, rows[impossible], message, rests_on, True, "weight_kg")
        wrong = factor_between(mean_g, measured_g) > limit("lengths_factor", catches)
        message = _(
            "{weight_kg} kg for {number} fish is {mean_g} g each, but fish of its lengths weigh {measured_g} g."
        )
        yield Flagged(Catch, rows[wrong], message, (*rests_on, "mean_length_mm"), in_grams, "weight_kg")
        factor = factor_between(mean_g, usual_g)
        wrong = (factor > limit("max_factor", catches)) & (np.log(factor) > limit("max_sd", catches) * sd)
        # Nursery grounds give real catches of very light fish, but seldom just one, and never a thousandth.
        alone = _factor_to_nearest(measured_g.fillna(mean_g), catches["species"]) > 2
        wrong &= (mean_g > usual_g) | alone | (factor > _NO_YOUNG_FISH)
        message = _(
            "{weight_kg} kg for {number} fish is {mean_g} g each, "
            "and the median of the species' catches on this cruise is {usual_g} g."
        )
        yield Flagged(Catch, rows[wrong & measured_g.isna()], message, rests_on, False, "weight_kg")
        lone_zero = ((weight == 0) & (number > 0)) | ((number == 0) & (weight > 0))
        message = _("It has {weight_kg} kg and {number} fish. If the zero means unknown, leave it empty.")
        yield Flagged(Catch, rows[lone_zero], message, rests_on)


def _factor_to_nearest(values: pd.Series, groups: pd.Series) -> pd.Series:
    logs = np.log(values.dropna().sort_values()).groupby(groups)
    return np.exp(np.fmin(logs.diff(), -logs.diff(-1))).reindex(values.index)


class TargetWithoutLengths(Check):
    name = "target-without-lengths"
    title = _("Target species without lengths")
    about = _("The survey's target species was caught, and not measured.")
    needs = Catch
    limits = (Limit("min_weight_kg", 0, _("A catch lighter than this needs no lengths")),)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        catches = data.catches[data.catches["species_id"] == (data.survey.target_species_id or 0)]
        amounts = catches[["weight_kg", "number"]]
        caught = (amounts > 0).any(axis=1) | amounts.isna().all(axis=1)
        wanting = caught & catches["measured"].isna() & ~(catches["weight_kg"] < limit("min_weight_kg", catches))
        rows, rests_on = catches[wanting], ("weight_kg", "number")
        message = _("{weight_kg} kg of the target species have no lengths.")
        yield Flagged(Catch, rows.dropna(subset="weight_kg"), message, rests_on)
        yield Flagged(Catch, rows, _("This catch of the target species has no lengths."), rests_on)


class SpecimensOverCatch(Check):
    name = "specimens-over-catch"
    title = _("More specimens than fish caught")
    about = _("A haul has more specimens of a species than it caught.")
    needs = Specimen

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        catches, key = data.catches, ["haul_id", "species"]
        known = catches["number"].fillna(catches["raised_number"])
        # A specimen names no compartment, so they are added up, and the first of them gets the finding.
        catches = catches.assign(caught=known.fillna(np.inf).groupby([catches[k] for k in key]).transform("sum"))
        rows = catches[catches["specimens"] > np.ceil(catches["caught"] - 1e-6)]
        rows = rows.sort_values("compartment").drop_duplicates(key)
        message = _("The haul has {specimens} specimens of this species, but caught {caught}.")
        yield Flagged(Catch, rows, message, ("specimens", "number", "raised_number"), rows["number"].notna())

        fish = data.specimens[data.specimens["haul_id"].isin(catches["haul_id"])]
        counted = fish.groupby(key).size().rename("fish")
        rows = counted[~counted.index.isin(catches.set_index(key).index)].reset_index("species")
        message = _(
            "The haul has specimens of {subject} ({fish}), but no catch of that species, so its catch counts as zero."
        )
        yield Flagged(Haul, rows.rename(columns={"species": "subject"}), message)
