"""A logistic maturity ogive on length or on age."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lims.sdk import Refusal
from lims.sdk.logistic import Logistic, fit_logistic, fit_logistic_many
from lims.sdk.resampling import FEWEST_REPLICATES, Floats, bootstrap_weights, percentile_interval
from lims.sdk.statistics import Z_95
from lims.sdk.weighting import Weights
from lims.sdk.weighting.jackknife import add_by

_MOST_BOOTSTRAP_POINTS = 400
# With more failures than this, the replicates that are left are not a fair sample.
_LEAST_SHARE_FITTED = 0.8


@dataclass(frozen=True)
class Ogive:
    curve: Logistic
    n: int
    observed: tuple[float, float]
    """The least and the greatest length or age."""
    intercepts: Floats
    slopes: Floats
    """Of the bootstrap replicates that gave a rising curve."""
    failed: int

    @property
    def bootstrapped(self) -> bool:
        return len(self.slopes) >= max(FEWEST_REPLICATES, _LEAST_SHARE_FITTED * (len(self.slopes) + self.failed))

    @property
    def replicates(self) -> Floats:
        """Of the 50% point; none where the bootstrap does not hold."""
        return -self.intercepts / self.slopes if self.bootstrapped else np.empty(0)

    @property
    def interval(self) -> tuple[float, float]:
        """Of the 50% point: from the bootstrap where it holds, else from the standard error."""
        if self.bootstrapped:
            return percentile_interval(self.replicates)
        return self.curve.x50 - Z_95 * self.curve.x50_se, self.curve.x50 + Z_95 * self.curve.x50_se

    @property
    def rises_clearly(self) -> bool:
        return self.curve.slope > Z_95 * self.curve.slope_se

    def band(self, x: Floats) -> Floats:
        """The lower and upper 95% limits of the curve at each x."""
        if self.bootstrapped:
            logits = np.quantile(self.intercepts[:, None] + np.outer(self.slopes, x), [0.025, 0.975], axis=0)
        else:
            design = np.stack([np.ones_like(x), x])
            se = np.sqrt(np.sum(design * (self.curve.covariance @ design), axis=0))
            logits = self.curve.intercept + self.curve.slope * x + np.outer([-Z_95, Z_95], se)
        return special.expit(logits)


def fit_ogive(
    x: ArrayLike,
    mature: ArrayLike,
    hauls: ArrayLike,
    rng: np.random.Generator,
    replicates: int = 0,
    *,
    weights: ArrayLike = 1.0,
    what: str = "length",
) -> Ogive:
    """The ogive of single fish. Unequal weights are scaled to their effective number of fish, (Σw)²/Σw²."""
    xs, yes = np.asarray(x, dtype=float), np.asarray(mature, dtype=bool)
    if not len(xs):
        raise Refusal(f"No staged fish has a known {what}.")
    w = np.broadcast_to(np.asarray(weights, dtype=float), xs.shape)
    w = w * (w.sum() / (w @ w))
    curve = fit_logistic(xs, w * yes, w, what=f"{what}s", outcomes=("mature fish", "immature fish"))
    if curve.slope <= 0:
        raise Refusal(
            f"The share mature does not rise with {what}. Check the stages, and which of them the maturity scale "
            "counts as mature."
        )
    if what == "length" and curve.x50 <= 0:
        raise Refusal("The share mature hardly changes with length, and the curve is above 50% at every length.")
    intercepts, slopes = _bootstrap(xs, yes, w, hauls, rng, replicates)
    rising = slopes > 0
    observed = (float(xs.min()), float(xs.max()))
    return Ogive(curve, len(xs), observed, intercepts[rising], slopes[rising], int((~rising).sum()))


def fit_weighted_ogive(x: ArrayLike, weights: Weights, rng: np.random.Generator, replicates: int, what: str) -> Ogive:
    """The ogive of `weights.fish`. Its errors are the jackknife's, and never less than those over fish."""
    xs, yes = np.asarray(x, dtype=float), weights.fish["mature"].to_numpy(dtype=bool)
    if weights.jackknife is None:
        return fit_ogive(xs, yes, weights.hauls, rng, replicates, weights=weights.stands_for, what=what)
    ogive = fit_ogive(xs, yes, weights.hauls, rng, weights=weights.stands_for, what=what)
    points, cell = _cells(xs, yes)
    fits = _fit_counts(points, add_by(cell, weights.replicated, 2 * len(points)).T)
    # The 50% point and the logarithm of the slope are nearly normal, and the intercept is not.
    with np.errstate(all="ignore"):
        shape = np.array([-fits[0] / fits[1], np.log(fits[1])])
    deviations, curve = np.nan_to_num(shape - shape[:, :1]), ogive.curve
    se, df = map(float, weights.error(deviations[0]))
    if se < 1e-9:
        return ogive
    if se < curve.x50_se:
        deviations[0], df = deviations[0] * curve.x50_se / se, weights.jackknife.df
    own = np.array([[curve.x50], [np.log(curve.slope)]])
    x50, log_slopes = weights.jackknife.draws(own + deviations, rng, replicates, df).T
    slopes = np.exp(np.clip(log_slopes, -20, 20))
    linear = -curve.slope * np.array([[1, curve.x50], [0, -1]]) @ deviations
    return Ogive(replace(curve, covariance=linear @ linear.T), ogive.n, ogive.observed, -x50 * slopes, slopes, 0)


def _cells(xs: Floats, yes: ArrayLike) -> tuple[Floats, np.ndarray]:
    """Fish are added up by value, or in narrow bins where nearly every value differs: the immature, then the mature."""
    points, point = np.unique(xs, return_inverse=True)
    if len(points) > _MOST_BOOTSTRAP_POINTS:
        point = point * _MOST_BOOTSTRAP_POINTS // len(points)
        points = np.bincount(point, xs) / np.bincount(point)
    return points, point + len(points) * np.asarray(yes)


def _fit_counts(points: Floats, counts: Floats) -> Floats:
    """Intercepts and slopes, for each row of counts in `_cells`."""
    immature, mature = np.hsplit(counts, 2)
    return np.array(fit_logistic_many(points, mature, mature + immature))


def _bootstrap(
    xs: Floats, yes: ArrayLike, w: Floats, hauls: ArrayLike, rng: np.random.Generator, replicates: int
) -> Floats:
    (points, cell), fitted = _cells(xs, yes), [np.empty((2, 0))]
    for drawn in bootstrap_weights(rng, hauls, replicates):
        fitted.append(_fit_counts(points, np.array([np.bincount(cell, row * w, 2 * len(points)) for row in drawn])))
    return np.hstack(fitted)
