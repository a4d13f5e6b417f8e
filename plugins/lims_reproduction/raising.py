"""Raising by cruise and length class, for programs that import it. The methods use `lims.sdk.weighting`."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lims.sdk import Data, Dataset, Group, Result, Selection, SurveyParameters
from lims.sdk.datasets import LENGTHS
from lims.sdk.lengths import class_of, common_classes, raised_numbers
from lims.sdk.resampling import Floats
from lims.sdk.weighting import Population, WeightedParameters, Weighting, weighting_parameter
from lims.sdk.weighting.allocation import nearest
from lims_reproduction.gonads import class_width_parameter

__all__ = ["Weighting", "class_width_parameter", "nearest", "weighting_parameter"]

CATCH_LENGTHS = LENGTHS.only("number", "raising_factor")


def select_for_raising(dataset: Dataset, parameters: SurveyParameters, raising: bool) -> Selection | None:
    """Lengths are read only for raising, and then with every sex: most are unsexed, and the specimens divide them."""
    if raising:
        return replace(Selection.of(parameters), sex=())
    return None if dataset.name == CATCH_LENGTHS.name else Selection.of(parameters)


def share_out(catch_mm: ArrayLike, numbers: ArrayLike, fish_mm: ArrayLike) -> Floats:
    """How many of the catch each fish stands for, given the classes of both. A class without fish joins the nearest."""
    classes, position, sampled = np.unique(np.asarray(fish_mm, dtype=float), return_inverse=True, return_counts=True)
    caught = np.bincount(nearest(classes, catch_mm), np.asarray(numbers, dtype=float), len(classes))
    return (caught / sampled)[position]


def catch_classes(fish: pd.DataFrame, catch: pd.DataFrame) -> Floats:
    """Each fish's class on the grid of `catch`."""
    return class_of(fish["length_mm"], catch["class_width_mm"].iloc[0], catch["length_mm"].iloc[0])


class Raising(Population):
    """The population of `weighting=catch`. `sexes` is the run's filter."""

    def __init__(self, data: Data, sexes: tuple[str, ...], result: Result) -> None:
        super().__init__(data, WeightedParameters.parse({"sex": sexes, "weighting": "catch"}), result)

    def catch(self, group: Group, cruise: str) -> pd.DataFrame:
        """The group's lengths of every sex in a cruise, on one grid, with `raised` numbers."""
        keys = {key: value for key, value in group.keys.items() if key != "sex"} | {"cruise": cruise}
        rows = Group(keys, group.rows).matching(self._records["lengths"])
        rows = common_classes(rows, self._result, f"{keys['species']}, {cruise}", 5.0)
        return rows.assign(raised=raised_numbers(rows))

    def sexed(self, group: Group, cruise: str) -> pd.DataFrame:
        """The specimens that tell how `catch` divides among the sexes."""
        fish = self.of_every_sex(group)
        return fish[(fish["cruise"] == cruise) & (fish["sex"] != "") & (fish["length_mm"] > 0)]

    def weigh(self, group: Group, fish: pd.DataFrame) -> pd.DataFrame:
        """Those of the group's `fish` that stand for some of the catch, with how many as `stands_for`."""
        weights = self.weights(group, fish, pooled=False)
        return weights.fish.assign(stands_for=weights.stands_for)


def weighed(raising: Raising | None, group: Group, fish: pd.DataFrame) -> pd.DataFrame:
    """`fish` with `stands_for`, which is 1 without raising."""
    return raising.weigh(group, fish) if raising else fish.assign(stands_for=1.0)


@dataclass(frozen=True)
class WeightShare:
    share: float
    se: float
    borrowed: float
    """The share of the weight that lies in classes without a staged fish."""


def mature_share_by_weight(catch: pd.DataFrame, *samples: pd.DataFrame) -> WeightShare:
    """Σ weight × share mature over length classes, with its linearised standard error between hauls.

    `catch` has haul, stratum, length_mm (the class) and `part`, its part of the population's weight. A sample has haul,
    length_mm (the class) and `yes`. The shares of several samples multiply: female, then mature among females.
    """
    part, classes = catch["part"].to_numpy(), catch["length_mm"].to_numpy()
    factors = [_ClassShares.of(sample, classes) for sample in samples]
    at_length = np.prod([factor.at_catch for factor in factors], axis=0)
    stratum = pd.factorize(catch["stratum"])[0]
    in_stratum = np.bincount(stratum, part * at_length) / np.bincount(stratum, part)
    by_haul, by_fish = [pd.Series(part * (at_length - in_stratum[stratum]), index=catch["haul"])], 0.0
    for factor, sample in zip(factors, samples, strict=True):
        others = np.prod([part, *(other.at_catch for other in factors if other is not factor)], axis=0)
        influence = factor.influence(others)
        by_haul.append(pd.Series(influence, index=sample["haul"]))
        by_fish += float(influence @ influence)
    totals = pd.concat(by_haul).groupby(level=0).sum().to_numpy()
    between = len(totals) / (len(totals) - 1) * (totals @ totals) if len(totals) > 1 else 0.0
    borrowed = part[~np.isin(classes, samples[-1]["length_mm"])].sum()
    return WeightShare(float(part @ at_length), float(np.sqrt(max(between, by_fish))), float(borrowed))


@dataclass(frozen=True)
class _ClassShares:
    at_catch: Floats
    """The share for each row of the catch."""
    source: NDArray[np.intp]
    position: NDArray[np.intp]
    """Which of the sample's classes each row of the catch, and each fish, belongs to."""
    residuals: Floats

    @classmethod
    def of(cls, sample: pd.DataFrame, catch_mm: Floats) -> "_ClassShares":
        classes, position, n = np.unique(sample["length_mm"], return_inverse=True, return_counts=True)
        yes = sample["yes"].to_numpy(dtype=float)
        shares, source = np.bincount(position, yes) / n, nearest(classes, catch_mm)
        residuals = (yes - shares[position]) / np.sqrt(n * np.maximum(n - 1, 1))[position]
        return cls(shares[source], source, position, residuals)

    def influence(self, weights: Floats) -> Floats:
        """What each fish adds to the error of Σ weights × at_catch."""
        return np.bincount(self.source, weights, self.position.max() + 1)[self.position] * self.residuals
