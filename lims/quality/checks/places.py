"""Where and when a haul was made."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from lims.quality.base import Check, Flagged, Limit, Limits
from lims.quality.checks.comparisons import typical, without_slip
from lims.quality.data import CruiseData
from lims.sdk.depths import depth_in_strata
from lims.sdk.maps import KM_PER_DEGREE, on_land
from lims.surveys.models import Haul

POSITION = ("start_lat", "start_lon", "end_lat", "end_lon")
EARTH_RADIUS_M = 6_371_000
_FEWEST_FOR_ISOLATION = 5
_BEFORE_FIRST_DAY = _("Its {which}, {time}, is {days} before the cruise's first day, {bound}.")
_AFTER_LAST_DAY = _("Its {which}, {time}, is {days} after the cruise's last day, {bound}.")
_BEFORE_YEAR = _("Its {which}, {time}, is {days} before the cruise's year, {bound}.")
_AFTER_YEAR = _("Its {which}, {time}, is {days} after the cruise's year, {bound}.")


def _ends(hauls: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The known starts and then the ends, as `lat` and `lon`, with `position` to name which."""
    for side, name in (("start", _("start position")), ("end", _("end position"))):
        ends = hauls.assign(position=str(name), lat=hauls[f"{side}_lat"], lon=hauls[f"{side}_lon"])
        yield ends.dropna(subset=["lat", "lon"])


def points_m(lat: pd.Series, lon: pd.Series) -> np.ndarray:
    """In space, where straight distances hold across 180° and near the poles."""
    north, east = np.radians(lat.to_numpy()), np.radians(lon.to_numpy())
    return EARTH_RADIUS_M * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


class PositionOnLand(Check):
    name = "position-on-land"
    title = _("Position on land")
    about = _(
        "A haul starts or ends on land. For a trawl this is an error. For a gillnet it is a warning, "
        "because it can be set in a river."
    )
    needs = Haul
    limits = (Limit("inland_km", 2, _("How far inland a position may lie, because the map's coastline is not exact")),)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        for ends in _ends(data.hauls[data.hauls["gear_kind"] != "other"]):
            for km, part in ends.assign(km=limit("inland_km", ends)).groupby("km"):
                rows = part[on_land(part["lat"], part["lon"], min(km, 1000))]
                message = _("Its {position}, {lat}° N {lon}° E, is more than {km} km inland.")
                yield Flagged(Haul, rows, message, POSITION, error=rows["towed"])


class OutsideSurveyArea(Check):
    name = "outside-survey-area"
    title = _("Outside the survey area")
    about = _("A haul lies beyond the survey's limits or, where the survey has none, far from every other haul.")
    needs = Haul
    limits = (
        Limit("margin_km", 1, _("How far beyond a limit a position may lie")),
        Limit("isolated_km", 300, _("If the survey has no limits: how far the nearest other haul may be")),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        survey = data.survey
        south, north, west, east = box = np.array(
            [survey.south_lat, survey.north_lat, survey.west_lon, survey.east_lon], dtype=float
        )
        for ends in _ends(data.hauls[data.hauls["gear_kind"] != "other"]):
            if np.isnan(box).all():
                yield from self._isolated(ends, limit)
                continue
            lat_km = np.fmax(south - ends["lat"], ends["lat"] - north) * KM_PER_DEGREE
            lon_km = _degrees_outside(ends["lon"], west, east) * KM_PER_DEGREE * np.cos(np.radians(ends["lat"]))
            ends = ends.assign(km=np.hypot(np.fmax(lat_km, 0), np.fmax(lon_km, 0)))
            message = _("Its {position}, {lat}° N {lon}° E, is {km} km outside the survey's limits.")
            yield Flagged(Haul, ends[ends["km"] > limit("margin_km", ends)].round({"km": 1}), message, POSITION)

    def _isolated(self, ends: pd.DataFrame, limit: Limits) -> Iterator[Flagged]:
        from scipy.spatial import KDTree

        if len(ends) >= _FEWEST_FOR_ISOLATION:
            points = points_m(ends["lat"], ends["lon"])
            ends = ends.assign(km=(KDTree(points).query(points, k=2)[0][:, 1] / 1000).round())
            message = _("Its {position}, {lat}° N {lon}° E, is {km} km from the nearest other haul.")
            yield Flagged(Haul, ends[ends["km"] > limit("isolated_km", ends)], message, POSITION)


def _degrees_outside(lon: pd.Series, west: float, east: float) -> pd.Series:
    """A western limit that lies east of the eastern one means an area across 180°."""
    if np.isnan(west) or np.isnan(east):
        return np.fmax(west - lon, lon - east)
    inside = lon.between(west, east) if west <= east else (lon >= west) | (lon <= east)
    return np.minimum((west - lon) % 360, (lon - east) % 360).where(~inside, 0.0)


class DepthAgainstStratum(Check):
    name = "depth-stratum"
    title = _("Depth against stratum")
    about = _(
        "A haul's depth is outside the depth range of its stratum. A tow without a stratum is an error, "
        "because biomass estimates leave it out."
    )
    needs = Haul
    limits = (Limit("margin_m", 0, _("How far outside its stratum's range a depth may lie")),)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        if data.strata.empty:
            return
        hauls = data.hauls.join(data.strata.set_index("stratum")[["depth_min_m", "depth_max_m"]], on="stratum")
        depth, low, high = hauls["depth_m"], hauls["depth_min_m"], hauls["depth_max_m"]
        rests_on = ("depth_m", "stratum")
        usual, _sd = typical(depth.where(depth.between(low, high)), [hauls["stratum"]], 1)
        moved = without_slip(depth, usual.fillna((low + high) / 2), 10, bounds=(low, high))
        hauls = hauls.assign(suggested=moved.where(moved.between(low, high) & ~depth.between(low / 3, high * 3)))
        margin = limit("margin_m", hauls)
        message = _("Its depth is {depth_m} m, but its stratum {stratum} begins at {depth_min_m} m.")
        yield Flagged(Haul, hauls[depth < low - margin], message, rests_on, suggests="depth_m")
        message = _("Its depth is {depth_m} m, but its stratum {stratum} ends at {depth_max_m} m.")
        yield Flagged(Haul, hauls[depth > high + margin], message, rests_on, suggests="depth_m")

        loose = hauls[hauls["towed"] & (hauls["stratum"] == "")]
        loose = loose.assign(strata=depth_in_strata(loose["depth_m"], data.strata).sum(axis=1))
        sounded = loose[loose["depth_m"].notna()]
        message = _(
            "It has no stratum, and its depth of {depth_m} m lies in none of the cruise's strata. "
            "Biomass estimates leave it out."
        )
        yield Flagged(Haul, sounded[sounded["strata"] == 0], message, rests_on, error=True)
        message = _(
            "It has no stratum, and its depth of {depth_m} m lies in {strata} of the cruise's strata. "
            "Biomass estimates leave it out."
        )
        yield Flagged(Haul, sounded[sounded["strata"] > 0], message, rests_on, error=True)
        message = _("It has neither a stratum nor a depth. Biomass estimates leave it out.")
        yield Flagged(Haul, loose[loose["depth_m"].isna()], message, rests_on)


class HaulDate(Check):
    name = "haul-date"
    title = _("Date outside the cruise")
    about = _("A haul's date is outside the dates of its cruise. If the cruise has no dates, its year is used.")
    needs = Haul
    limits = (
        Limit("margin_days", 0, _("How many days outside the cruise's dates a haul may lie")),
        Limit("year_margin_days", 90, _("If the cruise has no dates: how many days outside the cruise's year")),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        cruise, hauls = data.cruise, data.hauls
        end = hauls["end_time"].dt.tz_convert(data.survey.time_zone).dt.tz_localize(None)
        for name, time in ((_("start time"), hauls["local_time"]), (_("end time"), end)):
            for date, of_year, sign, against_date, against_year in (
                (cruise.start_date, "01-01", -1, _BEFORE_FIRST_DAY, _BEFORE_YEAR),
                (cruise.end_date, "12-31", 1, _AFTER_LAST_DAY, _AFTER_YEAR),
            ):
                bound = pd.Timestamp(date or f"{cruise.year}-{of_year}")
                days = sign * (time.dt.normalize() - bound).dt.days.astype(float)
                outside = days > limit("margin_days" if date else "year_margin_days", hauls)
                rows = hauls.assign(which=str(name), time=time, bound=str(date or cruise.year))[outside]
                rows = rows.assign(days=[ngettext("%s day", "%s days", int(n)) % int(n) for n in days[outside]])
                message = against_date if date else against_year
                yield Flagged(Haul, rows, message, ("start_time", "end_time"), error=days > 1)
