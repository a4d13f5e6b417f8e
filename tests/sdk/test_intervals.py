import numpy as np
import pandas as pd
import pytest

from lims.sdk import Group, Result
from lims.sdk.intervals import enough_replicates, interval_of, part_column, warn_of_few_hauls, with_interval
from lims.sdk.matching import among, positions_in
from tests.support.results import message

HAULS = pd.DataFrame({"cruise": list("AAABB"), "haul": list("12312")})


@pytest.mark.parametrize(
    ("name", "column"), [("l50_mm", "l50_se_mm"), ("k", "k_se"), ("m", "m_se"), ("biomass_kg_km2", "biomass_se_kg_km2")]
)
def test_the_unit_stays_last(name, column):
    assert part_column(name, "se") == column
    assert interval_of(with_interval(name, 2, (1, 3)), name) == (1, 3)


@pytest.mark.parametrize(("fitted", "asked", "enough"), [(19, 19, False), (20, 40, True), (20, 41, False)])
def test_intervals_need_twenty_replicates_and_half_of_all(fitted, asked, enough):
    result = Result()
    assert enough_replicates(result, "Sprat", fitted, asked) == enough
    assert ("failed-replicates" in result.warning_codes) == (fitted < asked)


def test_a_haul_code_in_two_cruises_is_two_hauls():
    result = Result()
    warn_of_few_hauls(result, [Group({"species": "Sprat"}, HAULS), Group({"species": "Cod"}, HAULS[1:])])
    assert message(result, "few-hauls").endswith(": Cod (4 hauls).")
    assert np.array_equal(among(HAULS, HAULS[3:]), [False, False, False, True, True])
    assert np.array_equal(positions_in(HAULS[3:], HAULS), [-1, -1, -1, 0, 1])


def test_long_frames_are_matched_as_short_ones_are():
    rng = np.random.default_rng(1)
    rows = HAULS.take(rng.integers(0, len(HAULS), 800).repeat(rng.integers(1, 12, 800)))
    assert len(rows) > 3000
    assert np.array_equal(positions_in(HAULS[3:], rows), positions_in(HAULS[3:], HAULS)[rows.index])
