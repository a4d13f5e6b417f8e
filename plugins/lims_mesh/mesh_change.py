"""The effects of a change in the fishery, year by year (Hoydal, Rørvik and Sparre 1980, step 2).

The arithmetic is in `cohort` and `transition`.
"""

import math
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from lims.sdk import (
    Data,
    EarlierRun,
    Estimate,
    FromRun,
    Method,
    Refusal,
    Result,
    datasets,
    parameter,
    replicates_parameter,
    report_progress,
)
from lims.sdk.text import count, number
from lims_mesh import mesh_change_results as results
from lims_mesh.cohort import LIMBS, Fleet, Stock
from lims_mesh.inputs import (
    HOYDAL,
    STOCK_COLUMNS,
    Inputs,
    StockParameters,
    make_limb,
    name_fleets,
    read_inputs,
    require_fleets,
    stock_row,
    warn_of_lost_draws,
)
from lims_mesh.present_fleets import with_fitted_fleets
from lims_mesh.transition import MAX_YEARS, Transition, follow_change

Millimetres = Annotated[float, Field(gt=0, le=50_000)]

_BY_FLEET = (
    "new_mesh_mm",
    "mesh_increase_mm",
    "effort_factor",
    "no_discards",
    *(f"new_{limb}_{level}_mm" for limb in LIMBS for level in ("l50", "l75")),
)


def _new_l50(curve: str) -> Any:
    return parameter(
        {}, f"New L50 of {curve} by fleet, as in A:400. Without a new L75, the curve keeps its shape", rare=True
    )


def _new_l75(curve: str) -> Any:
    return parameter({}, f"New L75 of {curve} by fleet", rare=True)


class MeshChangeParameters(StockParameters):
    new_mesh_mm: dict[str, Millimetres] = parameter({}, "The new mesh of each fleet that changes, as in A:150,B:120")
    effort_factor: dict[str, Annotated[float, Field(ge=0, le=100)]] = parameter(
        {},
        "Multiply a fleet's fishing mortality by this. Write fleet:factor, as in A:0.5. A factor of 0 closes the fleet",
    )
    present_meshes: Annotated[EarlierRun | None, FromRun(("effective-mesh",), ("fleets", "stock"))] = parameter(
        None, "An effective-mesh run on this stock, whose meshes replace the fleets' own"
    )
    mesh_increase_mm: dict[str, Annotated[float, Field(ge=-10_000, le=10_000)]] = parameter(
        {}, "Add this to a fleet's present mesh, as in A:35, instead of giving the new one", rare=True
    )
    no_discards: tuple[str, ...] = parameter(
        (), "Fleets that will land all that they catch", rare=True, title="Fleets without discards"
    )
    new_discard_l50_mm: dict[str, Millimetres] = _new_l50("the share kept")
    new_discard_l75_mm: dict[str, Millimetres] = _new_l75("the share kept")
    new_recruitment_l50_mm: dict[str, Millimetres] = _new_l50("recruitment")
    new_recruitment_l75_mm: dict[str, Millimetres] = _new_l75("recruitment")
    new_derecruitment_l50_mm: dict[str, Millimetres] = _new_l50("de-recruitment")
    new_derecruitment_l75_mm: dict[str, Millimetres] = _new_l75("de-recruitment")
    new_descent_l50_mm: dict[str, Millimetres] = _new_l50("selection's descent")
    new_descent_l75_mm: dict[str, Millimetres] = _new_l75("selection's descent")
    recruits: float = parameter(
        1000.0,
        "Fish of length 0 in a year class. The numbers and weights in the result are proportional to it",
        rare=True,
        ge=1,
        le=1e15,
    )
    recruits_factor: float = parameter(
        1.0, "Multiply the year classes born after the change by this", rare=True, ge=0.001, le=1000
    )
    winf_g: Estimate | None = parameter(None, "Asymptotic weight, in place of the stock's", rare=True, gt=0, le=1e9)
    years: int | None = parameter(
        None, "Years to show; by default until the new steady state", rare=True, ge=1, le=MAX_YEARS
    )
    replicates: int = replicates_parameter(200, "Monte Carlo replicates, if any input has an error; 0 for none")

    @model_validator(mode="after")
    def _changes_agree(self) -> Self:
        if both := sorted(self.new_mesh_mm.keys() & self.mesh_increase_mm.keys()):
            raise ValueError(f"Give new_mesh_mm or mesh_increase_mm for {name_fleets(both)}, not both")
        if both := sorted({*self.new_discard_l50_mm, *self.new_discard_l75_mm} & {*self.no_discards}):
            raise ValueError(f"Give no_discards or a new discard curve for {name_fleets(both)}, not both")
        return self


class MeshChange(Method[MeshChangeParameters]):
    """What each fleet loses and gains, year by year, after a change of mesh, effort, discarding or recruitment.

    It starts from a steady state and follows every year class to the new one. The number of recruits does not depend
    on the stock, and discarded fish die.
    """

    name = "mesh-change"
    title = "Effects of a mesh change"
    version = "1"
    subject = "Mesh assessment"
    rank = 2
    parameters = MeshChangeParameters
    datasets = (datasets.STOCKS.only(*STOCK_COLUMNS, "winf_g"), datasets.FLEETS)
    references = (HOYDAL,)

    def run(self, data: Data, parameters: MeshChangeParameters) -> Result:
        result = Result()
        inputs = read_inputs(data, parameters, result, also=["winf_g"])
        if parameters.present_meshes:
            inputs = with_fitted_fleets(inputs, parameters.present_meshes, result)
        stock, present = inputs.model()
        for name in _BY_FLEET:
            require_fleets(name, getattr(parameters, name), present)
        if unknown := [fleet.name for fleet in present if math.isnan(fleet.mesh_mm)]:
            raise Refusal(f"No mesh_mm is stored for {name_fleets(unknown)}. Fill it in, or give present_meshes.")
        changed = tuple(_changed(fleet, parameters) for fleet in present)
        transition = _follow(stock, present, parameters, parameters.years)
        _warn_of_doubts(stock, present, changed, transition, parameters, result)
        results.add_summary(result, present, changed, transition, _replicates(inputs, parameters, result))
        results.add_years(result, present, transition, parameters.recruits)
        result.add_table("stock", [stock_row(inputs) | {"winf_g": stock.winf_g, "recruits": parameters.recruits}])
        return result


def _changed(fleet: Fleet, parameters: MeshChangeParameters) -> Fleet:
    name = fleet.name
    mesh_mm = parameters.new_mesh_mm.get(name, fleet.mesh_mm + parameters.mesh_increase_mm.get(name, 0))
    if mesh_mm <= 0:
        raise Refusal(f"mesh_increase_mm: fleet {name} would be left with a mesh of {number(mesh_mm)} mm.")
    fleet = replace(fleet, mesh_mm=mesh_mm, f_max=fleet.f_max * parameters.effort_factor.get(name, 1))
    for limb in LIMBS:
        l50_mm, l75_mm = (getattr(parameters, f"new_{limb}_{level}_mm").get(name) for level in ("l50", "l75"))
        if l50_mm or l75_mm:
            if old := getattr(fleet, limb):
                l50_mm = l50_mm or old.l50_mm
                l75_mm = l75_mm or l50_mm + old.l75_mm - old.l50_mm
            fleet = fleet.with_limb(limb, make_limb(name, limb, l50_mm or np.nan, l75_mm or np.nan))
    return replace(fleet, discard=None) if name in parameters.no_discards else fleet


def _follow(
    stock: Stock, present: tuple[Fleet, ...], parameters: MeshChangeParameters, years: int | None
) -> Transition:
    changed = [_changed(fleet, parameters) for fleet in present]
    return follow_change(
        stock, present, changed, recruits=parameters.recruits, recruits_factor=parameters.recruits_factor, years=years
    )


def _replicates(inputs: Inputs, parameters: MeshChangeParameters, result: Result) -> list[Transition]:
    if not inputs.uncertain:
        result.warn("no-interval", "No input has a standard error, so the changes have no intervals.")
        return []
    replicates: list[Transition] = []
    for stock, present in inputs.draws(parameters.rng(), parameters.replicates):
        report_progress(len(replicates) / parameters.replicates, "Monte Carlo")
        if all(fleet.mesh_mm + parameters.mesh_increase_mm.get(fleet.name, 0) > 0 for fleet in present):
            replicates.append(_follow(stock, present, parameters, years=1))
    warn_of_lost_draws(parameters.replicates, len(replicates), result)
    return replicates


def _warn_of_doubts(
    stock: Stock,
    present: tuple[Fleet, ...],
    changed: tuple[Fleet, ...],
    transition: Transition,
    parameters: MeshChangeParameters,
    result: Result,
) -> None:
    pairs = list(zip(present, changed, strict=True))
    if present == changed and parameters.recruits_factor == 1:
        result.warn("no-change", "Nothing is changed, so every year is the present steady state.")
    if large := [old.name for old, new in pairs if max(old.l50_mm, new.l50_mm) >= stock.linf_mm]:
        result.warn(
            "mesh-too-large",
            f"The present or new L50 of {name_fleets(large)} is above the asymptotic length of "
            f"{number(stock.linf_mm)} mm, so only the tail of the selection curve catches fish.",
        )
    if stays := [a.name for a, b in pairs if a.descent and a.descent == b.descent and a.mesh_mm != b.mesh_mm]:
        result.warn(
            "descent-unchanged",
            f"The descending limb of selection of {name_fleets(stays)} does not move with the mesh. "
            "Give new_descent_l50_mm if it should, as in a gillnet.",
        )
    if not transition.settled:
        shown = count(len(transition.by_year) - 1, "year")
        result.warn(
            "not-settled", f"The stock is still changing after {shown}. Long-term values are for its end state."
        )
