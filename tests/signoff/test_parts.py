"""The deck's records are signed off apart from the laboratory's."""

import pytest

from lims.core import locks
from lims.core.admin.columns import admin_url
from lims.core.errors import Conflict, Locked
from lims.core.models import Change, ImportBatch, record_models
from lims.core.revert import revert
from lims.exchange.undoing import undo
from lims.lab.models import AgeReading, Otolith, Specimen
from lims.lab.worklists import AGEING
from lims.signoff import blockers
from lims.signoff.transitions import OpenErrors, move
from lims.surveys.models import Catch, Cruise
from lims.surveys.signals import cruise_state_changed
from tests.support.people import client_of, person
from tests.support.records import form_values, import_tables
from tests.support.sheet import Sheet

pytestmark = pytest.mark.usefixtures("module_survey", "db")
READING = "cruise,specimen,reader,age\nSPRING,1,ana,2"


def spring(deck=None, lab=None):
    cruise = Cruise.objects.get(code="SPRING")
    if deck:
        cruise.enter_state(deck, "", lab=lab)
    return cruise


def states():
    cruise = spring()
    return cruise.state, cruise.state_of("deck"), cruise.state_of("lab")


def read():
    AgeReading.objects.create(otolith=Otolith.objects.get(), reader="ana", age=2)


def weigh():
    Catch.objects.filter(weight_kg=900).update(weight_kg=901)


def take_an_otolith():
    Otolith.objects.create(specimen=Specimen.objects.get(code="2"))


def test_which_records_are_the_laboratorys():
    of_lab = {model._meta.label_lower for model in record_models() if locks.part_of(model) == "lab"}
    in_the_app = {model._meta.label_lower for model in record_models() if model._meta.app_label == "lab"}
    assert of_lab == in_the_app | {"surveys.planktonsample", "surveys.planktoncount"}


@pytest.mark.parametrize("work", [read, lambda: import_tables(age_readings=READING)], ids=["saved", "imported"])
@pytest.mark.parametrize("deck", ["validated", "locked"])
def test_a_reading_withdraws_only_the_laboratorys_validation(deck, work):
    spring(deck, "validated")
    work()
    assert states() == ("validated", deck, "submitted")


@pytest.mark.parametrize(("lab", "after"), [("validated", "submitted"), ("entry", "entry")])
def test_an_edit_on_deck_withdraws_what_rests_on_it(lab, after):
    spring("validated", lab)
    weigh()
    assert states() == ("submitted", "submitted", after)


@pytest.mark.slow
def test_the_deck_goes_first_and_the_laboratory_follows():
    heard = []

    def listen(cruise, reopened, **_):
        heard.append((cruise.state, reopened))

    cruise_state_changed.connect(listen)
    for step in ("submit", "validate", "lock"):
        with pytest.raises(Conflict):
            move(spring(), step, part="lab")
        move(spring(), step, part="deck")
    assert states() == ("validated", "locked", "entry")
    with pytest.raises(Conflict, match="only by sign-off"):
        revert(Change.objects.order_by("pk").last())
    with pytest.raises(Locked, match="The deck records of cruise SPRING are locked"):
        weigh()
    undo(ImportBatch.objects.get(pk=import_tables(age_readings=READING).batch_id))
    read()
    with pytest.raises(Conflict, match="deck locked, laboratory in entry"):
        move(spring(), "lock")
    for step in ("submit", "validate", "lock"):
        move(spring(), step)
    assert states() == ("locked", "locked", "locked")
    with pytest.raises(Conflict, match="cannot be signed off before"):
        move(spring(), "reopen", "a wrong weight", part="deck")
    move(spring(), "reopen", "a third reader", part="lab")
    cruise_state_changed.disconnect(listen)
    assert states() == ("validated", "locked", "entry")
    assert heard == [("submitted", False), *[("validated", False)] * 2, ("locked", False), ("validated", True)]


@pytest.mark.parametrize(("step", "end"), [("validate", "validated"), ("lock", "locked")])
def test_steps_for_the_whole_cruise_go_on_after_a_late_reading(step, end):
    spring("validated")
    read()
    move(spring(), step)
    assert states() == (end, end, end)


def test_an_error_in_the_laboratory_does_not_block_the_deck():
    Specimen.objects.filter(code="1").update(weight_g=0.3)  # Its gonad weighs 0.4 g.
    with pytest.raises(OpenErrors, match="specimen 1"):
        move(spring("submitted"), "validate")
    move(spring(), "validate", part="deck")
    assert states() == ("validated", "validated", "submitted")


@pytest.mark.parametrize(("state", "step"), [("submitted", "validate"), ("validated", "lock")])
def test_another_app_can_block_validation(monkeypatch, admin_client, state, step):
    monkeypatch.setattr(blockers, "_BLOCKERS", [])
    blockers.blocks_validation(lambda cruise: [f"{cruise} waits for the log."])
    assert "SPRING waits for the log." in admin_client.get(admin_url(spring(state))).text
    refused = admin_client.post(f"/api/cruises/{spring().pk}/{step}/", {"part": "deck"})
    assert (refused.status_code, refused.json()["open_errors"]) == (409, ["SPRING waits for the log."])
    assert spring().state == "submitted"


@pytest.mark.parametrize("listed", [False, True], ids=["page", "list action"])
@pytest.mark.parametrize(("part", "waits"), [("deck", 1), ("", 0)])
def test_a_lock_first_says_what_waits_and_the_worklist_says_what_it_holds_up(admin_client, listed, part, waits):
    take_an_otolith()
    pk = spring("validated").pk
    url = "/admin/surveys/cruise/" if listed else f"/admin/sign-off/{pk}/lock/"
    asked = admin_client.post(url, {"action": "lock_cruises", "_selected_action": pk})
    assert "Otoliths to read: 1" in asked.text
    assert states() == ("validated",) * 3
    admin_client.post(url, form_values(asked) | {"part": part})
    assert (states()[1], AGEING.waiting().count()) == ("locked", waits)
    assert (">SPRING</a> (1)" in admin_client.get(AGEING.url).text) == (not waits)


def test_the_api_says_what_waits_before_and_after_a_lock(admin_client):
    take_an_otolith()
    route, waiting = f"/api/cruises/{spring('validated').pk}/", [{"title": "Otoliths to read", "count": 1}]
    assert client_of(person("viewer")).get(f"{route}sign-off/").json()["waiting"] == waiting
    assert admin_client.post(f"{route}lock/", {"part": "deck"}).json()["deck_state"] == "locked"
    listed = admin_client.get("/api/cruises/?lab_state=validated").json()["results"]
    assert [(row["state"], row["deck_state"], row["lab_state"]) for row in listed] == [
        ("validated", "locked", "validated")
    ]
    assert admin_client.post(f"{route}lock/").json()["waiting"] == waiting
    assert "Otoliths to read (1)" in Change.objects.get(after__state="locked").reason


def test_a_locked_deck_closes_the_sheet_but_for_its_specimens(admin_client):
    sheet = Sheet(admin_client, spring("locked", "entry").hauls.get(code="1"))
    assert [table for table, editable in sheet.state["editable"].items() if editable] == ["specimens"]
    [fault] = sheet.send(sheet.tally(95), *sheet.fish(code="9"))
    assert ("locked" in fault["reason"], fault["table"], len(sheet.rows("specimens"))) == (True, "lengths", 3)
