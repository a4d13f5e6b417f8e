"""A fish's maturity stage, gonad and stomach."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from django.utils.translation import gettext_lazy as _

from lims.lab.models import Specimen
from lims.quality.base import Check, Flagged, Limit, Limits
from lims.quality.checks.comparisons import factor_between, typical, without_slip
from lims.quality.checks.fits import FEWEST_FISH
from lims.quality.data import CruiseData

_STAGE = ("maturity_scale", "maturity_stage")
_FEWEST_OF_EACH = 5


def _is(flags: pd.Series, value: bool) -> pd.Series:
    return (flags == value).fillna(False).astype(bool)


def _gonads(data: CruiseData) -> pd.DataFrame:
    """With `gsi_pct`, its median and SD among fish of the same sex and stage, and the gonad weight without a slip."""
    fish = data.specimens
    gsi_pct = 100 * fish["gonad_weight_g"] / fish["weight_g"]
    groups = [fish[name] for name in ("species", "sex", *_STAGE)]
    usual_pct, sd = typical(gsi_pct.where(fish["maturity_stage"] != ""), groups, FEWEST_FISH)
    moved = without_slip(fish["gonad_weight_g"], usual_pct * fish["weight_g"] / 100, 2)
    return fish.assign(gsi_pct=gsi_pct, usual_pct=usual_pct, sd=sd, suggested=moved)


class StageAgainstSex(Check):
    name = "stage-sex"
    title = _("Stage against sex")
    about = _("A mature fish is of undetermined sex, or a male has oocyte counts.")
    needs = Specimen

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        fish = data.specimens
        male = fish[(fish["sex"] == "M") & (fish["oocyte_counts"] > 0)]
        yield Flagged(Specimen, male, _("It is a male, but has oocyte counts."), ("sex", "oocyte_counts"), error=True)
        message = _("Its sex is undetermined, but at the mature stage {maturity_stage} the sex can be seen.")
        yield Flagged(Specimen, fish[(fish["sex"] == "U") & _is(fish["mature"], True)], message, ("sex", *_STAGE))


class StageAgainstSize(Check):
    name = "stage-size"
    title = _("Stage against size")
    about = _(
        "A fish is mature far below the length at which its species matures on the cruise, or immature far above it."
    )
    needs = Specimen
    limits = (
        Limit("smallest_mature_pct", 70, _("The shortest mature fish, as a share of the length at maturity")),
        Limit("largest_immature_pct", 140, _("The longest immature fish, as a share of that length")),
    )
    gives_way_to = ("unit-slip", "length-range")

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        staged = data.specimens.dropna(subset=["mature", "length_mm"])
        for _kind, fish in staged.groupby(["species", "length_type"]):
            at_maturity = pd.Series(_length_at_maturity(fish), index=fish.index)
            for _sex, part in fish[fish["sex"].isin(["F", "M"])].groupby("sex"):
                if _FEWEST_OF_EACH <= part["mature"].sum() <= len(part) - _FEWEST_OF_EACH:
                    at_maturity[part.index] = _length_at_maturity(part)
            share, mature = 100 * fish["length_mm"] / at_maturity, _is(fish["mature"], True)
            small = mature & (share < limit("smallest_mature_pct", fish))
            large = ~mature & (share > limit("largest_immature_pct", fish))
            rows = fish.assign(at_maturity=at_maturity.round())
            message = _(
                "It is mature (stage {maturity_stage}) at {length_mm} mm; others mature at about {at_maturity} mm."
            )
            yield Flagged(Specimen, rows[small], message, ("length_mm", *_STAGE))
            message = _(
                "It is immature (stage {maturity_stage}) at {length_mm} mm; others mature at about {at_maturity} mm."
            )
            yield Flagged(Specimen, rows[large], message, ("length_mm", *_STAGE))


def _length_at_maturity(fish: pd.DataFrame) -> float:
    """The length with as many mature fish below it as immature ones above. No single wrong fish can move it far.

    Where nearly all are of one kind it is only a bound, and is kept off the extreme lengths that are to be judged.
    """
    if len(fish) < FEWEST_FISH:
        return np.nan
    edge = max(0.02, 2 / len(fish))
    return float(fish["length_mm"].quantile(np.clip(1 - fish["mature"].mean(), edge, 1 - edge)))


class StageAgainstGonadWeight(Check):
    name = "stage-gonad-weight"
    title = _("Stage against gonad weight")
    about = _(
        "The gonad's share of the body weight does not fit the stage, or is far from that of similar fish "
        "on the cruise."
    )
    needs = Specimen
    limits = (
        Limit("max_immature_pct", 5, _("The largest share in an immature fish")),
        Limit("min_spawning_pct", 0.5, _("The smallest share in a spawning female")),
        Limit(
            "max_sd",
            4,
            _("How many robust standard deviations it may lie from the median of its species, sex and stage"),
        ),
        Limit("max_factor", 3, _("A difference from that median is always allowed up to this factor")),
    )
    gives_way_to = ("unit-slip", "gonad-weight")

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        fish, rests_on = data.shared(_gonads), ("gonad_weight_g", "weight_g", "sex", *_STAGE)
        gsi_pct = fish["gsi_pct"]
        fish = fish.round({"gsi_pct": 2, "usual_pct": 2})
        # No value is suggested here: the stage is as likely to be wrong as the weight.
        factor = factor_between(gsi_pct.where(gsi_pct > 0), fish["usual_pct"])
        wrong = (factor > limit("max_factor", fish)) & (np.log(factor) > limit("max_sd", fish) * fish["sd"])
        message = _(
            # xgettext:no-python-format
            "Its gonad of {gonad_weight_g} g is {gsi_pct}% of its weight, "
            "and {usual_pct}% is usual at stage {maturity_stage}."
        )
        yield Flagged(Specimen, fish[wrong], message, rests_on)
        heavy = _is(fish["mature"], False) & (gsi_pct > limit("max_immature_pct", fish))
        message = _(
            # xgettext:no-python-format
            "Its gonad of {gonad_weight_g} g is {gsi_pct}% of its weight, "
            "too much for the immature stage {maturity_stage}."
        )
        yield Flagged(Specimen, fish[heavy], message, rests_on)
        light = _is(fish["spawning"], True) & (fish["sex"] == "F") & (gsi_pct < limit("min_spawning_pct", fish))
        message = _(
            # xgettext:no-python-format
            "Its gonad of {gonad_weight_g} g is {gsi_pct}% of its weight, "
            "too little for the spawning stage {maturity_stage}."
        )
        yield Flagged(Specimen, fish[light], message, rests_on)


class GonadWeight(Check):
    name = "gonad-weight"
    title = _("Gonad heavier than its fish")
    about = _("A gonad is as heavy as its fish, which is an error, or an implausible share of it.")
    needs = Specimen
    limits = (Limit("max_pct", 50, _("The largest share of the body weight")),)
    gives_way_to = ("unit-slip",)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        fish = data.shared(_gonads)
        impossible = fish["gsi_pct"] >= 100
        rows = fish[impossible | (fish["gsi_pct"] > limit("max_pct", fish))]
        message = _("Its gonad weighs {gonad_weight_g} g, and the whole fish {weight_g} g.")
        yield Flagged(Specimen, rows, message, ("gonad_weight_g", "weight_g"), impossible, "gonad_weight_g")


class StomachWeight(Check):
    name = "stomach-weight"
    title = _("Stomach weights")
    about = _("A stomach is heavier empty than full, or as heavy as its fish.")
    needs = Specimen
    limits = (Limit("margin_g", 0, _("By how much the empty stomach may be heavier, for the balance's error")),)
    gives_way_to = ("unit-slip",)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        fish = data.specimens
        wrong = fish["empty_weight_g"] - fish["full_weight_g"] > limit("margin_g", fish) + 1e-9
        message = _("Its stomach weighs {empty_weight_g} g empty, but {full_weight_g} g full.")
        yield Flagged(Specimen, fish[wrong], message, ("empty_weight_g", "full_weight_g"), error=True)
        message = _("Its full stomach weighs {full_weight_g} g, and the whole fish {weight_g} g.")
        heavy = fish[fish["full_weight_g"] >= fish["weight_g"]]
        yield Flagged(Specimen, heavy, message, ("full_weight_g", "weight_g"), error=True)
