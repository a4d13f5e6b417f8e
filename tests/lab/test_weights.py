import numpy as np
import pytest

from lims.lab.weights import fit_guide


def test_the_weight_guide_ignores_stored_slips():
    rng = np.random.default_rng(1)
    length = rng.uniform(60, 130, 3000)
    weight = 4e-6 * length**3.1 * rng.lognormal(0, 0.1, 3000) * np.where(rng.random(3000) < 0.05, 10, 1)
    guide = fit_guide(length, weight)
    assert guide.b == pytest.approx(3.1, abs=0.03)
    assert guide.a * 100**guide.b == pytest.approx(4e-6 * 100**3.1, rel=0.02)
    assert guide.factor == pytest.approx(np.exp(0.4), rel=0.05)
    assert fit_guide(length[:10], weight[:10])[1:] == (3, 2, 10)
    assert fit_guide(np.full(50, 90.0), weight[:50]).b == 3
    assert fit_guide(length[:0], weight[:0]).fish == 0
