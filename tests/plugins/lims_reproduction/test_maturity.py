import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lims.sdk import Refusal
from lims_reproduction.maturity import Maturity
from lims_reproduction.ogive import fit_ogive
from tests.plugins.lims_reproduction.simulated import L50_MM, population, quota_sample, specimens
from tests.support.results import message, rendered

pytestmark = pytest.mark.filterwarnings("error")


def run(fish, **given):
    return Maturity().compute(fish if isinstance(fish, dict) else {"specimens": fish}, **{"replicates": 0} | given)


def test_recovers_and_supplies_the_true_l50():
    result = run(population(1500), replicates=200)
    row, supplied = result["estimates"].iloc[0], result.outputs[0]
    assert row["l50_low_mm"] < L50_MM < row["l50_high_mm"] < row["l50_low_mm"] + 5
    assert (supplied.name, supplied.estimate.value, len(supplied.estimate.replicates)) == ("l50_mm", row["l50_mm"], 200)
    assert rendered(result)


def test_bootstrap_of_binned_lengths_agrees_with_the_standard_error():
    fish, rng = population(1500), np.random.default_rng(1)
    ogive = fit_ogive(fish["length_mm"] + rng.random(1500), fish["mature"], np.zeros(1500), rng, 300)
    assert ogive.replicates.std() == pytest.approx(ogive.curve.x50_se, rel=0.15)
    assert ogive.replicates.mean() == pytest.approx(ogive.curve.x50, abs=0.15)


def test_shares_stages_and_mapping():
    fish = specimens(
        length_mm=[71, 74, 76, 78, 79, 79],
        age=[0, 1.5, 1, 1, 1, 1],
        month=4,
        maturity_stage=["I", "IIIb", "IIIa", "V", "VI", ""],
        mature=[False, True, True, True, None, None],
        spawning=[False, True, True, False, None, None],
        actively_spawning=[False, True, False, False, None, None],
    )
    result = run(fish, ogives=False, class_width_mm=5)
    shares = result["months"].iloc[0][["n", "mature_pct", "spawning_pct", "actively_spawning_pct"]]
    assert shares.tolist() == [4, 75, 50, 25]
    assert result["shares"]["active_of_mature_pct"].item() == pytest.approx(100 / 3)
    assert result["lengths"][["length_mm", "n", "mature_pct"]].to_numpy().tolist() == [[70, 2, 50], [75, 2, 100]]
    assert result["ages"][["age", "n", "mature_pct"]].to_numpy().tolist() == [[0, 1, 0], [1, 3, 100]]
    assert result["stages_by_month"]["share_pct"].tolist() == [20] * 5
    assert result["mapping"]["mature"].tolist() == ["no", "yes", "yes", "yes", "left out"]
    assert "f4" in message(result, "stage-left-out")
    assert "f5" in message(result, "unstaged")


@pytest.mark.parametrize(
    ("change", "code", "reason", "kept", "lost"),
    [
        ({"age": np.nan}, "no-age-ogive", "No staged fish has a known age", "l50_mm", "a50"),
        ({"age": lambda f: f["mature"].astype(int)}, "no-age-ogive", "Complete separation", "l50_mm", "a50"),
        ({"length_mm": 80}, "no-length-ogive", "All the lengths are the same", "a50", "l50_mm"),
    ],
)
def test_one_ogive_survives_the_other(change, code, reason, kept, lost):
    result = run(population().assign(**change))
    assert reason in message(result, code)
    assert result["estimates"][[kept, lost]].iloc[0].notna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"mature": True}, "only mature fish"),
        ({"mature": lambda f: ~f["mature"]}, "does not rise with length"),
        ({"mature": None}, "No fish has a stage that is either"),
        ({"mature": None, "maturity_stage": ""}, "without a maturity stage"),
    ],
)
def test_refusals(change, reason):
    with pytest.raises(Refusal, match=reason):
        run(population().assign(**change))


def test_a_group_without_ogives_keeps_its_shares():
    fish = population()
    result = run(fish.assign(mature=fish["mature"] | (fish["sex"] == "M")), group_by="sex")
    assert result["estimates"]["sex"].tolist() == ["F"]
    assert "sex M" in message(result, "group-not-fitted")
    assert set(result["lengths"].query("sex == 'M'")["mature_pct"]) == {100}


def test_thin_data_is_flagged():
    fish = specimens(length_mm=[70, 75, 80, 85, 90], mature=[False, False, True, False, True], maturity_stage="x")
    result = run(fish, replicates=100)
    assert "from the standard error" in message(result, "failed-replicates")
    assert "weak-ogive" in result.warning_codes
    fish = population(3000)
    assert "extrapolated" in run(fish[fish["length_mm"] > 90]).warning_codes


@pytest.mark.parametrize("sex", [(), ("F",)])
def test_weighting_to_the_catch_undoes_the_length_quota(sex):
    everyone = population(40_000)
    data, truth = quota_sample(everyone), everyone[everyone["sex"].isin(sex or ("F", "M"))]
    plain = run(data["specimens"].loc[lambda f: f.index.isin(truth.index)])
    corrected = run(data, weighting="catch", sex=sex)
    true_pct = 100 * truth["mature"].mean()
    assert plain["shares"]["mature_pct"].item() > true_pct + 6
    assert corrected["shares"]["mature_pct"].item() == pytest.approx(true_pct, abs=2)
    by_age = 100 * truth.groupby("age")["mature"].mean().to_numpy(float)
    assert corrected["ages"]["mature_pct"].to_numpy() == pytest.approx(by_age, abs=5)
    assert corrected["estimates"]["a50"].item() == pytest.approx(run(truth)["estimates"]["a50"].item(), abs=0.08)


def test_lengths_are_read_only_for_raising_and_then_for_every_sex():
    method = Maturity()
    plain, raised = (method.parameters.parse({"sex": "F", "weighting": w}) for w in ("sample", "catch"))
    fish, lengths, *_ = method.datasets
    assert (method.select(fish, plain).sex, method.select(lengths, plain)) == (("F",), None)
    assert method.select(fish, raised).sex == method.select(lengths, raised).sex == ()
    with pytest.raises(Refusal, match="needs the length frequency"):
        run(population(), weighting="catch")


@settings(derandomize=True, deadline=None, max_examples=5)
@given(seed=st.integers(0, 1000), factor=st.floats(0.5, 20))
def test_l50_scales_with_length_whatever_the_order(seed, factor):
    fish = population(150, seed)
    scaled = fish.assign(length_mm=fish["length_mm"] * factor).sample(frac=1, random_state=seed)
    before, after = (run(f)["estimates"][["l50_mm", "l50_se_mm"]] for f in (fish, scaled))
    pd.testing.assert_frame_equal(before * factor, after)
