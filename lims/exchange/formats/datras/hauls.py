"""HH rows, in and out."""

from collections import defaultdict

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.formats.datras import columns
from lims.exchange.formats.datras.columns import CRUISE, DATRAS, IDENTITY, LAYOUT, REPEATED, VALID_CODES, key_of
from lims.exchange.formats.datras.submission import day_or_night, rectangles
from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.file_values import Kept, differences, restored, source_column, with_columns
from lims.exchange.formats.trawl.haul_matches import stored_hauls
from lims.exchange.formats.trawl.lists import Lists
from lims.exchange.formats.trawl.numbers import (
    dates,
    each,
    hhmm,
    joined,
    known,
    numbers,
    plain,
    rounded,
    texts,
    time_of_day,
)
from lims.exchange.formats.trawl.records import Records, at
from lims.exchange.sheets import Sheet
from lims.sdk import Selection
from lims.sdk.effort import METRES_PER_MILE
from lims.surveys.models import Cruise, Haul

_MEASURES = {
    "duration_min": "HaulDur",
    "start_lat": "ShootLat",
    "start_lon": "ShootLong",
    "end_lat": "HaulLat",
    "end_lon": "HaulLong",
    "depth_m": "Depth",
    "vertical_opening_m": "Netopening",
    "distance_m": "Distance",
    "wing_spread_m": "WingSpread",
    "course_deg": "TowDir",
    "speed_kn": "GroundSpeed",
}
_ALSO_WRITTEN = {
    "surface_temperature_c": "SurTemp",
    "bottom_temperature_c": "BotTemp",
    "surface_salinity_psu": "SurSal",
    "bottom_salinity_psu": "BotSal",
    "wind_deg": "WindDir",
    "warp_m": "Warplngt",
}
_FOUND = (*REPEATED, "DataType", "HaulDur")


def _written(hauls: pd.DataFrame) -> pd.DataFrame:
    """What the hauls' own fields say."""
    code, start = hauls["validity_code"], hauls["start_time"]
    agrees = (code != "") & (code.str.upper().isin(VALID_CODES) == hauls["valid"])
    cells = {
        "Ship": known(hauls["vessel"]),
        "Gear": known(hauls["gear"]),
        "HaulNo": hauls["haul"].str.extract(r"^(\d+)(?:-|$)")[0],
        "Year": texts(hauls["year"]),
        "Month": texts(start.dt.month),
        "Day": texts(start.dt.day),
        "TimeShot": hhmm(start).str.zfill(4),
        "HaulVal": code.where(agrees, hauls["valid"].map({True: "V", False: "I"})),
        "StdSpecRecCode": each(hauls["species_recorded"], {"all": "1", "some": "4", "none": "0"}.get),
        "BycSpecRecCode": each(hauls["species_recorded"], {"all": "1", "none": "0"}.get),
    }
    return pd.DataFrame(cells | {column: texts(hauls[name]) for name, column in _MEASURES.items()})


def cruise_cells(records: Records, cells: pd.DataFrame) -> pd.DataFrame:
    """By cruise, what a row that was entered by hand repeats of it."""
    cruises, hauls = records.cruises, records.hauls
    quarter = texts(hauls["start_time"].groupby(hauls["cruise_id"]).min().dt.quarter).reindex(cruises.index)
    country = known(cruises["datras_country"]).fillna(known(cruises["country"]))
    return pd.DataFrame(
        {
            "Survey": records.from_sisters(cells["Survey"]).fillna(cruises["survey"]),
            "Quarter": _quarters(cruises).fillna(records.from_sisters(cells["Quarter"])).fillna(quarter),
            "Country": records.from_sisters(cells["Country"]).fillna(country),
            "Ship": known(cruises["vessel_datras_code"]).fillna(cruises["vessel"]),
            "Year": texts(cruises["year"]),
        }
    )


def _quarters(cruises: pd.DataFrame) -> pd.Series:
    return cruises["season"].str.extract(r"^Q([1-4])$")[0]


def haul_cells(records: Records, submitted: bool = False) -> pd.DataFrame:
    hauls, effort = records.hauls, records.effort()
    recoded = ~hauls["imported"] | submitted
    codes = {
        name: known(hauls[f"{name}_datras_code"]).where(recoded).fillna(hauls[name]) for name in ("vessel", "gear")
    }
    ours = _written(hauls.assign(**codes)).assign(
        Stratum=hauls["stratum"],
        Quarter=_quarters(hauls),
        WindSpeed=texts(hauls["wind_kn"] * METRES_PER_MILE / 3600),
        **{column: texts(hauls[name]) for name, column in _ALSO_WRITTEN.items()},
    )
    cells = with_columns(restored(ours, hauls["kept"]), [*LAYOUT["HH"], "CodendMesh"])
    numbered = numbers(cells["HaulNo"])
    last = numbered.groupby(hauls["cruise_id"]).transform("max").fillna(0)
    usual = at(cruise_cells(records, cells), hauls["cruise_id"]).assign(
        StNo=hauls["haul"],
        HaulNo=texts(last + numbered.isna().groupby(hauls["cruise_id"]).cumsum()),
        HaulDur=texts((hauls["end_time"] - hauls["start_time"]).dt.total_seconds() / 60),
        Distance=texts(effort["distance_m"]),
        WingSpread=texts(effort["width_m"]),
        DataType="R",
        DayNight=day_or_night(hauls["start_time"], hauls["start_lat"], hauls["start_lon"]),
        StatRec=rectangles(hauls["start_lat"], hauls["start_lon"]).where(subareas(hauls).isna()),
        Warpdia=texts(hauls["warp_diameter_mm"]),
        CodendMesh=texts(hauls["mesh_mm"]),
    )
    cells = cells.fillna(usual[~hauls["imported"]])
    # A haul that was made valid since cannot keep the DataType that marks an invalid one.
    cells["DataType"] = cells["DataType"].mask(hauls["valid"] & (DATRAS.known(cells["DataType"]) == ""), "R")
    whole = {column: rounded(cells[column], recoded) for column in columns.WHOLE["HH"]}
    # Figures per hour rest on the duration as it is.
    whole["HaulDur"] = whole["HaulDur"].mask(cells["DataType"].str.upper() == "C", cells["HaulDur"])
    what = _("DayNight is whether the sun was up at the start, and measures that ICES wants whole are rounded")
    records.note(what, hauls["cruise"][~hauls["imported"]])
    return cells.assign(RecordType="HH", **whole)


def subareas(rows: pd.DataFrame) -> pd.Series:
    """The number of the GFCM's subarea, where the survey's area is one."""
    return rows["area"].str.extract(r"(?i)^GSA\s*(\d+(?:\.\d)?)$")[0]


class Hauls:
    """The hauls that an import's rows can belong to: its own, then the stored ones."""

    def __init__(self, blocks: list[Block], lists: Lists) -> None:
        self.lists = lists
        self.loose: dict[str, list[tuple[Kept, dict[str, str]]]] = defaultdict(list)
        self._kinds = {block.kind for block in blocks}
        self._headers = {b.kind: ",".join(b.headers.values()) for b in blocks}
        self._cruises = dict(Cruise.objects.values_list("code", "vessel__code"))
        years = {int(year) for block in blocks for year in _years(block).dropna().unique()}
        surveys = {survey for block in blocks for survey in self.surveys(block).unique()}
        records = Records(DATRAS, Selection(survey=tuple(surveys)))
        stored = stored_hauls(records.hauls, haul_cells(records)[list(_FOUND)], IDENTITY)
        stored = stored[numbers(stored["Year"]).isin(years)]
        self._stored = _by_key(stored)
        self._of_cruise = _by_key(stored, CRUISE)["_cruise"]
        self._own = [self._place(block) for block in blocks if block.kind == "HH"]
        self.all = _by_key(pd.concat([*(rows for _, rows in self._own), stored], ignore_index=True))
        self._own_keys = {key for _, rows in self._own for key in key_of(rows["_survey"], rows)}

    def surveys(self, block: Block) -> pd.Series:
        return self.lists.surveys(block, block.text("Survey"), "DATRAS")

    def cruises(self, block: Block) -> pd.Series:
        """Each row's cruise, which is added if it is new. Two surveys can share a ship and a quarter."""
        surveys, year, quarter = self.surveys(block), texts(_years(block)), "Q" + plain(block.text("Quarter"))
        codes = joined(surveys, year, quarter, block.text("Country"), block.text("Ship"), separator="-")
        codes = at(self._of_cruise, key_of(surveys, block.cells, CRUISE)).astype("str").fillna(codes)
        new = codes[~codes.isin(self._cruises)].drop_duplicates()
        ships = block.text("Ship")[new.index]
        self.lists.vessels(block, ships)
        for line, code in new.items():
            season = "" if quarter[line] == "Q" else quarter[line]
            cells = {"survey": surveys[line], "year": year[line], "season": season}
            self.lists.add("cruises", block.file, line, cruise=code, **cells, vessel=ships[line])
            self._cruises[code] = ships[line]
        return codes

    def dated(self, block: Block) -> Block:
        undated = _years(block).isna()
        block.note(self.lists.report, undated, _("not stored, because the year is missing"))
        return block.only(~undated)

    def find(self, block: Block) -> pd.DataFrame:
        """Each row's haul, with `_cruise` unknown where there is none."""
        keys = key_of(self.surveys(block), block.cells)
        return at(self.all, keys).assign(_key=keys)

    def keep_loose(self, block: Block, found: pd.DataFrame, where: pd.Series, why: str) -> None:
        """Rows that make no record stay with their haul, if that is being imported."""
        held = where & found["_key"].isin(self._own_keys)
        for line, kept in differences(block.only(held), found[list(REPEATED)]).items():
            self.loose[found["_key"][line]].append((kept | {"RecordType": block.kind}, block.rejected.get(line, {})))
        block.note(self.lists.report, held, _("%s, kept with the haul for export only") % why)
        block.note(self.lists.report, where & ~held, _("%s, not stored") % why)

    def _place(self, block: Block) -> tuple[Block, pd.DataFrame]:
        block = self.dated(block)
        odd = ~block.text("DataType").str.upper().isin(["", "C", "R", "S", "P"])
        block.refuse(self.lists.report, odd, "DataType", _("must be C, R, S, P or -9, or the numbers have no meaning"))
        surveys, labels = self.surveys(block), columns.haul_label(block.cells)
        before = at(self._stored, key_of(surveys, block.cells))
        cruises = before["_cruise"].fillna(self.cruises(block.only(before["_cruise"].isna())))
        return block, with_columns(block.cells, _FOUND)[list(_FOUND)].assign(
            _survey=surveys,
            _cruise=cruises,
            _haul=before["_haul"].fillna(labels),
            _label=before["_label"].fillna(labels),
            _kept=before["_kept"],
        )

    def sheets(self) -> list[Sheet]:
        return [self._sheet(block, rows) for block, rows in self._own if len(rows)]

    def _sheet(self, block: Block, rows: pd.DataFrame) -> Sheet:
        values = _values(block).assign(cruise=rows["_cruise"], haul=rows["_haul"])
        self.lists.gears(block, values["gear"])
        vessels = each(rows["_cruise"], self._cruises.get)
        kept = differences(block, _written(values.assign(vessel=vessels, year=_years(block))), ["RecordType"])
        keys = key_of(rows["_survey"], rows)
        for line, own in kept.items():
            before = rows["_kept"][line] if isinstance(rows["_kept"][line], dict) else {}
            own["_identity"] = before.get("_identity", [rows[name][line] for name in IDENTITY])
            own["_label"] = rows["_label"][line]
            own["_headers"] = before.get("_headers", self._headers)
            loose = self.loose[keys[line]]
            others = [row for row in before.get("_rows", ()) if row["RecordType"] not in self._kinds]
            if others or loose:
                own["_rows"] = sorted([*others, *(row for row, _ in loose)], key=lambda row: str(sorted(row.items())))
            for _row, rejected in loose:
                if rejected:
                    block.rejected[line] |= rejected
        strata = self.lists.strata(rows["_survey"], rows["_cruise"], block.text("Stratum"))
        if (strata != "").any():
            values["stratum"] = strata
        values["source_fields"] = source_column(block, kept)
        named = {"gear": "Gear", "start_time": "TimeShot", "valid": "HaulVal", "validity_code": "HaulVal"}
        return block.sheet("hauls", values, **_MEASURES, **named)


def _by_key(hauls: pd.DataFrame, identity: tuple[str, ...] = IDENTITY) -> pd.DataFrame:
    keyed = hauls.set_axis(key_of(hauls["_survey"], hauls, identity))
    return keyed[~keyed.index.duplicated()]


def _years(block: Block) -> pd.Series:
    years = numbers(block.text("Year"))
    return years.where(years.between(1801, 2199) & (years % 1 == 0))


def _values(block: Block) -> pd.DataFrame:
    month, day = block.number("Month"), block.number("Day")
    date, time = dates(_years(block), month, day), time_of_day(block.number("TimeShot"))
    block.reject(date.isna() & month.notna() & day.notna(), "Month", "Day")
    block.reject(time.isna(), "TimeShot")
    standard, bycatch = numbers(block.text("StdSpecRecCode")), numbers(block.text("BycSpecRecCode"))
    recorded = np.select([(standard == 1) & (bycatch == 1), (standard == 0) & (bycatch == 0)], ["all", "none"], "some")
    return pd.DataFrame({name: block.measure(column, Haul, name) for name, column in _MEASURES.items()}).assign(
        gear=block.text("Gear"),
        start_time=(date + time).dt.tz_localize("UTC"),
        valid=block.text("HaulVal").str.upper().isin(VALID_CODES) & (block.text("DataType") != ""),
        validity_code=block.text("HaulVal"),
        species_recorded=recorded,
    )
