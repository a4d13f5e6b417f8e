import io

import pytest
from django.core.management import call_command
from django.urls import reverse

from lims.analysis.standards import set_settings
from lims.pipelines import shipped
from lims.pipelines.executions import run_pipeline
from lims.pipelines.models import Execution, Pipeline, Schedule
from lims.pipelines.steps import define_steps
from lims.sdk import Refusal
from tests.pipelines.examples import STEPS
from tests.support.people import client_of, person
from tests.support.records import import_tables

NAME = "black-sea-sprat"


@pytest.fixture
def next_release(db, monkeypatch):
    """It drops the last step, and changes the first and the description."""
    later = shipped.definitions()
    later[NAME]["steps"].pop()
    later[NAME]["steps"][0]["parameters"]["estimator"] = "ratio"
    later[NAME]["description"] = "Newer"
    monkeypatch.setattr(shipped, "definitions", lambda: later)


def test_an_unedited_one_is_upgraded_and_keeps_its_steps_executions_and_schedules(next_release):
    pipeline = Pipeline.objects.get()
    ids = list(pipeline.steps.values_list("pk", flat=True))
    Schedule.objects.create(name="nightly", pipeline=pipeline)
    Execution.objects.create(pipeline=pipeline)
    maturity = pipeline.steps.get(name="maturity")
    maturity.parameters["class_width_mm"] = "5"  # As its form saves it.
    maturity.save()
    assert shipped.install_pipelines() == [f"The pipeline {NAME} was upgraded."]
    assert list(pipeline.steps.values_list("pk", flat=True)) == ids[:-1]
    assert pipeline.steps.first().parameters["estimator"] == "ratio"
    assert (Pipeline.objects.get().description, pipeline.schedules.count(), pipeline.executions.count()) == (
        "Newer",
        1,
        1,
    )
    assert shipped.install_pipelines() == []


def test_a_renamed_one_is_upgraded_under_its_own_names(next_release):
    Pipeline.objects.update(name="tsatsa", title="Цаца")
    assert shipped.install_pipelines() == ["The pipeline tsatsa was upgraded."]
    assert Pipeline.objects.get().title == "Цаца"


def test_an_edit_is_no_cause_for_a_notice_until_there_is_a_newer_version(db):
    Pipeline.objects.get().steps.filter(name="diet").delete()
    assert shipped.install_pipelines() == []
    assert not Pipeline.objects.get().steps.filter(name="diet")


def test_an_edited_one_is_left_with_a_notice_until_the_newer_is_taken(next_release):
    pipeline, client = Pipeline.objects.get(), client_of(person("scientist"))
    pipeline.steps.filter(name="diet").delete()
    before = list(pipeline.steps.values())
    call_command("migrate", stdout=(out := io.StringIO()))
    assert list(pipeline.steps.values()) == before
    for text in (out.getvalue(), client.get(pipeline.get_absolute_url()).text):
        assert "was not upgraded" in text
        assert "biomass, diet, size-structure" in text
    page = client.post(reverse("admin:pipelines_pipeline_upgrade", args=[pipeline.pk]), follow=True)
    assert "was not upgraded" not in page.text
    assert pipeline.steps.filter(name="diet")


def test_lc_comes_from_the_one_stock_or_the_surveys_setting_and_its_lack_fails_nothing(pipeline, spring):
    lc = next(s for s in shipped.definitions()[NAME]["steps"] if s["name"] == "yield-per-recruit")["parameters"][
        "lc_mm"
    ]
    given = {"linf_mm": 130, "k": 0.5, "m": 0.9, "lc_mm": lc, "replicates": 0}
    define_steps(pipeline, [STEPS[0], {"name": "y", "method": "yield-per-recruit", "parameters": given}])

    def outcome():
        execution = run_pipeline(pipeline, spring)
        assert execution.status == "succeeded"
        step = execution.steps.get(name="y")
        return step.run.resolved_parameters["lc_mm"]["value"] if step.run else step.message

    assert "No stock of Sprattus sprattus has lc_mm" in outcome()
    import_tables(stocks="stock,species,lc_mm\nA,SPR,65\nB,SPR,\nW,WHG,120")
    assert outcome() == 65
    import_tables(stocks="stock,species,lc_mm\nC,SPR,70")
    assert "Several stocks of Sprattus sprattus have lc_mm: A, C" in outcome()
    set_settings(spring.survey, "yield-per-recruit", {"lc_mm": "stock:C"}, "The trawlers'")
    assert outcome() == 70
    for bad in ({"lc_mm": "stock-of:Nothing"}, {"z": lc}):
        with pytest.raises(Refusal, match=r"no species|cannot come from a stock"):
            define_steps(pipeline, [{"name": "y", "method": "yield-per-recruit", "parameters": given | bad}])
