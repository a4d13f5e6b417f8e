import numpy as np
import pandas as pd
import pytest

from lims.sdk import Refusal
from lims_reproduction.maturity import Maturity
from lims_reproduction.spawning_biomass import mature_share_by_weight
from tests.plugins.lims_reproduction.simulated import SPRAT, population, quota_sample, specimens
from tests.support.results import message

pytestmark = pytest.mark.filterwarnings("error")

TOTAL = {"cruise": "C1", "year": 2024, "species": SPRAT, "biomass_t": 1000.0, "biomass_se_t": 200.0}


def run(data, totals=(TOTAL,), strata=(), **given):
    tables = {"totals": list(totals), "strata": [TOTAL | {"stratum": s, "biomass_t": t} for s, t in strata]}
    abundance = {"source": "run:7", "method": "swept-area", "tables": tables}
    return Maturity().compute(data, abundance=abundance, replicates=0, **given)


def two_classes():
    lengths = specimens(haul=["1", "2"], stratum=["A", "B"], length_mm=[45, 95], class_width_mm=10, number=[8, 1])
    fish = specimens(length_mm=[50, 50, 100, 100], mature=[False, False, True, True], maturity_stage="x")
    return {"specimens": fish, "lengths": lengths.assign(raising_factor=[3, 1])}


def test_share_is_by_raised_weight():
    result = run(two_classes())
    row = result["spawning_biomass"].iloc[0]
    assert row["spawning_biomass_t"] == pytest.approx(1000 * 100**3 / (100**3 + 24 * 50**3))
    assert row["spawning_biomass_se_t"] == pytest.approx(np.hypot(0.25 * 200, 10 * row["mature_weight_se_pct"]))
    assert "cubic-weight" in result.warning_codes


def test_strata_count_by_their_biomass():
    result = run(two_classes(), strata=[("A", 90), ("B", 810), ("C", 100)])
    assert result["spawning_biomass"]["mature_weight_pct"].item() == pytest.approx(90)
    assert "stratum C" in message(result, "borrowed-strata")


def test_recovers_the_population_from_a_quota_sample_and_sexes_add_up():
    everyone = population(40_000)
    data = quota_sample(everyone)
    truth = 1000 * everyone["weight_g"][everyone["mature"]].groupby(everyone["sex"]).sum() / everyone["weight_g"].sum()
    assert run(data)["spawning_biomass"]["spawning_biomass_t"].item() == pytest.approx(truth.sum(), rel=0.04)
    by_sex = run(data, group_by="sex")["spawning_biomass"]["spawning_biomass_t"]
    assert by_sex.to_numpy() == pytest.approx(truth.to_numpy(), abs=20)
    assert run(data, sex="F")["spawning_biomass"]["spawning_biomass_t"].item() == pytest.approx(by_sex[0])


def test_standard_error_matches_the_spread_of_simulated_surveys():
    rng, shares = np.random.default_rng(2), []
    haul, step, _ = np.indices((15, 5, 3)).reshape(3, -1)
    cells = pd.DataFrame({"haul": haul, "length_mm": 10.0 * step, "stratum": ""})
    for _ in range(150):
        weight = rng.lognormal(0, 0.5, (15, 5))[haul, step]
        yes = rng.random(len(haul)) < 0.1 + 0.2 * step + rng.uniform(-0.1, 0.1, 15)[haul]
        shares.append(mature_share_by_weight(cells.assign(part=weight / weight.sum()), cells.assign(yes=yes)))
    assert np.mean([s.se for s in shares]) == pytest.approx(np.std([s.share for s in shares]), rel=0.2)


def test_unknowns_are_explained():
    data = two_classes()
    result = run(data | {"specimens": data["specimens"][2:]}, totals=[TOTAL | {"biomass_se_t": None}])
    assert "75% by the nearest class (Sprattus sprattus, C1)" in message(result, "borrowed-length-classes")
    assert result["spawning_biomass"]["borrowed_pct"].item() == pytest.approx(75)
    assert result["spawning_biomass"]["spawning_biomass_se_t"].isna().all()
    assert "no-standard-error" in result.warning_codes


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"totals": [TOTAL | {"cruise": "C2"}]}, "no biomass in run:7"),
        ({"totals": [TOTAL, TOTAL]}, "several totals"),
        ({"strata": [("A", 1), ("B", 1)], "stratum": "A"}, "also holds stratum B"),
        ({"totals": []}, "has no biomass"),
        ({"group_by": "stratum"}, "cannot be grouped by stratum"),
        ({"data": {"specimens": two_classes()["specimens"]}}, "no length frequency"),
    ],
)
def test_refusals(given, reason):
    with pytest.raises(Refusal, match=reason):
        run(**{"data": two_classes()} | given)


def test_the_headline_is_the_latest_cruise_and_one_warning_serves_all():
    data = two_classes()
    data["specimens"] = data["specimens"][2:]
    both = {name: pd.concat([rows, rows.assign(cruise="0-later")], ignore_index=True) for name, rows in data.items()}
    result = run(both, totals=[TOTAL, TOTAL | {"cruise": "0-later", "biomass_t": TOTAL["biomass_t"] / 2}])
    [headline] = [headline for headline in result.headlines if headline.label == "Spawning biomass"]
    assert headline.group.endswith("0-later")
    assert [warning.code for warning in result.warnings].count("borrowed-length-classes") == 1


def test_a_cruise_without_lengths_keeps_its_ogives():
    result = run({"specimens": population(200)})
    assert result["estimates"]["l50_mm"].item() == pytest.approx(85, abs=4)
    assert "no length frequency" in message(result, "no-spawning-biomass")
    assert "spawning_biomass" not in result.tables
