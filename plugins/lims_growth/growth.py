"""Von Bertalanffy growth in length and weight. The curve is in `von_bertalanffy`, a group's fit in `growth_fits`."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from lims.sdk import (
    Data,
    Group,
    Method,
    Result,
    SurveyParameters,
    fit_groups,
    leading,
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.datasets import SPECIMENS
from lims.sdk.figures import FIT, add_panels
from lims.sdk.intervals import interval_of, part_column, warn_of_few_hauls
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import FEWEST_REPLICATES
from lims.sdk.result import name_records
from lims.sdk.text import count, number
from lims_growth.fish import draw_fish
from lims_growth.growth_fits import Fitted, GroupGrowth, fit_group
from lims_growth.von_bertalanffy import Curve, Error, shared_sum_of_squares, size_at_age

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_COMPARED = 20
HYPOTHESES = {"same-curve": (0, 1, 2), "same-linf": (0,), "same-k": (1,), "same-t0": (2,)}
_LABELS = {"phi_prime": "φ′", "phi_prime_low": "φ′ low", "phi_prime_high": "φ′ high"}
_LABELS |= {"k": "k (per year)", "t0": "t0 (years)"}


def compare_curves(curves: Sequence[Curve], hypothesis: str = "same-curve") -> dict[str, Any]:
    """The likelihood-ratio test of one of `HYPOTHESES` against separate curves, with one error variance for all."""
    shared, n = HYPOTHESES[hypothesis], sum(len(curve.age) for curve in curves)
    apart = sum(float(curve.residuals @ curve.residuals) for curve in curves)
    chi2 = n * np.log(np.maximum(shared_sum_of_squares(curves, shared) / apart, 1)) if apart > 1e-12 else np.nan
    df = len(shared) * (len(curves) - 1)
    return {"hypothesis": hypothesis, "groups": len(curves), "chi2": chi2, "df": df, "p": special.chdtrc(df, chi2)}


class GrowthParameters(SurveyParameters):
    error: Error = parameter("additive", "additive: the same scatter at every age; lognormal: it grows with the size")
    add_part_of_year: bool = parameter(
        False,
        "Add to each whole age the part of a year from the species' birthday to the capture",
        title="Add the part of the year",
    )
    replicates: int = replicates_parameter()


class Growth(Method[GrowthParameters]):
    """Fits von Bertalanffy's curve to the lengths of aged fish, and to their weights where they were weighed. Groups,
    such as the sexes, are compared by likelihood ratio. Later runs can take L∞, k, t0 and W∞ with their joint error.
    """

    name = "growth"
    title = "Growth"
    version = "1"
    subject = "Growth and age"
    rank = 2
    parameters = GrowthParameters
    datasets = (SPECIMENS.only("length_mm", "weight_g", "age", "years_since_birthday"),)
    references = (f"{BLACK_SEA_SURVEY}, equations 11 to 13",)

    def run(self, data: Data, parameters: GrowthParameters) -> Result:
        result = Result()

        def fit(group: Group) -> GroupGrowth:
            return fit_group(group, parameters.error, parameters.replicates, parameters.rng(group.label), result)

        fits = fit_groups(_aged_fish(data["specimens"], parameters, result), parameters.group_by, result, fit)
        warn_of_few_hauls(result, (group for group, _ in fits), resampled=parameters.replicates > 0)
        for group, growth in leading(fits):
            _add_headlines(result, group, growth.length.row)
        for group, growth in fits:
            _supply(result, group, growth)
        _add_curves(result, fits)
        _add_comparison(result, fits)
        return result


def _aged_fish(fish: pd.DataFrame, parameters: GrowthParameters, result: Result) -> pd.DataFrame:
    fish = result.leave_out(fish, ~(fish["age"] >= 0), "no-age", "without an accepted age")
    fish = result.leave_out(fish, ~(fish["length_mm"] > 0), "no-length", "without a length")
    if not parameters.add_part_of_year:
        return fish
    if (fractional := fish["age"] % 1 > 0).any():
        result.warn(
            "fractional-ages",
            f"Nothing was added to {count(fractional.sum(), 'age')} with a fraction already: "
            f"{name_records(fish[fractional])}.",
        )
    fish = fish.assign(age=fish["age"] + fish["years_since_birthday"].mask(fractional, 0.0))
    return result.leave_out(fish, fish["age"].isna(), "no-date", "without a date of capture or a species' birthday")


def _add_headlines(result: Result, group: Group, row: dict[str, Any]) -> None:
    for label, column, unit in (("L∞", "linf_mm", "mm"), ("k", "k", "per year"), ("t0", "t0", "years")):
        result.add_headline(label, row[column], unit, interval=interval_of(row, column), group=group.label)


def _supply(result: Result, group: Group, growth: GroupGrowth) -> None:
    row, replicates = growth.length.row, growth.length.replicates
    offered = dict(zip(("linf_mm", "k", "t0"), replicates.T, strict=True))
    kept = np.isfinite(replicates).all(axis=1)
    if "winf_g" in row:
        offered["winf_g"] = growth.winf_replicates_g
    for column, draws in offered.items():
        draws = draws[kept]
        # Only W∞ can still be unknown, where a resample held too few weighed fish. It must keep its place in the order.
        known = np.isfinite(draws)
        draws = (
            np.where(known, draws, np.resize(draws[known], len(draws)))
            if known.sum() >= FEWEST_REPLICATES
            else draws[:0]
        )
        se = draws.std(ddof=1) if len(draws) else row[part_column(column, "se")]
        result.supply(column, row[column], se=se, replicates=draws, group=group.keys)


def _add_curves(result: Result, fits: list[tuple[Group, GroupGrowth]]) -> None:
    keys = fits[0][0].keys
    lengths = [(group, growth.length) for group, growth in fits]
    result.add_table(
        "estimates",
        stack((group, fit.row) for group, fit in lengths),
        "Growth in length",
        labels=_LABELS,
        main_columns=(*keys, "n", "linf_mm", "linf_low_mm", "linf_high_mm", "k", "k_low", "k_high", "t0", "phi_prime"),
        further_note="SEs are those of least squares, and ignore the hauls. W∞ is a·L∞^b, where fish were weighed.",
    )
    result.add_table("ages", stack((group, _at_age(fit.curve)) for group, fit in lengths), "Length at age")
    _add_figure(result, "length", "Length (mm)", "L∞ = {} mm", lengths)
    if weights := [(group, growth.weight) for group, growth in fits if growth.weight]:
        result.add_table(
            "weight",
            stack((group, fit.row) for group, fit in weights),
            "Growth in weight",
            labels=_LABELS,
            main_columns=(*keys, "n", "winf_g", "winf_low_g", "winf_high_g", "k", "t0", "b"),
            note="Fitted to the weights, with its own k and t0. b is held at that of the length–weight regression.",
        )
        _add_figure(result, "weight", "Weight (g)", "W∞ = {} g", weights)


def _at_age(curve: Curve) -> pd.DataFrame:
    fish = pd.DataFrame({"age": np.floor(curve.age), "length": curve.size, "fitted": curve(curve.age)})
    ages = fish.groupby("age")
    columns = {
        "n": ages.size(),
        "mean_length_mm": ages["length"].mean(),
        "length_sd_mm": ages["length"].std(),
        "fitted_length_mm": ages["fitted"].mean(),
    }
    return pd.DataFrame(columns).reset_index()


def _add_comparison(result: Result, fits: list[tuple[Group, GroupGrowth]]) -> None:
    by_species: dict[str, list[Fitted]] = {}
    for group, growth in fits:
        by_species.setdefault(group.keys["species"], []).append(growth.length)
    rows = []
    for species, fitted in by_species.items():
        if len(fitted) < 2:
            continue
        hypotheses = list(HYPOTHESES)[: 1 if len(fitted) > MOST_COMPARED else None]
        tests = [compare_curves([fit.curve for fit in fitted], hypothesis) for hypothesis in hypotheses]
        rows += [{"species": species, **test} for test in tests]
        if sum(np.isfinite(test["chi2"]) for test in tests) < len(HYPOTHESES):
            result.warn(
                "comparison-incomplete",
                f"{species}: not every hypothesis was tested. A test needs a joint fit that converges, with scatter, "
                f"and one of a single parameter at most {MOST_COMPARED} groups.",
            )
        if any(fit.row["hauls"] > 1 for fit in fitted):
            result.warn(
                "comparison-ignores-hauls",
                "The likelihood-ratio tests treat fish of one haul as independent, so their p may be too small. "
                "Compare the groups' intervals too.",
            )
    if rows:
        result.add_table("comparison", rows, "Comparison of groups", note="Each hypothesis against separate curves.")


def _add_figure(result: Result, name: str, axis: str, asymptote: str, fits: list[tuple[Group, Fitted]]) -> None:
    draw = partial(_draw, axis=axis, asymptote=asymptote)
    add_panels(result, f"{name}_at_age", f"Growth in {name}", fits, draw, weight=lambda fit: fit[1].row["n"])


def _draw(axes: "Axes", fitted: tuple[Group, Fitted], axis: str, asymptote: str) -> None:
    group, fit = fitted
    curve = fit.curve
    draw_fish(axes, curve.age, curve.size)
    ages = np.linspace(curve.age.min(), curve.age.max(), 100)
    rates = f"k = {number(curve.k, 3)}/year, t0 = {number(curve.t0, 3)} years".replace("-", "−")
    label = f"{asymptote.format(number(curve.asymptote))}, {rates}"
    axes.plot(ages, curve(ages), color=FIT, label=label)
    if len(replicates := fit.replicates[np.isfinite(fit.replicates).all(axis=1)]) >= FEWEST_REPLICATES:
        top, k, t0 = replicates.T[:, :, None]
        low, high = np.quantile(size_at_age(ages, top, k, t0, curve.power), [0.025, 0.975], axis=0)
        axes.fill_between(ages, low, high, color=FIT, alpha=0.2, linewidth=0, label="95% interval of the curve")
    # The legend gets room of its own, above the fish.
    axes.set(title=group.label, xlabel="Age (years)", ylabel=axis, ylim=(0, 1.3 * curve.size.max()))
    axes.legend(loc="upper left")
