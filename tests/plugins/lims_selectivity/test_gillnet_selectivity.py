import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

from lims.sdk import Refusal
from lims_selectivity.gillnet_selectivity import GillnetSelectivity
from tests.plugins.lims_selectivity.samples import FISH, gillnets, net
from tests.support.results import message, rendered


def run(data, **given):
    return GillnetSelectivity().compute(data, **{"replicates": 0, "curves": "normal-scale"} | given)


def normal(length, mesh, k=4.5, spread=0.5):
    return np.exp(-(((length - k * mesh) / (spread * mesh)) ** 2) / 2)


def density(distribution, mode):
    return lambda length, mesh: distribution.pdf(length / mesh) / distribution.pdf(mode)


GAMMA, LOGNORMAL = stats.gamma(61, scale=0.075), stats.lognorm(0.12, scale=4.5 * np.exp(0.12**2))
CURVES = {
    "normal-location": (lambda length, mesh: normal(length, mesh, spread=25 / mesh), 25),
    "normal-scale": (normal, 20),
    "gamma": (density(GAMMA, 4.5), 40 * GAMMA.std()),
    "lognormal": (density(LOGNORMAL, 4.5), 40 * LOGNORMAL.std()),
}


@pytest.mark.parametrize("curve", CURVES)
def test_expected_catches_give_back_the_curve_whatever_the_effort(curve):
    selection, sd_mm = CURVES[curve]
    result = run(gillnets(selection, soaks_min=(300, 720, 500, 900, 100), seed=None), curves=list(CURVES))
    row = result["estimates"].set_index("curve").loc[curve]
    assert (row.mode_mm, row.sd_mm, row.delta_aic) == pytest.approx((180, sd_mm, 0), rel=1e-5)
    cells = result["selection"].query("curve == @curve")
    assert list(cells.selection) == pytest.approx(list(selection(cells.length_mm, cells.mesh_mm)), abs=1e-5)


def test_recovers_two_modes():
    data = gillnets(lambda length, mesh: normal(length, mesh, 4, 0.3) + 0.4 * normal(length, mesh, 5.5, 0.7), seed=None)
    result = run(data, curves="binormal")
    row = result["estimates"].iloc[0]
    found = (row.lower_mode_mm, row.lower_sd_mm, row.upper_mode_mm, row.upper_sd_mm, row.upper_weight)
    assert found == pytest.approx((160, 12, 220, 28, 0.4), rel=1e-4)
    assert 160 < row.mode_mm < 162
    assert 0.98 < result["selection"].selection.max() <= 1


def test_power_in_proportion_to_mesh():
    data = gillnets(lambda length, mesh: normal(length, mesh) * mesh, seed=None)
    assert run(data, power="mesh")["estimates"].mode_mm[0] == pytest.approx(180)
    assert run(data)["estimates"].mode_mm[0] < 179


def test_equals_a_poisson_fit_with_free_abundances():
    data = gillnets(normal, fish=60)
    counts = data["lengths"].pivot_table("number", "haul", "length_mm", fill_value=0)
    lengths_mm, meshes_mm = counts.columns.to_numpy() + 5, data["hauls"][["mesh_mm"]].to_numpy()

    def cost(x):
        mean = normal(lengths_mm, meshes_mm, *x[:2]) * np.exp(x[2:])
        return (mean - special.xlogy(counts.to_numpy(), mean) + special.gammaln(counts.to_numpy() + 1)).sum()

    best = optimize.minimize(cost, [4.5, 0.5, *np.full(len(lengths_mm), 3.0)], method="L-BFGS-B", tol=1e-12)
    row = run(data)["estimates"].iloc[0]
    assert (row.mode_mm, row.aic) == pytest.approx((40 * best.x[0], 2 * best.fun + 2 * len(best.x)), rel=1e-4)


def test_stations_are_resampled_and_figures_render():
    result = run(gillnets(normal, stations=8, fish=60), replicates=300)
    row = result["estimates"].iloc[0]
    assert row.interval == "bootstrap"
    assert row.mode_low_mm < 180 < row.mode_high_mm
    assert 0.8 < (row.mode_high_mm - row.mode_low_mm) / (3.92 * row.mode_se_mm) < 2
    assert rendered(result)


def test_an_empty_net_is_effort_but_an_unknown_one_is_not():
    data = gillnets(normal, seed=None)
    doubled = data | {"hauls": data["hauls"].assign(nets=[2, 1, 1, 1, 1])}

    def with_extra(**columns):
        return data | {"hauls": pd.concat([data["hauls"], pd.DataFrame([net("extra", 40, station="0", **columns)])])}

    assert run(with_extra())["estimates"].deviance[0] == pytest.approx(run(doubled)["estimates"].deviance[0])
    assert run(doubled)["estimates"].mode_mm[0] != pytest.approx(180, abs=1)
    weighed = {"catches": [{"cruise": "C", "haul": "extra", "species": FISH, "weight_kg": 3.0}]}
    unknown = {
        "catch-without-lengths": with_extra() | weighed,
        "unknown-duration": with_extra(duration_min=np.nan),
        "species-not-recorded": with_extra(species_recorded="some"),
        "not-gillnet": with_extra(gear_kind="trawl"),
    }
    for code, records in unknown.items():
        result = run(records)
        assert result.warning_codes == {code}
        assert result["estimates"].mode_mm[0] == pytest.approx(180)


def test_data_without_a_curve_get_the_reason():
    data = gillnets(normal)
    with pytest.raises(Refusal, match="Only one mesh"):
        run(data | {"hauls": data["hauls"][:1]})
    with pytest.raises(Refusal, match="No gillnet haul"):
        run(data | {"hauls": data["hauls"].assign(gear_kind="trawl")})
    with pytest.raises(Refusal, match="do not overlap"):
        run(gillnets(lambda length, mesh: 1.0 * (np.abs(length - 4.5 * mesh) < 10)))
    with pytest.raises(Refusal, match="no mode that grows with the mesh"):
        run(gillnets(lambda length, mesh: normal(length, 110 - mesh)))


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=4)
@given(st.integers(0, 999), st.sampled_from([1, 4, 40]))
def test_thin_data_give_curves_that_keep_the_catch_or_a_reason(seed, fish):
    data = gillnets(normal, stations=2, fish=fish, seed=seed)
    try:
        cells = GillnetSelectivity().compute(data, replicates=20)["selection"]
    except Refusal:
        return
    assert cells.selection.between(0, 1 + 1e-9).all()
    assert cells.groupby("curve").fitted_number.sum().to_numpy() == pytest.approx(data["lengths"].number.sum())


def test_a_net_that_was_not_sexed_is_unknown_for_a_sex_and_not_empty():
    data = gillnets(lambda length, mesh: np.exp(-(((length - 4.5 * mesh) / 30) ** 2) / 2), stations=2, seed=None)
    data["lengths"]["sex"] = np.where(data["lengths"]["haul"] == "1-70", "", "F")
    result = GillnetSelectivity().compute(data, sex="F", curves="normal-location", replicates=0)
    assert result["estimates"]["mode_mm"].item() == pytest.approx(180)
    assert "haul 1-70" in message(result, "unsexed-lengths")
