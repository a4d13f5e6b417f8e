import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from lims.sdk import Refusal
from lims.sdk.resampling import bootstrap_weights
from lims_growth.von_bertalanffy import fit_curve, phi_prime
from tests.plugins.lims_growth.simulated_fish import B, length_at, simulate

pytestmark = pytest.mark.filterwarnings("error")


def scipy_fit(age, size, error, power, start):
    scale = np.log if error == "lognormal" else np.asarray
    return curve_fit(
        lambda t, top, k, t0: scale(top * length_at(t, 1, k, t0) ** power), age, scale(size), start, ftol=1e-14
    )


@pytest.mark.parametrize("error", ["additive", "lognormal"])
@pytest.mark.parametrize("whole_ages", [False, True])
@pytest.mark.parametrize(("column", "power", "start"), [("length_mm", 1, 130), ("weight_g", B, 14)])
def test_the_fit_and_its_bootstrap_are_those_of_scipy(error, whole_ages, column, power, start):
    fish = simulate(670, hauls=8, haul_sd=0.02, whole_ages=whole_ages)
    age, size = fish["age"].to_numpy(), fish[column].to_numpy()
    curve = fit_curve(age, size, error, power)
    expected, covariance = scipy_fit(age, size, error, power, (start, 0.5, -0.8))
    assert curve.estimates == pytest.approx(expected, rel=1e-5)
    assert curve.covariance == pytest.approx(covariance, rel=1e-3)

    weights = next(bootstrap_weights(np.random.default_rng(1), fish["haul"], 25)).astype(int)
    loop = [scipy_fit(np.repeat(age, w), np.repeat(size, w), error, power, expected)[0] for w in weights]
    assert curve.bootstrap(weights.astype(float)) == pytest.approx(np.array(loop), rel=1e-5)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(20, 4000), st.floats(0.03, 4), st.floats(0.02, 1), st.floats(0.5, 15), st.booleans())
def test_exact_lengths_give_back_their_curve_without_starting_values(linf, k, head_start, reach, lognormal):
    age, t0 = np.linspace(0, reach / k, 40), -head_start / k
    curve = fit_curve(age, length_at(age, linf, k, t0), "lognormal" if lognormal else "additive")
    assert curve.estimates == pytest.approx([linf, k, t0], rel=1e-6)


@pytest.mark.parametrize(
    ("age", "size", "reason"),
    [
        ([1, 2, 3], [5, 8, 9], "at least 5 aged fish"),
        ([1, 1, 2, 2, 2], [5, 6, 8, 9, 9], r"3 different ages, and has 2 ages \(1, 2\)"),
        ([1, 2, 3, 4, 5], [7, 7, 7, 7, 7], "same size"),
        ([1, 2, 3, 4, 5], [10, 20, 30, 40, 50], "no asymptote"),
        ([1, 2, 3, 4, 5], [10, 15, 25, 40, 60], "no asymptote"),
        ([1, 2, 3, 4, 5], [60, 45, 38, 35, 34], "do not grow"),
        ([1, 2, 3, 4, 5], [20, 62, 60, 59, 60], "k cannot be estimated"),
    ],
)
def test_fish_that_set_no_curve_are_refused(age, size, reason):
    with pytest.raises(Refusal, match=reason):
        fit_curve(np.array(age, dtype=float), np.array(size, dtype=float))


def test_a_resample_without_an_asymptote_is_told_from_one_with_too_few_ages():
    curve = fit_curve(np.array([1.0, 2, 3, 4, 5, 6]), np.array([10.0, 20, 32, 36, 38, 39]))
    straight, two_ages = curve.bootstrap(np.array([[2.0, 2, 2, 0, 0, 0], [3, 0, 0, 0, 0, 3]]))
    assert straight[:2].tolist() == [np.inf, 0]
    assert np.isnan(two_ages).all()


def test_a_resample_may_put_t0_after_an_age_that_it_lacks():
    age = np.arange(6.0)
    curve = fit_curve(age, np.append(5, length_at(age[1:], t0=0.3)), "lognormal")
    assert curve.bootstrap(np.array([[0.0, 1, 1, 1, 1, 1]]))[0] == pytest.approx([130, 0.5, 0.3])


def test_phi_prime_takes_centimetres():
    assert phi_prime(1000, 0.1) == pytest.approx(3)
