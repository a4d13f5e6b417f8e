"""The figures of `index-at-age`."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lims.sdk import Group, Result
from lims.sdk.figures import DATA, FIT, GUIDE, add_panels
from lims.sdk.statistics import divide
from lims_growth.cohorts import FEWEST_PAIRS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Series = list[tuple[Group, pd.DataFrame]]

_MOST_PAIR_PANELS, _PAIR_COLUMNS = 16, 4


def series_title(group: Group) -> str:
    return ", ".join(filter(None, (group.keys[key] for key in ("species", "survey", "season"))))


def add_bubbles(result: Result, series: Series) -> None:
    caption = (
        "A circle's area is the index relative to the mean of its age, and it is blue above that mean. A strong year "
        "class runs up a diagonal. × is an age that was not caught, and grey is a gap."
    )
    add_panels(result, "bubbles", "Index at age by year", series, _draw_bubbles, caption=caption)


def _draw_bubbles(axes: "Axes", panel: tuple[Group, pd.DataFrame]) -> None:
    from matplotlib.ticker import MaxNLocator

    group, index = panel
    year, age, number = index["year"], index["age"], index["number"]
    relative = np.nan_to_num(divide(number, number.groupby(age).transform("mean")))
    # A circle at the mean fills about half of its cell.
    cell_pt = min(250 / (np.ptp(year) + 2), 170 / (np.ptp(age) + 2), 30)
    area = relative * (1.3 * cell_pt) ** 2 / max(relative.max(), 4)
    axes.scatter(year, age, area, np.where(relative > 1, DATA, FIT), alpha=0.7, linewidths=0)
    axes.plot(year[number == 0], age[number == 0], "x", color=GUIDE, markersize=3)
    if len(gaps := index[number.isna()]):
        axes.bar(gaps["year"], 1, 1, gaps["age"] - 0.5, color="#DDDDDD", zorder=0)
    ticks = np.unique(age)[:: -(np.ptp(age) // 15 + 1)]
    plus = set(age[index["plus_group"]])
    axes.set_yticks(ticks, [f"{tick}+" if tick in plus else str(tick) for tick in ticks])
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.set(title=series_title(group), xlabel="Year", ylabel="Age (years)")
    axes.set(xlim=(year.min() - 0.8, year.max() + 0.8), ylim=(age.min() - 0.7, age.max() + 0.7))


def add_cohort_pairs(result: Result, pairs: Series, tracking: Series) -> None:
    varying = [key for key in ("species", "survey", "season") if len({group.keys[key] for group, _ in pairs}) > 1]
    panels = [
        (", ".join(filter(None, (group.keys[key] for key in varying))), row, rows[rows["age"] == row.age])
        for (group, rows), (_, table) in zip(pairs, tracking, strict=True)
        for row in table[table["n"] >= FEWEST_PAIRS].itertuples()
    ]
    if not panels:
        return
    youngest = sorted(range(len(panels)), key=lambda place: panels[place][1].age)[:_MOST_PAIR_PANELS]
    shown = [panels[place] for place in sorted(youngest)]
    caption = (
        "Each point is a year class, on log scales. Where the survey follows year classes, they lie on a rising line."
    )
    if len(shown) < len(panels):
        caption += f" Only the youngest {len(shown)} of {len(panels)} are drawn. The tables show all of them."
    rows = math.ceil(len(shown) / _PAIR_COLUMNS)
    columns = math.ceil(len(shown) / rows)

    def draw(figure: "Figure") -> None:
        for position, panel in enumerate(shown, start=1):
            _draw_pairs(figure.add_subplot(rows, columns, position), *panel)

    size_in = (max(2.3 * columns, 4.0), 2.4 * rows + 0.3)
    result.add_figure("cohort_pairs", draw, "Year classes from one age to the next", size_in=size_in, caption=caption)


def _draw_pairs(axes: "Axes", title: str, row: Any, pairs: pd.DataFrame) -> None:
    x, y = np.log10(pairs["number"]), np.log10(pairs["number_next_year"])
    axes.plot(x, y, "o", color=DATA, markersize=4)
    if np.isfinite(row.r):
        ends = np.array([x.min(), x.max()])
        axes.plot(ends, np.polyval(np.polyfit(x, y, 1), ends), color=FIT)
    r = f"r = {row.r:.2f}".replace("-", "−") if np.isfinite(row.r) else "no r"
    later = f"{row.age + 1}{'+' if row.into_plus_group else ''}"
    axes.set(xlabel=f"log₁₀ number at age {row.age}", ylabel=f"At age {later}, a year later")
    axes.set_title(f"{title}\n{r}, {row.n} pairs".strip(), fontsize=9)
    axes.locator_params(nbins=4)
