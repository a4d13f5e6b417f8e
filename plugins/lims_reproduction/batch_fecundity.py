"""Batch fecundity by the hydrated-oocyte method."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lims.sdk import (
    Data,
    Estimate,
    Group,
    Refusal,
    Result,
    fit_groups,
    leading,
    parameter,
    stack,
)
from lims.sdk.datasets import OOCYTE_COUNTS, SPECIMENS
from lims.sdk.figures import DATA, FIT, add_panels
from lims.sdk.intervals import warn_of_few_hauls
from lims.sdk.matching import SPECIMEN_KEY, among
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.result import name_records
from lims.sdk.statistics import Z_95, Line, fit_line
from lims.sdk.text import count, number
from lims.sdk.weighting import Kind, Population, WeightedMethod, WeightedParameters, weighted_datasets, weighting_note
from lims_reproduction.gonads import STAGE, without_impossible_gonads

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PREDICTORS = {"ovary_free_weight_g": "ovary-free weight", "length_mm": "length"}
_MODELS = (("ovary_free_weight_g", "linear"), ("length_mm", "linear"), ("length_mm", "power"))
_PARTS = ("", "_se", "_low", "_high")


def female_fecundities(fish: pd.DataFrame, subsamples: pd.DataFrame) -> pd.DataFrame:
    """The `fish` that have subsamples, with the mean of those subsamples' oocytes per gram × the ovary's weight."""
    densities = subsamples.assign(per_g=subsamples["hydrated_oocytes"] / subsamples["tissue_weight_g"])
    ovaries = densities.groupby(SPECIMEN_KEY, as_index=False).agg(
        subsamples=("per_g", "size"),
        oocytes_per_g=("per_g", "mean"),
        sd_per_g=("per_g", "std"),
        tissue_weight_g=("tissue_weight_g", "sum"),
    )
    females = fish.merge(ovaries, on=SPECIMEN_KEY)
    ovary_g, batch = females["gonad_weight_g"], females["oocytes_per_g"] * females["gonad_weight_g"]
    return females.assign(
        ovary_free_weight_g=females["weight_g"] - ovary_g,
        subsample_cv_pct=100 * females["sd_per_g"] / females["oocytes_per_g"],
        batch_fecundity=batch,
        batch_fecundity_se=females["sd_per_g"] / np.sqrt(females["subsamples"]) * ovary_g,
        relative_fecundity_per_g=batch / (females["weight_g"] - ovary_g),
    )


def annual_production(batch: tuple[float, ...], batches: Estimate) -> tuple[float, float, float, float]:
    """A batch's mean, standard error and interval, times the batches in a year, whose error is independent."""
    mean, se, _, high = batch
    batches_se = batches.spread
    eggs = mean * batches.value
    eggs_se = np.sqrt((se * batches.value) ** 2 + (mean * batches_se) ** 2 + (se * batches_se) ** 2)
    reach = np.hypot((high - mean) * batches.value, Z_95 * mean * batches_se)
    return eggs, float(eggs_se), float(np.maximum(eggs - reach, 0.0)), float(eggs + reach)


@dataclass(frozen=True)
class GroupFecundity:
    estimates: dict[str, Any]
    lines: dict[tuple[str, str], Line]
    """By predictor and model. A power model is a line through the natural logarithms."""


class BatchFecundityParameters(WeightedParameters):
    batches_per_year: Estimate | None = parameter(
        None, "Batches that a female spawns in a year, to give her annual egg production", gt=0, le=366
    )
    max_cv_pct: float = parameter(
        20.0,
        "A female is flagged if the oocytes per gram of her subsamples have a higher coefficient of "
        "variation than this",
        gt=0,
        le=1000,
        title="Highest CV of subsamples (%)",
    )
    keep_disagreeing: bool = parameter(
        True,
        "Use them in the means and regressions, although their CV is above the limit",
        rare=True,
        title="Keep females whose subsamples disagree",
    )


class BatchFecundity(WeightedMethod[BatchFecundityParameters]):
    """Eggs in a batch, from hydrated oocytes counted in weighed pieces of the ovary; their relation to the female's
    weight and length; and annual egg production, given the batches in a year."""

    name = "batch-fecundity"
    title = "Batch fecundity"
    version = "2"
    subject = "Reproduction"
    rank = 4
    parameters = BatchFecundityParameters
    code_labels = {
        "predictor": {
            "length_mm": "Length (mm)",
            "weight_g": "Weight (g)",
            "ovary_free_weight_g": "Ovary-free weight (g)",
        }
    }
    datasets = (
        *weighted_datasets(
            SPECIMENS, "preservation", "weight_g", "gonad_weight_g", "histology", "actively_spawning", *STAGE
        ),
        OOCYTE_COUNTS,
    )
    references = (f"{BLACK_SEA_SURVEY}, after Hunter et al. (1985)",)

    def run(self, data: Data, parameters: BatchFecundityParameters) -> Result:
        result = Result()
        females = _usable_females(data, result)
        females = females.assign(subsamples_disagree=females["subsample_cv_pct"] > parameters.max_cv_pct)
        disagree = f"whose subsamples disagree (CV above {number(parameters.max_cv_pct)}%)"
        if not parameters.keep_disagreeing:
            females = result.leave_out(females, females["subsamples_disagree"], "subsamples-disagree", disagree)
        _warn_of_doubts(result, females, disagree)
        population = Population(data, parameters, result)
        fits = fit_groups(females, parameters.group_by, result, lambda g: _fit(g, parameters, population, result))
        warn_of_few_hauls(result, (group for group, _ in fits))
        _add_tables(result, fits)
        for group, fit in fits:
            for name, unit in (("batch_fecundity", ""), ("relative_fecundity", "_per_g")):
                value, se, *limits = (fit.estimates[f"{name}{part}{unit}"] for part in _PARTS)
                result.supply(name + unit, value, se=se, interval=limits, group=group.keys)
        _add_headlines(result, fits)
        for column, what in _PREDICTORS.items():
            add_panels(
                result,
                column.rpartition("_")[0],
                f"Batch fecundity against {what}",
                [fit for fit in fits if fit[0].rows[column].notna().any()],
                partial(_draw, column),
                weight=lambda fit: len(fit[0].rows),
                caption="Crosses are females whose subsamples disagree.",
            )
        return result


def _usable_females(data: Data, result: Result) -> pd.DataFrame:
    counts = data["oocyte_counts"]
    if counts.empty:
        raise Refusal("No oocyte counts are selected.")
    unusable = ~((counts["tissue_weight_g"] > 0) & (counts["hydrated_oocytes"] >= 0))
    counts = result.leave_out(counts, unusable, "unusable-subsample", "of subsamples without a weight or a count")
    fish = without_impossible_gonads(female_fecundities(data["specimens"], counts), result)
    for code, where, why in (
        ("not-female", fish["sex"] == "M", "of males with oocyte counts"),
        ("fresh-follicles", fish["histology"].str.contains(r"\bFPOF\b"), "with fresh post-ovulatory follicles"),
        ("no-gonad-weight", fish["gonad_weight_g"].isna(), "without an ovary weight"),
        (
            "subsamples-exceed-ovary",
            fish["tissue_weight_g"] > fish["gonad_weight_g"] + 1e-9,
            "whose subsamples weigh more than the ovary",
        ),
        ("no-hydrated-oocytes", fish["oocytes_per_g"] == 0, "without hydrated oocytes, so there is no batch to count"),
    ):
        fish = result.leave_out(fish, where[fish.index], code, why)
    return fish.assign(length_mm=fish["length_mm"].where(fish["length_mm"] > 0))


def _warn_of_doubts(result: Result, females: pd.DataFrame, disagree: str) -> None:
    for code, where, which in (
        ("subsamples-disagree", females["subsamples_disagree"], disagree),
        ("single-subsample", females["subsamples"] == 1, "with one subsample, and so no standard error"),
        ("no-histology", females["histology"] == "", "without histology, who may have shed part of the batch"),
        ("not-spawning", (~females["actively_spawning"]).fillna(False), "not staged as actively spawning"),
        (
            "no-weight",
            females["weight_g"].isna(),
            "without a body weight, who are left out of the results that need it",
        ),
        ("no-length", females["length_mm"].isna(), "without a length, who are left out of the regressions on length"),
    ):
        if where.any():
            result.warn(code, f"Kept {count(where.sum(), 'female')} {which}{name_records(females[where], ': ')}.")


def _ripe_females(group: Group, population: Population) -> list[Kind]:
    """The steps from all the fish to those that a female with counted oocytes stands for.

    Ripe is actively spawning or, on a scale that does not say, in a stage of the counted females.
    """
    fish = population.of_every_sex(group, only=[*SPECIMEN_KEY, *STAGE, "actively_spawning"])
    counted, sex, spawning = among(fish, group.rows, SPECIMEN_KEY), fish["sex"].array, fish["actively_spawning"].array
    female, sexed = counted | (sex == "F"), counted | (sex != "")
    scale, stage = (pd.factorize(fish[name].array)[0] for name in STAGE)
    stage = scale * len(fish) + stage
    ripe = counted | np.where(spawning.isna(), np.isin(stage, stage[counted]), spawning.to_numpy(bool, na_value=False))
    staged = female & (counted | (fish["maturity_stage"].array != "") | ~spawning.isna())
    fish = fish.drop(columns=[*SPECIMEN_KEY, *STAGE, "actively_spawning"])
    return [Kind(fish[sexed], female[sexed]), Kind(fish[staged], ripe[staged])]


def _fit(group: Group, parameters: BatchFecundityParameters, population: Population, result: Result) -> GroupFecundity:
    estimates: dict[str, Any] = {"n": len(group.rows)}
    kinds = _ripe_females(group, population) if parameters.needs_lengths else []
    everyone = population.weights(group, kinds=kinds)
    for name, annual, unit in (("batch_fecundity", "annual_eggs", ""), ("relative_fecundity", "annual_eggs", "_per_g")):
        known = ~np.isnan(group.rows[name + unit].to_numpy())
        weights = everyone if known.all() else population.weights(group, group.rows[known], kinds=kinds)
        means = {name: weights.mean(weights.fish[name + unit])}
        if len(weights.fish) == 1:
            result.warn("no-standard-error", f"{group.label}: a mean of one female has no standard error.")
        if parameters.batches_per_year:
            means[annual] = annual_production(means[name], parameters.batches_per_year)
        for stem, values in means.items():
            estimates |= {f"{stem}{part}{unit}": value for part, value in zip(_PARTS, values, strict=True)}
    lines = {}
    for column, model in _MODELS:
        points = np.array([group.rows[name].to_numpy() for name in (column, "batch_fecundity")])
        points = points[:, ~np.isnan(points).any(axis=0)]
        try:
            x, y = np.log(points) if model == "power" else points
            lines[column, model] = fit_line(x, y, f"{_PREDICTORS[column]}s")
        except Refusal as refusal:
            result.warn("no-regression", f"{group.label}: no regression on {_PREDICTORS[column]}. {refusal}")
    return GroupFecundity(estimates | {"weighting": everyone.weighting}, lines)


def _regressions(fit: GroupFecundity) -> pd.DataFrame:
    numbers = ["intercept", "intercept_se", "slope", "slope_se", "r2", "n"]
    rows = [(*key, *(getattr(line, name) for name in numbers)) for key, line in fit.lines.items()]
    return pd.DataFrame(rows, columns=["predictor", "model", *numbers])


def _add_tables(result: Result, fits: list[tuple[Group, GroupFecundity]]) -> None:
    keys = list(fits[0][0].keys)
    main = ["n", "batch_fecundity", "batch_fecundity_se", "relative_fecundity_per_g", "relative_fecundity_se_per_g"]
    result.add_table(
        "estimates",
        stack((group, fit.estimates) for group, fit in fits),
        "Mean fecundity",
        main_columns=[*keys, *main, "annual_eggs", "annual_eggs_se"],
        note="Eggs per ripe female, and per gram of ovary-free weight. "
        + weighting_note(fit.estimates["weighting"] for _, fit in fits),
    )
    weights = ["length_mm", "ovary_free_weight_g", "gonad_weight_g"]
    counts = ["subsamples", "oocytes_per_g", "subsample_cv_pct", "subsamples_disagree"]
    columns = ["cruise", "haul", "specimen", *weights, *counts, *main[1:4]]
    result.add_table(
        "females",
        stack((group, group.rows[columns]) for group, _ in fits),
        "Fecundity of each female",
        main_columns=[*SPECIMEN_KEY, *weights, "subsample_cv_pct", "batch_fecundity", "relative_fecundity_per_g"],
    )
    note = "Linear: eggs = intercept + slope·x. Power: ln eggs = intercept + slope·ln x."
    result.add_table("regressions", stack((group, _regressions(fit)) for group, fit in fits), note=note)


def _add_headlines(result: Result, fits: list[tuple[Group, GroupFecundity]]) -> None:
    for group, fit in leading(fits):
        for label, name, end, unit in (
            ("Batch fecundity", "batch_fecundity", "", "eggs"),
            ("Relative fecundity", "relative_fecundity", "_per_g", "eggs/g"),
            ("Annual egg production", "annual_eggs", "", "eggs per female"),
        ):
            value, _, low, high = (fit.estimates.get(f"{name}{part}{end}", np.nan) for part in _PARTS)
            result.add_headline(label, value, unit, interval=(low, high), group=group.label)


def _draw(column: str, axes: "Axes", fit: tuple[Group, GroupFecundity]) -> None:
    females, lines = fit[0].rows, fit[1].lines
    flagged = females["subsamples_disagree"]
    axes.plot(females[column][~flagged], females["batch_fecundity"][~flagged], "o", color=DATA, markersize=4, alpha=0.6)
    axes.plot(females[column][flagged], females["batch_fecundity"][flagged], "x", color="black")
    grid = np.linspace(females[column].min(), females[column].max(), 60)
    drawn = {model: line for (predictor, model), line in lines.items() if predictor == column}
    for model, line in drawn.items():
        eggs, style = (np.exp(line(np.log(grid))), "--") if model == "power" else (line(grid), "-")
        axes.plot(grid, eggs, style, color=FIT, label=f"{model.capitalize()}, R² = {number(line.r2, 2)}")
    if drawn:
        axes.legend()
    axes.set(title=fit[0].label, xlabel=f"{_PREDICTORS[column].capitalize()} ({column.rpartition('_')[2]})")
    axes.set(ylabel="Eggs in a batch", ylim=(0, None))
