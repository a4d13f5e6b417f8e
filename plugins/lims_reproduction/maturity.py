"""Maturity: stage composition, shares mature and spawning, ogives on length and age, and spawning biomass."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from lims.sdk import (
    Data,
    Dataset,
    EarlierRun,
    FromRun,
    Group,
    Method,
    Refusal,
    Result,
    Selection,
    SurveyParameters,
    fit_groups,
    leading,
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.datasets import SPECIMENS
from lims.sdk.intervals import warn_of_failed_replicates, warn_of_few_hauls
from lims.sdk.lengths import class_of
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import FEWEST_REPLICATES, haul_numbers
from lims.sdk.text import listing, number
from lims_reproduction.gonads import STAGE, STAGE_MEANINGS, STAGE_NAMES, add_mapping
from lims_reproduction.maturity_figures import add_maturity_figures
from lims_reproduction.ogive import Ogive, fit_ogive
from lims_reproduction.raising import (
    CATCH_LENGTHS,
    WEIGHTING_NOTES,
    Raising,
    Weighting,
    class_width_parameter,
    select_for_raising,
    weighed,
    weighting_parameter,
)
from lims_reproduction.spawning_biomass import add_spawning_biomass
from lims_reproduction.summaries import shares_by


def maturity_shares(fish: pd.DataFrame, by: str) -> pd.DataFrame:
    """The shares mature and spawning for each value of `by`, with each fish weighted by `stands_for`.

    A fish whose stage does not say whether it spawns is left out of that share alone.
    """
    weights = fish["stands_for"]
    mature = shares_by(fish[by], fish["mature"], haul_numbers(fish), weights)
    table = pd.DataFrame({by: mature.index, "n": mature["n"], "mature": mature["yes"]})
    table[["mature_pct", "mature_low_pct", "mature_high_pct"]] = 100 * mature[["share", "low", "high"]]
    for column, flags in {
        "spawning_pct": fish["spawning"],
        "actively_spawning_pct": fish["actively_spawning"],
        "active_of_mature_pct": fish["actively_spawning"].where(fish["mature"]),
    }.items():
        known = flags.notna()
        sums = pd.DataFrame({"yes": weights * flags.astype(float), "all": weights})[known].groupby(fish[by]).sum()
        table[column] = 100 * sums["yes"] / sums["all"]
    return table.reset_index(drop=True)


def stage_composition(fish: pd.DataFrame, by: str) -> pd.DataFrame:
    """The count and share of each stage for each value of `by`, with the stages that ogives leave out."""
    table = fish.groupby([by, *STAGE]).size().reset_index(name="n")
    return table.assign(share_pct=100 * table["n"] / table.groupby(by)["n"].transform("sum")).rename(
        columns=STAGE_NAMES
    )


@dataclass(frozen=True)
class GroupMaturity:
    tables: dict[str, pd.DataFrame]
    ogives: dict[str, Ogive]
    """By "length" and "age", where they could be fitted."""
    reasons: dict[str, str]
    """Why the others could not."""


class MaturityParameters(SurveyParameters):
    class_width_mm: float = class_width_parameter()
    weighting: Weighting = weighting_parameter()
    abundance: Annotated[EarlierRun | None, FromRun(("swept-area",), ("totals", "strata"))] = parameter(
        None, "A swept-area run of the same cruises, to give spawning biomass", title="Abundance run"
    )
    ogives: bool = parameter(True, "Fit the ogives; without them the stages and shares are still given", rare=True)
    replicates: int = replicates_parameter()

    @model_validator(mode="after")
    def _biomass_is_per_cruise(self) -> Self:
        finer = [column for column in self.group_by if column in ("month", "haul", "stratum", "gear")]
        if self.abundance and finer:
            raise ValueError(f"Spawning biomass is for a whole cruise, and cannot be grouped by {listing(finer)}")
        return self

    @property
    def needs_lengths(self) -> bool:
        return self.weighting == "catch" or self.abundance is not None


class Maturity(Method[MaturityParameters]):
    """The length and age at which half the fish are mature, from logistic ogives; the stages and the share spawning by
    month and length; and, given an abundance run, the spawning biomass."""

    name = "maturity"
    title = "Maturity ogives and spawning biomass"
    version = "1"
    subject = "Reproduction"
    rank = 1
    parameters = MaturityParameters
    datasets = (SPECIMENS.only("length_mm", "weight_g", "age", *STAGE, *STAGE_MEANINGS), CATCH_LENGTHS)
    references = (BLACK_SEA_SURVEY,)

    def select(self, dataset: Dataset, parameters: MaturityParameters) -> Selection | None:
        return select_for_raising(dataset, parameters, parameters.needs_lengths)

    def run(self, data: Data, parameters: MaturityParameters) -> Result:
        result = Result()
        fish = _staged(data["specimens"], parameters, result)
        raising = Raising(data, parameters.sex, result) if parameters.needs_lengths else None
        weighting = raising if parameters.weighting == "catch" else None
        fits = fit_groups(fish, parameters.group_by, result, lambda group: _fit(group, parameters, weighting, result))
        groups, fitted = [group for group, _ in fits], any(fit.ogives for _, fit in fits)
        if parameters.ogives:
            _explain_missing_ogives(result, fits, essential=parameters.abundance is None)
            _add_estimates(result, [(group, fit) for group, fit in fits if fit.ogives])
        if raising and parameters.abundance:
            add_spawning_biomass(result, groups, parameters.abundance, raising, essential=not fitted)
        # Only the ogives rest on replicates: the shares allow for hauls without them.
        warn_of_few_hauls(result, groups, resampled=not fitted or parameters.replicates >= FEWEST_REPLICATES)
        _add_tables(result, fits, parameters)
        add_mapping(result, fish)
        add_maturity_figures(result, [(g, fit.tables, fit.ogives) for g, fit in fits], parameters.class_width_mm)
        return result


def _staged(fish: pd.DataFrame, parameters: MaturityParameters, result: Result) -> pd.DataFrame:
    if parameters.sex and parameters.needs_lengths:
        fish = fish[fish["sex"].isin(parameters.sex)]
    unstaged = (fish["maturity_stage"] == "") & fish["mature"].isna()
    fish = result.leave_out(fish, unstaged, "unstaged", "without a maturity stage")
    undecided = fish["mature"].isna()
    why = f"from shares and ogives, as neither mature nor immature (stage {listing(fish['maturity_stage'][undecided])})"
    result.leave_out(fish, undecided, "stage-left-out", why)
    fish = fish.assign(length_mm=fish["length_mm"].where(fish["length_mm"] > 0))
    for column, what in (("length_mm", "length"), ("age", "age"), ("month", "month")):
        result.leave_out(fish, fish[column].isna(), f"no-{what}", f"from the results by {what}, which is unknown")
    return fish


def _fit(group: Group, parameters: MaturityParameters, raising: Raising | None, result: Result) -> GroupMaturity:
    fish = group.rows.assign(stands_for=1.0)
    known = fish[fish["mature"].notna()]
    if known.empty:
        raise Refusal("No fish has a stage that is either mature or immature.")
    measured, aged = known.dropna(subset="length_mm"), weighed(raising, group, known.dropna(subset="age"))
    classed = fish.assign(length_mm=class_of(fish["length_mm"], parameters.class_width_mm)).dropna(subset="length_mm")
    dated = fish.dropna(subset="month").astype({"month": int})
    tables = {
        "shares": maturity_shares(weighed(raising, group, known).assign(all=0), "all").drop(columns="all"),
        "lengths": maturity_shares(classed.dropna(subset="mature"), "length_mm"),
        "ages": maturity_shares(aged.assign(age=aged["age"].floordiv(1).astype(int)), "age"),
        "months": maturity_shares(dated.dropna(subset="mature"), "month"),
        "stages_by_month": stage_composition(dated, "month"),
        "stages_by_length": stage_composition(classed, "length_mm"),
    }
    ogives, reasons = {}, {}
    for what, rows, column in (("length", measured, "length_mm"), ("age", aged, "age")) if parameters.ogives else ():
        sample = rows[column], rows["mature"], haul_numbers(rows)
        rng = parameters.rng(group.label, what)
        try:
            ogives[what] = fit_ogive(*sample, rng, parameters.replicates, weights=rows["stands_for"], what=what)
        except Refusal as refusal:
            reasons[what] = str(refusal)
        else:
            _warn_of_doubts(result, f"{group.label}, ogive on {what}", ogives[what])
    tables["lengths"].insert(1, "class_width_mm", parameters.class_width_mm)
    # An age class is used at the mean of its fish, whose ages can be fractional.
    points = {
        "length": tables["lengths"]["length_mm"] + parameters.class_width_mm / 2,
        "age": aged["age"].groupby(aged["age"].floordiv(1)).mean(),
    }
    for what, x in points.items():
        tables[f"{what}s"]["fitted_pct"] = 100 * ogives[what].curve(x) if what in ogives else np.nan
    tables["ages"].insert(1, "mean_age", points["age"].to_numpy())
    return GroupMaturity(tables, ogives, reasons)


def _warn_of_doubts(result: Result, label: str, ogive: Ogive) -> None:
    least, most = ogive.observed
    if not least <= ogive.curve.x50 <= most:
        result.warn(
            "extrapolated", f"{label}: the 50% point lies outside the fish's {number(least)} to {number(most)}."
        )
    if not ogive.rises_clearly:
        result.warn("weak-ogive", f"{label}: the slope is not clearly above 0, so the 50% point could be far off.")
    if tried := ogive.failed + len(ogive.slopes):
        instead = "" if ogive.bootstrapped else "Too few are left, so the interval is from the standard error."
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
        hint = "ogives=no gives the stages and shares alone."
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
        stack((group, _estimates(fit.ogives)) for group, fit in fits),
        "Length and age at maturity",
        labels={"n_aged": "n aged", "a50": "A50 (years)"},
        main_columns=[*fits[0][0].keys, "l50_mm", "l50_low_mm", "l50_high_mm", "n", "a50", "a50_low", "a50_high"],
        note="Bootstrap intervals allow for differences between hauls.",
        further_note="Standard errors take fish as independent.",
    )
    for what, name, label, unit in (("length", "l50_mm", "L50", "mm"), ("age", "a50", "A50", "years")):
        having = [(group, fit.ogives[what]) for group, fit in fits if what in fit.ogives]
        for group, ogive in having:
            result.supply(name, ogive.curve.x50, se=ogive.curve.x50_se, replicates=ogive.replicates, group=group.keys)
        for group, ogive in leading(having):
            result.add_headline(f"Maturity {label}", ogive.curve.x50, unit, interval=ogive.interval, group=group.label)


def _add_tables(result: Result, fits: list[tuple[Group, GroupMaturity]], parameters: MaturityParameters) -> None:
    pooled = WEIGHTING_NOTES[parameters.weighting]
    classes, sampled = "Length is the lower limit of the class.", "Of the fish sampled."
    minor = {"class_width_mm", "mean_age", "mature", "active_of_mature_pct", "fitted_pct"}
    for name, title, note in (
        ("shares", "Shares mature and spawning", pooled),
        ("lengths", "Maturity by length", classes),
        ("ages", "Maturity by age", pooled),
        ("months", "Maturity by month", sampled),
        ("stages_by_month", "Stages by month", sampled),
        ("stages_by_length", "Stages by length", classes),
    ):
        table = stack((group, fit.tables[name]) for group, fit in fits)
        labels = {"active_of_mature_pct": "Actively spawning, of the mature (%)"}
        result.add_table(
            name, table, title, labels=labels, main_columns=[c for c in table if c not in minor], note=note
        )
