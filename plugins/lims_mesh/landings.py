"""Landings records as the classes that the model is fitted to."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lims.sdk import Refusal, Result
from lims.sdk.resampling import Floats
from lims.sdk.text import count, listing, number
from lims_mesh.cohort import Fleet, Stock
from lims_mesh.inputs import MAX_AGE, name_fleets, require_fleets

Basis = Literal["length", "age"]

MAX_CLASSES = 3000
_DECIMALS = 6


@dataclass(frozen=True)
class Landings:
    """Numbers by class, in mm or years, sorted by `fleet`, which is a position among the fleets.

    `upper` is infinite in a plus group.
    """

    by: Basis
    fleet: NDArray[np.int64]
    lower: Floats
    upper: Floats
    number: Floats

    def ages(self, stock: Stock) -> tuple[Floats, Floats]:
        """The ages at which a fish enters and leaves each class."""
        if self.by == "age":
            return np.maximum(self.lower, stock.t0), np.maximum(self.upper, stock.t0)
        return stock.age_at(self.lower), stock.age_at(self.upper)


def choose_rows(
    rows: pd.DataFrame, by: Basis | None, years: tuple[int, ...], result: Result
) -> tuple[Basis, pd.DataFrame]:
    """The records of the years asked for, by length if there are such and nothing else is asked."""
    if absent := [year for year in years if not (rows["year"] == year).any()]:
        raise Refusal(f"The stock has no landings in {listing(absent)}.")
    if years:
        rows = rows[rows["year"].isin(years)]
    by = by or ("age" if rows["length_mm"].isna().all() and len(rows) else "length")
    placed = rows["age"].notna() if by == "age" else rows["length_mm"].notna()
    if not placed.any():
        raise Refusal(f"The stock has no landings by {by}." if len(rows) else "The stock has no landings.")
    rows = result.leave_out(rows, ~placed, "landings-not-used", f"of landings that are not by {by}")
    wrong = ~(rows["number"] >= 0) | (~(rows["class_width_mm"] > 0) if by == "length" else rows["age"] > MAX_AGE)
    if wrong.any():
        rule = "a class width above 0" if by == "length" else f"an age of at most {MAX_AGE}"
        raise Refusal(f"Landings need a number of 0 or more and {rule}: see {name_fleets(rows.loc[wrong, 'fleet'])}.")
    return by, rows


def make_classes(
    rows: pd.DataFrame,
    by: Basis,
    fleets: tuple[Fleet, ...],
    result: Result,
    *,
    age_class_years: float = 1,
    plus_group: float | None = None,
) -> Landings:
    """Each fleet's mean over its years. A class that a fleet lacks, within the range of all fleets, has no fish."""
    require_fleets("Landings", rows["fleet"].unique(), fleets)
    rows = _with_limits(rows, by, age_class_years, plus_group)
    rows = rows[rows.groupby("fleet")["number"].transform("sum") > 0]
    if rows.empty:
        raise Refusal("The stock's landings are all zero.")
    _check_years(rows, result)
    span = rows["lower"].min(), rows["upper"].max()
    parts, filled = [], {}
    for position, fleet in enumerate(fleets):
        if len(own := rows[rows["fleet"] == fleet.name]):
            mean = own.groupby(["lower", "upper"])["number"].sum() / own["year"].nunique(dropna=False)
            whole = _fill_gaps(mean, span, plus_group, fleet.name)
            filled[fleet.name] = len(whole) - len(mean)
            parts.append(whole.assign(fleet=position))
    classes = pd.concat(parts)
    _check_size(len(classes))
    if total := sum(filled.values()):
        names = name_fleets(name for name, added in filled.items() if added)
        result.warn(
            "absent-classes",
            f"Assumed that no fish were landed in {count(total, 'class', 'classes')} with no record, within the "
            f"range of the stock's landings: {names}.",
        )
    return Landings(by, *(classes[column].to_numpy() for column in ("fleet", "lower", "upper", "number")))


def require_reachable(landings: Landings, stock: Stock, fleets: tuple[Fleet, ...]) -> None:
    """Refuse fish in classes that the growth curve never passes through."""
    enters, leaves = landings.ages(stock)
    beyond = (enters == leaves) & (landings.number > 0)
    if not beyond.any():
        return
    whose = name_fleets(fleets[position].name for position in landings.fleet[beyond])
    if landings.by == "age":
        raise Refusal(f"The landings of {whose} include fish younger than t0, {number(stock.t0)} years. Check t0.")
    raise Refusal(
        f"The landings of {whose} include fish of {number(landings.lower[beyond].max())} mm, at or above the "
        f"asymptotic length of {number(stock.linf_mm)} mm. Check linf_mm, or pool the largest classes with a "
        "plus_group below it."
    )


def _with_limits(rows: pd.DataFrame, by: Basis, age_class_years: float, plus_group: float | None) -> pd.DataFrame:
    lower = rows["length_mm"] if by == "length" else rows["age"]
    width = rows["class_width_mm"] if by == "length" else age_class_years
    if by == "age":
        steps = lower / age_class_years
        if (odd := (steps - steps.round()).abs() > 0.02).any():
            raise Refusal(
                f"An age is the lower limit of a class of {count(age_class_years, 'year')}, which age "
                f"{number(lower[odd].iloc[0])} cannot be. Set age_class_years to the width of the classes."
            )
        lower = steps.round() * age_class_years
    lower, upper = lower.round(_DECIMALS), (lower + width).round(_DECIMALS)
    if plus_group is not None:
        pooled = lower >= plus_group
        if not (lower == plus_group).any() or (~pooled & (upper > plus_group)).any():
            raise Refusal(
                f"plus_group: {number(plus_group)} must be the lower limit of a class, and must not fall inside "
                "any other class."
            )
        lower, upper = lower.mask(pooled, plus_group), upper.mask(pooled, np.inf)
    return rows.assign(lower=lower, upper=upper)


def _check_years(rows: pd.DataFrame, result: Result) -> None:
    years = rows.fillna({"year": -1}).groupby("fleet")["year"].agg(frozenset)
    if mixed := [fleet for fleet, own in years.items() if -1 in own and len(own) > 1]:
        raise Refusal(f"Some landings of {name_fleets(mixed)} have a year and some have none. Choose years with year.")
    every = frozenset().union(*years)
    if short := [fleet for fleet, own in years.items() if own != every]:
        result.warn(
            "years-differ",
            f"The landings of {name_fleets(short)} lack years that others have. Each fleet is averaged over its "
            "own years.",
        )


def _fill_gaps(mean: pd.Series, span: tuple[float, float], plus_group: float | None, fleet: str) -> pd.DataFrame:
    lower, upper = (mean.index.get_level_values(level).to_numpy() for level in ("lower", "upper"))
    if (overlap := lower[1:] < upper[:-1]).any():
        raise Refusal(
            f"Fleet {fleet} has classes that overlap at {number(lower[1:][overlap][0])}. "
            "Use one set of classes, or choose years that share one."
        )
    if (mean > 0).sum() < 3:
        raise Refusal(f"Fleet {fleet} has fish in {count((mean > 0).sum(), 'class', 'classes')}, and a fit needs 3.")
    width = np.median((upper - lower)[np.isfinite(upper)])
    end = span[1] if plus_group is None else plus_group
    _check_size((end - span[0]) / width)
    edges = [lower, upper, [end, span[1]]]
    for start, stop in zip([span[0], *upper], [*lower, end], strict=True):
        if stop > start:
            edges.append(np.linspace(start, stop, max(round((stop - start) / width), 1) + 1))
    limits = np.unique(np.concatenate(edges).round(_DECIMALS))
    numbers = np.zeros(len(limits) - 1)
    numbers[np.searchsorted(limits, lower)] = mean
    return pd.DataFrame({"lower": limits[:-1], "upper": limits[1:], "number": numbers})


def _check_size(classes: float) -> None:
    if classes > MAX_CLASSES:
        raise Refusal(f"The landings make more than {MAX_CLASSES:,} classes over all fleets. Use wider classes.")
