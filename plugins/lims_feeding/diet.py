"""Diet composition and the index of relative importance."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from lims.sdk import (
    Data,
    Group,
    Result,
    fit_groups,
    leading,
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.datasets import PREY, STOMACHS
from lims.sdk.figures import add_panels
from lims.sdk.intervals import warn_of_few_hauls, with_interval
from lims.sdk.matching import SPECIMEN_KEY, among
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import FEWEST_REPLICATES, Floats
from lims.sdk.statistics import divide
from lims.sdk.text import count
from lims.sdk.weighting import (
    Population,
    WeightedMethod,
    WeightedParameters,
    Weights,
    weighted_datasets,
    weighting_note,
)
from lims_feeding.composition import by_stomach, resampled_sums, shares, with_taxon_intervals
from lims_feeding.stomachs import Level, at_level, completed, diet_records, fed_weights, sorted_stomachs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Fit = tuple[Group, dict[str, pd.DataFrame]]

_TAXA_DRAWN = 8


def importance(number: Floats, weight_g: Floats, occurrence: Floats) -> dict[str, Floats]:
    """%N, %W, %FO, IRI = (%N + %W) × %FO and %IRI, for taxa along the last axis.

    `occurrence` is the share of the stomachs with food that hold the taxon.
    """
    number_pct, weight_pct = 100 * shares(number), 100 * shares(weight_g)
    iri = (number_pct + weight_pct) * 100 * occurrence
    percentages = {"number_pct": number_pct, "weight_pct": weight_pct, "occurrence_pct": 100 * occurrence}
    return percentages | {"iri": iri, "iri_pct": 100 * shares(iri)}


class DietParameters(WeightedParameters):
    level: Level = parameter(
        "taxon",
        "Give the prey by taxon, or added up into their groups",
        title="Prey shown by",
        labels={"taxon": "Taxon", "group": "Prey group"},
    )
    replicates: int = replicates_parameter(
        about="How many bootstrap samples to draw, if the fish are not weighted; 0 for none"
    )


class Diet(WeightedMethod[DietParameters]):
    """What the fish eat: each prey's share by number and by weight, how many of the stomachs with food hold it, and its
    index of relative importance (IRI)."""

    name = "diet"
    title = "Diet composition"
    version = "2"
    subject = "Feeding"
    rank = 2
    parameters = DietParameters
    datasets = (*weighted_datasets(STOMACHS, "state", "sorted"), PREY)
    references = (f"{BLACK_SEA_SURVEY}, after Pinkas et al. (1971)",)

    def run(self, data: Data, parameters: DietParameters) -> Result:
        result = Result()
        prey = diet_records(data, result)
        if prey.empty:
            raise result.refusal("No intact stomach with prey is selected.")
        population, examined = Population(data, parameters, result), sorted_stomachs(data)

        def fit(group: Group) -> dict[str, pd.DataFrame]:
            return _fit(group, fed_weights(group, examined, population), parameters, result)

        fits = fit_groups(prey, parameters.group_by, result, fit)
        result.add_table(
            "estimates", stack((group, tables["estimates"]) for group, tables in fits), "Stomachs with prey"
        )
        main = ["taxon", "number_pct", "weight_pct", "occurrence_pct", "iri", "iri_pct", "iri_low_pct", "iri_high_pct"]
        result.add_table(
            "prey",
            stack((group, tables["prey"]) for group, tables in fits),
            "Importance of each prey",
            labels={"taxon": parameters.level.capitalize()},
            main_columns=[*fits[0][0].keys, *main],
            note="IRI = (%N + %W) × %FO. Occurrence is among the stomachs that hold prey. "
            + weighting_note(tables["estimates"]["weighting"].item() for _, tables in fits),
            further_note="The columns of stomachs, number and weight count what was examined, without weighting.",
        )
        warn_of_few_hauls(result, (group for group, _ in fits))
        for group, tables in leading(fits, _stomachs):
            top = tables["prey"].iloc[0]
            interval = top["iri_low_pct"], top["iri_high_pct"]
            result.add_headline(f"IRI of {top['taxon']}", top["iri_pct"], "%", interval=interval, group=group.label)
        caption = f"Up to {_TAXA_DRAWN} prey with the highest IRI, and the 95% interval of its share."
        add_panels(result, "prey", "Importance of the main prey", fits, _draw, weight=_stomachs, caption=caption)
        return result


def _stomachs(fit: Fit) -> int:
    return int(fit[1]["estimates"]["stomachs"].iloc[0])


def _fit(group: Group, weights: Weights, parameters: DietParameters, result: Result) -> dict[str, pd.DataFrame]:
    rows = group.rows[among(group.rows, weights.fish, SPECIMEN_KEY)]
    amounts = [completed(rows, column, result, group.label) for column in ("number", "weight_g")]
    prey = at_level(rows, parameters.level, result)
    groups, hauls = prey.groupby("taxon")["group"].first(), len(np.unique(weights.hauls))
    number, weight_g = (by_stomach(prey, amount, groups.index) for amount in amounts)
    present = np.sign(by_stomach(prey, np.ones(len(prey)), groups.index))
    tables = number, weight_g, present, np.ones_like(present)
    sums = [weights.totals(table).T for table in tables]
    indices = importance(sums[0], sums[1], sums[2] / sums[3])
    if weights.jackknife:
        columns = {
            name: _with_t_intervals(name, indices[name].T, weights) for name in ("number_pct", "weight_pct", "iri_pct")
        }
        occurring = pd.concat([weights.shares(column) for column in present.T])
        limits = 100 * occurring[["low", "high"]].to_numpy().T
        columns["occurrence_pct"] = with_interval("occurrence_pct", indices["occurrence_pct"][0], limits)
    else:
        redrawn = resampled_sums(parameters.rng(group.label), weights.hauls, parameters.replicates, tables)
        resampled = importance(redrawn[0], redrawn[1], redrawn[2] / redrawn[3])
        columns = {name: with_taxon_intervals(name, values[0], resampled[name]) for name, values in indices.items()}
    if len(present) < 2 or (not weights.jackknife and parameters.replicates < FEWEST_REPLICATES):
        result.warn("no-interval", f"{group.label}: intervals need at least 2 stomachs with prey and 20 replicates.")
    table = {"taxon": groups.index, "group": groups.to_numpy(), "stomachs": present.sum(axis=0).astype(int)}
    table |= {"number": number.sum(axis=0), "weight_g": weight_g.sum(axis=0)}
    for name, values in indices.items():
        table |= {name: values[0]} if name == "iri" else columns[name]
    counts = {"stomachs": len(present), "hauls": hauls, "taxa": len(groups), "weighting": weights.weighting}
    return {
        "estimates": pd.DataFrame([counts]),
        "prey": pd.DataFrame(table).sort_values(["iri", "occurrence_pct"], ascending=False, kind="stable"),
    }


def _with_t_intervals(name: str, percentages: Floats, weights: Weights) -> dict[str, Floats]:
    """From each taxon's percentage and its replicates, on the logit scale, which keeps the limits within 0 and 100."""
    share, (se, df) = percentages[:, 0] / 100, weights.error(percentages / 100)
    reach = special.stdtrit(df, 0.975) * divide(se, share * (1 - share), 0.0) if len(weights.fish) > 1 else np.nan
    return with_interval(
        name, 100 * share, (100 * special.expit(special.logit(share) + side * reach) for side in (-1, 1))
    )


def _draw(axes: "Axes", fit: Fit) -> None:
    prey = fit[1]["prey"].head(_TAXA_DRAWN)
    y = np.arange(len(prey))
    for shift, name in zip((-0.24, 0, 0.24), ("number", "weight", "occurrence"), strict=True):
        axes.barh(y + shift, prey[f"{name}_pct"], 0.24, alpha=0.6, label=name.capitalize())
    axes.hlines(y, prey["iri_low_pct"], prey["iri_high_pct"], color="black", linewidth=1)
    axes.plot(prey["iri_pct"], y, "D", color="black", markersize=4, label="IRI")
    axes.set_yticks(y, prey["taxon"].str.slice(0, 32))
    axes.grid(visible=False, axis="y")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4, columnspacing=0.8, handlelength=1)
    axes.set(title=f"{fit[0].label}\n{count(_stomachs(fit), 'stomach')} with prey", xlabel="Share (%)")
    axes.set(xlim=(0, 102), ylim=(len(prey) - 0.5, -0.5))
