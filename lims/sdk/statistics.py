"""Regressions and means that several methods need."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from lims.sdk.errors import Refusal
from lims.sdk.resampling import Floats

Z_95 = float(special.ndtri(0.975))
_OUTLIER_SDS = 4
_FEWEST_FOR_OUTLIERS = 20


def outlying(residuals: Floats) -> NDArray[np.bool_]:
    """Which lie far from the rest. The median's scale is not inflated by the outliers, but needs a fair number."""
    deviations = np.abs(residuals - np.median(residuals))
    limit = max(_OUTLIER_SDS * 1.4826 * float(np.median(deviations)), 2 * float(residuals.std()), 1e-6)
    return (deviations > limit) & (len(residuals) >= _FEWEST_FOR_OUTLIERS)


def divide(top: ArrayLike, bottom: ArrayLike, otherwise: ArrayLike = np.nan) -> Floats:
    """The quotient where `bottom` is above zero, and elsewhere unknown, or `otherwise`."""
    below = np.asarray(bottom, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(below > 0, np.asarray(top, dtype=float) / below, otherwise)


def t_quantile(df: float, level: float = 0.95) -> float:
    """How many standard errors each side of an estimate its interval reaches."""
    return float(special.stdtrit(df, (1 + level) / 2))


@dataclass(frozen=True)
class Line:
    """y = intercept + slope·x, by ordinary least squares."""

    intercept: float
    slope: float
    covariance: Floats
    n: int
    r2: float
    residual_sd: float

    @property
    def intercept_se(self) -> float:
        return float(np.sqrt(self.covariance[0, 0]))

    @property
    def slope_se(self) -> float:
        return float(np.sqrt(self.covariance[1, 1]))

    def __call__(self, x: ArrayLike) -> Floats:
        return self.intercept + self.slope * np.asarray(x, dtype=float)


def fit_line(x: ArrayLike, y: ArrayLike, what: str = "values") -> Line:
    """`what` names the x values in a refusal, as in "lengths"."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if (n := len(xs)) < 3:
        raise Refusal(f"A regression needs at least 3 points, and has {n}.")
    if np.ptp(xs) == 0:
        raise Refusal(f"All the {what} are the same, so no slope can be fitted.")
    mean, dx, dy = xs.mean(), xs - xs.mean(), ys - ys.mean()
    sxx, syy = dx @ dx, dy @ dy
    slope = dx @ dy / sxx
    rss = float(np.sum((dy - slope * dx) ** 2))
    covariance = rss / (n - 2) / sxx * np.array([[sxx / n + mean**2, -mean], [-mean, 1.0]])
    r2 = 1 - rss / syy if syy else np.nan
    return Line(float(ys.mean() - slope * mean), float(slope), covariance, n, float(r2), (rss / (n - 2)) ** 0.5)


def clustered_mean(values: ArrayLike, hauls: ArrayLike) -> tuple[float, float, int]:
    """The mean over fish, its standard error and that error's degrees of freedom.

    With several hauls the error is that of a ratio over hauls (Cochran 1977, section 9A). It is never less than that
    over fish, since a few hauls can agree by chance.
    """
    ys = np.asarray(values, dtype=float)
    _, haul = np.unique(np.asarray(hauls), return_inverse=True)
    by_fish = ys - ys.mean()
    totals = by_fish if haul.max() == 0 else np.bincount(haul, weights=by_fish)
    squares = max(float(divide(len(parts) * (parts @ parts), len(parts) - 1)) for parts in (by_fish, totals))
    return float(ys.mean()), float(np.sqrt(squares)) / len(ys), len(totals) - 1


def mean_with_interval(values: ArrayLike, hauls: ArrayLike) -> tuple[float, float, float, float]:
    """The mean of a quantity that cannot be negative, its standard error, and its 95% interval."""
    mean, se, df = clustered_mean(values, hauls)
    reach = se * t_quantile(df) if df else np.nan
    return mean, se, float(np.maximum(mean - reach, 0.0)), mean + reach


def exact_interval(share: ArrayLike, n: ArrayLike) -> tuple[Floats, Floats]:
    """The 95% Clopper–Pearson interval of a share of `n`, which may be fractional."""
    yes = np.asarray(share, dtype=float) * np.asarray(n, dtype=float)
    no = np.asarray(n, dtype=float) - yes
    low = np.where(yes > 0, special.betaincinv(np.where(yes > 0, yes, 1), no + 1, 0.025), 0.0)
    high = np.where(no > 0, special.betaincinv(yes + 1, np.where(no > 0, no, 1), 0.975), 1.0)
    return low, high
