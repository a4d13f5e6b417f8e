"""LIMS_TEST_SEEDS=100-200 tries other seeds."""

import os

import pytest

from tests.transfer.fleet import Fleet

FIRST, LAST = map(int, os.environ.get("LIMS_TEST_SEEDS", "1-3").split("-"))


@pytest.mark.parametrize("seed", range(FIRST, LAST + 1))
def test_nothing_is_lost_doubled_or_misplaced_and_all_agree(db, seed):
    fleet = Fleet(seed)
    try:
        for _ in range(70):
            fleet.step()
        fleet.come_to_agree()
        fleet.require_nothing_lost()
    finally:
        print(*fleet.log, fleet.counts, sep="\n")
    assert (fleet.counts["standing"] and fleet.counts["conflicts"]) or "LIMS_TEST_SEEDS" in os.environ, "an idle seed"
