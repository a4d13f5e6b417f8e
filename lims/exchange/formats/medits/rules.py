"""What MEDITS's checker, RoME 0.2.3, asks of the four tables. Its rules for the Black Sea are those of RoMEBScc."""

from collections.abc import Iterator

import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.formats.medits.columns import HAUL, MEDITS
from lims.exchange.formats.stages import BONY_FISH
from lims.exchange.formats.trawl.numbers import time_of_day
from lims.exchange.formats.trawl.records import Records, at
from lims.sdk.text import listing

_BLACK_SEA = 29
_BLACK_SEA_CODES = {
    "GEAR": ("GOC73", "TRAWL", "BOTTR", "OTB"),
    "RIGGING": ("GC73", "TRW"),
    "DOORS": ("WHS8", "WHS0", "TRW", "ND", "W2"),
}
_BLACK_SEA_DEEPEST_M = 100
_NOT_MEASURED = "-1"
_IN_HALF_CENTIMETRES = (BONY_FISH, "Ae", "C")


def _haul_fields() -> Iterator[tuple[str, str, str, tuple[int, int] | None]]:
    """Each mandatory column, the record that holds it, its name there, and the whole numbers that it may be."""
    yield "RIGGING", "gear", _("the gear's MEDITS rigging"), None
    yield "DOORS", "gear", _("the gear's MEDITS doors"), None
    yield "BRIDLES_LENGTH", "gear", _("the length of the bridles, on the gear or the haul"), None
    yield "WARP_DIAMETER", "gear", _("the gear's warp diameter in mm"), (10, 30)
    yield "RECORDED_SPECIES", "survey", _("the survey's MEDITS recorded species"), (0, 4)
    yield "HAUL_NUMBER", "haul", _("a haul code that is a number"), (1, 999)
    yield "COURSE", "haul", _("whether the course was straight"), None
    yield "GEOMETRICAL_PRECISION", "haul", _("whether the spread was measured"), None
    yield "OBSERVATIONS", "haul", _("the haul's MEDITS observations"), (0, 9)
    yield "WARP_LENGTH", "haul", _("the warp out in m"), (100, 2200)
    yield "HAUL_DURATION", "haul", _("a duration in minutes"), (5, 90)
    yield "DISTANCE", "haul", _("a distance in m"), (1000, 9999)
    yield "WING_OPENING", "haul", _("a wing spread in decimetres"), (50, 250)
    yield "VERTICAL_OPENING", "haul", _("a vertical opening in decimetres"), (10, 100)
    yield "HAULING_LATITUDE", "haul", _("an end position"), None
    yield "SHOOTING_DEPTH", "haul", _("a depth"), None


def check_hauls(records: Records, cells: pd.DataFrame) -> None:
    black_sea = MEDITS.numbers(cells["AREA"]) == _BLACK_SEA

    def reject(need: str, kind: str, where: pd.Series) -> None:
        records.reject_hauls(need, kind, where)

    for column, kind, need, bounds in _haul_fields():
        text = cells[column].fillna("NA")
        if bounds:
            values = MEDITS.numbers(text)
            wrong = ~(values.between(*bounds) & (values % 1 == 0))
            if column in ("WARP_LENGTH", "VERTICAL_OPENING"):
                wrong &= ~(black_sea & (text == _NOT_MEASURED))
            need = _("%(field)s, from %(low)s to %(high)s") % {"field": need, "low": bounds[0], "high": bounds[1]}
        else:
            wrong = text.isin(["", "NA"])
        reject(f"{column}: {need}", kind, wrong)
    for column, codes in _BLACK_SEA_CODES.items():
        need = _("%(column)s: one of the codes %(codes)s") % {"column": column, "codes": listing(codes)}
        reject(need, "gear", black_sea & cells[column].notna() & ~cells[column].isin(codes))
    deep = MEDITS.numbers(cells["SHOOTING_DEPTH"]) > _BLACK_SEA_DEEPEST_M
    reject(_("SHOOTING_DEPTH: at most %s m in the Black Sea") % _BLACK_SEA_DEEPEST_M, "haul", black_sea & deep)
    valid = cells["VALIDITY"] == "V"
    shot, hauled = (time_of_day(MEDITS.numbers(cells[f"{end}_TIME"])) for end in ("SHOOTING", "HAULING"))
    apart = (hauled - shot).dt.total_seconds() / 60 % (24 * 60) - MEDITS.numbers(cells["HAUL_DURATION"])
    reject(_("HAUL_DURATION: the time from shooting to hauling"), "haul", valid & (apart.abs() > 0))
    twins = cells[valid].duplicated(list(HAUL), keep=False).reindex(cells.index, fill_value=False)
    reject(_("haul numbers that are used once in a year: export each of these cruises apart"), "cruise", twins)


def check_species(records: Records, tables: dict[str, pd.DataFrame]) -> None:
    """The tables' rows name their records in `_species_id`, and in `_catch_id` or their index."""
    for cells in tables.values():
        need = _("FAUNISTIC_CATEGORY: the species' MEDITS faunistic category")
        records.reject(need, "species", cells["_species_id"][MEDITS.known(cells["CATFAU"]) == ""])
    tb, tc, te = (tables[kind] for kind in ("TB", "TC", "TE"))

    def fractional(cells: pd.DataFrame, *columns: str) -> pd.Series:
        """Or unknown."""
        return pd.concat([MEDITS.numbers(cells[column]) % 1 != 0 for column in columns], axis=1).any(axis=1)

    unweighed = [*tb["_catch_id"][fractional(tb, "TOTAL_WEIGHT_IN_THE_HAUL")]]
    unweighed += [*tc["_catch_id"][~tc["_catch_id"].isin(tb["_catch_id"])]]
    records.reject(_("TB: the catch's weight"), "catch", unweighed)
    records.reject(_("TB: the catch's number"), "catch", tb["_catch_id"][fractional(tb, "TOTAL_NUMBER_IN_THE_HAUL")])
    need = _("TC: weights of fraction and sample in whole grams. Enter the sample's weight")
    records.reject(need, "catch", tc["_catch_id"][fractional(tc, "PFRAC", "PECHAN") & ~tc["_catch_id"].isin(unweighed)])
    need = _("TC: a sample that weighs no more than its fraction")
    records.reject(need, "catch", tc["_catch_id"][MEDITS.numbers(tc["PECHAN"]) > MEDITS.numbers(tc["PFRAC"])])
    need = _("TC: whole numbers of fish, in classes that start at a whole mm")
    records.reject(need, "catch", tc["_catch_id"][fractional(tc, "NBLON", "LENGTH_CLASS")])
    need = _("TC: classes of 5 mm for fish and cephalopods")
    records.reject(need, "catch", tc["_catch_id"][tc["CATFAU"].isin(_IN_HALF_CENTIMETRES) & (tc["CODLON"] != "0")])
    records.reject(_("TE: the specimen's length"), "specimen", te.index[fractional(te, "LENGTH_CLASS")])
    records.reject(_("TE: a stage from 0 to 4"), "specimen", te.index[~te["MATURITY"].isin(list("01234"))])
    hauls = records.hauls
    empty = hauls["counts"] & ~hauls.index.isin(at(records.catches["haul_id"], tb["_catch_id"]))
    records.note(_("These valid hauls have no catch, so RoME will ask about them"), hauls["name"][empty])
