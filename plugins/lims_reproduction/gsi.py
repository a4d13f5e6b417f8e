"""The gonadosomatic index by month and by stage."""

import calendar
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from lims.sdk import Data, Group, Result, fit_groups, leading, parameter, stack
from lims.sdk.datasets import SPECIMENS
from lims.sdk.figures import DATA, FIT, add_panels
from lims.sdk.intervals import warn_of_few_hauls
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.text import count
from lims.sdk.weighting import (
    Population,
    WeightedMethod,
    WeightedParameters,
    Weights,
    weighted_datasets,
    weighting_note,
)
from lims_reproduction.gonads import STAGE, STAGE_NAMES, gsi_pct, stage_labels, without_impossible_gonads

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Fit = tuple[Group, dict[str, pd.DataFrame]]

_TABLES = {
    "estimates": ("Gonadosomatic index", ["sex"]),
    "months": ("GSI by month", ["month"]),
    "stages": ("GSI by stage", STAGE),
    "month_stages": ("GSI by month and stage", ["month", *STAGE]),
}


def mean_gsi(fish: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The mean of the fish's `gsi_pct` for each known value of `by`, with each fish once."""
    return _means(Weights.fixed(fish), by)


def _means(weights: Weights, by: list[str]) -> pd.DataFrame:
    if "month" in by:
        weights = weights.where(weights.fish["month"].notna())
    if "maturity_stage" in by:
        weights = weights.where(weights.fish["maturity_stage"] != "")
    names = {"mean": "gsi_pct", **{part: f"gsi_{part}_pct" for part in ("se", "low", "high")}}
    means = weights.means_by("gsi_pct", by).rename(columns=STAGE_NAMES | names)
    return means.astype({"month": int}) if "month" in by else means


class GsiParameters(WeightedParameters):
    basis: Literal["somatic", "total"] = parameter(
        "somatic",
        "The weight that the gonad is a percentage of",
        title="Divide gonad weight by",
        labels={"somatic": "Somatic weight (body without gonad)", "total": "Total body weight"},
    )


class Gsi(WeightedMethod[GsiParameters]):
    """Gonad weight as a percentage of somatic weight, for each sex by calendar month and by maturity stage. Its peak
    and fall show the spawning season."""

    name = "gsi"
    title = "Gonadosomatic index"
    version = "2"
    subject = "Reproduction"
    rank = 3
    parameters = GsiParameters
    datasets = weighted_datasets(SPECIMENS, "preservation", "weight_g", "gonad_weight_g", *STAGE)
    references = (BLACK_SEA_SURVEY,)

    def run(self, data: Data, parameters: GsiParameters) -> Result:
        result, fish = Result(), data["specimens"]
        fish = result.leave_out(fish, fish["gonad_weight_g"].isna(), "no-gonad-weight", "without a gonad weight")
        fish = result.leave_out(fish, fish["weight_g"].isna(), "no-weight", "without a body weight")
        fish = without_impossible_gonads(fish, result)
        result.leave_out(
            fish, fish["month"].isna(), "no-month", "from the means by month, because their month is unknown"
        )
        result.leave_out(
            fish, fish["maturity_stage"] == "", "unstaged", "from the means by stage, because their stage is unknown"
        )
        fish = fish.assign(gsi_pct=gsi_pct(fish["gonad_weight_g"], fish["weight_g"], parameters.basis))
        population = Population(data, parameters, result)
        by_sex = (*parameters.group_by, "sex")
        fits = fit_groups(population.unchosen(fish), by_sex, result, lambda group: _fit(population.weights(group)))
        note = f"The mean over fish of 100 × gonad weight / {parameters.basis} weight. "
        note += weighting_note(tables["estimates"]["weighting"].item() for _, tables in fits)
        for name, (title, _) in _TABLES.items():
            result.add_table(name, stack((group, tables[name]) for group, tables in fits), title, note=note)
        if single := sum(int((table.rows["n"] == 1).sum()) for table in result.tables.values()):
            result.warn("no-standard-error", f"No standard error for {count(single, 'mean')} of a single fish.")
        warn_of_few_hauls(result, (group for group, _ in fits))
        _add_headlines(result, fits)
        caption = "Small points are the fish examined; large ones are weighted means with their 95% intervals."
        for name, draw in (("months", _draw_months), ("stages", _draw_stages)):
            filled = [fit for fit in fits if len(fit[1][name])]
            add_panels(result, name, _TABLES[name][0], filled, draw, weight=lambda f: len(f[0].rows), caption=caption)
        return result


def _fit(weights: Weights) -> dict[str, pd.DataFrame]:
    tables = {name: _means(weights, by) for name, (_, by) in _TABLES.items()}
    return tables | {"estimates": tables["estimates"].assign(weighting=weights.weighting)}


def _add_headlines(result: Result, fits: list[Fit]) -> None:
    for group, tables in leading(fits):
        months = tables["months"]
        row = months.loc[months["gsi_pct"].idxmax()] if len(months) else tables["estimates"].iloc[0]
        label = f"Highest monthly GSI ({calendar.month_name[int(row['month'])]})" if len(months) else "Mean GSI"
        interval = row["gsi_low_pct"], row["gsi_high_pct"]
        result.add_headline(label, row["gsi_pct"], "%", interval=interval, group=group.label)


def _draw_means(axes: "Axes", group: Group, fish_x: pd.Series, x: pd.Series, means: pd.DataFrame) -> None:
    spread = np.resize(np.linspace(-0.22, 0.22, 11), len(fish_x))
    axes.plot(fish_x + spread, group.rows["gsi_pct"], ".", color=DATA, alpha=0.35, markersize=4)
    axes.vlines(x, means["gsi_low_pct"], means["gsi_high_pct"], color=FIT, zorder=3)
    axes.plot(x, means["gsi_pct"], "o", color=FIT, zorder=3)
    # An interval from two hauls can reach far beyond every fish.
    axes.set(title=group.label, ylabel="GSI (%)", ylim=(0, 1.1 * group.rows["gsi_pct"].max() or 1))


def _draw_months(axes: "Axes", fit: Fit) -> None:
    group, means = fit[0], fit[1]["months"]
    _draw_means(axes, group, group.rows["month"], means["month"], means)
    axes.plot(means.set_index("month")["gsi_pct"].reindex(range(1, 13)), color=FIT, linewidth=1)
    axes.set_xticks(range(1, 13), calendar.month_abbr[1:])
    axes.set(xlabel="Month", xlim=(0.5, 12.5))


def _draw_stages(axes: "Axes", fit: Fit) -> None:
    group, means = fit[0], fit[1]["stages"]
    places = means[["scale", "stage"]].set_axis(STAGE, axis=1).assign(x=range(len(means)))
    _draw_means(axes, group, group.rows[STAGE].merge(places, how="left")["x"], places["x"], means)
    labels = stage_labels(means)
    axes.set_xticks(places["x"], labels, rotation=90 if labels.str.len().sum() > 40 else 0)
    axes.set(xlabel="Stage", xlim=(-0.7, len(means) - 0.3))  # Else a lone stage's spread fills the panel.
