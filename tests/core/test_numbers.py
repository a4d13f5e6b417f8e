import pytest

from lims.core.admin.numbers import typed_number


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("0,4", "weight_kg", 0.4),
        ("1,234", "weight_g", 1.234),
        ("43,175", "start_lat", 43.175),
        ("43 10,5 N", "start_lat", 43.175),
        ("9°30'W", "end_lon", -9.5),
        ("4.3175E+01", "start_lat", 43.175),
        (" ", "start_lat", None),
    ],
)
def test_numbers_and_positions_as_people_type_them(text, name, value):
    assert typed_number(text, name) == value


@pytest.mark.parametrize(
    ("text", "name", "said"),
    [
        ("1,234", "weight_kg", "Enter 1234 or 1.234"),
        ("43 10", "depth_m", "Enter a number"),
        ("43 61", "start_lat", "below 60"),
        ("5E01", "start_lon", "is not a position"),
        ("28 10 E", "start_lat", "one of N and S"),
    ],
)
def test_what_could_be_misread_is_refused(text, name, said):
    with pytest.raises(ValueError, match=said):
        typed_number(text, name)
