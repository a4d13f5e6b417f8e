"""Effective mesh sizes from the composition of the landings (Hoydal, Rørvik and Sparre 1980, step 1).

The arithmetic is in `cohort`, `mesh_fit` and `mesh_uncertainty`.
"""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from lims.sdk import Data, Method, Refusal, Result, datasets, parameter, replicates_parameter, report_progress
from lims.sdk.text import listing, number
from lims_mesh import effective_mesh_results as results
from lims_mesh.cohort import Fleet
from lims_mesh.inputs import (
    HOYDAL,
    MAX_F,
    STOCK_COLUMNS,
    Inputs,
    StockParameters,
    name_fleets,
    read_inputs,
    require_fleets,
    stock_row,
    warn_of_lost_draws,
)
from lims_mesh.landings import choose_rows, make_classes, require_reachable
from lims_mesh.mesh_fit import Fit, Problem, fit_meshes
from lims_mesh.mesh_uncertainty import simulate_fits

_HELD = ("known_mesh", "estimate_recruitment", "estimate_derecruitment")


class EffectiveMeshParameters(StockParameters):
    by: Literal["length", "age"] | None = parameter(
        None,
        "Fit the landings by length or by age; by length if there are both",
        title="Landings by",
        labels={"length": "Length", "age": "Age"},
    )
    year: tuple[int, ...] = parameter((), "Average the landings of only these years")
    weighting: Literal["catch", "equal"] = parameter(
        "catch",
        "How much each fleet counts in the fit",
        labels={"catch": "Fleets with more landings count more", "equal": "All fleets count equally"},
    )
    total_f: float | None = parameter(
        None,
        "Total fishing mortality of all fleets. It is shared among them so that each gets its observed "
        "share of the landings",
        gt=0,
        le=MAX_F,
    )
    plus_group: float | None = parameter(
        None, "Pool the landings from this length (mm) or age up into one open class", rare=True, gt=0
    )
    age_class_years: float = parameter(
        1.0,
        "Width of the age classes; an age is the lower limit of its class",
        rare=True,
        ge=0.01,
        le=10,
        title="Width of age classes (years)",
    )
    fleet_weights: dict[str, Annotated[float, Field(ge=1e-3, le=1e3)]] = parameter(
        {}, "Make a fleet count more or less in the fit. Write fleet:weight, as in A:2,B:0.5", rare=True
    )
    known_mesh: tuple[str, ...] = parameter(
        (), "Fleets that keep their stored mesh; they need no landings", rare=True, title="Fleets with a known mesh"
    )
    estimate_recruitment: tuple[str, ...] = parameter(
        (), "Fleets whose stored mesh is known, and whose recruitment curve is estimated instead", rare=True
    )
    estimate_derecruitment: tuple[str, ...] = parameter(
        (), "Fleets whose stored mesh is known, and whose de-recruitment curve is estimated instead", rare=True
    )
    landings_cv: float | None = parameter(
        None, "CV of the number in a class, for the Monte Carlo; by default from the residuals", rare=True, ge=0, le=2
    )
    replicates: int = replicates_parameter(200, "Monte Carlo replicates; 0 for none")

    @model_validator(mode="after")
    def _one_role_each(self) -> Self:
        named = [fleet for name in _HELD for fleet in set(getattr(self, name))]
        if twice := [fleet for fleet in named if named.count(fleet) > 1]:
            raise ValueError(f"Name {name_fleets(twice)} in only one of {', '.join(_HELD)}")
        return self


class EffectiveMesh(Method[EffectiveMeshParameters]):
    """The mesh that each fleet fishes with in effect, from its landings by length or by age.

    It follows one year class under all the fleets of a stock, and finds the meshes whose landings best match those
    observed. The landings should be a mean over several years of steady fishing.
    """

    name = "effective-mesh"
    title = "Effective mesh size"
    version = "1"
    subject = "Mesh assessment"
    rank = 1
    parameters = EffectiveMeshParameters
    datasets = (datasets.STOCKS.only(*STOCK_COLUMNS), datasets.FLEETS, datasets.LANDINGS)
    references = (HOYDAL,)

    def run(self, data: Data, parameters: EffectiveMeshParameters) -> Result:
        result = Result()
        inputs, problem = _read_problem(data, parameters, result)
        fit = fit_meshes(problem)
        _check_determined(problem, fit, result)
        cv = fit.landings_cv if parameters.landings_cv is None else parameters.landings_cv
        results.add_fleets(result, inputs, problem, fit, _replicates(inputs, problem, fit, cv, parameters, result))
        results.add_landings(result, problem, fit)
        results.add_f_at_age(result, problem, fit)
        results.add_sensitivity(result, problem, fit)
        summary = {"by": problem.landings.by, "sum_of_squares": fit.sum_of_squares, "landings_cv": cv}
        result.add_table("stock", [stock_row(inputs) | summary], "Stock and fit", labels={"by": "Landings by"})
        return result


def _read_problem(data: Data, parameters: EffectiveMeshParameters, result: Result) -> tuple[Inputs, Problem]:
    rows = data["landings"][data["landings"]["stock"] == parameters.stock]
    by, rows = choose_rows(rows, parameters.by, parameters.year, result)
    inputs = read_inputs(data, parameters, result, also=["t0"] if by == "age" else [])
    stock, fleets = inputs.model()
    landings = make_classes(
        rows, by, fleets, result, age_class_years=parameters.age_class_years, plus_group=parameters.plus_group
    )
    require_reachable(landings, stock, fleets)
    free = _free_limbs(fleets, parameters)
    _check_fleets(fleets, {fleets[position].name for position in landings.fleet}, free, parameters)
    equal = parameters.weighting == "equal"
    return inputs, Problem(stock, fleets, landings, free, equal, parameters.total_f, parameters.fleet_weights)


def _free_limbs(fleets: tuple[Fleet, ...], parameters: EffectiveMeshParameters) -> dict[str, str]:
    for name in (*_HELD, "fleet_weights"):
        require_fleets(name, getattr(parameters, name), fleets)
    free = {fleet.name: "selection" for fleet in fleets if fleet.name not in parameters.known_mesh}
    free |= dict.fromkeys(parameters.estimate_recruitment, "recruitment")
    free |= dict.fromkeys(parameters.estimate_derecruitment, "derecruitment")
    if not free:
        raise Refusal("Every fleet is in known_mesh, so there is nothing to estimate.")
    if unknown := [f.name for f in fleets if free.get(f.name) != "selection" and pd.isna(f.mesh_mm)]:
        raise Refusal(f"The mesh of {name_fleets(unknown)} should be treated as known, but no mesh_mm is stored.")
    return free


def _check_fleets(
    fleets: tuple[Fleet, ...], landing: set[str], free: dict[str, str], parameters: EffectiveMeshParameters
) -> None:
    without = [fleet.name for fleet in fleets if fleet.name not in landing]
    if without and parameters.total_f is not None:
        raise Refusal(f"There are no landings of {name_fleets(without)}, so total_f cannot be shared by landings.")
    if unfitted := [name for name in without if name in free]:
        raise Refusal(
            f"There are no landings of {name_fleets(unfitted)} to estimate from. Add them, or name such a fleet in "
            "known_mesh to count its fishing at its stored mesh."
        )
    idle = [fleet.name for fleet in fleets if fleet.name in landing and fleet.f_max == 0]
    if idle and parameters.total_f is None:
        raise Refusal(f"There are landings of {name_fleets(idle)}, but f_max is 0. Correct it, or give total_f.")


def _check_determined(problem: Problem, fit: Fit, result: Result) -> None:
    if rivals := [f"{number(l50_mm, 3)} mm for fleet {name}" for name, l50_mm in sorted(fit.rival_l50_mm.items())]:
        result.warn(
            "other-solution",
            f"The landings fit nearly as well with an L50 of {listing(rivals)}. The intervals do not include this "
            "possibility. A known mesh or f_max for one fleet may decide between them.",
        )
    if not fit.undetermined:
        return
    lost = sorted(fit.undetermined)
    what = "mesh" if all(problem.free[name] == "selection" for name in lost) else "estimated curve"
    reason = (
        f"The landings do not determine the {what} of {name_fleets(lost)}: they fit as well at a limit of the search. "
        "Discarding or another curve may hide it, it may lie outside the classes recorded, or the growth parameters or "
        "f_max may be wrong."
    )
    if fit.undetermined == set(problem.free):
        raise Refusal(reason)
    result.warn("not-determined", f"{reason} The other fleets' estimates depend on that unknown mortality too.")


def _replicates(
    inputs: Inputs, problem: Problem, fit: Fit, cv: float, parameters: EffectiveMeshParameters, result: Result
) -> list[tuple[Fleet, ...]]:
    if not np.isfinite(cv) or cv > 2:
        result.warn(
            "no-interval",
            f"The residuals imply a CV of {number(cv, 2)}, which is too large for the Monte Carlo simulation.",
        )
        return []
    models = inputs.draws(parameters.rng("inputs"), parameters.replicates)
    replicates = []
    for fleets in simulate_fits(problem, fit, models, cv, parameters.rng("landings")):
        replicates.append(fleets)
        report_progress(len(replicates) / parameters.replicates, "Monte Carlo")
    warn_of_lost_draws(parameters.replicates, len(replicates), result)
    return replicates
