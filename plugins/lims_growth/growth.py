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
    Result,
    fit_groups,
    leading,
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.ages import whole_and_dated
from lims.sdk.datasets import SPECIMENS
from lims.sdk.figures import FIT, add_panels
from lims.sdk.intervals import interval_of, part_column, warn_of_few_hauls
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import FEWEST_REPLICATES, Floats
from lims.sdk.result import name_records
from lims.sdk.statistics import Z_95, divide, t_quantile
from lims.sdk.text import count, listing, number
from lims.sdk.weighting import Population, WeightedMethod, WeightedParameters, weighted_datasets, weighting_note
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
    """The test of one of `HYPOTHESES` against separate curves.

    It is the likelihood ratio, with one error variance for all; or Wald's, if any curve has a jackknife's errors.
    """
    shared, n = HYPOTHESES[hypothesis], sum(len(curve.age) for curve in curves)
    apart = sum(float(curve.residuals @ curve.residuals) for curve in curves)
    if any(curve.df for curve in curves):
        chi2 = _wald(curves, list(shared))
    else:
        chi2 = n * np.log(np.maximum(shared_sum_of_squares(curves, shared) / apart, 1)) if apart > 1e-12 else np.nan
    df = len(shared) * (len(curves) - 1)
    return {"hypothesis": hypothesis, "groups": len(curves), "chi2": chi2, "df": df, "p": special.chdtrc(df, chi2)}


def _wald(curves: Sequence[Curve], shared: list[int]) -> float:
    """Each covariance is widened from the normal distribution to its t, as few hauls may have told it."""
    values = np.array([curve.estimates[shared] for curve in curves])
    widened = [c.covariance[np.ix_(shared, shared)] * (t_quantile(c.df or len(c.age) - 3) / Z_95) ** 2 for c in curves]
    if any(np.linalg.cond(covariance) > 1e14 for covariance in widened):
        return np.nan
    precisions = np.linalg.inv(widened)
    offsets = values - np.linalg.solve(precisions.sum(axis=0), np.einsum("gij,gj->i", precisions, values))
    return float(np.einsum("gi,gij,gj->", offsets, precisions, offsets))


class GrowthParameters(WeightedParameters):
    error: Error = parameter(
        "additive",
        "Whether lengths vary equally at all ages, or vary more in larger fish",
        title="Scatter around the curve",
        labels={"additive": "The same at every age (additive)", "lognormal": "Grows with size (lognormal)"},
    )
    add_part_of_year: bool | None = parameter(
        None,
        "Add to each whole age the part of a year between the species' birthday and the date of capture. "
        "Automatic adds it if the fish have dates and their ages are whole years",
        title="Add the part of the year",
    )
    replicates: int = replicates_parameter(about="Replicates for the intervals and for later runs; 0 for none")


class Growth(WeightedMethod[GrowthParameters]):
    """Fits von Bertalanffy's curve to the lengths of aged fish, and to their weights where they were weighed. Groups,
    such as the sexes, are compared. Later runs can take L∞, k, t0 and W∞ with their joint error.
    """

    name = "growth"
    title = "Growth"
    version = "2"
    subject = "Growth and age"
    rank = 2
    parameters = GrowthParameters
    code_labels = {
        "hypothesis": {"same-curve": "Same curve", "same-linf": "Same L∞", "same-k": "Same k", "same-t0": "Same t0"}
    }
    datasets = weighted_datasets(SPECIMENS, "preservation", "weight_g", "age", "age_plus", "years_since_birthday")
    references = (f"{BLACK_SEA_SURVEY}, equations 11 to 13",)

    def run(self, data: Data, parameters: GrowthParameters) -> Result:
        result = Result()
        population = Population(data, parameters, result)

        def fit(group: Group) -> GroupGrowth:
            # A fish of a plus group takes its part of its length class with it.
            weights = population.weights(group)
            weights = weights.where(~weights.fish["age_plus"])
            used, rng = Group(group.keys, weights.fish), parameters.rng(group.label)
            return fit_group(used, parameters.error, parameters.replicates, rng, result, weights)

        fits = fit_groups(_aged_fish(data["specimens"], parameters, result), parameters.group_by, result, fit)
        resampled = parameters.replicates > 0 or all(growth.length.curve.df for _, growth in fits)
        warn_of_few_hauls(result, (group for group, _ in fits), resampled=resampled)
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
    result.leave_out(fish, fish["age_plus"], "plus-group", "of a plus group, whose age is only a lower limit")
    if parameters.add_part_of_year is False:
        return fish
    fractional = fish["age"] % 1 > 0
    adding = ~fractional if parameters.add_part_of_year else _whole_and_dated(fish, result)
    if (
        left := fractional & (adding.groupby(fish["species"]).transform("any") | bool(parameters.add_part_of_year))
    ).any():
        result.warn(
            "fractional-ages",
            f"The part of the year was not added to {count(left.sum(), 'age')} with a fraction already: "
            f"{name_records(fish[left])}.",
        )
    fish = fish.assign(age=fish["age"] + fish["years_since_birthday"].where(adding, 0.0), part_of_year=adding)
    return result.leave_out(fish, fish["age"].isna(), "no-date", "without a date of capture or a species' birthday")


def _whole_and_dated(fish: pd.DataFrame, result: Result) -> pd.Series:
    adding, lacking = whole_and_dated(fish)
    if len(undated := fish.loc[lacking, "species"]):
        result.warn(
            "whole-ages",
            f"Most fish of {listing(undated)} have no date, so their whole ages are used as stored. t0 is then too low "
            "by the part of the year, and cruises of different seasons should not be pooled.",
        )
    return adding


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
        result.supply(column, row[column], se=se, interval=interval_of(row, column), replicates=draws, group=group.keys)


def _add_curves(result: Result, fits: list[tuple[Group, GroupGrowth]]) -> None:
    keys = fits[0][0].keys
    lengths = [(group, growth.length) for group, growth in fits]
    whom = weighting_note(fit.row["weighting"] for _, fit in lengths)
    added = any(np.any(group.rows.get("part_of_year", False)) for group, _ in fits)
    result.add_table(
        "estimates",
        stack((group, fit.row) for group, fit in lengths),
        "Growth in length",
        labels=_LABELS,
        main_columns=(*keys, "n", "linf_mm", "linf_low_mm", "linf_high_mm", "k", "k_low", "k_high", "t0", "phi_prime"),
        note=f"{whom} {'The part of the year was added to whole ages.' if added else 'Ages are as stored.'}",
        further_note="With weighting=sample the SEs are those of least squares, and ignore the hauls. W∞ is a·L∞^b, "
        "where fish were weighed.",
    )
    ages = stack((group, _at_age(fit.curve)) for group, fit in lengths)
    result.add_table("ages", ages, "Length at age", note=whom)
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
    ages, place, n = np.unique(np.floor(curve.age), return_inverse=True, return_counts=True)
    weights = np.broadcast_to(curve.weights, len(place))

    def mean(values: Floats) -> Floats:
        return np.bincount(place, weights * values) / np.bincount(place, weights)

    length_mm = mean(curve.size)
    unbiased = np.where(n > 1, 1 - mean(weights) / np.bincount(place, weights), 0)  # (n − 1)/n, with equal weights.
    sd_mm = np.sqrt(divide(mean((curve.size - length_mm[place]) ** 2), unbiased))
    columns = {"mean_length_mm": length_mm, "length_sd_mm": sd_mm, "fitted_length_mm": mean(curve(curve.age))}
    return pd.DataFrame({"age": ages, "n": n, **columns})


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
        if any(fit.row["hauls"] > 1 for fit in fitted) and not any(fit.curve.df for fit in fitted):
            result.warn(
                "comparison-ignores-hauls",
                "The likelihood-ratio tests ignore that fish from the same haul are alike, so their p may be too "
                "small. Compare the groups' intervals too.",
            )
    if rows:
        note = (
            "Each hypothesis is tested against a separate curve for each group. Weighted curves use Wald's test, "
            "and others the likelihood ratio."
        )
        result.add_table("comparison", rows, "Comparison of groups", note=note)


def _add_figure(result: Result, name: str, axis: str, asymptote: str, fits: list[tuple[Group, Fitted]]) -> None:
    draw = partial(_draw, axis=axis, asymptote=asymptote)
    weighted = any(fit.curve.df for _, fit in fits)
    caption = (
        "Each fish is weighted by the number of fish that it represents, so the curve may not pass through the "
        "middle of the points."
    )
    title, size = f"Growth in {name}", lambda fit: fit[1].row["n"]
    add_panels(result, f"{name}_at_age", title, fits, draw, weight=size, caption=caption if weighted else "")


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
