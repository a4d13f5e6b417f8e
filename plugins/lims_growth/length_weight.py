"""The length–weight relationship W = a·L^b, in grams and centimetres, and the condition of each fish."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lims.sdk import (
    Data,
    Group,
    Refusal,
    Result,
    fit_groups,
    leading,
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.datasets import SPECIMENS
from lims.sdk.figures import FIT, add_panels
from lims.sdk.intervals import interval_columns, interval_of, warn_of_failed_replicates, warn_of_few_hauls
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import Floats, bootstrap_weights, count_hauls, haul_numbers, percentile_interval
from lims.sdk.statistics import fit_line, t_quantile
from lims.sdk.text import number
from lims.sdk.weighting import (
    Population,
    WeightedMethod,
    WeightedParameters,
    Weights,
    weighted_datasets,
    weighting_note,
)
from lims_growth.fish import draw_fish, warn_of_outliers
from lims_growth.least_squares import Condensed, covariance, exact_totals, minimise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Regression = Literal["log", "nonlinear"]

USUAL_B = (2.5, 3.5)


@dataclass(frozen=True)
class Allometry:
    """W = a·L^b, with a for grams and centimetres. R² is on the scale of the fit."""

    a: float
    b: float
    log_a_se: float
    b_se: float
    r2: float
    n: int
    regression: Regression

    def weight_g(self, length_mm: ArrayLike) -> Floats:
        return self.a * (np.asarray(length_mm, dtype=float) / 10) ** self.b


def fit_allometry(length_mm: Floats, weight_g: Floats, regression: Regression = "log") -> Allometry:
    """By regression of logarithms, with no bias correction in a, or by least squares on the weights themselves."""
    x = np.log(length_mm / 10)
    line = fit_line(x, np.log(weight_g), "lengths")
    if not 0.01 < line.slope < 20:
        raise Refusal(
            f"The weights do not follow the lengths (b = {number(line.slope)}). Check the weights, and whether the "
            "range of lengths is wide enough."
        )
    if regression == "log":
        return Allometry(np.exp(line.intercept), line.slope, line.intercept_se, line.slope_se, line.r2, line.n, "log")
    found = minimise(_power_curve, np.array([line.intercept, line.slope]), *exact_totals(x, weight_g))
    if not 0.01 < found[0, 1] < 20:
        raise Refusal("The nonlinear fit did not converge. Check the largest fish, or use regression=log.")
    expected, slopes = _power_curve(found, x)
    residuals = weight_g - expected[0]
    log_a_se, b_se = np.sqrt(np.diag(covariance(slopes[0], residuals)))
    r2 = 1 - residuals @ residuals / (weight_g.var() * line.n)
    return Allometry(np.exp(found[0, 0]), found[0, 1], log_a_se, b_se, r2, line.n, "nonlinear")


class AllometryResampler:
    """Refits a relationship to resamples of its fish."""

    def __init__(self, fit: Allometry, length_mm: Floats, weight_g: Floats) -> None:
        self._fit, x, y = fit, np.log(length_mm / 10), np.log(weight_g)
        self._centre = x.mean()
        dx = x - self._centre
        self._terms = np.column_stack([np.ones_like(x), dx, y, dx * dx, dx * y])
        self._condensed = Condensed.of(x, weight_g) if fit.regression == "nonlinear" else None

    def __call__(self, weights: Floats) -> Floats:
        """ln a and b, in a row for each row of `weights` (resamples, fish); NaN where the fit fails."""
        if self._condensed:
            start = np.array([np.log(self._fit.a), self._fit.b])
            return minimise(_power_curve, start, self._condensed.nodes, self._condensed.totals(weights))
        n, *sums = (weights @ self._terms).T
        x, y, xx, xy = np.array(sums) / np.where(n > 0, n, np.nan)
        b = (xy - x * y) / np.where(xx - x * x > 1e-12, xx - x * x, np.nan)
        return np.column_stack([y - b * (x + self._centre), b])


def fulton_condition(length_mm: Floats, weight_g: Floats) -> Floats:
    """100·W/L³, in grams and centimetres."""
    return 100 * weight_g / (length_mm / 10) ** 3


def _power_curve(parameters: Floats, log_length: Floats) -> tuple[Floats, Floats]:
    weight = np.exp(parameters[:, :1] + parameters[:, 1:] * log_length)
    return weight, np.stack([weight, weight * log_length], axis=1)


class LengthWeightParameters(WeightedParameters):
    regression: Regression = parameter(
        "log",
        "How the curve is fitted",
        labels={"log": "Straight line through the logarithms", "nonlinear": "Nonlinear least squares on the weights"},
    )
    replicates: int = replicates_parameter(
        about="How many bootstrap samples to draw, if there are several hauls; 0 for none"
    )


@dataclass(frozen=True)
class _Fitted:
    curve: Allometry
    row: dict[str, Any]
    fish: pd.DataFrame


class LengthWeight(WeightedMethod[LengthWeightParameters]):
    """Fits W = a·L^b, in grams and centimetres, to the weighed fish of each species. Tests whether growth is isometric
    (b = 3), and gives Fulton's and the relative condition of each fish, with their means by cruise, month and sex.
    """

    name = "length-weight"
    title = "Length–weight relationship"
    version = "2"
    subject = "Growth and age"
    rank = 1
    parameters = LengthWeightParameters
    datasets = weighted_datasets(SPECIMENS, "preservation", "weight_g")
    references = (f"{BLACK_SEA_SURVEY}, equation 13",)

    def run(self, data: Data, parameters: LengthWeightParameters) -> Result:
        result, fish = Result(), data["specimens"]
        fish = result.leave_out(fish, ~(fish["length_mm"] > 0), "no-length", "without a length")
        fish = result.leave_out(fish, ~(fish["weight_g"] > 0), "no-weight", "without a weight")
        fits = fit_groups(fish, parameters.group_by, result, lambda group: _fit(group, parameters, result))
        warn_of_few_hauls(result, (group for group, _ in fits), resampled=parameters.replicates > 0)
        for group, fit in leading(fits):
            for name, label in (("a", "a (g, cm)"), ("b", "b")):
                result.add_headline(label, fit.row[name], interval=interval_of(fit.row, name), group=group.label)
        _add_tables(result, fits, Population(data, parameters, result))
        add_panels(result, "length_weight", "Weight against length", fits, _draw, weight=lambda fit: fit[1].curve.n)
        return result


def _fit(group: Group, parameters: LengthWeightParameters, result: Result) -> _Fitted:
    length_mm, weight_g = group.rows["length_mm"].to_numpy(), group.rows["weight_g"].to_numpy()
    curve = fit_allometry(length_mm, weight_g, parameters.regression)
    relative = weight_g / curve.weight_g(length_mm)
    warn_of_outliers(result, group, np.log(relative))
    if not USUAL_B[0] <= curve.b <= USUAL_B[1]:
        result.warn(
            "unusual-exponent",
            f"{group.label}: b = {number(curve.b)} lies outside {USUAL_B[0]} to {USUAL_B[1]}. Check the records, "
            f"and whether the range of {number(length_mm.min())} to {number(length_mm.max())} mm is wide enough.",
        )
    row = {"a": curve.a, "b": curve.b, "b_se": curve.b_se, "n": curve.n, "hauls": count_hauls(group.rows)}
    row |= _uncertainty(group, curve, parameters, result)
    row |= {"r2": curve.r2, "length_min_mm": length_mm.min(), "length_max_mm": length_mm.max()}
    fish = group.rows.assign(fulton=fulton_condition(length_mm, weight_g), relative_condition=relative)
    return _Fitted(curve, row, fish)


def _uncertainty(group: Group, curve: Allometry, parameters: LengthWeightParameters, result: Result) -> dict[str, Any]:
    """The intervals and the test of b = 3: over hauls where there are several, else from the least-squares errors."""
    se, df, source = curve.b_se, curve.n - 2, "least squares"
    reach = t_quantile(df) * np.array([-1, 1])
    limits = [np.log(curve.a) + reach * curve.log_a_se, curve.b + reach * se]
    if (hauls := haul_numbers(group.rows)).max() and parameters.replicates:
        refit = AllometryResampler(curve, group.rows["length_mm"].to_numpy(), group.rows["weight_g"].to_numpy())
        blocks = bootstrap_weights(parameters.rng(group.label), hauls, parameters.replicates)
        draws = np.concatenate([refit(weights) for weights in blocks])
        draws = draws[np.isfinite(draws[:, 1])]
        limits = [np.array(percentile_interval(column)) for column in draws.T]
        enough = np.isfinite(limits[1]).all()
        se, df, source = float(draws[:, 1].std(ddof=1)) if enough else np.nan, int(hauls.max()), "haul bootstrap"
        warn_of_failed_replicates(result, group.label, len(draws), parameters.replicates)
        if not enough:
            result.warn("no-interval", f"{group.label}: too few replicates for intervals, or for the test of b = 3.")
    if se < 1e-9:
        result.warn("no-scatter", f"{group.label}: every fish lies on the curve. Were the weights calculated?")
    t = (curve.b - 3) / se if se >= 1e-9 else np.nan
    return {
        **interval_columns("a", np.exp(np.minimum(limits[0], 700))),
        **interval_columns("b", limits[1]),
        "interval": source,
        "isometry_t": t,
        "isometry_df": df,
        "isometry_p": 2 * special.stdtr(df, -abs(t)),
    }


def _mean_condition(weights: Weights) -> pd.DataFrame:
    by = ["cruise", "month", "sex"]
    fulton, relative = (weights.means_by(name, by) for name in ("fulton", "relative_condition"))
    means = {"fulton": fulton["mean"], "fulton_se": fulton["se"]}
    means |= {"relative_condition": relative["mean"], "relative_condition_se": relative["se"]}
    return fulton[[*by, "n"]].assign(**means, weighting=weights.weighting)


def _conditions(result: Result, fits: list[tuple[Group, _Fitted]], population: Population) -> pd.DataFrame:
    """The curve needs no weights, and stands even where they cannot be had."""
    means = []
    for group, fit in fits:
        try:
            means.append((group, _mean_condition(population.weights(group, fit.fish))))
        except Refusal as refusal:
            result.warn("no-condition", f"{group.label}: no mean condition. {refusal}")
    return stack(means)


def _add_tables(result: Result, fits: list[tuple[Group, _Fitted]], population: Population) -> None:
    result.add_table(
        "estimates",
        stack((group, fit.row) for group, fit in fits),
        "Length–weight relationships",
        labels={"isometry_t": "t (b = 3)", "isometry_df": "df (b = 3)", "isometry_p": "p (b = 3)"},
        main_columns=(*fits[0][0].keys, "n", "a", "b", "b_low", "b_high", "r2", "isometry_p"),
        note="W = a·L^b in grams and centimetres.",
        further_note="The SE is that of least squares, and ignores the hauls.",
    )
    labels = {"fulton": "Fulton's K", "fulton_se": "Fulton's K SE"}
    result.add_table(
        "condition",
        conditions := _conditions(result, fits, population),
        "Mean condition",
        labels=labels,
        note=(
            "Relative condition is the fish's weight divided by the weight that the curve predicts. A mean of one "
            "fish has no SE. "
        )
        + weighting_note(conditions.get("weighting", ())),
    )
    columns = ["cruise", "haul", "specimen", "sex", "length_mm", "weight_g", "fulton", "relative_condition"]
    result.add_table(
        "fish", stack((group, fit.fish[columns]) for group, fit in fits), "Condition of each fish", labels=labels
    )


def _draw(axes: "Axes", fitted: tuple[Group, _Fitted]) -> None:
    group, curve = fitted[0], fitted[1].curve
    length_mm = group.rows["length_mm"].to_numpy()
    draw_fish(axes, length_mm, group.rows["weight_g"].to_numpy())
    grid = np.linspace(length_mm.min(), length_mm.max(), 100)
    axes.plot(grid, curve.weight_g(grid), color=FIT, label=f"W = {number(curve.a)}·L^{curve.b:.3f} (L in cm)")
    axes.set(title=group.label, xlabel="Length (mm)", ylabel="Weight (g)", ylim=(0, None))
    axes.legend(loc="upper left")
