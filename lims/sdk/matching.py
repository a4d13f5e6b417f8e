"""Finding the rows of one dataset in another."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

HAUL_KEY = ["cruise", "haul"]
"""A haul's code is unique only in its cruise, and so is a specimen's."""
SPECIMEN_KEY = ["cruise", "specimen"]
CATCH_KEY = [*HAUL_KEY, "species", "compartment"]
# Below this, a dictionary is done before pandas has built its indexes.
_FEW_ROWS = 3000


def numbered(table: pd.DataFrame, key: Sequence[str]) -> dict[tuple[Any, ...], int]:
    """The position of each key, for `look_up`. Worth keeping where one table serves many small frames."""
    return {values: position for position, values in enumerate(_keys(table, key))}


def look_up(positions: dict[tuple[Any, ...], int], rows: pd.DataFrame, key: Sequence[str]) -> NDArray[np.intp]:
    return np.array([positions.get(values, -1) for values in _keys(rows, key)], dtype=np.intp)


def positions_in(table: pd.DataFrame, rows: pd.DataFrame, key: Sequence[str] = HAUL_KEY) -> NDArray[np.intp]:
    """For each of `rows`, the position of its key in `table`, where keys are unique; -1 if it is not there."""
    if _few_and_text(table, rows, key):
        return look_up(numbered(table, key), rows, key)
    starts = run_starts(rows, key)
    found = _index(table, key).get_indexer(_index(rows[list(key)].take(starts), key))
    return np.asarray(found.repeat(np.diff(starts, append=len(rows))))


def run_starts(rows: pd.DataFrame, key: Sequence[str]) -> NDArray[np.intp]:
    """Where the key changes. Datasets come in its order, so that few of a million rows need looking up."""
    first = np.arange(len(rows)) == 0
    for values in (rows[name].array for name in key):
        first[1:] |= pd.array(values[1:] != values[:-1]).to_numpy(bool, na_value=True)
    return np.flatnonzero(first)


def among(rows: pd.DataFrame, others: pd.DataFrame, key: Sequence[str] = HAUL_KEY) -> NDArray[np.bool_]:
    """Which of `rows` have their key in `others`."""
    if _few_and_text(others, rows, key):
        return look_up(numbered(others, key), rows, key) >= 0
    return positions_in(others[list(key)].drop_duplicates(), rows, key) >= 0


def _few_and_text(table: pd.DataFrame, rows: pd.DataFrame, key: Sequence[str]) -> bool:
    return len(table) + len(rows) < _FEW_ROWS and all(frame[n].dtype == "str" for frame in (table, rows) for n in key)


def _keys(rows: pd.DataFrame, key: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    return zip(*(rows[name].to_numpy() for name in key), strict=True)


def _index(rows: pd.DataFrame, key: Sequence[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[list(key)])
