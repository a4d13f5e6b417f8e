"""The tables and figures of `mesh-change`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lims.sdk import Refusal, Result
from lims.sdk.figures import GUIDE
from lims.sdk.intervals import with_interval
from lims.sdk.resampling import Floats, percentile_interval
from lims.sdk.text import number
from lims_mesh.cohort import Fleet
from lims_mesh.inputs import name_fleets
from lims_mesh.transition import QUANTITIES, Transition

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NEGLIGIBLE = 1e-9
_BIOMASS_NOTE = "A fleet's biomass is the part of the stock that it can catch; the dashed one is the whole stock."
_MOST_LINES = 6


def add_summary(
    result: Result,
    present: tuple[Fleet, ...],
    changed: tuple[Fleet, ...],
    transition: Transition,
    replicates: list[Transition],
) -> None:
    yields = _yields(transition)
    if not yields[0, -1] > _NEGLIGIBLE * transition.stock_biomass_kg[0]:
        raise Refusal("The fleets land nothing at present, so there is no yield to compare with. Check f_max and mesh.")
    change = _change_pct(yields)
    drawn = np.array([_change_pct(_yields(replicate)) for replicate in replicates]).reshape(-1, 3, len(present) + 1)
    table = pd.DataFrame({"present_yield_kg": yields[0], "long_term_yield_kg": yields[-1]})
    for name, year in (("first_year_change", 1), ("long_term_change", -1)):
        limits = np.array([percentile_interval(own) for own in drawn[:, year].T]).T
        table = table.assign(**with_interval(f"{name}_pct", change[year], limits))
    table["recovery_year"] = [_recovery_year(own) for own in change.T]
    for quantity in QUANTITIES[1:]:
        for when, outcomes in (("present", transition.by_year[0]), ("long_term", transition.long_term)):
            by_fleet = outcomes[QUANTITIES.index(quantity)]
            table[f"{when}_{quantity}"] = [*by_fleet, by_fleet.sum()]
    biomass = transition.stock_biomass_kg[0], transition.long_term_stock_biomass_kg
    table.loc[len(present), ["present_biomass_kg", "long_term_biomass_kg"]] = biomass
    gear = pd.DataFrame(
        {"fleet": a.name, "mesh_mm": a.mesh_mm, "new_mesh_mm": b.mesh_mm, "f_max": a.f_max, "new_f_max": b.f_max}
        for a, b in zip(present, changed, strict=True)
    )
    changes = ["first_year_change_pct", *(f"long_term_change{part}_pct" for part in ("", "_low", "_high"))]
    main = ["fleet", "mesh_mm", "new_mesh_mm", *changes, "recovery_year"]
    note = (
        "Yield is the weight landed. After a loss, the recovery year is the year from which the yield is at least "
        "as high as now."
    )
    result.add_table("fleets", gear.join(table), "Change in yield by fleet", main_columns=main, note=note)
    result.add_table("total", table.tail(1), "Change in the yield of all fleets", main_columns=main)
    total = table.iloc[-1]
    for name, label in (("long_term_change", "Long-term"), ("first_year_change", "First-year")):
        interval = total[f"{name}_low_pct"], total[f"{name}_high_pct"]
        result.add_headline(f"{label} change in total yield", total[f"{name}_pct"], "%", interval=interval)
    found, *others = (
        100 * (t.long_term_stock_biomass_kg / t.stock_biomass_kg[0] - 1) for t in (transition, *replicates)
    )
    result.add_headline("Long-term change in stock biomass", found, "%", interval=percentile_interval(others))
    if idle := [fleet.name for fleet, own in zip(present, change[0], strict=False) if np.isnan(own)]:
        result.warn(
            "no-present-yield", f"There is no present yield of {name_fleets(idle)} to give a change in percent."
        )


def add_years(result: Result, present: tuple[Fleet, ...], transition: Transition, recruits: float) -> None:
    names, years = [fleet.name for fleet in present], np.arange(len(transition.by_year))
    change = _change_pct(_yields(transition))[:-1]
    outcomes = dict(zip(QUANTITIES, transition.by_year.swapaxes(0, 1), strict=True))
    by_fleet = {"year": np.repeat(years, len(names)), "fleet": names * len(years)}
    by_fleet |= {name: values.ravel() for name, values in outcomes.items()}
    totals = pd.DataFrame({"year": years} | {name: values.sum(axis=1) for name, values in outcomes.items()})
    totals = totals.assign(biomass_kg=transition.stock_biomass_kg, yield_change_pct=change[:, -1])
    scale = f"Year 0 is the present steady state, with {number(recruits)} recruits a year."
    result.add_table(
        "years",
        pd.DataFrame(by_fleet).assign(yield_change_pct=change[:, :-1].ravel()),
        "Each fleet, year by year",
        note=f"{scale} Biomass is the part exposed to the fleet, as a mean over the year.",
    )
    result.add_table("total_years", totals, "All fleets, year by year", note=f"{scale} Biomass is the whole stock's.")
    leading = sorted(np.argsort(-outcomes["yield_kg"][0])[:_MOST_LINES])

    def draw(figure: "Figure") -> None:
        panels = [
            ("Change in yield (%)", change, change[:, -1]),
            ("Yield (kg)", outcomes["yield_kg"], totals["yield_kg"]),
            ("Biomass (kg)", outcomes["biomass_kg"], totals["biomass_kg"]),
            ("Discards (kg)", outcomes["discards_kg"], totals["discards_kg"]),
        ]
        if not outcomes["discards_kg"].any():
            panels[-1] = ("Number landed", outcomes["landings_number"], totals["landings_number"])
        for axes, (label, values, total) in zip(figure.subplots(2, 2).flat, panels, strict=True):
            lines = [axes.plot(years, values[:, position], ".-", markersize=3)[0] for position in leading]
            lines += axes.plot(years, total, "k--")
            axes.axhline(0, color=GUIDE, linewidth=0.8)
            axes.set(xlabel="Years after the change", ylabel=label)
            axes.locator_params(axis="x", integer=True)
        labels = [*(f"Fleet {names[position]}" for position in leading), "All fleets"]
        figure.legend(lines, labels, loc="outside right upper")

    fewer = f" Only the main {len(leading)} of {len(names)} fleets are drawn." if len(leading) < len(names) else ""
    result.add_figure(
        "transition",
        draw,
        "From the old steady state to the new",
        size_in=(9, 6.4),
        caption=f"{scale}{fewer} {_BIOMASS_NOTE}",
    )


def _yields(transition: Transition) -> Floats:
    """A row for each year and then the long term; a column for each fleet and then their sum."""
    by_fleet = np.vstack([transition.by_year[:, 0], transition.long_term[0]])
    return np.column_stack([by_fleet, by_fleet.sum(axis=1)])


def _change_pct(yields: Floats) -> Floats:
    present = np.where(yields[0] > _NEGLIGIBLE * yields[0, -1], yields[0], np.nan)
    return np.round(100 * (yields / present - 1), 8) + 0.0


def _recovery_year(change_pct: Floats) -> float:
    """The year after the last with a loss; unknown without a loss, or if it outlasts the years shown."""
    losses = np.flatnonzero(change_pct < 0)
    return losses[-1] + 1.0 if len(losses) and losses[-1] < len(change_pct) - 2 else np.nan
