"""The real `lims` command, each test in an installation of its own, embedded or on PostgreSQL and Redis."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from textwrap import dedent
from urllib.parse import urlsplit

import psycopg
import pytest

from tests.settings import POSTGRESQL_URL
from tests.support.needs import absent

PATIENCE_S = 300  # Enough for a whole pipeline on a slow machine, beside other tests.


def wait_for(condition, what, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return found


def serving(process, patience_s=PATIENCE_S):
    """The process once it serves, with its `.url` and the first account's `.password`."""
    wait_for(lambda: "Ctrl+C" in process.log.read_text() or process.poll() is not None, "the server", patience_s)
    said = process.log.read_text()
    assert process.poll() is None, said
    process.url = re.search(r"Serving (http://[\d.:]+)", said)[1]
    process.password = (re.findall(r"with the password (\S+)", said) or [None])[0]
    return process


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Installation:
    def __init__(self, folder, **variables):
        self.folder, self.home, self.started = folder, folder / "home", []
        outside = {k: v for k, v in os.environ.items() if not k.startswith(("LIMS_", "DJANGO_", "PYTEST_"))}
        self.env = outside | {"LIMS_HOME": str(self.home), "PYTHONUNBUFFERED": "1", **variables}
        self.command = [sys.executable, "-m", "lims"]

    def __call__(self, *arguments, check=True):
        command = [*self.command, *map(str, arguments)]
        done = subprocess.run(command, env=self.env, cwd=self.folder, capture_output=True, text=True, timeout=900)
        assert not (check and done.returncode), done.stderr or done.stdout
        return done

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)

    def import_tables(self, *options, **tables):
        for name, text in tables.items():
            (self.folder / f"{name}.csv").write_text(dedent(text).strip(), encoding="utf-8")
        return self("import", *(f"{name}.csv" for name in tables), *options)

    def start(self, *arguments):
        """A long-running command, whose output goes to the file at `.log`."""
        return self.start_program([*self.command, *map(str, arguments)], self.folder)

    def start_program(self, command, folder):
        log = self.folder / f"process-{len(self.started)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                command,
                env=self.env,
                cwd=folder,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        process.log = log
        self.started.append(process)
        return process

    def serve(self, command="serve"):
        return serving(self.start(command, "--port", "0"))

    def stop_all(self):
        for process in self.started:
            process.terminate()
        for process in self.started:
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


class Redis:
    """A server of the test's own, which it may stop and start."""

    def __init__(self, folder):
        if not shutil.which("redis-server"):
            absent("Redis")
        self.folder, self.port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        wait_for(self._listening, "Redis")

    def _listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture(scope="session")
def blank_home(tmp_path_factory):
    """A migrated home, which is quicker to copy than to make."""
    installation = Installation(tmp_path_factory.mktemp("blank"))
    installation("migrate")
    return installation.home


@pytest.fixture
def embedded(tmp_path, blank_home):
    installation = Installation(tmp_path)
    shutil.copytree(blank_home, installation.home)
    yield installation
    installation.stop_all()


@contextmanager
def empty_postgresql():
    name = f"lims_test_{uuid.uuid4().hex}"
    try:
        server = psycopg.connect(POSTGRESQL_URL, autocommit=True, connect_timeout=5)
    except psycopg.OperationalError:
        absent("PostgreSQL")
    with server:
        server.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
        yield urlsplit(POSTGRESQL_URL)._replace(path=f"/{name}").geturl()
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def postgresql_url():
    """An empty database."""
    with empty_postgresql() as url:
        yield url


@pytest.fixture
def redis(tmp_path):
    server = Redis(tmp_path)
    yield server
    server.stop()


@pytest.fixture
def on_services(tmp_path_factory, postgresql_url, redis):
    folder = tmp_path_factory.mktemp("services")
    installation = Installation(folder, LIMS_DATABASE_URL=postgresql_url, LIMS_BROKER_URL=redis.url)
    installation("migrate")
    yield installation
    installation.stop_all()


@pytest.fixture(params=["embedded", pytest.param("on_services", marks=pytest.mark.services)])
def installation(request):
    """Each of the two set-ups in turn."""
    return request.getfixturevalue(request.param)
