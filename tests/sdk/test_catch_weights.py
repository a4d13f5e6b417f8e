import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lims.sdk.catch_weights import length_sums, weight_conflicts
from lims_abundance.length_frequency import LengthFrequency
from tests.plugins.lims_abundance.surveys import small_survey

pytestmark = pytest.mark.filterwarnings("error")

SPRAT = {"usual_a": 0.005, "usual_b": 3.1, "usual_length_type": "total"}


def judged(*catches, **common):
    """Each catch is (length in mm, animals measured, raising factor, Fulton's K of its recorded weight)."""
    lengths = pd.DataFrame(catches, columns=["length_mm", "number", "raising_factor", "k"]).assign(class_width_mm=0.0)
    weight_kg = lengths.eval("number * raising_factor * k * (length_mm / 10) ** 3 / 1e5")
    columns = {"cruise": "C", "species": "S", "length_type": "", "usual_a": np.nan, "usual_b": np.nan}
    rows = length_sums(lengths, np.arange(len(lengths)), len(lengths))
    return weight_conflicts(rows.assign(weight_kg=weight_kg, **columns | {"usual_length_type": ""} | common))


@pytest.mark.parametrize(
    ("catches", "common", "scales"),
    [
        ([(100, 100, 9, 0.6), (100, 100, 9, 0.2), (100, 100, 1, 1.5)], SPRAT, ["", "relation", "relation"]),
        ([(100, 100, 9, 1.5), (100, 100, 9, 0.006)], SPRAT | {"length_type": "standard"}, ["", "fish"]),
        ([(400, 50, 1, 0.01), (400, 50, 1, 0.15), (300, 50, 1, 6), (400, 50, 1, 90)], {}, ["fish", "", "", "fish"]),
        ([(100, 100, 1, 60), (100, 100, 1, 60)], {}, ["fish", "fish"]),
        ([(100, 100, 1, 60), (100, 5, 1, 0.6)], {}, ["fish", ""]),
        ([(100, 100, 1, 60), (100, 5, 1, 55), (100, 100, 1, 6000)], {}, ["", "", "shellfish"]),
        ([(35, 200, 3, 70)], {}, [""]),
        ([(90, 200, 1, 60), (90, 200, 1, 0.3)], {"length_type": "carapace"}, ["", "shellfish"]),
        ([(50, 1, 1, 8), (50, 1, 1, 0), (100, 100, 1, np.nan), (100, 0, 1, 1)], SPRAT, ["", "", "", ""]),
    ],
    ids=["relation", "other length", "fish", "unraised", "one unraised", "crab", "prawn", "carapace", "unknowable"],
)
def test_a_weight_is_judged_by_the_best_scale_at_hand(catches, common, scales):
    assert list(judged(*catches, **common)["lengths_judged_by"]) == scales


def test_the_limit_is_the_nearest_weight_allowed():
    usual_kg = 1000 * 0.005 * 10**3.1 / 1000
    limits = judged((100, 100, 10, 0.006), (100, 100, 10, 60), **SPRAT)["lengths_limit_kg"]
    assert list(limits) == pytest.approx([usual_kg / 2, usual_kg * 2])


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.floats(20, 900), min_size=1, max_size=30), st.sampled_from([1, 5, 10, 50]), st.floats(2.8, 3.3))
def test_fish_of_the_usual_weight_pass_in_any_classes(length_mm, width_mm, b):
    length_mm = np.array(length_mm)
    columns = {"class_width_mm": width_mm, "number": 1.0, "raising_factor": 1000.0}
    lengths = pd.DataFrame({"length_mm": length_mm // width_mm * width_mm, **columns})
    catch = length_sums(lengths, np.zeros(len(lengths), dtype=int), 1).assign(
        cruise="C",
        species="S",
        length_type="",
        weight_kg=(0.005 * (length_mm / 10) ** b).sum(),
        **SPRAT | {"usual_b": b},
    )
    assert weight_conflicts(catch)["lengths_limit_kg"].isna().all()


@pytest.mark.parametrize("weighting", ["sum", "stratified"])
def test_a_length_frequency_names_the_catch_and_the_scale(weighting):
    data = small_survey()
    data["catches"]["weight_kg"] /= 20
    assert "lengths-differ-from-weight" not in LengthFrequency().compute(data, weighting=weighting).warning_codes
    data["catches"].loc[1, "weight_kg"] *= 100
    warnings = LengthFrequency().compute(data, weighting=weighting).warnings
    (message,) = (warning.message for warning in warnings if warning.code == "lengths-differ-from-weight")
    assert "Sprattus sprattus in C haul 2 weighs 100 kg, but its lengths give at most" in message
    assert "wide range of Fulton's K for fish" in message
