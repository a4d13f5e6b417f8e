import numpy as np
import pandas as pd
import pytest

from lims.sdk import Refusal
from lims_abundance.swept_area import SweptArea
from lims_growth.age_length_key import AgeLengthKey
from lims_growth.age_precision import AgePrecision
from lims_growth.forward_key import Key, age_proportions, mean_at_age
from tests.plugins.lims_abundance.surveys import SPRAT, WHITING, add_rows, frame, small_survey
from tests.support.results import rendered

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def data():
    """Classes of 80, 90 and 100 mm hold 200, 900 and 400 fish, of which 90 were measured."""
    fish = [(81, 1, 4), (89.9, 1, 4), (90, 1, 5), (95, 2, 6), (96, 2, 6), (100, 2, 8), (109, 3, 9)]
    return small_survey() | {"specimens": frame("length_mm age weight_g", *fish, species=SPRAT, haul="1")}


def test_proportions_errors_and_means_by_hand(data):
    result = AgeLengthKey().compute(data)
    ages, shares, theta = result["ages"], np.array([2, 9, 4]) / 15, np.array([0, 2 / 3, 1 / 2])
    assert list(ages["number"]) == pytest.approx([500, 800, 200])
    variance = shares**2 @ (theta * (1 - theta) / [1, 2, 1]) + shares @ (theta - 8 / 15) ** 2 / 90
    assert ages["proportion_se"][1] == pytest.approx(variance**0.5)
    assert list(ages["mean_length_mm"]) == pytest.approx([91, 97.5, 105])
    assert list(ages["mean_weight_g"]) == pytest.approx([4.6, 6.5, 9])
    assert not result.warnings


def test_standard_errors_match_the_spread_of_simulated_samples():
    rng, shares = np.random.default_rng(1), np.array([0.2, 0.5, 0.3])
    theta, lengths = np.array([[0.8, 0.2], [0.5, 0.5], [0.2, 0.8]]), np.array([[85.0], [95], [105]])
    fits = []
    for _ in range(1500):
        sample = Key.of(rng.multinomial(30, theta).astype(float)), rng.multinomial(300, shares) / 300, 300
        fits.append([*age_proportions(*sample), *mean_at_age(*sample, lengths)])
    proportion, se, mean, mean_se = np.array(fits)[:, :, 0].T
    assert proportion.mean() == pytest.approx(shares @ theta[:, 0], abs=0.005)
    assert (se.mean(), mean_se.mean()) == pytest.approx((proportion.std(), mean.std()), rel=0.06)


def test_a_class_without_an_aged_fish_is_filled_or_kept_but_never_lost(data):
    data["specimens"] = data["specimens"].drop([2, 3, 4])
    filled, kept = (AgeLengthKey().compute(data, fill_within=within) for within in (1, 0))
    assert list(filled["ages"]["number"]) == pytest.approx([650, 425, 425])
    assert {"filled-classes", "weights-from-lengths"} <= filled.warning_codes
    assert list(kept["ages"]["number"]) == pytest.approx([200, 200, 200, 900])
    assert np.isnan(kept["ages"]["age"][3])
    assert "unaged-classes" in kept.warning_codes
    assert rendered(kept) == {"ages", "key"}


def test_with_one_age_abundance_and_its_error_are_those_of_swept_area(data):
    swept = SweptArea().compute(data, species=[SPRAT])
    given = {"weighting": "stratified", "plus_age": 1, "pool_key": True}
    for table, group_by in (("totals", ()), ("strata", "stratum")):
        ages = AgeLengthKey().compute(data, group_by=group_by, **given)["ages"]
        np.testing.assert_allclose(*(rows[["number_km2", "number_se_km2"]] for rows in (ages, swept[table])))


def test_a_cruise_without_ages_borrows_only_when_asked(data):
    for name, rows in small_survey().items():
        add_rows(data, name, rows.assign(cruise="D"))
    apart, pooled = (AgeLengthKey().compute(data, weighting="stratified", pool_key=pool) for pool in (False, True))
    assert set(apart["ages"]["cruise"]) == {"C"}
    assert "group-not-fitted" in apart.warning_codes
    assert set(pooled["ages"]["cruise"]) == {"C", "D"}
    assert "pooled-key" in pooled.warning_codes


def test_species_never_share_a_key(data):
    add_rows(data, "lengths", data["lengths"].assign(species=WHITING))
    result = AgeLengthKey().compute(data, pool_key=True)
    assert set(result["ages"]["species"]) == {SPRAT}
    assert "species-not-aged" in result.warning_codes


def test_the_key_is_never_finer_than_the_lengths(data):
    assert "classes-widened" in AgeLengthKey().compute(data, class_width_mm=5).warning_codes
    assert set(AgeLengthKey().compute(data, class_width_mm=20)["key"]["length_mm"]) == {80, 100}


@pytest.mark.parametrize(("absent", "reason"), [("specimens", "no key"), ("lengths", "No lengths")])
def test_missing_records_are_refused(data, absent, reason):
    with pytest.raises(Refusal, match=reason):
        AgeLengthKey().compute(data | {absent: None})


def two_hauls(**second):
    """One class, of which a haul of one-year-olds caught 900 and a haul of two-year-olds 100. Two otoliths each."""
    lengths = frame("haul number", ("1", 900), ("2", 100), species=SPRAT, length_mm=90, class_width_mm=10)
    fish = frame("haul age", ("1", 1), ("1", 1), ("2", 2), ("2", 2), species=SPRAT, length_mm=95, weight_g=5)
    for rows in (lengths, fish):
        rows.loc[rows["haul"] == "2", list(second)] = list(second.values())
    return {"lengths": lengths, "specimens": fish}


def test_otoliths_count_by_their_hauls_numbers():
    result = AgeLengthKey().compute(two_hauls())
    assert result["key"][["aged", "proportion"]].to_numpy().tolist() == [[2, 0.9], [2, pytest.approx(0.1)]]
    assert result["ages"]["proportion_low"][0] < 0.5


def test_a_sum_over_cruises_shares_no_key_unasked():
    data = two_hauls(cruise="D")
    data["specimens"] = data["specimens"][:2]
    assert AgeLengthKey().compute(data)["ages"]["number"].tolist() == pytest.approx([900, 100])
    assert AgeLengthKey().compute(data, pool_key=True)["ages"]["number"].tolist() == pytest.approx([1000])


def test_a_recorded_plus_group_takes_in_the_older_fish(data):
    data["specimens"]["age_plus"] = data["specimens"].index == 3
    result = AgeLengthKey().compute(data)
    assert result["ages"]["number"].tolist() == pytest.approx([500, 1000])
    assert "plus-group" in result.warning_codes


def test_the_readers_matrix_undoes_their_errors():
    rng, truth = np.random.default_rng(1), np.array([0.1, 0.6, 0.1, 0.2])
    age = rng.choice(4, 6000, p=truth)
    read = np.clip(age[:, None] + rng.choice([-1, 0, 1], (len(age), 5), p=[0.1, 0.8, 0.1]), 0, 3)
    fish = pd.DataFrame({"species": SPRAT, "specimen": np.arange(len(age)).astype(str), "age": read[:, 0]})
    fish["length_mm"] = rng.normal(80 + 12 * age, 9)
    readings = pd.concat(fish.assign(reader=str(reader), age=read[:, reader]) for reader in range(5))
    matrix = AgePrecision().compute({"age_readings": readings})["ageing_error"]
    assert matrix.query("modal_age == 1").set_index("read_age")["proportion"][1] == pytest.approx(0.8, abs=0.02)
    lengths = fish.groupby(["species", fish["length_mm"] // 10 * 10]).size().reset_index(name="number")
    data = {"specimens": fish, "lengths": lengths.assign(class_width_mm=10)}
    run = {"source": "run:1", "method": "age-precision", "tables": {"ageing_error": matrix.to_dict("records")}}
    as_read, corrected = (AgeLengthKey().compute(data, ageing_error=given)["ages"] for given in (None, run))
    assert as_read["proportion"][1] < 0.53
    assert corrected["proportion"].to_numpy() == pytest.approx(np.bincount(age) / len(age), abs=0.025)
    assert corrected["mean_length_mm"].to_numpy() == pytest.approx(80 + 12 * np.arange(4), abs=2)
    assert (corrected["proportion_se"] > as_read["proportion_se"]).all()
