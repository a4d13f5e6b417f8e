"""TA rows, in and out."""

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.formats.medits.columns import COLUMNS, MEDITS
from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.file_values import entry, restored, with_columns
from lims.exchange.formats.trawl.numbers import dates, each, hhmm, known, numbers, rounded, texts, time_of_day
from lims.exchange.formats.trawl.records import Records, at
from lims.surveys.models import Haul

MEASURES = {
    "duration_min": "HAUL_DURATION",
    "distance_m": "DISTANCE",
    "wing_spread_m": "WING_OPENING",
    "vertical_opening_m": "VERTICAL_OPENING",
}
_PER_UNIT = {"WING_OPENING": 10, "VERTICAL_OPENING": 10}  # Decimetres.
_WHOLE = (*MEASURES.values(), "SHOOTING_DEPTH", "HAULING_DEPTH", "WARP_LENGTH", "BRIDLES_LENGTH", "WARP_DIAMETER")
_ENDS = {"start": "SHOOTING", "end": "HAULING"}
_NORTH = {1: 1.0, 3: -1.0, 5: -1.0, 7: 1.0}
_EAST = {1: 1.0, 3: 1.0, 5: -1.0, 7: -1.0}


def haul_dates(cells: pd.DataFrame) -> pd.Series:
    return dates(*(MEDITS.numbers(cells[name]) for name in ("YEAR", "MONTH", "DAY")))


def haul_values(block: Block, zones: pd.Series) -> pd.DataFrame:
    """The fields of each row's haul. Its times are those of `zones`."""
    values = {
        name: block.possible((block.number(column) / _PER_UNIT.get(column, 1)).round(9), Haul, name, column)
        for name, column in MEASURES.items()
    }
    for end, prefix in _ENDS.items():
        quadrant = block.number(f"{prefix}_QUADRANT")
        block.reject(~quadrant.isin(_NORTH), f"{prefix}_QUADRANT")
        for name, column, signs in (("lat", f"{prefix}_LATITUDE", _NORTH), ("lon", f"{prefix}_LONGITUDE", _EAST)):
            degrees = _degrees(block, column) * quadrant.map(signs)
            values[f"{end}_{name}"] = block.possible(degrees, Haul, f"{end}_{name}", column)
    depths = [block.measure(f"{prefix}_DEPTH", Haul, "depth_m") for prefix in _ENDS.values()]
    validity = block.text("VALIDITY").str.upper()
    block.reject(~validity.isin(["V", "I"]), "VALIDITY")
    return pd.DataFrame(values | _times(block, zones)).assign(
        depth_m=pd.concat(depths, axis=1).mean(axis=1),
        gear=block.text("GEAR"),
        valid=validity == "V",
        validity_code=block.text("VALIDITY"),
    )


def _degrees(block: Block, column: str) -> pd.Series:
    ddmm = block.number(column)
    sound = (ddmm >= 0) & (ddmm % 100 < 60)
    block.reject(~sound, column)
    return (ddmm // 100 + ddmm % 100 / 60).where(sound).round(10)


def _times(block: Block, zones: pd.Series) -> dict[str, pd.Series]:
    date = haul_dates(with_columns(block.cells, ["MONTH", "DAY"]))
    block.reject(date.isna() & block.number("MONTH").notna() & block.number("DAY").notna(), "MONTH", "DAY")
    shot, hauled = (time_of_day(block.number(f"{prefix}_TIME")) for prefix in _ENDS.values())
    block.reject(shot.isna(), "SHOOTING_TIME")
    block.reject(hauled.isna(), "HAULING_TIME")
    hauled = hauled.mask(hauled < shot, hauled + pd.Timedelta(days=1)).where(shot.notna())
    return {"start_time": _in_utc(date + shot, zones), "end_time": _in_utc(date + hauled, zones)}


def _in_utc(times: pd.Series, zones: pd.Series) -> pd.Series:
    """A time that came twice when the clocks changed is taken as the first."""
    parts = [
        part.dt.tz_localize(zone, ambiguous=np.ones(len(part), bool), nonexistent="shift_forward").dt.tz_convert("UTC")
        for zone, part in times.groupby(zones)
    ]
    return pd.concat(parts).reindex(times.index)


def _local(times: pd.Series, zones: pd.Series) -> pd.Series:
    parts = [part.dt.tz_convert(zone).dt.tz_localize(None) for zone, part in times.groupby(zones)]
    return pd.concat(parts).reindex(times.index) if parts else times.dt.tz_localize(None)


def _quadrants(lat: pd.Series, lon: pd.Series) -> pd.Series:
    codes = np.where(lat >= 0, np.where(lon >= 0, "1", "7"), np.where(lon >= 0, "3", "5"))
    return pd.Series(codes, lat.index, "str").where(lat.notna() | lon.notna())


def _ddmm(degrees: pd.Series) -> pd.Series:
    minutes = (degrees.abs() * 60).round(4)
    return texts((minutes // 60 * 100 + minutes % 60).round(4))


def written_hauls(hauls: pd.DataFrame, zones: pd.Series) -> pd.DataFrame:
    """What the hauls' own fields say."""
    start = _local(hauls["start_time"], zones)
    cells = {
        "VESSEL": known(hauls["vessel"]),
        "GEAR": known(hauls["gear"]),
        "YEAR": texts(start.dt.year),
        "MONTH": texts(start.dt.month),
        "DAY": texts(start.dt.day),
        "HAUL_NUMBER": hauls["haul"],
        "VALIDITY": each(hauls["valid"], lambda valid: "V" if valid else "I"),
        **{column: texts(hauls[name] * _PER_UNIT.get(column, 1)) for name, column in MEASURES.items()},
    }
    for end, prefix in _ENDS.items():
        lat, lon = hauls[f"{end}_lat"], hauls[f"{end}_lon"]
        cells |= {
            f"{prefix}_TIME": hhmm(_local(hauls[f"{end}_time"], zones)),
            f"{prefix}_QUADRANT": _quadrants(lat, lon).where((lat * lon).abs() > 0),  # Else the signs do not tell.
            f"{prefix}_LATITUDE": _ddmm(lat),
            f"{prefix}_LONGITUDE": _ddmm(lon),
            f"{prefix}_DEPTH": texts(hauls["depth_m"]),
        }
    return pd.DataFrame(cells)


def haul_cells(records: Records) -> pd.DataFrame:
    hauls, effort = records.hauls, records.effort()
    duration = hauls["end_time"] - hauls["start_time"]
    ended = hauls["end_time"].fillna(
        hauls["start_time"] + pd.to_timedelta(hauls["duration_min"].clip(upper=1e6), unit="min")
    )
    own = hauls.assign(
        gear=known(hauls["gear_medits_code"]).fillna(hauls["gear"]),
        valid=hauls["valid"].where(hauls["imported"], hauls["counts"]),
        end_time=hauls["end_time"].where(hauls["imported"], ended.dt.floor("s").astype(hauls["end_time"].dtype)),
    )
    ours = written_hauls(own, entry(hauls["kept"], "_zone").fillna(hauls["time_zone"]))
    ours = ours.assign(
        NUMBER_OF_THE_STRATUM=hauls["stratum"],
        COURSE=each(hauls["straight_course"], lambda straight: "R" if straight else "N"),
        GEOMETRICAL_PRECISION=each(hauls["spread_measured"], lambda measured: "M" if measured else "E"),
        WARP_LENGTH=texts(hauls["warp_m"]),
        BRIDLES_LENGTH=texts(hauls["bridles_m"]),
        OBSERVATIONS=texts(hauls["medits_observations"]),
    )
    cells = with_columns(restored(ours, hauls["kept"]), COLUMNS["TA"]).fillna(_of_gear_and_survey(hauls))
    areas = texts(numbers(hauls["area"].str.extract(r"(\d+(?:\.\d+)?)")[0]))
    usual = pd.DataFrame(
        {
            "COUNTRY": at(records.from_sisters(cells["COUNTRY"]), hauls["cruise_id"]).fillna(known(hauls["country"])),
            "AREA": at(records.from_sisters(cells["AREA"]), hauls["cruise_id"]).fillna(areas),
            "HAUL_DURATION": texts(duration.dt.total_seconds() / 60),
            "DISTANCE": texts(effort["distance_m"]),
            "WING_OPENING": texts(effort["width_m"] * 10),
            "CODEND_CLOSING": "S",
            "PARTIT": "S",
            "GEOMETRICAL_PRECISION": pd.Series("E", hauls.index, "str").where(hauls["wing_spread_m"].isna()),
            "WARP_LENGTH": "-1",
            "VERTICAL_OPENING": "-1",
        }
    )
    cells = cells.fillna(usual[~hauls["imported"]])
    cells = cells.assign(**{column: rounded(cells[column], ~hauls["imported"]) for column in _WHOLE})
    what = _("Both depths are the haul's mean depth, and measures are rounded to whole numbers")
    records.note(what, hauls["cruise"][~hauls["imported"]])
    for end, prefix in _ENDS.items():
        quadrants = _quadrants(hauls[f"{end}_lat"], hauls[f"{end}_lon"])
        cells[f"{prefix}_QUADRANT"] = cells[f"{prefix}_QUADRANT"].fillna(quadrants)
    return cells.assign(TYPE_OF_FILE="TA")


def _of_gear_and_survey(hauls: pd.DataFrame) -> pd.DataFrame:
    """These fill gaps, and do not overrule what a haul's file said."""
    return pd.DataFrame(
        {
            "RIGGING": known(hauls["medits_rigging"]),
            "DOORS": known(hauls["medits_doors"]),
            "BRIDLES_LENGTH": texts(hauls["gear_bridles_m"]),
            "WARP_DIAMETER": texts(hauls["warp_diameter_mm"]),
            "RECORDED_SPECIES": texts(hauls["medits_recorded_species"]),
        }
    )
