"""The bootstrap, as weights, so that many replicates are fitted at once."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lims.sdk.matching import HAUL_KEY

Floats = NDArray[np.float64]

FEWEST_REPLICATES = 20
_CELLS_AT_ONCE = 2_000_000


def haul_numbers(rows: pd.DataFrame) -> NDArray[np.int64]:
    """For each row, 0, 1, 2 … by its haul."""
    return np.asarray(rows.groupby(HAUL_KEY, sort=True).ngroup(), dtype=np.int64)


def count_hauls(rows: pd.DataFrame) -> int:
    cruise, haul = (rows[name].array.factorize(use_na_sentinel=False)[0] for name in HAUL_KEY)
    return len(np.unique(cruise * len(rows) + haul))


def bootstrap_weights(rng: np.random.Generator, hauls: ArrayLike, replicates: int) -> Iterator[Floats]:
    """How often each fish is drawn, as blocks of shape (replicates, fish) that fit in memory.

    Hauls are drawn first, since fish of one haul are alike, and then fish within each haul drawn. With one haul this is
    the plain bootstrap.
    """
    _, haul, sizes = np.unique(np.asarray(hauls), return_inverse=True, return_counts=True)
    fish, order, starts = len(haul), np.argsort(haul, kind="stable"), np.cumsum(sizes) - sizes
    block = max(_CELLS_AT_ONCE // fish, 1)
    for done in range(0, replicates, block):
        rows = min(block, replicates - done)
        drawn = rng.integers(len(sizes), size=(rows, len(sizes)))
        counts = sizes[drawn].ravel()
        within = (rng.random(counts.sum()) * np.repeat(counts, counts)).astype(np.int64)
        picked = order[np.repeat(starts[drawn].ravel(), counts) + within]
        cells = np.repeat(np.arange(rows) * fish, sizes[drawn].sum(axis=1)) + picked
        yield np.bincount(cells, minlength=rows * fish).reshape(rows, fish).astype(float)


def percentile_interval(replicates: ArrayLike, level: float = 0.95) -> tuple[float, float]:
    """The middle of the finite replicates; unknown with too few. The caller reports how many failed."""
    values = np.asarray(replicates, dtype=float)
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_REPLICATES:
        return np.nan, np.nan
    low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)
