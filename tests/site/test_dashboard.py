import pytest
from django.contrib.auth.models import Permission
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from lims.analysis import registry
from lims.analysis.adoptions import adopt
from lims.analysis.models import Run
from lims.analysis.recomputing import recompute
from lims.analysis.retention import publish
from lims.analysis.running import run_now
from lims.analysis.staleness import refresh
from lims.core.tasks import note_pulse
from tests.support.runs import SPRAT, weigh

pytestmark = pytest.mark.usefixtures("no_figures")


def test_an_empty_database_says_what_to_do_first_and_keeps_the_menu(admin_client):
    page = admin_client.get("/admin/")
    assert [step.done for step in page.context["first_steps"]] == [False] * 6
    for text in ("/admin/surveys/survey/add/", 'href="/admin/analysis/run/"', "Background tasks are not running"):
        assert text in page.text
    note_pulse()
    assert "Background tasks are running" in admin_client.get("/admin/").text


def test_the_series_and_the_map_come_from_the_runs_that_suit_them(survey, admin_client):
    autumn, both = run_now("swept-area", SPRAT | {"cruise": "AUTUMN"}), run_now("swept-area", {"species": "SPR"})
    adopt(autumn, "Checked")
    page = admin_client.get("/admin/")
    assert [(f.name, run) for f, run in page.context["biomass"]["figures"]] == [("series", both), ("map", autumn)]
    assert "1,600 t" in page.text
    assert page.context["cruises"][0][::2] == ("entry", 2)


@pytest.mark.slow
def test_a_stale_publication_leads_until_a_successor_is_published(biomass_run, msy_run, admin_client, instant_worker):
    publish(msy_run, "<i>Advice</i>")
    weigh(130)
    refresh([msy_run])
    text = admin_client.get("/admin/").text
    assert text.index("&lt;i&gt;Advice") < text.index(biomass_run.get_absolute_url())
    latest = recompute(recompute(msy_run))
    runs = admin_client.get("/admin/").context["runs"]
    assert (runs["published"], runs["stale"]) == ([msy_run], [])
    publish(latest, "Corrigendum")
    assert admin_client.get("/admin/").context["runs"]["published"] == []


def test_runs_of_an_older_version_are_not_called_up_to_date(biomass_run, admin_client, instant_worker):
    assert "All results are up to date" in admin_client.get("/admin/").text
    Run.objects.update(method_version="0")
    text = admin_client.get("/admin/").text
    assert ("?standing=older" in text, "All results are up to date" in text) == (True, False)
    recompute(Run.objects.get(pk=biomass_run.pk))
    assert "?standing=older" not in admin_client.get("/admin/").text


def test_failures_are_listed_in_a_fixed_number_of_queries(biomass_run, admin_client, monkeypatch):
    monkeypatch.setattr(registry.plugins()["gsi"], "loaded", "ImportError: no fins", raising=False)
    counts = []
    for _ in range(2):
        for _ in range(4):
            Run.objects.create(method="growth", status="failed", message="It broke", finished_at=timezone.now())
            Run.objects.create(method="growth", status="succeeded", stale=True)
            Run.objects.create(method="growth", status="succeeded", stale=True, published_at=timezone.now())
        with CaptureQueriesContext(connection) as queries:
            text = admin_client.get("/admin/").text
        counts.append(len(queries))
    assert counts[0] == counts[1]
    for said in ("It broke", "2 more failed", "2 more stale", "no fins"):
        assert said in text


def test_each_part_needs_its_permission(biomass_run, client, django_user_model):
    user = django_user_model.objects.create_user("deckhand", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_cruise"))
    client.force_login(user)
    text = client.get("/admin/").text
    assert "In entry" in text
    for hidden in ("5,000", "/admin/analysis/", "/api/runs/", "Open findings", "Lab work", "Next schedules"):
        assert hidden not in text
