"""The Lowestoft tuning file, as SAM's `read.surveys` and FLR's `readFLIndices` take it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from anyascii import anyascii

MISSING = -1


@dataclass(frozen=True, eq=False)
class Fleet:
    name: str
    start: float
    end: float
    """Parts of the year."""
    numbers: pd.DataFrame
    """Years × ages, each without a break. NaN is unknown."""


def fleet_name(survey: str, season: str, taken: Sequence[str]) -> str:
    """SAM finds a fleet by the Latin letter that its name begins with, and FLR ends a name at #."""
    name = re.sub(r"[^A-Za-z0-9-]+", "_", anyascii(f"{survey} {season}")).strip("_")
    # R reads the name NA as a missing value.
    name = name if name[:1].isalpha() and name != "NA" else f"Survey_{name}"
    return next(own for n in range(1, len(taken) + 2) if (own := name if n == 1 else f"{name}_{n}") not in taken)


def tuning_file(title: str, fleets: Sequence[Fleet]) -> bytes:
    lines = [" ".join(anyascii(title).replace("#", "").split()), str(100 + len(fleets))]
    for fleet in fleets:
        years, ages = fleet.numbers.index, fleet.numbers.columns
        lines += [
            fleet.name,
            f"{years[0]} {years[-1]}",
            f"1 1 {fleet.start:.3f} {fleet.end:.3f}",
            f"{ages[0]} {ages[-1]}",
        ]
        # The effort stays 1 in a missing year: the readers divide by it, and -1 by -1 would be an index of 1.
        lines += [" ".join(["1", *map(_plain, row)]) for row in fleet.numbers.fillna(MISSING).to_numpy()]
    return "".join(f"{line}\n" for line in lines).encode("ascii")


def _plain(value: float) -> str:
    return np.format_float_positional(value, precision=12, fractional=False, trim="-")
