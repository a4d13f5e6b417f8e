"""The tables and figures of `effective-mesh`."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lims.sdk import Refusal, Result
from lims.sdk.figures import COLOURS, DATA, FIT, GUIDE, add_panels
from lims.sdk.intervals import interval_columns, part_column
from lims.sdk.resampling import FEWEST_REPLICATES, percentile_interval
from lims.sdk.text import listing
from lims_mesh.cohort import Fleet, f_at_age
from lims_mesh.inputs import Inputs, name_fleets
from lims_mesh.mesh_fit import Fit, Problem, refit
from lims_mesh.mesh_uncertainty import largest_meshes, raised_inputs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_HEADLINES = 6
_MISFIT_PCT = 20
_SHARE_RATIO = 1.25


def add_fleets(result: Result, inputs: Inputs, problem: Problem, fit: Fit, replicates: list[tuple[Fleet, ...]]) -> None:
    largest, landings, rows = largest_meshes(problem, fit), problem.landings, []
    for position, fleet in enumerate(fit.fleets):
        limb, known = problem.free.get(fleet.name, ""), fleet.name not in fit.undetermined
        row: dict[str, Any] = {"stock": inputs.code, "fleet": fleet.name}
        row |= {"estimated": "mesh" if limb == "selection" else limb or "nothing"}
        row |= {"nominal_mesh_mm": inputs.fleets[position].mesh_mm}
        row |= _estimates(fleet, limb, known, [fleets[position] for fleets in replicates])
        # Without de-recruitment the mesh can come out a little smaller, and then the estimate is itself the largest.
        bound = largest.get(fleet.name, np.nan)
        row["largest_mesh_mm"] = max(bound, row["effective_mesh_mm"]) if limb == "selection" else bound
        own = landings.fleet == position
        observed, expected = landings.number[own], fit.expected_shares[own]
        if expected.sum() > 0:
            row["observed_share_pct"] = 100 * observed.sum() / landings.number.sum()
            row["fitted_share_pct"] = 100 * expected.sum()
            row["misfit_pct"] = 50 * np.abs(observed / observed.sum() - expected / expected.sum()).sum()
        rows.append(row)
    table = pd.DataFrame(rows)
    limbs = [f"{limb}_{level}_mm" for limb in ("recruitment", "derecruitment") for level in ("l50", "l75")]
    meshes = ["nominal_mesh_mm", "effective_mesh_mm", "effective_mesh_low_mm", "effective_mesh_high_mm"]
    result.add_table(
        "fleets",
        table,
        "Effective mesh by fleet",
        labels={"l75_l50_ratio": "L75/L50"},
        main_columns=["fleet", *meshes, "largest_mesh_mm", "f_max", *limbs],
        note="The largest mesh assumes full recruitment and no discards. Misfit is the share of a fleet's landings "
        "that the model puts in other classes.",
    )
    _add_headlines(result, table)
    _warn_of_misfit(result, table, problem)
    if missing := [name for name in problem.free if name not in largest]:
        result.warn("no-largest-mesh", f"The landings do not determine a largest mesh for {name_fleets(missing)}.")


def add_landings(result: Result, problem: Problem, fit: Fit) -> None:
    landings = problem.landings
    lower, width = ("length_mm", "class_width_mm") if landings.by == "length" else ("age", "class_width_years")
    table = pd.DataFrame(
        {
            "fleet": [fit.fleets[position].name for position in landings.fleet],
            lower: landings.lower,
            width: np.where(np.isfinite(landings.upper), landings.upper - landings.lower, np.nan),
            "observed_number": landings.number,
            "fitted_number": fit.expected,
        }
    )
    note = "Numbers are means per year. A class is given by its lower limit, and a plus group has no width."
    result.add_table("landings", table, "Observed and fitted landings", note=note)

    def draw(axes: "Axes", rows: pd.DataFrame) -> None:
        widths = rows[width].ffill()
        axes.bar(rows[lower], rows["observed_number"], widths, align="edge", color=DATA, alpha=0.5, label="Observed")
        axes.plot(rows[lower] + widths / 2, rows["fitted_number"], ".-", color=FIT, label="Fitted")
        xlabel = "Length (mm)" if landings.by == "length" else "Age (years)"
        axes.set(title=f"Fleet {rows['fleet'].iloc[0]}", xlabel=xlabel, ylabel="Number landed")
        axes.legend()

    parts = [rows for _, rows in table.groupby("fleet")]
    caption = "The last class is a plus group." if table[width].hasnans else ""
    title = "Observed and fitted landings"
    add_panels(
        result,
        "landings",
        title,
        parts,
        draw,
        weight=lambda p: p["observed_number"].sum(),
        caption=caption,
        alike=lambda _: 0,
        shared="x",
    )


def add_f_at_age(result: Result, problem: Problem, fit: Fit) -> None:
    stock = problem.stock
    # To the oldest age recorded, or for lengths to 95% of L∞.
    oldest = problem.landings.lower.max() if problem.landings.by == "age" else stock.age_at(0.95 * stock.linf_mm)
    ages = np.arange(max(int(oldest), 1) + 1, dtype=float)
    landed, discarded = f_at_age(stock, fit.fleets, ages)
    unknown = [fleet.name in fit.undetermined for fleet in fit.fleets]
    landed[unknown] = discarded[unknown] = np.nan
    table = pd.DataFrame(
        {
            "fleet": np.repeat([fleet.name for fleet in fit.fleets], len(ages)),
            "age": np.tile(ages.astype(int), len(fit.fleets)),
            "f": (landed + discarded).ravel(),
            "f_landed": landed.ravel(),
            "f_discarded": discarded.ravel(),
        }
    )
    table["f_all_fleets"] = np.tile((landed + discarded).sum(axis=0), len(fit.fleets))
    result.add_table("f_at_age", table, "Fishing mortality at age", note="Per year, averaged over each year of age.")

    def draw(figure: "Figure") -> None:
        by_length, by_age = figure.subplots(1, 2)
        length_mm = np.linspace(0, stock.linf_mm, 400)
        for position, fleet in enumerate(fit.fleets):
            if unknown[position]:
                continue
            colour, f = COLOURS[position % len(COLOURS)], fleet.f_max * fleet.exposure(length_mm)
            by_length.plot(length_mm, f, color=colour, label=f"Fleet {fleet.name}")
            if fleet.discard:
                by_length.plot(length_mm, f * fleet.product(length_mm, "discard"), "--", color=colour)
            by_age.plot(ages, landed[position] + discarded[position], ".-", color=colour)
        if not any(unknown):
            by_age.plot(ages, (landed + discarded).sum(axis=0), ".:", color=GUIDE, label="All fleets")
        by_length.set(xlabel="Length (mm)", ylabel="F (per year)")
        by_age.set(xlabel="Age (years)", ylabel="F (per year)")
        figure.legend(loc="outside right upper")

    caption = "A dashed line is the part that is landed." if any(fleet.discard for fleet in fit.fleets) else ""
    result.add_figure("mortality", draw, "Fishing mortality by length and age", size_in=(9, 3.8), caption=caption)


def add_sensitivity(result: Result, problem: Problem, fit: Fit) -> None:
    meshes = [name for name, limb in problem.free.items() if limb == "selection" and name not in fit.undetermined]
    before = pd.Series({fleet.name: fleet.mesh_mm for fleet in fit.fleets})[meshes]
    means, by_fleet, failed = [], [], []
    for name, raised, shown in raised_inputs(problem) if meshes else ():
        try:
            after = pd.Series({fleet.name: fleet.mesh_mm for fleet in refit(raised, fit)})[meshes]
        except Refusal:
            failed.append(name)
            continue
        averaged = [fleet for fleet in meshes if fleet in shown] or meshes
        means.append({"input": name, "change_pct": _change_pct(after[averaged].mean(), before[averaged].mean())})
        by_fleet += [{"input": name, "fleet": f, "change_pct": _change_pct(after[f], before[f])} for f in meshes]
    if failed:
        result.warn("sensitivity-failed", f"There was no fit with these inputs raised by 10%: {listing(failed)}.")
    if means:
        raised_label = {"input": "Input raised by 10%"}
        labels = raised_label | {"change_pct": "Change in mean mesh (%)"}
        note = "Changes that keep Z the same are not shown if M or F would not stay above zero."
        result.add_table("sensitivity", means, "Sensitivity to the inputs", labels=labels, note=note)
        labels = raised_label | {"change_pct": "Change in mesh (%)"}
        result.add_table("sensitivity_by_fleet", by_fleet, labels=labels)


def _change_pct(after: float, before: float) -> float:
    """To two decimals, which the local search resolves."""
    return round(100 * (after / before - 1), 2) + 0.0


def _quantities(fleet: Fleet, limb: str) -> dict[str, float]:
    values = {"effective_mesh_mm": fleet.mesh_mm, "l50_mm": fleet.l50_mm}
    if limb not in ("", "selection"):
        values |= {f"{limb}_{level}": getattr(getattr(fleet, limb), level) for level in ("l50_mm", "l75_mm")}
    return values | {"f_max": fleet.f_max, "selection_factor": fleet.selection_factor}


def _estimates(fleet: Fleet, limb: str, known: bool, replicates: list[Fleet]) -> dict[str, float]:
    """Each quantity with its error. One that was held has none, and one that is not determined is unknown."""
    fitted = ("effective_mesh_mm", "l50_mm") if limb == "selection" else (f"{limb}_l50_mm", f"{limb}_l75_mm")
    drawn = pd.DataFrame([_quantities(replicate, limb) for replicate in replicates])
    row: dict[str, float] = {}
    for name, value in _quantities(fleet, limb).items():
        hidden = name in fitted and not known
        varies = not hidden and len(drawn) >= FEWEST_REPLICATES and (name in fitted or drawn[name].nunique() > 1)
        se, limits = (drawn[name].std(), percentile_interval(drawn[name])) if varies else (np.nan, (np.nan,) * 2)
        row |= {name: np.nan if hidden else value, part_column(name, "se"): se}
        if name != "selection_factor":
            row |= interval_columns(name, limits)
    return row | {"l75_l50_ratio": fleet.l75_l50_ratio}


def _add_headlines(result: Result, table: pd.DataFrame) -> None:
    leading = table[table["estimated"] != "nothing"].nlargest(_MOST_HEADLINES, "observed_share_pct").sort_index()
    for row in leading.to_dict("records"):
        stem, label = {
            "mesh": ("effective_mesh", "Effective mesh"),
            "recruitment": ("recruitment_l50", "Recruitment L50"),
            "derecruitment": ("derecruitment_l50", "De-recruitment L50"),
        }[row["estimated"]]
        interval = row[f"{stem}_low_mm"], row[f"{stem}_high_mm"]
        result.add_headline(label, row[f"{stem}_mm"], "mm", interval=interval, group=f"Fleet {row['fleet']}")


def _warn_of_misfit(result: Result, table: pd.DataFrame, problem: Problem) -> None:
    if len(poor := table.loc[table["misfit_pct"] > _MISFIT_PCT, "fleet"]):
        result.warn(
            "poor-fit",
            f"The model puts over {_MISFIT_PCT}% of the landings of {name_fleets(poor)} in other classes than "
            "observed. Check the growth parameters, the mortalities and the fleets' curves.",
        )
    ratio = table["fitted_share_pct"] / table["observed_share_pct"]
    off = table.loc[(ratio > _SHARE_RATIO) | (ratio < 1 / _SHARE_RATIO), "fleet"]
    if len(off):
        effect = "" if problem.equal_fleets else ", which biases the estimated meshes"
        result.warn(
            "shares-differ",
            f"The stored f_max do not give the observed share of the landings for {name_fleets(off)}{effect}. Give "
            "total_f, and it will be shared among the fleets to match their landings.",
        )
