import re
from pathlib import Path

import pytest
from django.urls import reverse

from lims import deck
from lims.core.models import Change
from lims.deck.texts import TEXTS
from lims.lab.models import Gonad, Otolith, Specimen
from lims.reference.models import MaturityScale
from lims.surveys.models import Catch, Length, LengthSample, Survey
from tests.support.people import client_of, person
from tests.support.records import lock
from tests.support.sheet import Sheet, edit, key_of

SCALE = "ICES-2011-sprat"


def classes(haul):
    rows = Length.objects.filter(catch__haul=haul).order_by("length_mm")
    return list(rows.values_list("length_mm", "number", "raising_factor"))


def test_edits_that_are_sent_again_are_stored_once(sheet, haul):
    cells = {"code": "3", "length_mm": "90", "weight_g": "4,125", "sex": "f", "stage": f"{SCALE}: iiia"}
    edits = [*sheet.fish(**cells, gonad_weight_g=",3", otolith="Y", stomach="1"), sheet.tally(85), sheet.tally(85)]
    assert not sheet.send(*edits)
    history = Change.objects.count()
    assert not sheet.send(*edits)
    fish = Specimen.objects.get(code="3")
    assert (fish.weight_g, fish.sex, fish.gonad.stage.code, fish.gonad.weight_g) == (4.125, "F", "IIIa", 0.3)
    assert (classes(haul)[0], Change.objects.count()) == ((85, 42, 200), history)
    assert set(Change.objects.values_list("user", flat=True)) == {"technician"}
    assert sheet.rows("specimens")[-1]["key"] == edits[0]["key"], "the sheet finds its new row again"


def test_a_late_repeat_does_not_bring_back_an_old_value_or_a_removed_fish(sheet):
    first = sheet.fish(code="3", length_mm="90")
    sheet.send(*first)
    sheet.send(sheet.cell("specimens", -1, length_mm=""))
    assert not sheet.send(*first)
    assert Specimen.objects.get(code="3").length_mm is None
    sheet.send(sheet.removal("specimens", -1))
    [fault] = sheet.send(*first, edit("specimens", first[0]["key"], "code", "4"))
    assert ("deleted or moved" in fault["reason"], Specimen.objects.count()) == (True, 2)


def test_each_bad_cell_is_named_and_holds_up_no_other(sheet, haul):
    bad = [("weight_g", "4.1.2"), ("weight_g", "1e999"), ("length_mm", "-4"), ("length_mm", "1,200"), ("sex", "q")]
    bad += [("stage", "IX"), ("stage", f"{SCALE}: IX"), ("gonad_weight_g", "-1"), ("code", "1"), ("code", "")]
    edits = [sheet.cell("specimens", 1, **{name: text}) for name, text in [*bad, ("otolith", "maybe"), ("sex", "\x00")]]
    edits += sheet.haul(sea_state="2.5", gear="OTB", start_time="25:00", valid="", start_lat="95", wind_deg="400")
    edits += [sheet.tally(97), sheet.tally("nan"), sheet.tally(85, sex="Q"), sheet.tally("x")]
    edits += [
        edit("nothing", []),
        edit("haul", [], "cruise", "2"),
        edit("catches", ["9" * 30, "codend"], "number", "1"),
    ]
    edits += [edit("catches", key_of("WHG", "bag"), "number", "1"), edit("haul", [], action="remove")]
    assert len(sheet.send(*edits, *sheet.haul(depth_m="21"))) == len(edits)
    assert [change.changed_fields for change in Change.objects.all()] == [["depth_m"]]


def test_what_is_no_list_of_edits_is_refused(sheet):
    for body in ("[", {"edits": [{"id": "?"}]}, {"edits": [{"id": "a" * 8}] * 501}):
        assert sheet.client.post(sheet.url, body, "application/json").status_code == 400


@pytest.mark.slow
def test_two_people_clash_only_on_the_same_cell_and_their_tallies_add_up(sheet, haul, admin_client):
    other = Sheet(admin_client, haul)
    mine = [sheet.cell("specimens", 1, length_mm="93"), sheet.cell("specimens", 1, weight_g="6"), sheet.tally(95)]
    recount = sheet.cell("lengths", 0, number="39")
    assert not other.send(other.cell("specimens", 1, weight_g="5.5"), other.tally(95), other.tally(85))
    weight, count = sheet.send(*mine, recount)
    assert (weight["now"], count["now"], classes(haul)[-1]) == ("5.5", "41", (95, 2, 200))
    assert not sheet.send(mine[1] | {"seen": [weight["now"]]})
    assert Specimen.objects.values_list("length_mm", "weight_g").get(code="2") == (93, 6)


def test_a_fish_waits_for_a_free_number(sheet):
    code, length = sheet.fish(code="2", length_mm="90")
    assert [fault["waits"] for fault in sheet.send(code, length)] == [False, True]
    assert Specimen.objects.get(code="2").length_mm == 92
    assert not sheet.send(length, edit("specimens", code["key"], "code", "3"))
    assert Specimen.objects.get(code="3").length_mm == 90


def test_a_sexed_fish_waits_to_be_staged(sheet):
    Survey.objects.update(maturity_scale=MaturityScale.objects.get(code=SCALE))
    assert not sheet.send(*sheet.fish(code="3", sex="m"), *sheet.fish(code="4", sex="f", stage=f"{SCALE}: IIIb"))
    assert [row["cells"]["stage"] for row in sheet.rows("specimens")[2:]] == ["?", f"{SCALE}: IIIb"]


def test_laboratory_work_is_not_deleted_from_the_sheet(sheet):
    doomed = [sheet.cell("specimens", 0, otolith=""), sheet.removal("specimens", 0), sheet.removal("catches", 0)]
    assert len(sheet.send(*doomed)) == 3
    sheet.send(sheet.cell("specimens", 1, otolith="y"), sheet.cell("specimens", 1, stage="?"))
    assert (Otolith.objects.count(), Gonad.objects.count()) == (2, 2)
    sheet.send(sheet.cell("specimens", 1, otolith=""), sheet.cell("specimens", 1, stage=""))
    assert (Otolith.objects.count(), Gonad.objects.count()) == (1, 1)
    assert not sheet.send(sheet.removal("specimens", 1))
    assert len(sheet.rows("specimens")) == 1


def test_a_catch_is_not_removed_with_lengths_that_its_remover_never_saw(technician, empty):
    sheet = Sheet(technician, empty)
    sheet.send(sheet.tally(85))
    removal = sheet.removal("catches", 0)
    [fault] = sheet.send(sheet.tally(90), removal)
    assert not sheet.send(removal | {"seen": [fault["now"]]})
    assert not empty.catches.exists()


def test_a_new_class_takes_the_typed_factor_until_a_sample_is_weighed(sheet, haul):
    assert not sheet.send(sheet.tally(95, 7), sheet.tally(90, -60), sheet.tally(90, -1))
    assert classes(haul) == [(85, 40, 200), (95, 7, 200)]
    [fault] = sheet.send(sheet.cell("lengths", 0, raising_factor="12,5"), sheet.tally(100))
    assert "different raising factors" in fault["reason"]
    assert not sheet.send(fault, edit("samples", key_of("SPR", "codend", ""), "sample_weight_kg", "0,25"))
    assert classes(haul) == [(85, 40, 400), (95, 7, 400), (100, 1, 400)]


def test_a_sorted_catch_is_raised_by_fraction(technician, empty):
    sheet, sprat = Sheet(technician, empty), key_of("SPR", "codend")
    big, small = ([*sprat, name] for name in ("big", "small"))
    weight = edit("samples", big, "fraction_weight_kg", "20")
    edits = [*sheet.haul(baskets_sorted="5", baskets="40"), edit("catches", sprat, "sorted_weight_kg", "120"), weight]
    assert [fault["waits"] for fault in sheet.send(*edits)] == [True]
    edits = [weight, edit("samples", big, "sample_weight_kg", "2"), edit("samples", small, "sample_weight_kg", ".5")]
    assert not sheet.send(*edits, sheet.tally(120, 30, fraction="big"), sheet.tally(80, 100, fraction="small"))
    assert "one has no weight" in sheet.state["catches"][" ".join(sprat)]["gaps"][0]
    assert not sheet.send(edit("samples", small, "fraction_weight_kg", "100"))
    assert classes(empty) == [(80, 100, 1600), (120, 30, 80)]
    assert (sheet.state["factor"], sheet.rows("catches")[0]["derived"]) == (8, {"weight_kg": 960})
    assert sheet.state["catches"][" ".join(sprat)]["raised"] == 162_400
    assert not sheet.send(sheet.removal("samples", 0), sheet.cell("catches", 0, weight_kg="960"))
    assert (LengthSample.objects.count(), Catch.objects.get(haul=empty).weight_kg_derived) == (1, False)


@pytest.mark.parametrize(
    ("sample_kg", "verdict"), [("0.43", "fits"), ("0.043", "heavy"), ("4.3", "light"), ("", "light")]
)
def test_the_measured_fish_are_checked_against_their_sample(technician, empty, sample_kg, verdict):
    sheet, sprat = Sheet(technician, empty), key_of("SPR", "codend")
    weights = edit("catches", sprat, "weight_kg", "50"), edit("samples", [*sprat, ""], "sample_weight_kg", sample_kg)
    assert not sheet.send(*weights, sheet.tally(85, 100))
    check = sheet.state["catches"][" ".join(sprat)]["fractions"][""]
    assert (check["expectedKg"], check["verdict"]) == (pytest.approx(100 * 0.005235 * 8.75**3.11 / 1000), verdict)


def test_a_species_without_a_relation_gets_no_verdict(technician, empty):
    sheet, whelk = Sheet(technician, empty), key_of("RPW", "codend")
    sheet.send(edit("catches", whelk, "weight_kg", "5"), sheet.tally(80, 50, "RPW"))
    assert "verdict" not in sheet.state["catches"][" ".join(whelk)]["fractions"][""]


def test_a_viewer_and_a_locked_cruise_store_nothing(sheet, haul):
    viewer = Sheet(client_of(person("viewer")), haul)
    edits = [sheet.tally(85), sheet.tally(85, -40), *sheet.fish(code="3"), *sheet.haul(depth_m="9")]
    assert not any(viewer.state["editable"].values())
    assert ["may not" in fault["reason"] for fault in viewer.send(*edits)] == [True] * 4
    lock("SPRING")
    assert ["locked" in fault["reason"] for fault in sheet.send(*edits)] == [True] * 4
    assert not Change.objects.exists()


def test_the_addresses_of_lengths_and_specimens_open_the_sheet_there(technician, haul):
    [whiting] = key_of("WHG")
    for kind in ("length", "specimen"):
        url = f"{reverse(f'admin:lab_{kind}_grid', args=[haul.pk])}?species={whiting}&compartment=cover"
        opening = technician.get(url, follow=True).context["setup"]["opening"]
        assert (opening["section"], opening["subject"]) == (f"{kind}s", [whiting, "cover"])


def test_the_scripts_are_given_just_the_texts_that_they_say():
    scripts = "".join(file.read_text(encoding="utf-8") for file in Path(deck.__file__).parent.glob("static/deck/*.js"))
    assert set(re.findall(r'say\("(\w+)"', scripts)) == set(TEXTS)


def test_what_medits_asks_of_a_tow_is_entered_on_the_sheet(sheet, haul):
    assert not sheet.send(*sheet.haul(warp_m="250", straight_course="No", spread_measured="y", medits_observations="3"))
    haul.refresh_from_db()
    assert (haul.warp_m, haul.straight_course, haul.spread_measured, haul.medits_observations) == (250, False, True, 3)
