"""The tables and figures of `optimum-mesh`."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lims.sdk import Result
from lims.sdk.figures import COLOURS, DATA, FIT, GUIDE
from lims.sdk.intervals import with_interval
from lims.sdk.resampling import Floats, percentile_interval
from lims.sdk.text import listing, number
from lims_mesh.yield_surface import MixedStock, yield_index

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES = 6


@dataclass(frozen=True)
class Surface:
    """`parts` is the yield by stock, F and mesh; `drawn` is its sum by replicate, F and mesh."""

    names: pd.DataFrame
    stocks: list[MixedStock]
    mesh_mm: Floats
    f: Floats
    parts: Floats
    drawn: Floats

    @property
    def total(self) -> Floats:
        return self.parts.sum(axis=0)


def add_results(result: Result, surface: Surface, reference_f: float, *, priced: bool) -> None:
    label = "Value index" if priced else "Yield index"
    total, drawn, mesh_mm, f = surface.total, surface.drawn, surface.mesh_mm, surface.f
    cells = pd.DataFrame({"f": np.repeat(f, len(mesh_mm)), "mesh_mm": np.tile(mesh_mm, len(f))})
    low, high = np.array([percentile_interval(own) for own in drawn.reshape(len(drawn), total.size).T]).T
    best_mesh = _best(total, drawn, mesh_mm, "mesh_mm").assign(f=f)
    best_f = _best(total.T, drawn.swapaxes(1, 2), f, "f").assign(mesh_mm=mesh_mm)
    labels = {"yield_index": label, "yield_index_low": f"{label} low", "yield_index_high": f"{label} high"}
    labels |= {"at_edge": "At the grid's edge"}
    for name, rows, title in [
        ("surface", cells.assign(yield_index=total.ravel(), yield_index_low=low, yield_index_high=high), label),
        ("best_mesh", best_mesh[["f", *best_mesh.columns[:-1]]], "Best mesh at each F: the eumetric line"),
        ("best_f", best_f[["mesh_mm", *best_f.columns[:-1]]], "Best F at each mesh"),
    ]:
        result.add_table(name, rows, title, labels=labels)
    row = int(np.searchsorted(f, reference_f))
    _add_shares(result, surface, cells, row, labels)
    best, group = best_mesh.iloc[row], f"F = {number(reference_f)}"
    interval = best["mesh_low_mm"], best["mesh_high_mm"]
    title = "Best mesh, at the grid's edge" if best["at_edge"] else "Best mesh"
    result.add_headline(title, best["mesh_mm"], "mm", interval=interval, group=group)
    interval = percentile_interval(drawn[:, row, total[row].argmax()])
    result.add_headline(f"{label} at that mesh", best["yield_index"], interval=interval, group=group)
    _warn_of_edges(result, best_mesh, best_f)
    _add_figures(result, surface, best_mesh, best_f, row, label)


def add_comparison(result: Result, surface: Surface, reference_f: float, *, priced: bool) -> None:
    """The best mesh at each F by knife-edge and by sigmoid selection (the paper's Figure 4)."""
    mesh_mm, f, label = surface.mesh_mm, surface.f, "Value index" if priced else "Yield index"
    knife_edge, sigmoid = (
        np.sum([yield_index(stock, mesh_mm, f, form) for stock in surface.stocks], axis=0)
        for form in ("knife-edge", "sigmoid")
    )
    simple, curved = (_best(total, np.empty((0, *total.shape)), mesh_mm, "mesh_mm") for total in (knife_edge, sigmoid))
    kept = sigmoid[np.arange(len(f)), knife_edge.argmax(axis=1)] / curved["yield_index"].where(
        curved["yield_index"] > 0
    )
    table = pd.DataFrame(
        {
            "f": f,
            "knife_edge_mesh_mm": simple["mesh_mm"],
            "sigmoid_mesh_mm": curved["mesh_mm"],
            "knife_edge_yield_index": simple["yield_index"],
            "sigmoid_yield_index": curved["yield_index"],
            "loss_pct": (100 * (1 - kept)).where(simple["mesh_mm"].notna()),
            "at_edge": simple["at_edge"] | curved["at_edge"],
        }
    )
    labels = {"knife_edge_mesh_mm": "Best mesh, knife-edge (mm)", "sigmoid_mesh_mm": "Best mesh, sigmoid (mm)"}
    labels |= {"knife_edge_yield_index": f"{label}, knife-edge", "sigmoid_yield_index": f"{label}, sigmoid"}
    labels |= {"loss_pct": "Loss (%)", "at_edge": "At the grid's edge"}
    note = (
        "The loss is the yield that the fishery loses if it chooses its mesh by knife-edge selection, when "
        "selection is really sigmoid."
    )
    title = "Best mesh by knife-edge and by sigmoid selection"
    result.add_table("selection_forms", table, title, labels=labels, note=note)
    row, group = table.iloc[int(np.searchsorted(f, reference_f))], f"F = {number(reference_f)}"
    result.add_headline("Loss from assuming a knife edge", row["loss_pct"], "%", group=group)

    def draw(figure: "Figure") -> None:
        axes, yields = figure.subplots(1, 2)
        for best, name, style, colour, size in (
            (simple, "Knife-edge", "s--", DATA, 8),
            (curved, "Sigmoid", "o-", FIT, 5),
        ):
            axes.plot(f, best["mesh_mm"], style, color=colour, markersize=size, label=f"{name} selection")
            yields.plot(f, best["yield_index"], style, color=colour, markersize=size)
            edge = best["at_edge"].to_numpy()
            axes.plot(f[edge], best["mesh_mm"][edge], style[0], color=colour, markersize=size, markerfacecolor="white")
        axes.set(xlabel="F (per year)", ylabel="Best mesh (mm)")
        yields.set(xlabel="F (per year)", ylabel=f"{label} at that mesh", ylim=(0, None))
        axes.legend()

    caption = "Only the meshes of the grid are compared. An open point is at its edge: the best mesh may lie beyond."
    result.add_figure("selection_forms", draw, title, size_in=(9, 4.2), caption=caption)


def _best(total: Floats, drawn: Floats, values: Floats, name: str) -> pd.DataFrame:
    """For each row of `total`, the value with most yield; unknown where there is no yield."""
    position, fished = total.argmax(axis=1), total.any(axis=1)
    limits = np.array([percentile_interval(own) for own in values[drawn.argmax(axis=2)].T]).T
    columns = with_interval(name, values[position], limits)
    best = pd.DataFrame({column: np.where(fished, found, np.nan) for column, found in columns.items()})
    return best.assign(yield_index=total.max(axis=1), at_edge=fished & np.isin(position, (0, len(values) - 1)))


def _add_shares(result: Result, surface: Surface, cells: pd.DataFrame, row: int, labels: dict[str, str]) -> None:
    total = surface.total
    share_pct = 100 * surface.parts / np.where(total > 0, total, np.nan)
    shares = cells.merge(surface.names, how="cross").assign(
        yield_index=np.moveaxis(surface.parts, 0, -1).ravel(), share_pct=np.moveaxis(share_pct, 0, -1).ravel()
    )
    column = total[row].argmax()
    own = surface.parts[:, row]
    stocks = surface.names.join(pd.DataFrame(map(asdict, surface.stocks))).assign(
        share_pct=share_pct[:, row, column],
        own_best_mesh_mm=np.where(own.any(axis=1), surface.mesh_mm[own.argmax(axis=1)], np.nan),
    )
    result.add_table(
        "stocks",
        stocks,
        "The stocks and their shares",
        labels={"range_per_mesh": "Selection range / mesh", "price": "Price weight"},
        main_columns=["stock", "species", "recruitment_index", "selection_factor", "share_pct", "own_best_mesh_mm"],
        note=f"At F = {number(surface.f[row])}. Shares are for a mesh of {number(surface.mesh_mm[column])} mm.",
    )
    result.add_table("shares", shares, "Each stock's share over the grid", labels=labels)


def _warn_of_edges(result: Result, best_mesh: pd.DataFrame, best_f: pd.DataFrame) -> None:
    for rows, what, column, where in [
        (best_mesh, "mesh", "f", "at F = {}"),
        (best_f, "F", "mesh_mm", "at a mesh of {} mm"),
    ]:
        if len(edge := rows.loc[rows["at_edge"], column]):
            result.warn(
                f"best-{what.lower()}-at-edge",
                f"The best {what} {where.format(listing(map(number, edge)))} is at the edge of the grid. "
                "The yield may go on rising beyond it.",
            )


def _add_figures(
    result: Result, surface: Surface, best_mesh: pd.DataFrame, best_f: pd.DataFrame, row: int, label: str
) -> None:
    total, mesh_mm, f = surface.total, surface.mesh_mm, surface.f

    def draw_surface(figure: "Figure") -> None:
        axes = figure.add_subplot()
        figure.colorbar(axes.contourf(f, mesh_mm, total.T, levels=14, cmap="YlGnBu", alpha=0.75), label=label)
        axes.plot(f, best_mesh["mesh_mm"], "o-", color=FIT, clip_on=False, label="Best mesh at each F (eumetric line)")
        inside = best_f["f"].mask(best_f["at_edge"])
        axes.plot(inside, mesh_mm, "ks--", markersize=4, clip_on=False, label="Best F at each mesh, within the grid")
        axes.set(xlabel="F (per year)", ylabel="Mesh (mm)")
        axes.grid(False)
        figure.legend(loc="outside lower center", ncols=2)

    def draw_curves(figure: "Figure") -> None:
        axes = figure.add_subplot()
        for column in np.unique(np.linspace(0, len(mesh_mm) - 1, _MOST_LINES).round().astype(int)):
            axes.plot(f, total[:, column], ".-", label=f"{number(mesh_mm[column])} mm")
        axes.plot(f, total.max(axis=1), ":", color=GUIDE, label="Best mesh")
        axes.set(xlabel="F (per year)", ylabel=label, ylim=(0, None))
        figure.legend(loc="outside right upper")

    def draw_shares(figure: "Figure") -> None:
        axes, parts = figure.add_subplot(), surface.parts[:, row]
        leading, rest = np.split(np.argsort(-parts.sum(axis=1)), [_MOST_LINES])
        layers = [(" ".join(surface.names.iloc[i]), parts[i], COLOURS[n]) for n, i in enumerate(leading)]
        layers += [(f"The other {len(rest)}", parts[rest].sum(axis=0), COLOURS[-1])] if len(rest) else []
        bottom, width = np.zeros(len(mesh_mm)), 0.8 * np.diff(mesh_mm, prepend=-mesh_mm[-1]).min()
        for name, layer, colour in layers:
            axes.bar(mesh_mm, layer, width, bottom=bottom, color=colour, label=name)
            bottom = bottom + layer
        axes.set(xlabel="Mesh (mm)", ylabel=label, ylim=(0, 1.05 * bottom.max()))
        figure.legend(loc="outside right upper", reverse=True)

    caption = "The index has no unit of its own: compare its values only within this run."
    if min(total.shape) > 1:
        result.add_figure("surface", draw_surface, f"{label} over mesh and F", size_in=(7, 5), caption=caption)
    if len(f) > 1:
        result.add_figure("curves", draw_curves, f"{label} against F", caption=caption)
    result.add_figure(
        "shares", draw_shares, f"{label} by stock at F = {number(f[row])}", size_in=(9, 4.2), caption=caption
    )
