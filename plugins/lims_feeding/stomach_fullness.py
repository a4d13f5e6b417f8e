"""Stomach fullness and the share of empty stomachs."""

import calendar
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lims.sdk import Data, Group, Refusal, Result, fit_groups, leading, parameter, stack
from lims.sdk.datasets import PREY, STOMACHS
from lims.sdk.figures import DATA, FIT, add_panels
from lims.sdk.intervals import warn_of_few_hauls
from lims.sdk.lengths import class_of
from lims.sdk.matching import SPECIMEN_KEY
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import Floats
from lims.sdk.result import name_records
from lims.sdk.text import count, number
from lims.sdk.weighting import (
    Population,
    WeightedMethod,
    WeightedParameters,
    Weights,
    weighted_datasets,
    weighting_note,
)
from lims_feeding.stomachs import eaten, intact

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Fit = tuple[Group, dict[str, pd.DataFrame]]

_UNKNOWN_CONTENTS = (
    "of stomachs with neither both weights nor sorted contents. If they were empty, the share of empty stomachs is "
    "too low and the fullness too high until they are marked as sorted"
)
_COLUMNS = [
    *("stomachs", "empty_pct", "empty_se_pct"),
    *("weighed", "fullness_pct", "fullness_se_pct", "fullness_low_pct", "fullness_high_pct"),
]


def stomach_contents(stomachs: pd.DataFrame, prey: pd.DataFrame) -> pd.DataFrame:
    """`stomachs` with has_prey, food_g, and empty (1 or 0). The last two are NaN where the records do not tell."""
    held = eaten(prey).groupby(SPECIMEN_KEY)["weight_g"].agg(["sum", "count", "size"])
    held = held.reindex(pd.MultiIndex.from_frame(stomachs[SPECIMEN_KEY]), fill_value=0).set_axis(stomachs.index)
    has_prey = held["size"] > 0
    looked_into = stomachs["sorted"] | has_prey
    prey_g = held["sum"].where(looked_into & (held["count"] == held["size"]))
    food_g = (stomachs["full_weight_g"] - stomachs["empty_weight_g"]).round(9).fillna(prey_g)
    empty = (~has_prey).where(looked_into, food_g == 0).astype(float).where(looked_into | food_g.notna())
    return stomachs.assign(has_prey=has_prey, food_g=food_g, empty=empty)


def fullness_summary(empty: Floats, fullness_pct: Floats, hauls: np.ndarray) -> tuple[float, ...]:
    """The stomachs, the percentage empty and its SE; then those with a fullness, and its mean, SE and interval."""
    weights = Weights.fixed(pd.DataFrame({"empty": empty, "fullness_pct": fullness_pct, "all": 0}), hauls=hauls)
    return next(_summary(weights, weights.where(~np.isnan(fullness_pct)), "all")[_COLUMNS].itertuples(index=False))


def _summary(stomachs: Weights, weighed: Weights, by: str) -> pd.DataFrame:
    """For each known value of the column `by`. `weighed` are the stomachs that have a fullness."""
    stomachs, weighed = (weights.where(weights.fish[by].notna()) for weights in (stomachs, weighed))
    empty = stomachs.means(stomachs.fish["empty"], stomachs.fish[by])
    fullness = weighed.means(weighed.fish["fullness_pct"], weighed.fish[by]).reindex(empty.index)
    columns = [empty["n"], 100 * empty["mean"], 100 * empty["se"], fullness["n"].fillna(0).astype(int)]
    columns += [fullness[part] for part in ("mean", "se", "low", "high")]
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))).rename_axis(by).reset_index()


class StomachFullnessParameters(WeightedParameters):
    class_width_mm: float = parameter(10.0, "Width of the fish's length classes in the table by length", ge=1, le=1000)


class StomachFullness(WeightedMethod[StomachFullnessParameters]):
    """Food mass as a percentage of the fish's weight, averaged with the empty stomachs, and the share of stomachs that
    are empty: overall, by month and by length."""

    name = "stomach-fullness"
    title = "Stomach fullness"
    version = "2"
    subject = "Feeding"
    rank = 1
    parameters = StomachFullnessParameters
    datasets = (*weighted_datasets(STOMACHS, *STOMACHS.column_names), PREY.only("number", "weight_g", "unit_weight_g"))
    references = (BLACK_SEA_SURVEY,)

    def run(self, data: Data, parameters: StomachFullnessParameters) -> Result:
        result = Result()
        population, width_mm = Population(data, parameters, result), parameters.class_width_mm
        stomachs = population.unchosen(_usable(data, result))
        fits = fit_groups(stomachs, parameters.group_by, result, lambda group: _fit(group, population, width_mm))
        whom = weighting_note(tables["estimates"]["weighting"].item() for _, tables in fits)
        for name, title in (("estimates", "Stomach fullness"), ("months", "By month"), ("lengths", "By length")):
            table = stack((group, tables[name]) for group, tables in fits)
            main = [
                column for column in table if not column.endswith(("_low_pct", "_high_pct", "_width_mm", "weighting"))
            ]
            note = "Weighed: stomachs whose food and fish both have a weight, the empty ones included."
            result.add_table(
                name, table, title, main_columns=main, note=note if name == "lengths" else f"{whom} {note}"
            )
        if thin := sum(int((table.rows["weighed"] < 2).sum()) for table in result.tables.values()):
            result.warn("no-standard-error", f"No standard error in {count(thin, 'row')} of under 2 weighed stomachs.")
        warn_of_few_hauls(result, (group for group, _ in fits))
        for group, tables in leading(fits):
            row = tables["estimates"].iloc[0]
            interval = row["fullness_low_pct"], row["fullness_high_pct"]
            result.add_headline("Stomach fullness", row["fullness_pct"], "%", interval=interval, group=group.label)
            result.add_headline("Empty stomachs", row["empty_pct"], "%", group=group.label)
        _add_figures(result, fits)
        return result


def _usable(data: Data, result: Result) -> pd.DataFrame:
    rows = stomach_contents(intact(data["stomachs"], result), data["prey"])
    for code, where, why in (
        ("empty-heavier-than-full", rows["food_g"] < 0, "of stomachs that weigh more empty than full"),
        ("food-heavier-than-fish", rows["food_g"] >= rows["weight_g"], "with food as heavy as the fish or heavier"),
        ("unknown-contents", rows["empty"].isna(), _UNKNOWN_CONTENTS),
    ):
        rows = result.leave_out(rows, where[rows.index], code, why)
    for code, where, why in (
        (
            "unknown-prey-weight",
            rows["food_g"].isna(),
            "from the fullness (which is therefore too low), because a prey item has no weight",
        ),
        ("no-weight", rows["weight_g"].isna(), "from the fullness, because the fish has no weight"),
        ("no-month", rows["month"].isna(), "from the table by month, because their month is unknown"),
        ("no-length", rows["length_mm"].isna(), "from the table by length, because their length is unknown"),
    ):
        result.leave_out(rows, where, code, why)
    at_odds = rows[rows["food_g"].notna() & ((rows["food_g"] == 0) != (rows["empty"] == 1))]
    if len(at_odds):
        result.warn(
            "weights-contradict-prey",
            f"In {count(len(at_odds), 'stomach')} the weights and the sorting disagree on whether there was food. "
            "The weights were used for the fullness, and the sorting to decide whether the stomach was "
            f"empty{name_records(at_odds, ': ')}.",
        )
    return rows.assign(fullness_pct=100 * rows["food_g"] / rows["weight_g"])


def _fit(group: Group, population: Population, class_width_mm: float) -> dict[str, pd.DataFrame]:
    rows = group.rows.assign(all=0, length_class=class_of(group.rows["length_mm"], class_width_mm))
    if not (known := rows["fullness_pct"].notna()).any():
        raise Refusal("No stomach has both a food mass and the weight of its fish.")
    stomachs = population.weights(group, rows)
    weighed = stomachs if known.all() else population.weights(group, rows[known])
    # At a given length the quota does no harm, and equal weights are more precise.
    lengths = _summary(Weights.fixed(rows), Weights.fixed(rows[known]), "length_class")
    lengths.insert(1, "class_width_mm", class_width_mm)
    return {
        "estimates": _summary(stomachs, weighed, "all")[_COLUMNS].assign(weighting=stomachs.weighting),
        "months": _summary(stomachs, weighed, "month").astype({"month": int}),
        "lengths": lengths.rename(columns={"length_class": "length_mm"}),
    }


def _add_figures(result: Result, fits: list[Fit]) -> None:
    def size(fit: Fit) -> int:
        return len(fit[0].rows)

    add_panels(result, "fullness", "Fullness of each stomach", fits, _draw_spread, weight=size)
    caption = "Means, with the empty stomachs, and their 95% intervals."
    for name in ("months", "lengths"):
        filled = [fit for fit in fits if len(fit[1][name])]
        add_panels(
            result, name, f"Fullness by {name[:-1]}", filled, partial(_draw_means, name), weight=size, caption=caption
        )


def _draw_spread(axes: "Axes", fit: Fit) -> None:
    group, row = fit[0], fit[1]["estimates"].iloc[0]
    fullness = group.rows["fullness_pct"].dropna()
    axes.hist(fullness, bins=25, range=(0, fullness.max() or 1), color=DATA, edgecolor="white")
    axes.axvline(row["fullness_pct"], color=FIT, label=f"Mean {number(row['fullness_pct'], 3)}%")
    axes.locator_params(axis="y", integer=True)
    axes.legend()
    axes.set(title=f"{group.label}, {number(row['empty_pct'], 2)}% empty", ylabel="Stomachs")
    axes.set_xlabel("Fullness (% of the fish's weight)")


def _draw_means(name: str, axes: "Axes", fit: Fit) -> None:
    group, means = fit[0], fit[1][name]
    x = means["month"] if name == "months" else means["length_mm"] + means["class_width_mm"] / 2
    axes.plot(group.rows["month" if name == "months" else "length_mm"], group.rows["fullness_pct"], ".", alpha=0.25)
    axes.vlines(x, means["fullness_low_pct"], means["fullness_high_pct"], color=FIT, zorder=3)
    axes.plot(x, means["fullness_pct"], "o", color=FIT)
    top = group.rows["fullness_pct"].max() or 1
    axes.set(title=group.label, xlabel="Length (mm)", ylabel="Fullness (%)", ylim=(-0.03 * top, 1.1 * top))
    if name == "months":
        axes.set_xticks(range(1, 13), calendar.month_abbr[1:])
        axes.set(xlabel="Month", xlim=(0.5, 12.5))
