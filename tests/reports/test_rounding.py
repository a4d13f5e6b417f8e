import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lims.reports.cells import printed
from lims.reports.latin import italic_names, spans
from lims.reports.rounding import estimate_texts


@pytest.mark.parametrize(
    ("value", "se", "texts"),
    [
        (30_645_415_695.2, 4_112_345_678.9, ("30,600,000,000", "4,100,000,000")),
        (30_645_415_695.2, None, ("30,600,000,000", "–")),
        (28_744.3, 3083.1, ("28,700", "3,100")),
        (28_744.3, 31.2, ("28,744", "31")),
        (28_744.3, 0, ("28,700", "0")),
        (0.51234, 0.0291, ("0.512", "0.029")),
        (0.51234, 0.291, ("0.51", "0.29")),
        (-1234.5, 567.8, ("−1,230", "570")),
        (43.2, 2012.0, ("43", "2,012")),
    ],
)
def test_an_estimate_ends_at_the_second_digit_of_its_error(value, se, texts):
    assert estimate_texts(value, se) == texts


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(1, 1e12), st.floats(0.01, 3))
def test_rounding_moves_an_estimate_by_a_small_part_of_its_error(value, cv):
    shown = float(estimate_texts(value, value * cv)[0].replace(",", ""))
    assert abs(shown - value) <= value * max(cv / 19.9, 0.005)


def table(columns=(), **values):
    rows = pd.DataFrame(values)
    return printed(rows, {name: name for name in rows}, "", "", columns=columns)


def test_an_error_that_is_not_printed_still_decides_and_each_row_has_its_own():
    rows = table(["biomass_t"], biomass_t=[28_744.3, 412.26, 1234.5], biomass_se_t=[3083.0, 12.0, None]).rows
    assert rows == [["28,700"], ["412"], ["1,230"]]


def test_limits_end_with_their_estimate_and_a_small_one_is_no_zero():
    found = table(msy_t=[15_836.1], msy_low_t=[31.0], msy_high_t=[20_059.0])
    assert found.rows == [["15,800", "30 to 20,100"]]


def test_counts_and_areas_keep_their_digits_and_raised_numbers_do_not():
    found = table(
        n=[12_345], measured=[51_234.0], area_km2=[18_012.4], number=[30_645_415_695.0], eggs=[2.34567e9 + 0.5]
    )
    assert found.rows == [["12,345", "51,234", "18,012", "30,600", "2,350"]]
    assert found.headings[3:] == ["number, millions", "eggs, millions"]


def test_only_genera_and_species_are_italic():
    listed = [
        "Sprattus sprattus",
        "Gobius spp.",
        "Merlangius merlangus euxinus",
        "Bivalvia larvae",
        "Fish eggs",
        "Gobiidae",
    ]
    text = "Sprattus sprattus was, like S. sprattus, Gobius spp. and Merlangius merlangus euxinus, in Fish eggs and "
    text += "Bivalvia larvae. The Gobiidae were not Sprattus sprattusx."
    pieces = list(spans(text, italic_names(listed)))
    assert "".join(piece for piece, _italic in pieces) == text
    assert [piece for piece, italic in pieces if italic] == [listed[0], "S. sprattus", "Gobius", listed[2]]
