"""The stratified estimator for one cruise, on a matrix with a row per haul and a column per species or length class.

NaN in the matrix is unknown: that haul is left out of that column alone.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide

Estimator = Literal["mean", "ratio"]

_HAULS_FOR_A_VARIANCE = 6


class Design:
    """The hauls of a cruise: for each, its stratum's name, that stratum's area and the area that the haul swept."""

    def __init__(
        self, stratum: ArrayLike, stratum_km2: ArrayLike, swept_km2: ArrayLike, estimator: Estimator = "mean"
    ) -> None:
        self.strata, first, self.stratum = np.unique(np.asarray(stratum), return_index=True, return_inverse=True)
        self.area_km2: Floats = np.asarray(stratum_km2, dtype=float)[first, None]
        self.swept_km2: Floats = np.asarray(swept_km2, dtype=float)[:, None]
        self.estimator = estimator
        self._order = np.argsort(self.stratum, kind="stable")
        self._starts = np.searchsorted(self.stratum[self._order], np.arange(len(self.strata)))

    def add_up(self, by_haul: NDArray) -> Floats:
        """Sums by stratum."""
        return np.add.reduceat(by_haul[self._order], self._starts, axis=0, dtype=float)

    def weights(self, density: Floats) -> Floats:
        """What each haul counts for in its stratum's mean."""
        return np.where(np.isnan(density), 0.0, self.swept_km2 if self.estimator == "ratio" else 1.0)


@dataclass(frozen=True)
class Stratified:
    """Estimates. The arrays named `stratum_…` have a row per stratum, and the others one value per column."""

    stratum_hauls: NDArray[np.int64]
    stratum_density: Floats
    stratum_density_se: Floats
    stratum_sd: Floats
    """Of the densities of single hauls."""
    area_km2: Floats
    """Of the strata that have a known haul. The total covers only those."""
    total: Floats
    total_se: Floats
    df: Floats

    @property
    def hauls(self) -> NDArray[np.int64]:
        return np.asarray(self.stratum_hauls.sum(axis=0))

    @property
    def density(self) -> Floats:
        return divide(self.total, self.area_km2)

    @property
    def density_se(self) -> Floats:
        return divide(self.total_se, self.area_km2)

    @property
    def cv(self) -> Floats:
        return divide(self.total_se, self.total)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        return log_interval(self.total, self.total_se, self.df)


def estimate(design: Design, density: Floats) -> Stratified:
    """Totals and their errors from each haul's density per km².

    A stratum with one haul borrows the mean squared CV of the strata that have several hauls and some catch.
    """
    known, values, weights = ~np.isnan(density), np.nan_to_num(density), design.weights(density)
    n, weight = design.add_up(known), design.add_up(weights)
    mean = divide(design.add_up(weights * values), weight)
    plain_mean = divide(design.add_up(values), n)
    squares = np.where(known, (values - plain_mean[design.stratum]) ** 2, 0.0)
    spread = divide(design.add_up(squares), n - 1)
    variance = divide(design.add_up(weights * squares), (n - 1) * weight)
    if design.estimator == "ratio":
        variance *= np.maximum(1 - weight / design.area_km2, 0)

    lent_df = np.where((n > 1) & (plain_mean > 0), n - 1, 0.0)
    cv2 = divide((lent_df * np.nan_to_num(divide(spread, plain_mean**2))).sum(axis=0), lent_df.sum(axis=0))
    variance, spread = (np.where(n == 1, mean**2 * cv2, own) for own in (variance, spread))

    parts = np.where(n > 0, variance * design.area_km2**2, 0.0)
    part_df = np.maximum(np.where(n == 1, lent_df.sum(axis=0), n - 1), 1)
    area_km2 = ((n > 0) * design.area_km2).sum(axis=0)
    return Stratified(
        stratum_hauls=n.astype(np.int64),
        stratum_density=mean,
        stratum_density_se=np.sqrt(variance),
        stratum_sd=np.sqrt(spread),
        area_km2=area_km2,
        total=np.where(area_km2 > 0, np.nansum(mean * design.area_km2, axis=0), np.nan),
        total_se=np.where(area_km2 > 0, np.sqrt(parts.sum(axis=0)), np.nan),
        df=divide(parts.sum(axis=0) ** 2, (parts**2 / part_df).sum(axis=0)),  # Satterthwaite's approximation.
    )


def log_interval(total: Floats, se: Floats, df: Floats) -> tuple[Floats, Floats]:
    """The 95% t interval on the log scale, which is never negative and reaches further up, as skewed catches need."""
    reach = special.stdtrit(df, 0.975) * np.sqrt(np.log1p(divide(se, total) ** 2))
    factor = np.exp(np.where(se == 0, 0.0, reach))
    return total / factor, total * factor


def influence(design: Design, density: Floats) -> Floats:
    """By how much the total falls when each haul is left out. A stratum's only haul takes the stratum with it."""
    weights = design.weights(density)
    weighted = weights * np.nan_to_num(density)
    amount, weight = design.add_up(weighted)[design.stratum], design.add_up(weights)[design.stratum]
    change = divide(amount, weight) - np.nan_to_num(divide(amount - weighted, weight - weights))
    return np.where(np.isnan(density), np.nan, change * design.area_km2[design.stratum])


@dataclass(frozen=True)
class Bootstrap:
    """Replicates of the totals and of their standard errors, each of shape (replicates, columns)."""

    fit: Stratified
    totals: Floats
    total_se: Floats

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """The analytic 95% interval, reaching up to the bootstrap-t limit where that is higher.

        A replicate that misses the few hauls with a catch has next to no error, and so a t without bound. No t counts
        for more than Student's with one degree of freedom.
        """
        low, high = self.fit.interval
        if not len(self.totals):
            return low, high
        most, short = special.stdtrit(1, 0.975), self.fit.total - self.totals
        t = np.divide(short, self.total_se, out=np.zeros_like(short), where=(self.total_se > 0) & ~np.isnan(short))
        t[short > most * self.total_se] = most
        return low, np.maximum(high, self.fit.total + _quantiles(t, 0.975)[0] * self.fit.total_se)

    @property
    def percentiles(self) -> Floats:
        """The 2.5% and 97.5% points of the totals, which are unknown without replicates."""
        return _quantiles(self.totals, 0.025, 0.975) if len(self.totals) else np.full((2, len(self.fit.total)), np.nan)


def _quantiles(draws: Floats, *shares: float) -> Floats:
    """As `np.quantile` down the rows, which takes several times as long as sorting them does."""
    ordered, places = np.sort(draws, axis=0), np.array(shares) * (len(draws) - 1)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    return np.where(np.isnan(ordered[-1]), np.nan, below + (above - below) * (places % 1)[:, None])


def bootstrap(design: Design, density: Floats, replicates: int, rng: np.random.Generator) -> Bootstrap:
    """Draw n − 1 of each stratum's n known hauls with replacement.

    Drawing n would understate the variance by (n − 1)/n. A one-haul stratum is drawn from a lognormal distribution
    with its borrowed CV, and one with too few hauls to show a variance in each replicate keeps its CV. A column's
    draws do not depend on the other columns.
    """
    fit, seed = estimate(design, density), int(rng.integers(2**62))
    totals, variances = np.zeros((2, density.shape[1], replicates))  # A column's replicates lie side by side.
    values, weights = np.nan_to_num(density), design.weights(density)
    for stratum, hauls in enumerate(fit.stratum_hauls):
        rows, area_km2 = np.flatnonzero(design.stratum == stratum), design.area_km2[stratum, 0]
        known_first = rows[np.argsort(np.isnan(density[rows]), axis=0, kind="stable")]
        caught = values[rows].any(axis=0)  # The others add nothing to any replicate.
        for n in np.unique(hauls[caught]):
            columns, draws = np.flatnonzero(caught & (hauls == n)), np.random.default_rng([seed, stratum, n])
            mean, sd = fit.stratum_density[stratum, columns, None], fit.stratum_sd[stratum, columns, None]
            cv2 = np.where(mean == 0, 0.0, divide(sd, mean)) ** 2 / n
            if n == 1:
                sigma = np.sqrt(np.log1p(cv2))
                means = mean * np.exp(draws.standard_normal(replicates) * sigma - sigma**2 / 2)
            else:
                times = draws.multinomial(n - 1, np.full(n, 1 / n), replicates).astype(float).T
                cells = known_first[:n, columns].T, columns[:, None]
                means = (values[cells] * weights[cells]) @ times
                means /= weights[cells] @ times if design.estimator == "ratio" else n - 1
            variance = means**2 * cv2 if n < _HAULS_FOR_A_VARIANCE else _variance_of_mean(values[cells] - mean, times)
            means *= area_km2
            variance *= area_km2**2
            totals[columns] += means
            variances[columns] += variance
    totals[np.isnan(fit.total)] = np.nan
    return Bootstrap(fit, totals.T, np.sqrt(variances, out=variances).T)


def _variance_of_mean(offsets: Floats, times: Floats) -> Floats:
    """Columns × replicates, from columns × hauls and how often each haul is drawn. In place, for speed."""
    drawn = len(times) - 1
    sums, squares = offsets @ times, offsets**2 @ times
    sums *= sums
    sums /= drawn
    squares -= sums
    np.maximum(squares, 0, out=squares)
    squares /= (drawn - 1) * drawn
    return squares


def bootstrap_totals(design: Design, density: Floats, replicates: int, rng: np.random.Generator) -> Floats:
    """The totals of `bootstrap`, of shape (replicates, columns)."""
    return bootstrap(design, density, replicates, rng).totals
