"""Biomass and numbers from trawl catches, by the area that the net swept."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import model_validator

from lims.sdk import Data, Dataset, Method, Refusal, Result, Selection, replicates_parameter, report_progress
from lims.sdk.catch_weights import CONFLICT_COLUMNS, warn_of_weight_conflicts
from lims.sdk.datasets import CATCHES
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import FEWEST_REPLICATES, Floats
from lims.sdk.result import MAX_TABLE_ROWS
from lims.sdk.statistics import divide
from lims.sdk.stratified import (
    CRUISE_KEYS,
    SAMPLE_DATASETS,
    Bootstrap,
    CruiseSample,
    Stratified,
    StratifiedParameters,
    bootstrap,
    catch_by_haul,
    counted_catches,
    cruise_samples,
    estimate,
    influence,
    name_catches,
    refuse_grouping,
    select_for_samples,
    split_by_sample,
    warn_of_thin_strata,
)
from lims.sdk.text import code_order, count, listing
from lims_abundance.common import leading_of_latest, refuse_sex
from lims_abundance.swept_area_figures import add_map, add_series

KG_PER_T = 1000
MOST_ROWS_WITH_ZEROS = 200_000
MOST_REPLICATES_SUPPLIED = 200_000
DOMINANT_INFLUENCE_PCT = 50

Columns = dict[str, np.ndarray]
"""Of one cruise's part of a table. `species` holds positions among the cruise's species."""


@dataclass(frozen=True, eq=False)
class CruiseBiomass:
    """The estimates of one cruise. The matrices are hauls × species."""

    sample: CruiseSample
    species: np.ndarray
    weight_kg: Floats
    biomass_kg_km2: Floats
    number_km2: Floats
    biomass: Stratified
    """In kg."""
    number: Stratified


def cruise_biomass(
    sample: CruiseSample, catches: pd.DataFrame, species: Sequence[str], catchability: float = 1.0
) -> CruiseBiomass:
    """`catches` is the sample's part of `split_by_sample`, and holds only these species."""
    names = pd.Index(species, dtype="str")
    weight_kg, number = (catch_by_haul(sample, catches, names, amount) for amount in ("weight_kg", "number"))
    fished_km2 = sample.design.swept_km2 * catchability
    kg_km2, number_km2 = weight_kg / fished_km2, number / fished_km2
    fits = estimate(sample.design, kg_km2), estimate(sample.design, number_km2)
    return CruiseBiomass(sample, names.to_numpy(), weight_kg, kg_km2, number_km2, *fits)


def estimate_cruises(data: Data, parameters: StratifiedParameters, result: Result) -> list[CruiseBiomass]:
    """Each cruise in order of time, with the selected species, else all those caught on any cruise of its survey."""
    samples = cruise_samples(data, parameters, result)
    catches = counted_catches(data["catches"], parameters.species, parameters.compartments, result)
    if "number_from_lengths" in catches:
        catches = catches.assign(number=catches["number"].fillna(catches["number_from_lengths"]))
    parts = list(split_by_sample(samples, catches))
    survey_of = {sample.keys["cruise"]: sample.keys["survey"] for sample in samples}
    caught = catches.groupby(catches["cruise"].map(survey_of))["species"].unique()
    cruises = [
        cruise_biomass(sample, rows, species, parameters.catchability)
        for sample, rows in zip(samples, parts, strict=True)
        if (species := sorted(set(parameters.species or caught.get(sample.keys["survey"], ()))))
    ]
    if not cruises:
        raise Refusal("The selected hauls have no catches. Name a species to report it as zero.")
    _warn_of_unknown_amounts(used := pd.concat(parts), result)
    if set(CONFLICT_COLUMNS) <= set(used):
        warn_of_weight_conflicts(used, result, "weights")
    for fit, what in (("biomass", "weight"), ("number", "number")):
        # Where numbers are known in the same hauls as weights, the warnings about weights say it all.
        apart = [c for c in cruises if fit == "biomass" or (c.number.stratum_hauls != c.biomass.stratum_hauls).any()]
        warn_of_thin_strata([(c.sample, c.species, getattr(c, fit)) for c in apart], result, what)
    return cruises


class SweptAreaParameters(StratifiedParameters):
    replicates: int = replicates_parameter()

    @model_validator(mode="after")
    def _can_be_honoured(self) -> Self:
        refuse_sex(self)
        refuse_grouping(self, "stratum")
        if 0 < self.replicates < FEWEST_REPLICATES:
            raise ValueError(f"replicates must be 0 or at least {FEWEST_REPLICATES}")
        return self


class SweptArea(Method[SweptAreaParameters]):
    """Biomass and numbers of each species on each cruise, from the catch per area swept, raised to the strata.

    A haul without the species counts as zero. Totals cover the sampled strata only.
    """

    name = "swept-area"
    title = "Swept-area biomass"
    version = "2"
    subject = "Abundance"
    rank = 1
    parameters = SweptAreaParameters
    datasets = (*SAMPLE_DATASETS[:-1], CATCHES.only("weight_kg", "number", "number_from_lengths", *CONFLICT_COLUMNS))
    references = (f"{BLACK_SEA_SURVEY}, equations 1 to 8",)

    def select(self, dataset: Dataset, parameters: SweptAreaParameters) -> Selection:
        return select_for_samples(parameters)

    def run(self, data: Data, parameters: SweptAreaParameters) -> Result:
        result = Result()
        cruises = estimate_cruises(data, parameters, result)
        totals = _totals(cruises, parameters, result)
        effort = _effort(cruises)
        hauls = _hauls(cruises, effort, result)
        _add_tables(result, totals, _stacked(cruises, [*map(_strata_of, cruises)]), hauls, effort)
        leading = leading_of_latest(totals, "biomass_t")
        for row in leading.itertuples():
            interval = row.biomass_low_t, row.biomass_high_t
            result.add_headline("Biomass", row.biomass_t, "t", interval=interval, group=f"{row.species}, {row.cruise}")
        _warn_of_weak_estimates(totals, hauls, result)
        add_map(
            result, totals, {c.sample.keys["cruise"]: (c.sample.hauls, c.species, c.biomass_kg_km2) for c in cruises}
        )
        add_series(result, totals)
        return result


def _warn_of_unknown_amounts(catches: pd.DataFrame, result: Result) -> None:
    for column, amount, total in (("weight_kg", "weight", "biomass"), ("number", "number", "numbers")):
        if len(unknown := catches[catches[column].isna()]):
            result.warn(
                f"unknown-{amount}",
                f"Left {count(len(unknown), 'catch', 'catches')} of unknown {amount} out of the {total}. Hauls "
                "without the species still count as zero, so the estimate is too low. It is unknown if no catch "
                f"has a {amount}: {name_catches(unknown)}.",
            )
    if "number_from_lengths" in catches and len(raised := catches[catches["number_from_lengths"].notna()]):
        result.warn(
            "number-from-lengths",
            f"No number is recorded for {count(len(raised), 'catch', 'catches')}, so the total of the raised lengths "
            f"is used: {name_catches(raised)}.",
        )
    amounts = catches[["weight_kg", "number"]]
    if len(odd := catches[(amounts == 0).any(axis=1) & (amounts > 0).any(axis=1)]):
        result.warn(
            "zero-weight-or-number",
            f"In {count(len(odd), 'catch', 'catches')} either the weight or the number is 0, but not both. The 0 "
            f"is used. If it means unknown, leave the field empty: {name_catches(odd)}.",
        )


def _totals(cruises: Sequence[CruiseBiomass], parameters: SweptAreaParameters, result: Result) -> pd.DataFrame:
    """The table of totals. Supplies each biomass, with its replicates unless the run has very many."""
    with_replicates = sum(len(c.species) for c in cruises) * parameters.replicates <= MOST_REPLICATES_SUPPLIED
    tables = []
    for position, cruise in enumerate(cruises):
        keys = cruise.sample.keys
        report_progress(position / len(cruises), keys["cruise"])
        rng = parameters.rng(keys["cruise"])
        drawn = bootstrap(cruise.sample.design, cruise.biomass_kg_km2, parameters.replicates, rng)
        tables.append(table := _totals_of(cruise, drawn))
        supplied = np.column_stack([table[f"biomass{part}_t"] for part in ("", "_se", "_low", "_high")]).tolist()
        for name, (total, se, *limits), draws in zip(cruise.species, supplied, drawn.totals.T, strict=True):
            kept = draws / KG_PER_T if with_replicates and np.isfinite(se) else ()
            result.supply("biomass_t", total, se=se, interval=limits, replicates=kept, group=keys | {"species": name})
    return _stacked(cruises, tables)


def _stacked(cruises: Sequence[CruiseBiomass], tables: Sequence[Columns]) -> pd.DataFrame:
    """One frame of each cruise's columns, under its keys. A frame for each would cost more than the estimates do."""
    of_cruise = np.repeat(np.arange(len(cruises)), [len(table["species"]) for table in tables])
    keys = pd.DataFrame([cruise.sample.keys for cruise in cruises]).take(of_cruise).reset_index(drop=True)
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    # Each name is made into text once, and not once for each of its rows.
    names = pd.array(np.concatenate([cruise.species for cruise in cruises]), dtype="str")
    species = names.take(columns["species"] + _starts(len(cruise.species) for cruise in cruises)[of_cruise])
    return pd.DataFrame(dict(keys.items()) | columns | {"species": species}, copy=False)


def _starts(sizes: Iterable[int]) -> NDArray[np.intp]:
    return np.cumsum([0, *sizes])[:-1]


def _totals_of(cruise: CruiseBiomass, drawn: Bootstrap) -> Columns:
    biomass, number = cruise.biomass, cruise.number
    (low_kg, high_kg), (boot_low, boot_high) = drawn.interval, drawn.percentiles / KG_PER_T
    return {
        "species": np.arange(len(cruise.species)),
        "area_km2": biomass.area_km2,
        "hauls": biomass.hauls,
        "hauls_with_catch": (cruise.weight_kg > 0).sum(axis=0),
        "biomass_t": biomass.total / KG_PER_T,
        "biomass_se_t": biomass.total_se / KG_PER_T,
        "biomass_cv": biomass.cv,
        "biomass_low_t": low_kg / KG_PER_T,
        "biomass_high_t": high_kg / KG_PER_T,
        "df": biomass.df,
        "biomass_bootstrap_low_t": boot_low,
        "biomass_bootstrap_high_t": boot_high,
        "biomass_kg_km2": biomass.density,
        "biomass_se_kg_km2": biomass.density_se,
        "number_km2": number.density,
        "number_se_km2": number.density_se,
        "number": number.total,
        "number_se": number.total_se,
        "area_for_number_km2": number.area_km2,
    }


def _strata_of(cruise: CruiseBiomass) -> Columns:
    design, biomass = cruise.sample.design, cruise.biomass
    by_stratum = {
        "hauls": biomass.stratum_hauls,
        "biomass_t": biomass.stratum_density * design.area_km2 / KG_PER_T,
        "biomass_se_t": biomass.stratum_density_se * design.area_km2 / KG_PER_T,
        "biomass_kg_km2": biomass.stratum_density,
        "biomass_se_kg_km2": biomass.stratum_density_se,
        "number_km2": cruise.number.stratum_density,
        "number_se_km2": cruise.number.stratum_density_se,
    }
    column, row = np.indices(biomass.stratum_hauls.T.shape).reshape(2, -1)
    names = {"species": column, "stratum": design.strata[row], "area_km2": design.area_km2[row, 0]}
    return names | {name: values[row, column] for name, values in by_stratum.items()}


def _effort(cruises: Sequence[CruiseBiomass]) -> pd.DataFrame:
    """The hauls of all the cruises as they are listed, each with its `row` in its cruise's matrices."""
    hauls = pd.concat([cruise.sample.hauls for cruise in cruises]).rename_axis("row").reset_index()
    codes, distinct = pd.factorize(hauls["haul"])
    of_cruise = np.repeat(np.arange(len(cruises)), [len(cruise.sample.hauls) for cruise in cruises])
    return hauls.take(np.lexsort((np.array([code_order(code) for code in distinct.tolist()])[codes], of_cruise)))


def _hauls(cruises: Sequence[CruiseBiomass], effort: pd.DataFrame, result: Result) -> pd.DataFrame:
    with_zeros = sum(c.weight_kg.size for c in cruises) <= MOST_ROWS_WITH_ZEROS
    shown = [(c.weight_kg > 0) | (c.number_km2 > 0) | with_zeros for c in cruises]
    if (rows := max(sum(s.sum() for s in shown), sum(c.biomass.stratum_hauls.size for c in cruises))) > MAX_TABLE_ROWS:
        raise Refusal(
            f"That makes a table of {rows:,} rows, and the limit is {MAX_TABLE_ROWS:,}. Select fewer cruises or "
            "species."
        )
    if not with_zeros:
        message = (
            "The table of hauls lists only the hauls that caught the species. With the zero catches it would have "
            f"over {MOST_ROWS_WITH_ZEROS:,} rows."
        )
        result.warn("zeros-not-listed", f"{message} The estimates do include the zero catches.")
    tables, places, listed = [], [], effort["row"].to_numpy()
    for cruise, cells, start in zip(cruises, shown, _starts(map(len, shown)), strict=True):
        order = listed[start : start + len(cells)]
        column, place = np.nonzero(cells[order].T)
        row = order[place]
        change_kg = influence(cruise.sample.design, cruise.biomass_kg_km2)
        values = {
            "weight_kg": cruise.weight_kg,
            "biomass_kg_km2": cruise.biomass_kg_km2,
            "number_km2": cruise.number_km2,
            "influence_t": change_kg / KG_PER_T,
            "influence_pct": 100 * divide(change_kg, cruise.biomass.total),
        }
        tables.append({"species": column} | {name: matrix[row, column] for name, matrix in values.items()})
        places.append(start + place)
    table = _stacked(cruises, tables)
    where = effort[["haul", "stratum", "lat", "lon", "swept_area_km2"]].take(np.concatenate(places))
    named = len(CRUISE_KEYS) + 1
    return pd.concat([table.iloc[:, :named], where.reset_index(drop=True), table.iloc[:, named:]], axis=1)


def _warn_of_weak_estimates(totals: pd.DataFrame, hauls: pd.DataFrame, result: Result) -> None:
    if len(dominant := hauls[hauls["influence_pct"] > DOMINANT_INFLUENCE_PCT]):
        result.warn(
            "dominant-haul",
            f"One haul dominates {count(len(dominant.groupby(['cruise', 'species'])), 'total')}. Without that "
            "haul, the total would fall by more than half: "
            f"{name_catches(dominant.sort_values('influence_t', ascending=False))}.",
        )
    if len(thin := totals[totals["df"] < 2].sort_values("biomass_t", ascending=False)):
        result.warn(
            "few-degrees-of-freedom",
            f"The standard error of {count(len(thin), 'total')} comes from very few hauls (under 2 degrees of "
            "freedom). The interval is therefore very wide, and the bootstrap interval is too narrow: "
            f"{listing(thin['species'] + ' in ' + thin['cruise'], most=5)}.",
        )


def _add_tables(
    result: Result, totals: pd.DataFrame, strata: pd.DataFrame, hauls: pd.DataFrame, effort: pd.DataFrame
) -> None:
    sources = ["distance_m", "distance_source", "width_m", "width_source", "swept_area_km2", "area_source"]
    labels = {"number_se_km2": "Number SE per km²", "weight_kg": "Catch (kg)", "biomass_kg_km2": "Density (kg/km²)"}
    labels |= {"biomass_se_kg_km2": "Density SE (kg/km²)"}
    result.add_table(
        "totals",
        totals,
        "Biomass by cruise",
        labels=labels,
        main_columns=(
            "cruise",
            "species",
            "area_km2",
            "hauls",
            "biomass_t",
            "biomass_low_t",
            "biomass_high_t",
            "biomass_cv",
        ),
        note="The 95% interval is from Student's t on the log scale. With bootstrap replicates, its upper limit is "
        "the bootstrap-t limit if that is higher.",
    )
    result.add_table(
        "strata",
        strata,
        "Biomass by stratum",
        labels=labels,
        main_columns=(
            "cruise",
            "species",
            "stratum",
            "area_km2",
            "hauls",
            "biomass_t",
            "biomass_se_t",
            "biomass_kg_km2",
        ),
    )
    result.add_table(
        "hauls",
        hauls,
        "Density and influence by haul",
        labels=labels,
        main_columns=("cruise", "species", "haul", "stratum", "weight_kg", "biomass_kg_km2", "influence_pct"),
        note="A haul's influence is how much the total falls when that haul is left out.",
    )
    result.add_table("effort", effort[["cruise", "haul", "stratum", *sources]], "Area swept by haul")
