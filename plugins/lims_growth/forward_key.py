"""The forward age–length key and its variances (Quinn and Deriso 1999)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide


@dataclass(frozen=True)
class Key:
    """A forward key on evenly spaced length classes. Its last column, after the ages, holds the unaged classes."""

    aged: Floats
    """Classes × ages: the aged fish. Weighted fish add up to their effective number in each class."""
    donors: Any
    """Classes × classes: what part of each row's key comes from each column's aged fish."""

    @classmethod
    def of(cls, aged: Floats, fill_within: int = 0) -> "Key":
        """A class without aged fish takes the key of the nearest that has some, up to `fill_within` classes away."""
        steps = np.arange(len(aged))
        apart = np.where(aged.sum(axis=1) > 0, abs(steps[:, None] - steps), np.inf)
        nearest = (apart == apart.min(axis=1, keepdims=True)) & (apart <= fill_within)
        return cls(np.pad(aged, ((0, 0), (0, 1))), nearest / np.maximum(nearest.sum(axis=1, keepdims=True), 1))

    @classmethod
    def joined(cls, keys: Sequence["Key"]) -> "Key":
        """The keys of several cruises, one below the other. None fills a class of another."""
        if len(keys) == 1:
            return keys[0]
        from scipy import sparse  # Slow to import.

        donors = sparse.block_diag([sparse.csr_array(key.donors) for key in keys], format="csr")
        return cls(np.vstack([key.aged for key in keys]), donors)

    @property
    def keyed(self) -> NDArray[np.bool_]:
        """Which classes have a key, their own or another's."""
        return np.asarray(self.donors.sum(axis=1) > 0)

    @property
    def theta(self) -> Floats:
        """Each class's share at each age."""
        theta = self.donors @ self._own_theta
        theta[:, -1] = ~self.keyed
        return np.asarray(theta)

    @property
    def _own_theta(self) -> Floats:
        return np.nan_to_num(divide(self.aged, self.aged.sum(axis=1, keepdims=True)))

    def variance(self, weights: Floats) -> Floats:
        """Of Σ weight·θ at each age, from the ageing alone. A filled class shares its donor's error."""
        theta, n = self._own_theta, self.aged.sum(axis=1, keepdims=True)
        return np.asarray(
            ((self.donors.T @ weights) ** 2 * np.nan_to_num(divide(theta * (1 - theta), n.round(9) - 1))).sum(0)
        )


def age_proportions(key: Key, shares: Floats, measured: float) -> tuple[Floats, Floats]:
    """Each age's proportion and its standard error, from the classes' shares (Quinn and Deriso 1999)."""
    proportion = shares @ key.theta
    return proportion, np.sqrt(key.variance(shares[:, None]) + shares @ (key.theta - proportion) ** 2 / measured)


def mean_at_age(key: Key, shares: Floats, measured: float, values: Floats) -> tuple[Floats, Floats]:
    """The mean at each age of a value given by class and age, and its standard error by the delta method.

    The error is unknown for an age that lies in one class, where it would be zero.
    """
    cells, proportion = shares[:, None] * key.theta, shares @ key.theta
    mean = divide(np.where(cells > 0, cells * values, 0.0).sum(axis=0), proportion)
    offsets = np.where(cells > 0, values - mean, 0.0)
    variance = key.variance(shares[:, None] * offsets) + shares @ (key.theta * offsets) ** 2 / measured
    return mean, np.where((cells > 0).sum(axis=0) > 1, divide(np.sqrt(variance), proportion), np.nan)
