"""The released program, unpacked from the repository's history and run with today's libraries."""

import io
import os
import subprocess
import tarfile
import tomllib
from pathlib import Path

from tests.support.needs import absent
from tests.support.processes import Installation

COMMIT = "a46c193"
ROOT = Path(__file__).parents[2]


def unpack_release(folder):
    done = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if done.returncode:
        absent(f"The commit {COMMIT}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder)
    # Its own list of plugins, which hides that of the installed package.
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    (info := folder / "fisheries_lims-0.1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: fisheries-lims\nVersion: 0.1.0\n")
    groups = (
        f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in points.items())
        for group, points in project["entry-points"].items()
    )
    (info / "entry_points.txt").write_text("\n".join(groups))
    return folder


def released(release, folder, **variables):
    """An installation of the release. `Installation(folder)` is the same one after the program was upgraded."""
    path = os.pathsep.join(str(release / part) for part in ("", "plugins", "fixtures"))
    return Installation(folder, PYTHONPATH=path, **variables)


def run_script(installation, script):
    """In one process, since each start takes seconds. Gives what it printed."""
    return installation("shell", "--no-imports", "-c", f"exec({script!r}, {{}})").stdout
