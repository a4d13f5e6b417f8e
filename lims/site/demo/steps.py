"""The steps that build the demo. Each is done once, and must bear being started again after an interruption."""

from collections.abc import Callable, Mapping

from django.db import transaction

from lims.analysis.models import Run
from lims.analysis.running import run_now
from lims.core import jobs
from lims.core.actor import acting
from lims.exchange.intake import import_files
from lims.exchange.sheets import File, ImportOptions
from lims.pipelines import executions
from lims.pipelines.models import Execution, Schedule
from lims.pipelines.schedule_rules import save_schedule
from lims.sdk import Refusal
from lims.signoff import transitions
from lims.site.demo.examples import PlannedRun, examples, paper_folders, season_plan
from lims.site.demo.reporting import prepare_report
from lims.site.demo.state import USER, State
from lims.surveys.models import Cruise

Say = Callable[[str], None]


def load_simulation(state: State, say: Say) -> None:
    from lims_fixtures.demo import simulate  # Slow to import, and `lims --help` loads every command.

    simulation = simulate()
    import_files([File(f"simulated/{name}", content) for name, content in simulation.files().items()], ImportOptions())
    state.true_biomass_t = simulation.biomass_t
    say(", ".join(f"{len(simulation.tables[name]):,} {name}" for name in ("cruises", "hauls", "catches", "specimens")))


def load_papers(state: State, say: Say) -> None:
    for folder in paper_folders():
        tables = [File(f"{folder.name}/{file.name}", file.read_bytes()) for file in sorted(folder.glob("*.csv"))]
        import_files(tables, ImportOptions())
        say(folder.name)


def run_methods(state: State, say: Say) -> None:
    """A run that does not succeed is reported, and stops only those that need its result."""
    for abandoned in Run.objects.filter(user=USER, status__in=Run.UNFINISHED):
        jobs.cancel(abandoned, USER)
    keys = [planned.key for example in examples() for planned in example.runs]
    for example in examples():
        earlier: dict[str, int] = {}
        for planned in example.runs:
            if planned.key not in state.run_ids:
                say(f"{keys.index(planned.key) + 1:>2} of {len(keys)}  {planned.method}")
                _run(planned, earlier, state, say)
            earlier.pop(planned.method, None)
            if planned.key in state.run_ids:
                earlier[planned.method] = state.run_ids[planned.key]


def _run(planned: PlannedRun, earlier: Mapping[str, int], state: State, say: Say) -> None:
    try:
        run = run_now(planned.method, planned.linked(earlier))
    except Refusal as refusal:
        say(f"It was not run. {refusal}")
        return
    if run.status == Run.Status.SUCCEEDED:
        state.run_ids[planned.key] = run.pk
        state.save()
    else:
        say(f"{run} {run.status}. {run.message}")


def sign_off(state: State, say: Say) -> None:
    plan = season_plan()
    earlier = Cruise.objects.filter(survey__code=plan["survey"], year__lte=plan["locked_until"])
    with transaction.atomic():
        for cruise in earlier.filter(state=Cruise.State.ENTRY).select_for_update(of=("self",)):
            cruise.enter_state(Cruise.State.LOCKED, "Simulated as signed off in its own year.")
    say(f"{earlier.count()} cruises up to {plan['locked_until']} are locked")
    for code, steps in plan["sign_off"].items():
        cruise = Cruise.objects.get(code=code)
        for step in steps:
            if cruise.state in transitions.STEPS[step].sources:
                transitions.move(cruise, step)
        say(f"{code} is {cruise.state}")


def run_pipeline(state: State, say: Say) -> None:
    plan = season_plan()["pipeline"]
    pipeline, cruise = executions.get_pipeline(plan["name"]), Cruise.objects.get(code=plan["cruise"])
    for abandoned in Execution.objects.filter(user=USER, status=Execution.Status.RUNNING):
        executions.cancel(abandoned, USER)
    execution = executions.run_pipeline(pipeline, cruise)
    say(f"{execution}: {execution.status}")
    if not Schedule.objects.filter(name=plan["schedule"]).exists():
        when = Schedule.Trigger.VALIDATION
        save_schedule(Schedule(name=plan["schedule"], pipeline=pipeline, survey=cruise.survey, trigger=when))


STEPS: tuple[tuple[str, Callable[[State, Say], None]], ...] = (
    ("Simulating a survey and loading it", load_simulation),
    ("Loading the papers' examples", load_papers),
    ("Running every method", run_methods),
    ("Checking and signing off the cruises", sign_off),
    ("Running the pipeline", run_pipeline),
    ("Entering the work plan and the report's text", prepare_report),
)


def build(write: Say) -> State:
    """Do the steps that are not done yet."""
    state = State.read()
    for title, step in STEPS:
        if step.__name__ not in state.steps_done:
            write(title)
            with acting(user=USER):
                step(state, lambda line: write(f"  {line}"))
            state.steps_done.append(step.__name__)
            state.save()
    return state
