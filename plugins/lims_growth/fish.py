"""What the fits to single fish share: the warning of outliers and the scatter plot."""

from typing import TYPE_CHECKING

import numpy as np

from lims.sdk import Group, Result
from lims.sdk.figures import DATA
from lims.sdk.resampling import Floats
from lims.sdk.result import name_records
from lims.sdk.statistics import outlying
from lims.sdk.text import count

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def warn_of_outliers(result: Result, group: Group, residuals: Floats) -> None:
    if (far := outlying(residuals)).any():
        result.warn(
            "outliers",
            f"{group.label}: the fit includes {count(far.sum(), 'fish', 'fish')} far from the curve. Check these "
            f"records: {name_records(group.rows[far])}.",
        )


def draw_fish(axes: "Axes", x: Floats, y: Floats) -> None:
    opacity = float(np.clip(8 / np.sqrt(len(x)), 0.05, 0.7))
    axes.plot(x, y, "o", color=DATA, markersize=3, markeredgewidth=0, alpha=opacity)
    # A point as faint as the crowd's would not show in the legend.
    axes.plot([], [], "o", color=DATA, markersize=3, markeredgewidth=0, label=f"{len(x):,} fish")
