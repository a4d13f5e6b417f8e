import pytest
from django.urls import reverse

from lims.analysis.models import Run
from lims.lab.models import Specimen
from lims.reports.models import Report
from lims.surveys.models import Cruise, Length
from tests.support.people import client_of, person
from tests.support.runs import weigh


@pytest.fixture
def cruise(survey, instant_worker):
    """With catches only, so that few methods have anything to run on."""
    Specimen.objects.all().delete()
    Length.objects.all().delete()
    return Cruise.objects.get(code="SPRING")


@pytest.fixture
def scientist(db):
    return client_of(person("scientist"))


@pytest.mark.slow
def test_one_action_makes_both_files_and_the_page_says_what_they_lack(cruise, scientist):
    make = reverse("admin:reports_report_make", args=[cruise.pk])
    assert make in scientist.get(reverse("admin:surveys_cruise_change", args=[cruise.pk])).text
    contents = scientist.get(reverse("admin:reports_report_contents", args=[cruise.pk])).text
    assert "no result yet" in contents
    assert reverse("admin:pipelines_execution_start") in contents

    page = scientist.post(make, follow=True).text
    report = Report.objects.get()
    assert report.status == "succeeded", report.log
    assert "Natural mortality: No run is adopted" in page
    assert "5,000 t" in scientist.get(reverse("admin:reports_report_read", args=[report.pk])).text
    assert scientist.get(f"/api/reports/{report.pk}/docx/").content.startswith(b"PK")
    assert scientist.get(reverse("admin:reports_report_progress", args=[report.pk])).json()["finished"]

    weigh(103)
    scientist.get(f"/api/runs/{Run.objects.get(method='swept-area').pk}/")
    assert "now out of date" in scientist.get(report.get_absolute_url()).text
    scientist.post(reverse("admin:reports_report_remove", args=[report.pk]))
    assert not Report.objects.exists()


def test_the_list_action_makes_a_report_of_each_cruise_once(survey, scientist):
    chosen = {"action": "make_reports", "_selected_action": list(Cruise.objects.values_list("pk", flat=True))}
    for _ in range(2):
        assert scientist.post(reverse("admin:surveys_cruise_changelist"), chosen, follow=True).status_code == 200
    assert sorted(Report.objects.values_list("cruise__code", "status")) == [("AUTUMN", "queued"), ("SPRING", "queued")]
    assert scientist.get(f"/api/reports/{Report.objects.first().pk}/html/").status_code == 404


def test_the_api_and_who_may_use_it(cruise, scientist, client):
    def start(who, **asked):
        return who.post("/api/reports/", {"cruise": "SPRING", "run_missing": False} | asked, "application/json")

    assert [start(scientist, cruise=code).status_code for code in ("NONE", "\x00", None, [])] == [400] * 4
    made = start(scientist)
    assert made.status_code == 202
    assert scientist.get(made["Location"]).json()["status"] == "succeeded"
    assert not Run.objects.exists()

    pk, viewer, technician = made.json()["id"], client_of(person("viewer")), client_of(person("technician"))
    for address in (f"/api/reports/{pk}/html/", reverse("admin:reports_report_read", args=[pk])):
        assert viewer.get(address).status_code == 200
        assert technician.get(address).status_code == 403
        assert client.get(address).status_code in (302, 401, 403)
    assert start(viewer).status_code == 403
    assert viewer.post(reverse("admin:reports_report_make", args=[cruise.pk])).status_code == 403
    assert viewer.delete(f"/api/reports/{pk}/").status_code == 403
    assert scientist.delete(f"/api/reports/{pk}/").status_code == 204
