"""How long, how far and how wide a haul fished, and whether it was entered twice."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext_lazy as _

from lims.quality.base import Check, Flagged, Limit, Limits
from lims.quality.checks.comparisons import GROSS_FACTOR, factor_between, if_more_usual, span_of, typical, without_slip
from lims.quality.checks.places import POSITION, points_m
from lims.quality.data import CruiseData
from lims.sdk.effort import METRES_PER_MILE, distances_m, haul_effort
from lims.surveys.models import Haul

_FEWEST_HAULS = 3
_FEWEST_SAME_CATCHES = 2
_TO_MINUTES = (60, 1 / 60, 24 * 60)
"""From hours, seconds, and the days in which a spreadsheet keeps a time."""
_TO_KM2 = (1e-6,)


def _tows(data: CruiseData) -> pd.DataFrame:
    """With the distance each way, as `recorded_m`, `speed_m`, `positions_m` and `current_m`."""
    tows = data.hauls[data.hauls["towed"]]
    return tows.join(distances_m(tows).add_suffix("_m"))


def _differ(one: pd.Series, other: pd.Series, pct: pd.Series, margin: float | pd.Series = 0) -> pd.Series:
    return (factor_between(one, other) > 1 + pct / 100) & ((one - other).abs() > margin)


def _elapsed_min(hauls: pd.DataFrame) -> pd.Series:
    return (hauls["end_time"] - hauls["start_time"]).dt.total_seconds() / 60


def _knot_minutes(hauls: pd.DataFrame) -> pd.Series:
    """Speed × duration, going by the recorded distance or else the positions."""
    distances = distances_m(hauls)
    return 60 * distances["recorded"].fillna(distances["positions"]) / METRES_PER_MILE


def _out_of_range(
    hauls: pd.DataFrame,
    column: str,
    low: pd.Series,
    high: pd.Series,
    message: Any,
    implied: pd.Series | None = None,
    units: Sequence[float] = (),
) -> Flagged:
    """`message` can name `low` and `high`. A suggestion lies in the range.

    It fits what the haul's other values imply or, without that, the gear's other hauls. Only without those too does it
    go by the range alone, and then another unit is likelier than a decimal point that is wrong in every haul.
    """
    value, gear, bounds = hauls[column], [hauls["gear"]], (low, high)
    plausible = value.where(value.between(low, high))
    usual, (least, most) = typical(plausible, gear, 1)[0], span_of(plausible, gear)
    moved = without_slip(value, usual, 2, units, (np.fmax(low, least), np.fmin(high, most)))
    alone = without_slip(value, np.sqrt(low * high), 2, (), bounds)
    for unit in reversed(units):
        alone = (value * unit).where((value * unit).between(low, high), alone)
    moved = moved.where(usual.notna(), alone)
    if implied is not None:
        moved = without_slip(value, implied, 1.3, units, bounds).where(implied > 0, moved)
    rows = hauls.assign(low=low, high=high, suggested=moved)
    gross = (value < low / GROSS_FACTOR) | (value > high * GROSS_FACTOR) | rows["suggested"].notna()
    return Flagged(Haul, rows[(value < low) | (value > high)], message, (column,), gross & hauls["towed"], column)


class DurationAgainstTimes(Check):
    name = "duration-times"
    title = _("Duration against times")
    about = _("The recorded duration is not the time from start to end.")
    needs = Haul
    limits = (
        Limit("tolerance_pct", 5, _("By how much the two may differ")),
        Limit("margin_min", 2, _("A difference up to this is always allowed")),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        hauls = data.hauls
        recorded, elapsed = hauls["duration_min"], _elapsed_min(hauls)
        wrong = _differ(recorded, elapsed, limit("tolerance_pct", hauls), limit("margin_min", hauls))
        usual, _sd = typical(recorded.mask(wrong), [hauls["gear"]], 1)
        moved = if_more_usual(without_slip(recorded, elapsed, 1.1, _TO_MINUTES), recorded, usual)
        rows = hauls.assign(elapsed=elapsed, suggested=moved)[wrong]
        message = _("Its duration is {duration_min} min, but its start and end times are {elapsed} min apart.")
        error = hauls["towed"] & (factor_between(recorded, elapsed) > GROSS_FACTOR)
        yield Flagged(Haul, rows, message, ("duration_min", "start_time", "end_time"), error, "duration_min")


class DistanceAgainstPositions(Check):
    name = "distance-positions"
    title = _("Distance against positions")
    about = _(
        "The distance towed (recorded, or speed × duration) differs from the distance between the start and "
        "end positions."
    )
    needs = Haul
    limits = (
        Limit("tolerance_pct", 30, _("By how much the two may differ")),
        Limit("margin_m", 300, _("A difference up to this is always allowed, because positions are rounded")),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        tows = data.shared(_tows)
        line, tolerance = tows["positions_m"], (limit("tolerance_pct", tows), limit("margin_m", tows))
        recorded = tows["recorded_m"]
        wrong = _differ(recorded, line, *tolerance)
        usual = tows["speed_m"].fillna(typical(recorded.mask(wrong), [tows["gear"]], 1)[0])
        moved = if_more_usual(without_slip(recorded, line, 1.3, [METRES_PER_MILE]), recorded, usual)
        rows = tows.assign(line=line.round(), suggested=moved)
        message = _("Its distance is {distance_m} m, but its positions are {line} m apart.")
        error = line > GROSS_FACTOR * recorded + tolerance[1]  # A tow can curve, but takes no short cut.
        yield Flagged(Haul, rows[wrong], message, ("distance_m", *POSITION), error, "distance_m")

        with_current = tows["current_m"].isna() | _differ(tows["current_m"], line, *tolerance)
        wrong = tows["recorded_m"].isna() & _differ(tows["speed_m"], line, *tolerance) & with_current
        message = _("{speed_kn} kn for {duration_min} min make {speed_m} m, but its positions are {line} m apart.")
        yield Flagged(Haul, rows[wrong], message, ("speed_kn", "duration_min", *POSITION))


class DistanceAgainstSpeed(Check):
    name = "distance-speed"
    title = _("Distance against speed")
    about = _("The recorded distance is not speed × duration, with or without the current.")
    needs = Haul
    limits = (Limit("tolerance_pct", 25, _("By how much the two may differ")),)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        tows = data.shared(_tows)
        recorded, tolerance = tows["recorded_m"], limit("tolerance_pct", tows)
        with_current = tows["current_m"].isna() | _differ(recorded, tows["current_m"], tolerance)
        wrong = _differ(recorded, tows["speed_m"], tolerance) & with_current
        # The slip may as well be in the speed or the duration, unless the positions or the other tows tell.
        usual, _sd = typical(recorded, [tows["gear"]], _FEWEST_HAULS)
        moved = without_slip(recorded, tows["speed_m"], 1.25, [METRES_PER_MILE])
        rows = tows.assign(suggested=moved.where(factor_between(moved, tows["positions_m"].fillna(usual)) < 2))
        message = _("Its distance is {distance_m} m, but {speed_kn} kn for {duration_min} min make {speed_m} m.")
        error = factor_between(recorded, tows["speed_m"]) > GROSS_FACTOR
        yield Flagged(Haul, rows[wrong], message, ("distance_m", "speed_kn", "duration_min"), error, "distance_m")


class SpeedRange(Check):
    name = "speed-range"
    title = _("Speed")
    about = _("A tow's speed is implausible.")
    needs = Haul
    limits = (Limit("min_kn", 1.5, _("The slowest tow")), Limit("max_kn", 5.5, _("The fastest tow")))

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        tows = data.shared(_tows)
        message = _("Its speed is {speed_kn} kn, outside the range of {low} to {high}.")
        implied = _knot_minutes(tows) / tows["duration_min"]
        yield _out_of_range(tows, "speed_kn", limit("min_kn", tows), limit("max_kn", tows), message, implied)


class SpreadRange(Check):
    name = "spread-range"
    title = _("Wing spread")
    about = _("A tow's wing spread is implausible, is far from its gear's usual one, or is more than the headrope.")
    needs = Haul
    limits = (
        Limit("min_m", 1, _("The narrowest spread")),
        Limit("max_m", 100, _("The widest spread")),
        Limit(
            "tolerance_pct", 50, _("By how much it may differ from the gear's median on the cruise, or its nominal one")
        ),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        tows = data.shared(_tows)
        spread = tows["wing_spread_m"]
        nominal = tows["gear_wing_spread_m"].fillna(tows["headrope_m"] * tows["headrope_fraction"])
        median, _sd = typical(spread, [tows["gear"]], _FEWEST_HAULS)
        # When every tow has the same slip, only the gear's own figure shows it.
        usual = median.mask(median.isna() | (factor_between(median, nominal) > GROSS_FACTOR), nominal)
        rows = tows.assign(
            usual=usual, suggested=without_slip(spread, usual, 1.3, bounds=(0 * spread, tows["headrope_m"]))
        )
        wrong = _differ(spread, usual, limit("tolerance_pct", tows))
        error = factor_between(spread, usual) > GROSS_FACTOR
        message = _("Its wing spread is {wing_spread_m} m, and the usual one of this gear is {usual} m.")
        yield Flagged(Haul, rows[wrong], message, ("wing_spread_m",), error, "wing_spread_m")
        message = _("Its wing spread is {wing_spread_m} m, outside the range of {low} to {high}.")
        yield _out_of_range(tows, "wing_spread_m", limit("min_m", tows), limit("max_m", tows), message)
        message = _("Its wing spread is {wing_spread_m} m, more than the gear's headrope of {headrope_m} m.")
        yield Flagged(Haul, tows[spread > tows["headrope_m"]], message, ("wing_spread_m",))


class DurationRange(Check):
    name = "duration-range"
    title = _("Duration")
    about = _("A tow's duration, or a gillnet's soak time, is implausible.")
    needs = Haul
    limits = (
        Limit("min_tow_min", 10, _("The shortest tow")),
        Limit("max_tow_min", 120, _("The longest tow")),
        Limit("min_soak_min", 30, _("The shortest soak of a gillnet")),
        Limit("max_soak_min", 4320, _("The longest soak of a gillnet")),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        hauls = data.hauls
        message = _("Its duration is {duration_min} min, outside the range of {low} to {high}.")
        for kind, rows in (("tow", hauls[hauls["towed"]]), ("soak", hauls[hauls["gear_kind"] == "gillnet"])):
            bounds = limit(f"min_{kind}_min", rows), limit(f"max_{kind}_min", rows)
            implied = _elapsed_min(rows).fillna(_knot_minutes(rows) / rows["speed_kn"])
            flagged = _out_of_range(rows, "duration_min", *bounds, message, implied, _TO_MINUTES)
            flagged.rows.loc[flagged.rows["recorded_duration_min"].isna(), "suggested"] = np.nan  # Mend its times.
            yield flagged


class SweptAreaRange(Check):
    name = "swept-area-range"
    title = _("Swept area")
    about = _(
        "The recorded swept area differs from distance × width. If those are unknown, it is compared with "
        "the other tows."
    )
    needs = Haul
    limits = (
        Limit("tolerance_pct", 30, _("By how much it may differ from distance × width")),
        Limit("max_factor", 5, _("By what factor it may differ from the gear's median on the cruise")),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        tows = data.shared(_tows)
        area, computed = tows["swept_area_km2"], haul_effort(tows.assign(swept_area_km2=np.nan))["swept_area_km2"]
        usual = typical(area / tows["nets"], [tows["gear"]], _FEWEST_HAULS)[0] * tows["nets"]
        moved = without_slip(area, computed.fillna(usual), 1.5, _TO_KM2)
        rows = tows.assign(computed=computed, usual=usual, suggested=moved.mask(factor_between(moved, usual) > 2))
        slip = rows["suggested"].notna()
        wrong = _differ(area, computed, limit("tolerance_pct", tows))
        rests_on = ("swept_area_km2", "distance_m", "wing_spread_m", "speed_kn", "duration_min")
        message = _("Its swept area is {swept_area_km2} km², but its distance and width make {computed} km².")
        yield Flagged(Haul, rows[wrong], message, rests_on, slip, "swept_area_km2")
        wrong = computed.isna() & (factor_between(area, usual) > limit("max_factor", tows))
        message = _("Its swept area is {swept_area_km2} km², and the usual one of this gear is {usual} km².")
        yield Flagged(Haul, rows[wrong], message, ("swept_area_km2",), slip, "swept_area_km2")


class DuplicateHaul(Check):
    name = "duplicate-haul"
    title = _("Near-duplicate haul")
    about = _(
        "Two hauls of one gear start at nearly the same time and place, follow the same track, or have the same catch."
    )
    needs = Haul
    limits = (
        Limit("within_min", 15, _("Start times closer than this count as the same")),
        Limit("within_m", 500, _("Start positions closer than this count as the same")),
    )

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        """Both hauls get the finding, since either may be the copy."""
        hauls = data.hauls[data.hauls["valid"] & (data.hauls["towed"] | (data.hauls["gear_kind"] == "gillnet"))]
        rests_on = ("start_time", "start_lat", "start_lon")
        for _gear, part in hauls.dropna(subset="start_time").groupby("gear"):
            rows = _close_starts(part, limit("within_min", part).iloc[0], limit("within_m", part).iloc[0])
            message = _("Haul {twin} starts {minutes} min from it, {metres} m away, with the same gear.")
            yield Flagged(Haul, rows[rows["metres"].notna()], message, rests_on)
            message = _("Haul {twin} starts {minutes} min from it, at an unknown distance, with the same gear.")
            yield Flagged(Haul, rows[rows["metres"].isna()], message, rests_on)

        tows = hauls[hauls["towed"]]
        track = _twins(tows.dropna(subset=list(POSITION)), ["gear", "depth_m", *POSITION])
        yield Flagged(Haul, track, _("Haul {twin} has the same start, end and depth."), (*POSITION, "depth_m"))

        catches = data.catches[(data.catches["weight_kg"] > 0) & (data.catches["number"] > 10)]
        hashes = pd.util.hash_pandas_object(catches[["species", "compartment", "weight_kg", "number"]], index=False)
        contents = hashes.groupby(catches["haul_id"]).agg(["sum", "size"])
        contents = contents[contents["size"] >= _FEWEST_SAME_CATCHES].join(tows["haul"], how="inner")
        message = _("Haul {twin} has the same weights and numbers in {size} catches.")
        yield Flagged(Haul, _twins(contents, ["sum", "size"]), message, ("start_time",))


def _close_starts(hauls: pd.DataFrame, within_min: float, within_m: float) -> pd.DataFrame:
    hauls = hauls.sort_values(["start_time", "haul"])
    minutes = ((hauls["start_time"] - hauls["start_time"].iloc[0]).dt.total_seconds() / 60).to_numpy()
    points, names = points_m(hauls["start_lat"], hauls["start_lon"]), hauls["haul"].to_numpy()
    # A date alone is stored as midnight, and several nets are set at once: then only the place can tell.
    timed = (hauls["towed"] & (hauls["local_time"] != hauls["local_time"].dt.normalize())).to_numpy()
    found: dict[int, tuple[str, float, float]] = {}
    for step in range(1, len(hauls)):
        if not (soon := minutes[step:] - minutes[:-step] <= within_min).any():
            break
        metres = np.linalg.norm(points[step:] - points[:-step], axis=1)
        for first in np.flatnonzero(soon & ((metres <= within_m) | (np.isnan(metres) & timed[step:]))):
            gap = minutes[first + step] - minutes[first], metres[first].round()
            for own, other in ((first, first + step), (first + step, first)):
                found.setdefault(hauls.index[own], (names[other], *gap))
    return pd.DataFrame.from_dict(found, orient="index", columns=["twin", "minutes", "metres"])


def _twins(hauls: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Those that agree with another in `columns`, with that one's code as `twin`."""
    rows = hauls[hauls.duplicated(columns, keep=False)]
    first, last = (rows.groupby(columns, dropna=False)["haul"].transform(end) for end in ("first", "last"))
    return rows.assign(twin=first.where(first != rows["haul"], last))
