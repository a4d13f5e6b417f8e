"""From the records of a survey to what the estimator takes, with a warning for all that is left out on the way."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lims.sdk.datasets import CATCHES, HAULS, STRATA
from lims.sdk.effort import EFFORT_COLUMNS, DistanceRule, haul_effort, haul_positions
from lims.sdk.errors import Refusal
from lims.sdk.matching import HAUL_KEY, among, positions_in
from lims.sdk.method import Data, Selection
from lims.sdk.parameters import SurveyParameters, parameter
from lims.sdk.pooling import PoolingParameters
from lims.sdk.resampling import Floats
from lims.sdk.result import Result
from lims.sdk.stratified.catches import (
    Compartments,
    compartments_parameter,
    warn_of_doubtful_zeros,
    warn_of_hauls,
    warn_of_mixed_gears,
)
from lims.sdk.stratified.estimator import Design, Estimator, Stratified
from lims.sdk.text import count, listing

CRUISE_KEYS = ("survey", "cruise", "year", "season")
SAMPLE_DATASETS = (
    HAULS.only(*EFFORT_COLUMNS, "gear_kind", "species_recorded", "stratum_from_depth", "has_catch", "twin_trawl"),
    STRATA.only("area_km2"),
    CATCHES.only("weight_kg", "number"),
)
MAX_CELLS = 20_000_000


class StratifiedParameters(PoolingParameters):
    """What every method that raises catches to the area of a survey lets users set."""

    estimator: Estimator = parameter(
        "mean",
        "How the density of a stratum is calculated from its hauls",
        labels={"mean": "Mean of the hauls' densities", "ratio": "Total catch ÷ total swept area (as in MEDITS)"},
    )
    catchability: float = parameter(1.0, "The share of the fish in the swept area that the net catches", ge=1e-4, le=10)
    distance: DistanceRule = parameter(
        "auto",
        "Where the distance towed comes from, for hauls without a recorded swept area. Automatic uses the "
        "recorded distance, then speed × duration, then the positions",
        rare=True,
        labels={
            "auto": "Automatic",
            "speed": "Speed × duration",
            "positions": "Start and end positions",
            "current": "Speed × duration, with the current added",
        },
    )
    compartments: Compartments = compartments_parameter(". If the test net counts, a twin trawl sweeps twice the width")


def refuse_grouping(parameters: SurveyParameters, *honoured: str) -> None:
    """For a validator. Results per cruise are apart by survey, year and season already."""
    if others := [column for column in parameters.group_by if column not in (*CRUISE_KEYS, *honoured)]:
        raise ValueError(
            f"A stratified estimate needs all the hauls of its strata, so it cannot be grouped by {listing(others)}"
        )


def select_for_samples(parameters: SurveyParameters) -> Selection:
    """What to read. Lengths of other sexes show that a catch was measured at all."""
    return replace(Selection.of(parameters), sex=())


@dataclass(frozen=True, eq=False)
class CruiseSample:
    """The hauls of one cruise that have a stratum and a swept area."""

    keys: dict[str, Any]
    hauls: pd.DataFrame
    """In the order of the design, with the columns of `haul_effort` and `haul_positions`."""
    design: Design


def cruise_samples(data: Data, parameters: StratifiedParameters, result: Result) -> list[CruiseSample]:
    """One sample per cruise, in order of time, from the frames of `SAMPLE_DATASETS`."""
    hauls = _with_strata(_with_effort(data["hauls"], data["catches"], parameters, result), data["strata"], result)
    if hauls.empty:
        raise result.refusal("No selected haul has both a swept area and a stratum.")
    _warn_of_effort(hauls, parameters, result)
    _warn_of_coverage(hauls, data, result)
    warn_of_doubtful_zeros(hauls, data["catches"], result)
    hauls = hauls.assign(**haul_positions(hauls), cruise_month=hauls.groupby("cruise")["month"].transform("median"))
    hauls = hauls.sort_values(["year", "cruise_month", "cruise"], kind="stable")
    samples = []
    for _, rows in hauls.groupby("cruise", sort=False):
        design = Design(rows["stratum"], rows["stratum_km2"], rows["swept_area_km2"], parameters.estimator)
        samples.append(CruiseSample({k: rows[k].iloc[0] for k in CRUISE_KEYS}, rows.reset_index(drop=True), design))
    return samples


def split_by_sample(samples: Sequence[CruiseSample], rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """For each sample, the rows that belong to its hauls, with their position among those as `haul_row`."""
    hauls = pd.concat([sample.hauls[HAUL_KEY] for sample in samples])
    position = positions_in(hauls, rows)
    order = np.argsort(position, kind="stable")
    limits = np.cumsum([0, *(len(sample.hauls) for sample in samples)])
    cuts = np.searchsorted(position[order], limits)
    for first, start, stop in zip(limits, cuts, cuts[1:], strict=False):
        yield rows.iloc[order[start:stop]].assign(haul_row=position[order[start:stop]] - first)


def add_by_haul(sample: CruiseSample, haul_row: ArrayLike, column: ArrayLike, amount: ArrayLike, width: int) -> Floats:
    """A matrix of hauls × `width` columns, with each amount added to its cell."""
    if (size := len(sample.hauls) * width) > MAX_CELLS:
        raise Refusal(
            f"{sample.keys['cruise']} has {size:,} combinations of haul and species or length class, and the limit is "
            f"{MAX_CELLS:,}. Select fewer species."
        )
    cells = np.asarray(haul_row, dtype=np.int64) * width + np.asarray(column, dtype=np.int64)
    return np.bincount(cells, np.asarray(amount, dtype=float), size).astype(float).reshape(len(sample.hauls), width)


def catch_by_haul(sample: CruiseSample, catches: pd.DataFrame, species: pd.Index, amount: str) -> Floats:
    """Hauls × species, from one part of `split_by_sample`. Zero where a species was looked for and has no row.

    A species that was caught, but never in a known amount, is unknown in every haul: its zeros alone say nothing.
    """
    cells = sample, catches["haul_row"], species.get_indexer(catches["species"])
    matrix = add_by_haul(*cells, catches[amount], len(species))
    matrix[:, np.isnan(matrix).any(axis=0) & ~(matrix > 0).any(axis=0)] = np.nan
    has_row = add_by_haul(*cells, np.ones(len(catches)), len(species)) > 0
    matrix[(sample.hauls["species_recorded"] == "none").to_numpy()[:, None] & ~has_row] = np.nan
    return matrix


def warn_of_thin_strata(
    fits: Iterable[tuple[CruiseSample, NDArray, Stratified]], result: Result, what: str = "catch"
) -> None:
    """Name the strata with one known haul or none. Each fit comes with the species of its columns."""
    single, lost, no_error = [], [], []
    for sample, species, fit in fits:
        cruise, strata, known = sample.keys["cruise"], sample.design.strata, fit.area_km2 > 0
        single += [f"{cruise} stratum {name}" for name in strata[(fit.stratum_hauls == 1).any(axis=1)]]
        rows, columns = np.nonzero((fit.stratum_hauls == 0) & known)
        lost += [f"{s} in {cruise} stratum {name}" for s, name in zip(species[columns], strata[rows], strict=True)]
        no_error += [f"{name} in {cruise}" for name in species[known & np.isnan(fit.total_se)]]
    if single:
        result.warn(
            "single-haul-stratum",
            f"{_strata(single)} had only one haul with a known {what}. A variance needs two, so the CV of the "
            f"other strata was used: {listing(single)}.",
        )
    if no_error:
        result.warn(
            "unknown-variance",
            f"The standard error and intervals are unknown. A stratum with only one haul of known {what} needs the "
            f"CV of the other strata, but those did not catch the species: {listing(no_error, most=5)}.",
        )
    if lost:
        message = f"Totals leave out a stratum where no haul has a known {what}: {listing(lost, most=5)}."
        result.warn("unsampled-stratum", message)


def _with_effort(
    hauls: pd.DataFrame, catches: pd.DataFrame, parameters: StratifiedParameters, result: Result
) -> pd.DataFrame:
    hauls = result.leave_out_hauls(
        hauls, hauls["gear_kind"] == "gillnet", "not-towed", "of gillnets, which sweep no area"
    )
    twin = hauls["twin_trawl"].to_numpy() | among(hauls, catches[catches["compartment"].isin(["test", "control"])])
    both = parameters.compartments == "all"
    warn_of_hauls(
        result,
        hauls[twin],
        "twin-trawl",
        f"In {{hauls}} with a test and a control net, the width is taken as one net's and counted "
        f"{'twice' if both else 'once'}, and a recorded area as that of {'both nets' if both else 'the control net'}",
    )
    effort = haul_effort(hauls.assign(nets=hauls["nets"] * np.where(twin & both, 2, 1)), parameters.distance)
    hauls = hauls.assign(**effort)
    for lacking, source in (("distance", "distance_source"), ("width of the net", "width_source")):
        unknown = hauls["swept_area_km2"].isna() & (hauls[source] == "")
        hauls = result.leave_out_hauls(hauls, unknown, "haul-without-area", f"with no swept area and no {lacking}")
    return result.leave_out_hauls(hauls, hauls["swept_area_km2"].isna(), "haul-without-area", "with no net")


def _with_strata(hauls: pd.DataFrame, strata: pd.DataFrame, result: Result) -> pd.DataFrame:
    areas = np.append(strata["area_km2"], np.nan)[positions_in(strata, hauls, ["cruise", "stratum"])]
    why = "outside the strata of the cruise"
    return result.leave_out_hauls(hauls.assign(stratum_km2=areas), ~(areas > 0), "haul-without-stratum", why)


def _warn_of_effort(hauls: pd.DataFrame, parameters: StratifiedParameters, result: Result) -> None:
    computed, forced = hauls["area_source"] == "computed", parameters.distance != "auto"
    cases: Mapping[str, tuple[pd.Series, str]] = {
        "stratum-from-depth": (
            hauls["stratum_from_depth"],
            "No stratum is recorded for {hauls}, so it was chosen by the depth",
        ),
        "width-from-gear": (
            computed & (hauls["width_source"] != "haul"),
            "No wing spread is recorded for {hauls}, so the gear's usual width is used",
        ),
        "distance-from-positions": (
            computed & (hauls["distance_source"] == "positions") & (not forced),
            (
                "The distance of {hauls} is the straight line between the start and end positions. That is too short "
                "if the tow was curved"
            ),
        ),
        "recorded-area-kept": (
            ~computed & forced,
            "The choice of distance has no effect on {hauls} with a recorded swept area",
        ),
        "swept-exceeds-stratum": (
            hauls.groupby(["cruise", "stratum"])["swept_area_km2"].transform("sum") > hauls["stratum_km2"],
            "More than the whole stratum was swept by {hauls}; check the units of both areas",
        ),
    }
    for code, (where, message) in cases.items():
        warn_of_hauls(result, hauls[where], code, message)
    warn_of_mixed_gears(hauls, result)


def _warn_of_coverage(hauls: pd.DataFrame, data: Data, result: Result) -> None:
    strata, used = data["strata"], set(hauls["cruise"])
    if idle := sorted({*strata["cruise"].unique(), *data["hauls"]["cruise"].unique()} - used):
        result.warn("cruise-without-hauls", f"There is no estimate for {listing(idle)}, because no haul can be used.")
    missed = strata[strata["cruise"].isin(used) & ~among(strata, hauls, ["cruise", "stratum"])]
    if names := list(missed["cruise"] + " stratum " + missed["stratum"]):
        result.warn("unsampled-stratum", f"Totals leave out {_strata(names)} without a usable haul: {listing(names)}.")


def _strata(names: Sequence[str]) -> str:
    return count(len(names), "stratum", "strata")
