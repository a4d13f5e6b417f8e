import json

import pytest

from tests.pipelines.examples import STEPS, M
from tests.support.records import SURVEY

pytestmark = [pytest.mark.processes, pytest.mark.slow]

# Runs in the installation. It only saves the schedule and looks on: the scheduler and the worker do the rest.
WATCH = """
import json, time
from datetime import timedelta
from django.db import transaction
from django.utils import timezone
from lims.analysis.models import Run
from lims.pipelines.models import Execution, Pipeline, Schedule
from lims.pipelines.schedule_rules import periodic_tasks, save_schedule
from lims.pipelines.steps import define_steps
from lims.surveys.models import Cruise

pipeline = Pipeline.objects.create(name="yield", title="Yield")
define_steps(pipeline, STEPS)
Cruise._base_manager.filter(code="SPRING").update(state="locked")
schedule = Schedule(name="Nightly", pipeline=pipeline, time_of_day=(timezone.now() + timedelta(hours=12)).time())
for word in ("Succeeded", "Skipped"):
    with transaction.atomic():
        save_schedule(schedule)
        periodic_tasks(schedule).update(last_run_at=timezone.now() - timedelta(days=1))
    deadline = time.monotonic() + 120
    while not schedule.last_outcome.startswith(word):
        assert time.monotonic() < deadline, schedule.last_outcome
        time.sleep(0.2)
        schedule.refresh_from_db()
print(json.dumps({
    "executions": list(Execution.objects.order_by("pk").values_list("status", "unchanged")),
    "runs": Run.objects.count(),
    "msy_t": Run.objects.get(method="gulland-msy").table("estimates").msy_t.item(),
}))
"""


def test_a_schedule_fires_and_then_skips_unchanged_input(installation):
    installation.import_tables(**SURVEY)
    processes = [installation.start("worker"), installation.start("scheduler")]
    seen = json.loads(installation("shell", "-v0", "-c", f"STEPS = {STEPS!r}\n{WATCH}").stdout)
    assert seen == {
        "executions": [["succeeded", False], ["succeeded", True]],
        "runs": 3,
        "msy_t": pytest.approx(0.5 * M * 5000),
    }
    for process in processes:
        assert "Traceback" not in process.log.read_text()
        assert "broker cannot be reached" not in process.log.read_text()
