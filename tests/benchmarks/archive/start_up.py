"""A whole `lims run` on one cruise, against a process that only imports the libraries it cannot do without."""

import os
import subprocess
import sys
import time
from statistics import median

from lims.surveys.models import Cruise
from tests.benchmarks.archive.measuring import clock

IMPORTS = "import django.contrib.admin, pandas, scipy.special, pyarrow, pydantic, celery"
ROUNDS = 5


def _seconds(*arguments):
    now = (lambda: sum(os.times()[2:4])) if clock is time.process_time else clock
    start = now()
    subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True)
    return now() - start


def one_cruise():
    command = ("-m", "lims", "run", "swept-area", f"cruise={Cruise.objects.latest('year').code}")
    ours, bare = zip(*((_seconds(*command), _seconds("-c", IMPORTS)) for _ in range(ROUNDS)), strict=True)
    return {"seconds": median(ours), "baseline_s": median(bare)}
