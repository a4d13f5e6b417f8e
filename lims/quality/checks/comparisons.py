"""Comparisons that several checks make. The series that one takes are columns of the same rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

GROSS_FACTOR = 2
"""Two records of the same thing that differ by more cannot both be right, which makes the finding an error."""
MAD_TO_SD = 1.4826
_DECIMAL_SLIPS = (0.001, 0.01, 0.1, 10, 100, 1000)
_FAR_FACTOR = 4
_SPAN_MARGIN = 1.25


def factor_between(one: pd.Series, other: pd.Series) -> pd.Series:
    """The larger over the smaller. Unknown where either is, and infinite where just one is zero."""
    a, b = one.to_numpy(dtype=float), other.to_numpy(dtype=float)
    return pd.Series(np.maximum(a, b) / np.minimum(a, b), index=one.index)


def without_slip(
    value: pd.Series,
    expected: pd.Series,
    within: float | pd.Series,
    units: Sequence[float] = (),
    bounds: tuple[pd.Series, pd.Series] | None = None,
) -> pd.Series:
    """`value` with its decimal point moved up to three places, or times one of `units`: what is nearest to `expected`.

    It must lie `within` a factor of that, and inside the known `bounds`. If two fit about as well, none is given.
    """
    mended = value.to_numpy(dtype=float)[:, None] * np.array([1, *_DECIMAL_SLIPS, *units])
    off = abs(np.log(mended / expected.to_numpy(dtype=float)[:, None]))
    fits = off <= np.log(np.asarray(within, dtype=float)).reshape(-1, 1)
    if bounds:
        low, high = (bound.to_numpy(dtype=float)[:, None] for bound in bounds)
        fits &= ~((mended < low) | (mended > high))
    off = np.where(fits, off, np.inf)
    best, (least, second) = off.argmin(axis=1), np.sort(off, axis=1)[:, :2].T
    return pd.Series(mended[np.arange(len(best)), best], index=value.index).where((best > 0) & (2 * least < second))


def span_of(values: pd.Series, groups: list[pd.Series]) -> tuple[pd.Series, pd.Series]:
    """For each row, a little less than the least and more than the most in its group, without those far off."""
    usual, _sd = typical(values, groups, 1)
    grouped = values.where(factor_between(values, usual) < _FAR_FACTOR).groupby(groups)
    return grouped.transform("min") / _SPAN_MARGIN, grouped.transform("max") * _SPAN_MARGIN


def if_more_usual(mended: pd.Series, value: pd.Series, usual: pd.Series) -> pd.Series:
    """Where two records disagree and `value` is the usual one, the slip is in the other, and nothing is suggested."""
    return mended.mask(factor_between(value, usual) <= factor_between(mended, usual))


def typical(values: pd.Series, groups: list[pd.Series], fewest: float | pd.Series) -> tuple[pd.Series, pd.Series]:
    """For each row, its group's median and the robust SD of the group's logarithms; unknown in a small group."""
    if not (values > 0).any():
        return values * np.nan, values * np.nan
    logs = np.log(values.where(values > 0))
    grouped = logs.groupby(groups)
    centre = grouped.transform("median").where(grouped.transform("count") >= fewest)
    return np.exp(centre), MAD_TO_SD * (logs - centre).abs().groupby(groups).transform("median")
