"""A batch of runs through the broker and a real worker, with one process and with two."""

import subprocess
import sys
import time
from itertools import cycle, islice

from django.db.models import Max, Min

from lims.analysis.models import Run
from lims.analysis.retention import delete_runs
from lims.analysis.running import submit
from lims.surveys.models import Cruise

RUNS, PATIENCE_S = 12, 300


def _finish(cruises, worker):
    """Seconds from the first submission to the last result. The runs go afterwards, and their stored input too."""
    methods = cycle(["swept-area", "length-frequency"])
    ids = [submit(next(methods), {"cruise": cruise}).pk for cruise in cruises]
    runs, deadline = Run.objects.filter(pk__in=ids), time.monotonic() + PATIENCE_S
    while runs.filter(status__in=Run.UNFINISHED).exists():
        if worker.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError("the worker did not finish the batch")
        time.sleep(0.25)
    assert not (failed := runs.exclude(status=Run.Status.SUCCEEDED)), failed[0].message
    span = runs.aggregate(first=Min("created_at"), last=Max("finished_at"))
    delete_runs(ids)
    return (span["last"] - span["first"]).total_seconds()


def _with_processes(concurrency, cruises):
    worker = subprocess.Popen([sys.executable, "-m", "lims", "worker", f"--concurrency={concurrency}"], stdout=2)
    try:
        _finish(cruises[:concurrency], worker)  # Waits for the worker to start.
        return _finish(cruises, worker)
    finally:
        worker.terminate()
        worker.wait()


def batch():
    cruises = list(islice(cycle(Cruise.objects.values_list("code", flat=True)), RUNS))
    return {"runs": RUNS, "baseline_s": _with_processes(1, cruises), "seconds": _with_processes(2, cruises)}
