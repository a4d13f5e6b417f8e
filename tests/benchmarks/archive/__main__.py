"""Measures the speed targets on a simulated archive, and prints a Markdown table. Progress goes to standard error."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.benchmarks.archive import report

SIZES = {"tenth": 2, "full": 20}  # Cruises.
ON_THE_ARCHIVE = ("import", "swept-area", "length-frequency", "pages", "explore", "workers", "undo")
PARTS = (*ON_THE_ARCHIVE, "medits", "bootstrap")
DATABASES = ("sqlite", "postgresql")
PATIENCE_S = 900
MEDITS_CASE = Path(__file__).resolve().parents[4] / "shared/acceptance/cases/exchange/medits"


def parse_arguments():
    parser = argparse.ArgumentParser("python -m tests.benchmarks.archive", description=__doc__)
    usual = [part for part in PARTS if part != "undo"]
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=usual, help="default: all but undo")
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--databases", nargs="+", choices=DATABASES, default=DATABASES)
    parser.add_argument(
        "--postgresql",
        metavar="URL",
        default=os.environ.get("LIMS_TEST_POSTGRESQL_URL", "postgresql://postgres@127.0.0.1/postgres"),
        help="a server on which databases may be made and dropped",
    )
    parser.add_argument("--medits", type=Path, default=MEDITS_CASE, help="a folder of strata.csv, TA, TB, TC and TE")
    parser.add_argument("--cpu", action="store_true", help="count processor time, which leaves out PostgreSQL's own")
    parser.add_argument("--profile", type=Path, metavar="FOLDER", help="save a profile of each part here")
    return parser.parse_args()


class Benchmark:
    def __init__(self, options, scratch):
        self.options, self.scratch = options, scratch
        self.results = {}
        """By database, size and part: its figures, or its `error`."""

    def run(self):
        parts = self.options.parts
        sizes = [size for size in SIZES if size in self.options.sizes] if set(parts) & set(ON_THE_ARCHIVE) else []
        if "bootstrap" in parts:
            self.measure(("", "", "bootstrap"), {"LIMS_HOME": str(self.scratch)})
        for size in sizes:
            self.measure(("", size, "generate"), {"LIMS_HOME": str(self.scratch)}, self.scratch / size, SIZES[size])
        for database in self.options.databases:
            for size in sizes:
                wanted = [p for p in ON_THE_ARCHIVE if p == "import" or p in parts]
                wanted = [p for p in wanted if p != "workers" or size == sizes[-1]]
                self.measure_in_new_database(database, size, wanted, self.scratch / size)
            if "medits" in parts and self.options.medits.is_dir():
                self.measure_in_new_database(database, "", ["medits"], self.options.medits.resolve())

    def measure_in_new_database(self, database, size, parts, folder):
        try:
            with tempfile.TemporaryDirectory(dir=self.scratch) as home, self.database_url(database) as url:
                for part in parts:
                    self.measure((database, size, part), {"LIMS_HOME": home, "LIMS_DATABASE_URL": url}, folder)
        except psycopg.Error as error:
            for part in parts:
                self.results.setdefault((database, size, part), {"error": str(error).splitlines()[0]})

    @contextmanager
    def database_url(self, database):
        if database == "sqlite":
            yield ""
            return
        name = f"lims_benchmark_{uuid.uuid4().hex}"
        with psycopg.connect(self.options.postgresql, autocommit=True, connect_timeout=5) as server:
            server.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
            try:
                yield urlsplit(self.options.postgresql)._replace(path=f"/{name}").geturl()
            finally:
                server.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def measure(self, key, variables, *arguments):
        """Each part has a process of its own, so that its peak memory is its own and its failure spares the rest."""
        name, started = "-".join(filter(None, key)), time.monotonic()
        env = {variable: value for variable, value in os.environ.items() if not variable.startswith("LIMS_")}
        env |= variables | {"DJANGO_SETTINGS_MODULE": "lims.site.settings", "OPENBLAS_NUM_THREADS": "1"}
        env |= {"BENCHMARK_CLOCK": "process_time" if self.options.cpu else "perf_counter"}
        if self.options.profile:
            self.options.profile.mkdir(parents=True, exist_ok=True)
            env["BENCHMARK_PROFILE"] = str(self.options.profile / f"{name}.txt")
        command = [sys.executable, "-m", "tests.benchmarks.archive.parts", key[-1], *map(str, arguments)]
        try:
            done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE_S, check=True)
            self.results[key] = json.loads(done.stdout.splitlines()[-1])
        except subprocess.CalledProcessError as error:
            print(error.stderr, file=sys.stderr)
            causes = re.findall(r"^[\w.]+(?::.*)?$", error.stderr.rpartition("Traceback")[2], re.MULTILINE)
            self.results[key] = {"error": causes[0] if causes else f"exit {error.returncode}"}
        except subprocess.TimeoutExpired:
            self.results[key] = {"error": f"not done in {PATIENCE_S} s"}
        print(f"{name}: {time.monotonic() - started:.0f} s", file=sys.stderr, flush=True)


def main():
    options, load = parse_arguments(), os.getloadavg()[0]
    with tempfile.TemporaryDirectory(prefix="lims-benchmark-") as scratch:
        benchmark = Benchmark(options, Path(scratch))
        try:
            benchmark.run()
        finally:
            print(report.markdown(benchmark.results, options, load))
    sys.exit(any("error" in figures for figures in benchmark.results.values()))


if __name__ == "__main__":
    main()
