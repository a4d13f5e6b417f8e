import random
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from lims.analysis.models import Run
from lims.analysis.registry import get_method
from lims.core import jobs
from lims.pipelines import executions
from lims.pipelines.executions import run_pipeline, start
from lims.pipelines.models import Execution, ExecutionStep, Pipeline
from lims.pipelines.results import latest_runs
from lims.pipelines.steps import define_steps
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from tests.pipelines.examples import SPRAT, STEPS, M, crash, msy_t, outcomes, runs
from tests.support.records import import_tables
from tests.support.runs import weigh

LONG_AGO = timezone.now() - timedelta(hours=1)


def test_values_pass_from_step_to_step(pipeline, spring, instant_worker):
    execution = start(pipeline, spring)
    assert (execution.status, execution.unchanged) == ("succeeded", False)
    assert msy_t(execution) == pytest.approx(0.5 * M * 5000)
    assert latest_runs(spring) == {run.method: [run] for run in Run.objects.all()}


@pytest.mark.slow
def test_only_what_changed_is_computed_again_and_supersedes_its_own_cruise(pipeline, spring):
    first = runs(run_pipeline("yield", spring))
    autumn = runs(run_pipeline(pipeline, Cruise.objects.get(code="AUTUMN")))
    again = run_pipeline(pipeline, spring)
    assert (again.unchanged, runs(again)) == (True, first)
    weigh(103)
    corrected = run_pipeline(pipeline, spring)
    assert msy_t(corrected) == pytest.approx(0.5 * M * 5040)
    now = runs(corrected)
    superseded = {run: run.superseded_by for run in Run.objects.exclude(superseded_by=None)}
    assert superseded == {first["biomass"]: now["biomass"], first["msy"]: now["msy"]}
    assert now["m"] == first["m"] != autumn["m"]


def test_an_edited_step_or_a_new_method_version_is_computed_again(pipeline, spring, monkeypatch):
    run_pipeline(pipeline, spring)
    define_steps(pipeline, [STEPS[0] | {"parameters": SPRAT | {"catchability": 0.5}}, *STEPS[1:]])
    assert msy_t(run_pipeline(pipeline, spring)) == pytest.approx(0.5 * M * 10_000)
    monkeypatch.setattr(type(get_method("gulland-msy")), "version", "99")
    assert [step.reused for step in run_pipeline(pipeline, spring).steps.all()] == [True, True, False]


def test_a_failed_step_stops_only_what_depends_on_it_and_is_tried_again(pipeline, spring, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(type(get_method("swept-area")), "run", crash)
        execution = run_pipeline(pipeline, spring)
    assert outcomes(execution) == {"biomass": "failed", "m": "succeeded", "msy": "skipped"}
    assert execution.status == "failed"
    assert execution.steps.get(name="msy").message == "It needs step biomass, which failed."
    assert list(latest_runs(spring)) == ["natural-mortality"]
    assert run_pipeline(pipeline, spring).status == "succeeded"


def test_a_value_that_a_step_does_not_supply_is_refused_in_words(pipeline, spring):
    define_steps(pipeline, [*STEPS[:2], STEPS[2] | {"parameters": {"biomass_t": "step:m", "m": 1}}])
    execution = run_pipeline(pipeline, spring)
    assert (execution.status, outcomes(execution)["msy"]) == ("incomplete", "refused")
    assert "supplies no biomass_t" in execution.steps.get(name="msy").message


def test_the_series_ends_at_this_cruise_in_the_order_of_time(pipeline, spring):
    import_tables(cruises="cruise,survey,year,start_date\nWINTER,PEL,2024,2024-01-09\nOTHER,DEM,2020,")
    series = STEPS[0] | {"parameters": SPRAT | {"cruise": "{cruises_so_far}", "survey": "{survey}", "year": "{year}"}}
    one = STEPS[2] | {"parameters": {"biomass_t": "step:biomass:cruise={cruise}", "m": 1}}
    define_steps(pipeline, [series, one])
    autumn = run_pipeline(pipeline, Cruise.objects.get(code="AUTUMN"))
    given = runs(autumn)["biomass"].parameters
    assert (given["cruise"], given["survey"], given["year"]) == (["WINTER", "SPRING", "AUTUMN"], ["PEL"], [2024])
    assert msy_t(autumn) == pytest.approx(0.5 * 1600)
    assert runs(run_pipeline(pipeline, spring))["biomass"].parameters["cruise"] == ["WINTER", "SPRING"]


def test_a_cruise_is_given_exactly_when_a_step_refers_to_it(pipeline, spring):
    with pytest.raises(Refusal, match="needs a cruise, for biomass"):
        run_pipeline(pipeline)
    define_steps(pipeline, [STEPS[1]])
    with pytest.raises(Refusal, match="uses the cruise that you choose"):
        run_pipeline(pipeline, spring)
    assert [run_pipeline(pipeline).unchanged for _ in range(2)] == [False, True]


def test_independent_steps_are_sent_together_as_ids_with_time_limits(pipeline, spring, broker):
    start(pipeline, spring)
    assert len(broker.chains) == 2
    for begin, perform, advance in broker.chains:
        assert all(m.immutable and [type(a) for a in m.args] == [int] for m in (begin, perform, advance))
        assert perform.options["time_limit"] == jobs.hard_limit_s(600) > 600
    with pytest.raises(executions.AlreadyRunning):
        start(pipeline, spring)


@pytest.mark.parametrize("seed", range(2))
def test_messages_lost_repeated_and_shuffled_still_give_one_run_per_step(pipeline, spring, broker, seed):
    rng, execution = random.Random(seed), start(pipeline, spring)
    for _ in range(40):
        messages = [m for chain in broker.chains for m in chain for _ in range(rng.randrange(3))]
        broker.chains.clear()
        for message in rng.sample(messages, len(messages)):
            broker.deliver(message)
        ExecutionStep.objects.update(sent_at=LONG_AGO)
        Run.objects.update(sent_at=LONG_AGO)
        jobs.recover()
        executions.resume()
        if Execution.objects.get().finished:
            break
    assert (Execution.objects.get().status, Run.objects.count()) == ("succeeded", 3)
    assert msy_t(execution) == pytest.approx(0.5 * M * 5000)


def test_it_outlasts_a_stopped_broker_and_a_dead_worker(pipeline, spring, broker):
    broker.down = True
    start(pipeline, spring)
    broker.down = False
    executions.resume()
    broker.deliver(broker.chains.pop(0)[0])
    Run.objects.update(status="running", attempts=1, started_at=LONG_AGO, heartbeat_at=LONG_AGO)
    broker.drain()
    assert Execution.objects.get().status == "running"
    jobs.recover()
    executions.resume()
    broker.drain()
    assert (Execution.objects.get().status, Run.objects.count()) == ("succeeded", 3)


def test_cancelling_a_run_or_the_execution_ends_it(pipeline, spring, broker):
    first = start(pipeline, spring)
    broker.deliver(broker.chains[0][0])
    jobs.cancel(Run.objects.get(), "ann")
    broker.drain()
    assert outcomes(first) == {"biomass": "cancelled", "m": "succeeded", "msy": "skipped"}
    second = start(pipeline, spring)
    broker.deliver(broker.chains[0][0])
    assert [executions.cancel(second, "ann") for _ in range(2)] == [True, False]
    broker.drain()
    assert set(outcomes(second).values()) == set(Execution.objects.values_list("status", flat=True)) == {"cancelled"}
    assert not Run.objects.filter(status__in=Run.UNFINISHED)


@pytest.mark.parametrize(
    ("step", "said"),
    [
        (STEPS[0] | {"parameters": {"catchabilty": 1}}, "no such parameter. Did you mean 'catchability'"),
        (STEPS[0] | {"parameters": {"cruise": "{cruise},NOPE"}}, "There is no cruise 'NOPE'"),
        (STEPS[0] | {"parameters": {"cruise": "{year}"}}, "There is no cruise"),
        (STEPS[0] | {"parameters": {"species": "step:m"}}, "cannot come from a step"),
        (STEPS[0] | {"method": "nothing"}, "There is no method"),
        (STEPS[0] | {"name": "a:b"}, "lower-case letters"),
        (STEPS[0] | {"name": "m"}, "Another step has this name"),
        (STEPS[2] | {"parameters": {"biomass_t": "step:biomass", "m": 1}}, "no step 'biomass' before this one"),
        (STEPS[2] | {"parameters": {"biomass_t": "step:msy", "m": 1}}, "no step 'msy' before this one"),
        (STEPS[2] | {"parameters": {"biomass_t": "step:m:{m}", "m": 1}}, "is not of the form"),
        (STEPS[2] | {"parameters": {"biomass_t": "step:m:\x00", "m": 1}}, "control character"),
        (STEPS[2] | {"parameters": {"biomass_t": "step:m:\ud800", "m": 1}}, "control character"),
        (STEPS[2] | {"parameters": {"m": "step:m"}}, "biomass_t: a value is required"),
        (
            {"name": "x", "method": "maturity", "parameters": {"abundance": "step:m"}},
            "swept-area is needed",
        ),
    ],
)
def test_steps_are_checked_on_saving(pipeline, step, said):
    with pytest.raises(Refusal, match=said):
        define_steps(pipeline, [STEPS[1], step, STEPS[0] | {"name": "biomass" if step["name"] == "msy" else "last"}])
    assert [step.name for step in pipeline.steps.all()] == ["biomass", "m", "msy"]


def test_the_command(pipeline, capsys):
    call_command("pipeline", "yield", "cruise=SPRING")
    assert "5,000 t" in capsys.readouterr().out
    for arguments, said in [(["nope"], "no pipeline"), (["yield", "SPRING"], "cruise=CODE"), (["yield"], "needs a")]:
        with pytest.raises(CommandError, match=said):
            call_command("pipeline", *arguments)


def test_the_shipped_pipeline_is_valid_in_an_empty_installation_and_installed_once(db):
    from lims.pipelines.shipped import install_pipelines
    from lims.pipelines.steps import save_steps

    shipped = Pipeline.objects.get()
    save_steps(shipped, list(shipped.steps.all()))
    assert len(set(shipped.steps.values_list("method", flat=True))) == 18
    shipped.delete()
    install_pipelines()
    assert not Pipeline.objects.exists()


@pytest.mark.slow
def test_the_shipped_pipeline_does_what_thin_data_allow_and_repeats_no_refusal(spring, no_figures):
    execution = run_pipeline("black-sea-sprat", spring)
    found = outcomes(execution)
    assert execution.status == "incomplete"
    assert [found[name] for name in ("biomass", "growth", "msy")] == ["succeeded", "refused", "skipped"]
    made = Run.objects.count()
    assert run_pipeline("black-sea-sprat", spring).unchanged
    assert Run.objects.count() == made
