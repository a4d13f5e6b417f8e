"""One look for every figure. Methods draw with matplotlib's object API, never with pyplot."""

import io
import math
from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from lims.sdk.groups import Group
from lims.sdk.result import Plot, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Item = TypeVar("Item")

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DATA, FIT, GUIDE = COLOURS[0], COLOURS[1], "#666666"
MOST_PANELS = 6
_DPI = 130
_STYLE: dict[Any, Any] = {
    "axes.formatter.limits": (-5, 8),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # A $ in a user's name stays a $.
}


def render_png(plot: Plot) -> bytes:
    import matplotlib  # Half a second, which only a run with figures should pay.
    from cycler import cycler
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE | {"axes.prop_cycle": cycler(color=COLOURS)}):
        figure = Figure(figsize=plot.size_in, dpi=_DPI, layout="constrained")
        canvas = FigureCanvasAgg(figure)
        plot.draw(figure)
        picture = io.BytesIO()
        # The canvas lays out and draws in one pass, where `savefig` would rehearse the drawing first.
        canvas.print_png(picture, metadata={"Software": None})
    return picture.getvalue()


def add_panels(
    result: Result,
    name: str,
    title: str,
    items: Sequence[Item],
    draw: Callable[["Axes", Item], object],
    *,
    weight: Callable[[Item], float] | None = None,
    caption: str = "",
    most: int = MOST_PANELS,
    alike: Callable[[Item], Hashable] | None = None,
    shared: str = "xy",
) -> None:
    """A figure with one panel per item. Of many, it shows the leading few by `weight`, and its caption says so.

    Panels of which `alike` gives the same get the same `shared` axes, so that they can be compared. By default those
    are the groups of one species, where an item is a `Group`, has one, or is a tuple that begins with one.
    """
    if not items:
        return
    leading = sorted(range(len(items)), key=lambda i: -weight(items[i]) if weight else i)[:most]
    shown = [items[i] for i in sorted(leading)]
    if len(shown) < len(items):
        caption = (
            f"{caption} Only the main {len(shown)} of {len(items)} are drawn. The tables show all of them.".strip()
        )
    columns = min(len(shown), 2)
    rows = math.ceil(len(shown) / columns)

    def draw_all(figure: "Figure") -> None:
        families: dict[Hashable, list[Axes]] = {}
        for position, item in enumerate(shown, start=1):
            draw(axes := figure.add_subplot(rows, columns, position), item)
            families.setdefault((alike or _species_of)(item), []).append(axes)
        for key, family in families.items():
            for side in shared if key is not None and len(family) > 1 else "":
                _match_axes(family, side)

    size_in = (7.0, 4.2) if len(shown) == 1 else (9.0, 3.2 * rows)
    result.add_figure(name, draw_all, title, size_in=size_in, caption=caption)


def _species_of(item: Any) -> str | None:
    group = item[0] if isinstance(item, tuple) else getattr(item, "group", item)
    return group.keys.get("species", "") if isinstance(group, Group) else None


def _match_axes(panels: list["Axes"], side: str) -> None:
    """Widen the x or the y of each to hold all. Axes that show different things, or other names, stay as they are."""
    from matplotlib.ticker import FixedLocator

    each = [getattr(panel, f"{side}axis") for panel in panels]
    kinds = {(a.get_label_text(), a.get_scale(), a.get_inverted(), type(a.get_major_locator())) for a in each}
    if len(kinds) > 1 or any(axis.get_units() for axis in each):
        return
    if isinstance(each[0].get_major_locator(), FixedLocator):
        own = [
            {(label.get_position()["xy".index(side)], label.get_text()) for label in a.get_ticklabels()} for a in each
        ]
        places, names = zip(*sorted(ticks), strict=True) if (ticks := set().union(*own)) else ((), ())
        if not len(set(places)) == len(set(names)) == len(ticks):
            return
        for axis in (axis for axis, its in zip(each, own, strict=True) if its != ticks):
            axis.set_ticks(places, names)
    ends = [end for panel in panels for end in getattr(panel, f"get_{side}lim")()]
    limits = sorted((min(ends), max(ends)), reverse=bool(each[0].get_inverted()))
    for panel in panels:
        panel.set(**{f"{side}lim": limits})
