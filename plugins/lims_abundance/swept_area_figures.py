"""The density map and the time series of `swept-area`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lims.sdk import Result
from lims.sdk.figures import DATA, GUIDE, add_panels
from lims.sdk.maps import draw_coast
from lims.sdk.resampling import Floats
from lims.sdk.text import number
from lims_abundance.common import leading_of_latest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANELS = 4
_LARGEST_CIRCLE_PT2 = 320
_MARKERS = "os^Dv"
_MOST_HEADROOM = 4


def add_map(
    result: Result, totals: pd.DataFrame, cruises: Mapping[str, tuple[pd.DataFrame, np.ndarray, Floats]]
) -> None:
    """`cruises` holds each cruise's hauls, its species, and the densities of those in those."""
    placed = [
        name for name, (hauls, _, _) in cruises.items() if np.isfinite(hauls["lat"].array + hauls["lon"].array).any()
    ]
    known = totals[totals["cruise"].isin(placed) & totals["biomass_t"].notna()]
    if known.empty:
        result.warn("no-map", "No haul has both a position and a known weight, so there is no map.")
        return
    one_species = known["species"].nunique() == 1
    shown = known.tail(_PANELS) if one_species else leading_of_latest(known, "biomass_t", _PANELS)
    panels = []
    for cruise, species in zip(shown["cruise"], shown["species"], strict=True):
        hauls, names, kg_km2 = cruises[cruise]
        rows = hauls[["lat", "lon"]].assign(kg_km2=kg_km2[:, list(names).index(species)])
        panels.append((f"{species}, {cruise}", rows.dropna(subset=["lat", "lon"])))
    together = pd.concat([rows for _, rows in panels])
    # Cruises of one survey and species share their frame and scale, so that they can be compared.
    alike = one_species and shown["survey"].nunique() == 1

    caption = "A circle's area is in proportion to the haul's density; a cross is a haul without the species."
    if len(shown) < len(totals):
        caption += f" Only the latest {'cruises' if one_species else 'cruise and its leading species'} are drawn."
    if unplaced := sum(int(cruises[name][0]["lat"].isna().sum()) for name in shown["cruise"].unique()):
        caption += f" Hauls without a position are not drawn ({unplaced:,})."
    add_panels(
        result,
        "map",
        "Density by haul",
        panels,
        lambda axes, panel: _draw_map(axes, *panel, together if alike else panel[1]),
        caption=f"{caption} Coastline: GSHHG.",
    )


def add_series(result: Result, totals: pd.DataFrame) -> None:
    known = totals[totals["biomass_t"].notna()]
    ranked = known.groupby(["survey", "species"])["biomass_t"].mean().sort_values(ascending=False, kind="stable")
    several_surveys = known["survey"].nunique() > 1

    def draw(axes: "Axes", key: tuple[str, str]) -> None:
        survey, species = key
        _draw_series(axes, totals[(totals["survey"] == survey) & (totals["species"] == species)])
        axes.set_title(f"{species}, {survey}" if several_surveys else species)

    caption = "Bars are 95% intervals; one that reaches the top of its panel goes on beyond it."
    if (known.groupby(["survey", "species"])["area_km2"].nunique() > 1).any():
        caption += " The area covered differs between cruises: compare their densities too."
    add_panels(result, "series", "Biomass by cruise", list(ranked.index), draw, caption=caption, most=_PANELS)


def _draw_map(axes: "Axes", title: str, hauls: pd.DataFrame, frame: pd.DataFrame) -> None:
    extent = draw_coast(axes, frame["lat"], frame["lon"])
    caught, empty = hauls[hauls["kg_km2"] > 0].sort_values("kg_km2", ascending=False), hauls[hauls["kg_km2"] == 0]
    if len(caught):
        top = frame["kg_km2"].max()
        scale = _LARGEST_CIRCLE_PT2 * min(1, (40 / len(hauls)) ** 0.5) / top
        style: dict = {"facecolor": f"{DATA}80", "edgecolor": DATA, "linewidth": 0.6}
        axes.scatter(extent.x(caught["lon"]), caught["lat"], s=np.maximum(caught["kg_km2"] * scale, 2), **style)
        for share in (1, 0.3, 0.05):
            key = float(f"{top * share:.1g}")
            axes.scatter([], [], s=key * scale, label=number(key), **style)
    axes.scatter(extent.x(empty["lon"]), empty["lat"], s=12, marker="x", color=GUIDE, linewidth=0.7, label="0")
    axes.legend(title="kg/km²", loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1.3, handletextpad=1.2)
    axes.set_title(title)


def _draw_series(axes: "Axes", totals: pd.DataFrame) -> None:
    in_year = totals.groupby("year")["cruise"]
    shift = (in_year.cumcount() + 0.5) / in_year.transform("size") - 0.5
    totals = totals.assign(x=totals["year"] + 0.6 * shift)
    for position, (season, rows) in enumerate(totals.groupby("season", sort=True)):
        # Two cruises in a year without seasons to tell them apart do not form one line.
        line = "-" if rows["year"].is_unique else ""
        style = f"{_MARKERS[position % len(_MARKERS)]}{line}"
        (points,) = axes.plot(rows["x"], rows["biomass_t"], style, ms=4, lw=1, label=season or "season unknown")
        axes.vlines(rows["x"], rows["biomass_low_t"], rows["biomass_high_t"], color=points.get_color(), alpha=0.45)
    if (totals["season"] != "").any():
        axes.legend(ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.18))
    largest = totals["biomass_t"].max()
    top = min(totals[["biomass_t", "biomass_high_t"]].max(axis=None), _MOST_HEADROOM * largest)
    first, last = totals["year"].min(), totals["year"].max()
    axes.set(xlabel="Year", ylabel="Biomass (t)", xlim=(first - 0.6, last + 0.6), ylim=(0, 1.05 * top or 1))
    axes.set_xticks(range(first, last + 1, (last - first) // 8 + 1))
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
