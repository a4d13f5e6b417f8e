"""A trial is not the result: what the overview and the report show, whatever is run, adopted or changed."""

import io
import json
import re

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction
from django.urls import reverse

from lims.analysis import registry, retention
from lims.analysis.adoptions import adopt, standing, withdraw
from lims.analysis.models import Adoption, Run, SurveySettings
from lims.analysis.recomputing import recompute
from lims.analysis.running import run_now
from lims.analysis.standards import Standards, set_settings
from lims.core.errors import Conflict
from lims.lab.models import Specimen
from lims.pipelines import approvals, executions
from lims.pipelines.digests import digest_of_steps
from lims.pipelines.models import Pipeline, ShippedPipeline
from lims.pipelines.steps import define_steps
from lims.reports.contents import build_report
from lims.reports.document import Notice, Table
from lims.reports.missing_runs import complete
from lims.reports.models import Report
from lims.reports.writers import WRITERS
from lims.sdk import Refusal
from lims.site.latest_biomass import latest_biomass
from lims.surveys.models import Cruise, Length, Survey
from tests.pipelines.examples import STEPS, M, msy_t, runs
from tests.support.people import client_of, person
from tests.support.records import import_tables
from tests.support.runs import SPRAT, weigh

pytestmark = pytest.mark.usefixtures("module_survey", "db", "no_figures")


@pytest.fixture
def spring():
    """With catches only, so that few methods have anything to run on."""
    Specimen.objects.all().delete()
    Length.objects.all().delete()
    return Cruise.objects.get(code="SPRING")


@pytest.fixture
def pipeline(spring):
    pipeline = Pipeline.objects.create(name="yield", title="Yield")
    define_steps(pipeline, STEPS)
    approvals.approve(pipeline, spring.survey, "Ours")
    return pipeline


@pytest.fixture
def scientist():
    return client_of(person("scientist"))


def biomass(**given):
    run = run_now("swept-area", SPRAT | given)
    assert run.status == "succeeded"
    return run


def with_catchability(pipeline, catchability):
    first = STEPS[0] | {"parameters": STEPS[0]["parameters"] | {"catchability": catchability}}
    define_steps(pipeline, [first, *STEPS[1:]])


def overview():
    return [(headline.group, headline.value) for headline, _pick in latest_biomass().get("headlines", [])]


def tables(title, code="SPRING"):
    blocks = (block for section in build_report(Cruise.objects.get(code=code)).sections for block in section.blocks)
    return [block for block in blocks if isinstance(block, Table) and block.title.startswith(title)]


def reported(code="SPRING"):
    return [row[t.headings.index("Biomass (t)")] for t in tables("Total biomass", code) for row in t.rows]


def adopted(**filters):
    return set(standing().filter(**filters).values_list("run", flat=True))


def command(*arguments):
    call_command(*map(str, arguments), stdout=(out := io.StringIO()))
    return out.getvalue()


@pytest.mark.parametrize("trial", [{"catchability": 0.5}, {"include_invalid": True}, {"stratum": "S1"}, {"seed": 2}])
def test_a_trial_moves_neither_the_overview_nor_the_report(spring, trial):
    standard = run_now("swept-area", {"cruise": "SPRING", "species": "SPR"})
    run_now("swept-area", {"cruise": "SPRING", "species": "SPR"} | trial)
    run_now("swept-area", {"cruise": "AUTUMN", "species": "SPR"} | trial)
    assert overview() == [("Sprattus sprattus, SPRING", "5,000 t")]
    assert build_report(spring).run_ids == [standard.pk]


@pytest.mark.slow
def test_with_only_a_trial_both_compute_with_the_surveys_settings(spring):
    biomass(catchability=0.5)
    assert (reported(), overview()) == ([], [("Sprattus sprattus, AUTUMN", "1,600 t")])
    set_settings(spring.survey, "swept-area", {"catchability": "0.25"}, "Acoustic comparison")
    assert overview() == [("Sprattus sprattus, AUTUMN", "6,400 t")]
    complete(spring)
    assert (reported()[0], overview()[0]) == ("20,000", ("Sprattus sprattus, SPRING", "20,000 t"))
    assert complete(spring) == []
    set_settings(spring.survey, "swept-area", {}, "It was wrong")
    assert reported() == []


@pytest.mark.slow
def test_a_stale_run_that_nobody_adopted_is_computed_again(spring):
    complete(spring)
    weigh(130)
    complete(spring)
    assert reported()[0] == "5,400"
    assert not Run.objects.filter(stale=True, superseded_by=None)


def test_what_is_raised_to_the_area_follows_the_biomass_settings():
    survey = Survey.objects.get()
    set_settings(survey, "swept-area", {"catchability": 0.5, "replicates": 0}, "Known")
    raised = {"weighting": "stratified"}
    assert Standards().of(survey.pk, "length-frequency", raised) == raised | {"catchability": 0.5}
    assert Standards().of(survey.pk, "length-frequency") == Standards().of(survey.pk, "growth") == {}


@pytest.mark.parametrize(
    ("method", "given", "cause"),
    [
        ("swept-area", {"catchability": -1}, "greater than"),
        ("swept-area", {"stratum": "S1"}, "belongs to one run"),
        ("swept-area", {"catchabilty": 1}, "no such parameter"),
        ("yield-per-recruit", {"lc_mm": "stock:NONE"}, "no stock"),
        ("nothing", {}, "no method"),
    ],
)
def test_bad_settings_are_refused(method, given, cause):
    with pytest.raises(Refusal, match=cause):
        set_settings(Survey.objects.get(), method, given, "Why not")
    assert not SurveySettings.objects.exists()


@pytest.mark.slow
def test_an_adopted_run_replaces_the_one_before_and_both_stay_in_the_history(spring):
    first, second = biomass(), biomass(catchability=0.5)
    adopt(first, "First")
    assert [old.run for old in adopt(second, "Calibrated")] == [first]
    assert (reported(), overview()[0][1]) == (["10,000"], "10,000 t")
    assert tables("Who adopted")[0].rows[0][:2] == ["system", "Calibrated"]
    withdraw(second, "Too early")
    assert reported() == []
    history = list(Adoption.objects.order_by("pk").values_list("reason", "end_reason", "withdrawn"))
    assert history == [("First", f"Replaced by run {second.pk}.", False), ("Calibrated", "Too early", True)]


def test_what_cannot_be_adopted(spring, instant_worker):
    run, given = biomass(), run_now("natural-mortality", {"max_age": 5})
    autumn = Cruise.objects.get(code="AUTUMN")
    for arguments, cause in [
        ((run, " "), "Give the reason"),
        ((run, "Why", autumn), "a result for SPRING, not for AUTUMN"),
        ((run_now("growth", {}), "Why"), "no result"),
        ((given, "Why"), "does not use any cruise"),
    ]:
        with pytest.raises(Refusal, match=cause):
            adopt(*arguments)
    recompute(run)
    with pytest.raises(Conflict, match="superseded"):
        adopt(run, "Why")
    assert not Adoption.objects.exists()
    adopt(given, "From the literature", spring)
    assert "From given values" in tables("Natural mortality")[0].caution


@pytest.mark.slow
def test_a_stale_or_older_adopted_run_stays_marked_until_its_recomputation_takes_over(
    spring, instant_worker, monkeypatch
):
    adopt(run := biomass(catchability=0.5), "Calibrated")
    weigh(130)
    assert "swept-area" not in [made.method for made in complete(spring)]
    assert (reported(), tables("Total biomass")[0].caution[:5]) == (["10,000"], "Stale")
    new = recompute(run)
    assert (reported(), adopted(), standing().get().reason) == (["10,800"], {new.pk}, "Calibrated")
    monkeypatch.setattr(type(registry.get_method("swept-area")), "version", "99")
    assert "would now give a different result" in tables("Total biomass")[0].caution
    assert {recompute(new).pk} == adopted()
    assert tables("Total biomass")[0].caution == ""


def test_an_adopted_run_is_deleted_only_once_withdrawn_and_its_history_stays(spring, scientist):
    adopt(run := biomass(), "Good")
    for delete in (lambda: retention.delete_runs([run.pk]), run.delete):
        with pytest.raises(Conflict, match="Withdraw it first"), transaction.atomic():
            delete()
    withdraw(run, "Bad")
    retention.delete_runs([run.pk])
    assert f"Run {run.pk} (deleted)" in scientist.get(reverse("admin:analysis_adoption_changelist")).text


@pytest.mark.slow
def test_of_two_that_overlap_the_later_holds_for_the_species_that_they_share(spring, instant_worker):
    every, sprat = run_now("swept-area", {"cruise": "SPRING", "replicates": 0}), biomass(catchability=0.5)
    adopt(every, "All species")
    assert adopt(sprat, "Sprat is calibrated") == []
    recompute(every)
    assert reported() == ["10,000", "27"]
    assert [value for _group, value in overview()] == ["10,000 t", "26.67 t"]


@pytest.mark.slow
def test_a_run_of_several_cruises_is_adopted_for_each_and_replaced_for_one(spring):
    both = run_now("swept-area", {"species": "SPR", "replicates": 0, "catchability": 0.5})
    adopt(both, "The series")
    adopt(biomass(), "Spring apart")
    assert (reported(), reported("AUTUMN")) == (["5,000"], ["3,200"])
    assert overview() == [("Sprattus sprattus, AUTUMN", "3,200 t")]
    blocks = [b for section in build_report(Cruise.objects.get(code="AUTUMN")).sections for b in section.blocks]
    assert any("SPRING has 5,000 t" in block.text for block in blocks if isinstance(block, Notice))
    assert not latest_biomass()["series_differs"]
    adopt(own := biomass(cruise="AUTUMN"), "Autumn apart")
    assert latest_biomass()["series_differs"]
    withdraw(own, "No")
    withdraw(both, "Not autumn", Cruise.objects.get(code="AUTUMN"))
    assert overview() == [("Sprattus sprattus, SPRING", "5,000 t")]


def test_a_narrowed_run_stands_beside_the_whole_and_never_for_it(spring):
    adopt(biomass(stratum="S1"), "The shallows")
    assert "2,000 t" not in dict(overview()).values()
    adopt(biomass(), "Whole")
    assert [(t.rows[0][t.headings.index("Biomass (t)")], t.caution) for t in tables("Total biomass")] == [
        ("5,000", ""),
        ("2,000", "Only stratum S1."),
    ]


@pytest.mark.slow
def test_a_pool_or_one_sex_displaces_a_cruises_own_result_only_when_asked():
    import_tables(
        specimens="cruise,haul,specimen,species,length_mm,sex,weight_g,gonad_weight_g\nAUTUMN,1,1,SPR,90,F,5,1"
    )
    own, pool, females = (
        run_now("gsi", given) for given in ({"cruise": "SPRING"}, {}, {"cruise": "SPRING", "sex": "F"})
    )
    for run in (own, pool, females):
        assert adopt(run, "Good") == []
    spring = Cruise.objects.get(code="SPRING")
    assert build_report(spring).run_ids == [own.pk, females.pk]
    assert [old.run for old in adopt(pool, "Too few fish", spring)] == [own]
    assert build_report(spring).run_ids == [pool.pk, females.pk]


@pytest.mark.slow
def test_the_surveys_pipeline_adopts_with_its_settings_and_again_after_a_correction(pipeline, spring):
    set_settings(spring.survey, "swept-area", {"catchability": 0.5}, "Calibrated")
    first = runs(executions.run_pipeline(pipeline, spring))
    assert (adopted(), reported()) == ({run.pk for run in first.values()}, ["10,000"])
    executions.run_pipeline(pipeline, spring)
    assert Adoption.objects.count() == 3
    weigh(130)
    executions.run_pipeline(pipeline, spring)
    assert (reported(), len(adopted())) == (["10,800"], 3)
    define_steps(pipeline, STEPS[:2])
    approvals.approve(pipeline, spring.survey, "No MSY")
    executions.run_pipeline(pipeline, spring)
    assert adopted(method="gulland-msy") == set()


@pytest.mark.slow
def test_an_edited_pipeline_gives_trials_until_it_is_approved(pipeline, spring):
    first = runs(executions.run_pipeline(pipeline, spring))
    with_catchability(pipeline, 0.5)
    assert "has been edited" in executions.run_pipeline(pipeline, spring).why_trial
    assert (reported(), tables("Maximum sustainable")[0].caution) == (["5,000"], "")
    assert not Run.objects.exclude(superseded_by=None)
    approvals.approve(pipeline, spring.survey, "Calibrated")
    assert executions.run_pipeline(pipeline, spring).unchanged
    assert reported() == ["10,000"]
    assert Run.objects.get(pk=first["biomass"].pk).superseded_by


def test_another_pipeline_a_trial_start_and_a_cancelled_one_adopt_nothing(pipeline, spring):
    other = Pipeline.objects.create(name="try", title="Try")
    with_catchability(other, 0.5)
    assert "not a pipeline of survey PEL" in executions.run_pipeline(other, spring).why_trial
    assert "as a trial" in command("pipeline", "yield", "cruise=SPRING", "--trial")
    execution = executions.create_execution("Yield", list(pipeline.steps.all()), spring, here=True, pipeline=pipeline)
    executions.begin_step(step := execution.steps.first().pk)
    executions.perform_step(step)
    executions.cancel(execution, "someone")
    assert (execution.steps.first().status, adopted()) == ("succeeded", set())


def test_the_shipped_pipeline_is_a_surveys_until_it_is_edited_or_another_is_approved(spring):
    shipped, survey = Pipeline.objects.get(), spring.survey
    steps = list(shipped.steps.all())
    assert approvals.why_trial(shipped, steps, survey) == ""
    assert "edited" in approvals.why_trial(shipped, steps[1:], survey)
    define_steps(own := Pipeline.objects.create(name="own", title="Own"), STEPS)
    command("pipeline", "own", "--approve", "PEL", "--reason", "Ours")
    assert "not a pipeline" in approvals.why_trial(shipped, steps, survey)
    approvals.approve(shipped, survey, "This too")
    ShippedPipeline.objects.update(steps_digest=digest_of_steps(steps[1:]))  # As an upgrade does.
    assert approvals.why_trial(shipped, steps[1:], survey) == ""
    command("pipeline", "own", "--revoke", "PEL", "--reason", "Enough")
    assert approvals.standings(own) == []


@pytest.mark.parametrize(("catchability", "marked"), [(0.5, True), (1, False)])
def test_a_result_that_drew_on_a_trial_is_marked_though_no_biomass_is_adopted(spring, catchability, marked):
    source = biomass(cruise="SPRING", catchability=catchability)
    adopt(run_now("gulland-msy", {"biomass_t": f"run:{source.pk}", "m": M}), "Checked")
    assert ("not the adopted one" in tables("Maximum sustainable")[0].caution) == marked


@pytest.mark.slow
def test_a_pipeline_never_overrules_a_scientist_and_its_later_steps_take_what_was_adopted(pipeline, spring):
    first = runs(executions.run_pipeline(pipeline, spring))
    adopt(chosen := run_now("swept-area", {"catchability": 0.5, "replicates": 0}), "All cruises and species")
    withdraw(first["m"], "Unlikely")
    assert f"from run {first['biomass'].pk}, which is not the adopted one" in tables("Maximum sustainable")[0].caution
    again = executions.run_pipeline(pipeline, spring)
    assert (adopted(), tables("Maximum sustainable")[0].caution) == ({chosen.pk, runs(again)["msy"].pk}, "")
    assert msy_t(again) == pytest.approx(0.5 * M * 10_000)
    withdraw(chosen, "Back to the pipeline")
    executions.run_pipeline(pipeline, spring)
    assert reported() == ["5,000"]


def test_only_a_scientist_decides_at_any_door(spring, pipeline):
    run, curator, scientist = biomass(), client_of(person("curator")), client_of(person("scientist"))
    settings = {"survey": "PEL", "method": "swept-area", "parameters": {"catchability": 0.5}, "reason": "Known"}
    for url, body in {
        f"/api/runs/{run.pk}/adopt/": {"reason": "Good", "cruise": "SPRING"},
        "/api/survey-settings/": settings,
        f"/api/pipelines/{pipeline.pk}/approve/": {"survey": "PEL", "reason": "Good"},
    }.items():
        assert curator.post(url, body, "application/json").status_code == 403
        assert scientist.post(url, body | {"reason": ""}, "application/json").status_code == 400
        assert scientist.post(url, body, "application/json").status_code < 300
    assert curator.post(reverse("admin:analysis_adopt"), {"run": run.pk, "reason": "Mine"}).status_code == 403
    [row] = curator.get("/api/adoptions/?standing=true&cruise=SPRING").json()["results"]
    assert (row["run"], row["user"], row["reason"]) == (run.pk, "scientist", "Good")
    assert curator.get("/api/runs/").json()["results"][0]["adopted"] is True
    assert curator.get("/api/survey-settings/?standing=true").json()["results"][0]["parameters"] == {
        "catchability": 0.5
    }
    answers = [scientist.post(f"/api/runs/{run.pk}/withdraw/", {"reason": "No"}, "application/json") for _ in range(2)]
    assert (answers[0].json()["adopted"], answers[1].status_code) == (False, 409)


def test_the_command_line(spring):
    first, second = biomass(), biomass(catchability=0.5)
    command("adopt", first.pk, "--reason", "First")
    assert f"adopted for SPRING. It replaces run {first.pk}." in command("adopt", second.pk, "--reason", "Better")
    assert [row["run"] for row in json.loads(command("adopted", "SPRING", "--json"))] == [second.pk]
    command("adopt", second.pk, "--withdraw", "--reason", "Too early")
    assert "Too early" in command("adopted", "--history")
    with pytest.raises(CommandError, match="--reason"):
        command("standards", "PEL", "swept-area", "catchability=0.5")
    command("standards", "PEL", "swept-area", "catchability=0.5", "estimator=ratio", "--reason", "Known")
    command("standards", "PEL", "swept-area", "estimator=", "--reason", "Mean")
    assert Standards().own(spring.survey_id, "swept-area") == {"catchability": 0.5}


@pytest.mark.slow
def test_a_scientist_changes_a_run_from_the_reports_page(spring, scientist, instant_worker, monkeypatch):
    monkeypatch.delitem(WRITERS, "docx")  # It needs real pictures.
    trial = biomass(catchability=0.5)
    page = scientist.post(reverse("admin:reports_report_make", args=[spring.pk]), follow=True).text
    choice = reverse("admin:analysis_choice", args=[spring.pk, "swept-area"])
    contents = reverse("admin:reports_report_contents", args=[spring.pk])
    assert ("5,000 t" in page, choice in page, "have changed since" in page) == (True, True, False)
    assert all(text in scientist.get(choice).text for text in ("10,000 t", "Catchability:</span> 0.5", "5,000 t"))
    posted = {"run": trial.pk, "cruise": spring.pk, "series": "no", "reason": "<b>Known</b>", "next": contents}
    page = scientist.post(reverse("admin:analysis_adopt"), posted, follow=True).text
    assert all(text in page for text in ("was 10,000 t", "&lt;b&gt;Known", "Catchability: 0.5"))
    assert "have changed since" in scientist.get(Report.objects.get().get_absolute_url()).text
    assert "Adopted for SPRING" in scientist.get(trial.get_absolute_url()).text


def test_the_list_shows_headlines_and_settings_and_compares_any_two(spring, scientist):
    form = reverse("admin:analysis_standards_form", args=[spring.survey_id]) + "?method=swept-area"
    shown = scientist.get(form).context["form"]
    posted = {name: shown.initial[name] for name in shown.fields} | {"replicates": "0", "why-reason": "Quick"}
    assert "Replicates:</span> 0" in scientist.post(form, posted, follow=True).text
    one, two, other = biomass(), biomass(catchability=0.5), run_now("natural-mortality", {"max_age": 5})
    page = scientist.get(listed := reverse("admin:analysis_run_changelist"))
    assert [run.differences for run in page.context["cl"].result_list] == [
        {"max_age": "5"},
        {"catchability": "0.5"},
        {},
    ]
    assert "10,000 t" in page.text

    def compare(*chosen):
        return scientist.post(
            listed, {"action": "compare_runs", "_selected_action": [r.pk for r in chosen]}, follow=True
        )

    assert all(text in compare(one, two).text for text in ("Catchability: 1 → 0.5", "+5,000 (+100%)"))
    assert "exactly two runs of one method" in compare(one, other).text


def test_a_cruise_can_be_deleted_with_its_adoptions():
    import_tables(cruises="cruise,survey,year\nEMPTY,PEL,2025")
    empty = Cruise.objects.get(code="EMPTY")
    adopt(run_now("natural-mortality", {"max_age": 5}), "Known", empty)
    client, url = client_of(person("curator")), reverse("admin:surveys_cruise_delete", args=[empty.pk])
    hidden = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', client.get(url).text)
    client.post(url, dict(hidden))
    assert not Adoption.objects.exists()
