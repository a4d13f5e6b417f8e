"""The tables and figures of `age-length-key`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lims.sdk import Group, Result, stack
from lims.sdk.figures import DATA, GUIDE, add_panels
from lims.sdk.groups import LEADING_GROUPS
from lims.sdk.resampling import Floats
from lims.sdk.text import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class AgeTables:
    """One group's rows of `ages` and `key`."""

    ages: pd.DataFrame
    key: pd.DataFrame


def add_key_results(
    result: Result, fits: list[tuple[Group, AgeTables]], group_by: Sequence[str], plus_age: int | None
) -> None:
    named = [column for column in fits[0][0].keys if column in ("species", "cruise", *group_by)]
    result.add_table(
        "ages",
        stack((group, fit.ages) for group, fit in fits),
        "Age composition",
        labels={"aged": "Fish aged", "proportion_haul_se": "Proportion SE between hauls"},
        main_columns=(
            *named,
            "age",
            "aged",
            "proportion",
            "proportion_low",
            "proportion_high",
            "number",
            "mean_length_mm",
            "mean_weight_g",
        ),
        note="The intervals allow for fish of one haul being alike."
        + (f" Age {plus_age} is a plus group." if plus_age else ""),
        further_note="The first SE treats the measured fish as one random sample. The second allows for "
        "differences between hauls, and needs at least two hauls. The SE of a mean needs two length classes.",
    )
    labels = {"length_mm": "Length from (mm)", "aged": "Fish aged", "proportion": "Share of the class"}
    result.add_table("key", stack((group, fit.key) for group, fit in fits), "Age–length key", labels=labels)
    # Of one species the latest groups lead, and of several those with most aged fish.
    ranked = fits[::-1] if len({g.keys["species"] for g, _ in fits}) == 1 else sorted(fits, key=_minus_aged)
    titled = [(Group({k: group.keys[k] for k in named}, group.rows), fit) for group, fit in ranked]
    for group, fit in titled[:LEADING_GROUPS]:
        if (ages := fit.ages.dropna(subset="age"))["proportion"].sum() > 0:
            top = ages.loc[ages["proportion"].idxmax()]
            interval = 100 * top["proportion_low"], 100 * top["proportion_high"]
            label = f"Share of the commonest age, {number(top['age'])}"
            result.add_headline(label, 100 * top["proportion"], "%", interval=interval, group=group.label)
    caption = "Lines are 95% intervals."
    caption += f" Age {plus_age} includes all older fish." if plus_age else ""
    add_panels(result, "ages", "Age composition", titled, _draw_ages, caption=caption)
    ages = np.sort(result["key"]["age"].dropna().unique())
    caption = "Grey is unaged." if result["key"]["age"].isna().any() else ""
    add_panels(result, "key", "Length frequency by age", titled, partial(_draw_key, ages=ages), caption=caption)


def _minus_aged(fitted: tuple[Group, AgeTables]) -> int:
    return -int(fitted[1].ages["aged"].sum())


def _draw_ages(axes: "Axes", panel: tuple[Group, AgeTables]) -> None:
    title, ages = panel[0].label, panel[1].ages
    step = ages["age"].diff().min() if ages["age"].count() > 1 else 1.0
    x, share = ages["age"].fillna(ages["age"].max() + 1.5), 100 * ages["proportion"]
    axes.bar(x, share, 0.8 * step, color=np.where(ages["age"].isna(), GUIDE, DATA))
    axes.vlines(x, 100 * ages["proportion_low"], 100 * ages["proportion_high"], "k", lw=0.8)
    ticked = (np.arange(len(ages))[::-1] % (len(ages) // 16 + 1)) == 0
    axes.set_xticks(x[ticked], ["unaged" if np.isnan(age) else number(age) for age in ages["age"][ticked]])
    axes.set(title=title, xlabel="Age (years)", ylabel="Share of the fish (%)", ylim=(0, None))


def _draw_key(axes: "Axes", panel: tuple[Group, AgeTables], ages: Floats) -> None:
    """`ages` are those of all panels, so that an age keeps its colour."""
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import Normalize

    title, cells = panel[0].label, panel[1].key
    share = 100 * cells["number"] / cells["number"].sum()
    top, left = share.groupby(cells["length_mm"]).cumsum(), cells["length_mm"]
    right, bottom = left + cells["class_width_mm"], top - share
    boxes = np.stack([np.column_stack([left, right, right, left]), np.column_stack([bottom, bottom, top, top])], -1)
    steps = colormaps["viridis"].resampled(len(ages)).with_extremes(bad="#BBBBBB")
    scale = ScalarMappable(Normalize(-0.5, len(ages) - 0.5), steps)
    colours = scale.to_rgba(np.where(cells["age"].isna(), np.nan, np.searchsorted(ages, cells["age"])))
    axes.add_collection(PolyCollection(list(boxes), facecolors=colours, edgecolors="white", linewidths=0.3))
    axes.set(title=title, xlabel="Length (mm)", ylabel="Share of the fish (%)")
    axes.set(xlim=(left.min(), right.max()), ylim=(0, 1.05 * top.max()))
    ticks = range(0, len(ages), len(ages) // 10 + 1)
    axes.figure.colorbar(scale, ax=axes, label="Age (years)").set_ticks(ticks, labels=[number(ages[i]) for i in ticks])
