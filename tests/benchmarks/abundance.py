"""Coverage of the swept-area intervals on simulated surveys.

Run from the checkout: python -m tests.benchmarks.abundance
"""

from lims_abundance.swept_area import SweptArea
from tests.plugins.lims_abundance.surveys import coverage, patchy_surveys

CASES = ((0.1, 0.6, (9, 8, 19)), (0.25, 1.0, (9, 8, 19)), (0.5, 1.5, (9, 8, 19)), (0.25, 1.0, (3, 3, 4)))


def print_coverage():
    for empty_share, log_sd, hauls in CASES:
        data, truth_t = patchy_surveys(10_000, empty_share, log_sd, hauls=hauls)
        totals, analytic = (SweptArea().compute(data, replicates=n)["totals"] for n in (1000, 0))
        too_low = (totals["biomass_high_t"] < truth_t).mean()
        reach, analytic_reach = ((t["biomass_high_t"] / t["biomass_t"]).median() for t in (totals, analytic))
        print(
            f"{sum(hauls)} hauls, {empty_share:.0%} empty, log SD {log_sd}: "
            f"median CV {totals['biomass_cv'].median():.2f}, "
            f"default {coverage(totals, truth_t):.1%} (truth above it {too_low:.1%}, median high {reach:.2f} B), "
            f"analytic {coverage(analytic, truth_t):.1%} ({analytic_reach:.2f} B), "
            f"percentiles {coverage(totals, truth_t, 'bootstrap_'):.1%}"
        )


if __name__ == "__main__":
    print_coverage()
