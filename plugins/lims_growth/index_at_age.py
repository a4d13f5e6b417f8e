"""Numbers at age as a series over years. The keys are from `age_length_key`, and the consistency from `cohorts`."""

from collections import defaultdict
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from lims.sdk import Data, Dataset, Group, Method, Refusal, Result, Selection, stack
from lims.sdk.datasets import SPECIMENS
from lims.sdk.groups import split_groups
from lims.sdk.statistics import divide
from lims.sdk.stratified import (
    AT_LENGTH_DATASETS,
    CruiseSample,
    counted_catches,
    cruise_samples,
    refuse_grouping,
    select_for_samples,
)
from lims.sdk.text import count, listing, number
from lims.sdk.weighting import Population, WeightedParameters, weighted_datasets
from lims_growth.age_length_key import MAX_AGES, NOT_AGED, AgeLengthKeyParameters, KeyParameters, fit_keys
from lims_growth.age_length_key_results import AgeTables
from lims_growth.cohorts import FEWEST_PAIRS, cohort_pairs, consistency
from lims_growth.index_at_age_figures import add_bubbles, add_cohort_pairs, series_title

WEAK_R, ENOUGH_PAIRS = 0.5, 5
_MOST_AREA_MISSED = 0.01
_OF_EACH_KEY = ("filled-classes", "unaged-classes", "single-aged-fish", "weights-from-lengths", "no-mean-weight")
_FROM_KEY = ["aged", "number", "number_se", "number_low", "number_high", "mean_length_mm", "mean_weight_g"]
_COLUMNS = [
    *("year", "cruise", "age", "plus_group", "number", "number_se", "number_cv", "number_low", "number_high"),
    *("mean_length_mm", "mean_weight_g", "mature_pct", "aged", "staged", "unaged_pct", "area_km2", "gap"),
]
_SEVERAL_CRUISES = "several cruises"


class IndexAtAgeParameters(KeyParameters):
    @model_validator(mode="after")
    def _of_whole_cruises(self) -> Self:
        refuse_grouping(self)
        return self


class IndexAtAge(Method[IndexAtAgeParameters]):
    """Stratified numbers at age on each cruise, from its own key, as one series for each survey and season. Shows how
    well the series follows year classes, which a stock assessment asks before it uses a survey.
    """

    name = "index-at-age"
    title = "Index at age"
    version = "1"
    subject = "Stock assessment"
    rank = 1
    parameters = IndexAtAgeParameters
    datasets = (
        *AT_LENGTH_DATASETS,
        weighted_datasets(SPECIMENS, "preservation", "weight_g", "age", "age_plus", "mature")[0],
    )

    def select(self, dataset: Dataset, parameters: IndexAtAgeParameters) -> Selection:
        if dataset.name == "specimens":
            return Selection.of(parameters)
        return replace(select_for_samples(parameters), species_with=("specimens",))

    def run(self, data: Data, parameters: IndexAtAgeParameters) -> Result:
        result = Result()
        data = {**data, "specimens": data["specimens"].assign(age=np.floor(data["specimens"]["age"]))}
        fits = _fit_keys(data, parameters, result)
        years = _years(data, parameters, fits, result)
        found = _at_age(data, parameters, fits, result)
        series = []
        for group in split_groups(years, ["survey", "season"]):
            ages = group.matching(found)
            if ages["cruise"].isin(group.rows.loc[group.rows["gap"] == "", "cruise"]).any():
                series.append((group, _series(group.rows, ages, fits)))
            else:
                reasons = listing(group.rows.loc[group.rows["cruise"] != "", "gap"].replace("", "not caught"))
                result.warn("group-not-fitted", f"{series_title(group)}: no year has numbers at age ({reasons}).")
        if not series:
            raise result.refusal("No survey and season has numbers at age.")
        tracking = [(group, consistency(index)) for group, index in series]
        for (group, index), (_, table) in zip(series, tracking, strict=True):
            _warn_of_series(result, series_title(group), index)
            _warn_of_cohorts(result, series_title(group), table)
        _add_results(result, series, tracking)
        return result


def _fit_keys(data: Data, parameters: IndexAtAgeParameters, result: Result) -> dict[tuple[str, str], AgeTables]:
    """By species and cruise. What each key warns of is said once for the whole series."""
    notes, of_keys = Result(), defaultdict(list)
    try:
        fits = fit_keys(data, AgeLengthKeyParameters(**dict(parameters), weighting="stratified"), notes)
    except Refusal as refusal:
        raise Refusal(str(refusal).replace(NOT_AGED, "No fish is aged.")) from None
    for warning in notes.warnings:
        if warning.code in _OF_EACH_KEY:
            of_keys[warning.code].append(warning.message)
        elif not warning.message.endswith(NOT_AGED):
            result.warnings.append(warning)
    for code, messages in of_keys.items():
        more = f" Likewise in {count(len(messages) - 1, 'other key')}; age-length-key lists them."
        result.warn(code, messages[-1] + (more if len(messages) > 1 else ""))
    return {(group.keys["species"], group.keys["cruise"]): fit for group, fit in fits}


def _years(
    data: Data, parameters: IndexAtAgeParameters, fits: dict[tuple[str, str], AgeTables], result: Result
) -> pd.DataFrame:
    """A row for each aged species and each cruise with hauls. `gap` says why it has no index, if it has none."""
    samples = {sample.keys["cruise"]: sample for sample in cruise_samples(data, parameters, Result())}
    cruises = data["hauls"].drop_duplicates("cruise")[["survey", "season", "year", "cruise"]]
    usable = cruises["cruise"].isin(samples)
    in_season = usable.groupby([cruises[key] for key in ("survey", "season", "year")]).transform("sum")
    cruises = cruises.assign(shared=in_season > 1)[usable | (in_season == 0)]
    catches, lengths = (counted_catches(data[n], (), parameters.compartments, Result()) for n in ("catches", "lengths"))
    catches = catches[catches[["weight_kg", "number"]].max(axis=1) != 0]
    caught, measured = (
        set(rows[["species", "cruise"]].drop_duplicates().itertuples(index=False, name=None))
        for rows in (catches, lengths[lengths["number"] > 0])
    )
    rows = []
    for species in sorted({species for species, _ in fits}):
        for cruise in cruises.to_dict("records"):
            key, sample = (species, cruise["cruise"]), samples.get(cruise["cruise"])
            gap = _SEVERAL_CRUISES if cruise["shared"] else _gap(sample, fits.get(key), key in caught, key in measured)
            area_km2 = sample.design.area_km2.sum() if sample and not gap else np.nan
            rows.append({"species": species, **cruise, "gap": gap, "area_km2": area_km2})
    years = pd.DataFrame(rows)
    if len(shared := years.loc[years["shared"], "cruise"]):
        result.warn(
            "several-cruises",
            f"A series needs exactly one cruise a year, so the years of {listing(shared)} have no index. If ships "
            "shared the survey, set pool_cruises=yes. Otherwise select one cruise of each year, or give each its "
            "own season.",
        )
    return years.drop(columns="shared")


def _gap(sample: CruiseSample | None, fit: AgeTables | None, caught: bool, measured: bool) -> str:
    if sample is None:
        return "no usable haul"
    if fit:
        return "" if (fit.ages.dropna(subset="age")["number"] > 0).any() else "no ages"
    if caught or measured:
        return "no ages" if measured else "no lengths"
    # A cruise without any catch has not been entered yet, and says nothing of the stock.
    looked = sample.hauls["has_catch"] & (sample.hauls["species_recorded"] != "none")
    return "" if looked.any() else "no catches recorded"


def _at_age(
    data: Data, parameters: IndexAtAgeParameters, fits: dict[tuple[str, str], AgeTables], result: Result
) -> pd.DataFrame:
    """The ages that each key found, with the share mature among the fish that are both aged and staged."""
    fish, notes = data["specimens"], Result()
    recorded = fish["age"].where(fish["age_plus"] & (fish["length_mm"] > 0) & (fish["selection"] != "chosen"))
    plus_age = recorded.groupby(fish["species"]).min().fillna(np.inf).clip(upper=parameters.plus_age)
    staged = fish[fish["age"].notna() & fish["mature"].notna() & (fish["selection"] != "chosen")]
    staged_by_cruise = staged.groupby(["species", "cruise"]).indices
    population, parts = Population(data, WeightedParameters(sex=parameters.sex), notes), []
    for (species, cruise), fit in fits.items():
        ages = fit.ages.dropna(subset="age")
        group = Group({"species": species, "cruise": cruise}, staged.iloc[staged_by_cruise.get((species, cruise), [])])
        shares = _shares_mature(population, group, plus_age[species]).reindex(ages["age"])
        more = {"mature_pct": 100 * shares["share"].to_numpy(), "staged": shares["n"].fillna(0).to_numpy()}
        more |= {"area_km2": divide(ages["number"].sum(), ages["number_km2"].sum()), "plus_age": plus_age[species]}
        parts.append(ages[["age", *_FROM_KEY]].assign(**group.keys, **more))
    for warning in notes.warnings:
        if warning.code == "lengths-not-examined":
            result.warn(warning.code, f"This affects only the share mature: {warning.message}")
    return pd.concat(parts, ignore_index=True)


def _shares_mature(population: Population, group: Group, plus_age: float) -> pd.DataFrame:
    unknown = pd.DataFrame({"share": [], "n": []})
    if group.rows.empty:
        return unknown
    try:
        weights = population.weights(group, pooled=False)
    except Refusal:
        return unknown
    return weights.shares(weights.fish["mature"].astype(bool), weights.fish["age"].clip(upper=plus_age))


def _series(years: pd.DataFrame, found: pd.DataFrame, fits: dict[tuple[str, str], AgeTables]) -> pd.DataFrame:
    """Every year and age, from the first to the last. An age that was not caught is zero, and a gap is unknown."""
    found = found[found["cruise"].isin(years.loc[years["gap"] == "", "cruise"])]
    caught = found.loc[found["number"] > 0, "age"]
    if caught.max() - caught.min() >= MAX_AGES:
        raise Refusal(f"The ages run from {number(caught.min())} to {number(caught.max())}. Check them.")
    ages, parts = pd.Index(np.arange(caught.min(), caught.max() + 1), name="age"), []
    absent = sorted(set(range(years["year"].min(), years["year"].max())) - set(years["year"]))
    for year in [*years.to_dict("records"), *({"year": year, "cruise": "", "gap": "no cruise"} for year in absent)]:
        own = found[found["cruise"] == year["cruise"]].set_index("age")
        part = own.reindex(ages).assign(year=year["year"], cruise=year["cruise"], gap=year["gap"], unaged_pct=np.nan)
        if not year["gap"]:
            fit = fits.get((year["species"], year["cruise"]))
            part = _with_zeros(part, fit).assign(area_km2=own["area_km2"].iloc[0] if fit else year["area_km2"])
        parts.append(part.reset_index())
    index = pd.concat(parts).sort_values(["year", "cruise", "age"], ignore_index=True)
    index["plus_group"] = index["age"] == found["plus_age"].iloc[0]
    index["number_cv"] = divide(index["number_se"], index["number"])
    return index.fillna({"aged": 0, "staged": 0}).astype({"age": int, "aged": int, "staged": int})[_COLUMNS]


def _with_zeros(part: pd.DataFrame, fit: AgeTables | None) -> pd.DataFrame:
    """An age that no otolith had is zero, unless there are unaged fish at the lengths where it would be."""
    unaged = fit.key[fit.key["age"].isna() & (fit.key["number"] > 0)] if fit else None
    absent, hidden, unaged_pct = ~(part["number"] > 0), np.zeros(len(part), dtype=bool), 0.0
    if fit and unaged is not None and len(unaged):
        middle_mm, mean_mm = (unaged["length_mm"] + unaged["class_width_mm"] / 2).to_numpy(), part["mean_length_mm"]
        younger, older = mean_mm.ffill().fillna(-np.inf).to_numpy(), mean_mm.bfill().fillna(np.inf).to_numpy()
        hidden = ((younger[:, None] < middle_mm) & (middle_mm < older[:, None])).any(axis=1) & absent.to_numpy()
        unaged_pct = 100 * unaged["number"].sum() / fit.key["number"].sum()
    number = part["number"].mask(absent, 0.0).mask(hidden)
    errors = {column: part[column].mask(absent) for column in ("number_se", "number_low", "number_high")}
    return part.assign(number=number, gap=np.where(hidden, "unaged lengths", ""), unaged_pct=unaged_pct, **errors)


def _warn_of_series(result: Result, title: str, index: pd.DataFrame) -> None:
    known = index[index["number"].notna()].drop_duplicates("year")
    if len(gaps := index[~index["year"].isin(known["year"])].drop_duplicates("year")):
        years = listing((f"{row.year} ({row.gap})" for row in gaps.itertuples()), most=20)
        result.warn("missing-years", f"{title}: these years have no index, and are gaps and not zeros: {years}.")
    if len(low := known[known["unaged_pct"] > 0]):
        years = listing(f"{row.year} ({number(row.unaged_pct, 2)}%)" for row in low.itertuples())
        result.warn(
            "index-runs-low",
            f"{title}: the index leaves out the fish of length classes in which no fish was aged: {years}.",
        )
    if len(less := known[known["area_km2"] < (1 - _MOST_AREA_MISSED) * known["area_km2"].max()]):
        years = listing(f"{row.year} ({number(row.area_km2)} km²)" for row in less.itertuples())
        result.warn(
            "area-differs",
            f"{title}: the index covers up to {number(known['area_km2'].max())} km², but less in {years}. The "
            "index of those years is too low compared with the others. Select the strata that all years sampled.",
        )


def _warn_of_cohorts(result: Result, title: str, table: pd.DataFrame) -> None:
    table = table[~table["into_plus_group"]]
    if table["r"].isna().all():
        result.warn(
            "short-series",
            f"{title}: the consistency is unknown. It needs {FEWEST_PAIRS} year classes that were each caught in two "
            f"years in a row at the same two ages, in numbers that differ, and has {max(table['n'], default=0)}.",
        )
    elif len(few := table[table["n"] < ENOUGH_PAIRS]):
        ages = listing(f"{row.age} to {row.age + 1}" for row in few.itertuples())
        result.warn(
            "short-series",
            f"{title}: there are fewer than {ENOUGH_PAIRS} pairs, so the consistency is very uncertain at age {ages}.",
        )
    if len(weak := table[table["r"] < WEAK_R]):
        ages = listing(f"{row.age} to {row.age + 1} (r = {row.r:.2f}, {row.n} pairs)" for row in weak.itertuples())
        result.warn(
            "cohorts-do-not-track",
            f"{title}: a strong year class does not stay strong from age {ages}. An assessment may need to leave "
            "these ages out. Look for ageing errors, a change of gear or timing, and years that depend on a few "
            "hauls. r is also low when year classes differ by no more than the CV.",
        )


def _add_results(
    result: Result, series: list[tuple[Group, pd.DataFrame]], tracking: list[tuple[Group, pd.DataFrame]]
) -> None:
    index = stack(series)
    named = [column for column in ("species", "survey") if index[column].nunique() > 1]
    plus = listing(index.loc[index["plus_group"], "age"])
    result.add_table(
        "index",
        index,
        "Index at age",
        labels={"aged": "Fish aged", "staged": "Fish staged", "number_cv": "CV"},
        main_columns=(*named, "season", "year", "age", "number", "number_cv", "mean_weight_g", "mature_pct", "gap"),
        note="Numbers in the survey's area. 0 is an age that was not caught; a gap is unknown, and gives its reason."
        + (f" Age {plus} is a plus group." if plus else ""),
    )
    result.add_table(
        "consistency",
        stack(tracking),
        "Consistency of year classes",
        labels={"r": "r", "r_low": "r low", "r_high": "r high", "n": "Pairs"},
        main_columns=(*named, "season", "age", "r", "r_low", "r_high", "n"),
        note="Pearson's r between the log index at this age and that of the same year class a year later. "
        f"It needs {FEWEST_PAIRS} pairs."
        + (
            " The plus group contains several year classes, so r between it and the age before it is less useful."
            if plus
            else ""
        ),
    )
    pairs = [(group, cohort_pairs(rows)) for group, rows in series]
    result.add_table("pairs", stack(pairs), "Year classes in two years in a row")
    for group, table in tracking[:6]:
        median = table.loc[~table["into_plus_group"], "r"].dropna().median()
        result.add_headline("Consistency, median r of the ages", median, group=series_title(group))
    add_bubbles(result, series)
    add_cohort_pairs(result, pairs, tracking)
