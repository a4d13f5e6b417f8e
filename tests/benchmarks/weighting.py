"""Times the weighted methods against the first release, which counted each fish once, on the simulated archive.

    python -m tests.benchmarks.weighting [CRUISES]

Each is a run with default intervals, until it is stored as succeeded, in a process loaded as a worker's is. Processor
time. The release drew its figures before that, and today they are drawn afterwards.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

METHODS = (
    *("growth", "length-weight", "age-length-key", "maturity", "sex-ratio", "gsi", "batch-fecundity"),
    *("stomach-fullness", "diet"),
)
SELECTIONS = {
    "One species, one cruise": {"species": "Piscis aaensis", "cruise": "2024-S"},
    "One species, all cruises": {"species": "Piscis aaensis"},
    "100 species, one cruise": {"cruise": "2024-S"},
    "The whole archive": {},
}


def write_tables(folder, cruises):
    from tests.benchmarks.archive.simulating import archive

    tables, rng = archive(cruises), np.random.default_rng(2)
    fish = tables["specimens"]
    grown = fish["length_mm"] / (1.05 * fish.groupby("species")["length_mm"].transform("max"))
    fish["age"] = np.clip(np.round(-np.log1p(-grown) / 0.3 + rng.normal(0, 0.3, len(fish))), 0, None)
    usual_mm = fish.groupby("species")["length_mm"].transform("median")
    fish["maturity_stage"] = np.where(fish["length_mm"] + rng.logistic(0, 12, len(fish)) > usual_mm, "3", "1")
    ripe = fish[(fish["sex"] == "F") & (fish["maturity_stage"] == "3")]
    fed = fish[["cruise", "specimen"]].iloc[::2]
    tables["oocyte_counts"] = ripe[["cruise", "specimen"]].assign(
        subsample=1, tissue_weight_g=(ripe["gonad_weight_g"] / 5).round(5), hydrated_oocytes=rng.poisson(200, len(ripe))
    )
    tables["stomachs"] = fed.assign(sorted="yes")
    tables["prey_taxa"] = pd.DataFrame({"taxon": list("ABC"), "unit_weight_g": 0.0001})
    tables["prey"] = pd.concat(fed.assign(taxon=taxon, number=rng.poisson(20, len(fed))) for taxon in "ABC")
    folder.mkdir()
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)


def time_runs(methods=METHODS, rounds=2):
    """In either release's `lims shell`. The least of the timings."""
    from lims.analysis.models import Run, StoredFrame
    from lims.analysis.running import preload, run_now

    def seconds(method, given):
        start = time.process_time()
        run = run_now(method, given)
        taken = time.process_time() - start
        assert run.status == "succeeded", run.message
        Run.objects.all().delete()
        StoredFrame.objects.all().delete()
        return taken

    with suppress(ImportError):  # The release has no such module. Today a long run is drawn once it is stored.
        import_module("lims.analysis.pictures").MOST_RECOMPUTING_S = np.inf
    preload()
    print(
        json.dumps(
            {
                m: [min(seconds(m, given) for _ in range(rounds if given else 1)) for given in SELECTIONS.values()]
                for m in methods
            }
        )
    )


def main(cruises=20):
    from tests.support.released import unpack_release

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_tables(folder / "tables", int(cruises))
        release = unpack_release(folder / "release")

        def lims(home, source, *arguments):
            paths = [str(source / part) for part in ("", "plugins", "fixtures")] if source else []
            env = os.environ | {"LIMS_HOME": str(folder / home), "PYTHONPATH": os.pathsep.join(paths)}
            command = [sys.executable, "-m", "lims", *arguments]
            return subprocess.run(command, env=env, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout

        lims("before", release, "import", "tables")
        shutil.copytree(folder / "before", folder / "now")
        lims("now", None, "migrate")
        script = f"import runpy; runpy.run_path({__file__!r})['time_runs']()"
        before, now = (
            json.loads(lims(*side, "shell", "-c", script).splitlines()[-1])
            for side in (("before", release), ("now", None))
        )
    print(f"| Method | {' | '.join(SELECTIONS)} |\n|---|{'---|' * len(SELECTIONS)}")
    for method in METHODS:
        cells = (f"{new:.1f} s, {new / old:.1f} ×" for new, old in zip(now[method], before[method], strict=True))
        print(f"| `{method}` | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
