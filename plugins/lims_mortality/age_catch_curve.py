"""Total mortality from numbers at age: within a cruise, and along cohorts."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lims.sdk import Data, Estimate, Group, Refusal, Result, fit_groups, leading, parameter, stack
from lims.sdk.datasets import SPECIMENS
from lims.sdk.figures import DATA, FIT, GUIDE, add_panels
from lims.sdk.intervals import interval_of, warn_of_few_hauls, with_interval
from lims.sdk.resampling import Floats
from lims.sdk.statistics import Z_95, divide, fit_line, t_quantile
from lims.sdk.text import number
from lims.sdk.weighting import (
    Population,
    WeightedMethod,
    WeightedParameters,
    Weights,
    weighted_datasets,
    weighting_note,
)
from lims.sdk.weighting.jackknife import add_by

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_FISH = 10
_FEWEST_YEARS = 3
# With this share of the fish beyond the last age, Z runs about 5% high.
_MOST_BEYOND = 0.01
_COHORT_COLUMNS = ["survey", "season", "cohort", "from_age", "to_age", "years", "z", "z_se"]


def chapman_robson(numbers: Floats, plus_group: bool = False) -> Floats:
    """Z from the numbers at successive ages along the first axis, of which the last can be a plus group.

    Survival is T/(n − m + T), with T the sum of the years beyond the first age and m the plus group (Robson and
    Chapman 1961). Raised numbers are too large for the correction of small samples to matter.
    """
    beyond = np.arange(len(numbers)) @ numbers
    return np.log1p(divide(numbers[: -1 if plus_group else None].sum(axis=0), beyond))


class AgeCatchCurveParameters(WeightedParameters):
    from_age: int | None = parameter(
        None,
        "The youngest age that the gear catches fully. If empty, it is one year above the most common age",
        ge=0,
        le=600,
    )
    m: Estimate | None = parameter(None, "Natural mortality, to give F and E", title="M (per year)", gt=0, le=20)


@dataclass(frozen=True, eq=False)
class _Fitted:
    row: dict[str, Any]
    ages: pd.DataFrame
    cohorts: pd.DataFrame


class AgeCatchCurve(WeightedMethod[AgeCatchCurveParameters]):
    """Total mortality Z from the fall in numbers with age, by Chapman and Robson's estimator, with the regression
    beside it. With three or more years of one season it also follows each cohort."""

    name = "age-catch-curve"
    title = "Catch curve by age"
    version = "1"
    subject = "Mortality and yield"
    rank = 2
    parameters = AgeCatchCurveParameters
    datasets = weighted_datasets(SPECIMENS, "age", "age_plus")
    references = ("Chapman and Robson 1960, Biometrics 16; Robson and Chapman 1961, Trans. Am. Fish. Soc. 90",)

    def run(self, data: Data, parameters: AgeCatchCurveParameters) -> Result:
        result, fish = Result(), data["specimens"]
        fish = result.leave_out(fish, ~(fish["age"] >= 0), "no-age", "without an accepted age")
        population = Population(data, parameters, result)
        fish = population.unchosen(fish.assign(age=np.floor(fish["age"])))
        fits = fit_groups(fish, parameters.group_by, result, lambda group: _fit(group, parameters, population, result))
        warn_of_few_hauls(result, (group for group, _ in fits))
        for group, fit in fits:
            row = fit.row
            result.supply("z", row["z"], se=row["z_se"], interval=interval_of(row, "z"), group=group.keys)
        for group, fit in leading(fits):
            result.add_headline("Z", fit.row["z"], "per year", interval=interval_of(fit.row, "z"), group=group.label)
        _add_tables(result, fits)
        caption = "Filled points are the ages used. The line falls by Z each year."
        add_panels(result, "ages", "Catch curve", fits, _draw, weight=lambda fit: len(fit[0].rows), caption=caption)
        return result


def _fit(group: Group, parameters: AgeCatchCurveParameters, population: Population, result: Result) -> _Fitted:
    weights = population.weights(group)
    weights = weights if weights.jackknife else weights.with_jackknife()
    plus = weights.fish.loc[weights.fish["age_plus"], "age"].min()
    age = np.fmin(weights.fish["age"].to_numpy(), plus).astype(int)
    numbers, aged = add_by(age, weights.replicated, age.max() + 1), np.bincount(age)
    has_plus = not np.isnan(plus)
    single = numbers[: -1 if has_plus and len(numbers) > 1 else None, 0]
    first = int(single.argmax()) + 1 if parameters.from_age is None else parameters.from_age
    if (aged[first:] > 0).sum() < 2 or aged[first:].sum() < _FEWEST_FISH:
        raise Refusal(
            f"It needs {_FEWEST_FISH} aged fish of two ages from age {first} on, and has {aged[first:].sum()} of "
            f"{(aged[first:] > 0).sum()}. Set from_age if younger fish are caught in full."
        )
    if has_plus:
        result.warn(
            "plus-group",
            f"{group.label}: age {number(plus)} and older are one plus group, which the regression leaves out.",
        )
    z = chapman_robson(numbers[first:], has_plus)
    se, df = _error(weights, z, np.where(age >= first, weights.stands_for, 0.0))
    of_fish = divide(np.bincount(age, weights.stands_for**2), numbers[:, 0] ** 2)
    shares = divide(numbers, numbers[first:].sum(axis=0))
    of_hauls = weights.error(divide(shares, shares[:, :1]))[0] ** 2
    scatter, scatter_df = _year_class_variance(numbers[first:, 0], np.fmax(of_fish, of_hauls)[first:], has_plus)
    variance = se**2 + scatter
    se, df = np.sqrt(variance), float(divide(variance**2, se**4 / df + scatter**2 / scatter_df, df))  # Satterthwaite.
    limits = z[0] * np.exp(np.array([-1, 1]) * t_quantile(df) * divide(se, z[0], 0.0))
    row = with_interval("z", z[0], limits) | {"z_se": se, "survival": np.exp(-z[0])}
    row |= _regression(single[first:]) | {"from_age": first, "to_age": len(numbers) - 1, "n": int(aged[first:].sum())}
    _warn_of_bend(group, row, result)
    if not has_plus and (beyond := np.exp(-z[0] * (len(numbers) - first))) > _MOST_BEYOND:
        result.warn(
            "curve-cut-short",
            f"{group.label}: at this Z, {number(100 * beyond, 2)}% of the fish would be older than the oldest aged. "
            "If such fish are missed, or the last age is really a plus group, Z is too high. Compare the regression.",
        )
    if parameters.m:
        row |= _fishing(group, row, parameters.m, result)
    ages, share = np.arange(len(numbers)), numbers[:, 0] / numbers[:, 0].sum()
    fitted = share[first:].sum() * -np.expm1(-z[0]) * np.exp(-z[0] * np.where(ages >= first, ages - first, np.nan))
    fitted[-1] /= -np.expm1(-z[0]) if has_plus else 1.0
    table = pd.DataFrame({"age": ages, "aged": aged, "proportion": share, "fitted_proportion": fitted})
    cohorts = _cohorts(group, population, first, plus) if weights.weighting == "survey" else pd.DataFrame()
    return _Fitted(row | {"weighting": weights.weighting}, table[aged.cumsum() > 0], cohorts)


def _error(weights: Weights, z: Floats, used: Floats) -> tuple[float, float]:
    """The jackknife's, and never less than that of as many independent fish as the weights allow."""
    se, df = weights.error(np.where(np.isfinite(z), z, z[0]))
    of_fish = 2 * np.sinh(z[0] / 2) * np.linalg.norm(used) / used.sum()
    return float(max(se, of_fish)), float(df)


def _year_class_variance(numbers: Floats, sampling_variance: Floats, plus_group: bool) -> tuple[float, int]:
    """What year classes of unequal strength add to the variance of Z, and its degrees of freedom.

    Their variance is the scatter of ln N about a line that sampling leaves unexplained (DerSimonian and Laird 1986).
    """
    ages = np.flatnonzero(numbers[: -1 if plus_group else None] > 0)
    if len(ages) < 3:
        return 0.0, 1
    root = sampling_variance[ages] ** -0.5
    basis = np.linalg.qr(np.column_stack([root, root * ages]))[0]
    residuals = (y := root * np.log(numbers[ages])) - basis @ (basis.T @ y)
    excess = max(residuals @ residuals - (len(ages) - 2), 0) / (root**2 @ (1 - (basis**2).sum(axis=1)))
    step = 1e-6
    slopes = chapman_robson(numbers[:, None] * (1 + step * np.eye(len(numbers))), plus_group)
    slopes = (slopes - chapman_robson(numbers, plus_group)) / step
    return float(excess * slopes @ slopes), len(ages) - 2


def _regression(numbers: Floats) -> dict[str, float]:
    """Of ln N on age, up to the first age without fish, whose logarithm is unknown."""
    numbers = numbers[: np.append(numbers, 0).argmin()]
    if len(numbers) < 3:
        return {"z_regression": np.nan, "z_regression_se": np.nan}
    line = fit_line(np.arange(len(numbers)), np.log(numbers))
    return {"z_regression": -line.slope, "z_regression_se": line.slope_se}


def _warn_of_bend(group: Group, row: dict[str, Any], result: Result) -> None:
    apart = abs(row["z"] - row["z_regression"])
    if apart > max(0.25 * row["z"], Z_95 * np.hypot(row["z_se"], row["z_regression_se"])):
        result.warn(
            "curve-not-straight",
            f"{group.label}: regression gives Z = {number(row['z_regression'], 2)}, far from {number(row['z'], 2)}. "
            "Year classes may differ in strength, or the youngest age used may be only partly caught.",
        )


def _fishing(group: Group, row: dict[str, Any], m: Estimate, result: Result) -> dict[str, float]:
    if row["z"] < m.value:
        result.warn("z-below-m", f"{group.label}: Z is below M ({number(m.value, 2)}), so there is no F or E.")
        return dict.fromkeys(("f", "f_se", "e", "e_se"), np.nan)
    m_se, left = m.spread, m.value / row["z"]
    errors = {"f_se": np.hypot(row["z_se"], m_se), "e_se": left * np.hypot(row["z_se"] / row["z"], m_se / m.value)}
    return {"f": row["z"] - m.value, "e": 1 - left, **errors}


def _cohorts(group: Group, population: Population, first: int, plus: float) -> pd.DataFrame:
    """The fall of each year class from year to year, in the cruises of one survey and season."""
    series = ["survey", "season"]
    if group.rows.groupby(series)["year"].nunique().max() < _FEWEST_YEARS:
        return pd.DataFrame()
    weights = population.weights(group, weighting="survey", pooled=False)
    fish = weights.fish.assign(number=weights.stands_for, cohort=weights.fish["year"] - weights.fish["age"].astype(int))
    # Several cruises of one season are repeats of its estimate.
    fish["number"] /= fish.groupby([*series, "year"])["cruise"].transform("nunique")
    numbers = fish[(fish["age"] >= first) & ~(fish["age"] >= plus)].groupby([*series, "cohort", "age"])["number"].sum()
    rows = []
    for key, years in numbers.groupby(level=[*series, "cohort"]):
        if len(ages := years.index.get_level_values("age")) >= _FEWEST_YEARS:
            line = fit_line(ages, np.log(years))
            rows.append((*key, int(ages.min()), int(ages.max()), line.n, -line.slope, line.slope_se))
    return pd.DataFrame(rows, columns=_COHORT_COLUMNS)


def _add_tables(result: Result, fits: list[tuple[Group, _Fitted]]) -> None:
    keys, whom = fits[0][0].keys, weighting_note(fit.row["weighting"] for _, fit in fits)
    result.add_table(
        "estimates",
        stack((group, fit.row) for group, fit in fits),
        "Total mortality",
        labels={"z": "Z (per year)", "z_regression": "Z by regression", "z_regression_se": "Z by regression, SE"},
        main_columns=(*keys, "z", "z_low", "z_high", "z_regression", "from_age", "to_age", "n", "f", "e"),
        note=f"{whom} The interval allows for hauls, and for year classes that scatter about the line.",
    )
    ages = stack((group, fit.ages) for group, fit in fits)
    result.add_table("ages", ages, "Share at each age", labels={"aged": "Fish aged"}, note=whom)
    if cohorts := [(group, fit.cohorts) for group, fit in fits if len(fit.cohorts)]:
        note = "The slope of ln N as each year class grows older. It does not assume year classes of equal strength."
        result.add_table("cohorts", stack(cohorts), "Total mortality of each cohort", note=note)


def _draw(axes: "Axes", fitted: tuple[Group, _Fitted]) -> None:
    group, fit = fitted
    ages = fit.ages[fit.ages["proportion"] > 0]
    used = ages["age"] >= fit.row["from_age"]
    axes.plot(ages["age"][used], 100 * ages["proportion"][used], "o", color=DATA)
    axes.plot(ages["age"][~used], 100 * ages["proportion"][~used], "o", color=GUIDE, markerfacecolor="none")
    axes.plot(fit.ages["age"], 100 * fit.ages["fitted_proportion"], color=FIT, label=f"Z = {number(fit.row['z'], 3)}")
    axes.set(title=group.label, xlabel="Age (years)", ylabel="Share of the fish (%)", yscale="log")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.yaxis.set_minor_formatter("")
    axes.locator_params(axis="x", integer=True)
    axes.legend()
