"""Intervals of a growth curve's parameters, and what its bootstrap replicates could not do."""

import numpy as np

from lims.sdk import Result
from lims.sdk.intervals import warn_of_failed_replicates
from lims.sdk.resampling import Floats, percentile_interval
from lims.sdk.statistics import t_quantile
from lims_growth.von_bertalanffy import Curve

_HUGE = 1e300


def least_squares_intervals(curve: Curve) -> Floats:
    """Rows of low and high for the asymptote, k and t0, from their standard errors. The first two stop at zero."""
    reach = t_quantile(curve.df or len(curve.age) - 3) * curve.standard_errors[:, None] * np.array([-1, 1])
    return np.maximum(curve.estimates[:, None] + reach, np.array([0, 0, -np.inf])[:, None])


def open_interval(replicates: Floats) -> Floats:
    """The percentile interval, with infinite replicates counted as the largest. A limit among them is unknown."""
    if np.isnan(replicates).mean() > 0.5:
        return np.full(2, np.nan)
    limits = np.array(percentile_interval(np.minimum(replicates, _HUGE)))
    return np.where(limits < _HUGE * 1e-100, limits, np.nan)


def bootstrap_intervals(replicates: Floats, result: Result, label: str) -> Floats:
    """Rows of low and high for the columns of `Curve.bootstrap`, with warnings of the replicates that gave no curve."""
    asymptotes, total = replicates[:, 0], len(replicates)
    limits = np.array([open_interval(column) for column in replicates.T])
    warn_of_failed_replicates(result, label, int((~np.isnan(asymptotes)).sum()), total)
    if straight := int(np.isinf(asymptotes).sum()):
        result.warn(
            "unbounded-replicates",
            f"{label}: growth does not level off in {straight:,} of {total:,} replicates. These replicates are "
            "used for the intervals of the asymptote and k, but not for the other intervals or in later runs.",
        )
    if np.isnan(limits[1]).any():
        result.warn("no-interval", f"{label}: too few replicates were fitted to give intervals.")
    elif np.isnan(limits[0, 1]):
        result.warn("no-upper-limit", f"{label}: the interval of the asymptote has no upper limit with these fish.")
    return limits
