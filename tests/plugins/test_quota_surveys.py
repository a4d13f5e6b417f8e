"""Default runs find a simulated stock's truth, which counting each fish of the quota once does not."""

import numpy as np
import pytest

from lims.sdk.intervals import interval_of
from lims.sdk.logistic import fit_logistic
from lims_abundance.swept_area import SweptArea
from lims_feeding.diet import Diet
from lims_feeding.stomach_fullness import StomachFullness
from lims_growth.age_length_key import AgeLengthKey
from lims_growth.growth import Growth
from lims_growth.length_weight import LengthWeight
from lims_mortality.age_catch_curve import AgeCatchCurve
from lims_reproduction.batch_fecundity import BatchFecundity
from lims_reproduction.gsi import Gsi
from lims_reproduction.maturity import Maturity
from lims_reproduction.sex_ratio import SexRatio
from tests.support import simulated_stock as stock
from tests.support.simulated_stock import surveys, true_mean

pytestmark = pytest.mark.filterwarnings("error")
CRUISES = 20


def ripe_female(mm):
    return stock.female(mm) * stock.mature(mm)


CASES = [
    (Growth, {"replicates": 200}, "estimates", "", "linf_mm", stock.LINF_MM),
    (Maturity, {"ogives": False}, "shares", "", "mature_pct", 100 * true_mean(stock.mature)),
    (SexRatio, {}, "estimates", "", "female_pct", 100 * true_mean(stock.female)),
    (Gsi, {"sex": "F"}, "estimates", "", "gsi_pct", true_mean(stock.gsi_pct, stock.female)),
    (BatchFecundity, {}, "estimates", "", "batch_fecundity", 300 * true_mean(stock.weight_g, ripe_female)),
    (StomachFullness, {}, "estimates", "", "fullness_pct", true_mean(stock.fullness_pct)),
    (Diet, {"replicates": 0}, "prey", "taxon == 'Fish'", "number_pct", 100 * true_mean(stock.eats_fish)),
    (AgeCatchCurve, {}, "estimates", "", "z", stock.Z),
]


def standard_errors_off(estimates, truth):
    return abs(estimates.mean() - truth) / estimates.sem()


def assert_finds(rows, column, truth):
    low, high = interval_of(rows, column)
    assert len(rows) == CRUISES
    assert standard_errors_off(rows[column], truth) < 3
    assert ((low < truth) & (truth < high)).mean() >= 0.8
    assert (high - low).median() < 2 * (2 * 1.96 * rows[column].std())


@pytest.mark.slow
@pytest.mark.parametrize(("method", "given", "table", "where", "column", "truth"), CASES)
def test_the_default_finds_the_truth_and_the_sample_does_not(method, given, table, where, column, truth):
    def run(**more):
        result = method().compute(surveys(CRUISES), group_by="cruise", **given | more)
        return result, result[table].query(where) if where else result[table]

    result, rows = run()
    assert_finds(rows, column, truth)
    assert "the fish in the survey's area" in result.tables[table].note
    result, rows = run(weighting="sample", **{"from_age": 1} if method is AgeCatchCurve else {})
    assert standard_errors_off(rows[column], truth) > 4
    assert "quota-not-weighted" in result.warning_codes


def test_growth_without_replicates_still_allows_for_hauls():
    assert_finds(Growth().compute(surveys(CRUISES), group_by="cruise", replicates=0)["estimates"], "k", stock.K)


def test_the_key_finds_the_share_and_the_number_at_age():
    ages = AgeLengthKey().compute(surveys(CRUISES), weighting="stratified")["ages"].query("age == 2")
    assert_finds(ages, "proportion", np.exp(-2 * stock.Z) / np.exp(-stock.Z * stock.AGES).sum())
    assert_finds(ages, "number", 5e7 * np.exp(-2 * stock.Z))


def test_mean_condition_is_that_of_the_stock():
    means = LengthWeight().compute(surveys(CRUISES), replicates=0, sex="F")["condition"]
    truth = true_mean(lambda mm: 100 * stock.weight_g(mm) / (mm / 10) ** 3, stock.female)
    assert standard_errors_off(means["fulton"], truth) < 3


def test_spawning_biomass_finds_the_truth_and_is_never_surer_than_its_biomass():
    swept = SweptArea().compute(data := surveys(CRUISES))
    tables = {name: swept[name].to_dict("records") for name in ("totals", "strata")}
    abundance = {"source": "run:1", "method": "swept-area", "tables": tables}
    rows, totals = Maturity().compute(data, abundance=abundance, ogives=False)["spawning_biomass"], swept["totals"]
    fish = 5e7 * np.exp(-stock.Z * stock.AGES).sum()
    assert_finds(rows, "spawning_biomass_t", fish * true_mean(lambda mm: stock.weight_g(mm) * stock.mature(mm)) / 1e6)
    (low, high), (source_low, source_high) = interval_of(rows, "spawning_biomass_t"), interval_of(totals, "biomass_t")
    assert (low / rows["spawning_biomass_t"] < source_low / totals["biomass_t"]).all()
    assert (high / rows["spawning_biomass_t"] > source_high / totals["biomass_t"]).all()


@pytest.mark.slow
def test_the_age_ogive_is_that_of_the_stock():
    rows = Maturity().compute(surveys(CRUISES), group_by="cruise", replicates=100)["estimates"]
    rng = np.random.default_rng(3)
    age = rng.choice(stock.AGES, 200_000, p=np.exp(-stock.Z * stock.AGES) / np.exp(-stock.Z * stock.AGES).sum())
    mature = rng.random(len(age)) < stock.mature(stock.MEAN_MM[age] * rng.normal(1, 0.08, len(age)))
    assert_finds(rows, "a50", fit_logistic(age, mature).x50)
