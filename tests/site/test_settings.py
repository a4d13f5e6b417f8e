import pytest

from tests.support.processes import Installation


@pytest.mark.processes
@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("LIMS_LANGUAGE", "Bulgarian", "LIMS_LANGUAGE cannot be 'Bulgarian'. Give the likes of bg"),
        ("LIMS_TIME_ZONE", "Europe/Sophia", "Did you mean 'Europe/Sofia'"),
        ("LIMS_IMPORT_MAX_MB", "1 GB", "LIMS_IMPORT_MAX_MB must be a whole number, and is '1 GB'."),
    ],
)
def test_a_setting_that_cannot_be_used_is_refused_by_name(tmp_path, name, value, said):
    done = Installation(tmp_path, **{name: value})("runs", check=False)
    assert done.returncode == 1
    assert said in done.stderr
    assert "Traceback" not in done.stderr
