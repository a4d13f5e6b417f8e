from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lims.sdk import Group, Refusal, Result
from lims.sdk.datasets import SPECIMENS
from lims.sdk.statistics import mean_with_interval
from lims.sdk.weighting import Jackknife, Kind, Population, WeightedParameters, Weights
from tests.support.results import message

pytestmark = pytest.mark.filterwarnings("error")
PLACE = {"species": "S", "cruise": "C"}
STRATUM = {"1": "A", "2": "A", "3": "A", "4": "B"}


def rows(columns, *values, **same):
    frame = pd.DataFrame(values, columns=columns.split()).astype({"haul": str}).assign(**PLACE | same)
    return frame.assign(stratum=frame["haul"].map(STRATUM))


def fish(*values, columns="haul length_mm", **same):
    return rows(columns, *values, **same).assign(specimen=[f"f{n}" for n in range(len(values))])


def lengths(*values, columns="haul length_mm number", **same):
    return rows(columns, *values, **{"class_width_mm": 10} | same)


@pytest.fixture
def data():
    """One fish caught stands for 100 in haul 1, 200 in haul 2 and 50 in haul 4. Haul 3 is empty."""
    return {
        "hauls": rows("haul swept_area_km2", (1, 1), (2, 0.5), (3, 1), (4, 2)),
        "strata": pd.DataFrame({"cruise": "C", "stratum": ["A", "B"], "area_km2": [300, 100]}),
        "lengths": lengths((1, 50, 30), (1, 60, 2), (2, 50, 10), (4, 60, 4), raising_factor=2),
        "specimens": fish((1, 51), (1, 59), (1, 60), (2, 55), (4, 66)),
    }


def weigh(data, *, keys=(), examined=None, options=None, **given):
    result, specimens = Result(), SPECIMENS.conform(data["specimens"])
    population = Population(data | {"specimens": specimens}, WeightedParameters.parse(given), result)
    group = Group({"species": "S", **dict(keys)}, specimens)
    group = Group(group.keys, group.matching(specimens))
    options = {"pooled": False} | (options(specimens) if options else {})
    return population.weights(group, None if examined is None else specimens.loc[examined], **options), result


@pytest.mark.parametrize(
    ("weighting", "expected"),
    [("auto", [3000, 3000, 400, 4000, 400]), ("catch", [30, 30, 4, 20, 8]), ("sample", [1] * 5)],
)
def test_the_weights_by_hand(data, weighting, expected):
    weights, result = weigh(data, weighting=weighting)
    assert weights.stands_for == pytest.approx(expected)
    assert (weights.weighting, result.warnings) == (weighting.replace("auto", "survey"), [])


def test_auto_takes_the_first_that_the_records_allow_and_a_named_one_is_refused(data):
    no_areas = data | {"hauls": data["hauls"].drop(columns="swept_area_km2")}
    weights, result = weigh(no_areas)
    assert (weights.weighting, result.warning_codes) == ("catch", {"weighted-to-catch"})
    with pytest.raises(Refusal, match="weighting=survey needs swept areas"):
        weigh(no_areas, weighting="survey")
    for selection, codes in (("quota", {"quota-not-weighted"}), ("random", set())):
        weights, result = weigh(
            {"specimens": data["specimens"].assign(selection=selection)}, options=lambda _: {"pooled": True}
        )
        assert (weights.weighting, result.warning_codes) == ("sample", codes)


def test_a_class_without_a_fish_goes_to_its_stratum_then_its_cruise_then_the_nearest_class(data):
    weights, result = weigh(data, examined=[0, 1, 4])
    assert weights.stands_for == pytest.approx([5000, 5000, 800])
    assert "41% of the fish are represented by other hauls, and 0% by the nearest" in message(
        result, "borrowed-length-classes"
    )
    weights, result = weigh(data, examined=[0, 3])
    assert weights.stands_for == pytest.approx([6000 * 1.08, 4000 * 1.08])
    assert "7.4% by the nearest class" in message(result, "borrowed-length-classes")
    assert "lengths-not-examined" not in result.warning_codes
    assert "93%" in message(weigh(data, examined=[2])[1], "lengths-not-examined")


def test_chosen_fish_and_fish_outside_the_lengths_have_no_weight(data):
    data["specimens"] = fish((1, 51), (1, 59), (1, 60), (2, 55), (4, 66), (4, 55), (1, None))
    data["specimens"].loc[1, "selection"] = "chosen"
    weights, result = weigh(data)
    assert weights.stands_for == pytest.approx([6000, 400, 4000, 400])
    assert "f1" in message(result, "chosen-fish")
    assert "f5, C specimen f6" in message(result, "not-raised")


def test_one_sex_and_one_kind_stand_for_their_own_part(data):
    data["specimens"]["sex"] = [*"FMFFM"]
    assert weigh(data, keys={"sex": "F"})[0].stands_for == pytest.approx([3000, 400, 4000])

    def ripe(everyone):
        return {"kinds": [Kind(everyone, [True, False, False, True, False])]}

    assert weigh(data, examined=[0], options=ripe)[0].stands_for == pytest.approx([7000])


def test_sexed_lengths_undo_a_quota_for_each_sex():
    data = {
        "lengths": lengths((1, 50, 90, "F"), (1, 50, 10, "M"), columns="haul length_mm number sex"),
        "specimens": fish((1, 51, "F"), (1, 52, "M"), columns="haul length_mm sex"),
    }
    assert weigh(data)[0].stands_for == pytest.approx([90, 10])
    assert weigh(data | {"specimens": data["specimens"][:1]}, keys={"sex": "F"})[0].stands_for == pytest.approx([90])


def test_the_classes_are_those_of_the_quota():
    counted = lengths(*((1, mm, 10 * (mm - 49)) for mm in range(50, 55)), class_width_mm=1)
    by_fives, by_ones = (fish(*((1, mm) for mm in taken), quota_class_mm=5) for taken in ((50, 54), range(50, 55)))
    assert weigh({"lengths": counted, "specimens": by_fives})[0].stands_for == pytest.approx([75, 75])
    assert weigh({"lengths": counted, "specimens": by_ones})[0].stands_for == pytest.approx([10, 20, 30, 40, 50])
    in_centimetres = fish((1, 55), (1, 55), (1, 55), length_class_mm=10)
    weights, result = weigh({"lengths": counted, "specimens": in_centimetres})
    assert (list(weights.stands_for), result.warnings) == ([50, 50, 50], [])


@pytest.mark.parametrize("wide", ["lengths", "fish"])
def test_one_hauls_wide_classes_leave_those_of_the_others(wide):
    counted = lengths((1, 40, 90), (1, 50, 10), (2, 40, 40), (2, 50, 20), (3, 40, 8))
    taken = fish((1, 42), (1, 55), (2, 45), (3, 50))
    if wide == "lengths":
        counted.loc[4, "class_width_mm"] = 20
    else:
        taken.loc[3, "length_class_mm"] = 20
    # Haul 2 has no fish of 50 mm, so those of hauls 1 and 3 share its 20.
    expected = [90, 10 + 20 * 10 / 18, 40, 8 + 20 * 8 / 18]
    assert weigh({"lengths": counted, "specimens": taken})[0].stands_for == pytest.approx(expected)


def test_a_catch_without_lengths_is_not_a_zero(data):
    data["catches"] = rows("haul weight_kg", (1, 6), (2, 2), (3, 5), (4, 1))
    weights, result = weigh(data)
    assert weights.stands_for == pytest.approx([4500, 4500, 600, 6000, 400])
    assert "haul 3" in message(result, "catch-without-lengths")
    assert "stratum-without-lengths" not in result.warning_codes
    assert "stratum B" in message(weigh(data | {"lengths": data["lengths"][:3]})[1], "stratum-without-lengths")


def test_pooled_cruises_count_equally_and_never_lend_each_other_fish(data):
    other = {name: frame.assign(cruise="D") for name, frame in data.items()}
    other["lengths"]["raising_factor"], other["specimens"] = 500, other["specimens"][2:3]
    both = {name: pd.concat([data[name], other[name]], ignore_index=True) for name in data}
    weights = weigh(both, options=lambda _: {"pooled": True})[0]
    assert weights.stands_for == pytest.approx([*np.array([3000, 3000, 400, 4000, 400]) / 10_800, 1])
    both["lengths"] = data["lengths"]
    for selection, kept in (("quota", 5), ("random", 6)):
        both["specimens"]["selection"] = selection
        weights, result = weigh(both, options=lambda _: {"pooled": True})
        assert (len(weights.fish), "cruise-not-weighted" in result.warning_codes) == (kept, kept == 5)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 10_000))
def test_no_fish_is_lost_or_made_in_any_replicate(seed):
    rng = np.random.default_rng(seed)
    counted = [
        (rng.integers(1, 5), 10 * rng.integers(3, 9), rng.integers(1, 99), rng.choice([*"FMU", ""])) for _ in range(12)
    ]
    taken = [(haul, mm + 3, rng.choice([*"FM", ""])) for haul, mm, *_ in counted[: rng.integers(1, 9)]]
    data = {
        "lengths": lengths(*counted, columns="haul length_mm number sex"),
        "specimens": fish(*taken, columns="haul length_mm sex"),
    }
    weights = weigh(data)[0]
    assert weights.stands_for.sum() == pytest.approx(data["lengths"]["number"].sum())
    assert weights.replicated.sum(axis=0) == pytest.approx(weights.whole)


@pytest.mark.parametrize(("sizes", "tolerance"), [((2, 5, 9), 1e-9), ((150,) * 8, 0.4)])
def test_the_jackknife_gives_the_stratified_variance_of_a_total(sizes, tolerance):
    stratum = np.repeat(np.arange(len(sizes)), sizes)
    values = np.random.default_rng(1).normal(10 * stratum, 1)
    jackknife = Jackknife.of(stratum)
    expected = sum(n * values[stratum == h].var(ddof=1) for h, n in enumerate(sizes))
    assert jackknife.error(values @ jackknife.multipliers)[0] ** 2 == pytest.approx(expected, rel=tolerance)


def test_one_haul_that_makes_the_variance_leaves_few_degrees_of_freedom():
    jackknife, even = Jackknife.of(np.zeros(30)), np.tile([1.0, 2.0], 15)
    assert jackknife.error(even @ jackknife.multipliers)[1] == 29
    assert jackknife.error(np.append(even[1:], 500) @ jackknife.multipliers)[1] < 3


def test_fixed_weights_give_the_ratio_over_hauls():
    rng = np.random.default_rng(2)
    hauls = rng.integers(6, size=80)
    values = rng.gamma(4, 1, 80) + hauls
    means = Weights.fixed(pd.DataFrame(), hauls=hauls).means(values)
    assert means[["mean", "se", "low", "high"]].iloc[0].tolist() == pytest.approx(mean_with_interval(values, hauls))


def test_the_manuals_plugin(data):
    page = (Path(__file__).parents[2] / "docs/plugins.md").read_text()
    exec(page.partition("## Weighting specimens")[2].partition("```python")[2].partition("```")[0], names := {})
    data["specimens"] = data["specimens"].assign(girth_mm=[10, 10, 10, 37, 10], sex=[*"FMFFF"])
    both, female = (names["MeanGirth"]().compute(data, sex=sex)["estimates"]["mean"].item() for sex in ((), "F"))
    assert (both, female) == pytest.approx((20, 10 + 27 * 4000 / 7800))


def test_lengths_that_cannot_weigh_their_catch_are_named(data):
    data["catches"] = rows("haul weight_kg", (1, 0.1), (2, 30), (4, 0.02))
    assert "haul 2 weighs 30 kg" in message(weigh(data)[1], "lengths-differ-from-weight")
