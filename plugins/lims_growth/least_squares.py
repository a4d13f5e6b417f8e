"""Nonlinear least squares of y on one x, for many resamples at once.

Apart from a constant, the sum of squares is Σ w·h(x)² − 2·Σ w·y·h(x), so a resample is just its counts and its sums of
y at each x. Where x takes many values, these are moved onto a few dozen interpolation nodes, which changes the sums of
any smooth h by next to nothing. The cost of an iteration then does not depend on the number of fish.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from lims.sdk.resampling import Floats

Model = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From parameters (fits, p) and x (points) to h (fits, points) and its derivatives (fits, p, points)."""

# Panels narrow towards the smallest x, where a growth curve and its logarithm bend most.
_PANEL_EDGES = (0, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1)
_NODES = chebyshev.chebpts1(12)
_TO_LAGRANGE = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_MOST_STEPS = 200
_TOLERANCE = 1e-15


@dataclass(frozen=True)
class Condensed:
    """Observations on nodes. `shares` (fish, nodes) says how much of each fish goes to each node."""

    nodes: Floats
    shares: Floats
    y: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats) -> "Condensed":
        edges = x.min() + np.ptp(x) * np.array(_PANEL_EDGES)
        panel = np.searchsorted(edges[1:-1], x)
        members = [np.flatnonzero(panel == i) for i in range(len(edges) - 1)]
        parts = [_condense_panel(x[fish], *ends) for fish, ends in zip(members, pairwise(edges), strict=True)]
        nodes = np.concatenate([points for points, _ in parts])
        shares, done = np.zeros((len(x), len(nodes))), 0
        for fish, (points, block) in zip(members, parts, strict=True):
            shares[fish, done : done + len(points)] = block
            done += len(points)
        return cls(nodes, shares, y)

    def totals(self, weights: Floats) -> Floats:
        """For weights (resamples, fish), the counts and the sums of y: (2, resamples, nodes)."""
        return np.stack([weights @ self.shares, (weights * self.y) @ self.shares])


def exact_totals(x: Floats, y: Floats, weights: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """The distinct x, and the totals of the sample itself at each, in the shape of one resample."""
    points, position = np.unique(x, return_inverse=True)
    sums = [np.bincount(position, part * weights) for part in (np.ones(len(x)), y)]
    return points, np.stack(sums).astype(float)[:, None, :]


def minimise(model: Model, start: Floats, x: Floats, totals: Floats) -> Floats:
    """Damped Gauss–Newton from one start. Gives (resamples, p), with NaN where there is no single minimum."""
    counts, sums = totals
    found = np.full((len(counts), len(start)), np.nan)
    active, damping, at = np.arange(len(counts)), np.ones(len(counts)), np.tile(start, (len(counts), 1))
    with np.errstate(all="ignore"):  # A step out of the model's domain gives NaN, and is turned down.
        h, slopes = (np.repeat(part, len(counts), axis=0) for part in model(start[None], x))
        for _ in range(_MOST_STEPS):
            step, promised, determined = _gauss_newton_step(slopes, counts, sums - counts * h)
            settled = determined & (promised <= _TOLERANCE * np.einsum("ij,ij,ij->i", counts, h, h))
            found[active[settled]] = (at + step)[settled]
            if not (going := determined & ~settled & (damping > 1e-12)).all():
                state = (active, damping, at, step, promised, h, slopes, counts, sums)
                active, damping, at, step, promised, h, slopes, counts, sums = (part[going] for part in state)
            if not len(active):
                break
            trial = at + damping[:, None] * step
            new_h, new_slopes = model(trial, x)
            new_h[counts == 0] = 0  # The model need not be defined where the resample has no fish.
            gained = np.einsum("ij,ij->i", new_h - h, 2 * sums - counts * (new_h + h))
            worse = ~(gained > 0)
            trial[worse], new_h[worse], new_slopes[worse] = at[worse], h[worse], slopes[worse]
            at, h, slopes = trial, new_h, new_slopes
            damping = np.where(gained > damping * promised / 2, np.minimum(1.5 * damping, 1), damping / 2)
    return found


def covariance(slopes: Floats, residuals: Floats) -> Floats:
    """σ²(JᵀJ)⁻¹, from the derivatives (p, fish) at the minimum."""
    scale = np.linalg.norm(slopes, axis=1)
    root = np.linalg.pinv(slopes.T / scale) / scale[:, None]
    return np.asarray(residuals @ residuals / (len(residuals) - len(slopes)) * (root @ root.T))


def _condense_panel(x: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    distinct = np.unique(x)
    if len(distinct) <= len(_NODES):
        return distinct, (x[:, None] == distinct).astype(float)
    middle, half = (low + high) / 2, (high - low) / 2
    return middle + half * _NODES, chebyshev.chebvander((x - middle) / half, len(_NODES) - 1) @ _TO_LAGRANGE


def _gauss_newton_step(slopes: Floats, counts: Floats, residuals: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """The step, the fall in the sum of squares that it promises, and whether the data determine it."""
    normal = (slopes * counts[:, None]) @ slopes.transpose(0, 2, 1)
    gradient = np.einsum("ipj,ij->ip", slopes, residuals)
    scale = np.sqrt(np.einsum("ipp->ip", normal))
    normal /= scale[:, :, None] * scale[:, None, :]
    determined = np.linalg.det(normal) > 1e-12
    normal[~determined] = np.eye(normal.shape[-1])
    step = np.linalg.solve(normal, (gradient / scale)[..., None])[..., 0] / scale
    return step, np.einsum("ip,ip->i", step, gradient), determined
