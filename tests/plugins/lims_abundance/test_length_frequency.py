import numpy as np
import pandas as pd
import pytest

from lims.sdk import Refusal
from lims.sdk.datasets import HAULS, LENGTHS
from lims.sdk.statistics import clustered_mean
from lims_abundance.length_frequency import LengthFrequency, LengthFrequencyParameters
from lims_abundance.swept_area import SweptArea
from tests.plugins.lims_abundance.surveys import CRUISE, SPRAT, small_survey
from tests.support.results import message, rendered

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def data():
    return small_survey()


def run(data, **given):
    return LengthFrequency().compute(data, species=[SPRAT], **given)


def by_length(result, column="number_km2"):
    return result["lengths"].set_index("length_mm")[column].to_dict()


def test_a_sum_raises_each_row_and_has_the_mean_of_the_fish(data):
    result = run({"lengths": data["lengths"]})
    assert by_length(result, "number") == {80: 200, 90: 900, 100: 400}
    rows = data["lengths"]
    fish = rows.loc[rows.index.repeat(rows["number"] * rows["raising_factor"])]
    expected = clustered_mean(fish["length_mm"] + 5, fish["haul"])[:2]
    assert tuple(result["means"].iloc[0][["mean_length_mm", "mean_length_se_mm"]]) == pytest.approx(expected)
    assert rendered(result) == {"lengths"}


@pytest.mark.parametrize("estimator", ["mean", "ratio"])
@pytest.mark.parametrize("group_by", [(), ("sex",), ("stratum", "sex")])
def test_stratified_classes_add_up_to_the_swept_area_number(data, estimator, group_by):
    data["hauls"]["swept_area_km2"] = [0.1, 0.2, 0.15, 0.05, 0.1]
    expected = SweptArea().compute(data, species=[SPRAT], estimator=estimator)["totals"]["number"][0]
    result = run(data, weighting="stratified", estimator=estimator, group_by=group_by)
    assert (result["lengths"]["number"].sum(), result["means"]["number"].sum()) == pytest.approx((expected, expected))


def test_a_haul_without_the_species_is_zero_but_one_without_its_lengths_is_unknown(data):
    assert by_length(run(data, weighting="stratified"))[80] == pytest.approx(2000 / 3 / 4)
    data["lengths"] = data["lengths"].query("haul != '2'")
    result = run(data, weighting="stratified")
    assert by_length(result)[80] == pytest.approx(1000 / 2 / 4)
    assert "catch-without-lengths" in result.warning_codes
    assert rendered(result) == {"lengths"}


def test_a_haul_of_males_has_no_females_but_an_unsexed_one_is_unknown(data):
    assert by_length(run(data, weighting="stratified", sex="F"))[100] == pytest.approx(2000 * 0.75)
    data["lengths"].loc[3, "sex"] = ""
    result = run(data, weighting="stratified", sex="F")
    assert by_length(result)[100] == pytest.approx(4000 * 0.75)
    assert "unsexed-lengths" in result.warning_codes


def test_mixed_widths_go_to_the_coarsest_and_wider_ones_can_be_asked_for(data):
    data["lengths"].loc[0, ["length_mm", "class_width_mm"]] = 85, 5
    result = run(data)
    assert by_length(result, "number") == {80: 200, 90: 900, 100: 400}
    assert "mixed-class-widths" in result.warning_codes
    assert by_length(run(data, class_width_mm=20), "number") == {80: 1100, 100: 400}


def test_a_forgotten_raising_factor_is_noticed(data):
    assert not run(data).warnings
    data["lengths"]["raising_factor"] = 1
    assert run(data).warning_codes == {"lengths-differ-from-catch"}


def test_a_sum_can_be_grouped_by_an_unknown_month_and_by_haul(data):
    assert list(run(data, group_by="month,haul")["means"]["number"]) == [100, 200, 400, 800]


def test_every_sex_is_read_and_a_sum_reads_no_hauls():
    parameters = LengthFrequencyParameters(sex=("F",))
    assert LengthFrequency().select(LENGTHS, parameters).sex == ()
    assert LengthFrequency().select(HAULS, parameters) is None


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"estimator": "ratio"}, "only with weighting=stratified"),
        ({"weighting": "stratified", "group_by": "haul"}, "grouped by haul"),
        ({"sex": "U"}, "No lengths"),
    ],
)
def test_refusals(data, given, reason):
    with pytest.raises(Refusal, match=reason):
        run(data, **given)


def test_one_fish_has_no_standard_error(data):
    result = run({"lengths": data["lengths"].head(1).assign(number=1)})
    assert np.isnan(result["means"]["mean_length_se_mm"][0])
    assert "no-standard-error" in result.warning_codes


def test_classes_narrower_than_those_recorded_cannot_be_had():
    result = LengthFrequency().compute(small_survey(), class_width_mm=5)
    assert set(result["lengths"]["class_width_mm"]) == {10}
    assert "stay 10 mm wide" in message(result, "classes-widened")


def lengths_of(fish_mm, **columns):
    """Hauls × fish."""
    haul = np.indices(fish_mm.shape)[0].ravel()
    rows = {"haul": haul, "length_mm": fish_mm.ravel().round(), "class_width_mm": 1.0, "number": 1.0}
    return pd.DataFrame(CRUISE | rows | {"species": SPRAT} | columns)


def test_the_effective_size_is_that_of_the_correlation_within_hauls():
    rng = np.random.default_rng(1)
    fish_mm = rng.normal(100, 5, (400, 1)) + rng.normal(0, 10, (400, 20))
    means = run({"lengths": lengths_of(fish_mm)})["means"].iloc[0]
    assert means.effective_n == pytest.approx(8000 / (1 + 19 * 0.2), rel=0.15)
    assert means.effective_n == pytest.approx(fish_mm.round().var(ddof=1) / (fish_mm.round().mean(1).var(ddof=1) / 400))
    for alike in (fish_mm[:1], fish_mm[[0, 0]]):
        assert np.isnan(run({"lengths": lengths_of(alike)})["means"]["effective_n"].item())


def test_a_stratified_mean_s_error_is_its_spread_over_surveys():
    """Young fish keep to one stratum, and a third of the hauls are empty. Each survey is a species of one cruise."""
    rng, shape = np.random.default_rng(2), (400, 30)
    stratum = np.repeat([0, 1], 15)
    survey, haul = np.nonzero(rng.random(shape) > 1 / 3)
    length_mm = rng.normal(70 + 30 * stratum, 8, shape)[survey, haul].round()
    rows = CRUISE | {"haul": haul, "species": survey, "length_mm": length_mm, "class_width_mm": 1.0, "number": 1000.0}
    data = {
        "hauls": pd.DataFrame(CRUISE | {"haul": range(30), "stratum": stratum, "swept_area_km2": 0.1}),
        "strata": pd.DataFrame(CRUISE | {"stratum": [0, 1], "area_km2": [100, 200]}),
        "lengths": pd.DataFrame(rows),
    }
    means = LengthFrequency().compute(data, weighting="stratified")["means"]
    assert np.sqrt((means["mean_length_se_mm"] ** 2).mean()) == pytest.approx(means["mean_length_mm"].std(), rel=0.08)
