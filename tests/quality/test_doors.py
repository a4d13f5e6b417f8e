"""The pages, the API and the command."""

import json
import re
from io import StringIO
from pathlib import Path

import pytest
from django.contrib.auth.models import Permission
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from lims.core.admin.columns import admin_url
from lims.lab.models import Specimen
from lims.quality import registry
from lims.quality.admin import cruises
from lims.quality.checking import check_cruise, unchecked_cruises
from lims.quality.models import CheckJob, Finding
from lims.surveys.models import Cruise, Length
from tests.support.records import form_values

QUEUE = "/admin/quality/finding/"


@pytest.fixture
def slip(spring, install):
    install("length-range")
    Specimen.objects.filter(code="2").update(length_mm=9.2)
    check_cruise(spring)
    return Finding.objects.get()


def status(finding):
    return Finding.objects.get(pk=finding.pk).status


def test_pages_show_the_finding(slip, admin_client):
    for url in (QUEUE, slip.get_absolute_url(), admin_url(slip.record)):
        page = admin_client.get(url).text
        assert "Its length is 9.2 mm" in page
        assert "9.2 → 92" in page
    assert "1 open error" in admin_client.get(admin_url(slip.cruise)).text
    assert "not checked yet" in admin_client.get(admin_url(Cruise.objects.get(code="AUTUMN"))).text
    assert "Its length" not in admin_client.get(QUEUE, {"status": "fixed"}).text
    assert "plausible lengths" in admin_client.get(f"{QUEUE}checks/").text
    for odd in ("?status=x&check=%00", "?cruise__id__exact=x", "?o=4.-2", "9" * 30 + "/change/"):
        assert admin_client.get(QUEUE + odd).status_code in (200, 302, 404)


def test_the_queue_takes_as_many_queries_for_more_findings(slip, admin_client):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            admin_client.get(QUEUE)
        return len(captured)

    few = queries()
    Length.objects.filter(length_mm=90).update(length_mm=900)
    check_cruise(slip.cruise)
    assert Finding.objects.count() == 3
    assert queries() == few


def test_saving_the_mended_record_closes_its_finding(slip, admin_client):
    url = admin_url(slip.record)
    page = admin_client.post(url, form_values(admin_client.get(url)) | {"length_mm": 92}, follow=True)
    assert "That closed 1 finding." in page.text
    assert status(slip) == "fixed"


def test_accepting_reopening_and_applying_on_the_pages(slip, admin_client):
    url, chosen = f"{QUEUE}{slip.pk}/decide/", {"action": "accept_selected", "_selected_action": slip.pk}
    for bad, code in (({"decision": "accept"}, 400), ({}, 400), ({"decision": "apply", "version": "old"}, 409)):
        assert admin_client.post(url, bad).status_code == code
    assert admin_client.get(url).status_code == 405
    assert "Why these records are right" in admin_client.post(QUEUE, chosen | {"index": 0}).text
    admin_client.post(QUEUE, chosen | {"reason": "<b>A larva"})
    assert "Accepted by admin: &lt;b&gt;A larva" in admin_client.get(admin_url(slip.record)).text
    assert admin_client.post(url, {"decision": "reopen", "next": "//elsewhere.example"}).url == slip.get_absolute_url()
    admin_client.post(url, {"decision": "apply", "version": slip.version})
    assert (status(slip), slip.record.length_mm) == ("fixed", 92)


def test_each_step_needs_its_permission(slip, client, django_user_model):
    user = django_user_model.objects.create_user("technician", is_staff=True)
    client.force_login(user)
    assert [client.get(url).status_code for url in (QUEUE, "/api/findings/", "/api/checks/")] == [403] * 3
    user.user_permissions.add(Permission.objects.get(codename="view_finding"))
    decide, route = f"{QUEUE}{slip.pk}/decide/", f"/api/findings/{slip.pk}"
    for codename, page, sent, api, asked in (
        ("add_finding", f"{QUEUE}check/", {"cruise": slip.cruise_id}, "/api/findings/check/", {"cruise": "SPRING"}),
        ("change_finding", decide, {"decision": "reopen"}, f"{route}/reopen/", {}),
        ("change_specimen", decide, {"decision": "apply"}, f"{route}/apply/", {}),
    ):
        assert (client.post(page, sent).status_code, client.post(api, asked).status_code) == (403, 403)
        user.user_permissions.add(Permission.objects.get(codename=codename))
        assert 403 not in (client.post(page, sent).status_code, client.post(api, asked).status_code)


def test_the_api(slip, admin_client):
    def post(path, **body):
        return admin_client.post(f"/api/findings/{path}/", body, content_type="application/json")

    (row,) = admin_client.get("/api/findings/?cruise=SPRING&check=length-range&status=open").json()["results"]
    assert (row["record_key"], row["suggested_value"]) == ({"cruise": "SPRING", "specimen": "2"}, 92)
    assert post("check", cruise="SPRING").json() == {"error": 1, "warning": 0}
    assert [post("check", cruise=odd).status_code for odd in ("NONE", "\x00", [1], None)] == [400] * 4
    assert post(f"{slip.pk}/accept").status_code == 400
    assert post(f"{slip.pk}/accept", reason="A larva", version=row["version"]).json()["accepted_by"] == "admin"
    assert post(f"{slip.pk}/apply").status_code == 409
    assert post(f"{slip.pk}/reopen").json()["status"] == "open"
    assert post(f"{slip.pk}/apply").json()["status"] == "fixed"
    assert admin_client.get("/api/checks/").json()[0]["name"] == "length-range"


def test_many_cruises_go_to_a_worker(slip, admin_client, instant_worker, monkeypatch):
    monkeypatch.setattr(cruises, "MOST_CHECKED_AT_ONCE", 1)
    chosen = {"action": "check_quality", "_selected_action": list(Cruise.objects.values_list("pk", flat=True))}
    assert admin_client.post("/admin/surveys/cruise/", chosen).url == QUEUE
    assert CheckJob.objects.get().status == "succeeded"
    assert not unchecked_cruises()


def test_the_command(slip):
    def qc(*arguments):
        call_command("qc", *arguments, stdout=(out := StringIO()))
        return out.getvalue()

    assert qc().endswith("Suggested length_mm: 92.\nChecked 2 cruises. Open: 1 error and 0 warnings.\n")
    assert [row["record"] for row in json.loads(qc("SPRING", "--json"))] == ["SPRING, specimen 2"]
    assert json.loads(qc("--json", "AUTUMN")) == []
    assert qc("--checks").startswith("length-range: A specimen")
    with pytest.raises(CommandError, match="Did you mean 'SPRING'"):
        qc("SPRNG")


def test_the_manual_has_every_check_and_default():
    manual = (Path(__file__).parents[2] / "docs" / "quality.md").read_text(encoding="utf-8")
    assert not registry.load_errors()
    for check in registry.all_checks():
        (row,) = [line for line in manual.splitlines() if line.startswith(f"| `{check.name}` ")]
        assert all(f"`{limit.name}` {limit.default:g}" in row for limit in check.limits), check.name


def test_the_queue_finds_a_species_by_any_name(slip, admin_client):
    Finding.objects.update(effect_species="Sprattus sprattus")
    option = re.search(r'value="\?(effect_species=[^"]+)" data-names="([^"]*)"', admin_client.get(QUEUE).text)
    assert "SPR" in option[2]
    assert admin_client.get(f"{QUEUE}?{option[1]}").context["cl"].result_count == 1
    assert admin_client.get(f"{QUEUE}?effect_species=Other").context["cl"].result_count == 0
