"""Shares and means by class of fish with fixed weights, with errors that allow for fish of one haul being alike."""

import pandas as pd
from numpy.typing import ArrayLike

from lims.sdk.statistics import exact_interval
from lims.sdk.weighting import Weights

__all__ = ["exact_interval", "means_by", "shares_by"]


def shares_by(classes: ArrayLike, yes: ArrayLike, hauls: ArrayLike, weights: ArrayLike = 1.0) -> pd.DataFrame:
    """`Weights.shares`, from plain arrays."""
    return Weights.fixed(pd.DataFrame(), weights, hauls).shares(yes, classes)


def means_by(fish: pd.DataFrame, by: list[str], column: str) -> list[tuple[object, ...]]:
    """A row for each value of `by`: those values, n, the mean, its standard error and its interval."""
    return list(Weights.fixed(fish).means_by(column, by).itertuples(index=False, name=None))
