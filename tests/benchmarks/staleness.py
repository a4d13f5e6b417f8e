"""Times the checks of staleness, and replays every run, on the database in LIMS_HOME. It stores nothing but flags.

LIMS_HOME=… python tests/benchmarks/staleness.py
"""

import os
import time

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lims.site.settings")
django.setup()

from lims.analysis.models import Run  # noqa: E402
from lims.analysis.replay import replay  # noqa: E402
from lims.analysis.staleness import refresh  # noqa: E402
from lims.analysis.staleness.watcher import watch  # noqa: E402


def timed(title, work):
    start = time.process_time()
    outcome = work()
    print(f"{title}: {time.process_time() - start:.3f} s of CPU", outcome or "", flush=True)


runs = list(Run.objects.filter(status=Run.Status.SUCCEEDED).order_by("pk"))
timed(f"Checking {len(runs)} runs", lambda: refresh(runs))
print(f"Stale: {sum(run.stale for run in runs)}")
watch()
timed("A pass of the watch when nothing has changed", watch)
for run in runs:
    timed(f"Replaying {run}, {run.method}", lambda run=run: replay(run) or "reproduced")
