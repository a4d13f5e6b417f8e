"""Length classes."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lims.sdk.result import Result
from lims.sdk.text import listing, number

# Lengths converted from centimetres can lie a rounding error below a class limit.
_SLACK = 1e-9


def class_of(length_mm: ArrayLike, class_width_mm: float, origin_mm: float = 0.0) -> NDArray[np.float64]:
    """The lower limit of the class that holds each length."""
    steps = np.floor((np.asarray(length_mm, dtype=float) - origin_mm) / class_width_mm + _SLACK)
    return np.round(origin_mm + steps * class_width_mm, 6)


def midpoints_mm(lengths: pd.DataFrame) -> pd.Series:
    return lengths["length_mm"] + lengths["class_width_mm"] / 2


def raised_numbers(lengths: pd.DataFrame) -> pd.Series:
    return lengths["number"] * lengths["raising_factor"]


def common_classes(lengths: pd.DataFrame, result: Result, label: str, width_mm: float | None = None) -> pd.DataFrame:
    """Rows of one species' `lengths`, moved onto one grid of classes: the coarsest among them, or `width_mm` if wider.

    Rows are not added up. A class that straddles two of the grid goes where its midpoint lies, with a warning.
    """
    if lengths.empty:
        return lengths
    lower, widths = lengths["length_mm"].to_numpy(), lengths["class_width_mm"].to_numpy()
    width = max(float(widths.max()), width_mm or 0.0)
    offsets, rows = np.unique(np.round(lower[widths == width] % width, 6) % width, return_counts=True)
    origin = float(offsets[rows.argmax()]) if len(offsets) else 0.0
    moved = class_of(lower + widths / 2, width, origin)
    if widths.min() < widths.max():
        found = listing(number(w) for w in np.unique(widths))
        result.warn(
            "mixed-class-widths", f"{label}: classes of {found} mm were joined into classes of {number(width)} mm."
        )
    if straddling := int(((lower < moved - 1e-6) | (lower + widths > moved + width + 1e-6)).sum()):
        result.warn(
            "straddling-classes",
            f"{label}: {straddling:,} length rows overlap two {number(width)} mm classes. Each was put in the "
            "class that contains its midpoint.",
        )
    return lengths.assign(length_mm=moved, class_width_mm=width)


def warn_of_wider_classes(result: Result, label: str, used_mm: float, asked_mm: float | None) -> None:
    """Classes can be joined but not split, so a narrower `class_width_mm` than the records' cannot be honoured."""
    if asked_mm and used_mm > asked_mm:
        result.warn("classes-widened", f"{label}: the classes stay {number(used_mm)} mm wide, as they were recorded.")
