"""Two ways to a survey's grid: the designs that come with the system, and a table of fields to complete."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _
from pyproj import Geod
from xlsxwriter.utility import xl_col_to_name

from lims.exchange.shipped import fixture_path
from lims.sdk import Refusal
from lims.sdk.maps import on_land
from lims.surveys.models import Survey

PLANNING_METHOD = "station-plan"
MOST_FIELDS = 20_000
_EDGE_TOLERANCE = 0.01  # Of a field. Limits are typed with few decimals: 42.0833 means 42°05'.


def shipped_designs() -> dict[str, Path]:
    """The folders of import tables that hold a survey with its grid."""
    return {file.parent.name: file.parent for file in sorted(fixture_path().glob("*/fields.csv"))}


def blank_grid(survey: Survey, height_min: float, width_min: float) -> pd.DataFrame:
    """The `fields` table for the survey's limits, without depths and without the fields whose centre is on land.

    Edges lie on multiples of the size. Rows are lettered from the north, and columns numbered from the west.
    """
    south, north, west, east = survey.south_lat, survey.north_lat, survey.west_lon, survey.east_lon
    if south is None or north is None or west is None or east is None:
        raise Refusal(_("Survey %s lacks a limit of its area. Enter all four on its page.") % survey)
    height, width = height_min / 60, width_min / 60
    rows, columns = _steps(south, north, height), _steps(west, east + 360 * (east < west), width)
    if (number := len(rows) * len(columns)) > MOST_FIELDS:
        raise Refusal(
            _("That would be %(number)s fields, and the most is %(most)s. Choose larger ones.")
            % {"number": f"{number:,}", "most": f"{MOST_FIELDS:,}"}
        )
    cells, digits = [], len(str(len(columns)))
    for place, row in enumerate(reversed(rows)):
        low, high = max(row * height, -90), min((row + 1) * height, 90)
        area_km2 = _area_km2(low, high, width)
        for order, column in enumerate(columns, 1):
            left = (column * width + 180) % 360 - 180
            right = left + width - 360 * (left + width > 180 + 1e-9)
            cells.append((f"{xl_col_to_name(place)}{order:0{digits}}", low, high, left, right, area_km2))
    grid = pd.DataFrame(cells, columns=["field", "south_lat", "north_lat", "west_lon", "east_lon", "area_km2"])
    inland = on_land((grid["south_lat"] + grid["north_lat"]) / 2, grid["west_lon"] + width / 2, tolerance_km=0)
    if inland.all():
        raise Refusal(
            _(
                "There is no sea within the limits of survey %s. Check them: southern latitudes and western "
                "longitudes are negative."
            )
            % survey
        )
    grid = grid[~inland].round(5).assign(survey=survey.code, depth_m=np.nan, stratum="", trawlable="yes")
    return grid[list(dict.fromkeys(["survey", "field", "depth_m", "stratum", "trawlable", *grid]))]


def _steps(low: float, high: float, size: float) -> range:
    first = math.floor(low / size + _EDGE_TOLERANCE)
    return range(first, max(math.ceil(high / size - _EDGE_TOLERANCE), first + 1))


def _area_km2(south: float, north: float, width: float) -> float:
    area_m2, _perimeter = Geod(ellps="WGS84").polygon_area_perimeter([0, width, width, 0], [south, south, north, north])
    return round(area_m2 / 1e6, 4)
