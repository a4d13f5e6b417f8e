import numpy as np
import pandas as pd
import pytest

from lims.sdk import Refusal
from lims_mortality.age_catch_curve import AgeCatchCurve, chapman_robson
from tests.support.results import message, rendered

pytestmark = pytest.mark.filterwarnings("error")


def survey(numbers, year=2020, **more):
    """Two hauls, in which each age has a length class of its own and two aged fish."""
    place = {"species": "S", "survey": "V", "cruise": str(year), "year": year, "stratum": "A"}
    haul, age = np.indices((2, len(numbers))).reshape(2, -1)
    cells = pd.DataFrame({"haul": haul.astype(str), "age": age, "length_mm": 100 + 10 * age}).assign(**place)
    return {
        "hauls": cells.drop_duplicates("haul").assign(swept_area_km2=1),
        "strata": cells[:1].assign(area_km2=1),
        "lengths": cells.assign(class_width_mm=10, number=np.asarray(numbers)[age]),
        "specimens": cells.assign(specimen=cells.index.astype(str), **more),
    }


def test_chapman_robson_by_hand():
    assert np.exp(-chapman_robson(np.array([60.0, 30, 10]))) == pytest.approx(50 / 150)


def test_z_starts_after_the_commonest_age():
    numbers = 1e6 * np.exp(-0.9 * np.arange(16)) * [0.1, 0.8, *[1] * 14]
    result = AgeCatchCurve().compute(survey(numbers), m="0.3+-0.1")
    row = result["estimates"].iloc[0]
    assert row[["z", "z_regression", "from_age", "f", "e"]].tolist() == pytest.approx(
        [0.9, 0.9, 2, 0.6, 2 / 3], rel=1e-3
    )
    assert (result.outputs[0].name, result.outputs[0].estimate.interval) == ("z", (row["z_low"], row["z_high"]))
    assert rendered(result) == {"ages"}


def test_a_plus_group_holds_all_older_fish_and_without_one_a_cut_curve_is_flagged():
    numbers = 1e6 * np.exp(-0.3 * np.arange(8))
    cut = AgeCatchCurve().compute(survey(numbers))
    assert cut["estimates"]["z"].item() > 0.35
    assert "curve-cut-short" in cut.warning_codes
    numbers[-1] /= 1 - np.exp(-0.3)
    result = AgeCatchCurve().compute(survey(numbers, age_plus=lambda fish: fish["age"] == 7))
    assert result["estimates"][["z", "z_regression"]].iloc[0].tolist() == pytest.approx([0.3, 0.3])
    assert "age 7 and older" in message(result, "plus-group")


def test_cohorts_give_z_whatever_the_strength_of_the_year_classes():
    strength, age = np.random.default_rng(1).lognormal(0, 1, 20), np.arange(9)
    years = [survey(1e6 * strength[10 + year - age] * np.exp(-0.7 * age), 2010 + year) for year in (0, 1, 3, 4)]
    data = {name: pd.concat([year[name] for year in years]) for name in years[0]}
    cohorts = AgeCatchCurve().compute(data, from_age=1)["cohorts"]
    assert cohorts["z"].to_numpy() == pytest.approx([0.7] * 6)
    assert cohorts.set_index("cohort").loc[2008, ["from_age", "to_age", "years"]].tolist() == [2, 6, 4]


def test_too_few_old_fish_are_refused():
    with pytest.raises(Refusal, match="from age 2 on, and has 2 of 1"):
        AgeCatchCurve().compute(survey([5, 100, 20]))


def test_the_interval_allows_for_year_classes_of_unequal_strength():
    rng, age = np.random.default_rng(2), np.arange(10)
    years = [survey(1e6 * rng.lognormal(0, 0.4, 10) * np.exp(-0.9 * age), year) for year in range(1950, 2010)]
    data = {name: pd.concat([year[name] for year in years]) for name in years[0]}
    fish = data["specimens"].reset_index(drop=True)
    data["specimens"] = fish.loc[fish.index.repeat(100)].reset_index(drop=True)
    rows = AgeCatchCurve().compute(data, from_age=0, group_by="cruise")["estimates"]
    assert ((rows["z_low"] < 0.9) & (rows["z_high"] > 0.9)).mean() >= 0.88
    assert rows["z_se"].mean() == pytest.approx(rows["z"].std(), rel=0.3)
