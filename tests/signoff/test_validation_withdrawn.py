"""A validated cruise goes back to submitted when anything under it changes."""

import pytest

from lims.core.admin.columns import admin_url
from lims.core.models import Change
from lims.core.revert import revert
from lims.exchange.sheets import ImportOptions
from lims.surveys.models import Catch, Cruise, Haul, Length
from lims.surveys.signals import cruise_state_changed
from tests.support.records import SURVEY, form_values, import_tables

CATCH = "cruise,haul,species,weight_kg\nSPRING,"


@pytest.fixture(autouse=True)
def _validated(module_survey, db):
    Catch.objects.filter(weight_kg=900).update(weight_kg=901)
    Cruise._base_manager.update(state="validated")


def states():
    return dict(Cruise.objects.values_list("code", "state"))


EDITS = {
    "change": lambda: Catch.objects.filter(weight_kg=200).update(number=41000),
    "add": lambda: Haul.objects.create(cruise=Cruise.objects.get(code="SPRING"), code="9"),
    "delete": lambda: Length.objects.first().delete(),
    "the cruise itself": lambda: Cruise.objects.filter(code="SPRING").update(year=2023),
    "revert": lambda: revert(Change.objects.get(record_type="surveys.catch")),
    "import of a new row": lambda: import_tables(catches=CATCH + "1,ANE,3"),
    "import of a changed row": lambda: import_tables(ImportOptions(update=True), catches=CATCH + "1,SPR,3"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_withdraws_the_validation_of_its_own_cruise_and_says_so(edit):
    heard = []

    def listen(cruise, **_):
        heard.append((cruise.code, cruise.state))

    cruise_state_changed.connect(listen)
    EDITS[edit]()
    cruise_state_changed.disconnect(listen)
    assert states() == {"SPRING": "submitted", "AUTUMN": "validated"}
    assert heard == [("SPRING", "submitted")]
    change = Change.objects.get(after__state="submitted")
    assert change.reason.startswith("Validation withdrawn: ")
    assert change.import_batch is None


def test_what_changes_nothing_keeps_the_validation(admin_client):
    for record in (Haul.objects.first(), Cruise.objects.first()):
        assert admin_client.post(admin_url(record), form_values(admin_client.get(admin_url(record)))).status_code == 302
    import_tables(hauls=SURVEY["hauls"])
    import_tables(ImportOptions(dry_run=True), catches=CATCH + "1,ANE,3")
    assert set(states().values()) == {"validated"}


def test_the_api_answers_with_the_new_state(admin_client):
    route = f"/api/cruises/{Cruise.objects.first().pk}/"
    assert admin_client.patch(route, {"year": 2023}, "application/json").json()["state"] == "submitted"


def test_a_deletion_keeps_its_reason(admin_client):
    first, second, _ = Length.objects.all()
    page = admin_url(first).replace("change", "delete")
    admin_client.post(page, form_values(admin_client.get(page)) | {"reason_for_change": "entered twice"})
    asked = admin_client.post("/admin/surveys/length/", {"action": "delete_selected", "_selected_action": second.pk})
    admin_client.post("/admin/surveys/length/", form_values(asked) | {"reason_for_change": "wrong haul"})
    reasons = Change.objects.filter(action="deleted").values_list("record_id", "reason")
    assert dict(reasons) == {first.pk: "entered twice", second.pk: "wrong haul"}
