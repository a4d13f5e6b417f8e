"""Length frequencies haul by haul, and their bootstrap."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lims.sdk import Refusal
from lims.sdk.resampling import Floats, haul_numbers
from lims.sdk.statistics import divide

MAX_CLASSES = 2000
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Classes:
    """Even length classes, from the first with fish to the last."""

    first_mm: float
    width_mm: float
    count: int

    @classmethod
    def of(cls, lengths: pd.DataFrame) -> "Classes":
        """The rows are on one grid."""
        first_mm, width_mm = float(lengths["length_mm"].min()), float(lengths["class_width_mm"].iloc[0])
        if (count := round((lengths["length_mm"].max() - first_mm) / width_mm) + 1) > MAX_CLASSES:
            raise Refusal(f"The lengths span {count:,} classes, and the limit is {MAX_CLASSES:,}. Set class_width_mm.")
        return cls(first_mm, width_mm, count)

    @property
    def lower_mm(self) -> Floats:
        return np.round(self.first_mm + self.width_mm * np.arange(self.count), 6)

    @property
    def middle_mm(self) -> Floats:
        return np.round(self.lower_mm + self.width_mm / 2, 6)


@dataclass(frozen=True, eq=False)
class Sample:
    """One length frequency. The matrices are hauls × classes."""

    measured: Floats
    raised: Floats

    @classmethod
    def of(cls, lengths: pd.DataFrame, classes: Classes) -> "Sample":
        """From rows with `number` and `raised`."""
        haul = haul_numbers(lengths)
        place = np.round((lengths["length_mm"].to_numpy() - classes.first_mm) / classes.width_mm).astype(int)
        shape = (haul.max() + 1, classes.count)
        cells = haul * classes.count + place
        return cls(*(np.bincount(cells, lengths[n], shape[0] * shape[1]).reshape(shape) for n in ("number", "raised")))

    @property
    def numbers(self) -> Floats:
        return np.asarray(self.raised.sum(axis=0))

    def resampled(self, rng: np.random.Generator, replicates: int) -> Floats:
        """Replicates × classes. Hauls are drawn first, since fish of one haul are alike, and then the fish measured."""
        hauls, fish = len(self.measured), self.measured.sum(axis=1)
        whole = np.maximum(np.round(fish), 1).astype(np.int64)
        stands_for = divide(self.raised, self.measured, 0.0) * (fish / whole)[:, None]
        blocks, block = [np.zeros((0, self.measured.shape[1]))], max(_CELLS_AT_ONCE // self.measured.size, 1)
        for done in range(0, replicates, block):
            times = rng.multinomial(hauls, np.full(hauls, 1 / hauls), min(block, replicates - done))
            blocks.append((rng.multinomial(times * whole, self.measured / fish[:, None]) * stands_for).sum(axis=1))
        return np.vstack(blocks)
