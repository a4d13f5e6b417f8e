"""The length-converted catch curve. The arithmetic is in `length_converted`, a group's fit in `catch_curve_fit`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from pydantic import model_validator
from scipy import special

from lims.sdk import (
    Data,
    Estimate,
    Group,
    Method,
    Refusal,
    Result,
    SurveyParameters,
    fit_groups,
    leading,
    parameter,
    stack,
)
from lims.sdk.datasets import LENGTHS
from lims.sdk.figures import DATA, FIT, GUIDE, add_panels
from lims.sdk.intervals import interval_of, part_column, warn_of_few_hauls
from lims.sdk.lengths import common_classes, warn_of_wider_classes
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import Floats
from lims.sdk.statistics import t_quantile
from lims.sdk.stratified import Compartments, compartments_parameter, counted_catches
from lims.sdk.text import count, listing, number
from lims_mortality import uncertainty
from lims_mortality.catch_curve_fit import CurveFit, Sample, fit_catch_curve
from lims_mortality.length_converted import FEWEST_MEASURED, NEAR_LINF, fit_lines, jones_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OTHER_RATES = {"mean_length_z": "beverton-holt", "jones_z": "jones"}
_FROM_RULE = "after the highest point"
_TO_RULE = f"with the last class that has {FEWEST_MEASURED} fish measured and lies within {NEAR_LINF:.0%} of L∞"


class CatchCurveParameters(SurveyParameters):
    linf_mm: Estimate = uncertainty.linf_parameter()
    k: Estimate = uncertainty.k_parameter()
    m: Estimate | None = uncertainty.rate_parameter(None, "Natural mortality, to give F and E", "M")
    from_mm: float | None = parameter(
        None, f"Lower limit of the classes used. By default they start {_FROM_RULE}", ge=0
    )
    to_mm: float | None = parameter(None, f"Upper limit of the classes used. By default they end {_TO_RULE}", gt=0)
    class_width_mm: float | None = parameter(
        None, "Join the length classes into classes of this width", rare=True, gt=0, le=1000
    )
    compartments: Compartments = compartments_parameter()
    replicates: int = uncertainty.draws_parameter()

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.from_mm is not None and self.to_mm is not None and self.from_mm >= self.to_mm:
            raise ValueError(f"from_mm ({self.from_mm:g}) must be less than to_mm ({self.to_mm:g})")
        return self


@dataclass(frozen=True)
class _Fitted:
    curve: CurveFit
    row: dict[str, Any]
    rates: pd.DataFrame


class CatchCurve(Method[CatchCurveParameters]):
    """Estimates total mortality Z from the length frequency of one species, by turning lengths into relative ages with
    its growth curve. Also gives Z from the mean length and from Jones's plot, the length at first capture, and, with M,
    fishing mortality and the exploitation rate. It assumes steady recruitment and mortality.
    """

    name = "catch-curve"
    title = "Length-converted catch curve"
    version = "2"
    subject = "Mortality and yield"
    rank = 2
    parameters = CatchCurveParameters
    code_labels = {
        "method": {
            "catch-curve": "Catch curve",
            "beverton-holt": "Beverton and Holt, from mean length",
            "jones": "Jones's plot",
        }
    }
    datasets = (LENGTHS.only("number", "raising_factor"),)
    references = (f"{BLACK_SEA_SURVEY}, length-converted catch curve",)

    def run(self, data: Data, parameters: CatchCurveParameters) -> Result:
        result = Result()
        lengths = _usable(data["lengths"], parameters, result)
        notes = Result()  # Warnings about the draws would only clutter a refusal.
        draws = uncertainty.draw_inputs(uncertainty.given(parameters), parameters.replicates, parameters, notes)
        fits = fit_groups(lengths, parameters.group_by, result, lambda group: _fit(group, parameters, draws, result))
        result.warnings += notes.warnings
        warn_of_few_hauls(result, (group for group, _ in fits))
        _warn_of_one_season(result, [group for group, _ in fits])
        for group, fit in leading(fits, _measured):
            for label, column, unit in (("Z", "z", "per year"), ("E", "e", ""), ("Lc", "lc_mm", "mm")):
                if column in fit.row:
                    limits = interval_of(fit.row, column)
                    result.add_headline(label, fit.row[column], unit, interval=limits, group=group.label)
        _add_tables(result, fits)
        _add_figures(result, fits, parameters)
        return result


def _usable(lengths: pd.DataFrame, parameters: CatchCurveParameters, result: Result) -> pd.DataFrame:
    if len(species := sorted(lengths["species"].unique())) > 1:
        raise Refusal(f"L∞ and k describe one species, and {len(species)} are selected: {listing(species)}. Name one.")
    lengths = counted_catches(lengths, (), parameters.compartments, result)
    known = (lengths[["length_mm", "number"]] >= 0).all(axis=1)
    known &= (lengths[["class_width_mm", "raising_factor"]] > 0).all(axis=1)
    lengths = result.leave_out(lengths, ~known, "incomplete-lengths", "without a length class or a number")
    return lengths[lengths["number"] > 0]


def _fit(group: Group, parameters: CatchCurveParameters, draws: dict[str, Floats], result: Result) -> _Fitted:
    sample = Sample.of(common_classes(group.rows, result, group.label, parameters.class_width_mm))
    curve = fit_catch_curve(sample, parameters.linf_mm.value, parameters.k.value, parameters.from_mm, parameters.to_mm)
    warn_of_wider_classes(result, group.label, sample.classes.width_mm, parameters.class_width_mm)
    rng = parameters.rng("catch-curve", group.label)
    values, replicates = curve.estimates(), curve.replicates(draws["linf_mm"], draws["k"], rng)
    row = _z_row(curve, replicates["z"])
    if parameters.m:
        row |= _fishing_row(group, values["z"], parameters.m.value, replicates["z"], draws["m"], result)
    for name in ("lc_mm", "selection_range_mm"):
        row |= uncertainty.summary(name, values[name], replicates[name])
    for name in ("z", "lc_mm", "selection_range_mm"):
        offered = uncertainty.paired(replicates[name], rng)
        error = offered.std(ddof=1) if len(offered) else row[part_column(name, "se")]
        result.supply(name, values[name], se=error, replicates=offered, group=group.keys)
    rates = [{"method": "catch-curve", **{column: row[column] for column in ("z", "z_se", "z_low", "z_high")}}]
    for name, method in _OTHER_RATES.items():
        rates.append({"method": method, **uncertainty.summary("z", values[name], replicates[name])})
        uncertainty.warn_of_no_interval(result, rates[-1], "z")
    uncertainty.warn_of_no_interval(result, row, "z", "lc_mm")
    _warn_of_classes(result, group.label, curve, parameters)
    _warn_of_estimates(result, group.label, curve, values, replicates)
    return _Fitted(curve, row, pd.DataFrame(rates))


def _z_row(curve: CurveFit, z_draws: Floats) -> dict[str, Any]:
    z, se = -curve.line.slope, curve.line.slope_se
    row = uncertainty.summary("z", z, z_draws) | {"z_se": se}
    if not len(z_draws):
        reach = t_quantile(curve.line.n - 2) * se
        row |= {"z_low": z - reach, "z_high": z + reach}
    limb = {"classes": curve.line.n, "from_mm": curve.from_mm, "to_mm": curve.to_mm, "r2": curve.line.r2}
    return row | limb | {"hauls": len(curve.sample.numbers)}


def _fishing_row(
    group: Group, z: float, m: float, z_draws: Floats, m_draws: Floats, result: Result
) -> dict[str, float]:
    if m > z:
        result.warn("m-exceeds-z", f"{group.label}: M ({number(m)}) exceeds Z ({number(z)}), so F and E are unknown.")
    f, f_draws = z - m if m <= z else np.nan, np.maximum(z_draws - m_draws, 0)
    row = uncertainty.summary("f", f, f_draws) | uncertainty.summary("e", f / z, f_draws / np.fmax(z_draws, 1e-12))
    uncertainty.warn_of_no_interval(result, row, "f", "e")
    return {"m": m} | row


def _warn_of_one_season(result: Result, groups: list[Group]) -> None:
    if brief := [group.label for group in groups if _of_one_season(group.rows)]:
        result.warn(
            "one-season",
            f"These lengths are from one time of the year: {listing(brief)}. If the stock spawns once a year, they "
            "show separate year classes and not a steady stream of fish, and Z can be too low by a tenth or more. "
            "With aged fish, use age-catch-curve.",
        )


def _of_one_season(lengths: pd.DataFrame) -> bool:
    """Within four months running. Undated hauls go by their cruises' seasons."""
    months = np.unique(lengths["month"].dropna())
    if not len(months):
        return lengths["season"].nunique() == 1
    return bool(np.diff(months, append=months[0] + 12).max() >= 9)


def _warn_of_classes(result: Result, label: str, curve: CurveFit, parameters: CatchCurveParameters) -> None:
    classes = curve.sample.classes
    if (beyond := np.isnan(curve.age)).any():
        result.warn(
            "above-linf",
            f"{label}: {count(classes.measured[beyond].sum(), 'measured fish', 'measured fish')} in classes that "
            "reach L∞ cannot be given an age, and are left out of the regression: "
            f"{listing(map(number, classes.lower_mm[beyond]))} mm.",
        )
    if empty := round((curve.to_mm - curve.from_mm) / classes.width_mm) - curve.line.n:
        result.warn(
            "empty-classes",
            f"{label}: the regression skips {count(empty, 'empty class', 'empty classes')}, which can make Z too low. "
            "Wider classes or a lower to_mm avoid that.",
        )
    asked = ((parameters.from_mm, curve.from_mm), (parameters.to_mm, curve.to_mm))
    if any(limit is not None and abs(limit - used) > 1e-6 for limit, used in asked):
        result.warn(
            "limits-moved",
            f"{label}: the usable whole classes within your limits run from {number(curve.from_mm)} to "
            f"{number(curve.to_mm)} mm.",
        )


def _warn_of_estimates(
    result: Result, label: str, curve: CurveFit, values: dict[str, float], replicates: dict[str, Floats]
) -> None:
    if np.isnan(values["lc_mm"]):
        result.warn(
            "no-ascending-limb",
            f"{label}: Lc is unknown. It needs two classes below {number(curve.from_mm)} mm that lie under the "
            "catch curve's line and rise towards it. Lc must also be within the lengths caught.",
        )
    if np.isnan(values["mean_length_z"]):
        result.warn("mean-above-linf", f"{label}: the mean length is not below L∞, so it gives no Z.")
    symbols = {"z": "Z", "lc_mm": "Lc"}
    failed = {name: int(np.isnan(replicates[name]).sum()) for name in symbols if np.isfinite(values[name])}
    if lost := [f"{n:,} gave no {symbols[name]}" for name, n in failed.items() if n]:
        result.warn("failed-replicates", f"{label}: of {len(replicates['z']):,} replicates, {listing(lost)}.")
    if not len(replicates["z"]):
        result.warn(
            "hauls-not-resampled", "Without replicates, the interval of Z includes only the regression's error."
        )


def _measured(fitted: tuple[Group, _Fitted]) -> float:
    return float(fitted[1].curve.sample.classes.measured.sum())


def _class_rows(curve: CurveFit) -> pd.DataFrame:
    classes = curve.sample.classes
    columns = {
        "length_mm": classes.lower_mm,
        "measured": classes.measured,
        "number": curve.sample.pooled[0],
        "relative_age": curve.age,
        "log_number_per_year": curve.log_rate,
        "used": curve.limb,
        "share_caught": np.where(classes.lower_mm < curve.from_mm, curve.share, np.nan),
    }
    return pd.DataFrame(columns)


def _add_tables(result: Result, fits: list[tuple[Group, _Fitted]]) -> None:
    result.add_table(
        "estimates",
        stack((group, fit.row) for group, fit in fits),
        "Catch curve",
        main_columns=(*fits[0][0].keys, "z", "z_low", "z_high", "classes", "f", "e", "lc_mm"),
        note="Rates are per year. Intervals allow for the regression, the hauls and the inputs' errors.",
        further_note="The SE of Z includes only the regression's error.",
    )
    result.add_table("methods", stack((group, fit.rates) for group, fit in fits), "Total mortality by three methods")
    result.add_table(
        "classes",
        stack((group, _class_rows(fit.curve)) for group, fit in fits),
        "Length classes",
        labels={"log_number_per_year": "ln(N/Δt)", "relative_age": "Relative age (years)"},
        note="Lengths are lower limits. The share caught is given for the ascending limb.",
    )


def _add_figures(result: Result, fits: list[tuple[Group, _Fitted]], parameters: CatchCurveParameters) -> None:
    start = _FROM_RULE if parameters.from_mm is None else "at the limit given"
    end = _TO_RULE if parameters.to_mm is None else "at the limit given"
    caption = f"The classes used start {start}, and end {end}."
    add_panels(result, "catch_curve", "Catch curve", fits, _draw_curve, weight=_measured, caption=caption)
    add_panels(result, "jones", "Jones's cumulative plot", fits, _draw_jones, weight=_measured)
    with_lc = [(group, fit) for group, fit in fits if np.isfinite(fit.row["lc_mm"])]
    caption = "A point is a class's catch as a share of what the catch curve's line predicts, so it can exceed 1."
    add_panels(
        result, "first_capture", "Length at first capture", with_lc, _draw_capture, weight=_measured, caption=caption
    )


def _draw_points(axes: "Axes", curve: CurveFit, x: Floats, y: Floats) -> None:
    used = f"Used: {number(curve.from_mm)} to {number(curve.to_mm)} mm"
    axes.plot(x[curve.limb], y[curve.limb], "o", color=DATA, markersize=5, label=used)
    axes.plot(x[~curve.limb], y[~curve.limb], "o", color=GUIDE, markersize=5, fillstyle="none", label="Not used")


def _draw_curve(axes: "Axes", fitted: tuple[Group, _Fitted]) -> None:
    group, curve = fitted[0], fitted[1].curve
    _draw_points(axes, curve, curve.age, curve.log_rate)
    ends = curve.age[curve.limb][[0, -1]]
    axes.plot(ends, curve.line(ends), color=FIT, label=f"Z = {number(-curve.line.slope, 3)} per year")
    axes.plot([curve.age[0], ends[0]], curve.line([curve.age[0], ends[0]]), ":", color=FIT)
    axes.set(title=group.label, xlabel="Relative age t − t0 (years)", ylabel="ln(N/Δt)")
    axes.legend(loc="upper right")


def _draw_jones(axes: "Axes", fitted: tuple[Group, _Fitted]) -> None:
    group, curve = fitted[0], fitted[1].curve
    x, y = jones_points(curve.sample.classes, curve.sample.pooled, np.array([curve.linf_mm]))
    _draw_points(axes, curve, x[0], y[0])
    line, used = fit_lines(x, y, curve.limb), x[:, curve.limb]
    axes.plot(used[0], line(used)[0], color=FIT, label=f"Z = {number(curve.k * line.slope[0], 3)} per year")
    axes.set(title=group.label, xlabel="ln(L∞ − L), in mm", ylabel="ln(number of length L or more)")
    axes.legend(loc="upper left")


def _draw_capture(axes: "Axes", fitted: tuple[Group, _Fitted]) -> None:
    group, fit = fitted
    classes, lc_mm = fit.curve.sample.classes, fit.row["lc_mm"]
    below = classes.lower_mm < fit.curve.from_mm
    axes.plot(classes.middle_mm[below], fit.curve.share[below], "o", color=DATA, label="Caught / predicted")
    grid = np.linspace(classes.lower_mm[0], fit.curve.to_mm, 200)
    ogive = special.expit(2 * np.log(3) * (grid - lc_mm) / fit.row["selection_range_mm"])
    axes.plot(grid, ogive, color=FIT, label=f"Lc = {number(lc_mm)} mm")
    axes.set(title=group.label, xlabel="Length (mm)", ylabel="Share caught", ylim=(0, None))
    axes.legend(loc="lower right")
