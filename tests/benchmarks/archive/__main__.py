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
from contextlib import ExitStack, contextmanager
from functools import cache, cached_property
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.benchmarks.archive import report
from tests.benchmarks.archive.simulating import write_archive
from tests.support.released import unpack_release

DATABASES = ("sqlite", "postgresql")
PATIENCE_S = 900
MEDITS_CASE = Path(__file__).resolve().parents[4] / "shared/acceptance/cases/exchange/medits"
TIMED_RUN = Path(__file__).with_name("timed_run.py")


def parse_arguments():
    parser = argparse.ArgumentParser("python -m tests.benchmarks.archive", description=__doc__)
    others = ", ".join(report.OTHERS)
    parser.add_argument(
        "--parts", nargs="+", choices=report.ROWS, default=report.TARGETS, help=f"default: not {others}"
    )
    parser.add_argument("--cruises", type=int, default=20, help="of 50,000 length rows each (default 20)")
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
    """On one kind of database. Each part has a process of its own, so that its failure spares the rest."""

    def __init__(self, options, scratch, database, cleanup):
        self.options, self.scratch, self.database, self.cleanup = options, scratch, database, cleanup

    def figures(self, part):
        if part == "medits":
            files = [self.options.medits.resolve() / f"{name}.csv" for name in ("strata", "TA", "TB", "TC", "TE")]
            if not files[0].exists():
                return {"skipped": "give the example's folder with `--medits`"}
            importing = [*files, "--survey=GSA10"]
            return self._side_by_side(part, self._loaded(importing), importing, "estimator=ratio")
        if part == "bootstrap":
            return self._part(part, {"LIMS_HOME": str(self.scratch)})
        archive, imported = self._archive
        if part == "swept-area":  # The release's method reads no other table, and importing them takes minutes.
            tables = [self._files / f"{name}.csv" for name in ("species", "strata", "cruises", "hauls", "catches")]
            return self._side_by_side(part, archive, tables)
        return imported if part == "import" else self._part(part, archive)

    @property
    def _files(self):
        return _written_once(self.scratch / "files", self.options.cruises)

    @cached_property
    def _archive(self):
        """Built once, by the import that is measured."""
        variables = self._new_installation()
        return variables, self._part("import", variables, self._files)

    def _side_by_side(self, part, today, importing, *parameters):
        release = _unpacked_once(self.scratch / "release")
        path = os.pathsep.join(str(release / folder) for folder in ("", "plugins", "fixtures"))
        sides = {"baseline_s": self._loaded(importing, PYTHONPATH=path), "seconds": today | self._profile(part)}
        return {name: float(self._python(side, "-P", TIMED_RUN, *parameters)) for name, side in sides.items()}

    def _loaded(self, importing, **variables):
        variables |= self._new_installation()
        self._python(variables, "-P", "-m", "lims", "migrate")
        self._python(variables, "-P", "-m", "lims", "import", *importing)
        return variables

    def _new_installation(self):
        url = self.cleanup.enter_context(self._new_postgresql()) if self.database == "postgresql" else ""
        return {"LIMS_HOME": tempfile.mkdtemp(dir=self.scratch), "LIMS_DATABASE_URL": url}

    @contextmanager
    def _new_postgresql(self):
        name = f"lims_benchmark_{uuid.uuid4().hex}"
        with psycopg.connect(self.options.postgresql, autocommit=True, connect_timeout=5) as server:
            server.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
            try:
                yield urlsplit(self.options.postgresql)._replace(path=f"/{name}").geturl()
            finally:
                server.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def _profile(self, part):
        if not self.options.profile:
            return {}
        self.options.profile.mkdir(parents=True, exist_ok=True)
        return {"BENCHMARK_PROFILE": str(self.options.profile / f"{self.database}-{part}.txt")}

    def _part(self, part, variables, *arguments):
        command = ("-m", "tests.benchmarks.archive.parts", part, *arguments)
        return json.loads(self._python(variables | self._profile(part), *command))

    def _python(self, variables, *arguments):
        """The last line that it prints."""
        env = {name: value for name, value in os.environ.items() if not name.startswith("LIMS_")}
        env.pop("PYTHONDONTWRITEBYTECODE", None)
        env |= variables | {"DJANGO_SETTINGS_MODULE": "lims.site.settings", "OPENBLAS_NUM_THREADS": "1"}
        env |= {"BENCHMARK_CLOCK": "process_time" if self.options.cpu else "perf_counter"}
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE_S, check=True)
        return done.stdout.splitlines()[-1]


_unpacked_once = cache(unpack_release)
_written_once = cache(write_archive)


def measure(benchmark, part):
    """Its figures, or its `error`."""
    started = time.monotonic()
    try:
        return benchmark.figures(part)
    except subprocess.CalledProcessError as error:
        print(error.stderr, file=sys.stderr)
        causes = re.findall(r"^[\w.]+(?::.*)?$", error.stderr.rpartition("Traceback")[2], re.MULTILINE)
        return {"error": causes[0] if causes else f"exit {error.returncode}"}
    except subprocess.TimeoutExpired:
        return {"error": f"not done in {PATIENCE_S} s"}
    except psycopg.Error as error:
        return {"error": str(error).splitlines()[0]}
    finally:
        print(f"{benchmark.database}, {part}: {time.monotonic() - started:.0f} s", file=sys.stderr, flush=True)


def main():
    options, load, results = parse_arguments(), os.getloadavg()[0], {}
    with tempfile.TemporaryDirectory(prefix="lims-benchmark-") as scratch:
        try:
            for database in options.databases:
                with ExitStack() as cleanup:
                    benchmark = Benchmark(options, Path(scratch), database, cleanup)
                    for part in (part for part in report.ROWS if part in options.parts):
                        results[database, part] = measure(benchmark, part)
        finally:
            print(report.markdown(results, options, load))
    sys.exit(any("error" in figures for figures in results.values()))


if __name__ == "__main__":
    main()
