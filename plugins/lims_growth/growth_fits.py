"""One group's growth in length and in weight, with the same resamples for both so that the replicates pair."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lims.sdk import Group, Refusal, Result
from lims.sdk.intervals import interval_columns, part_column, with_interval
from lims.sdk.resampling import Floats, bootstrap_weights, count_hauls, haul_numbers
from lims.sdk.statistics import t_quantile
from lims.sdk.text import number
from lims.sdk.weighting import Weights
from lims_growth.fish import warn_of_outliers
from lims_growth.growth_intervals import bootstrap_intervals, least_squares_intervals, open_interval
from lims_growth.length_weight import Allometry, AllometryResampler, fit_allometry
from lims_growth.von_bertalanffy import FEWEST_FISH, Curve, Error, fit_curve, phi_prime

_LOOSE_CV = 0.25
_FAR_BEYOND = 1.5


@dataclass(frozen=True)
class Fitted:
    """A curve with its replicates (rows of asymptote, k and t0, as in `Curve.bootstrap`) and its table row."""

    curve: Curve
    replicates: Floats
    row: dict[str, Any]


@dataclass(frozen=True)
class GroupGrowth:
    length: Fitted
    weight: Fitted | None
    winf_replicates_g: Floats
    """a·L∞^b, paired with the replicates in length. Empty without replicates or without weights."""


@dataclass
class _Weighed:
    """What could be fitted to the fish that were weighed."""

    mask: NDArray[np.bool_]
    allometry: Allometry | None = None
    curve: Curve | None = None


def fit_group(
    group: Group,
    error: Error,
    replicates: int,
    rng: np.random.Generator,
    result: Result,
    weights: Weights | None = None,
) -> GroupGrowth:
    """`weights` are those of the group's rows; without them each fish counts once."""
    weights = weights or Weights.fixed(group.rows)
    curve = _fit_curve(weights, "length_mm", error)
    _warn_of_fit(result, group, curve)
    weighed = _fit_weights(group, weights, error, result)
    if weights.jackknife:
        in_length, in_weight, log_a_and_b = _draw(weights, curve, weighed, replicates, rng)
    else:
        in_length, in_weight, log_a_and_b = _resample(group, curve, weighed, replicates, rng)
    row = _curve_row(curve, in_length, "linf_mm", result, group.label)
    row |= _phi_prime_row(curve, in_length)
    winf_replicates_g = np.empty(0)
    if weighed.allometry:
        with np.errstate(over="ignore"):
            winf_replicates_g = np.exp(log_a_and_b[:, 0] + log_a_and_b[:, 1] * np.log(in_length[:, 0] / 10))
        row |= _winf_row(curve, weighed.allometry, winf_replicates_g, group)
    hauls = count_hauls(group.rows)
    source = "least squares" if not replicates else "haul bootstrap" if hauls > 1 else "bootstrap"
    row |= {"hauls": hauls, "interval": "jackknife" if weights.jackknife else source, "weighting": weights.weighting}
    row |= {"age_min": curve.age.min(), "age_max": curve.age.max()}
    weight = None
    if weighed.curve:
        weight_row = _curve_row(weighed.curve, in_weight, "winf_g", result, f"{group.label}, in weight")
        weight = Fitted(weighed.curve, in_weight, weight_row | {"b": weighed.curve.power})
    return GroupGrowth(Fitted(curve, in_length, row), weight, winf_replicates_g)


def _fit_curve(weights: Weights, column: str, error: Error, power: float = 1.0) -> Curve:
    curve = fit_curve(weights.fish["age"].to_numpy(), weights.fish[column].to_numpy(), error, power, weights.stands_for)
    return curve.jackknifed(weights) if weights.jackknife else curve


def _warn_of_fit(result: Result, group: Group, curve: Curve) -> None:
    warn_of_outliers(result, group, np.log(curve.size / np.maximum(curve(curve.age), 1e-9)))
    se, longest = curve.standard_errors[0], curve.size.max()
    if se > _LOOSE_CV * curve.asymptote or curve.asymptote > _FAR_BEYOND * longest:
        result.warn(
            "weak-asymptote",
            f"{group.label}: L∞ is very uncertain from these fish. It is {number(curve.asymptote)} mm with an SE "
            f"of {number(se)} mm, and the longest fish is {number(longest)} mm.",
        )


def _fit_weights(group: Group, weights: Weights, error: Error, result: Result) -> _Weighed:
    weighed = _Weighed((group.rows["weight_g"] > 0).to_numpy())
    if not weighed.mask.any():
        return weighed
    fish = result.leave_out(
        group.rows, ~weighed.mask, "no-weight", "from the curve of growth in weight, because they have no weight"
    )
    length_mm, weight_g = fish["length_mm"].to_numpy(), fish["weight_g"].to_numpy()
    try:
        if len(fish) < FEWEST_FISH:
            raise Refusal(f"It needs {FEWEST_FISH} weighed fish, and has {len(fish)}.")
        weighed.allometry = fit_allometry(length_mm, weight_g)
        weighed.curve = _fit_curve(weights.where(weighed.mask), "weight_g", error, weighed.allometry.b)
    except Refusal as refusal:
        result.warn("weight-not-fitted", f"{group.label}: no curve was fitted to the weights. {refusal}")
    return weighed


def _resample(
    group: Group, curve: Curve, weighed: _Weighed, replicates: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Replicates of the curve in length, of that in weight, and of ln a and b."""
    lengths, weights, lines = [np.empty((0, 3))], [np.empty((0, 3))], [np.empty((0, 2))]
    fish = group.rows[weighed.mask]
    by_length = curve.condense()
    by_weight = weighed.curve.condense() if weighed.curve else None
    refit_line = weighed.allometry and AllometryResampler(
        weighed.allometry, fish["length_mm"].to_numpy(), fish["weight_g"].to_numpy()
    )
    for block in bootstrap_weights(rng, haul_numbers(group.rows), replicates):
        lengths.append(curve.refit(by_length.nodes, by_length.totals(block)))
        if refit_line:
            block = block if weighed.mask.all() else block[:, weighed.mask]
            lines.append(refit_line(block))
        if weighed.curve and by_weight:
            weights.append(weighed.curve.refit(by_weight.nodes, by_weight.totals(block)))
    return np.concatenate(lengths), np.concatenate(weights), np.concatenate(lines)


def _draw(
    weights: Weights, curve: Curve, weighed: _Weighed, replicates: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """As `_resample`, but drawn from the t distribution that the jackknife gives the three fits together."""
    assert weights.jackknife
    assert weights.units is not None
    fits = np.zeros((8, weights.replicated.shape[1]))
    fits[:3] = curve.jackknife_fits
    if weighed.curve:
        fits[3:6] = weighed.curve.jackknife_fits
    if weighed.allometry:
        fish = weights.fish[weighed.mask]
        refit = AllometryResampler(weighed.allometry, fish["length_mm"].to_numpy(), fish["weight_g"].to_numpy())
        fits[6:] = refit(weights.jackknife.multipliers[weights.units[weighed.mask]].T).T
    draws = weights.jackknife.draws(fits, rng, replicates, curve.df)
    in_weight = weighed.curve.from_draws(draws[:, 3:6]) if weighed.curve else np.empty((0, 3))
    return curve.from_draws(draws[:, :3]), in_weight, draws[:, 6:]


def _curve_row(curve: Curve, replicates: Floats, asymptote: str, result: Result, label: str) -> dict[str, Any]:
    limits = bootstrap_intervals(replicates, result, label) if len(replicates) else least_squares_intervals(curve)
    names = (asymptote, "k", "t0")
    row: dict[str, Any] = dict(zip(names, curve.estimates, strict=True))
    row |= {part_column(name, "se"): se for name, se in zip(names, curve.standard_errors, strict=True)}
    row["n"] = len(curve.age)
    for name, pair in zip(names, limits, strict=True):
        row |= interval_columns(name, pair)
    return row


def _phi_prime_row(curve: Curve, replicates: Floats) -> dict[str, float]:
    value = float(phi_prime(curve.asymptote, curve.k))
    if len(replicates):
        linf_mm, k, _ = np.where(np.isfinite(replicates[:, :1]), replicates, np.nan).T
        limits = open_interval(phi_prime(linf_mm, k))
    else:
        gradient = np.array([2 / curve.asymptote, 1 / curve.k, 0]) / np.log(10)
        limits = value + _reach(curve) * np.sqrt(max(gradient @ curve.covariance @ gradient, 0))
    return with_interval("phi_prime", value, limits)


def _winf_row(curve: Curve, allometry: Allometry, replicates_g: Floats, group: Group) -> dict[str, float]:
    """W∞ = a·L∞^b. Its SE is by the delta method, taking the errors of the two fits as independent."""
    winf_g = float(allometry.weight_g(curve.asymptote))
    log_lengths = np.log(group.rows.loc[group.rows["weight_g"] > 0, "length_mm"].to_numpy())
    of_line = allometry.b_se**2 * np.mean((log_lengths - np.log(curve.asymptote)) ** 2)
    cv = float(np.sqrt(of_line + (allometry.b * curve.standard_errors[0] / curve.asymptote) ** 2))
    limits = open_interval(replicates_g) if len(replicates_g) else np.maximum(winf_g * (1 + _reach(curve) * cv), 0)
    return {"winf_g": winf_g, "winf_se_g": winf_g * cv, **interval_columns("winf_g", limits)}


def _reach(curve: Curve) -> Floats:
    return t_quantile(curve.df or len(curve.age) - 3) * np.array([-1.0, 1.0])
