"""How well readers agree on the ages of the same fish, and whether one reads older than another."""

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from lims.sdk import Data, Group, Method, Refusal, Result, SurveyParameters, fit_groups, leading, parameter, stack
from lims.sdk.datasets import AGE_READINGS
from lims.sdk.figures import DATA, FIT, GUIDE, add_panels
from lims.sdk.intervals import interval_columns
from lims.sdk.resampling import Floats, haul_numbers
from lims.sdk.statistics import Z_95, clustered_mean
from lims.sdk.text import listing, suggestion
from lims_growth.ageing_error import error_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_READERS = 50
_FISH = ["cruise", "haul", "specimen"]


def precision_per_fish(ages: Floats) -> dict[str, Floats]:
    """Full agreement (100 or 0), APE and CV in per cent, for each row of `ages` (fish, readers; NaN if not read)."""
    mean = np.nanmean(ages, axis=1)
    per_cent = 100 / np.where(mean > 0, mean, 1.0)  # A fish read as 0 by all has no deviation, and counts as 0.
    return {
        "agreement": 100.0 * (np.nanmin(ages, axis=1) == np.nanmax(ages, axis=1)),
        "ape": per_cent * np.nanmean(np.abs(ages - mean[:, None]), axis=1),
        "cv": per_cent * np.nanstd(ages, axis=1, ddof=1),
    }


def symmetry_tests(first: Floats, second: Floats) -> list[dict[str, Any]]:
    """Whether disagreements fall evenly on both sides of the agreement table, without continuity correction.

    McNemar's test pools them all, Evans and Hoenig's those of one difference, and Bowker's those of one pair of ages.
    """
    younger, older = np.sort([first, second], axis=0)[:, first != second]
    side = np.sign(second - first)[first != second]
    pools = {
        "McNemar": np.zeros(len(side)),
        "Evans-Hoenig": np.round(older - younger, 6),
        "Bowker": younger + 1j * older,
    }
    tests = []
    for test, keys in pools.items():
        pool = np.unique(keys, return_inverse=True)[1]
        sizes = np.bincount(pool)
        chi2, df = float(np.sum(np.bincount(pool, weights=side) ** 2 / sizes)), len(sizes)
        tests.append({"test": test, "chi2": chi2, "df": df, "p": special.chdtrc(df, chi2) if df else np.nan})
    return tests


def age_bias(first: Floats, second: Floats) -> pd.DataFrame:
    """The second reader's mean age, with its t interval, at each age given by the first."""
    ages, cell, n = np.unique(first, return_inverse=True, return_counts=True)
    mean, df = np.bincount(cell, second) / n, np.where(n > 1, n - 1, np.nan)
    reach = special.stdtrit(df, 0.975) * np.sqrt(np.bincount(cell, (second - mean[cell]) ** 2) / df / n)
    return pd.DataFrame(
        {"age": ages, "n": n, "mean_age": mean, "mean_age_low": mean - reach, "mean_age_high": mean + reach}
    )


def wilson_interval_pct(share_pct: float, se_pct: float, n: int) -> Floats:
    """Wilson's interval, which has a width even at 100%, for as many independent fish as the SE implies, up to n."""
    share, z = share_pct / 100, Z_95
    effective = min(n, share * (1 - share) / (se_pct / 100) ** 2 + 1) if se_pct > 0 else n
    reach = z * np.sqrt(share * (1 - share) / effective + z**2 / (4 * effective**2)) * np.array([-1, 1])
    return np.asarray(np.clip(100 * (share + z**2 / (2 * effective) + reach) / (1 + z**2 / effective), 0, 100))


class AgePrecisionParameters(SurveyParameters):
    readers: tuple[str, ...] = parameter(
        (), "Only these readers. Of each pair, the one named first is the reference", max_length=MAX_READERS
    )


@dataclass(frozen=True)
class _Pair:
    group: Group
    readers: dict[str, str]
    first: Floats
    second: Floats


class AgePrecision(Method[AgePrecisionParameters]):
    """Measures how well the readings of each fish agree: full agreement, average per cent error (APE) and coefficient
    of variation (CV). For each pair of readers it draws an age-bias plot and tests whether one reads older.
    """

    name = "age-precision"
    title = "Precision of age readings"
    version = "2"
    subject = "Growth and age"
    rank = 4
    parameters = AgePrecisionParameters
    datasets = (AGE_READINGS.only("age", "quality"),)
    references = ("Hoenig, Morgan and Brown 1995 (tests of symmetry between two sets of age readings)",)

    def run(self, data: Data, parameters: AgePrecisionParameters) -> Result:
        result = Result()
        readings = _of_readers(data["age_readings"], parameters.readers)
        fits = fit_groups(readings, parameters.group_by, result, lambda g: _fit(g, parameters.readers, result))
        for group, (row, *_) in leading(fits):
            limits = row["agreement_low_pct"], row["agreement_high_pct"]
            result.add_headline("Full agreement", row["agreement_pct"], "%", interval=limits, group=group.label)
            result.add_headline("Mean CV", row["cv_pct"], "%", group=group.label)
        result.add_table(
            "estimates",
            stack((group, row) for group, (row, *_) in fits),
            "Precision",
            labels={"unreadable": "Fish with an unreadable reading", "too_few_readings": "Fish without two readings"},
            main_columns=(*fits[0][0].keys, "n", "agreement_pct", "ape_pct", "cv_pct", "cv_se_pct", "unreadable"),
            note="Over fish with two or more readable readings.",
        )
        _add_pairs(result, [pair for _, (_, pairs, _) in fits for pair in pairs])
        note = "How often each age is read, for fish of each modal age. age-length-key can correct for it."
        result.add_table("ageing_error", stack((group, matrix) for group, (*_, matrix) in fits), note=note)
        return result


def _of_readers(readings: pd.DataFrame, readers: tuple[str, ...]) -> pd.DataFrame:
    known = set(readings["reader"].unique())
    for reader in readers:
        if reader not in known:
            raise Refusal(f"readers: '{reader}' read none of the selected fish.{suggestion(reader, known)}")
    if not readers and len(known) > MAX_READERS:
        raise Refusal(f"There are {len(known):,} readers, and the limit is {MAX_READERS}. Name some in `readers`.")
    return readings[readings["reader"].isin(readers)] if readers else readings


def _fit(group: Group, order: tuple[str, ...], result: Result) -> tuple[dict[str, Any], list[_Pair], pd.DataFrame]:
    unreadable = ~(group.rows["age"] >= 0) | (group.rows["quality"] == "unreadable")
    readings = result.leave_out(group.rows, unreadable, "unreadable", "that a reader could not read")
    once = ~readings.duplicated(_FISH, keep=False)
    readings = result.leave_out(readings, once, "read-once", "of fish with no second reading")
    if readings.empty:
        raise Refusal("No fish has readable readings from two readers.")
    table = readings.pivot(index=_FISH, columns="reader", values="age")
    table = table[[reader for reader in dict.fromkeys(order or table.columns) if reader in table]]
    hauls, n = haul_numbers(table.index.to_frame(index=False)), len(table)
    row: dict[str, Any] = {"n": n}
    for name, values in precision_per_fish(table.to_numpy()).items():
        row[f"{name}_pct"], row[f"{name}_se_pct"], _ = clustered_mean(values, hauls)
    row |= interval_columns("agreement_pct", wilson_interval_pct(row["agreement_pct"], row["agreement_se_pct"], n))
    row["readers"] = table.shape[1]
    row["unreadable"] = len(group.rows.loc[unreadable, _FISH].drop_duplicates())
    row["too_few_readings"] = len(group.rows[_FISH].drop_duplicates()) - n
    if n == 1:
        result.warn(
            "no-standard-error", f"{group.label}: only one fish was read twice, so there are no standard errors."
        )
    pairs = []
    for (reference, first), (reader, second) in combinations(zip(table.columns, table.to_numpy().T, strict=True), 2):
        if (both := np.isfinite(first + second)).any():
            pairs.append(_Pair(group, {"reference_reader": reference, "reader": reader}, first[both], second[both]))
    return row, pairs, error_matrix(table.to_numpy())


def _add_pairs(result: Result, pairs: list[_Pair]) -> None:
    def table(rows: Any) -> pd.DataFrame:
        return stack((Group(p.group.keys | p.readers, p.group.rows), rows(p.first, p.second)) for p in pairs)

    result.add_table(
        "pairs",
        table(_pair_row),
        "Pairs of readers",
        note="The difference is the reader's age minus the reference reader's age.",
    )
    symmetry = table(lambda first, second: pd.DataFrame(symmetry_tests(first, second)))
    result.add_table(
        "symmetry",
        symmetry,
        "Tests of symmetry",
        note="A small p means that one reader tends to give higher ages than the other.",
    )
    result.add_table(
        "age_bias",
        table(age_bias),
        "Age bias",
        labels={"age": "Reference age"},
        note="The reader's mean age at each age given by the reference reader. A mean of one fish has no interval.",
    )
    if alike := [f"{_names(pair)} ({pair.group.label})" for pair in pairs if (pair.first == pair.second).all()]:
        result.warn("no-disagreement", f"Readers who never disagree have no test of symmetry: {listing(alike)}.")
    caption = "Circles grow with the number of fish. Bars are the mean and its 95% interval; the line is agreement."
    add_panels(result, "age_bias", "Age bias", pairs, _draw, weight=lambda pair: len(pair.first), caption=caption)


def _pair_row(first: Floats, second: Floats) -> dict[str, float]:
    return {
        "n": len(first),
        "agreement_pct": 100 * np.mean(first == second),
        "within_one_year_pct": 100 * np.mean(np.abs(second - first) <= 1 + 1e-9),
        "mean_difference": np.mean(second - first),
    }


def _names(pair: _Pair) -> str:
    return " and ".join(pair.readers.values())


def _draw(axes: "Axes", pair: _Pair) -> None:
    cells, fish = np.unique([pair.first, pair.second], axis=1, return_counts=True)
    axes.scatter(cells[0], cells[1], s=12 + 220 * fish / fish.max(), color=DATA, alpha=0.3, linewidths=0)
    bias = age_bias(pair.first, pair.second)
    reach = bias["mean_age_high"] - bias["mean_age"]
    axes.errorbar(bias["age"], bias["mean_age"], reach, fmt="o", color=FIT, markersize=3, capsize=2)
    limits = (cells.min() - 0.7, cells.max() + 0.7)
    axes.plot(limits, limits, "--", color=GUIDE, linewidth=1)
    axes.set(title=f"{pair.group.label}, {len(pair.first):,} fish", xlim=limits, ylim=limits)
    axes.set_xlabel(f"Age by {pair.readers['reference_reader']} (years)")
    axes.set_ylabel(f"Age by {pair.readers['reader']} (years)")
    axes.locator_params(integer=True)
