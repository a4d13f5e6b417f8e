"""The best mesh for a fishery on many species (Silvestre and Soriano).

The arithmetic is in `yield_surface`.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from lims.sdk import (
    Data,
    Estimate,
    Method,
    Names,
    Refusal,
    Result,
    datasets,
    draw_together,
    parameter,
    replicates_parameter,
    report_progress,
)
from lims.sdk.resampling import Floats
from lims.sdk.text import listing, suggestion
from lims_mesh.inputs import STANDARD_ERRORS, stored_estimate, warn_of_lost_draws
from lims_mesh.optimum_mesh_results import Surface, add_comparison, add_results
from lims_mesh.supplied_selection import SelectionParameters, supplied_ratio, warn_of_supplied_selection
from lims_mesh.yield_surface import MixedStock, SelectionForm, recruitment_from_catch_rate, yield_index

MAX_CELLS = 500_000
MAX_SIMULATED_CELLS = 20_000_000
MAX_CLASSES = 2000
MAX_CLASS_CELLS = 2_000_000_000
_LEAST_CELLS = 2000  # A smaller grid is hardly quicker.
_MAY_BE_ZERO = ("recruitment_index", "catch_rate_per_h", "f", "price_per_kg", "relative_catchability")
_STEEPNESS = ("selection_range_mm", "reference_mesh_mm")


class OptimumMeshParameters(SelectionParameters):
    fishery: Annotated[str, Names("fishery")] = parameter(..., "The fishery whose stocks are summed", min_length=1)
    mesh_mm: tuple[Annotated[float, Field(gt=0, le=10_000)], ...] = parameter(
        (), "The meshes to compare; by default a range that suits the stocks", max_length=200
    )
    f: tuple[Annotated[float, Field(ge=0, le=50)], ...] = parameter(
        (), "The fishing mortalities per year to compare; by default up to 2.5 times the highest M", max_length=200
    )
    selection: SelectionForm = parameter(
        "sigmoid",
        "The shape of the selection curve",
        labels={
            "sigmoid": "Logistic curve",
            "knife-edge": "Knife edge at L50",
            "pauly-soriano": "By length class (Pauly and Soriano)",
        },
    )
    compare_selection: bool = parameter(False, "Also show the best mesh with knife-edge beside sigmoid selection")
    reference_f: float | None = parameter(
        None,
        "The fishing mortality at which the main results are shown. If empty, the highest one is used",
        gt=0,
        le=50,
    )
    use_prices: bool = parameter(False, "Weight each stock's yield by its price")
    use_catchability: bool = parameter(False, "Multiply F by each stock's relative catchability", rare=True)
    recruitment: Literal["stored", "catch-rate"] = parameter(
        "stored",
        "Where each stock's recruitment index comes from",
        rare=True,
        labels={"stored": "The index in the stock's record", "catch-rate": "Calculated from its catch rate and F"},
    )
    survey_mesh_mm: float | None = parameter(None, "The mesh that gave the catch rates", rare=True, gt=0, le=10_000)
    commercial_mesh_mm: float | None = parameter(
        None, "The mesh of the fleet when the catch rates were observed", rare=True, gt=0, le=10_000
    )
    class_width_mm: float = parameter(10.0, "Width of the length classes of pauly-soriano", rare=True, ge=0.1, le=1000)
    # Not called `stock`, which would filter the fishery down to it.
    selection_stock: Annotated[str | None, Names("stock")] = parameter(
        None, "The stock that takes the selection given here, which must be for its species", rare=True
    )
    replicates: int = replicates_parameter(200, "Monte Carlo replicates, if any input has an error; 0 for none")

    @property
    def needs_range(self) -> bool:
        return self.selection != "knife-edge" or self.compare_selection

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        self.require_owner("selection_stock")
        meshes = [mesh for mesh in (self.commercial_mesh_mm, self.survey_mesh_mm) if mesh]
        if len(meshes) != (2 if self.recruitment == "catch-rate" else 0):
            raise ValueError("recruitment=catch-rate, survey_mesh_mm and commercial_mesh_mm go together")
        if meshes != sorted(meshes):
            raise ValueError("Recruitment can be derived only if survey_mesh_mm is at least commercial_mesh_mm")
        if self.f and not any(self.f):
            raise ValueError("f needs a value above 0")
        if self.f and self.reference_f and self.reference_f not in self.f:
            raise ValueError("reference_f must be one of the values of f")
        if (cells := self.replicates * len(set(self.mesh_mm)) * len(set(self.f))) > MAX_SIMULATED_CELLS:
            raise ValueError(
                f"Replicates × meshes × values of F is {cells:,}, and the limit is {MAX_SIMULATED_CELLS:,}. "
                "Use fewer replicates or a coarser grid"
            )
        return self


class OptimumMesh(Method[OptimumMeshParameters]):
    """The mesh and fishing mortality that give most yield from all the stocks of a fishery together.

    It sums each stock's yield per recruit, times its recruitment index, over a grid of mesh and F. The stocks do not
    interact, and their recruitment does not depend on fishing.
    """

    name = "optimum-mesh"
    title = "Optimum mesh size"
    version = "1"
    subject = "Mesh assessment"
    rank = 3
    parameters = OptimumMeshParameters
    datasets = (datasets.STOCKS.only(*(name for name in datasets.STOCKS.column_names if name != "t0")),)
    references = (
        "Silvestre, G. T. and Soriano, M. L. Effect of incorporating sigmoid selection on optimum mesh size estimation "
        "for the Samar Sea multispecies trawl fishery. Fisheries Stock Assessment CRSP Working Paper 5.",
    )

    def run(self, data: Data, parameters: OptimumMeshParameters) -> Result:
        result = Result()
        records = data["stocks"][data["stocks"]["fishery"] == parameters.fishery].sort_values("stock")
        estimates = _read_estimates(records, parameters, result)
        stocks = [_stock(code, {n: e.value for n, e in own.items()}, parameters) for code, own in estimates.items()]
        mesh_mm, f = _axes(stocks, parameters)
        if parameters.selection == "pauly-soriano":
            _check_class_work(estimates, len(mesh_mm) * len(f), parameters)
        parts = np.array([yield_index(s, mesh_mm, f, parameters.selection, parameters.class_width_mm) for s in stocks])
        if not parts.any():
            raise Refusal("The yield is 0 everywhere: every L50 is above L∞, or the recruitment or weights are all 0.")
        drawn = _replicates(estimates, parts, mesh_mm, f, parameters, result)
        surface = Surface(records[["stock", "species"]].reset_index(drop=True), stocks, mesh_mm, f, parts, drawn)
        add_results(result, surface, parameters.reference_f or f[-1], priced=parameters.use_prices)
        if parameters.compare_selection:
            add_comparison(result, surface, parameters.reference_f or f[-1], priced=parameters.use_prices)
        if parameters.selection == "pauly-soriano":
            result.warn(
                "pauly-soriano-low",
                "Use this form of selection only for comparison: it gives less yield than sigmoid selection.",
            )
        return result


def _read_estimates(
    records: pd.DataFrame, parameters: OptimumMeshParameters, result: Result
) -> dict[str, dict[str, Estimate]]:
    """Each stock's inputs. One that lacks any is refused and not left out, since that would move the optimum."""
    if records.empty:
        raise Refusal(f"Fishery {parameters.fishery} has no stocks.")
    species = dict(zip(records["stock"], records["species"], strict=True))
    if owner := parameters.selection_stock:
        if owner not in species:
            raise Refusal(f"selection_stock: fishery {parameters.fishery} has no {owner}.{suggestion(owner, species)}")
        warn_of_supplied_selection(parameters, f"stock {owner}", species[owner], result)
    estimates, faults = {}, []
    for record in records.to_dict("records"):
        given = parameters.supplied_selection() if record["stock"] == owner else {}
        needed = [name for name in _needed(parameters, given) if name not in given]
        if missing := [name for name in needed if pd.isna(record[name])]:
            faults.append(f"{record['stock']} has no {' or '.join(missing)}")
        else:
            stored = {name: stored_estimate(record, name, STANDARD_ERRORS.get(name)) for name in needed}
            estimates[record["stock"]] = stored | given
    if faults:
        raise Refusal(f"Every stock of the fishery is needed, but {listing(faults)}.")
    for column, option in (("price_per_kg", "use_prices"), ("relative_catchability", "use_catchability")):
        if not getattr(parameters, option) and records[column].nunique() > 1:
            result.warn("weights-not-used", f"The stocks differ in {column}, but this is used only with {option}.")
    return estimates


def _needed(parameters: OptimumMeshParameters, given: Mapping[str, Any]) -> list[str]:
    return [
        *("linf_mm", "k", "m", "winf_g", "selection_factor"),
        *(["recruitment_index"] if parameters.recruitment == "stored" else ["catch_rate_per_h", "f"]),
        *(() if not parameters.needs_range or "l75_l50_ratio" in given else _STEEPNESS),
        *(["price_per_kg"] if parameters.use_prices else []),
        *(["relative_catchability"] if parameters.use_catchability else []),
    ]


def _stock(code: str, values: Mapping[str, float], parameters: OptimumMeshParameters) -> MixedStock:
    for name, value in values.items():
        floor = 1 if name == "l75_l50_ratio" else 0
        if value < floor or (value == floor and name not in _MAY_BE_ZERO):
            raise Refusal(f"Stock {code}: {name} cannot be {value:g}.")
    if (
        parameters.selection == "pauly-soriano"
        and not 3 <= values["linf_mm"] / parameters.class_width_mm <= MAX_CLASSES
    ):
        raise Refusal(f"Stock {code}: class_width_mm must divide L∞ into 3 to {MAX_CLASSES:,} classes.")
    factor = values["selection_factor"]
    ratio = supplied_ratio(values, factor) if parameters.needs_range else None
    return MixedStock(
        values["linf_mm"],
        values["k"],
        values["m"],
        values["winf_g"],
        _recruitment(code, values, parameters),
        factor,
        2 * (ratio - 1) * factor if ratio else 0.0,
        values.get("relative_catchability", 1.0),
        values.get("price_per_kg", 1.0),
    )


def _recruitment(code: str, values: Mapping[str, float], parameters: OptimumMeshParameters) -> float:
    if not (parameters.survey_mesh_mm and parameters.commercial_mesh_mm):
        return values["recruitment_index"]
    factor, index = values["selection_factor"], math.inf
    if factor * parameters.survey_mesh_mm < values["linf_mm"]:
        index = recruitment_from_catch_rate(
            values["catch_rate_per_h"],
            **{name: values[name] for name in ("linf_mm", "k", "m", "f")},
            survey_lc_mm=factor * parameters.survey_mesh_mm,
            fleet_lc_mm=factor * parameters.commercial_mesh_mm,
        )
    if not index < 1e100:
        raise Refusal(
            f"Stock {code} has no fish that live long enough to reach the L50 of the survey's mesh, so its "
            "recruitment cannot be calculated."
        )
    return index


def _axes(stocks: list[MixedStock], parameters: OptimumMeshParameters) -> tuple[Floats, Floats]:
    mesh_mm = np.unique(parameters.mesh_mm or _steps(max(0.8 * s.linf_mm / s.selection_factor for s in stocks)))
    f = np.unique(parameters.f or _steps(2.5 * max(stock.m for stock in stocks)))
    f = np.union1d(f, [parameters.reference_f or f[-1]])
    if (cells := len(mesh_mm) * len(f) * len(stocks)) > MAX_CELLS:
        raise Refusal(f"Meshes × values of F × stocks is {cells:,}, and the limit is {MAX_CELLS:,}.")
    return mesh_mm, f


def _steps(top: float) -> Floats:
    """At most 30 round steps that reach `top`."""
    unit = 10.0 ** math.floor(math.log10(top / 30))
    step = next(unit * size for size in (1, 2, 2.5, 5, 10, 20) if 30 * unit * size >= top)
    return np.round(step * np.arange(1, math.ceil(top / step) + 1), 10)


def _check_class_work(estimates: dict[str, dict[str, Estimate]], cells: int, parameters: OptimumMeshParameters) -> None:
    """Pauly and Soriano's form goes over the whole grid for each length class of each draw of each stock."""
    length_mm = sum(
        own["linf_mm"].value * (1 + parameters.replicates * any(e.uncertain for e in own.values()))
        for own in estimates.values()
    )
    if length_mm / parameters.class_width_mm * max(cells, _LEAST_CELLS) > MAX_CLASS_CELLS:
        raise Refusal(
            "Length classes × replicates × meshes × values of F is too large to compute. Use a larger "
            "class_width_mm, fewer replicates or a coarser grid."
        )


def _replicates(
    estimates: dict[str, dict[str, Estimate]],
    parts: Floats,
    mesh_mm: Floats,
    f: Floats,
    parameters: OptimumMeshParameters,
    result: Result,
) -> Floats:
    """Monte Carlo draws of the summed surface. Stocks are drawn independently."""
    size, uncertain = parameters.replicates, [any(e.uncertain for e in own.values()) for own in estimates.values()]
    if not any(uncertain):
        result.warn("no-interval", "No input has a standard error, so the yields have no intervals.")
        return np.empty((0, len(f), len(mesh_mm)))
    if (cells := size * parts[uncertain].size) > MAX_SIMULATED_CELLS:
        raise Refusal(
            f"Replicates × meshes × values of F × uncertain stocks is {cells:,}, and the limit is "
            f"{MAX_SIMULATED_CELLS:,}. Use fewer replicates or a coarser grid."
        )
    total = np.tile(parts[np.logical_not(uncertain)].sum(axis=0), (size, 1, 1))
    for position, (code, own) in enumerate(estimates.items()):
        report_progress(position / len(estimates), f"Monte Carlo, stock {code}")
        drawn = draw_together(parameters.rng(code), size, **own)
        for replicate in range(size if uncertain[position] else 0):
            try:
                stock = _stock(code, {name: column[replicate] for name, column in drawn.items()}, parameters)
                total[replicate] += yield_index(stock, mesh_mm, f, parameters.selection, parameters.class_width_mm)
            except Refusal:
                total[replicate] = np.nan
    total = total[np.isfinite(total).all(axis=(1, 2))]
    warn_of_lost_draws(size, len(total), result)
    return total
