"""Replicates of a survey, each with a haul left out of its stratum, and the errors that follow from them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide

MOST_REPLICATES, _FEWEST_REPLICATES = 60, 20
_MOST_CELLS = 20_000_000
# Above zero, so that a class whose only examined fish are in this haul keeps them.
_LONE_HAUL = 0.01


def add_by(
    index: NDArray[np.integer], values: Floats, size: int, factors: Floats | None = None, rows: NDArray | None = None
) -> Floats:
    """The sums of the rows of `values` for each index, each row times its factor.

    Given `rows`, in rising order, only those are added, and `index` and `factors` are theirs.
    """
    from scipy import sparse  # Slow to import, and most commands weight nothing.

    factors = np.ones(len(index)) if factors is None else factors
    starts = np.arange(len(index) + 1) if rows is None else np.bincount(rows + 1, minlength=len(values) + 1).cumsum()
    members = sparse.csc_array((factors, index, starts), shape=(size, len(values)))
    return np.asarray(members @ values)


@dataclass(frozen=True, eq=False)
class Jackknife:
    """The stratified jackknife, scaled so that a variance is the plain sum of the replicates' squared deviations.

    Whatever it yields has the estimate itself in column 0, and a replicate in each further column.
    """

    multipliers: Floats
    """Units × (1 + replicates): how much each unit, usually a haul, counts."""
    df: int

    @classmethod
    def of(cls, strata: ArrayLike, fish: int = 0) -> "Jackknife":
        """From each unit's stratum. Past the limit on replicates, strata share them, which costs degrees of freedom.

        A stratum's only unit is compared with the whole estimate, which errs on the wide side.
        """
        _, stratum, sizes = np.unique(np.asarray(strata), return_inverse=True, return_counts=True)
        count = min(len(stratum), int(np.clip(_MOST_CELLS // max(fish, 1), _FEWEST_REPLICATES, MOST_REPLICATES)))
        replicate = np.empty(len(stratum), dtype=np.int64)
        replicate[np.argsort(stratum, kind="stable")] = np.arange(len(stratum)) % count
        n = sizes[:, None].astype(float)
        out = np.bincount(stratum * count + replicate, minlength=len(sizes) * count).reshape(-1, count)
        # Leaving out k of n units raises the others by k/(n − k), and counts (n − k)/n in the variance.
        scale = np.sqrt((n - out) / n)
        multipliers = 1 + (scale * divide(out, n - out, 0.0))[stratum]
        dropped = 1 - scale[stratum, replicate]
        multipliers[np.arange(len(stratum)), replicate] = np.where(sizes[stratum] > 1, dropped, _LONE_HAUL)
        df = min(len(stratum) - max(int((sizes > 1).sum()), 1), count - 1)
        return cls(np.column_stack([np.ones(len(stratum)), multipliers]), df)

    def error(self, values: Floats) -> tuple[Floats, Floats]:
        """The standard error and its degrees of freedom, for each row of an estimate and its replicates.

        Where a few hauls make most of the variance, it is itself unsure: Satterthwaite's rule then lowers the df.
        """
        squares = (values[..., 1:] - values[..., :1]) ** 2
        variance = squares.sum(axis=-1)
        scatter = ((squares - squares.mean(axis=-1, keepdims=True)) ** 2).sum(axis=-1)
        return np.sqrt(variance), np.clip(divide(2 * variance**2, scatter, np.inf), 1, max(self.df, 1))

    def draws(self, values: Floats, rng: np.random.Generator, size: int, df: float | None = None) -> Floats:
        """`size` draws from Student's t around the estimates in the rows of `values`, with their correlation."""
        deviations = np.nan_to_num(values[:, 1:] - values[:, :1])
        df = df or float(np.median(self.error(np.nan_to_num(values))[1]))
        spread = rng.standard_normal((size, deviations.shape[1])) @ deviations.T
        return np.asarray(values[:, 0] + spread * np.sqrt(df / rng.chisquare(df, (size, 1))))
