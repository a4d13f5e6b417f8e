"""Runs, a pipeline and schedules that the first release made (see `make_backup.py`), in today's product."""

import io
import json
import shutil
from pathlib import Path

import pytest
from django.core.management import call_command
from django.db import connection
from django.urls import reverse

from lims.analysis import registry, running, staleness
from lims.analysis.adoptions import standing
from lims.analysis.models import Adoption, Run, SurveySettings
from lims.analysis.recomputing import recompute
from lims.analysis.replay import replay
from lims.analysis.standards import set_settings
from lims.pipelines import executions, shipped
from lims.pipelines.digests import digest_of_steps
from lims.pipelines.models import Approval, Pipeline, Schedule, Step
from lims.reports.contents import build_report
from lims.reports.writers import WRITERS
from lims.site.backup.embedded import working_on
from lims.site.backup.restoring import restore_backup
from lims.site.backup.saving import save_backup
from lims.site.latest_biomass import latest_biomass
from lims.surveys.models import Cruise, Survey
from tests.support.people import client_of, person
from tests.support.processes import Installation

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("restored", "no_figures")]
DIFFERS = "would give a different result"


@pytest.fixture(scope="module")
def database(django_db_blocker, tmp_path_factory):
    if connection.vendor != "sqlite":
        pytest.skip("these work on embedded databases in this process")
    file = tmp_path_factory.mktemp("released") / "database"
    with django_db_blocker.unblock(), working_on(file):
        restore_backup(Path(__file__).with_name("a46c193.zip"))
    return file


@pytest.fixture
def restored(database, tmp_path, django_db_blocker, monkeypatch):
    monkeypatch.setattr(type(registry.get_method("growth")), "version", "99")
    with django_db_blocker.unblock(), working_on(shutil.copy(database, tmp_path / "database")):
        call_command("migrate", verbosity=0)
        yield


def made(user, method):
    return Run.objects.filter(user=user, method=method).earliest("pk")


def test_none_is_stale_and_none_crashes_its_replay():
    runs = list(Run.objects.all())
    staleness.refresh(runs)
    assert (len(runs), [run.method for run in runs if run.stale]) == (25, [])
    for run in runs:
        assert not [fault for fault in replay(run) if "It now fails" in fault or "no such parameter" in fault]


def test_a_run_of_an_unchanged_method_is_reproduced():
    unchanged = [run for run in Run.objects.all() if not run.older]
    assert unchanged
    assert [fault for run in unchanged for fault in replay(run)] == []


def test_every_door_says_that_a_newer_version_would_differ():
    client, growth, m = client_of(person("viewer")), made("sample", "growth"), made("sample", "natural-mortality")
    assert all(client.get(run.get_absolute_url()).status_code == 200 for run in Run.objects.all())
    call_command("runs", "--json", stdout=(out := io.StringIO()))
    listed = {row["id"]: row for row in json.loads(out.getvalue())}
    for run in (growth, m):  # M's own method is unchanged.
        assert DIFFERS in client.get(run.get_absolute_url()).text
        assert DIFFERS in client.get(f"/api/runs/{run.pk}/").json()["method_note"]
        assert (listed[run.pk]["older_version"], listed[run.pk]["stale"]) == (True, False)
    assert not listed[made("sample", "catch-composition").pk]["older_version"]
    other = made("defaults", "growth")
    assert DIFFERS in client.get(reverse("admin:analysis_run_compare", args=[other.pk, growth.pk])).text
    assert m in client.get(reverse("admin:analysis_run_changelist") + "?standing=older").context["cl"].result_list
    report = WRITERS["html"](build_report(Cruise.objects.get(code="SPRING"))).decode()
    assert all(f"updated since run {run.pk}," in report for run in (growth, m))


def test_recomputing_keeps_what_was_chosen_and_takes_todays_defaults(instant_worker):
    for name, parameter in {"growth": "add_part_of_year", "maturity": "weighting", "sex-ratio": "weighting"}.items():
        new = Run.objects.get(pk=recompute(made("defaults", name)).pk)
        today = registry.get_method(name).parameters().model_dump(mode="json")[parameter]
        assert (new.status, new.older, new.parameters) == ("succeeded", False, {"cruise": ["AUTUMN"]})
        assert new.resolved_parameters[parameter] == today
    chosen = [Run.objects.get(pk=recompute(made("explicit", name)).pk) for name in ("growth", "maturity")]
    assert chosen[0].resolved_parameters["add_part_of_year"] is False
    assert chosen[1].resolved_parameters["weighting"] == "sample"
    assert Schedule.objects.get(name="growth").parameters == {"cruise": ["AUTUMN"]}


def test_an_old_run_can_be_drawn_on_with_a_warning_and_is_recomputed_first(instant_worker):
    growth, biomass = made("sample", "growth"), made("sample", "swept-area")
    m = running.run_now("natural-mortality", {"linf_mm": f"run:{growth.pk}", "k": f"run:{growth.pk}"})
    assert (m.status, m.warnings[0]["code"], m.older) == ("succeeded", "older-source", True)
    assert running.run_now("maturity", {"abundance": biomass.pk, "cruise": "SPRING", "replicates": 0}).tables.filter(
        name="spawning_biomass"
    )
    assert running.run_now("gulland-msy", {"biomass_t": f"run:{biomass.pk}", "m": 1}).status == "succeeded"
    new = Run.objects.get(pk=recompute(m).pk)
    assert (new.status, new.older, new.sources.get().recomputes) == ("succeeded", False, growth)


def test_pipeline_and_published_runs_count_as_adopted_and_trials_do_not():
    spring = {run.method for run in Run.objects.filter(user="sample", status="succeeded")}
    adopted = standing().order_by("cruise__code", "method")
    assert {a.method for a in adopted.filter(cruise__code="SPRING", pipeline="black-sea-sprat")} == spring
    assert [(a.cruise.code, a.method, a.part[:6], a.run.user) for a in adopted.filter(pipeline="")] == [
        ("AUTUMN", "growth", "pooled", "published"),
        ("AUTUMN", "swept-area", "", "published"),
        ("SPRING", "growth", "pooled", "published"),
    ]
    assert adopted.filter(pipeline="").first().reason.endswith("was published: Data call")
    assert latest_biomass()["headlines"][0][1].run == made("published", "swept-area")
    assert Pipeline.objects.get().approvals.get().survey.code == "PEL"


def test_a_backup_keeps_adoptions_settings_and_approvals(tmp_path):
    set_settings(Survey.objects.get(), "swept-area", {"catchability": 0.8}, "Known")
    before = [list(model.objects.order_by("pk").values()) for model in (Adoption, SurveySettings, Approval)]
    save_backup(tmp_path / "backup")
    with working_on(tmp_path / "restored"):
        restore_backup(tmp_path / "backup")
        assert [list(model.objects.order_by("pk").values()) for model in (Adoption, SurveySettings, Approval)] == before
    assert all(before)


def test_the_pipeline_is_todays_keeps_its_past_and_reuses_no_older_run():
    pipeline = Pipeline.objects.get()
    todays = [Step(**step) for step in shipped.definitions()[pipeline.name]["steps"]]
    assert digest_of_steps(pipeline.steps.all()) == digest_of_steps(todays)
    assert (pipeline.executions.count(), pipeline.schedules.count()) == (1, 1)
    execution = executions.run_pipeline(pipeline, Cruise.objects.get(code="SPRING"))
    steps = {step.name: step for step in execution.steps.all()}
    assert not [name for name, step in steps.items() if step.run and step.run.older]
    assert steps["catch-composition"].reused
    assert made("sample", "growth").superseded_by == steps["growth"].run
    assert steps["growth"].run.adopted
    assert not made("sample", "catch-curve").adopted
    assert (steps["total-mortality"].method, steps["msy"].status) == ("age-catch-curve", "succeeded")
    assert steps["growth"].run.table("estimates")["weighting"].item() == "survey"


@pytest.mark.processes
@pytest.mark.services
def test_postgresql_adopts_the_same(postgresql_url, tmp_path):
    server = Installation(tmp_path, LIMS_DATABASE_URL=postgresql_url)
    server("restore", Path(__file__).with_name("a46c193.zip"))
    there = {(row["run"], row["cruise"], row["part"]) for row in server.json("adopted")}
    assert there == set(standing().values_list("run", "cruise__code", "part"))
