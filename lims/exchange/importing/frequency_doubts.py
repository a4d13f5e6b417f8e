"""Signs that a wide sheet's numbers are not the counts of fish that they would be stored as.

`fish` has a row for each cell with fish: `line`, `number`, `length_mm`, `class_width_mm`, and the texts of `CATCH`
and `sex`.
"""

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.doors import option
from lims.sdk import Refusal

CATCH = ["cruise", "haul", "species", "compartment"]
_ROUNDED_SHARE = 0.006
_TELLING_CLASSES = 6
"""So many fall on every second label by chance once in 32 times."""
_TELLING_SUMS = 3


def refuse_shares(fish: pd.DataFrame) -> None:
    """100 whole fish are a usual sample, but raised numbers never add up to 100 in every haul."""
    if (fish["number"] % 1 == 0).all():
        return
    for keys in (CATCH, [*CATCH, "sex"]):
        sums = fish.groupby(keys)["number"].sum()
        for whole in (1, 100):
            if np.allclose(sums, whole, rtol=_ROUNDED_SHARE):
                wording = _("Each haul's numbers add up to %s, so they are shares. Give the numbers of fish measured.")
                raise Refusal(wording % whole)


def may_be_percentages(fish: pd.DataFrame) -> bool:
    """Whole numbers that add up to 100 in each of several hauls, give or take their rounding."""
    for keys in (CATCH, [*CATCH, "sex"]):
        numbers = fish.groupby(keys)["number"]
        if numbers.ngroups > 1 and ((numbers.sum() - 100).abs() <= np.sqrt(numbers.size())).all():
            return True
    return False


def refuse_wider_classes(fish: pd.DataFrame) -> None:
    """On a form with a column for each half centimetre, a species may be measured to the whole one."""
    for (_cruise, species), own in fish.groupby(["cruise", "species"]):
        lows, width = np.unique(own["length_mm"]), own["class_width_mm"].min()
        if len(lows) >= _TELLING_CLASSES and (apart := np.gcd.reduce(np.round(np.diff(lows) / width).astype(int))) > 1:
            wording = _(
                "The classes are %(width)g mm apart, but %(species)s has fish only every %(step)g mm. "
                "Say how wide its classes are: add a column class_width_mm, or use %(option)s."
            )
            named = {"width": width, "species": species, "step": apart * width, "option": option("class_width_mm")}
            raise Refusal(wording % named)


def refuse_sum_of_sexes(fish: pd.DataFrame) -> None:
    """A row for both sexes together would count each fish twice."""
    unsexed = fish["sex"] == ""
    if unsexed.all() or not unsexed.any():
        return
    rest = fish["number"].mask(unsexed, -fish["number"]).groupby([fish[key] for key in (*CATCH, "length_mm")]).sum()
    by_catch = (rest.abs() < 1e-6).groupby(CATCH)
    if len(summed := (told := by_catch.all() & (by_catch.size() >= _TELLING_SUMS)).index[told]):
        line = fish[unsexed].groupby(CATCH)["line"].min()[summed[0]]
        wording = _(
            "Line %s has no sex, and equals the sum of the sexes. If it is their total, write Total as its sex. "
            "If these are other fish, write U."
        )
        raise Refusal(wording % line)
