"""Carrying the errors of inputs through a method, so that a chain of runs keeps its replicates paired."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lims.sdk import Estimate, Parameters, Result, draw_together, parameter, replicates_parameter
from lims.sdk.figures import DATA
from lims.sdk.intervals import interval_columns, part_column
from lims.sdk.parameters import MAX_REPLICATES
from lims.sdk.resampling import FEWEST_REPLICATES, Floats, percentile_interval
from lims.sdk.text import listing, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def linf_parameter(default: Any = ...) -> Any:
    return parameter(default, "Asymptotic length of von Bertalanffy's curve", ge=1, le=30_000)


def k_parameter(default: Any = ...) -> Any:
    return parameter(default, "Growth coefficient, per year", title="k (per year)", ge=0.001, le=50)


def rate_parameter(default: Any, about: str, symbol: str) -> Any:
    return parameter(default, about, title=f"{symbol} (per year)", ge=0.001, le=100)


def draws_parameter() -> Any:
    return replicates_parameter(
        about="Monte Carlo draws; 0 for none. If an input comes from a run, that run's replicates are used instead"
    )


def given(parameters: Parameters) -> dict[str, Estimate]:
    """The estimates among the parameters, in the order of their declaration."""
    return {name: value for name, value in parameters if isinstance(value, Estimate)}


def draw_inputs(inputs: Mapping[str, Estimate], size: int, parameters: Parameters, result: Result) -> dict[str, Floats]:
    """Draws of positive quantities, by name; NaN where a replicate is negative.

    There are as many as the first input with replicates has, and in their order, so that M stays paired with the L∞ and
    k that it came from. An input with only an SE has random numbers of its own name, for the same reason.
    """
    replicated = {name: estimate for name, estimate in inputs.items() if estimate.replicates}
    if size and replicated:
        size = min(len(next(iter(replicated.values())).replicates), MAX_REPLICATES)
    draws = draw_together(parameters.rng("positions", *replicated), size, **replicated)
    for name, values in draws.items():
        if negative := int((values < 0).sum()):
            result.warn(
                "impossible-draws",
                f"Left out {negative:,} of {size:,} replicates of {name}, because they were negative.",
            )
            draws[name] = np.where(values < 0, np.nan, values)
    for name, estimate in inputs.items():
        if name not in draws:
            draws[name] = _positive_normal(name, estimate, size, parameters.rng("input", name), result)
    if size:
        _warn_of_inputs(inputs, result)
    return draws


def summary(column: str, value: float, draws: Floats) -> dict[str, float]:
    """A value with its SE and interval, as columns. Draws that do not vary give neither."""
    known = draws[np.isfinite(draws)]
    usable = np.isfinite(value) and len(known) >= max(FEWEST_REPLICATES, len(draws) / 2) and np.ptp(known) > 0
    se, limits = (float(known.std(ddof=1)), percentile_interval(known)) if usable else (np.nan, (np.nan, np.nan))
    return {column: float(value), part_column(column, "se"): se} | interval_columns(column, limits)


def warn_of_no_interval(result: Result, row: Mapping[str, Any], *columns: str) -> None:
    """One warning for the run, however many values lack an interval."""
    if any(np.isfinite(row[column]) and np.isnan(row[part_column(column, "low")]) for column in columns):
        result.warn(
            "no-interval",
            "Where an interval is missing, no input had an error (as in 0.5+-0.1, or from an earlier run), or too "
            f"few draws were usable: at least {FEWEST_REPLICATES} are needed, and at least half of all draws.",
        )


def paired(draws: Floats, rng: np.random.Generator) -> Floats:
    """Replicates to supply. A failed one takes another's value, since dropping it would unpair all that follow."""
    known = draws[np.isfinite(draws)]
    if len(known) < max(FEWEST_REPLICATES, len(draws) / 2) or np.ptp(known) == 0:
        return np.empty(0)
    return np.where(np.isfinite(draws), draws, rng.choice(known, len(draws)))


def draw_intervals(axes: "Axes", rows: Mapping[str, tuple[float, float, float]], axis: str) -> None:
    """A point and its interval on each labelled line, from (value, low, high)."""
    for line, (value, low, high) in enumerate(rows.values()):
        axes.plot([low, high], [line, line], color=DATA)
        axes.plot(value, line, "o", color=DATA)
        axes.annotate(number(value, 3), (value, line), xytext=(0, 7), textcoords="offset points", ha="center")
    axes.set_yticks(range(len(rows)), list(rows))
    axes.xaxis.set_major_formatter(lambda value, _: number(value))
    axes.set(xlabel=axis, xlim=(0, 1.12 * np.nanmax(list(rows.values()))), ylim=(len(rows) - 0.5, -0.7))


def _positive_normal(name: str, estimate: Estimate, size: int, rng: np.random.Generator, result: Result) -> Floats:
    draws = draw_together(rng, size, value=estimate)["value"]
    if impossible := int((draws <= 0).sum()):
        result.warn(
            "impossible-draws", f"{impossible:,} of {size:,} draws of {name} were not above zero, and were drawn again."
        )
    while (again := draws <= 0).any():
        draws[again] = draw_together(rng, int(again.sum()), value=estimate)["value"]
    return draws


def _warn_of_inputs(inputs: Mapping[str, Estimate], result: Result) -> None:
    if exact := [name for name, estimate in inputs.items() if not estimate.uncertain]:
        result.warn("exact-inputs", f"These inputs are treated as exact, because no error was given: {listing(exact)}.")
    linf, k = inputs.get("linf_mm"), inputs.get("k")
    if (
        linf
        and k
        and linf.uncertain
        and k.uncertain
        and not (linf.replicates and k.replicates and linf.source == k.source)
    ):
        result.warn(
            "unpaired-growth",
            "L∞ and k were drawn independently, but a higher L∞ usually goes with a lower k. To allow for that, "
            "take both from one growth run with replicates.",
        )
