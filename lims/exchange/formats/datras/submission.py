"""The layout that ICES takes in, and what it asks of the values."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.formats.datras.columns import CRUISE, DATRAS, DIALECTS, SUBMISSION
from lims.exchange.formats.trawl.blocks import written
from lims.exchange.formats.trawl.numbers import joined
from lims.exchange.formats.trawl.records import Records
from lims.exchange.sheets import File

_SHIP_CODE_LENGTH = 4
_LAST_MINUTE_OF_SUN_DEG = -0.833  # The sun's upper edge, with refraction.


def submission_files(blocks: dict[str, pd.DataFrame]) -> Iterator[File]:
    """One file for each ship, country, year and quarter."""
    keys = {kind: joined(*(cells[name] for name in CRUISE), separator="-") for kind, cells in blocks.items()}
    names = {key: "".join(c if c.isalnum() else "-" for c in key) for own in keys.values() for key in own.unique()}
    for name in dict.fromkeys(names.values()):
        text = "".join(
            written(DIALECTS[kind], kind, cells[keys[kind].map(names) == name], SUBMISSION[kind], ",").partition("\n")[
                2
            ]
            for kind, cells in blocks.items()
        )
        yield File(f"DATRAS-{name}.csv", text.encode())


def day_or_night(times: pd.Series, lat: pd.Series, lon: pd.Series) -> pd.Series:
    """D while the sun is up. Its place is by the Astronomical Almanac's short formulas, good to about a minute."""
    days = (times - pd.Timestamp("2000-01-01 12:00Z")).dt.total_seconds() / 86_400
    anomaly, tilt = np.radians(357.528 + 0.9856003 * days), np.radians(23.439)
    along = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    declination = np.arcsin(np.sin(tilt) * np.sin(along))
    ascension = np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along))
    hour = np.radians(280.46061837 + 360.98564736629 * days + lon) - ascension
    north = np.radians(lat)
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(hour)
    up = height > np.sin(np.radians(_LAST_MINUTE_OF_SUN_DEG))
    return pd.Series(np.where(up, "D", "N"), times.index, "str").where(height.notna())


def rectangles(lat: pd.Series, lon: pd.Series) -> pd.Series:
    """ICES's statistical rectangles: rows of half a degree from 36°N, and columns of a degree from A0 at 44°W."""

    def code(north: float, east: float) -> str | None:
        if not (36 <= north < 85.5 and -44 <= east < 69):
            return None
        column = f"A{int(east + 44)}" if east < -40 else f"{'BCDEFGHJKLM'[int(east + 40) // 10]}{int(east + 40) % 10}"
        return f"{int((north - 36) * 2) + 1:02d}{column}"

    return pd.Series([code(*place) for place in zip(lat, lon, strict=True)], lat.index, "str")


def check(records: Records, hh: pd.DataFrame, checked: pd.Series) -> None:
    """Only the shape of a code is checked: ICES's vocabularies change, and are not shipped."""
    country, ship = (DATRAS.known(hh[name]) for name in ("Country", "Ship"))
    need = _("Country: the survey's DATRAS country, of two letters")
    records.reject_hauls(need, "survey", checked & ~country.str.fullmatch("[A-Z]{2}(-[A-Z]{3})?"))
    need = _("Ship: the vessel's DATRAS code, of four characters")
    records.reject_hauls(need, "vessel", checked & (ship.str.len() != _SHIP_CODE_LENGTH))
    hauls = records.hauls
    unconfirmed = ~hauls["imported"] & (hauls["gear_datras_code"] == "")
    records.note(_("These gears have no DATRAS code, so their own is written"), hauls["gear"][unconfirmed])
