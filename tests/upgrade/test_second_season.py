"""An installation of the release is upgraded by the manual's commands, and four people work a second season in it."""

import shlex
from pathlib import Path

import pytest

from tests.support.manual import code_blocks
from tests.support.people import PASSWORD
from tests.support.processes import PATIENCE_S, Installation
from tests.support.released import released, run_script
from tests.support.second_season import STEPS, Colleague, walk

pytestmark = [pytest.mark.processes, pytest.mark.browser, pytest.mark.slow]


@pytest.fixture
def server(release, tmp_path):
    program, upgraded = released(release, tmp_path), Installation(tmp_path)
    run_script(program, Path(__file__).with_name("released_first_season.py").read_text())
    (block,) = (text for _language, text in code_blocks("docs/backup.md") if "pip install" in text)
    *commands, last = (shlex.split(line, comments=True) for line in block.splitlines())
    for command, *arguments in commands:
        if command == "pip":  # Today's program takes over. tests/test_first_day.py tries the installing itself.
            program = upgraded
        else:
            program(*arguments)
    assert last == ["lims", "serve"]
    try:
        yield upgraded.serve()
    finally:
        upgraded.stop_all()


def test_a_second_season_after_an_upgrade(server, page, tmp_path):
    page.set_default_timeout(PATIENCE_S * 1000)
    walk(Colleague(page, server.url, PASSWORD, tmp_path), STEPS)
    assert "Traceback" not in server.log.read_text()
