"""Selection range against L50 across gears (Larsvik and Ulmestrand's Figure 8)."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lims.sdk import Group, Result
from lims.sdk.figures import COLOURS, GUIDE, add_panels
from lims.sdk.intervals import interval_of
from lims.sdk.statistics import fit_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_FOR_A_LINE = 3
_MARKERS = "os^Dv"


def add_range_figure(result: Result, estimates: list[tuple[Group, dict[str, Any]]]) -> None:
    """A panel for each species that has several estimates."""
    rows = pd.DataFrame(row | group.keys for group, row in estimates).dropna(subset=["l50_mm", "sr_mm"])
    panels = [own for _, own in rows.groupby("species") if len(own) > 1]
    caption = (
        "Bars are 95% intervals. The range often grows with L50, so compare the ranges of gears with a similar L50. "
        "With three or more points, the line is their unweighted regression."
    )
    add_panels(result, "range_against_l50", "Selection range against L50", panels, _draw, weight=len, caption=caption)


def _draw(axes: "Axes", rows: pd.DataFrame) -> None:
    for place, (gear, own) in enumerate(rows.groupby("gear")):
        colour, marker = COLOURS[place % len(COLOURS)], _MARKERS[place % len(_MARKERS)]
        axes.hlines(own["sr_mm"], *interval_of(own, "l50_mm"), color=colour, linewidth=0.8)
        axes.vlines(own["l50_mm"], *interval_of(own, "sr_mm"), color=colour, linewidth=0.8)
        axes.plot(own["l50_mm"], own["sr_mm"], marker, color=colour, label=f"Gear {gear or 'unknown'}")
    l50_mm, sr_mm = rows["l50_mm"], rows["sr_mm"]
    if len(rows) >= _FEWEST_FOR_A_LINE and l50_mm.nunique() > 1 and sr_mm.nunique() > 1:
        line, ends = fit_line(l50_mm, sr_mm), np.array([l50_mm.min(), l50_mm.max()])
        axes.plot(ends, line.intercept + line.slope * ends, "--", color=GUIDE, label=f"r = {l50_mm.corr(sr_mm):.2f}")
    axes.set(title=rows["species"].iloc[0], xlabel="L50 (mm)", ylabel="Selection range (mm)", ylim=(0, None))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
