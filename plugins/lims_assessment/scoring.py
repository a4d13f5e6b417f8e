"""ELEFAN's score of growth curves against restructured length frequencies (Pauly and David 1981, as in TropFishR)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide
from lims_assessment.samples import Classes

CURVE = ("linf_mm", "k", "t_anchor", "c", "ts")
"""The columns of an array of curves."""
_CELLS_AT_ONCE = 30_000  # So that the working arrays stay in the processor's cache.


def restructure(counts: Floats, window: int) -> Floats:
    """Samples × classes: above zero where a class stands out from its neighbours, and below zero in the troughs."""
    filled = counts > 0
    kept = np.logical_or.accumulate(filled, axis=1) & np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]

    def in_window(values: NDArray) -> Floats:
        return np.asarray(sliding_window_view(np.pad(values, ((0, 0), (window // 2,) * 2)), window, axis=1).sum(axis=2))

    relative = divide(counts, in_window(counts) / window, 0.0)
    mean = divide(relative.sum(axis=1), kept.sum(axis=1))[:, None]
    scores = np.where(kept, divide(relative, mean) - 1, 0.0)
    scores[abs(scores) < 1e-12] = 0  # Rounding must not make a peak of a flat stretch.
    scores = np.where(scores > 0, scores * 0.5 ** (window - in_window(filled)), scores)
    from_end = np.cumsum(kept[:, ::-1], axis=1)[:, ::-1]
    scores = np.where(scores < 0, scores * np.clip((from_end - 1) / 2, 0, 1), scores)
    ratio = divide(scores.clip(min=0).sum(axis=1), -scores.clip(max=0).sum(axis=1), 0.0)[:, None]
    return np.where(scores == -1, 0.0, np.where(scores < 0, scores * ratio, scores))


def oldest_age(k: Floats) -> Floats:
    """A cohort is followed until it has 95% of L∞, in whole years."""
    return np.ceil(-np.log(0.05) / k)


def length_mm(curves: Floats, time: Floats, age: Floats) -> Floats:
    """Curves × times: the length at `time` of a cohort of this age (Somers 1988)."""
    return np.asarray(curves[:, :1] * (1 - _to_grow(curves, time, age)))


def _to_grow(curves: Floats, time: Floats, age: Floats) -> Floats:
    _, k, anchor, c, ts = curves.T[:, :, None]
    if c.any():
        age = age + c / (2 * np.pi) * (np.sin(2 * np.pi * (time - ts)) - np.sin(2 * np.pi * (anchor - ts)))
    return np.exp(-k * age)


@dataclass(frozen=True, eq=False)
class Peaks:
    """Restructured samples, flattened, with an empty class at each end of each for the cohorts that miss them all."""

    classes: Classes
    time: Floats
    scores: Floats
    peak: NDArray[np.int64]
    """The classes of one peak share a number above 0. The others have 0."""
    highest: Floats
    """The highest score of each class's peak."""
    available: float
    """ASP, the available sum of peaks."""

    @classmethod
    def of(cls, counts: Floats, time: Floats, classes: Classes, window: int) -> "Peaks":
        scores = np.pad(restructure(counts, window), ((0, 0), (1, 1))).ravel()
        positive = scores > 0
        peak = np.cumsum(positive & ~np.roll(positive, 1), dtype=np.int64) * positive
        highest = np.zeros(peak.max() + 1)
        np.maximum.at(highest, peak, scores.clip(min=0))
        return cls(classes, time, scores, peak, highest[peak], float(highest.sum()))

    def score(self, curves: Floats) -> Floats:
        """10^(ESP/ASP) ÷ 10 for each row of `curves`, whose columns are `CURVE`."""
        order, explained = np.argsort(curves[:, 1]), np.empty(len(curves))
        block = max(_CELLS_AT_ONCE // len(self.time), 1)
        for start in range(0, len(curves), block):
            rows = order[start : start + block]
            explained[rows] = self._explained(curves[rows])
        return np.asarray(10 ** divide(explained, self.available) / 10)

    def _explained(self, curves: Floats) -> Floats:
        """ESP, the explained sum of peaks, of curves in order of k: those with one more cohort then come first.

        An older cohort is always longer, so that the hits on one peak follow each other.
        """
        classes, oldest = self.classes, oldest_age(curves[:, 1])
        part = self.time % 1
        youngest = 1 - np.round(curves[:, 2:3] - part, 12) % 1
        # In classes, counted from the empty one below the first. The slack keeps a class's lower limit in it.
        top = (curves[:, :1] - classes.first_mm) / classes.width_mm + 1 + 1e-9
        to_grow = curves[:, :1] / classes.width_mm * _to_grow(curves, part, youngest)
        yearly, start = np.exp(-curves[:, 1:2]), np.arange(len(part)) * (classes.count + 2)
        total = np.zeros(len(curves))
        last_peak, last_credit = np.zeros(to_grow.shape, dtype=np.int64), np.zeros(to_grow.shape)
        for cohort in range(int(oldest[0])):
            n = int((oldest > cohort).sum())
            cell = (top[:n] - to_grow[:n]).clip(0, classes.count + 1).astype(np.int64) + start
            peak, credit = self.peak[cell], self.scores[cell]
            again = (peak == last_peak[:n]) & (peak > 0)
            credit[again] = self.highest[cell[again]]
            total[:n] += (credit - again * last_credit[:n]).sum(axis=1)
            last_peak, last_credit, to_grow = peak, credit, to_grow[:n] * yearly[:n]
        return total
