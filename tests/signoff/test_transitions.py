import pytest

from lims.core.actor import acting
from lims.core.admin.columns import admin_url
from lims.core.errors import Conflict
from lims.core.models import Change
from lims.core.revert import revert
from lims.quality.checking import open_errors
from lims.sdk import Refusal
from lims.signoff.transitions import OpenErrors, move
from lims.surveys.models import Cruise, Haul
from lims.surveys.signals import cruise_state_changed
from tests.support.records import form_values

pytestmark = pytest.mark.usefixtures("module_survey", "db")

STATES = ("entry", "submitted", "validated", "locked")
POSSIBLE = {
    ("entry", "submit"): "submitted",
    ("submitted", "validate"): "validated",
    ("validated", "lock"): "locked",
    ("submitted", "reopen"): "entry",
    ("validated", "reopen"): "entry",
    ("locked", "reopen"): "entry",
}


def autumn(state=None):
    if state:
        Cruise._base_manager.filter(code="AUTUMN").update(state=state)
    return Cruise.objects.get(code="AUTUMN")


def move_a_haul_inland():
    Haul.objects.filter(cruise__code="AUTUMN", code="1").update(start_lon=25.0)


@pytest.mark.parametrize(("state", "step"), POSSIBLE)
def test_a_step_changes_the_state_with_history_and_a_signal(state, step):
    cruise, heard = autumn(state), []

    def listen(cruise, **_):
        heard.append(cruise.state)

    cruise_state_changed.connect(listen)
    with acting(user="curator"):
        move(cruise, step, " agreed ")
    cruise_state_changed.disconnect(listen)
    assert heard == [cruise.state] == [autumn().state] == [POSSIBLE[state, step]]
    change = Change.objects.get()
    assert (change.user, change.reason, change.changed_fields) == ("curator", "agreed", ["state"])
    with pytest.raises(Conflict, match="only by sign-off"):
        revert(change)


def test_every_other_step_is_refused_by_the_stored_state():
    stale = autumn()
    for state in STATES:
        autumn(state)
        for step in ("submit", "validate", "lock", "reopen"):
            if (state, step) not in POSSIBLE:
                with pytest.raises(Conflict, match=f"{state}. To {step} it, it must be"):
                    move(stale, step, "why not")
    assert not Change.objects.exists()


@pytest.mark.parametrize(("reason", "said"), [(" \x00 ", "Give a reason"), ("x" * 501, "longer than 500")])
def test_reopening_needs_a_reason(reason, said):
    with pytest.raises(Refusal, match=said):
        move(autumn("locked"), "reopen", reason)
    assert autumn().state == "locked"


def test_validation_checks_afresh_and_lists_the_open_errors():
    cruise = autumn("submitted")
    move_a_haul_inland()
    with pytest.raises(OpenErrors, match=r"(?s)cannot be validated.*AUTUMN, haul 1.*land") as refused:
        move(cruise, "validate")
    assert refused.value.errors == [str(finding) for finding in open_errors(cruise)]
    assert autumn().state == "submitted"
    revert(Change.objects.get())
    move(cruise, "validate")
    assert autumn().state == "validated"


def test_locking_checks_again_and_withdraws_a_validation_that_no_longer_holds():
    move_a_haul_inland()
    with pytest.raises(OpenErrors, match="cannot be locked"):
        move(autumn("validated"), "lock")
    assert autumn().state == "submitted"


@pytest.mark.slow
def test_the_panel_leads_from_entry_to_locked_and_back(admin_client):
    cruise = autumn()
    for step, state in [("submit", "submitted"), ("validate", "validated"), ("lock", "locked"), ("reopen", "entry")]:
        route = f"/admin/sign-off/{cruise.pk}/{step}/"
        assert f'action="{route}"' in admin_client.get(admin_url(cruise)).text
        assert admin_client.get(route).status_code == 405
        page = admin_client.post(route, {"reason": "<b>late log</b>"}, follow=True).text
        assert autumn().state == state
        assert "admin: &lt;b&gt;late log" in page


@pytest.mark.slow
def test_list_actions_move_what_they_can_and_explain_the_rest(admin_client):
    move_a_haul_inland()
    Haul.objects.filter(cruise__code="AUTUMN", start_lon=25.0).update(code="<i>1")
    selected = {"_selected_action": list(Cruise.objects.values_list("pk", flat=True))}
    for action in ("submit_cruises", "validate_cruises"):
        page = admin_client.post("/admin/surveys/cruise/", selected | {"action": action}, follow=True).text
    assert dict(Cruise.objects.values_list("code", "state")) == {"SPRING": "validated", "AUTUMN": "submitted"}
    assert "AUTUMN, haul &lt;i&gt;1" in page
    asked = admin_client.post("/admin/surveys/cruise/", selected | {"action": "reopen_cruises"})
    admin_client.post("/admin/surveys/cruise/", form_values(asked) | selected | {"reason": "new scales"})
    assert Change.objects.filter(reason="new scales", after__state="entry").count() == 2


def test_the_api_takes_the_same_steps(admin_client):
    def post(step, **body):
        return admin_client.post(f"/api/cruises/{autumn().pk}/{step}/", body, "application/json")

    move_a_haul_inland()
    assert post("submit").json() == {"id": autumn().pk, "cruise": "AUTUMN", "state": "submitted"}
    refused = post("validate")
    assert refused.status_code == 409
    assert "land" in " ".join(refused.json()["open_errors"])
    assert [post("lock").status_code, post("reopen").status_code] == [409, 400]
    assert post("reopen", reason="position").json()["state"] == "entry"
    assert "cruises" in admin_client.get("/api/").json()
