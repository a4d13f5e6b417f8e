from pathlib import Path

import pytest

from tests.support.released import released, run_script, unpack_release


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return unpack_release(tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def old(release, tmp_path_factory):
    """The folder of a released installation, with all that the two scripts leave there."""
    folder = tmp_path_factory.mktemp("released")
    scripts = (Path(__file__).with_name(f"released_{name}.py").read_text() for name in ("season", "exchange"))
    run_script(released(release, folder), "\n".join(scripts))
    return folder
