import subprocess
import sys
import zipfile

import pytest

from tests.support.manual import ROOT


@pytest.mark.slow
@pytest.mark.processes
def test_a_wheel_builds_from_a_git_url_with_the_plugins_and_fixtures_as_packages(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    pip = [sys.executable, "-m", "pip", "--quiet", "wheel", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--wheel-dir", tmp_path, f"git+{ROOT.as_uri()}"], check=True)
    [wheel] = tmp_path.glob("*.whl")
    tops = {name.split("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {"lims", "lims_fixtures", "lims_growth", "lims_manual"} <= tops
    assert not tops & {"plugins", "fixtures", "tests"}
