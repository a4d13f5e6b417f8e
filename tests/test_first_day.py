"""A new user's first day, by the manual's own commands. They install from the package index into new environments."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.first_season import STEPS, walk
from tests.support.manual import ROOT, code_blocks
from tests.support.needs import absent
from tests.support.processes import Installation, serving
from tests.support.visitor import Visitor

pytestmark = [pytest.mark.processes, pytest.mark.browser, pytest.mark.slow]
INSTALLING_S = 1200
WITH_MAKE, WITH_PIP = (
    [line.partition(" #")[0].strip() for line in text.splitlines()] for _, text in code_blocks("README.md")
)


def clone(folder):
    """The checkout as it is now, without what git ignores."""
    listed = subprocess.run(["git", "ls-files", "-coz", "--exclude-standard"], cwd=ROOT, capture_output=True, text=True)
    if listed.returncode:
        pytest.skip("this is not a git checkout")
    for name in listed.stdout.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def newcomer(folder, **variables):
    """Someone who has only Python. The pins keep another project's new release from failing this test."""
    path = os.pathsep.join([str(Path(sys.base_prefix) / "bin"), os.environ["PATH"]])
    user = Installation(folder, PATH=path, PIP_CONSTRAINT=str(ROOT / "constraints.txt"), **variables)
    for name in ("PYTHONPATH", "VIRTUAL_ENV", "VENV", "MAKEFLAGS"):
        user.env.pop(name, None)
    return user


def script(lines):
    """The README shows the way of Windows to activate an environment."""
    return ["bash", "-ec", "\n".join(lines).replace(r".venv\Scripts\activate", ". .venv/bin/activate")]


def shell(user, lines, folder):
    done = subprocess.run(script(lines), env=user.env, cwd=folder, capture_output=True, text=True, timeout=INSTALLING_S)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder in which the README's `pip install .` was run. Only its environment is left, so only the wheel."""
    asked = subprocess.run(
        [sys.executable, "-m", "pip", "index", "versions", "django", "--retries=0"], capture_output=True
    )
    if asked.returncode:
        absent("The package index")
    folder = clone(tmp_path_factory.mktemp("installed"))
    shell(newcomer(folder), WITH_PIP[:-1], folder)
    for source in ("lims", "plugins", "fixtures"):
        shutil.rmtree(folder / source)
    return folder


@pytest.fixture(scope="module")
def demo_home(tmp_path_factory):
    """For both ways to start the demo, so that it is computed once."""
    return tmp_path_factory.mktemp("demo")


@pytest.fixture
def user(tmp_path, installed):
    lims = newcomer(tmp_path)
    lims.command = [installed / ".venv" / "bin" / "lims"]
    yield lims
    lims.stop_all()


def see_the_demo(user, lines, folder, demo_home, page):
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", 8000))
        except OSError:
            absent("A free port 8000")
    user.env["LIMS_HOME"] = str(demo_home)
    server = serving(user.start_program(script([*lines[:-1], f"exec {lines[-1]}"]), folder), INSTALLING_S)
    said = server.log.read_text()
    assert said[said.index("True (t)") :].count("SIM-20") == 20
    assert "no result" not in said
    me = Visitor(page, server.url, server.password, user.folder)
    me.sign_in("admin")
    me.sees("Latest biomass", "Sprattus sprattus")


def test_the_demo_by_pip(user, installed, demo_home, page):
    see_the_demo(user, [WITH_PIP[1], WITH_PIP[-1]], installed, demo_home, page)


def test_the_demo_by_make(user, tmp_path, demo_home, page):
    assert WITH_MAKE == ["make demo", "make test"]  # .ci/run runs the second.
    see_the_demo(user, WITH_MAKE[:1], clone(tmp_path / "clone"), demo_home, page)


def test_a_season_in_an_empty_folder_and_then_a_method_of_ones_own(user, installed, page):
    password = walk(page, user, STEPS).password
    user.stop_all()

    folder, blocks = user.folder / "mean-length", code_blocks("docs/plugins.md")
    folder.mkdir()
    for name, (_, text) in zip(("pyproject.toml", "lims_mean_length.py", "test_mean_length.py"), blocks, strict=False):
        (folder / name).write_text(text, encoding="utf-8")
    said = shell(user, [f". {installed}/.venv/bin/activate", blocks[3][1]], folder)
    assert "1 passed" in said
    assert "Length SE (mm)" in said

    me = Visitor(page, user.serve().url, password, user.folder)
    me.sign_in("admin")
    me.menu("Analysis", "Run a method")
    me.follow("Mean length", exact=False)
    me.look("33-own-method")
    me.press("Run")
    me.sees("Length SE (mm)")
    me.look("34-own-result")
