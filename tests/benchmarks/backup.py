"""Time and peak memory of `lims backup` and `lims restore` on a million length rows.

Usage: python tests/benchmarks/backup.py [URL of an empty PostgreSQL database]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROWS = 1_000_000
FILL = f"""
import numpy as np, pandas as pd
from lims.core import bulk
from lims.exchange.importing.record_changes import blank_column
from lims.reference.models import Species
from lims.surveys.models import Catch, Cruise, Haul, Length, Survey
cruise = Cruise.objects.create(code="C", year=2024, survey=Survey.objects.create(code="S"))
hauls = [Haul.objects.create(cruise=cruise, code=str(code)) for code in range(100)]
catches = [Catch.objects.create(haul=haul, species=Species.objects.first()).pk for haul in hauls]
row = np.arange({ROWS})
rows = pd.DataFrame(dict(catch=np.repeat(catches, {ROWS} // 100), length_mm=1.0 + row % ({ROWS} // 100)))
rows = rows.assign(class_width_mm=1.0, number=np.random.default_rng(1).integers(1, 200, {ROWS}).astype(float))
rest = {{f.name: blank_column(f, rows.index) for f in Length.value_fields() if f.name not in rows}}
from django.db import transaction
with transaction.atomic():
    bulk.insert_rows(Length, rows.assign(**rest))
"""


def lims(label, home, *arguments, url=""):
    env = os.environ | {"LIMS_HOME": str(home), "LIMS_DATABASE_URL": url}
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "lims", *map(str, arguments)], env=env)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    elapsed_s, cpu_s = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
    print(f"{label}: {elapsed_s:.0f} s, {cpu_s:.0f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB", flush=True)


def main(url=""):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lims("migrate", folder / "first", "migrate")
        lims("fill", folder / "first", "shell", "-c", FILL)
        lims("SQLite backup", folder / "first", "backup", folder / "backup")
        lims("SQLite restore", folder / "second", "restore", folder / "backup")
        if url:
            lims("PostgreSQL restore", folder / "second", "restore", folder / "backup", url=url)
            lims("PostgreSQL backup", folder / "second", "backup", folder / "again", url=url)


if __name__ == "__main__":
    main(*sys.argv[1:])
