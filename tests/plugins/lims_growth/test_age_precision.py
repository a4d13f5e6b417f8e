import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lims.sdk import Refusal
from lims_growth.age_precision import AgePrecision, symmetry_tests
from tests.support.results import message, rendered

pytestmark = pytest.mark.filterwarnings("error")


def readings(**ages):
    rows = [(str(fish), reader, age) for reader, read in ages.items() for fish, age in enumerate(read)]
    return pd.DataFrame(rows, columns=["specimen", "reader", "age"]).assign(cruise="C1", haul="1", species="Sprat")


def run(rows, **given):
    return AgePrecision().compute({"age_readings": rows}, **given)


def test_precision_by_hand():
    result = run(readings(a=[0, 1, 2, 4], b=[0, 3, 2, np.nan], c=[0, 2]))
    row = result["estimates"].iloc[0]
    # Only the second fish has readings that differ: 1, 3 and 2 have a mean deviation of 2/3 and an SD of 1.
    assert [row["agreement_pct"], row["ape_pct"], row["cv_pct"]] == pytest.approx([200 / 3, 100 / 9, 50 / 3])
    assert (row["n"], row["unreadable"], row["too_few_readings"]) == (3, 1, 1)
    wilson = stats.binomtest(2, 3).proportion_ci(method="wilson")
    assert [row["agreement_low_pct"] / 100, row["agreement_high_pct"] / 100] == pytest.approx(list(wilson))
    assert "specimen 3" in message(result, "unreadable")
    assert result["pairs"]["n"].tolist() == [3, 2, 2]


def test_symmetry_by_hand():
    cells = {(1, 2): 6, (2, 1): 2, (2, 3): 1, (3, 2): 3, (1, 3): 2, (2, 2): 9}
    first, second = np.repeat(np.array(list(cells), dtype=float), list(cells.values()), axis=0).T
    tests = symmetry_tests(first, second)
    assert [test["chi2"] for test in tests] == pytest.approx([16 / 14, 4 / 12 + 4 / 2, 16 / 8 + 4 / 4 + 4 / 2])
    assert [test["df"] for test in tests] == [1, 2, 3]
    assert tests[2]["p"] == pytest.approx(stats.chi2.sf(5, 3))


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1, max_size=40))
def test_pooling_never_raises_the_statistic_and_the_order_of_readers_does_not_matter(ages):
    first, second = np.array(ages, dtype=float).T
    chi2 = [test["chi2"] for test in symmetry_tests(first, second)]
    assert (np.diff(chi2) > -1e-9).all()
    assert chi2 == pytest.approx([test["chi2"] for test in symmetry_tests(second, first)])


def test_the_reader_named_first_is_the_reference():
    result = run(readings(a=[2, 3, 4], b=[1, 1, 3], c=[1, 1, 1]), readers="b,a")
    assert result["age_bias"][["age", "mean_age"]].to_numpy().tolist() == [[1, 2.5], [3, 4]]
    assert result["age_bias"]["mean_age_high"][0] == pytest.approx(2.5 + 0.5 * stats.t.ppf(0.975, 1))
    assert rendered(result) == {"age_bias"}


def test_an_age_marked_unreadable_does_not_count():
    rows = readings(a=[1, 2], b=[1, 5]).assign(quality=["good", "good", "poor", "unreadable"])
    result = run(rows)
    assert result["estimates"]["agreement_pct"][0] == 100
    assert {"no-standard-error", "no-disagreement", "read-once"} <= result.warning_codes


def test_refusals():
    with pytest.raises(Refusal, match="No fish has readable readings from two readers"):
        run(readings(a=[1, 2]))
    with pytest.raises(Refusal, match="Did you mean 'maria'"):
        run(readings(maria=[1], ivan=[1]), readers="marya,ivan")
