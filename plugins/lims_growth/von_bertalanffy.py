"""Von Bertalanffy's curve, size = asymptote·(1 − e^(−k(t − t0)))^power, fitted by least squares.

The power is 1 for length and b for weight. The search runs on the curve's height and slope at the youngest age, and k.
These stay finite as the curve straightens and L∞ does not, so a sample without an asymptote is told from a failed fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lims.sdk import Refusal
from lims.sdk.resampling import Floats
from lims.sdk.text import count, listing, number
from lims.sdk.weighting import Weights
from lims_growth.least_squares import Condensed, covariance, exact_totals, minimise

Error = Literal["additive", "lognormal"]

FEWEST_FISH = 5
# Bounds of k × the span of ages. Below the first the curve is a straight line, and above the second a step.
_STRAIGHT, _STEP = 1e-3, 200


def size_at_age(age: ArrayLike, asymptote: ArrayLike, k: ArrayLike, t0: ArrayLike, power: float = 1.0) -> Floats:
    """Zero before t0. The arguments broadcast."""
    return np.asarray(asymptote) * (-np.expm1(-np.multiply(k, np.maximum(np.subtract(age, t0), 0.0)))) ** power


def phi_prime(linf_mm: ArrayLike, k: ArrayLike) -> Floats:
    """The growth performance index log₁₀ k + 2·log₁₀ L∞, with L∞ in centimetres."""
    return np.asarray(np.log10(k) + 2 * np.log10(np.divide(linf_mm, 10)))


@dataclass(frozen=True)
class _Shape:
    """The curve as height + slope·(1 − e^(−k·u))/k, with u years since the youngest age, on the scale of the fit."""

    youngest: float
    k_bounds: tuple[float, float]
    power: float
    error: Error

    def scaled(self, size: Floats) -> Floats:
        return np.log(size) if self.error == "lognormal" else size

    def __call__(self, parameters: Floats, age: Floats) -> tuple[Floats, Floats]:
        height, slope, k = parameters.T[:, :, None]
        u = age - self.youngest
        grown = np.expm1(-k * u) / -k
        slopes = np.stack([np.ones_like(grown), grown, slope / k * (u - grown * (k * u + 1))], axis=1)
        curve = height + slope * grown
        if self.error == "lognormal":
            return self.power * np.log(curve), slopes * (self.power / curve)[:, None]
        if self.power == 1:
            return curve, slopes
        curve = np.maximum(curve, 1e-100)
        return curve**self.power, slopes * (self.power * curve ** (self.power - 1))[:, None]

    def usual(self, parameters: Floats) -> Floats:
        """Rows of asymptote, k and t0. A curve that never levels off has (∞, 0, NaN), and a failed fit only NaN."""
        height, slope, k = parameters.T
        with np.errstate(all="ignore"):
            t0 = self.youngest - np.log1p(height * k / slope) / k
            rows = np.column_stack([(height + slope / k) ** self.power, k, t0])
        rows[~((slope > 0) & (k < self.k_bounds[1]) & np.isfinite(rows).all(axis=1))] = np.nan
        rows[(slope > 0) & (k < self.k_bounds[0])] = np.inf, 0, np.nan
        return rows


@dataclass(frozen=True, eq=False)
class Curve:
    """A fit and its fish. `covariance` is for the asymptote, k and t0 in that order."""

    asymptote: float
    k: float
    t0: float
    covariance: Floats
    age: Floats
    size: Floats
    residuals: Floats
    _shape: _Shape
    _solution: Floats
    weights: Floats | float = 1.0
    df: float | None = None
    """Of a jackknife's covariance. That of least squares has as many as the fish, less 3."""
    _replicates: Floats | None = None

    @property
    def estimates(self) -> Floats:
        return np.array([self.asymptote, self.k, self.t0])

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def power(self) -> float:
        return self._shape.power

    def __call__(self, age: ArrayLike) -> Floats:
        return size_at_age(age, self.asymptote, self.k, self.t0, self.power)

    def condense(self) -> Condensed:
        return Condensed.of(self.age, self._shape.scaled(self.size))

    def refit(self, nodes: Floats, totals: Floats) -> Floats:
        """`bootstrap`, from the nodes and totals of `condense`: for weights that come in blocks."""
        return self._shape.usual(minimise(self._shape, self._solution, nodes, totals))

    def bootstrap(self, weights: Floats) -> Floats:
        """The asymptote, k and t0 for each row of `weights` (resamples, fish).

        A resample that never levels off gives (∞, 0, NaN), and one that cannot be fitted only NaN.
        """
        condensed = self.condense()
        return self.refit(condensed.nodes, condensed.totals(weights))

    def jackknifed(self, weights: Weights) -> "Curve":
        """With the covariance of the fits to the replicates of `weights`. Refuses if one of those cannot be fitted."""
        condensed = self.condense()
        fits = minimise(self._shape, self._solution, condensed.nodes, condensed.totals(weights.replicated.T)).T
        if np.isnan(fits).any():
            raise Refusal("The curve depends on a single haul: without that haul, the fit does not converge.")
        # The search's own parameters are nearly linear in the data, and L∞ is not: so the delta method starts there.
        replicates = self._solution[:, None] + fits - fits[:, :1]
        height, slope, k = self._solution
        top, u = height + slope / k, self._shape.youngest - self.t0
        of_top = np.array([1, 1 / k, -slope / k**2])
        of_t0 = np.array([-1 / (k * top), height / (slope * k * top), u / k - height / (k**2 * top)])
        deviations = np.array([self.power * top ** (self.power - 1) * of_top, [0, 0, 1], of_t0]) @ (fits - fits[:, :1])
        df = float(np.median(weights.error(deviations)[1]))
        return replace(self, covariance=deviations @ deviations.T, df=df, _replicates=replicates)

    @property
    def jackknife_fits(self) -> Floats:
        """The search's parameters and their replicates, to draw from; `from_draws` reads the draws."""
        return self._solution[:, None] if self._replicates is None else self._replicates

    def from_draws(self, draws: Floats) -> Floats:
        """Rows of asymptote, k and t0, as `bootstrap` gives them."""
        return self._shape.usual(draws)


def fit_curve(
    age: Floats, size: Floats, error: Error = "additive", power: float = 1.0, weights: Floats | float = 1.0
) -> Curve:
    """Needs no starting values. Refuses fish that do not determine a curve.

    With unequal `weights`, take the errors from `Curve.jackknifed`.
    """
    weights = weights / float(np.mean(weights)) if len(age) else weights
    ages = np.unique(age)
    if len(age) < FEWEST_FISH:
        raise Refusal(f"A growth curve needs at least {FEWEST_FISH} aged fish, and has {len(age)}.")
    if len(ages) < 3:
        found = f"{count(len(ages), 'age')} ({listing(map(number, ages))})"
        raise Refusal(f"A growth curve needs at least 3 different ages, and has {found}.")
    if np.ptp(size) == 0:
        raise Refusal("All the fish have the same size.")
    span = ages[-1] - ages[0]
    shape = _Shape(ages[0], (_STRAIGHT / span, min(_STEP / span, 10 / (ages[1] - ages[0]))), power, error)
    start = _starting_values(shape, age, size, weights)
    solution = minimise(shape, start, *exact_totals(age, shape.scaled(size), weights))
    asymptote, k, t0 = shape.usual(solution)[0]
    if not np.isfinite(asymptote):
        raise Refusal(_why_not(shape, start if np.isnan(solution).any() else solution[0], ages))
    residuals = shape.scaled(size) - shape(solution, age)[0][0]
    errors = covariance(_usual_slopes(shape, age, asymptote, k, t0), residuals)
    return Curve(asymptote, k, t0, errors, age, size, residuals, shape, solution[0], weights)


def shared_sum_of_squares(curves: Sequence[Curve], shared: Sequence[int]) -> float:
    """The least sum of squares when the curves share some of the asymptote (0), k (1) and t0 (2); NaN if not found."""
    from scipy.optimize import least_squares  # Slow to import, and only a comparison needs it.

    shape = curves[0]._shape
    cells = [exact_totals(curve.age, shape.scaled(curve.size)) for curve in curves]
    age, (counts, sums) = np.concatenate([c[0] for c in cells]), np.concatenate([c[1][:, 0] for c in cells], axis=1)
    within = sum(float(np.sum(shape.scaled(curve.size) ** 2)) for curve in curves) - float(np.sum(sums**2 / counts))
    slots = np.arange(3 * len(curves)).reshape(-1, 3)
    slots[:, shared] = slots[0, shared]
    slots = np.unique(slots, return_inverse=True)[1].reshape(-1, 3)
    slots_of_cells = np.repeat(slots, [len(c[0]) for c in cells], axis=0).T

    def residuals(values: Floats) -> Floats:
        asymptote, k, t0 = values[slots_of_cells]
        grown = -np.expm1(np.minimum(-k * (age - t0), 50))
        size = asymptote * (grown if shape.power == 1 else np.maximum(grown, 0) ** shape.power)
        fitted = np.log(np.maximum(size, 1e-9)) if shape.error == "lognormal" else size
        return np.asarray(np.sqrt(counts) * (sums / counts - fitted))

    own, best = np.array([curve.estimates for curve in curves]), np.nan
    for estimates in (own, np.broadcast_to(own[np.argmax([len(curve.age) for curve in curves])], own.shape)):
        start = np.bincount(slots.ravel(), estimates.ravel()) / np.bincount(slots.ravel())
        if (found := least_squares(residuals, start, x_scale="jac", ftol=1e-10)).success:
            best = np.fmin(best, within + 2 * found.cost)
    return float(best)


def _starting_values(shape: _Shape, age: Floats, size: Floats, own: Floats | float) -> Floats:
    """The best of a grid of k. For a given k the curve is a straight line in its height and slope."""
    root = size ** (1 / shape.power)
    # These weights make the straight line stand in for the fit on the scale of the error.
    weights = own * root ** (-2.0 if shape.error == "lognormal" else 2 * shape.power - 2)
    ages, ((counts,), (sums,)) = exact_totals(age, shape.scaled(size), own)
    w, wy = (exact_totals(age, values)[1][1, 0] for values in (weights, weights * root))
    candidates, costs = [], []
    for k in np.geomspace(30 * shape.k_bounds[0], shape.k_bounds[1], 30):
        grown = np.expm1(-k * (ages - shape.youngest)) / -k
        centred = grown - (mean := w @ grown / w.sum())
        slope = wy @ centred / (w @ centred**2)
        height = wy.sum() / w.sum() - slope * mean
        candidates.append(np.array([max(height, root.min() / 10), slope, k]))
        with np.errstate(all="ignore"):
            fitted = shape(candidates[-1][None], ages)[0][0]
        costs.append(fitted @ (counts * fitted - 2 * sums))
    return candidates[np.argmin(np.nan_to_num(costs, nan=np.inf))]


def _usual_slopes(shape: _Shape, age: Floats, asymptote: float, k: float, t0: float) -> Floats:
    """Derivatives by the asymptote, k and t0, on the scale of the fit."""
    left = np.exp(-k * (age - t0))
    grown = 1 - left if shape.power == 1 else np.maximum(1 - left, 1e-100)
    slopes = np.array([grown / asymptote, shape.power * (age - t0) * left, -shape.power * k * left])
    return np.asarray(slopes / grown if shape.error == "lognormal" else slopes * asymptote * grown ** (shape.power - 1))


def _why_not(shape: _Shape, reached: Floats, ages: Floats) -> str:
    _, slope, k = reached
    between = f"between ages {number(ages[0])} and {number(ages[-1])}"
    if slope <= 0:
        return f"The fish do not grow larger {between}. Check their ages."
    if k <= 31 * shape.k_bounds[0]:
        return f"Growth does not slow down {between}, so there is no asymptote. Older fish are needed."
    if k >= shape.k_bounds[1] / 2:
        return (
            "Growth is already complete just after the youngest age, so k cannot be estimated. Younger fish are needed."
        )
    return f"The fit did not converge on these fish {between}."
