"""What a fish of some length should weigh, so that a slip is queried while the fish is still on the board."""

from typing import NamedTuple

import numpy as np
from django.db.models import F
from django.db.models.functions import Coalesce
from numpy.typing import NDArray

from lims.lab.models import Specimen
from lims.lab.quota import without_chosen
from lims.reference.models import Species

_LATEST_FISH, _FISH_FOR_A_FIT, _FISH_FOR_A_CONDITION = 3000, 30, 5
_SPREADS_ALLOWED, _LEAST_FACTOR, _FACTOR_WITHOUT_A_FIT = 4, 1.3, 2.0
_SD_PER_MAD = 1.4826


class WeightGuide(NamedTuple):
    """A weight is plausible within `factor` either side of a × length_mm ^ b grams."""

    a: float
    b: float
    factor: float
    fish: int


# Fulton's K from 0.1 to 5, which spans eels to puffers.
ANY_FISH = WeightGuide(a=0.5**0.5 * 1e-5, b=3.0, factor=50**0.5, fish=0)


def weight_guide(species_id: int) -> WeightGuide:
    fish = Specimen.objects.filter(species=species_id, length_mm__isnull=False, weight_g__isnull=False)
    fish = without_chosen(fish).annotate(midpoint_mm=F("length_mm") + Coalesce("length_class_mm", 0.0) / 2)
    rows = np.array(fish.order_by("-pk").values_list("midpoint_mm", "weight_g")[:_LATEST_FISH], dtype=float)
    if len(rows) < _FISH_FOR_A_CONDITION:
        a, b = Species.objects.values_list("length_weight_a", "length_weight_b").get(pk=species_id)
        if a and b:  # The species' usual relation, which is in cm.
            return WeightGuide(a / 10**b, b, _FACTOR_WITHOUT_A_FIT, 0)
    return fit_guide(*rows.reshape(-1, 2).T)


def fit_guide(length_mm: NDArray[np.float64], weight_g: NDArray[np.float64]) -> WeightGuide:
    """Medians throughout, so that the slips already stored do not bend the line or widen the band."""
    if (n := len(length_mm)) < _FISH_FOR_A_CONDITION:
        return ANY_FISH
    order = np.argsort(length_mm, kind="stable")
    x, y = np.log(length_mm[order]), np.log(weight_g[order])
    b = _slope(x, y) if n >= _FISH_FOR_A_FIT else 3.0
    log_a = np.median(y - b * x)
    spread = _SD_PER_MAD * np.median(np.abs(y - b * x - log_a))
    least = _LEAST_FACTOR if n >= _FISH_FOR_A_FIT else _FACTOR_WITHOUT_A_FIT
    factor = np.clip(np.exp(min(_SPREADS_ALLOWED * spread, 10)), least, ANY_FISH.factor)
    return WeightGuide(float(np.exp(log_a)), b, float(factor), n)


def _slope(x: NDArray[np.float64], y: NDArray[np.float64]) -> float:
    """The median slope from each fish of the shorter half to its fellow in the longer; 3 if they are too alike."""
    half = len(x) // 2
    run, rise = x[-half:] - x[:half], y[-half:] - y[:half]
    if np.median(run) < 0.05:
        return 3.0
    return float(np.clip(np.median(rise[run > 0] / run[run > 0]), 2, 4))
