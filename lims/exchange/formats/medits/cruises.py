"""Which haul a row means, and which cruise a haul belongs to. MEDITS has no field for the cruise."""

import math
from collections import defaultdict
from typing import Any
from zoneinfo import available_timezones

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.exchange.formats.medits.columns import HAUL, IDENTITY, MEDITS, REPEATED
from lims.exchange.formats.medits.hauls import MEASURES, haul_cells, haul_dates, haul_values, written_hauls
from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.file_values import differences, entry, source_column, with_columns
from lims.exchange.formats.trawl.haul_matches import note_unplaced, stored_hauls
from lims.exchange.formats.trawl.lists import Lists
from lims.exchange.formats.trawl.numbers import each, joined, numbers, plain
from lims.exchange.formats.trawl.records import Records, at
from lims.exchange.sheets import Sheet
from lims.sdk import Selection
from lims.sdk.text import listing
from lims.surveys.models import Cruise

SAME_HAUL_DAYS = 60
"""A haul number is used again in the year's next season. Within this many days, another date is a slip."""


def _keyed(hauls: pd.DataFrame) -> pd.DataFrame:
    """Adds what rows are matched by."""
    cells = {name: plain(MEDITS.known(hauls[name])) for name in IDENTITY}
    return hauls.assign(
        _key=joined(hauls["_survey"], *(cells[name] for name in HAUL)),
        _said=joined(cells["MONTH"], cells["DAY"]),
        _series=joined(hauls["_survey"], *(cells[name] for name in HAUL[:3])),
        _day=(haul_dates(hauls) - pd.Timestamp("2000-01-01")).dt.days.astype("float64"),
    )


class Hauls:
    """The hauls that an import's rows can belong to: its own, then the stored ones."""

    def __init__(self, blocks: list[Block], lists: Lists) -> None:
        self.lists, self.options = lists, lists.options
        self._near_days = min(SAME_HAUL_DAYS, self.options.cruise_gap_days)
        self._vessels = dict(Cruise.objects.values_list("code", "vessel__code"))
        surveys = {survey for block in blocks for survey in self._rows(block)["_survey"].unique()}
        records = Records(MEDITS, Selection(survey=tuple(surveys)))
        self.all = _keyed(stored_hauls(records.hauls, haul_cells(records)[list(REPEATED)], IDENTITY))
        self._blocks = [self._identified(block) for block in blocks if block.kind == "TA"]
        self._blocks = [block for block in self._blocks if len(block.cells)]
        if self._blocks:
            self._own = pd.concat([self._matched(block) for block in self._blocks], ignore_index=True)
            self._place()
            self.all = pd.concat([self._own, self.all], ignore_index=True)

    def _rows(self, block: Block) -> pd.DataFrame:
        unnamed = pd.Series("", block.cells.index, "str")
        surveys = self.lists.surveys(block, unnamed, "GSA" + plain(block.text("AREA")))
        return with_columns(block.cells, REPEATED)[list(REPEATED)].assign(_survey=surveys)

    def _identified(self, block: Block) -> Block:
        years = numbers(block.text("YEAR"))
        sound = years.between(1801, 2199) & (years % 1 == 0) & (block.text("HAUL_NUMBER") != "")
        block.note(self.lists.report, ~sound, _("not stored, because the year or the haul number is missing"))
        return block.only(sound)

    def _find(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For each row the haul of its number that is nearest in date, with `_cruise` unknown where there is none."""
        candidates = defaultdict(list)
        for position, key, *rest in self.all[["_key", "_said", "_day", "_cruise", "_haul"]].itertuples():
            candidates[key].append((position, *rest))
        asked = joined(rows["_key"], rows["_said"])
        distinct = rows.loc[~asked.duplicated(), ["_key", "_said", "_day"]]
        found = {
            asked[line]: self._nearest(candidates[key], said, day) for line, key, said, day in distinct.itertuples()
        }
        return at(self.all, each(asked, found.get, "float64"))

    def _nearest(self, candidates: list[tuple[Any, ...]], said: str, day: float) -> int | None:
        if exact := [position for position, own_said, *_ in candidates if own_said == said]:
            return int(exact[0])
        apart = [(abs(own_day - day), position) for position, _, own_day, *_ in candidates]
        if near := [pair for pair in apart if pair[0] <= self._near_days]:
            return int(min(near)[1])
        alone = len({(cruise, haul) for *_, cruise, haul in candidates}) == 1
        return int(apart[0][1]) if alone and all(math.isnan(days) for days, _ in apart) else None

    def placed(self, block: Block) -> tuple[Block, pd.DataFrame]:
        """The rows of TB, TC or TE that have a haul, and those hauls."""
        found = self._find(_keyed(self._rows(block)))
        there = found["_cruise"].notna()
        note_unplaced(block, self.lists.report, ~there, _("TA file"))
        return block.only(there), found[there]

    def _matched(self, block: Block) -> pd.DataFrame:
        rows = _keyed(self._rows(block))
        before = self._find(rows)[["_cruise", "_haul", "_label", "_kept"]]
        return rows.join(before).assign(_file=block.file, _line=rows.index)

    def _place(self) -> None:
        own = self._own
        new = own["_cruise"].isna()
        if self.options.cruise:
            if others := set(own["_cruise"].dropna()) - {self.options.cruise}:
                self.lists.report.notes.append(
                    _("Hauls that are stored already stay in their cruise: %s.") % listing(others)
                )
            own["_cruise"] = own["_cruise"].fillna(self.options.cruise)
        elif new.any():
            own["_cruise"] = own["_cruise"].fillna(self._by_pauses(own[new]))
        self._add_cruises(own[new])
        own["_haul"] = own["_haul"].fillna(self._codes(own[new]))
        own["_label"] = own["_label"].fillna(own["_haul"])

    def _by_pauses(self, new: pd.DataFrame) -> pd.Series:
        """A long pause starts a cruise. A haul that follows on from stored ones joins their cruise."""
        # A haul without a date goes with its neighbours in the file.
        by = [new["_series"], new["YEAR"]]
        midyear = (numbers(new["YEAR"]) - 2000) * 365.25 + 182
        days = new["_day"].groupby(by).ffill().groupby(by).bfill().fillna(midyear)
        stored = self.all[self.all["_day"].notna()]
        hauls = pd.concat([new.assign(_day=days), stored.set_axis(-1 - stored.index)]).sort_values(["_series", "_day"])
        pause = hauls["_day"].groupby(hauls["_series"]).diff()
        run = (~(pause <= self.options.cruise_gap_days)).cumsum()
        cruises = hauls["_cruise"].groupby(run).ffill().groupby(run).bfill()
        taken = set(self.all["_cruise"])
        for _run, members in hauls[cruises.isna()].groupby(run):
            first = members.iloc[0]
            date = pd.Timestamp("2000-01-01") + pd.Timedelta(days=first["_day"])
            ship = f"{first['COUNTRY']}{first['AREA']}-{first['VESSEL']}"
            code = f"{first['_survey']}-{date:%Y-%m}-{ship}"
            code = f"{first['_survey']}-{date:%Y-%m-%d}-{ship}" if code in taken else code
            taken.add(code)
            cruises[members.index] = code
        return cruises[new.index]

    def _add_cruises(self, new: pd.DataFrame) -> None:
        given = {row[0]: row[1] for row in self.lists.pending("cruises", "cruise", "vessel")}
        self._vessels = given | self._vessels
        firsts = new[~new["_cruise"].isin(self._vessels)].sort_values("_day").drop_duplicates("_cruise")
        firsts = firsts.assign(VESSEL=MEDITS.known(firsts["VESSEL"]), YEAR=plain(firsts["YEAR"]))
        for first in firsts.to_dict("records"):
            cells = {"cruise": first["_cruise"], "survey": first["_survey"], "year": first["YEAR"]}
            self.lists.add("cruises", first["_file"], first["_line"], **cells, vessel=first["VESSEL"])
            self._vessels[first["_cruise"]] = first["VESSEL"]
        if len(firsts) and not self.options.cruise:
            days = self.options.cruise_gap_days
            pause = ngettext("%s day", "%s days", days) % f"{days:,}"
            note = ngettext(
                "%(count)s new cruise, since a pause of more than %(pause)s starts one: %(cruises)s.",
                "%(count)s new cruises, since a pause of more than %(pause)s starts one: %(cruises)s.",
                len(firsts),
            )
            details = {"count": len(firsts), "pause": pause, "cruises": listing(firsts["_cruise"])}
            self.lists.report.notes.append(note % details)

    def _codes(self, new: pd.DataFrame) -> pd.Series:
        """The haul number, with vessel and date where another haul of the cruise has that number too."""
        taken = dict.fromkeys(zip(self.all["_cruise"], self.all["_haul"], strict=True), (None, 0.0))
        codes: dict[int, str] = {}
        for position, row in new.sort_values("_day").to_dict("index").items():
            code = row["HAUL_NUMBER"]
            key, day = taken.setdefault((row["_cruise"], code), (row["_key"], row["_day"]))
            if key != row["_key"] or abs(day - row["_day"]) > self._near_days:
                code += f" ({row['COUNTRY']}{row['AREA']} {row['VESSEL']} {row['YEAR']}-{row['MONTH']}-{row['DAY']})"
            codes[position] = code
        return pd.Series(codes, dtype="str")

    def sheets(self) -> list[Sheet]:
        sheets, start = [], 0
        for block in self._blocks:
            rows = self._own.iloc[start : start + len(block.cells)].set_axis(block.cells.index)
            sheets.append(self._sheet(block, rows))
            start += len(rows)
        return sheets

    def _sheet(self, block: Block, rows: pd.DataFrame) -> Sheet:
        before = rows["_kept"].map(lambda kept: kept if isinstance(kept, dict) else {})
        real = {zone.casefold(): zone for zone in available_timezones()}
        zones = {survey: real.get(zone.casefold()) for survey, zone in self.lists.zones().items()}
        # A haul keeps the zone that its times were read in, so the file comes back if the survey's zone changes.
        zone = entry(before, "_zone").fillna(each(rows["_survey"], zones.get)).fillna("UTC")
        values = haul_values(block, zone).assign(cruise=rows["_cruise"], haul=rows["_haul"])
        self.lists.vessels(block, block.text("VESSEL"))
        self.lists.gears(block, values["gear"])
        ours = written_hauls(values.assign(vessel=each(rows["_cruise"], self._vessels.get)), zone)
        kept = differences(block, ours, ["TYPE_OF_FILE"])
        identities = rows[list(IDENTITY)].fillna("").to_numpy().tolist()
        for (line, own), identity in zip(kept.items(), identities, strict=True):
            own |= {"_identity": before[line].get("_identity", identity), "_label": rows["_label"][line]}
            own["_zone"] = zone[line]
        strata = self.lists.strata(rows["_survey"], rows["_cruise"], block.text("NUMBER_OF_THE_STRATUM"))
        if (strata != "").any():
            values["stratum"] = strata
        values["source_fields"] = source_column(block, kept)
        named = {"gear": "GEAR", "start_time": "SHOOTING_TIME", "end_time": "HAULING_TIME", "depth_m": "SHOOTING_DEPTH"}
        return block.sheet("hauls", values, **MEASURES, **named, valid="VALIDITY", haul="HAUL_NUMBER")
