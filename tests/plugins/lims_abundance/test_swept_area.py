import numpy as np
import pytest

from lims.sdk import Refusal
from lims_abundance.swept_area import SweptArea
from tests.plugins.lims_abundance.surveys import SPRAT, WHITING, add_rows, coverage, frame, patchy_surveys, small_survey
from tests.support.results import rendered

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def data():
    return small_survey()


def sprat(data, **given):
    result = SweptArea().compute(data, species=[SPRAT], **given)
    return result["totals"].iloc[0], result.warning_codes


def test_totals_strata_and_influence_by_hand(data):
    result = SweptArea().compute(data, species=[SPRAT])
    total = result["totals"].iloc[0]
    assert (total.biomass_t, total.number_km2, total.hauls) == pytest.approx((190, 4750, 5))
    assert total.biomass_se_t == pytest.approx(np.hypot(10 / 3**0.5, 60))
    assert total.biomass_low_t < total.biomass_bootstrap_low_t < 190 < total.biomass_bootstrap_high_t
    assert list(result["strata"]["biomass_t"]) == pytest.approx([10, 180])
    assert list(result["hauls"]["influence_t"]) == pytest.approx([0, 5, -5, -60, 60])
    assert "haul-without-catch" not in result.warning_codes
    (supplied,) = result.outputs
    assert (supplied.name, supplied.group["cruise"], supplied.group["species"]) == ("biomass_t", "C", SPRAT)
    assert np.mean(supplied.estimate.replicates) == pytest.approx(supplied.estimate.value, rel=0.05)
    assert sprat(data, catchability=0.5, replicates=0)[0].biomass_t == pytest.approx(380)


def test_hauls_are_listed_as_people_count_them(data):
    for name in ("hauls", "catches"):
        data[name]["haul"] = data[name]["haul"].replace({"2": "10"})
    result = SweptArea().compute(data, species=[SPRAT], replicates=0)
    assert list(result["hauls"]["haul"]) == list(result["effort"]["haul"]) == ["1", "3", "4", "5", "10"]
    assert list(result["hauls"]["influence_t"]) == pytest.approx([0, -5, -60, 60, 5])


def test_a_species_is_zero_on_the_other_cruises_of_its_survey_only(data):
    for cruise, survey, season in (("D", "S", "autumn"), ("E", "other", "")):
        keys = {"cruise": cruise, "survey": survey, "season": season}
        for name, rows in small_survey().items():
            add_rows(data, name, (rows[rows["species"] == SPRAT] if "species" in rows else rows).assign(**keys))
    result = SweptArea().compute(data)
    whiting = result["totals"].set_index(["species", "cruise"])["biomass_t"].sort_index()[WHITING]
    assert whiting.to_dict() == pytest.approx({"C": 11.5, "D": 0})
    assert rendered(result) == {"map", "series"}


def test_a_selected_species_that_was_never_caught_is_zero(data):
    result = SweptArea().compute(data, species=["Squalus acanthias"])
    assert list(result["totals"].iloc[0][["biomass_t", "biomass_high_t", "hauls"]]) == [0, 0, 5]
    assert rendered(result) == {"map", "series"}


@pytest.mark.parametrize(
    ("table", "row", "change", "biomass_t", "code"),
    [
        ("hauls", 2, {"species_recorded": "none"}, 195, "species-not-recorded"),
        ("hauls", 2, {"species_recorded": "some"}, 190, "species-partly-recorded"),
        ("hauls", 2, {"valid": False}, 195, "excluded-hauls"),
        ("hauls", 2, {"gear_kind": "gillnet"}, 195, "not-towed"),
        ("hauls", 2, {"swept_area_km2": np.nan}, 195, "haul-without-area"),
        ("hauls", 2, {"stratum": ""}, 195, "haul-without-stratum"),
        ("hauls", 4, {"stratum": "Z"}, 130, "single-haul-stratum"),
        ("catches", 1, {"weight_kg": np.nan}, 185, "unknown-weight"),
        ("catches", 1, {"catch_valid": False}, 185, "excluded-catches"),
        ("catches", 4, {"haul": "1"}, 190, "haul-without-catch"),
        ("catches", 1, {"number": 0}, 190, "zero-weight-or-number"),
    ],
)
def test_what_is_left_out_or_doubtful_is_warned_of(data, table, row, change, biomass_t, code):
    data[table] = next(d for d in SweptArea.datasets if d.name == table).conform(data[table])
    data[table].loc[row, list(change)] = list(change.values())
    total, codes = sprat(data)
    assert total.biomass_t == pytest.approx(biomass_t)
    assert code in codes


def test_zeros_alone_do_not_make_a_number(data):
    data["catches"]["number"] = np.nan
    total, codes = sprat(data)
    assert np.isnan(total.number_km2)
    assert total.biomass_t == pytest.approx(190)
    assert "unknown-number" in codes


def test_a_stratum_without_a_known_weight_is_not_in_the_area(data):
    data["catches"].loc[[2, 3], "weight_kg"] = np.nan
    total, codes = sprat(data)
    assert (total.area_km2, total.biomass_kg_km2, total.area_for_number_km2) == pytest.approx((100, 100, 400))
    assert "unsampled-stratum" in codes


def test_a_cover_counts_only_on_request(data):
    add_rows(data, "catches", frame("haul species weight_kg", ("1", SPRAT, 30), compartment="cover"))
    total, codes = sprat(data)
    assert (total.biomass_t, sprat(data, compartments="all")[0].biomass_t) == pytest.approx((190, 200))
    assert "compartments-left-out" in codes


@pytest.mark.parametrize("compartments", ["retained", "all"])
def test_a_twin_trawl_does_not_double_the_density(data, compartments):
    data["hauls"] = data["hauls"].assign(swept_area_km2=np.nan, distance_m=5000, wing_spread_m=20)
    add_rows(data, "catches", data["catches"].assign(compartment="test"))
    data["catches"] = data["catches"].fillna({"compartment": "control"})
    total, codes = sprat(data, compartments=compartments)
    assert total.biomass_t == pytest.approx(190)
    assert "twin-trawl" in codes


def test_a_haul_that_caught_only_unselected_species_is_not_called_empty(data):
    data["catches"] = data["catches"][data["catches"]["species"] == SPRAT]
    assert "haul-without-catch" in sprat(data)[1]
    data["hauls"]["has_catch"] = True
    assert "haul-without-catch" not in sprat(data)[1]


@pytest.mark.parametrize(
    ("given", "reason"),
    [({"sex": "F"}, "not recorded by sex"), ({"group_by": "gear"}, "grouped by gear"), ({"replicates": 5}, "at least")],
)
def test_what_cannot_be_honoured_is_refused(data, given, reason):
    with pytest.raises(Refusal, match=reason):
        SweptArea().compute(data, **given)


@pytest.mark.parametrize(
    ("absent", "reason"), [("strata", "outside the strata"), ("hauls", "No selected haul"), ("catches", "no catches")]
)
def test_missing_records_are_refused_with_the_reason(data, absent, reason):
    with pytest.raises(Refusal, match=reason):
        SweptArea().compute(data | {absent: None})


@pytest.mark.parametrize(
    ("empty_share", "log_sd", "default", "analytic", "bootstrap"),
    [(0.1, 0.6, 0.95, 0.94, 0.92), (0.25, 1, 0.925, 0.91, 0.87), (0.5, 1.5, 0.87, 0.81, 0.75)],
)
def test_coverage_of_simulated_surveys_is_as_documented(empty_share, log_sd, default, analytic, bootstrap):
    data, truth_t = patchy_surveys(2000, empty_share, log_sd)
    totals, plain = (SweptArea().compute(data, replicates=n)["totals"] for n in (500, 0))
    assert totals["biomass_t"].mean() == pytest.approx(truth_t, abs=3 * totals["biomass_t"].sem())
    assert coverage(totals, truth_t) == pytest.approx(default, abs=0.02)
    assert coverage(plain, truth_t) == pytest.approx(analytic, abs=0.02)
    assert coverage(totals, truth_t, "bootstrap_") == pytest.approx(bootstrap, abs=0.02)
    assert (totals["biomass_high_t"] >= plain["biomass_high_t"]).all()
    assert totals["biomass_low_t"].equals(plain["biomass_low_t"])


def one_stratum(weights_kg):
    hauls = [(str(haul), "A") for haul in range(len(weights_kg))]
    return {
        "hauls": frame("haul stratum", *hauls, swept_area_km2=1.0),
        "strata": frame("stratum area_km2", ("A", 1000)),
        "catches": frame("haul stratum", *hauls, species=SPRAT, weight_kg=weights_kg),
    }


def test_the_upper_limit_is_that_of_a_plain_bootstrap_t():
    weights_kg = np.array([0, 0, 1, 2, 2, 3, 4, 5, 7, 9, 12, 15, 30, 70.0])
    n, mean = len(weights_kg), weights_kg.mean()
    drawn = np.random.default_rng(5).choice(weights_kg, (100_000, n - 1))
    t = (drawn.mean(axis=1) - mean) / (drawn.std(axis=1, ddof=1) / np.sqrt(n - 1))
    high = mean - np.quantile(t, 0.025) * weights_kg.std(ddof=1) / np.sqrt(n)
    assert sprat(one_stratum(weights_kg), replicates=10_000)[0].biomass_high_t == pytest.approx(high, rel=0.04)


def test_a_species_of_two_hauls_has_a_bounded_interval():
    total, _ = sprat(one_stratum([100, 0.01, *[0] * 18]))
    assert total.biomass_high_t == pytest.approx(total.biomass_t + 12.706 * total.biomass_se_t, rel=1e-4)
