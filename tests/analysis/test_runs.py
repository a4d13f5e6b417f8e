import json
from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse
from django.utils import timezone

from lims.analysis import forms, registry
from lims.analysis.descriptions import folded_table
from lims.analysis.models import Run, StoredFrame
from lims.analysis.running import create_run, run_now
from lims.analysis.tasks import execute_run
from lims.core import jobs
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from tests.support.records import form_values

pytestmark = pytest.mark.usefixtures("survey")
SPRAT = {"cruise": "SPRING", "species": "SPR"}


def test_a_run_keeps_its_input_result_and_warnings(request):
    run = run_now("swept-area", SPRAT)
    assert run.status == "succeeded", run.log
    assert run.table("totals")["biomass_t"].item() == pytest.approx(5000)
    assert "excluded-hauls" in {warning["code"] for warning in run.warnings}
    assert run.inputs.get(name="hauls").frame.load()["stratum"].tolist() == ["S1", "S1", "S1", "S1", "S2", "S2"]
    assert [bytes(figure.png)[:4] for figure in run.figures.all()] == [b"\x89PNG"] * 2
    assert (run.parameters, run.resolved_parameters["seed"]) == ({"cruise": ["SPRING"], "species": ["SPR"]}, 1)
    frames = StoredFrame.objects.count()
    request.getfixturevalue("no_figures")
    run_now("swept-area", SPRAT)
    assert StoredFrame.objects.count() == frames, "a repeat stores no frame again"


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"cruise": "WINTER"}, "no cruise 'WINTER'"),
        ({"cruise": ""}, "is empty"),
        ({"year": "1999"}, "no year '1999'"),
        ({"year": "9" * 5000}, "no year '999"),
        ({"catchability": 0}, "should be greater than or equal to 0.0001, but is 0"),
        ({"replicates": "1,5"}, "should be a whole number, but is '1,5'"),
        ({"catchabilty": 1}, "Did you mean 'catchability'"),
        ({"catchability": "nan"}, "finite"),
        ({"replicates": 10**9}, "10000"),
    ],
)
def test_bad_parameters_are_refused_before_there_is_a_run(given, said):
    with pytest.raises(Refusal, match=said):
        create_run("swept-area", given)
    assert not Run.objects.exists()


def test_thin_data_is_refused_and_a_crash_fails(monkeypatch):
    refused = run_now("growth", {})
    assert (refused.status, refused.inputs.get(name="specimens").rows) == ("refused", 2)
    monkeypatch.setattr(registry.get_method("growth"), "run", lambda *_: 1 / 0)
    failed = run_now("growth", {})
    assert (failed.status, "Traceback" in failed.log, failed.tables.count()) == ("failed", True, 0)


def test_a_second_message_or_a_cancelled_run_does_nothing(no_figures):
    run = run_now("gulland-msy", {"biomass_t": 10, "m": 1})
    execute_run(run.pk)
    assert Run.objects.get().attempts == 1
    waiting = create_run("gulland-msy", {"biomass_t": 10, "m": 1})
    assert jobs.cancel(waiting, "someone")
    execute_run(waiting.pk)
    assert (Run.objects.get(pk=waiting.pk).status, waiting.tables.count()) == ("cancelled", 0)


@pytest.mark.parametrize(("attempts", "status"), [(1, "succeeded"), (jobs.MAX_ATTEMPTS, "failed")])
def test_the_run_of_a_dead_worker_is_requeued_a_few_times(instant_worker, no_figures, attempts, status):
    then = timezone.now() - timedelta(minutes=5)
    given = {"biomass_t": 10, "m": 1}
    create_run("gulland-msy", given, status="running", attempts=attempts, started_at=then, heartbeat_at=then)
    jobs.recover()
    assert Run.objects.get().status == status


@pytest.mark.slow
def test_every_method_has_a_form_that_posts_back_its_defaults(admin_client, instant_worker, monkeypatch):
    monkeypatch.setattr(jobs, "enqueue", lambda job: None)
    assert registry.load_errors() == {}
    for method in registry.all_methods():
        page = reverse("admin:analysis_launch", args=[method.name])
        response = admin_client.post(page, form_values(admin_client.get(page)))
        if response.status_code == 302:
            assert Run.objects.last().parameters == {}, method.name
        else:
            assert response.context["form"].errors, method.name


def test_from_selected_cruises_to_the_result_and_its_downloads(admin_client, instant_worker, no_figures):
    selected = {"action": "run_method", "_selected_action": Cruise.objects.get(code="SPRING").pk}
    chooser = admin_client.post(reverse("admin:surveys_cruise_changelist"), selected, follow=True)
    form = reverse("admin:analysis_launch", args=["swept-area"]) + "?cruise=SPRING"
    assert form in chooser.text
    result = admin_client.post(form, form_values(admin_client.get(form)) | {"catchability": "0.5"}, follow=True)
    assert "10,000 t" in result.text
    run = Run.objects.get()
    assert (run.user, run.parameters) == ("admin", {"cruise": ["SPRING"], "catchability": 0.5})
    assert "biomass_t" in admin_client.get(f"/api/runs/{run.pk}/tables/totals/csv/").text
    assert admin_client.get(f"/api/runs/{run.pk}/workbook/").content[:2] == b"PK"
    assert admin_client.get(f"/api/runs/{run.pk}/figures/map/png/")["Content-Type"] == "image/png"
    again = form_values(admin_client.get(f"{form}&like={run.pk}"))
    assert (again["cruise"], again["catchability"]) == (["SPRING"], "0.5")


def test_other_parameters_start_from_a_renamed_cruise_and_an_old_run_too(admin_client, no_figures, monkeypatch):
    """Dropping either from its list would silently give another result."""
    weights = f"run:{run_now('swept-area', SPRAT | {'replicates': 0}).pk}"
    run = create_run("maturity", SPRAT | {"abundance": weights})
    monkeypatch.setattr(forms, "_RECENT_RUNS", 0)
    Cruise.objects.filter(code="SPRING").update(code="MAY")
    page = reverse("admin:analysis_launch", args=["maturity"]) + f"?like={run.pk}"
    values = form_values(admin_client.get(page))
    assert [values.get(name) for name in ("cruise", "species", "abundance")] == [["SPRING"], ["SPR"], [weights]]
    assert "There is no cruise" in admin_client.post(page, values).text
    admin_client.post(page, values | {"cruise": ["MAY"]})
    assert Run.objects.last().parameters == run.parameters | {"cruise": ["MAY"]}


@pytest.mark.parametrize("given", [{"cruise": "\ud800"}, {"\ud800": 1}, {"species": ["\x00"]}])
def test_the_api_refuses_characters_that_cannot_be_stored(admin_client, given):
    answer = admin_client.post("/api/runs/", {"method": "swept-area", "parameters": given}, "application/json")
    assert (answer.status_code, *answer.json()["parameters"].values()) == (400, ["holds a control character."])


def test_the_api_returns_what_the_command_prints(admin_client, instant_worker, no_figures, tmp_path):
    printed = StringIO()
    call_command("run", "length-frequency", "--json", "cruise=SPRING", "--out", str(tmp_path), stdout=printed)
    result = json.loads(printed.getvalue())
    assert {row["length_mm"]: row["number"] for row in result["tables"]["lengths"]} == {85: 8000, 90: 22000}
    assert admin_client.get(f"/api/runs/{result['id']}/").json() == result
    assert (tmp_path / "lengths.csv").exists()
    asked = {"method": "length-frequency", "parameters": {"cruise": ["SPRING"]}}
    started = admin_client.post("/api/runs/", asked, "application/json")
    assert admin_client.get(started["Location"]).json()["tables"] == result["tables"]
    refused = admin_client.post("/api/runs/", asked | {"parameters": {"cruise": ["X"]}}, "application/json")
    assert (refused.status_code, list(refused.json()["parameters"])) == (400, ["cruise"])


def test_the_command_refuses_in_words():
    with pytest.raises(CommandError, match="Did you mean 'swept-area'"):
        call_command("run", "swept-aera")


def test_a_page_names_once_what_every_row_of_a_wide_table_is_of(no_figures):
    table = run_now("swept-area", {"species": "SPR"}).tables.get(name="totals")
    shown = folded_table(table, most_rows=1)
    headings = [heading for heading, _ in shown.headings]
    assert "Sprattus sprattus" in shown.shared
    assert "Species" not in headings
    assert "Cruise" in headings, "it differs in a row that is not shown"
