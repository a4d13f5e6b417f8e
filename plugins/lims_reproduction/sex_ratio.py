"""The sex ratio: overall, by length and by age."""

from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import model_validator
from scipy import special

from lims.sdk import Data, Group, Refusal, Result, fit_groups, leading, stack
from lims.sdk.datasets import SPECIMENS
from lims.sdk.figures import DATA, GUIDE, add_panels
from lims.sdk.lengths import class_of
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide
from lims.sdk.text import count, listing
from lims.sdk.weighting import (
    Population,
    WeightedMethod,
    WeightedParameters,
    Weights,
    weighted_datasets,
    weighting_note,
)
from lims_reproduction.gonads import class_width_parameter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Fit = tuple[Group, dict[str, pd.DataFrame]]


def even_ratio_p(males: ArrayLike, females: ArrayLike) -> Floats:
    """The two-sided exact binomial test of 1:1. The incomplete beta function extends it to fractional counts."""
    fewer, more = np.minimum(males, females), np.maximum(males, females)
    return np.minimum(2 * special.betainc(more, fewer + 1, 0.5), 1.0)


def sex_ratios(fish: pd.DataFrame, by: str) -> pd.DataFrame:
    """Counts, ratios and tests for each value of `by`, with each male and female weighted by `stands_for`."""
    return _ratios(Weights.fixed(fish, fish["stands_for"]), by, fish[by])


def _ratios(weights: Weights, by: str, classes: ArrayLike) -> pd.DataFrame:
    sexed = weights.fish["sex"].isin(("F", "M")).to_numpy()
    female = weights.where(sexed).shares(weights.fish["sex"][sexed] == "F", np.asarray(classes)[sexed])
    n, females, effective, share, low, high = (
        female[name].to_numpy() for name in ("n", "yes", "n_effective", "share", "low", "high")
    )
    return pd.DataFrame(
        {
            by: female.index,
            "n": n,
            "males": n - females,
            "females": females,
            "males_per_female": divide(1.0, share) - 1,
            "males_per_female_low": divide(1.0, high) - 1,
            "males_per_female_high": divide(1.0, low) - 1,
            "female_pct": 100 * share,
            "female_low_pct": 100 * low,
            "female_high_pct": 100 * high,
            "p": even_ratio_p(n - females, females),
            "p_adjusted": even_ratio_p((1 - share) * effective, share * effective),
        }
    )


class SexRatioParameters(WeightedParameters):
    class_width_mm: float = class_width_parameter()

    @model_validator(mode="after")
    def _needs_both_sexes(self) -> Self:
        if self.sex or "sex" in self.group_by:
            raise ValueError("A sex ratio needs both sexes together, so it cannot be filtered or grouped by sex")
        return self


class SexRatio(WeightedMethod[SexRatioParameters]):
    """Males per female in the stock, overall, by length and by age, with an exact test of an even ratio."""

    name = "sex-ratio"
    title = "Sex ratio"
    version = "2"
    subject = "Reproduction"
    rank = 5
    parameters = SexRatioParameters
    datasets = weighted_datasets(SPECIMENS, "age")
    references = (BLACK_SEA_SURVEY,)

    def run(self, data: Data, parameters: SexRatioParameters) -> Result:
        result, fish = Result(), data["specimens"]
        fish = result.leave_out(fish, fish["sex"] == "", "unsexed", "whose sex was not examined")
        # Undetermined fish stay until the weights are known, since they take their part of the catch.
        sexed = result.leave_out(fish, fish["sex"] == "U", "undetermined-sex", "of undetermined sex")
        for column, what in (("length_mm", "length"), ("age", "age")):
            result.leave_out(
                sexed, sexed[column].isna(), f"no-{what}", f"from the ratio by {what}, because their {what} is unknown"
            )
        population = Population(data, parameters, result)
        fish = population.unchosen(fish)
        fits = fit_groups(fish, parameters.group_by, result, lambda group: _fit(group, parameters, population))
        _add_tables(result, fits)
        _warn_of_doubts(result, fits)
        for group, tables in leading(fits):
            row = tables["estimates"].iloc[0]
            interval = row["males_per_female_low"], row["males_per_female_high"]
            result.add_headline("Males per female", row["males_per_female"], interval=interval, group=group.label)
        for name, what in (("lengths", "length"), ("ages", "age")):
            filled = [fit for fit in fits if len(fit[1][name])]
            title, caption = f"Share of females by {what}", "Bars are 95% intervals. The dotted line is an even ratio."
            add_panels(
                result, name, title, filled, partial(_draw, name), weight=lambda f: len(f[0].rows), caption=caption
            )
        return result


def _fit(group: Group, parameters: SexRatioParameters, population: Population) -> dict[str, pd.DataFrame]:
    fish = group.rows
    weights = population.weights(group)
    overall = _ratios(weights, "all", np.zeros(len(weights.fish))).drop(columns="all")
    if overall.empty:
        raise Refusal("No fish is known to be male or female.")
    # A quota for each sex evens out the ratio even at a given length.
    measured = weights if population.sexed_lengths(group) else Weights.fixed(fish)
    measured = measured.where(measured.fish["length_mm"].notna())
    lengths = _ratios(measured, "length_mm", class_of(measured.fish["length_mm"], parameters.class_width_mm))
    lengths.insert(1, "class_width_mm", parameters.class_width_mm)
    aged = population.weights(group, fish.dropna(subset="age")) if fish["age"].hasnans else weights
    return {
        "estimates": overall.assign(undetermined=int((fish["sex"] == "U").sum()), weighting=weights.weighting),
        "lengths": lengths,
        "ages": _ratios(aged, "age", aged.fish["age"].floordiv(1).astype(int)),
    }


def _add_tables(result: Result, fits: list[Fit]) -> None:
    whom = weighting_note(tables["estimates"]["weighting"].item() for _, tables in fits)
    whom += " Counts are of the fish examined."
    tests = "p tests the counts against 1:1; the adjusted p allows for hauls and weights."
    main = ["length_mm", "age", "males", "females", "males_per_female", "female_pct", "p", "p_adjusted"]
    for name, title, note in (
        ("estimates", "Sex ratio", whom),
        ("lengths", "Sex ratio by length", "Length is the lower limit of the class."),
        ("ages", "Sex ratio by age", whom),
    ):
        table = stack((group, tables[name]) for group, tables in fits)
        result.add_table(
            name,
            table,
            title,
            main_columns=[*fits[0][0].keys, *main],
            note=f"{note} {tests}",
            further_note="The intervals allow for them too.",
        )


def _warn_of_doubts(result: Result, fits: list[Fit]) -> None:
    if lacking := [group.label for group, tables in fits if any((t["females"] == 0).any() for t in tables.values())]:
        rows = sum(int((table.rows["females"] == 0).sum()) for table in result.tables.values())
        result.warn(
            "no-females",
            f"{listing(lacking)}: males per female is undefined in {count(rows, 'row')} of the tables, because "
            "there are no females. Use the share of females there.",
        )
    overall = [(group, tables["estimates"].iloc[0]) for group, tables in fits]
    if doubtful := [group.label for group, row in overall if row["p"] < 0.05 <= row["p_adjusted"]]:
        result.warn(
            "not-independent",
            "The exact test says that the ratio differs from 1:1, but the test that allows for hauls and weighting "
            f"does not: {listing(doubtful)}.",
        )


def _draw(name: str, axes: "Axes", fit: Fit) -> None:
    group, rows = fit[0], fit[1][name]
    x = rows["length_mm"] + rows["class_width_mm"] / 2 if name == "lengths" else rows["age"]
    axes.axhline(50, color=GUIDE, linestyle=":")
    axes.vlines(x, rows["female_low_pct"], rows["female_high_pct"], color=DATA, linewidth=1)
    axes.plot(x, rows["female_pct"], "o", color=DATA, markersize=4)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(title=f"{group.label}, n = {rows['n'].sum():,}", ylabel="Females (%)", ylim=(-4, 104))
    axes.set_xlabel("Length (mm)" if name == "lengths" else "Age (years)")
