"""The report's own figures: the stations, the years, and one cruise's part of a run that covers several."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.reports.document import printable
from lims.sdk.figures import COLOURS, DATA, FIT, GUIDE, render_png
from lims.sdk.maps import draw_coast
from lims.sdk.result import Plot
from lims.sdk.text import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH_IN = 7.0
_MOST_LABELS = 60
_MOST_STRATA = 16
_LARGEST_CIRCLE_PT2 = 320
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}  # In English, for matplotlib.


def _png(draw: Callable[["Axes"], object], height_in: float) -> bytes:
    return render_png(Plot("", lambda figure: draw(figure.add_subplot()), (WIDTH_IN, height_in), ""))


def _short(text: object) -> str:
    return printable(text)[:24]


def stations_map(hauls: pd.DataFrame, fields: pd.DataFrame) -> bytes:
    """`hauls` all have a position."""

    def draw(axes: "Axes") -> None:
        from matplotlib.collections import PolyCollection

        extent = draw_coast(axes, hauls["start_lat"], hauls["start_lon"], shape=1.0)
        x = extent.x(fields[["west_lon", "east_lon", "east_lon", "west_lon"]])
        y = fields[["south_lat", "south_lat", "north_lat", "north_lat"]].to_numpy(dtype=float)
        axes.add_collection(PolyCollection(list(np.dstack([x, y])), facecolors="none", edgecolors="#C9D3DA", lw=0.4))
        axes.grid(visible=fields.empty)
        valid, marks = hauls[hauls["valid"]], list[tuple[pd.DataFrame, str, dict]]()
        strata = valid["stratum"] if valid["stratum"].nunique() <= _MOST_STRATA else ""
        unnamed = _("No stratum") if any(strata) else _("Valid haul")
        for position, (stratum, rows) in enumerate(valid.assign(stratum=strata).groupby("stratum")):
            style: dict = {"color": COLOURS[position % len(COLOURS)], "marker": "os^Dv"[position % 5]}
            marks.append((rows, _("Stratum %s") % _short(stratum) if stratum else unnamed, style))
        marks.append((hauls[~hauls["valid"]], _("Invalid haul"), {"color": GUIDE, "marker": "x"}))
        for rows, name, style in marks:
            if len(rows):
                axes.scatter(extent.x(rows["start_lon"]), rows["start_lat"], s=20, label=name, zorder=3, **style)
        if len(hauls) <= _MOST_LABELS:
            for code, east, north in zip(hauls["haul"], extent.x(hauls["start_lon"]), hauls["start_lat"], strict=True):
                # In English, for matplotlib.
                axes.annotate(_short(code), (east, north), (3, 2), textcoords="offset points", fontsize=6)
        axes.legend(**_BESIDE)

    return _png(draw, 5.4)


def density_map(hauls: pd.DataFrame) -> bytes | None:
    hauls = hauls.dropna(subset=["lat", "lon", "biomass_kg_km2"])
    if hauls.empty or not (top := hauls["biomass_kg_km2"].max()):
        return None

    def draw(axes: "Axes") -> None:
        extent, scale = draw_coast(axes, hauls["lat"], hauls["lon"]), _LARGEST_CIRCLE_PT2 / top
        caught, empty = hauls[hauls["biomass_kg_km2"] > 0], hauls[hauls["biomass_kg_km2"] == 0]
        sizes = np.maximum(caught["biomass_kg_km2"] * scale, 2)
        axes.scatter(extent.x(caught["lon"]), caught["lat"], s=sizes, color=DATA, alpha=0.5)
        for key in (float(f"{top * share:.1g}") for share in (1, 0.3, 0.05)):
            axes.scatter([], [], s=key * scale, color=DATA, alpha=0.5, label=number(key))
        axes.scatter(extent.x(empty["lon"]), empty["lat"], s=12, marker="x", color=GUIDE, label="0")
        axes.legend(title="kg/km²", labelspacing=1.3, **_BESIDE)

    return _png(draw, 4.2)


def years(rows: pd.DataFrame) -> bytes | None:
    """The biomass of each year's cruises. The last row is the report's own."""
    if (known := rows.dropna(subset="biomass_t")).empty:
        return None

    def draw(axes: "Axes") -> None:
        by_year = rows.groupby("year")["biomass_t"].mean()
        axes.plot(by_year.index, by_year, color=DATA, linewidth=1)  # A gap breaks the line.
        colours = [FIT if place == rows.index[-1] else DATA for place in known.index]
        axes.vlines(known["year"], known["biomass_low_t"], known["biomass_high_t"], colours, linewidth=1)
        axes.scatter(known["year"], known["biomass_t"], s=24, c=colours, zorder=3)
        for year in by_year.index[by_year.isna()]:
            axes.axvspan(year - 0.5, year + 0.5, color=GUIDE, alpha=0.15, linewidth=0)
        axes.locator_params(axis="x", integer=True)
        axes.yaxis.set_major_formatter(lambda value, _place: number(value))
        axes.set(xlabel=_("Year"), ylabel=_("Biomass (t)"), ylim=(0, None))

    return _png(draw, 3.2)


def shares(rows: pd.DataFrame, column: str, heading: str) -> bytes | None:
    """Of the fish, by length class or by age."""
    total, numbers = rows["number"].sum(), rows.groupby(column)["number"].sum()
    if numbers.empty or not total:
        return None

    def draw(axes: "Axes") -> None:
        if "class_width_mm" in rows:
            axes.bar(numbers.index, 100 * numbers / total, rows["class_width_mm"].min(), align="edge", ec="white")
        else:
            axes.bar(numbers.index, 100 * numbers / total)
            axes.locator_params(axis="x", integer=True)
        axes.set(xlabel=heading, ylabel=_("Share of the fish (%)"))

    return _png(draw, 3.2)
