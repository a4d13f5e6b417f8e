"""What the demo found, as lines of text."""

from collections.abc import Iterator, Mapping

from lims.analysis.descriptions import shown_headlines
from lims.analysis.models import Run
from lims.core.commands import aligned
from lims.sdk.text import number
from lims.site.demo.examples import examples
from lims.site.demo.state import State

_MOST_HEADLINES = 3


def result_lines(state: State) -> Iterator[str]:
    """The biomass comes last, where it stays on the screen."""
    stored = Run.objects.in_bulk(state.run_ids.values())
    runs = {key: stored[pk] for key, pk in state.run_ids.items() if pk in stored}
    for example in examples():
        yield from ("", example.title)
        for planned in example.runs:
            run = runs.get(planned.key)
            yield f"  {planned.method}, run {run.pk}" if run else f"  {planned.method} has no result"
            yield from (f"      {headline}" for headline in (shown_headlines(run)[:_MOST_HEADLINES] if run else ()))
    if abundance := next((run for run in runs.values() if run.method == "swept-area"), None):
        yield from _biomass_lines(abundance, state.true_biomass_t)


def _biomass_lines(run: Run, true_t: Mapping[str, float]) -> Iterator[str]:
    totals = run.table("totals")
    rows = [["Cruise", "Estimate (t)", "95% interval", "True (t)", ""]]
    for row in totals.itertuples():
        truth, low, high = true_t.get(row.cruise), row.biomass_low_t, row.biomass_high_t
        remark = "outside the interval" if truth is not None and not low <= truth <= high else ""
        rows.append([row.cruise, number(row.biomass_t), f"{number(low)} to {number(high)}", number(truth), remark])
    yield from ("", f"Biomass of {', '.join(totals['species'].unique())} by swept area (simulated; run {run.pk})")
    yield from (f"  {line}" for line in aligned(rows))
