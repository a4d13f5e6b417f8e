"""Maps and charts that a browser draws, with zoom, values on hover and a link on each point.

A page includes `core/plots.html` with `plots=Plots(...)`, or with the `url` of a view that answers
`Plots(...).response()`. Every text is shown as text.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal

import numpy as np
from django.http import JsonResponse
from django.urls import reverse
from django.utils.translation import gettext as _

MOST_POINTS = 10_000
"""In one plot. One with more is replaced by a note that says so."""


@dataclass(slots=True)
class Point:
    """On a map `x` is the longitude and `y` the latitude. An unknown `y` breaks a line, and is never drawn as zero."""

    x: Any
    y: float | None
    text: Sequence[str] = ()
    """The lines shown on hover, its name first. Without any, a chart shows the point's values."""
    url: str = ""
    size: float | None = None
    """On a map, the amount that the circle's area shows."""
    low: float | None = None
    high: float | None = None
    doubt: str = ""
    """Why it is doubtful. It is then ringed, and listed below the plot."""


@dataclass
class Series:
    name: str
    points: Sequence[Point]
    style: Literal["points", "line", "curve", "bars", "zero", "unknown"] = "points"
    """A line has markers and a curve none. `zero` and `unknown` are the grey marks of a map."""
    colour: int | None = None
    """Series with the same number share a colour."""
    hidden: bool = False
    """On a chart, until its name is clicked."""


@dataclass
class Chart:
    """If any `x` is a text, the axis has categories, in the order in which they come."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    note: str = ""
    from_zero: bool = True
    kind: str = field(default="chart", init=False)


@dataclass
class Map:
    title: str
    series: Sequence[Series]
    note: str = ""
    size_label: str = ""
    largest: float | None = None
    """The size of the largest circle, for maps that are compared. By default that of its own points."""
    kind: str = field(default="map", init=False)


@dataclass
class Choice:
    """A list above the plots. A change asks their `url` again, with `name=value` in the query."""

    name: str
    label: str
    options: Sequence[tuple[Any, str]]
    value: Any


@dataclass
class Plots:
    plots: Sequence[Chart | Map]
    choices: Sequence[Choice] = ()
    note: str = ""

    def as_json(self) -> dict[str, Any]:
        return {
            "plots": [_plain(plot) | _left_out(plot) for plot in self.plots],
            "choices": _plain(self.choices),
            "note": str(self.note),
            "coast": reverse("coast"),
            "texts": {"open": _("Open the record"), "doubts": _("Doubtful points"), "largest": _("Largest circle")},
        }

    def response(self) -> JsonResponse:
        return JsonResponse(self.as_json(), json_dumps_params={"separators": (",", ":")})


def _left_out(plot: Chart | Map) -> dict[str, Any]:
    """What is not drawn is said."""
    points = [point for series in plot.series for point in series.points]
    if len(points) > MOST_POINTS:
        said = _("%(points)s points are too many to draw; the limit is %(most)s. Select fewer.")
        return {"series": [], "note": said % {"points": f"{len(points):,}", "most": f"{MOST_POINTS:,}"}}
    if isinstance(plot, Map) and (lost := sum(None in (_plain(point.x), _plain(point.y)) for point in points)):
        return {"note": f"{plot.note} " + _("Not on the map, because the position is unknown: %s.") % f"{lost:,}"}
    return {}


def _plain(value: Any) -> Any:
    """For JSON, without what is unknown or empty."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if is_dataclass(value):
        parts = ((part.name, _plain(getattr(value, part.name))) for part in fields(value))
        return {name: part for name, part in parts if part is not None and part != ""}
    return str(value)
