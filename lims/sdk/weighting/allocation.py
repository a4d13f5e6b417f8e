"""Sharing out the number in each haul and length class among the fish that were examined there, or nearest to it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide
from lims.sdk.weighting.jackknife import add_by

Ints = NDArray[np.int64]

UNSEXED, UNDETERMINED = 0, 3
_SEXES = {"": UNSEXED, "F": 1, "M": 2, "U": UNDETERMINED}


def sex_codes(sex: ArrayLike) -> Ints:
    codes, distinct = pd.factorize(pd.Series(sex))
    return np.array([*(_SEXES.get(code, UNSEXED) for code in distinct), UNSEXED], dtype=np.int64)[codes]


@dataclass(frozen=True, eq=False)
class Places:
    """Where each row lies, as numbers from 0. A stratum's number is its cruise's alone."""

    haul: Ints
    stratum: Ints
    cruise: Ints
    length_class: Ints
    haul_class: Ints
    """Among its haul's own classes, which need not be those usual in its cruise."""
    sex: Ints

    def __getitem__(self, rows: NDArray) -> "Places":
        return Places(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Allocation:
    weights: Floats
    """Fish × (1 + replicates)."""
    from_other_hauls: NDArray[np.bool_]
    to_nearest_class: NDArray[np.bool_]
    """Which of the sources went there."""


def allocate(sources: Places, numbers: Floats, fish: Places, multipliers: Floats) -> Allocation:
    """Give each source's number to the fish of its class in its haul, else its stratum, else its cruise, else to the
    cruise's nearest class. A sexed source goes that way among its own sex first. Nothing passes between cruises.

    Within a haul the fish share equally. Other hauls' fish share in proportion to what they stand for already.
    `numbers` and `multipliers` (of the hauls) have a column for the estimate and one for each replicate.
    """
    span = 2 * int(max(c.max(initial=0) for rows in (sources, fish) for c in (rows.length_class, rows.haul_class))) + 2
    waiting, moves = np.ones(len(numbers), dtype=bool), []
    for by_sex in (True, False):
        for level in ("haul", "stratum", "cruise", "nearest"):
            trying = waiting & (sources.sex != UNSEXED) if by_sex else waiting
            # "Undetermined" may only mean unsexed, so it is no reason to look beyond the haul.
            rows = np.flatnonzero(trying & (sources.sex != UNDETERMINED) if by_sex and level != "haul" else trying)
            if not len(rows) or not len(fish.haul):
                continue
            pools, member = np.unique(_keys(fish, level, by_sex, span), return_inverse=True)
            keys = _keys(sources, level, by_sex, span)[rows]
            pool = nearest(pools, keys)
            found = pools[pool] // span == keys // span if level == "nearest" else pools[pool] == keys
            if found.any():
                waiting[rows[found]] = False
                moves.append((level, rows[found], member, add_by(pool[found], numbers, len(pools), rows=rows[found])))
    own = np.zeros((len(fish.haul), numbers.shape[1]))
    went = {level: np.zeros(len(numbers), dtype=bool) for level in ("haul", "stratum", "cruise", "nearest")}
    for level, rows, member, totals in moves:
        went[level][rows] = True
        if level == "haul":
            totals /= np.bincount(member)[:, None]
            own += totals[member]
    if remote := [move[2:] for move in moves if move[0] != "haul"]:
        claim, bare = own.copy(), own[:, 0] == 0
        claim[bare] = multipliers[fish.haul[bare]]
        for member, totals in remote:
            # A fish that stands for nothing in its own haul takes a share only where its class has no other.
            rows = np.flatnonzero((totals[member, 0] > 0) & ~(bare & (np.bincount(member, ~bare) > 0)[member]))
            taken = divide(totals, add_by(member[rows], claim, len(totals), rows=rows), 0.0)[member[rows]]
            taken *= claim[rows]
            own[rows] += taken
    return Allocation(own, went["stratum"] | went["cruise"], went["nearest"])


def nearest(available: NDArray, wanted: ArrayLike) -> NDArray[np.intp]:
    """The position, in the sorted `available`, of the value nearest to each wanted one; the lower in a tie."""
    return np.searchsorted((available[:-1] + available[1:]) / 2, np.asarray(wanted, dtype=float))


def _keys(places: Places, level: str, by_sex: bool, span: int) -> Ints:
    """Classes fill under half of `span`, so that the nearest key is one of the same unit and sex if there is any."""
    unit = getattr(places, "cruise" if level == "nearest" else level)
    length_class = places.haul_class if level == "haul" else places.length_class
    return np.asarray((unit * len(_SEXES) + by_sex * places.sex) * span + length_class)
