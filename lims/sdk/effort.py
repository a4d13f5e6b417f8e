"""How far a haul was towed, how wide its net was and what area it swept, and where each figure came from."""

from typing import Literal

import numpy as np
import pandas as pd

from lims.sdk.resampling import Floats

DistanceRule = Literal["auto", "speed", "positions", "current"]

EFFORT_COLUMNS = (
    *("swept_area_km2", "distance_m", "speed_kn", "duration_min", "course_deg", "current_kn", "current_deg"),
    *("start_lat", "start_lon", "end_lat", "end_lon"),
    *("wing_spread_m", "gear_wing_spread_m", "headrope_m", "headrope_fraction", "nets"),
)
"""The columns of `HAULS` that this module reads."""

METRES_PER_MILE = 1852.0


def distances_m(hauls: pd.DataFrame) -> pd.DataFrame:
    """Each haul's distance each way: `recorded`, `speed`, `positions` and `current`. NaN where an input is unknown."""
    metres_per_knot = hauls["duration_min"] / 60 * METRES_PER_MILE
    angle = np.radians(hauls["course_deg"] - hauls["current_deg"]).where(hauls["current_kn"] != 0, 0.0)
    along, across = hauls["speed_kn"] + hauls["current_kn"] * np.cos(angle), hauls["current_kn"] * np.sin(angle)
    return pd.DataFrame(
        {
            "recorded": hauls["distance_m"],
            "speed": hauls["speed_kn"] * metres_per_knot,
            "positions": _geodesic_m(hauls),
            "current": np.hypot(along, across) * metres_per_knot,
        }
    )


def widths_m(hauls: pd.DataFrame) -> pd.DataFrame:
    """The width of each haul's net each way: from the `haul`, the `gear` and the `headrope`."""
    return pd.DataFrame(
        {
            "haul": hauls["wing_spread_m"],
            "gear": hauls["gear_wing_spread_m"],
            "headrope": hauls["headrope_m"] * hauls["headrope_fraction"],
        }
    )


def haul_effort(hauls: pd.DataFrame, distance: DistanceRule = "auto") -> pd.DataFrame:
    """`distance_m`, `width_m` and `swept_area_km2`, with `distance_source`, `width_source` and `area_source`.

    Each is the first of its sources that is above zero, else NaN with the source "". The area is the `recorded` one,
    else it is `computed` as distance × width × nets.
    """
    ways = ["recorded", "speed", "positions"] if distance == "auto" else [distance]
    known = (hauls["distance_m"] > 0) | (hauls["speed_kn"] * hauls["duration_min"] > 0)
    # Positions that would not be used are not measured, which spares most runs the loading of pyproj.
    measured = hauls.assign(end_lat=np.nan) if distance != "positions" and known.fillna(False).all() else hauls
    distance_m, distance_source = _first_known(distances_m(measured)[ways])
    width_m, width_source = _first_known(widths_m(hauls))
    areas = {"recorded": hauls["swept_area_km2"], "computed": distance_m * width_m * hauls["nets"] / 1e6}
    area_km2, area_source = _first_known(pd.DataFrame(areas))
    return pd.DataFrame(
        {
            "distance_m": distance_m,
            "distance_source": distance_source,
            "width_m": width_m,
            "width_source": width_source,
            "swept_area_km2": area_km2,
            "area_source": area_source,
        },
        index=hauls.index,
    )


def haul_positions(hauls: pd.DataFrame) -> pd.DataFrame:
    """`lat` and `lon` of the middle of each tow, or of the one end that is known."""
    start, end = (hauls[[f"{side}_lat", f"{side}_lon"]].to_numpy(dtype=float) for side in ("start", "end"))
    start = np.where(np.isnan(start).any(axis=1, keepdims=True), end, start)
    step = np.nan_to_num(np.where(np.isnan(end).any(axis=1, keepdims=True), 0.0, end - start))
    step[:, 1] = (step[:, 1] + 180) % 360 - 180
    lat, lon = (start + step / 2).T
    return pd.DataFrame({"lat": lat, "lon": np.where(abs(lon) > 180, (lon + 180) % 360 - 180, lon)}, index=hauls.index)


def _geodesic_m(hauls: pd.DataFrame) -> Floats:
    ends = hauls[["start_lon", "start_lat", "end_lon", "end_lat"]].to_numpy(dtype=float)
    metres = np.full(len(hauls), np.nan)
    if (known := np.isfinite(ends).all(axis=1)).any():
        from pyproj import Geod  # Slow to import, and many callers have no positions.

        metres[known] = Geod(ellps="WGS84").inv(*ends[known].T.tolist())[2]
    return metres


def _first_known(candidates: pd.DataFrame) -> tuple[Floats, np.ndarray]:
    values = candidates.to_numpy(dtype=float)
    first, found = (values > 0).argmax(axis=1), (values > 0).any(axis=1)
    names = np.array(candidates.columns, dtype=str)
    return np.where(found, values[np.arange(len(values)), first], np.nan), np.where(found, names[first], "")
