"""The errors of proportions and numbers at age, allowing for hauls."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lims.sdk.intervals import interval_columns
from lims.sdk.resampling import Floats
from lims.sdk.statistics import Z_95, divide, exact_interval
from lims.sdk.stratified import log_interval
from lims.sdk.weighting import Weights
from lims.sdk.weighting.jackknife import add_by


@dataclass(frozen=True, eq=False)
class AgeReplicates:
    """How the jackknife moves the total and each age's proportion, with the key made anew each time."""

    total: Floats
    proportions: Floats
    """Ages, then the unaged, × replicates."""
    df: Floats

    @classmethod
    def of(cls, weights: Weights, ages: Floats, unmix: np.ndarray | None) -> "AgeReplicates":
        numbers = add_by(np.searchsorted(ages, weights.fish["age"]), weights.replicated, len(ages))
        totals = numbers.sum(axis=0)
        shares = np.pad(numbers / totals if unmix is None else unmix @ numbers / totals, ((0, 1), (0, 0)))
        return cls(totals[1:] / totals[0] - 1, shares[:, 1:] - shares[:, :1], weights.error(shares)[1])

    @property
    def proportion_se(self) -> Floats:
        return np.asarray(np.linalg.norm(self.proportions, axis=1))

    def number_se(self, proportion: Floats, total: float, total_se: float) -> Floats:
        """With the total's own part at the standard error that the stratified estimator gives it."""
        of_total = self.total * divide(total_se, np.linalg.norm(self.total), 0.0)
        return np.asarray(np.linalg.norm(np.outer(proportion, of_total) + total * self.proportions, axis=1))


def proportion_limits(proportion: Floats, se: Floats, df: Floats, aged: float) -> tuple[Floats, Floats]:
    """The Clopper–Pearson interval, for as many independent fish as would give this error (Korn and Graubard 1998)."""
    share = np.clip(proportion, 0, 1)
    reach = np.where(se > 1e-12, se * special.stdtrit(df, 0.975) / Z_95, 0.0)
    return exact_interval(share, np.maximum(divide(share * (1 - share), reach**2, aged), 1.0))


def number_columns(number: Floats, se: Floats, df: Floats, area_km2: float) -> dict[str, Floats]:
    limits = interval_columns("number", log_interval(number, se, df))
    return {"number_se": se, **limits, "number_km2": number / area_km2, "number_se_km2": se / area_km2}
