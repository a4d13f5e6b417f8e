"""Beverton and Holt's relative yield per recruit against the exploitation rate E = F/Z, and its reference points."""

from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import model_validator

from lims.sdk import Data, Estimate, Method, Parameters, Result, parameter
from lims.sdk.figures import COLOURS, DATA, FIT, GUIDE
from lims.sdk.intervals import interval_of, with_interval
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import FEWEST_REPLICATES, Floats
from lims.sdk.text import listing, number
from lims.sdk.yields import relative_biomass, relative_yield
from lims_mortality import uncertainty

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HIGHEST_E = 0.999
POINTS = {"max": "Emax", "01": "E0.1", "05": "E0.5"}
_RATES = np.arange(50) / 50
_LENGTHS = np.arange(1, 39) / 40
_STEP = 1e-6
_YIELD = "Relative yield per recruit"


class Ratios(NamedTuple):
    """All that relative yield depends on, besides E. Each is a number or an array of draws."""

    m_over_k: Any
    lc_over_linf: Any
    range_over_linf: Any = 0.0


def yield_at(e: ArrayLike, ratios: Ratios) -> Floats:
    """Y′/R at the exploitation rate E."""
    return relative_yield(ratios.m_over_k, _f_over_k(e, ratios), *ratios[1:])


def biomass_at(e: ArrayLike, ratios: Ratios) -> Floats:
    """The catchable biomass per recruit at E, as a share of that without fishing."""
    m_over_k, *selection = ratios
    return relative_biomass(m_over_k, _f_over_k(e, ratios), *selection) / relative_biomass(m_over_k, 0, *selection)


def reference_points(ratios: Ratios) -> dict[str, Floats]:
    """E at the greatest yield (`max`), where its slope is a tenth of that at 0 (`01`), and at half the biomass (`05`).

    A point that is not reached below `HIGHEST_E` is 1.
    """
    from scipy.optimize.elementwise import find_root  # Slow to import.

    def slope_above(e: Floats, target: Floats, *values: Floats) -> Floats:
        before, after = yield_at([e - _STEP, e + _STEP], Ratios(*values))
        return np.asarray((after - before) / (2 * _STEP) - target)

    def biomass_above(e: Floats, target: Floats, *values: Floats) -> Floats:
        return biomass_at(e, Ratios(*values)) - target

    first_slope = ratios.m_over_k * relative_biomass(ratios.m_over_k, 0, *ratios[1:])
    equations = {"max": (slope_above, 0.0), "01": (slope_above, first_slope / 10), "05": (biomass_above, 0.5)}
    points = {}
    for name, (excess, target) in equations.items():
        root = find_root(excess, (0.0, HIGHEST_E), args=(target, *ratios), tolerances={"xatol": 1e-8})
        points[name] = np.where(root.success, root.x, np.where(root.f_bracket[1] > 0, 1.0, np.nan))
    return points


def _f_over_k(e: ArrayLike, ratios: Ratios) -> Floats:
    return np.asarray(ratios.m_over_k * np.divide(e, np.subtract(1, e)))


def _ratios(values: dict[str, Any]) -> Ratios:
    linf_mm = values["linf_mm"]
    with np.errstate(divide="ignore", invalid="ignore"):
        m_over_k = values["m"] / values["k"]
        return Ratios(m_over_k, values["lc_mm"] / linf_mm, values.get("selection_range_mm", 0.0) / linf_mm)


def _possible(ratios: Ratios) -> Any:
    """Whether any fish live to be caught."""
    m_over_k, lc, spread = ratios
    survival = np.clip(1 - lc, 0, 1) ** m_over_k
    return (m_over_k > 0) & (m_over_k <= 1000) & (survival > 1e-100) & np.isfinite(spread)


class YieldPerRecruitParameters(Parameters):
    linf_mm: Estimate = uncertainty.linf_parameter()
    k: Estimate = uncertainty.k_parameter()
    m: Estimate = uncertainty.rate_parameter(..., "Natural mortality", "M")
    lc_mm: Estimate = parameter(
        ...,
        "Length at first capture, where the fishery's gear keeps half the fish: from a stock or a selectivity run",
        gt=0,
        le=30_000,
    )
    selection_range_mm: Estimate | None = parameter(
        None, "L75 − L25 of the gear; without it, selection is a knife edge at Lc", gt=0, le=30_000
    )
    z: Estimate | None = uncertainty.rate_parameter(
        None, "The present total mortality, to mark the fishery's current position on the curves", "Z"
    )
    replicates: int = uncertainty.draws_parameter()

    @model_validator(mode="after")
    def _fish_reach_the_gear(self) -> Self:
        if self.lc_mm.value >= self.linf_mm.value:
            raise ValueError(f"lc_mm ({self.lc_mm.value:g}) must be less than linf_mm ({self.linf_mm.value:g})")
        if not _possible(_ratios({name: given.value for name, given in uncertainty.given(self).items()})):
            raise ValueError(
                f"With M/k = {number(self.m.value / self.k.value)}, no fish lives long enough to be caught"
            )
        return self


class YieldPerRecruit(Method[YieldPerRecruitParameters]):
    """Relative yield and biomass per recruit against the exploitation rate E = F/Z, with isopleths over E and the
    length at first capture. Solves for the E of the greatest yield, for E0.1, and for the E that halves the biomass.
    """

    name = "yield-per-recruit"
    title = "Yield per recruit"
    version = "2"
    subject = "Mortality and yield"
    rank = 3
    parameters = YieldPerRecruitParameters
    references = (f"{BLACK_SEA_SURVEY}, equation 10",)

    def run(self, data: Data, parameters: YieldPerRecruitParameters) -> Result:
        result, inputs = Result(), uncertainty.given(parameters)
        values = {name: estimate.value for name, estimate in inputs.items()}
        size = parameters.replicates if any(estimate.uncertain for estimate in inputs.values()) else 0
        draws = _possible_draws(uncertainty.draw_inputs(inputs, size, parameters, result), result)
        _warn_of_selection(inputs, result)
        row = _estimates(values, draws, result)
        for point, label in POINTS.items():
            result.add_headline(label, row[f"e_{point}"], interval=interval_of(row, f"e_{point}"))
        if "z" in values:
            row |= _present_rate(values, draws, result)
            result.add_headline("Present E", row["e"], interval=interval_of(row, "e"))
        _add_results(result, row, _curve(_ratios(values), _ratios(draws)), values)
        return result


def _warn_of_selection(inputs: dict[str, Estimate], result: Result) -> None:
    selection = (name for name in ("lc_mm", "selection_range_mm") if name in inputs)
    if names := [name for name in selection if inputs[name].method == "catch-curve"]:
        result.warn(
            "lc-from-catch-curve",
            f"Took {listing(names)} from a catch curve. If its lengths are from a survey, it describes the "
            "survey's net and the young fish of that season. These reference points then do not apply to the "
            "fishery. Take Lc from a stock or from a selectivity run on the fishery's gear.",
        )


def _possible_draws(draws: dict[str, Floats], result: Result) -> dict[str, Floats]:
    possible = _possible(_ratios(draws))
    if not possible.all():
        result.warn(
            "impossible-draws",
            f"Left out {(~possible).sum():,} of {len(possible):,} draws, in which no fish lives to reach Lc.",
        )
    return {name: values[possible] for name, values in draws.items()}


def _estimates(values: dict[str, float], draws: dict[str, Floats], result: Result) -> dict[str, float]:
    # The inputs themselves go first, and are solved along with their draws.
    both = {name: np.append(value, draws[name]) for name, value in values.items()}
    ratios = _ratios(values)
    rates: dict[str, float] = {}
    fishing: dict[str, float] = {}
    for point, solved in reference_points(_ratios(both)).items():
        e, drawn = float(solved[0]), solved[1:]
        if not e < 1:
            e = np.nan
            result.warn("no-reference-point", f"{POINTS[point]} is not reached below E = {HIGHEST_E}. {_WHY[point]}")
        elif beyond := int((drawn == 1).sum()):
            result.warn(
                "draws-at-bound",
                f"{POINTS[point]} is not reached in {beyond:,} of {len(drawn):,} draws. They count as E = 1, where F "
                "has no limit.",
            )
        rates |= uncertainty.summary(f"e_{point}", e, drawn)
        fishing |= _fishing_mortality(f"f_at_e_{point}", values["m"] * e / (1 - e), drawn, draws["m"])
    uncertainty.warn_of_no_interval(result, rates, *(f"e_{point}" for point in POINTS))
    lopt_mm = 3 * both["linf_mm"] / (3 + both["m"] / both["k"])
    others = {"m_over_k": ratios.m_over_k, "lc_over_linf": ratios.lc_over_linf}
    return rates | fishing | uncertainty.summary("lopt_mm", lopt_mm[0], lopt_mm[1:]) | others


_WHY = {
    "max": "Yield keeps rising with effort, because few fish are caught before their year class peaks in weight.",
    "01": "The slope of yield never falls to a tenth of its first value.",
    "05": "The biomass does not halve.",
}


def _fishing_mortality(name: str, f: float, e_draws: Floats, m_draws: Floats) -> dict[str, float]:
    """F at a reference point. Draws at E = 1 rank highest, and a limit that falls among them is unknown."""
    huge = 1e100
    row = uncertainty.summary(name, f, m_draws * e_draws / np.maximum(1 - e_draws, 1 / huge))
    return {column: value if value < huge**0.5 else np.nan for column, value in row.items() if "_se" not in column}


def _present_rate(values: dict[str, float], draws: dict[str, Floats], result: Result) -> dict[str, float]:
    m, z = values["m"], values["z"]
    if m > z:
        result.warn("m-exceeds-z", f"M ({number(m)}) exceeds Z ({number(z)}), so the present E is unknown.")
    e_draws = np.maximum(1 - draws["m"] / np.maximum(draws["z"], 1e-12), 0)
    return uncertainty.summary("e", 1 - m / z if m <= z else np.nan, e_draws)


def _curve(ratios: Ratios, draws: Ratios) -> pd.DataFrame:
    columns = {"e": _RATES}
    for column, function, scale in (("relative_yield", yield_at, 1), ("biomass_pct", biomass_at, 100)):
        limits = np.full((2, len(_RATES)), np.nan)
        if len(draws.m_over_k) >= FEWEST_REPLICATES:
            limits = np.quantile(function(_RATES[:, None], draws), [0.025, 0.975], axis=1)
        columns |= with_interval(column, scale * function(_RATES, ratios), scale * limits)
    return pd.DataFrame(columns)


def _add_results(result: Result, row: dict[str, float], curve: pd.DataFrame, values: dict[str, float]) -> None:
    labels = {"m_over_k": "M/k", "lc_over_linf": "Lc/L∞", "e": "Present E"}
    for part, words in (("", ""), ("_se", " SE"), ("_low", " low"), ("_high", " high")):
        labels |= {f"e_{point}{part}": name + words for point, name in POINTS.items()}
        labels |= {f"f_at_e_{point}{part}": f"F at {name}{words}" for point, name in POINTS.items()}
    result.add_table(
        "estimates",
        [row],
        "Reference points",
        labels=labels,
        main_columns=("e_max", "e_max_low", "e_max_high", "e_01", "e_01_low", "e_01_high", "e_05", "e"),
        further_note="F is per year. F at E0.1 is not the usual F0.1, whose slope is taken against F. Lopt is the "
        "length at which an unfished year class weighs most.",
    )
    curve.insert(1, "f", values["m"] * _RATES / (1 - _RATES))
    note = "Biomass is the part of the stock that the gear can catch, as a percentage of its value without fishing."
    result.add_table("curve", curve, "Yield and biomass per recruit", note=note)
    surface = yield_at(_RATES, _ratios(values)._replace(lc_over_linf=_LENGTHS[:, None]))
    rates, lengths_mm = np.meshgrid(_RATES, _LENGTHS * values["linf_mm"])
    grid = {"e": rates, "lc_mm": lengths_mm, "relative_yield": surface}
    result.add_table("isopleths", pd.DataFrame({name: cells.ravel() for name, cells in grid.items()}), "Isopleths")
    result.add_figure(
        "curves",
        lambda figure: _draw_curves(figure, curve, row),
        "Yield and biomass per recruit",
        size_in=(9.0, 3.9),
        caption="Bands are 95% intervals, where the inputs have errors.",
    )
    result.add_figure(
        "isopleths", lambda figure: _draw_isopleths(figure, grid, values["lc_mm"], row), "Isopleths of yield"
    )


def _draw_curves(figure: "Figure", curve: pd.DataFrame, row: dict[str, float]) -> None:
    marks = {f"e_{point}": label for point, label in POINTS.items()} | {"e": "Present E"}
    panels = (("relative_yield", _YIELD), ("biomass_pct", "Biomass per recruit (% of unfished)"))
    for axes, (column, axis) in zip(figure.subplots(1, 2), panels, strict=True):
        middle, (low, high) = curve[column], interval_of(curve, column)
        axes.plot(curve["e"], middle, color=DATA)
        axes.fill_between(curve["e"], low, high, color=DATA, alpha=0.2, linewidth=0)
        for (name, label), colour in zip(marks.items(), (*COLOURS[1:4], "black"), strict=True):
            if np.isfinite(e := row.get(name, np.nan)):
                axes.axvline(e, color=colour, linestyle="-" if name == "e" else "--", lw=1, label=f"{label} = {e:.3f}")
        axes.set(xlabel="Exploitation rate E = F/Z", ylabel=axis, xlim=(0, 1), ylim=(0, None))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)


def _draw_isopleths(figure: "Figure", grid: dict[str, Floats], lc_mm: float, row: dict[str, float]) -> None:
    axes = figure.add_subplot()
    filled = axes.contourf(*grid.values(), levels=10, cmap="Blues")
    axes.contour(filled, colors=GUIDE, linewidths=0.4)
    figure.colorbar(filled, label=_YIELD)
    axes.axhline(lc_mm, color=FIT, linestyle="--", label=f"Lc = {number(lc_mm)} mm")
    if np.isfinite(e := row.get("e", np.nan)):
        axes.plot(e, lc_mm, "o", color=FIT, markeredgecolor="white", label="Present fishery")
    axes.set(xlabel="Exploitation rate E = F/Z", ylabel="Length at first capture Lc (mm)")
    axes.grid(False)
    figure.legend(loc="outside upper center", ncols=2)
