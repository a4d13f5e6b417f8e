import numpy as np
import pandas as pd
import pytest

from lims.sdk import Refusal
from lims_growth.age_length_key import AgeLengthKey
from lims_growth.index_at_age import IndexAtAge
from tests.support.results import message, rendered

SPRAT = "Sprattus sprattus"


def cruise(year, numbers, season="spring", code=None, aged=True):
    """Two like hauls that give `numbers` by age. Each age has a length class of its own, and an otolith a haul."""
    keys = {"survey": "S", "cruise": code or f"{year}-{season}", "year": year, "season": season}
    hauls = pd.DataFrame({"haul": ["1", "2"], "stratum": "A", "swept_area_km2": 1.0, "has_catch": True, **keys})
    at_age = hauls.merge(pd.DataFrame({"age": list(numbers), "number": list(numbers.values())}), how="cross")
    at_age = at_age.assign(species=SPRAT, length_mm=50 + 30 * at_age["age"], class_width_mm=10)
    fish = at_age.assign(specimen=at_age.index.astype(str), length_mm=at_age["length_mm"] + 5, selection="quota")
    return {
        "hauls": hauls,
        "strata": pd.DataFrame([keys | {"stratum": "A", "area_km2": 1.0}]),
        "catches": at_age.groupby([*keys, "haul", "stratum", "species"], as_index=False)["number"].sum(),
        "lengths": at_age,
        "specimens": fish.assign(
            weight_g=fish["age"] + 1.0, mature=fish["age"] > 1, age=fish["age"] if aged else np.nan
        ),
    }


def survey(*cruises):
    return {name: pd.concat([c[name] for c in cruises if len(c[name])], ignore_index=True) for name in cruises[0]}


def numbers(result, column="number"):
    return result["index"].pivot(index="year", columns="age", values=column)


def year_classes(strength, years):
    return [cruise(year, {age: strength[year - age] / 2**age for age in (1, 2, 3)}) for year in years]


STRENGTH = dict(zip(range(2007, 2020), np.random.default_rng(1).lognormal(9, 0.6, 13), strict=True))


def test_year_classes_that_keep_their_strength_are_consistent_across_a_missing_year():
    result = IndexAtAge().compute(survey(*year_classes(STRENGTH, [2010, 2011, 2012, 2013, 2015, 2016, 2017, 2018])))
    assert result["consistency"][["age", "r", "n"]].to_numpy() == pytest.approx(np.array([[1, 1, 6], [2, 1, 6]]))
    assert numbers(result).loc[2012, 2] == pytest.approx(STRENGTH[2010] / 4)
    assert numbers(result).loc[2014].isna().all()
    assert "2014 (no cruise)" in message(result, "missing-years")
    assert not {"cohorts-do-not-track", "short-series"} & result.warning_codes
    assert rendered(result) == {"bubbles", "cohort_pairs"}


def test_numbers_without_year_classes_are_warned_of_and_seasons_stay_apart():
    table = np.random.default_rng(2).lognormal(6, 1, (8, 2))
    autumn = [cruise(2010 + n, {1: young, 2: old}, "autumn") for n, (young, old) in enumerate(table)]
    result = IndexAtAge().compute(survey(*autumn, *year_classes(STRENGTH, range(2010, 2016))))
    r = result["consistency"].set_index(["season", "age"])["r"]
    assert r["autumn", 1] == pytest.approx(np.corrcoef(np.log(table[:-1, 0]), np.log(table[1:, 1]))[0, 1])
    assert "S, autumn" in message(result, "cohorts-do-not-track")
    assert "spring" not in message(result, "cohorts-do-not-track")


def test_what_was_not_caught_is_zero_and_what_is_not_known_is_a_gap():
    unmeasured, empty, unentered, invalid, young_unaged = (cruise(year, {1: 80, 2: 40}) for year in range(2013, 2018))
    for name in ("lengths", "specimens"):
        unmeasured[name], empty[name], unentered[name] = (unmeasured[name].iloc[:0],) * 3
    empty["catches"] = unentered["catches"] = empty["catches"].iloc[:0]
    unentered["hauls"]["has_catch"] = False
    invalid["hauls"]["swept_area_km2"] = np.nan
    young_unaged["specimens"] = young_unaged["specimens"].query("age == 2")
    first = cruise(2010, {1: 90, 2: 30, 3: 10}), cruise(2011, {1: 70, 3: 5}), cruise(2012, {1: 60}, aged=False)
    result = IndexAtAge().compute(survey(*first, unmeasured, empty, unentered, invalid, young_unaged))
    gap = [np.nan] * 3
    expected = [[90, 30, 10], [70, 0, 5], gap, gap, [0, 0, 0], gap, gap, [np.nan, 40, 0]]
    np.testing.assert_allclose(numbers(result), expected)
    reasons = ["", "", "no ages", "no lengths", "", "no catches recorded", "no usable haul", "unaged lengths"]
    assert numbers(result, "gap")[1].tolist() == reasons
    assert "2017 (67%)" in message(result, "index-runs-low")
    assert result["consistency"]["r"].isna().all()
    assert "consistency is unknown" in message(result, "short-series")
    assert rendered(result) == {"bubbles"}


def test_otoliths_taken_by_quota_are_weighted_and_the_errors_are_the_keys():
    data = cruise(2020, {1: 900, 2: 100})
    data["lengths"].loc[0, "number"], data["catches"] = 1700, data["catches"].assign(number=[1800, 1000])
    # Each haul's larger class has a second fish, which is mature at age 1 and weighs 12 g.
    fast = data["specimens"].query("age == 2").assign(age=1, specimen=["a", "b"], weight_g=12.0)
    data["specimens"] = pd.concat([data["specimens"], fast])
    index = IndexAtAge().compute(data)["index"]
    assert index["number"].tolist() == pytest.approx([1350, 50])
    assert index["mature_pct"].tolist() == pytest.approx([100 * 50 / 1350, 100])
    assert index["mean_weight_g"].tolist() == pytest.approx([(1300 * 2 + 50 * 12) / 1350, 3])
    ages = AgeLengthKey().compute(data, weighting="stratified")["ages"]
    assert index["number_cv"].tolist() == pytest.approx((ages["number_se"] / ages["number"]).tolist())


@pytest.mark.parametrize("recorded", [False, True])
def test_a_plus_group_holds_for_every_year(recorded):
    data = survey(cruise(2010, {1: 80, 2: 40, 3: 20}), cruise(2011, {1: 60, 2: 10}))
    fish = data["specimens"]
    fish["age_plus"] = recorded & (fish["year"] == 2011) & (fish["age"] == 2)
    fish["age"] += 0.4 * ~fish["age_plus"]
    result = IndexAtAge().compute(data, plus_age=None if recorded else 2)
    np.testing.assert_allclose(numbers(result), [[80, 60], [60, 10]])
    assert result["index"]["plus_group"].tolist() == [False, True] * 2
    assert result["consistency"]["into_plus_group"].tolist() == [True]


def test_two_cruises_of_a_season_are_a_gap_until_they_are_pooled():
    data = survey(cruise(2010, {1: 80}), cruise(2011, {1: 60}, code="A"), cruise(2011, {1: 20}, code="B"))
    apart = IndexAtAge().compute(data)
    assert apart["index"]["gap"].tolist() == ["", "several cruises", "several cruises"]
    assert apart["index"]["number"].count() == 1
    assert "pool_cruises=yes" in message(apart, "several-cruises")
    assert IndexAtAge().compute(data, pool_cruises=True)["index"]["number"].tolist() == pytest.approx([80, 40])


def test_a_missed_stratum_and_other_class_widths_are_warned_of():
    whole, coarse = cruise(2010, {1: 80, 2: 40}), cruise(2011, {1: 60, 2: 10})
    whole["hauls"]["stratum"] = ["A", "B"]
    whole["strata"] = pd.concat([whole["strata"], whole["strata"].assign(stratum="B")])
    coarse["lengths"] = coarse["lengths"].assign(class_width_mm=30)
    result = IndexAtAge().compute(survey(whole, coarse))
    np.testing.assert_allclose(numbers(result), [[160, 80], [60, 10]])
    assert "less in 2011 (1 km²)" in message(result, "area-differs")
    assert "mixed-class-widths" in result.warning_codes


def test_a_survey_without_ages_is_refused():
    with pytest.raises(Refusal, match="both an age and a length"):
        IndexAtAge().compute(cruise(2010, {1: 80}, aged=False))
