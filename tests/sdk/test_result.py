import pytest

from lims.sdk import Result


@pytest.mark.parametrize("name", ["length-at-age", "Ages", "", "taken"])
def test_tables_and_figures_have_new_names_in_one_spelling(name):
    result = Result()
    result.add_table("taken", [])
    result.add_figure("taken", print)
    with pytest.raises(ValueError, match="must be a new name"):
        result.add_table(name, [])
    with pytest.raises(ValueError, match="must be a new name"):
        result.add_figure(name, print)
