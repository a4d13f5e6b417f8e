"""The search for the growth curve with the highest score. The score is a step function with many local peaks."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide
from lims_assessment.samples import Classes
from lims_assessment.scoring import Peaks

_LOGGED = np.array([True, True, False, False, False])
_CYCLIC = np.array([False, False, True, False, True])
_SCATTERED, _ROUND_SIZE, _PARENTS = 50_000, 8000, (800, 400, 200, 100, 100, 50, 50, 25, 10, 3)
_REPLICATE_ROUND_SIZE, _REPLICATE_PARENTS = 300, (40, 15, 4)
_SURFACE_STEPS, _SURFACE_TRIES, _OUTLINE = 40, 48, 4000
_TIE = 1e-9


def powell_wetherall_mm(counts: Floats, classes: Classes) -> float:
    """A first L∞, where the mean length above a cut-off would meet the cut-off (Wetherall 1986).

    Each sample counts equally. The largest fish stands in where the line is flat or ends far from it.
    """
    shares = (counts / counts.sum(axis=1, keepdims=True)).mean(axis=0)
    above, lengths = (np.cumsum(values[::-1])[::-1] for values in (shares, shares * classes.middle_mm))
    largest_mm = float(classes.middle_mm[above >= 0.001][-1])  # One stray fish must not set the range.
    used = (np.arange(classes.count) > shares.argmax()) & (above >= 0.001)
    if used.sum() >= 3:
        cut_mm = classes.lower_mm[used]
        slope, intercept = np.polyfit(cut_mm, divide(lengths, above)[used] - cut_mm, 1, w=np.sqrt(above[used]))
        if slope < 0 and 0.8 < (linf_mm := -intercept / slope) / largest_mm < 1.25:
            return float(linf_mm)
    return largest_mm


@dataclass(frozen=True, eq=False)
class Space:
    """The limits of each column of a curve, equal where it is held. A point has coordinates from 0 to 1 within them."""

    low: Floats
    high: Floats

    @property
    def free(self) -> np.ndarray:
        return np.asarray(self.high > self.low)

    def curves(self, points: Floats) -> Floats:
        curves = self.low + points * (self.high - self.low)
        curves[:, _LOGGED] = self.low[_LOGGED] * (self.high[_LOGGED] / self.low[_LOGGED]) ** points[:, _LOGGED]
        return curves

    def scatter(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.random((size, len(self.low))) * self.free

    def near(self, rng: np.random.Generator, parents: Floats, size: int) -> Floats:
        """Points at all distances from the parents, and along the lines between them, which follow a ridge."""
        own, one, other = parents[rng.integers(len(parents), size=(3, size))]
        along = _offsets(one, other) * rng.normal(0, 0.5, (size, 1)) * (rng.random((size, 1)) < 0.5)
        points = own + along + rng.standard_normal(own.shape) * 10 ** rng.uniform(-2.7, -1, (size, 1))
        return np.where(_CYCLIC, points % 1, 1 - abs(1 - points % 2)) * self.free


def _offsets(points: Floats, origin: Floats) -> Floats:
    """A time of the year is reached by the shorter way round."""
    return np.where(_CYCLIC, (points - origin + 0.5) % 1 - 0.5, points - origin)


@dataclass(frozen=True, eq=False)
class Search:
    """All the points that were tried, with their scores."""

    space: Space
    points: Floats
    scores: Floats

    @classmethod
    def of(cls, peaks: Peaks, space: Space, rng: np.random.Generator) -> "Search":
        """Points all over the space, and then rounds of points near the best so far."""
        if not space.free.any():
            return cls._tried(peaks, space, space.scatter(rng, 1))
        effort = 2 if space.free.sum() > 3 else 1
        found = cls._tried(peaks, space, space.scatter(rng, _SCATTERED * effort))
        return found._refined(peaks, rng, _ROUND_SIZE * effort, _PARENTS)

    @classmethod
    def _tried(cls, peaks: Peaks, space: Space, points: Floats) -> "Search":
        return cls(space, points, peaks.score(space.curves(points)))

    def _refined(self, peaks: Peaks, rng: np.random.Generator, size: int, parents: Iterable[int]) -> "Search":
        """A round for each number of parents: many at first, so that every hill is climbed before one takes over."""
        found = self
        for most in parents:
            more = self.space.near(rng, found.leading(most), size)
            scores = np.append(found.scores, peaks.score(self.space.curves(more)))
            found = Search(self.space, np.vstack([found.points, more]), scores)
        return found

    def leading(self, most: int) -> Floats:
        """The best point in each of the best cells of a grid, so that one flat hilltop does not supply them all."""
        top = np.argpartition(-self.scores, kept := min(100 * most, len(self.scores) - 1))[: kept + 1]
        top, steps = top[np.argsort(-self.scores[top], kind="stable")], 30 if self.space.free.sum() <= 3 else 10
        cells = np.minimum(self.points[top] * steps, steps - 1).astype(np.int64) @ steps ** np.arange(len(_CYCLIC))
        return self.points[top[np.sort(np.unique(cells, return_index=True)[1])[:most]]]

    def again(self, peaks: Peaks, starts: Floats, rng: np.random.Generator) -> "Search":
        """A shorter search of resampled data, from `starts` and from new points anywhere."""
        found = self._tried(peaks, self.space, np.vstack([starts, self.space.scatter(rng, _REPLICATE_ROUND_SIZE)]))
        return found._refined(peaks, rng, _REPLICATE_ROUND_SIZE, _REPLICATE_PARENTS)

    def within(self, share: float) -> Floats:
        """The points that have at least this share of the highest score."""
        return self.points[self.scores >= share * self.scores.max() - _TIE]

    @property
    def tied(self) -> Floats:
        return self.within(1)

    @cached_property
    def best(self) -> Floats:
        """Of the tied points, that nearest to their middle."""
        offsets = _offsets(tied := self.tied, tied[0])
        return np.asarray(tied[((offsets - np.median(offsets, axis=0)) ** 2).sum(axis=1).argmin()])

    def around(self, points: Floats) -> Floats:
        """The curves of `points`, with each time of the year within half a year of the best curve's."""
        best = self.best
        return self.space.curves(best + _offsets(points, best))

    def outline(self, peaks: Peaks) -> "Search":
        """Just the points that `surface` needs, since a run keeps those of all its groups."""
        return self._tried(peaks, self.space, np.vstack([self.best, self.leading(_OUTLINE)]))

    def surface(self, peaks: Peaks, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """The limits of cells of L∞ and of k, and the highest score found in each cell, L∞ × k."""
        steps = np.where(self.space.free[:2], _SURFACE_STEPS, 1)
        more = self.space.scatter(rng, steps.prod() * _SURFACE_TRIES)
        more[:, :2] = (np.tile(np.indices(steps.tolist()).reshape(2, -1).T, (_SURFACE_TRIES, 1)) + more[:, :2]) / steps
        more[::2, 3:] = self.best[3:]
        points = np.vstack([self.points, more])
        highest = np.zeros(steps)
        cells = np.minimum(points[:, :2] * steps, steps - 1).astype(np.int64)
        np.maximum.at(highest, tuple(cells.T), np.append(self.scores, peaks.score(self.space.curves(more))))
        linf_mm, k = (np.geomspace(self.space.low[i], self.space.high[i], steps[i] + 1) for i in (0, 1))
        return linf_mm, k, highest
