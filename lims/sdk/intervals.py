"""An estimate's 95% interval as columns of a table, and the warnings that qualify it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lims.sdk.groups import Group
from lims.sdk.resampling import FEWEST_REPLICATES, count_hauls, percentile_interval
from lims.sdk.result import Result
from lims.sdk.text import count, listing, unit_suffix

ENOUGH_HAULS = 5


def part_column(name: str, part: str) -> str:
    """The column of an estimate's `se`, `low` or `high`, with the unit last: `l50_mm` has `l50_se_mm`."""
    unit = unit_suffix(name)
    return f"{name.removesuffix(unit)}_{part}{unit}"


def interval_columns(name: str, limits: Iterable[Any]) -> dict[str, Any]:
    low, high = limits
    return {part_column(name, "low"): low, part_column(name, "high"): high}


def with_interval(name: str, value: Any, limits: Iterable[Any]) -> dict[str, Any]:
    """An estimate and its interval as columns: `l50_mm`, `l50_low_mm` and `l50_high_mm`."""
    return {name: value} | interval_columns(name, limits)


def with_percentiles(name: str, value: float, replicates: ArrayLike) -> dict[str, Any]:
    """`with_interval`, from the middle of the replicates. An unknown estimate has no interval."""
    return with_interval(name, value, percentile_interval(replicates if np.isfinite(value) else ()))


def interval_of(row: Mapping[Any, Any] | pd.Series | pd.DataFrame, name: str) -> tuple[Any, Any]:
    """The limits that `interval_columns` wrote."""
    return row[part_column(name, "low")], row[part_column(name, "high")]


def warn_of_failed_replicates(result: Result, label: str, fitted: int, asked: int, outcome: str = "") -> None:
    if fitted < asked:
        message = f"{label}: the fit failed in {asked - fitted:,} of {asked:,} bootstrap replicates."
        result.warn("failed-replicates", f"{message} {outcome or 'Intervals omit them, and so may be too narrow.'}")


def enough_replicates(result: Result, label: str, fitted: int, asked: int) -> bool:
    """Whether the bootstrap can give intervals: `FEWEST_REPLICATES` and half of all were fitted. Warns of the rest."""
    enough = fitted >= max(FEWEST_REPLICATES, asked / 2)
    warn_of_failed_replicates(result, label, fitted, asked, "" if enough else "Too few remain to be used.")
    return enough


def warn_of_few_hauls(result: Result, groups: Iterable[Group], *, resampled: bool = True) -> None:
    """Say where the intervals cannot hold all the variation between hauls."""
    hauls = {group.label: count_hauls(group.rows) for group in groups}
    if not resampled and (several := [label for label, n in hauls.items() if n > 1]):
        result.warn(
            "hauls-not-resampled",
            "Without bootstrap replicates, the intervals ignore that fish from the same haul are alike. They may "
            f"be too narrow: {listing(several)}.",
        )
    if few := [f"{label} ({count(n, 'haul')})" for label, n in hauls.items() if n < ENOUGH_HAULS]:
        result.warn(
            "few-hauls",
            f"With fewer than {ENOUGH_HAULS} hauls, the intervals cannot include all of the variation between "
            f"hauls, and may be too narrow: {listing(few)}.",
        )
