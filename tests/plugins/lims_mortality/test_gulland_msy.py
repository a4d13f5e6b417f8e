import numpy as np
import pytest

from lims.sdk import Estimate, Refusal
from lims_abundance.swept_area import SweptArea
from lims_mortality.gulland_msy import GullandMsy
from lims_mortality.natural_mortality import NaturalMortality
from tests.plugins.lims_abundance.surveys import patchy_surveys
from tests.plugins.lims_mortality.simulated_catch import supplied
from tests.support.results import rendered

pytestmark = pytest.mark.filterwarnings("error")

run = GullandMsy().compute


def test_both_forms():
    result = run(biomass_t=8000, m=0.5, z=1.25)
    assert result["estimates"][["msy_t", "cadima_msy_t"]].to_numpy().tolist() == [[2000, 5000]]
    assert {"assumes-unfished", "no-interval"} <= result.warning_codes
    assert rendered(result) == {"msy"}


def test_the_error_is_that_of_a_product():
    row = run(biomass_t="8000+-1600", m="0.5+-0.05", replicates=10_000)["estimates"].iloc[0]
    assert row["msy_se_t"] == pytest.approx(2000 * np.sqrt(0.2**2 + 0.1**2 + 0.02**2), rel=0.03)


def test_runs_with_one_seed_do_not_share_random_numbers():
    m = supplied(NaturalMortality().compute(max_age="10+-1"), "m")
    row = run(biomass_t="8000+-800", m=m)["estimates"].iloc[0]
    assert row["msy_se_t"] / row["msy_t"] == pytest.approx(np.hypot(0.1, m.se / m.value), rel=0.1)


def test_a_survey_s_replicates_keep_their_skew_and_their_zeros():
    biomass = np.append(np.zeros(10), np.random.default_rng(0).lognormal(8, 1, 190))
    row = run(biomass_t=Estimate(value=3000, replicates=tuple(biomass)), m=2)["estimates"].iloc[0]
    assert [row["msy_low_t"], row["msy_high_t"]] == pytest.approx(np.quantile(biomass, [0.025, 0.975]))


@pytest.mark.parametrize("replicates", [0, 200])
def test_the_interval_is_never_narrower_than_the_biomass_s(replicates):
    data, _ = patchy_surveys(12, 0.6, 1.5)
    for output in SweptArea().compute(data, replicates=replicates).outputs:
        biomass = output.estimate
        row = run(biomass_t=biomass, m="2+-0.02", z="4+-1")["estimates"].iloc[0]
        assert row["msy_low_t"] <= biomass.low * (1 + 1e-12)
        assert row["msy_high_t"] >= biomass.high * (1 - 1e-12)
        assert row["cadima_msy_low_t"] / 2 <= biomass.low * (1 + 1e-12)
        assert row["cadima_msy_high_t"] / 2 >= biomass.high * (1 - 1e-12)


@pytest.mark.parametrize("with_replicates", [False, True])
def test_the_rate_s_error_adds_to_the_biomass_s_whole_interval(with_replicates):
    rng = np.random.default_rng(1)
    narrow = tuple(1000 * rng.lognormal(0, 0.1, 10_000)) if with_replicates else ()
    biomass = Estimate(value=1000, low=1000 / 1.5, high=1500, replicates=narrow)
    m = Estimate(value=2, replicates=tuple(2 * rng.lognormal(0, np.log(1.5) / 1.96, 10_000)), source="run:1")
    row = run(biomass_t=biomass, m=m)["estimates"].iloc[0]
    assert [row["msy_low_t"], row["msy_high_t"]] == pytest.approx([1000 / 1.5**2**0.5, 1000 * 1.5**2**0.5], rel=0.03)


def test_impossible_inputs():
    assert "m-exceeds-z" in run(biomass_t=1, m=1, z=0.5).warning_codes
    with pytest.raises(Refusal, match="biomass_t"):
        run(biomass_t=-1, m=1)
