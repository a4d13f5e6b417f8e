"""Maturity: stage composition, shares mature and spawning, ogives on length and age, and spawning biomass."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import model_validator

from lims.sdk import (
    Data,
    EarlierRun,
    FromRun,
    Group,
    Refusal,
    Result,
    fit_groups,
    leading,
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.datasets import SPECIMENS
from lims.sdk.intervals import warn_of_failed_replicates, warn_of_few_hauls, with_interval
from lims.sdk.lengths import class_of
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import FEWEST_REPLICATES
from lims.sdk.statistics import divide
from lims.sdk.text import listing, number
from lims.sdk.weighting import (
    Population,
    WeightedMethod,
    WeightedParameters,
    Weights,
    weighted_datasets,
    weighting_note,
)
from lims_reproduction.gonads import STAGE, STAGE_MEANINGS, STAGE_NAMES, add_mapping, class_width_parameter
from lims_reproduction.maturity_figures import add_maturity_figures
from lims_reproduction.ogive import Ogive, fit_weighted_ogive
from lims_reproduction.spawning_biomass import add_spawning_biomass


def maturity_shares(fish: pd.DataFrame, by: str) -> pd.DataFrame:
    """The shares mature and spawning for each value of `by`, with each fish weighted by `stands_for`."""
    return _shares(Weights.fixed(fish, fish["stands_for"]), by, fish[by])


def _shares(weights: Weights, name: str, by: ArrayLike) -> pd.DataFrame:
    """A fish whose stage does not say whether it spawns is left out of that share alone."""
    fish, place = weights.fish, np.unique(np.asarray(by), return_inverse=True)[1]
    mature = weights.shares(fish["mature"], by)
    table = {name: mature.index, "n": mature["n"], "mature": mature["yes"]}
    table |= with_interval("mature_pct", 100 * mature["share"], (100 * mature["low"], 100 * mature["high"]))
    for column, flags in {
        "spawning_pct": fish["spawning"],
        "actively_spawning_pct": fish["actively_spawning"],
        "active_of_mature_pct": fish["actively_spawning"].where(fish["mature"]),
    }.items():
        values = flags.to_numpy(dtype=float, na_value=np.nan)
        yes, known = (np.bincount(place, weights.stands_for * part) for part in (values == 1, values >= 0))
        table[column] = 100 * divide(yes, known)
    return pd.DataFrame(table).reset_index(drop=True)


def stage_composition(fish: pd.DataFrame, by: str) -> pd.DataFrame:
    """The count and share of each stage for each value of `by`, with the stages that ogives leave out.

    Shares are weighted by `stands_for`, if the fish have it.
    """
    stages = fish.assign(stands_for=fish.get("stands_for", 1.0)).groupby([by, *STAGE])["stands_for"]
    table = stages.agg(n="size", share_pct="sum").reset_index().rename(columns=STAGE_NAMES)
    return table.assign(share_pct=100 * table["share_pct"] / table.groupby(by)["share_pct"].transform("sum"))


@dataclass(frozen=True)
class GroupMaturity:
    tables: dict[str, pd.DataFrame]
    ogives: dict[str, Ogive]
    """By "length" and "age", where they could be fitted."""
    reasons: dict[str, str]
    """Why the others could not."""
    weighting: str = "sample"


class MaturityParameters(WeightedParameters):
    class_width_mm: float = class_width_parameter()
    abundance: Annotated[EarlierRun | None, FromRun(("swept-area",), ("totals", "strata"))] = parameter(
        None, "A swept-area run of the same cruises, to give spawning biomass", title="Abundance run"
    )
    ogives: bool = parameter(
        True, "Fit the maturity ogives. The tables of stages are given in either case", rare=True, title="Fit ogives"
    )
    replicates: int = replicates_parameter()

    @model_validator(mode="after")
    def _biomass_is_per_cruise(self) -> Self:
        finer = [column for column in self.group_by if column in ("month", "haul", "stratum", "gear")]
        if self.abundance and finer:
            raise ValueError(f"Spawning biomass is for a whole cruise, and cannot be grouped by {listing(finer)}")
        return self

    @property
    def needs_lengths(self) -> bool:
        return self.weighting != "sample" or self.abundance is not None


class Maturity(WeightedMethod[MaturityParameters]):
    """The length and age at which half the fish are mature, from logistic ogives; the stages and the share spawning by
    month and length; and, given an abundance run, the spawning biomass."""

    name = "maturity"
    title = "Maturity ogives and spawning biomass"
    version = "2"
    subject = "Reproduction"
    rank = 1
    parameters = MaturityParameters
    datasets = weighted_datasets(SPECIMENS, "preservation", "weight_g", "age", *STAGE, *STAGE_MEANINGS)
    references = (BLACK_SEA_SURVEY,)

    def run(self, data: Data, parameters: MaturityParameters) -> Result:
        result = Result()
        population = Population(data, parameters, result)
        fish = population.unchosen(_staged(data["specimens"], result))
        fits = fit_groups(fish, parameters.group_by, result, lambda group: _fit(group, parameters, population, result))
        groups, fitted = [group for group, _ in fits], any(fit.ogives for _, fit in fits)
        if parameters.ogives:
            _explain_missing_ogives(result, fits, essential=parameters.abundance is None)
            _add_estimates(result, [(group, fit) for group, fit in fits if fit.ogives])
        if parameters.abundance:
            _check_extent(parameters, parameters.abundance, result)
            add_spawning_biomass(result, groups, parameters.abundance, population, essential=not fitted)
        # Only the ogives rest on replicates: the shares allow for hauls without them.
        warn_of_few_hauls(result, groups, resampled=not fitted or parameters.replicates >= FEWEST_REPLICATES)
        _add_tables(result, fits)
        add_mapping(result, fish)
        add_maturity_figures(result, [(g, fit.tables, fit.ogives) for g, fit in fits], parameters.class_width_mm)
        return result


def _check_extent(parameters: MaturityParameters, abundance: EarlierRun, result: Result) -> None:
    """The share mature of some hauls must not be applied to the biomass of all."""
    strata = {row["stratum"] for row in abundance.tables.get("strata", [])}
    if parameters.stratum and (others := sorted(strata - set(parameters.stratum))):
        raise Refusal(
            f"abundance: {abundance.source} also holds stratum {listing(others)}, which this run leaves out. Give a "
            "swept-area run with the same strata."
        )
    if parameters.gear:
        result.warn("gear-filter", f"The biomass comes from {abundance.source}. Check that it used the same gear.")


def _staged(fish: pd.DataFrame, result: Result) -> pd.DataFrame:
    unstaged = (fish["maturity_stage"] == "") & fish["mature"].isna()
    fish = result.leave_out(fish, unstaged, "unstaged", "without a maturity stage")
    undecided = fish["mature"].isna()
    why = (
        "from the shares and ogives, because their stage counts as neither mature nor immature (stage "
        f"{listing(fish['maturity_stage'][undecided])})"
    )
    result.leave_out(fish, undecided, "stage-left-out", why)
    fish = fish.assign(length_mm=fish["length_mm"].where(fish["length_mm"] > 0))
    for column, what in (("length_mm", "length"), ("age", "age"), ("month", "month")):
        result.leave_out(
            fish, fish[column].isna(), f"no-{what}", f"from the results by {what}, because their {what} is unknown"
        )
    return fish


def _fit(group: Group, parameters: MaturityParameters, population: Population, result: Result) -> GroupMaturity:
    fish = group.rows
    known = fish[fish["mature"].notna()]
    if known.empty:
        raise Refusal("No fish has a stage that is either mature or immature.")
    weights = population.weights(group, known)
    staged = weights if len(known) == len(fish) else population.weights(group)
    aged = population.weights(group, known.dropna(subset="age")) if known["age"].hasnans else weights
    # At a given length the quota does no harm, and equal weights are more precise.
    measured, dated = Weights.fixed(known.dropna(subset="length_mm")), weights.where(weights.fish["month"].notna())
    classed = fish.assign(length_mm=class_of(fish["length_mm"], parameters.class_width_mm)).dropna(subset="length_mm")
    by_month = staged.fish.assign(stands_for=staged.stands_for).dropna(subset="month").astype({"month": int})
    years = aged.fish["age"].floordiv(1).astype(int)
    tables = {
        "shares": _shares(weights, "weighting", np.full(len(weights.fish), weights.weighting)),
        "lengths": _shares(measured, "length_mm", class_of(measured.fish["length_mm"], parameters.class_width_mm)),
        "ages": _shares(aged, "age", years),
        "months": _shares(dated, "month", dated.fish["month"].astype(int)),
        "stages_by_month": stage_composition(by_month, "month"),
        "stages_by_length": stage_composition(classed, "length_mm"),
    }
    ogives, reasons = {}, {}
    for what, rows, column in (("length", measured, "length_mm"), ("age", aged, "age")) if parameters.ogives else ():
        rng = parameters.rng(group.label, what)
        try:
            ogives[what] = fit_weighted_ogive(rows.fish[column], rows, rng, parameters.replicates, what)
        except Refusal as refusal:
            reasons[what] = str(refusal)
        else:
            _warn_of_doubts(result, f"{group.label}, ogive on {what}", ogives[what])
    tables["lengths"].insert(1, "class_width_mm", parameters.class_width_mm)
    # An age class is used at the mean of its fish, whose ages can be fractional.
    points = {
        "length": tables["lengths"]["length_mm"] + parameters.class_width_mm / 2,
        "age": aged.fish["age"].groupby(years).mean(),
    }
    for what, x in points.items():
        tables[f"{what}s"]["fitted_pct"] = 100 * ogives[what].curve(x) if what in ogives else np.nan
    tables["ages"].insert(1, "mean_age", points["age"].to_numpy())
    return GroupMaturity(tables, ogives, reasons, weights.weighting)


def _warn_of_doubts(result: Result, label: str, ogive: Ogive) -> None:
    least, most = ogive.observed
    if not least <= ogive.curve.x50 <= most:
        result.warn(
            "extrapolated",
            f"{label}: the 50% point lies outside the range of the examined fish, {number(least)} to {number(most)}.",
        )
    if not ogive.rises_clearly:
        result.warn("weak-ogive", f"{label}: the slope is not clearly above 0, so the 50% point could be far off.")
    if tried := ogive.failed + len(ogive.slopes):
        instead = (
            ""
            if ogive.bootstrapped
            else "Too few replicates are left, so the interval is calculated from the standard error."
        )
        warn_of_failed_replicates(result, label, len(ogive.slopes), tried, instead)


def _explain_missing_ogives(result: Result, fits: list[tuple[Group, GroupMaturity]], essential: bool) -> None:
    unfitted = []
    for group, fit in fits:
        said = {what: f"No ogive on {what}. {reason}" for what, reason in fit.reasons.items()}
        if not fit.ogives:
            unfitted.append(f"{group.label}: {' '.join(said.values())}")
        else:
            for what, reason in said.items():
                result.warn(f"no-{what}-ogive", f"{group.label}: {reason}")
    if essential and len(unfitted) == len(fits):
        hint = "To get only the stages and shares, set ogives=no."
        raise result.refusal(*unfitted[:10], hint)
    for reason in unfitted:
        result.warn("group-not-fitted", reason)


def _estimates(ogives: dict[str, Ogive]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for what, point, unit, n in (("length", "l", "_mm", "n"), ("age", "a", "", "n_aged")):
        names = [f"{point}{part}{unit}" for part in ("50", "50_se", "50_low", "50_high", "25", "75")]
        values = [np.nan] * len(names)
        if ogive := ogives.get(what):
            values = [ogive.curve.x50, ogive.curve.x50_se, *ogive.interval, *map(ogive.curve.x_at, (0.25, 0.75))]
        row |= dict(zip(names, values, strict=True)) | {n: ogive.n if ogive else 0}
    return row


def _add_estimates(result: Result, fits: list[tuple[Group, GroupMaturity]]) -> None:
    if not fits:
        return
    result.add_table(
        "estimates",
        stack((group, _estimates(fit.ogives) | {"weighting": fit.weighting}) for group, fit in fits),
        "Length and age at maturity",
        labels={"n_aged": "n aged", "a50": "A50 (years)"},
        main_columns=[*fits[0][0].keys, "l50_mm", "l50_low_mm", "l50_high_mm", "n", "a50", "a50_low", "a50_high"],
        note=(
            "The intervals allow for differences between hauls. L50 needs no weighting. A50 uses the ages as "
            "stored, without the part of the year. "
        )
        + weighting_note(fit.weighting for _, fit in fits),
        further_note="The SE of L50 ignores that fish from the same haul are alike. So does the SE of an "
        "unweighted A50.",
    )
    for what, name, label, unit in (("length", "l50_mm", "L50", "mm"), ("age", "a50", "A50", "years")):
        having = [(group, fit.ogives[what]) for group, fit in fits if what in fit.ogives]
        for group, ogive in having:
            error: dict[str, Any] = {"se": ogive.curve.x50_se, "interval": ogive.interval}
            result.supply(name, ogive.curve.x50, replicates=ogive.replicates, group=group.keys, **error)
        for group, ogive in leading(having):
            result.add_headline(f"Maturity {label}", ogive.curve.x50, unit, interval=ogive.interval, group=group.label)


def _add_tables(result: Result, fits: list[tuple[Group, GroupMaturity]]) -> None:
    pooled = f"{weighting_note(fit.weighting for _, fit in fits)} Counts are of the fish examined."
    classes = "Length is the lower limit of the class."
    minor = {"class_width_mm", "mean_age", "mature", "active_of_mature_pct", "fitted_pct", "weighting"}
    for name, title, note in (
        ("shares", "Shares mature and spawning", pooled),
        ("lengths", "Maturity by length", classes),
        ("ages", "Maturity by age", pooled),
        ("months", "Maturity by month", pooled),
        ("stages_by_month", "Stages by month", pooled),
        ("stages_by_length", "Stages by length", classes),
    ):
        table = stack((group, fit.tables[name]) for group, fit in fits)
        labels = {"active_of_mature_pct": "Actively spawning, of the mature (%)"}
        result.add_table(
            name, table, title, labels=labels, main_columns=[c for c in table if c not in minor], note=note
        )
