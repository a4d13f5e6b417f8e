"""A stratified random choice of grid fields for the next cruise."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pydantic import model_validator

from lims.sdk import Data, Dataset, Method, Names, Parameters, Refusal, Result, Selection, parameter
from lims.sdk.datasets import FIELDS, HAULS, STRATA, SURVEY_STRATA
from lims.sdk.depths import stratum_at_depth
from lims.sdk.effort import haul_positions
from lims.sdk.figures import COLOURS
from lims.sdk.maps import draw_coast
from lims.sdk.matching import positions_in
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.stratified import SAMPLE_DATASETS, StratifiedParameters, warn_of_hauls
from lims.sdk.text import listing
from lims_abundance.swept_area import estimate_cruises

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HAULS, _, _CATCHES = SAMPLE_DATASETS
_CORNERS = ["south_lat", "north_lat", "west_lon", "east_lon"]


def allocate(weights: ArrayLike, hauls: int, least: ArrayLike, most: ArrayLike) -> NDArray[np.int64]:
    """Whole numbers n within bounds that add up to `hauls` and minimise Σ weight²/n: in proportion to the weights.

    Each next haul goes where it lowers that sum most, which is exact because each term is convex.
    """
    n, squares = np.array(least, dtype=np.int64), np.asarray(weights, dtype=float) ** 2
    if not n.sum() <= hauls <= np.sum(most):
        raise Refusal(f"These strata need at least {n.sum():,} hauls and have {np.sum(most):,} fields, not {hauls:,}.")
    for _ in range(hauls - n.sum()):
        n[np.where(n < np.asarray(most), squares / np.maximum(n * (n + 1), 1), -1).argmax()] += 1
    return n


def expected_cv(area_km2: ArrayLike, density: ArrayLike, sd: ArrayLike, hauls: ArrayLike) -> float:
    """The CV of a swept-area total, if each stratum's haul densities have this mean and standard deviation."""
    area = np.asarray(area_km2, dtype=float)
    return float(np.sqrt(np.sum((area * np.asarray(sd)) ** 2 / np.asarray(hauls))) / (area @ np.asarray(density)))


class StationPlanParameters(Parameters):
    survey: Annotated[str | None, Names("survey")] = parameter(None, "The survey to plan, if several have a grid")
    hauls: int = parameter(36, "How many hauls to plan", ge=1, le=10_000)
    reserves: int = parameter(
        2,
        "How many spare fields to draw in each stratum, in case a station cannot be trawled",
        ge=0,
        le=1000,
        title="Reserve stations",
    )
    allocation: Literal["area", "neyman"] = parameter(
        "area",
        "How the hauls are shared among the strata. Neyman's allocation gives more hauls to strata where "
        "the density varied most on an earlier cruise",
        labels={"area": "In proportion to area", "neyman": "By area and variability (Neyman)"},
    )
    cruise: Annotated[str | None, Names("cruise")] = parameter(
        None, "The cruise whose catches give Neyman's allocation and the expected CV", title="Earlier cruise"
    )
    species: Annotated[str | None, Names("species")] = parameter(
        None, "The species to plan for; by default the one with most biomass on the earlier cruise"
    )
    min_hauls: int = parameter(
        2, "Fewest hauls in a stratum; a variance needs 2", title="Fewest hauls per stratum", rare=True, ge=1, le=1000
    )
    stratum: Annotated[tuple[str, ...], Names("stratum")] = parameter((), "Only these strata", rare=True)
    seed: int = parameter(1, "The same seed draws the same stations, so give each cruise a new one", ge=0, lt=2**31)

    @model_validator(mode="after")
    def _has_its_cruise(self) -> Self:
        if self.cruise is None and (self.allocation == "neyman" or self.species):
            raise ValueError("Neyman allocation, and planning for a species, need an earlier cruise")
        return self


class StationPlan(Method[StationPlanParameters]):
    """Draws the fields to trawl at random within each stratum, one haul a field, with reserves.

    The same seed gives the same stations: take a new one for each cruise.
    """

    name = "station-plan"
    title = "Station plan"
    version = "1"
    subject = "Abundance"
    rank = 4
    parameters = StationPlanParameters
    datasets = (FIELDS, SURVEY_STRATA, HAULS.only(*_HAULS.column_names, "field", "depth_m"), STRATA, _CATCHES)
    references = (f"{BLACK_SEA_SURVEY}, Sampling design",)

    def select(self, dataset: Dataset, parameters: StationPlanParameters) -> Selection | None:
        survey = Selection.of(parameters).survey
        if dataset.name in (FIELDS.name, SURVEY_STRATA.name):
            return Selection(survey=survey)
        return Selection(survey=survey, cruise=(parameters.cruise,)) if parameters.cruise else None

    def run(self, data: Data, parameters: StationPlanParameters) -> Result:
        result = Result()
        grid, design = _grid(data, parameters)
        fields, strata = _usable(grid, design, parameters, result)
        weights = strata["area_km2"]
        if parameters.cruise:
            strata = _with_earlier_densities(strata, _in_design(data, grid, design, result), parameters, result)
        if parameters.allocation == "neyman":
            # Area decides between strata whose catches did not vary.
            weights = weights * (_spread_to_plan_with(strata, result) + 1e-9)
        least = np.minimum(parameters.min_hauls, strata["fields"])
        hauls = allocate(weights, parameters.hauls, least, strata["fields"])
        strata = strata.assign(hauls=hauls, reserves=np.minimum(parameters.reserves, strata["fields"] - hauls))
        stations = _draw_stations(fields, strata, parameters)
        _add_results(result, strata, stations, parameters)
        _add_map(result, grid, stations)
        return result


def _grid(data: Data, parameters: StationPlanParameters) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The survey's fields, with their centres, and its strata."""
    fields, strata = data["fields"], data["survey_strata"]
    if parameters.survey:
        fields = fields[fields["survey"] == parameters.survey]
    if fields.empty:
        raise Refusal(f"{parameters.survey or 'The survey'} has no grid fields to draw from.")
    if fields["survey"].nunique() > 1:
        raise Refusal(f"Name the survey to plan: {listing(fields['survey'])}.")
    diagonal = fields[_CORNERS].set_axis(["start_lat", "end_lat", "start_lon", "end_lon"], axis=1)
    strata = strata[strata["survey"] == fields["survey"].iloc[0]]
    return fields.assign(**haul_positions(diagonal)).sort_values("field"), strata.sort_values("stratum")


def _usable(
    fields: pd.DataFrame, strata: pd.DataFrame, parameters: StationPlanParameters, result: Result
) -> tuple[pd.DataFrame, pd.DataFrame]:
    for left_out, code, why in (
        (~fields["trawlable"], "untrawlable-field", "cannot be trawled"),
        (~fields["stratum"].isin(strata["stratum"]), "field-without-stratum", "lie in no stratum"),
    ):
        if left_out.any():
            result.warn(
                code, f"Left out the fields that {why} ({left_out.sum():,}): {listing(fields['field'][left_out])}."
            )
    if unknown := sorted(set(parameters.stratum) - set(strata["stratum"])):
        raise Refusal(f"The survey's current design has no stratum {listing(unknown)}.")
    fields = fields[fields["trawlable"]]
    strata = strata[strata["stratum"].isin(parameters.stratum)] if parameters.stratum else strata
    sizes = fields["stratum"].value_counts().reindex(strata["stratum"], fill_value=0).to_numpy()
    if not sizes.any():
        raise Refusal("No trawlable field lies in a stratum of the survey's current design.")
    if not sizes.all():
        result.warn(
            "unsampled-stratum", f"No trawlable field lies in stratum {listing(strata['stratum'][sizes == 0])}."
        )
    strata = strata[["survey", "stratum", "area_km2"]].assign(fields=sizes)[sizes > 0].reset_index(drop=True)
    if len(unsized := strata["stratum"][~(strata["area_km2"] > 0)]):
        raise Refusal(f"Stratum {listing(unsized)} has no area.")
    return fields, strata


def _in_design(data: Data, fields: pd.DataFrame, design: pd.DataFrame, result: Result) -> Data:
    """The earlier cruise in today's strata. A haul whose stratum has changed goes by its field, else by its depth."""
    hauls = data["hauls"][data["hauls"]["survey"].isin(design["survey"])]
    if hauls.empty:
        raise Refusal("The earlier cruise has no valid hauls in this survey.")
    unchanged = data["strata"].merge(design, on=design.columns.tolist())["stratum"]
    by_depth = stratum_at_depth(hauls["depth_m"], design)
    by_field = np.append(fields["stratum"], "")[positions_in(fields, hauls, ["field"])]
    kept = hauls["stratum"].isin(unchanged)
    warn_of_hauls(result, hauls[~kept], "restratified", "Placed {hauls} in today's strata by field or depth")
    hauls = hauls.assign(stratum=hauls["stratum"].where(kept, np.where(by_field != "", by_field, by_depth)))
    return {"hauls": hauls, "strata": design.assign(cruise=hauls["cruise"].iloc[0]), "catches": data["catches"]}


def _with_earlier_densities(
    strata: pd.DataFrame, earlier: Data, parameters: StationPlanParameters, result: Result
) -> pd.DataFrame:
    screening, catches = Result(), earlier["catches"]
    # Only weights matter to a plan, and numbers that are unknown in other hauls would bring warnings of their own.
    earlier = {**earlier, "catches": catches.assign(number=catches["weight_kg"])}
    wanted = StratifiedParameters.parse({"species": [parameters.species] if parameters.species else []})
    cruise = estimate_cruises(earlier, wanted, screening)[0]
    for warning in screening.warnings:
        if warning.code != "unknown-number":
            result.warn(warning.code, f"On the earlier cruise: {warning.message}")
    fit = cruise.biomass
    planned = np.isin(cruise.sample.design.strata, strata["stratum"])
    biomass_kg = np.nansum((fit.stratum_density * cruise.sample.design.area_km2)[planned], axis=0)
    column = int(biomass_kg.argmax())
    if not biomass_kg[column] > 0:
        raise Refusal(
            f"{parameters.cruise} has no weighed catch of {parameters.species or 'any species'} in these strata."
        )
    by_stratum = {
        "stratum": cruise.sample.design.strata,
        "earlier_hauls": fit.stratum_hauls[:, column],
        "earlier_kg_km2": fit.stratum_density[:, column],
        "earlier_sd_kg_km2": fit.stratum_sd[:, column],
    }
    strata = strata.assign(species=cruise.species[column]).merge(pd.DataFrame(by_stratum), on="stratum", how="left")
    return strata.assign(earlier_hauls=strata["earlier_hauls"].fillna(0).astype(int))


def _spread_to_plan_with(strata: pd.DataFrame, result: Result) -> pd.Series:
    sd = strata["earlier_sd_kg_km2"]
    if not sd.max() > 0:
        raise Refusal(
            "The earlier cruise's densities do not vary within any stratum, so Neyman's allocation cannot be "
            "calculated."
        )
    if sd.hasnans:
        unknown = listing(strata["stratum"][sd.isna()])
        result.warn(
            "borrowed-spread",
            f"The standard deviation of the density is unknown in stratum {unknown}, so the mean of the other "
            "strata is used.",
        )
    return sd.fillna(sd.mean())


def _draw_stations(fields: pd.DataFrame, strata: pd.DataFrame, parameters: StationPlanParameters) -> pd.DataFrame:
    """A field's chance is in proportion to its area, where every field of its stratum has one."""
    drawn = []
    for stratum in strata.itertuples():
        pool = fields[fields["stratum"] == stratum.stratum]
        area_km2 = pool["area_km2"] if (pool["area_km2"] > 0).all() else 1.0
        # Sorting exponential waiting times draws without replacement, and more hauls only lengthen the list.
        waits = np.asarray(parameters.rng(stratum.stratum).exponential(size=len(pool)) / area_km2)
        chosen = pool.iloc[np.argsort(waits)[: stratum.hauls + stratum.reserves]]
        draw = np.arange(1, len(chosen) + 1)
        drawn.append(chosen.assign(draw=draw, role=np.where(draw <= stratum.hauls, "main", "reserve")))
    return pd.concat(drawn)[["survey", "stratum", "draw", "role", "field", "lat", "lon", "depth_m", *_CORNERS]]


def _add_results(
    result: Result, strata: pd.DataFrame, stations: pd.DataFrame, parameters: StationPlanParameters
) -> None:
    plan = {"survey": strata["survey"].iloc[0], "allocation": parameters.allocation}
    plan |= {column: strata[column].sum() for column in ("area_km2", "hauls", "reserves")}
    result.add_headline("Hauls", plan["hauls"])
    result.add_headline("Reserves", plan["reserves"])
    if parameters.cruise:
        earlier = strata["area_km2"], strata["earlier_kg_km2"], strata["earlier_sd_kg_km2"]
        cv = expected_cv(*earlier, strata["hauls"])
        plan |= {"earlier_cruise": parameters.cruise, "species": strata["species"].iloc[0], "expected_cv": cv}
        result.add_headline("Expected CV of the biomass", 100 * cv, "%", group=plan["species"])
        if np.isnan(cv):
            result.warn(
                "unknown-cv",
                "The expected CV is unknown: it needs the standard deviation of the density in every stratum, from "
                "an earlier cruise.",
            )
    if len(short := strata["stratum"][strata["reserves"] < parameters.reserves]):
        result.warn(
            "few-reserves", f"Too few fields are left to draw all the spare stations of stratum {listing(short)}."
        )
    if len(single := strata["stratum"][strata["hauls"] == 1]):
        result.warn("single-haul-stratum", f"One haul will give no variance in stratum {listing(single)}.")
    result.add_table(
        "stations",
        stations,
        main_columns=("stratum", "draw", "role", "field", "lat", "lon", "depth_m"),
        note="Positions are the centres of the fields. Use the spare stations of a stratum in the order in which "
        "they were drawn.",
    )
    result.add_table("strata", strata, "Hauls by stratum")
    result.add_table("plan", [plan])


def _add_map(result: Result, grid: pd.DataFrame, stations: pd.DataFrame) -> None:
    if len(unplaced := grid["field"][grid[_CORNERS].isna().any(axis=1)]):
        result.warn("field-without-position", f"The map lacks the fields without a position: {listing(unplaced)}.")
    if len(unplaced) < len(grid):
        draw = partial(_draw_map, grid=grid.dropna(subset=_CORNERS), stations=stations)
        caption = "Fields are coloured by stratum, and white where they cannot be drawn. Coastline: GSHHG."
        result.add_figure("map", draw, "Planned stations", size_in=(8.4, 6.6), caption=caption)


def _draw_map(figure: "Figure", grid: pd.DataFrame, stations: pd.DataFrame) -> None:
    from matplotlib.collections import PolyCollection

    axes = figure.add_subplot()
    extent = draw_coast(axes, grid[["south_lat", "north_lat"]], grid[["west_lon", "east_lon"]], shape=0.9)
    x = extent.x(grid[["west_lon", "east_lon", "east_lon", "west_lon"]])
    boxes = np.stack([x, grid[["south_lat", "south_lat", "north_lat", "north_lat"]]], axis=-1)
    axes.add_collection(PolyCollection(list(boxes), facecolors="white", edgecolors="#BBBBBB", linewidths=0.4))
    strata = stations["stratum"].unique()
    for position, stratum in enumerate(strata):
        own = list(boxes[(grid["stratum"] == stratum) & grid["trawlable"]])
        label = f"Stratum {stratum}" if len(strata) <= 6 else None
        axes.add_collection(PolyCollection(own, facecolors=COLOURS[position % 6], alpha=0.35, label=label))
    for role, face in (("main", "black"), ("reserve", "white")):
        rows = stations[stations["role"] == role]
        label = f"{role.capitalize()} ({len(rows)})"
        axes.scatter(extent.x(rows["lon"]), rows["lat"], s=24, c=face, edgecolors="black", label=label, zorder=3)
    axes.grid(visible=False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
