from datetime import UTC, date, datetime

import pytest
from django.db import transaction
from django.urls import reverse

from lims.analysis.models import Run
from lims.analysis.running import submit
from lims.core.models import Change
from lims.core.revert import revert
from lims.deck.times import shown, typed_time
from lims.exchange.sheets import File
from lims.surveys.models import Cruise, Haul, Survey
from lims.transfer.receiving import receive
from lims.transfer.sending import cruise_file
from tests.support.records import import_tables, lock
from tests.support.sheet import Sheet

AT_SEA, YEARS_LATER = datetime(2024, 5, 9, 21, 20, tzinfo=UTC), datetime(2030, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("start", "name", "text", "typed_at", "expected"),
    [
        (None, "start_time", "0015", AT_SEA, "2024-05-10 00:15"),  # It is 00:20 in Sofia.
        (None, "start_time", "23.50", AT_SEA, "2024-05-09 23:50"),
        (None, "start_time", "1400", YEARS_LATER, "2024-05-04 14:00"),  # The haul before began at 13:00.
        (None, "start_time", "7:30", YEARS_LATER, "2024-05-05 07:30"),
        ("2024-05-02 23:50", "start_time", "2340", AT_SEA, "2024-05-02 23:40"),
        ("2024-05-02 23:50", "end_time", "0:20", AT_SEA, "2024-05-03 00:20"),
        (None, "start_time", "2024-10-27 03:30+02:00", AT_SEA, "2024-10-27 03:30+02:00"),
        (None, "start_time", "2024-05-02T05:00Z", AT_SEA, "2024-05-02 08:00"),
    ],
)
def test_a_clock_time_finds_its_day(empty, start, name, text, typed_at, expected):
    empty.cruise.survey.time_zone = "Europe/Sofia"
    empty.start_time = start and typed_time(start, "start_time", empty, typed_at)
    assert shown(typed_time(text, name, empty, typed_at), empty) == expected


def test_a_time_that_could_be_any_of_several_is_refused(empty):
    empty.cruise.survey.time_zone = "Europe/Sofia"
    Haul.objects.update(start_time=None)
    for text, reason in (("2024-10-27 03:30", "clocks changed"), ("0830", "Give the date"), ("2024-05-02", "such as")):
        with pytest.raises(ValueError, match=reason):
            typed_time(text, "start_time", empty, YEARS_LATER)
    empty.cruise.start_date = date(2024, 5, 1)
    assert shown(typed_time("0830", "start_time", empty, YEARS_LATER), empty) == "2024-05-01 08:30"


def test_the_tow_is_worked_out_as_the_methods_do(technician, empty, instant_worker):
    sheet = Sheet(technician, empty)
    times = {"start_time": "2024-05-05 08:00", "end_time": "0830"}
    assert not sheet.send(*sheet.haul(**times, gear="otm", speed_kn="3", depth_m="40", bottom_temperature_c="-0,5"))
    tow = sheet.state["tow"]["derived"]
    assert (tow["stratum"], tow["distance_m"], tow["swept_area_km2"]) == ("S2", 2778, pytest.approx(2778 * 16e-6))
    hauls = Run.objects.get(pk=submit("swept-area", {"cruise": "SPRING", "species": "SPR"}).pk).table("hauls")
    used = hauls.set_index("haul").loc["7"]
    assert (used["stratum"], used["swept_area_km2"]) == (tow["stratum"], pytest.approx(tow["swept_area_km2"]))
    for text, stratum in (("20", "S1"), ("2x", "S2")):
        sheet.send(typing=sheet.haul(depth_m=text)[0])
        assert (sheet.state["tow"]["derived"]["stratum"], empty.stored().depth_m) == (stratum, 40)


def test_positions_are_shown_as_typed_until_they_change(sheet, haul):
    assert not sheet.send(*sheet.haul(start_lat="43 10,5 N", end_lon="28°06'30\"", end_lat="43.2", duration_min="30"))
    assert (haul.stored().start_lat, sheet.rows("haul")[0]["cells"]["end_lon"]) == (43.175, "28°06'30\"")
    Haul.objects.filter(pk=haul.pk).update(end_lon=28.5, speed_kn=3)
    sheet.send()
    assert [sheet.rows("haul")[0]["cells"][name] for name in ("start_lat", "end_lon")] == ["43 10,5 N", "28.5"]
    assert "speed and time give 2778 m" in sheet.state["tow"]["doubts"][0]


def test_the_next_haul_has_the_last_gear_and_the_nearest_planned_station(technician, survey, instant_worker):
    rows = [f"PEL,F{n},S{1 + n % 2},{42 + n / 4},{42.25 + n / 4},28,28.25" for n in range(6)]
    import_tables(fields="\n".join(["survey,field,stratum,south_lat,north_lat,west_lon,east_lon", *rows]))
    plan = Run.objects.get(pk=submit("station-plan", {"survey": "PEL", "hauls": "6"}).pk)
    assert (plan.table("stations")["role"] == "main").sum() == 6
    cruise = Cruise.objects.get(code="SPRING")
    cruise.hauls.filter(code="6").update(start_lat=43.05)
    url = reverse("deck:start", args=[cruise.pk])
    for code in ("7", "7", "8"):
        opened = technician.post(url, {"code": code}).url
    started = cruise.hauls.order_by("pk")[6:]
    assert [(one.code, one.gear.code, one.field.code) for one in started] == [("7", "OTM", "F4"), ("8", "OTM", "F3")]
    sheet = Sheet(technician, started[1])
    sheet.send(*sheet.haul(start_lat="43.3", start_lon="28.1"))
    assert (opened, "outside its grid field" in sheet.state["tow"]["doubts"][0]) == (sheet.url, True)
    lock("SPRING")
    assert (technician.post(url, {"code": "9"}).status_code, cruise.hauls.count()) == (400, 8)


def test_the_quota_is_that_of_the_survey(sheet):
    [about] = sheet.state["species"].values()
    assert about["quota"] == {"each": 5, "width": 5, "classes": [[85, 1, 4], [90, 0, 5]]}
    Survey.objects.update(selection="random")
    sheet.send()
    assert ["quota" in about for about in sheet.state["species"].values()] == [False]


def test_the_coast_is_served_around_a_place(technician):
    url = reverse("coast")
    assert any(is_land for is_land, _ring in technician.get(f"{url}?lat=43&lon=28").json()["shores"])
    assert [technician.get(f"{url}?lat={odd}").status_code for odd in ("x", "91")] == [404, 404]


def test_a_deletion_from_before_a_field_existed_is_reverted(empty):
    empty.delete()
    change = Change.objects.last()
    del change.before["positions_typed"], change.before["sea_state"]
    assert revert(change).positions_typed == ""


def test_water_weather_and_typed_positions_are_imported_and_travel(survey):
    header = "cruise,haul,surface_temperature_c,bottom_salinity_psu,wind_kn,sea_state,positions_typed"
    with transaction.atomic():
        import_tables(hauls=f"{header}\nSPRING,7,-0.5,18.2,12,3,43 10.5 N")
        file = File("spring.limscruise", cruise_file(Cruise.objects.get(code="SPRING")))
        transaction.set_rollback(True)
    receive(file)
    assert Haul.objects.values_list(*header.split(",")[2:]).get(code="7") == (-0.5, 18.2, 12, 3, "43 10.5 N")
