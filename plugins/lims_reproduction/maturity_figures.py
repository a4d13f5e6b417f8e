"""The figures of `maturity`."""

import calendar
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lims.sdk import Group, Result
from lims.sdk.figures import COLOURS, DATA, FIT, GUIDE, add_panels
from lims.sdk.text import number
from lims_reproduction.gonads import stage_labels
from lims_reproduction.ogive import Ogive

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Panel = tuple[Group, dict[str, pd.DataFrame], dict[str, Ogive]]


def add_maturity_figures(result: Result, panels: list[Panel], class_width_mm: float) -> None:
    def add(name: str, title: str, table: str, draw: partial[None], caption: str = "") -> None:
        filled = [panel for panel in panels if len(panel[1][table])]
        add_panels(result, name, title, filled, draw, weight=lambda panel: len(panel[0].rows), caption=caption)

    for what in ("length", "age"):
        caption = "Points are the shares observed, larger for more fish. The band is the curve's 95% interval."
        add(f"{what}_ogive", f"Maturity by {what}", f"{what}s", partial(_draw_ogive, what), caption)
    for what, width in (("month", 1.0), ("length", class_width_mm)):
        table = f"stages_by_{what}"
        if len(rows := result[table]):
            stages = rows[["scale", "stage"]].drop_duplicates().sort_values(["scale", "stage"])
            add(table, f"Stages by {what}", table, partial(_draw_stages, what, width, stages))


def _draw_ogive(what: str, axes: "Axes", panel: Panel) -> None:
    group, tables, ogives = panel
    rows, title = tables[f"{what}s"], group.label
    symbol, unit = ("L50", "mm") if what == "length" else ("A50", "years")
    x = rows["length_mm"] + rows["class_width_mm"] / 2 if what == "length" else rows["mean_age"]
    axes.scatter(x, rows["mature_pct"], s=8 + 50 * rows["n"] / rows["n"].max(), color=DATA, zorder=3)
    if ogive := ogives.get(what):
        grid, middle = np.linspace(*ogive.observed, 120), ogive.curve.x50
        low, high = 100 * ogive.band(grid)
        axes.fill_between(grid, low, high, color=FIT, alpha=0.18, linewidth=0)
        axes.plot(grid, 100 * ogive.curve(grid), color=FIT)
        if grid[0] <= middle <= grid[-1]:
            axes.plot([grid[0], middle, middle], [50, 50, 0], color=GUIDE, linestyle=":")
        title += f"\n{symbol} = {number(middle, 3)} {unit}, n = {ogive.n:,}"
    else:
        title += "\nNo ogive"
    axes.locator_params(axis="x", integer=True)
    axes.set(title=title, xlabel=f"{what.capitalize()} ({unit})", ylabel="Mature (%)", ylim=(-4, 104))


def _draw_stages(what: str, width: float, stages: pd.DataFrame, axes: "Axes", panel: Panel) -> None:
    """`stages` are those of all panels, so that a stage keeps its colour."""
    group, tables, _ = panel
    rows = tables[f"stages_by_{what}"]
    by = "month" if what == "month" else "length_mm"
    shares = rows.pivot_table("share_pct", by, ["scale", "stage"], fill_value=0.0)
    x, bottom = shares.index.to_numpy() + (0 if what == "month" else width / 2), np.zeros(len(shares))
    for position, (key, label) in enumerate(zip(stages.itertuples(index=False), stage_labels(stages), strict=True)):
        if tuple(key) in shares:
            turn, colour = divmod(position, len(COLOURS))
            heights = shares[tuple(key)].to_numpy()
            hatch = ("", "///", "...")[turn % 3]
            axes.bar(x, heights, 0.9 * width, bottom, color=COLOURS[colour], ec="white", lw=0, hatch=hatch, label=label)
            bottom = bottom + heights
    if what == "month":
        axes.set_xticks(range(1, 13), calendar.month_abbr[1:], fontsize=7)
        axes.set_xlim(0.4, 12.6)
    axes.set(title=group.label, xlabel="Month" if what == "month" else "Length (mm)", ylabel="Fish (%)", ylim=(0, 100))
    axes.legend(title="Stage", loc="upper left", bbox_to_anchor=(1, 1), reverse=True, ncols=1 + shares.shape[1] // 13)
