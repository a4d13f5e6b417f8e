"""The figures of `elefan`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lims.sdk import Group, Result
from lims.sdk.figures import DATA, FIT, add_panels
from lims.sdk.resampling import Floats
from lims.sdk.text import number
from lims_assessment.samples import Classes
from lims_assessment.scoring import length_mm, oldest_age

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Fit:
    """One group's curve. `counts` and `scores` are samples × classes."""

    row: dict[str, Any]
    curve: Floats
    replicates: Floats
    dates: pd.DataFrame
    classes: Classes
    counts: Floats
    scores: Floats
    surface: Callable[[], tuple[Floats, Floats, Floats]] | None


def add_figures(result: Result, fits: list[tuple[Group, Fit]]) -> None:
    def size(fit: tuple[Group, Fit]) -> float:
        return float(fit[1].row["n"])

    caption = "Each sample's length frequency stands at its date, with its peaks in blue. A line is a cohort."
    add_panels(result, "cohorts", "Length frequencies and growth", fits, _draw_cohorts, weight=size, caption=caption)
    searched = [fit for fit in fits if fit[1].surface]
    caption = "The highest score at each L∞ and k. The cross is the estimate, and dots are the bootstrap's replicates."
    add_panels(result, "surface", "Score surface", searched, _draw_surface, weight=size, caption=caption)


def _draw_cohorts(axes: "Axes", fitted: tuple[Group, Fit]) -> None:
    from matplotlib.collections import PolyCollection

    group, fit = fitted
    time, classes = fit.dates["time"].to_numpy(), fit.classes
    steps = np.diff(np.unique(time))
    reach = 0.85 * (np.quantile(steps, 0.25) if len(steps) else 0.2)
    sample, place = np.nonzero(fit.counts)
    left, bottom = time[sample], classes.lower_mm[place]
    right = left + reach * (fit.counts / fit.counts.max(axis=1, keepdims=True))[sample, place]
    top = bottom + classes.width_mm
    boxes = np.stack([np.column_stack([left, right, right, left]), np.column_stack([bottom, bottom, top, top])], -1)
    colours = np.where(fit.scores[sample, place] > 0, DATA, "#BBBBBB")
    axes.add_collection(PolyCollection(list(boxes), facecolors=list(colours), linewidths=0))
    first, last, oldest = time.min() - reach / 2, time.max() + 1.2 * reach, float(oldest_age(fit.curve[1]))
    for born in np.arange(np.floor(first) - oldest, last) + fit.curve[2]:
        if (start := max(born, first)) < (end := min(born + oldest, last)):
            times = np.linspace(start, end, 200)
            axes.plot(times, length_mm(fit.curve[None], times, times - born)[0], color=FIT, linewidth=0.9)
    title = f"{group.label}\nL∞ = {number(fit.curve[0], 3)} mm, k = {number(fit.curve[1], 2)}/year"
    axes.set(title=title, xlabel="Year", ylabel="Length (mm)", xlim=(first, last))
    axes.set_ylim(max(classes.first_mm - 2 * classes.width_mm, 0), top.max() + classes.width_mm)


def _draw_surface(axes: "Axes", fitted: tuple[Group, Fit]) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    group, fit = fitted
    assert fit.surface
    linf_mm, k, highest = fit.surface()
    axes.set_title(group.label)
    if 1 in highest.shape:
        place = int(highest.shape[0] == 1)
        axes.stairs(highest.ravel(), (linf_mm, k)[place], baseline=None, color=DATA)
        axes.plot(fit.curve[place], fit.row["score"], "X", color=FIT, markersize=9)
        axes.plot(fit.replicates[:, place], np.zeros(len(fit.replicates)), "k.", markersize=3)
        axes.set(xlabel=("L∞ (mm)", "k (per year)")[place], ylabel="Score", xscale=("linear", "log")[place])
        logged: list[Any] = [axes.xaxis][:place]
    else:
        axes.figure.colorbar(axes.pcolormesh(linf_mm, k, highest.T, cmap="viridis"), ax=axes, label="Score")
        axes.plot(*fit.replicates.T[:2], "o", color="white", markersize=2.5, markeredgewidth=0.3, markeredgecolor="k")
        axes.plot(*fit.curve[:2], "X", color=FIT, markersize=10, markeredgecolor="white")
        axes.set(xlabel="L∞ (mm)", ylabel="k (per year)", yscale="log")
        axes.grid(False)
        logged = [axes.yaxis]
    for axis in logged:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
