"""Size selection by a codend, with no curve assumed. The arithmetic is in `isotonic`."""

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from lims.sdk import (
    Data,
    Dataset,
    Group,
    Method,
    Refusal,
    Result,
    Selection,
    SurveyParameters,
    fit_groups,
    parameter,
    stack,
)
from lims.sdk.figures import DATA, FIT, GUIDE, add_panels
from lims.sdk.intervals import warn_of_few_hauls, with_interval, with_percentiles
from lims.sdk.resampling import FEWEST_REPLICATES, Floats
from lims.sdk.statistics import divide
from lims.sdk.text import count, number
from lims_selectivity import isotonic, records, trials
from lims_selectivity.range_figure import add_range_figure
from lims_selectivity.trials import Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_SIMULATIONS = 3000  # Two gears are compared through the square of it.
MAX_COMPARISONS = 500
_LEVEL_NAMES = ("l25", "l50", "l75")


class IsotonicSelectivityParameters(SurveyParameters):
    replicates: int = parameter(1000, "Simulated curves for each gear; 0 for none", rare=True, ge=0, le=MAX_SIMULATIONS)
    resampling: Literal["binomial", "hauls"] = parameter(
        "binomial",
        "How the margins of error are simulated",
        rare=True,
        labels={"binomial": "From the fitted shares (binomial)", "hauls": "By resampling hauls and their fish"},
    )
    split_from_mm: float | None = parameter(
        None,
        "A length above which no fish escapes. Larger fish are used to test that both gears caught equally. If "
        "empty, the largest fifth is used",
        title="Test the split from (mm)",
        rare=True,
        gt=0,
        le=10_000,
    )


@dataclass(frozen=True)
class _Outcome:
    trial: Trial
    row: dict[str, Any]
    curve: pd.DataFrame
    ranges_mm: Floats
    """The simulated selection ranges that are known."""


_Fitted = tuple[Group, _Outcome]


class IsotonicSelectivity(Method[IsotonicSelectivityParameters]):
    """L25, L50 and L75 of a codend, assuming only that retention never falls with length.

    Takes twin trawls with an even split, or a covered codend. Margins of error are simulated, and gears are tested for
    a difference in selection range.
    """

    name = "isotonic-selectivity"
    title = "Isotonic selectivity"
    version = "2"
    subject = "Selectivity"
    rank = 2
    parameters = IsotonicSelectivityParameters
    datasets = trials.DATASETS
    references = (
        "Larsvik, M. and Ulmestrand, L. 1991. Square and diamond mesh trawl codend selection on Nephrops norvegicus "
        "(L.), with the curve-fit method isothonic regression. Meddelande från Havsfiskelaboratoriet, Lysekil.",
    )

    def select(self, dataset: Dataset, parameters: IsotonicSelectivityParameters) -> Selection:
        return records.whole_catch(parameters)

    def run(self, data: Data, parameters: IsotonicSelectivityParameters) -> Result:
        result = Result()
        rows = trials.trial_lengths(data, parameters, result)
        fits = fit_groups(
            rows, ("gear", *parameters.group_by), result, lambda g: _fit(g, data["hauls"], parameters, result)
        )
        warn_of_few_hauls(result, (group for group, _ in fits))
        estimates = [(group, outcome.row) for group, outcome in fits]
        trials.add_selection_headlines(result, estimates)
        labels = {f"{name}_uncrossed": f"Simulations without {name.upper()}" for name in _LEVEL_NAMES}
        result.add_table(
            "estimates",
            stack(estimates),
            "Selection lengths",
            labels=trials.ESTIMATE_LABELS | labels | {"n": "Fish measured", "split": "Share of large fish in test"},
            main_columns=(*fits[0][0].keys, "l50_mm", "sr_mm", "sr_low_mm", "sr_high_mm", "selection_factor"),
        )
        curves = stack((group, outcome.curve) for group, outcome in fits)
        result.add_table("curve", curves, "Catch and retention at length", labels=trials.CURVE_LABELS)
        _compare_gears(fits, result)
        caption = "Points grow with the number measured. The band holds 95% of the simulated curves."
        add_panels(result, "selection", "Isotonic selection", fits, _draw_curve, weight=_fish, caption=caption)
        simulated = [fit for fit in fits if len(fit[1].ranges_mm) >= FEWEST_REPLICATES]
        add_panels(result, "ranges", "Simulated selection ranges", simulated, _draw_ranges, weight=_fish)
        add_range_figure(result, estimates)
        return result


def _fit(group: Group, hauls: pd.DataFrame, parameters: IsotonicSelectivityParameters, result: Result) -> _Outcome:
    trial = trials.make_trial(group, result)
    shares, levels = isotonic.isotonic_shares(*trial.raised.sum(axis=0)), isotonic.share_levels(trial.paired)
    _refuse_without_curve(trial, shares, levels)
    quartiles_mm = isotonic.crossings_mm(trial.lengths_mm, shares, levels)
    about = trials.describe_trial(group, trial, hauls, result)

    rng = parameters.rng(group.label)
    if parameters.resampling == "binomial":
        counts = list(isotonic.simulate_counts(trial, shares, rng, parameters.replicates))
    else:
        counts = [each for block in trial.resample(rng, parameters.replicates) for each in trial.scaled(block)]
    curves = np.reshape([isotonic.isotonic_shares(*each) for each in counts], (-1, len(shares)))
    simulated_mm = np.reshape([isotonic.crossings_mm(trial.lengths_mm, each, levels) for each in curves], (-1, 3))
    draws = trials.selection_measures(simulated_mm, about["mesh_mm"])

    row: dict[str, Any] = {}
    for name, (value,) in trials.selection_measures(quartiles_mm[None], about["mesh_mm"]).items():
        row |= with_percentiles(name, value, draws[name])
    row |= {f"{name}_uncrossed": n for name, n in zip(_LEVEL_NAMES, np.isnan(simulated_mm).sum(axis=0), strict=True)}
    row |= about | (_test_split(trial, parameters, group.label, result) if trial.paired else {})
    _warn_of_doubts(result, group.label, row, parameters)
    trials.warn_of_coarse_classes(result, group.label, trial, row["sr_mm"])
    trials.supply_selection(result, group, row, draws, {})
    ranges_mm = draws["sr_mm"][np.isfinite(draws["sr_mm"] + row["sr_mm"])]
    return _Outcome(trial, row, _curve(trial, shares, curves), ranges_mm)


def _refuse_without_curve(trial: Trial, shares: Floats, levels: Floats) -> None:
    first, second = (trial.lengths_mm[side > 0] for side in trial.measured.sum(axis=0))
    if first.min() > second.max():
        raise Refusal(
            f"The lengths do not overlap: the {trial.compartments[1]} ends at {number(second.max())} mm and the "
            f"{trial.compartments[0]} begins at {number(first.min())} mm."
        )
    if np.ptp(shares) == 0 or np.isnan(isotonic.crossings_mm(trial.lengths_mm, shares, levels)).all():
        raise Refusal(
            f"The fitted share in the {trial.compartments[0]} goes from {number(shares[0], 2)} to "
            f"{number(shares[-1], 2)}, and rises through none of 25%, 50% and 75% retention."
        )


def _test_split(trial: Trial, parameters: IsotonicSelectivityParameters, label: str, result: Result) -> dict[str, Any]:
    test = isotonic.even_split_test(trial, parameters.split_from_mm)
    if not test.fish:
        result.warn(
            "split-not-tested",
            f"{label}: no fish reaches {number(test.from_mm)} mm, so it cannot be tested whether both gears caught "
            "equally.",
        )
    elif test.p < 0.05:
        result.warn(
            "uneven-split",
            f"{label}: the test gear has {test.split:.0%} of the catch from {number(test.from_mm)} mm "
            f"({test.fish:,} measured, p = {number(test.p, 2)}). The method assumes half, so its lengths are biased "
            "unless such fish still escape. Codend selectivity can estimate the split.",
        )
    return {"split": test.split, "split_from_mm": test.from_mm, "split_p": test.p}


def _warn_of_doubts(result: Result, label: str, row: dict[str, Any], parameters: IsotonicSelectivityParameters) -> None:
    missed = []
    for name in _LEVEL_NAMES:
        if np.isnan(row[f"{name}_mm"]):
            result.warn("level-not-crossed", f"{label}: {name.upper()} is outside the lengths caught, and is unknown.")
        elif row[f"{name}_uncrossed"]:
            missed.append(f"{row[f'{name}_uncrossed']:,} have no {name.upper()}")
    if missed:
        result.warn(
            "uncrossed-simulations",
            f"{label}: of {count(parameters.replicates, 'simulation')}, {', '.join(missed)}. The intervals omit them, "
            "and are unknown where fewer than 20 remain.",
        )
    if parameters.replicates < FEWEST_REPLICATES:
        result.warn("no-interval", "With fewer than 20 simulations, intervals and differences are unknown.")
    elif parameters.resampling == "binomial" and row["hauls"] > 1:
        result.warn(
            "hauls-not-resampled",
            f"{label}: the simulation treats {row['hauls']} hauls as one. Use resampling=hauls for intervals that "
            "include the variation between them.",
        )


def _curve(trial: Trial, shares: Floats, simulated: Floats) -> pd.DataFrame:
    low, high = np.full((2, len(shares)), np.nan)
    if (enough := np.isfinite(simulated).sum(axis=0) >= FEWEST_REPLICATES).any():
        low[enough], high[enough] = np.nanquantile(simulated[:, enough], [0.025, 0.975], axis=0)
    return trials.class_counts(trial).assign(
        share_in_test=shares,
        share_low=low,
        share_high=high,
        retention=divide(shares, 1 - shares) if trial.paired else shares,
    )


def _compare_gears(fits: list[_Fitted], result: Result) -> None:
    alike: dict[tuple[str, ...], list[_Fitted]] = {}
    for fit in fits:
        alike.setdefault(tuple(str(value) for key, value in fit[0].keys.items() if key != "gear"), []).append(fit)
    pairs = [pair for gears in alike.values() for pair in combinations(gears, 2)]
    if len(pairs) > MAX_COMPARISONS:
        result.warn("gears-not-compared", f"{len(pairs):,} pairs of gears are over the limit of {MAX_COMPARISONS}.")
    elif pairs:
        note = "Two gears differ if the middle 95% of all pairwise simulated differences excludes zero."
        rows = [(first[0], _difference(first, second, result)) for first, second in pairs]
        result.add_table("comparisons", stack(rows), "Differences in selection range", note=note)


def _difference(first: _Fitted, second: _Fitted, result: Result) -> dict[str, Any]:
    (group, one), (other_group, other) = first, second
    low = high = np.nan
    if min(len(one.ranges_mm), len(other.ranges_mm)) >= FEWEST_REPLICATES:
        low, high = isotonic.range_difference_mm(one.ranges_mm, other.ranges_mm)
    else:
        result.warn("gears-not-compared", f"{group.label} and {other_group.label}: too few simulated ranges to test.")
    return {
        "other_gear": other_group.keys["gear"],
        **with_interval("sr_difference_mm", one.row["sr_mm"] - other.row["sr_mm"], (low, high)),
        "differ": None if np.isnan(low) else bool(low > 0 or high < 0),
    }


def _fish(item: _Fitted) -> float:
    return float(item[1].row["n"])


def _draw_curve(axes: "Axes", item: _Fitted) -> None:
    group, outcome = item
    curve, trial = outcome.curve, outcome.trial
    lengths_mm, sizes = curve["length_mm"], 6 + 50 * curve["measured"] / curve["measured"].max()
    axes.fill_between(lengths_mm, curve["share_low"], curve["share_high"], color=FIT, alpha=0.2, linewidth=0)
    axes.scatter(lengths_mm, curve["observed_share"], sizes, color=DATA, label="Observed", zorder=3)
    axes.plot(lengths_mm, curve["share_in_test"], color=FIT, label="Isotonic fit")
    quartiles_mm, levels = [outcome.row[f"{name}_mm"] for name in _LEVEL_NAMES], isotonic.share_levels(trial.paired)
    axes.vlines(quartiles_mm, 0, levels, color=GUIDE, linestyle=":", label="L25, L50, L75")
    share = "Share in the test net" if trial.paired else "Share in the codend"
    axes.set(title=group.label, xlabel="Length (mm)", ylabel=share)
    axes.set(ylim=(-0.04, 1.2), yticks=np.linspace(0, 1, 5))
    axes.legend(loc="upper left", ncols=3)


def _draw_ranges(axes: "Axes", item: _Fitted) -> None:
    group, outcome = item
    axes.hist(outcome.ranges_mm, bins=25, color=DATA)
    axes.axvline(outcome.row["sr_mm"], color=FIT, label="Estimate")
    axes.axvspan(outcome.row["sr_low_mm"], outcome.row["sr_high_mm"], color=FIT, alpha=0.12, zorder=0, label="95%")
    axes.set(title=group.label, xlabel="Selection range (mm)", ylabel="Simulations")
    axes.legend()
