"""What differs between two frames whose rows are matched by key."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lims.analysis.frames import row_hashes


@dataclass(frozen=True)
class Differences:
    """`before`, `after` and `differs` have the same rows and columns: the matched rows in which a value differs."""

    added: pd.DataFrame
    removed: pd.DataFrame
    before: pd.DataFrame
    after: pd.DataFrame
    differs: pd.DataFrame

    def __len__(self) -> int:
        return len(self.added) + len(self.removed) + len(self.after)


def differences(old: pd.DataFrame, new: pd.DataFrame, key: Sequence[str]) -> Differences:
    """Over the columns that both have. Rows with the same key are matched in order."""
    columns = [name for name in new if name in old]
    old, new = old[columns], new[columns]
    pairs = _identities(new, key).merge(_identities(old, key), on=["key", "turn"], suffixes=("_new", "_old"))
    before = old.iloc[pairs["row_old"]].reset_index(drop=True)
    after = new.iloc[pairs["row_new"]].reset_index(drop=True)
    differs = pd.DataFrame({name: unequal(before[name], after[name]) for name in columns}, index=after.index)
    changed = differs.any(axis="columns")
    return Differences(
        added=new[~np.isin(np.arange(len(new)), pairs["row_new"])],
        removed=old[~np.isin(np.arange(len(old)), pairs["row_old"])],
        before=before[changed],
        after=after[changed],
        differs=differs[changed],
    )


def _identities(frame: pd.DataFrame, key: Sequence[str]) -> pd.DataFrame:
    numbers = {name: "float64" for name in key if is_number(frame[name])}  # 2024 is 2024.0.
    hashes = row_hashes(frame[list(key)].astype(numbers)).to_numpy() if key else np.zeros(len(frame), "uint64")
    rows = pd.DataFrame({"key": hashes, "row": np.arange(len(frame))})
    return rows.assign(turn=rows.groupby("key", sort=False).cumcount())


def is_number(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def unequal(one: pd.Series, other: pd.Series, relative_tolerance: float = 0.0) -> np.ndarray:
    """Row by row. Two unknowns are equal."""
    if is_number(one) and is_number(other):
        a, b = (column.to_numpy("float64", na_value=np.nan) for column in (one, other))
        return ~np.isclose(a, b, rtol=relative_tolerance, atol=0, equal_nan=True)
    if one.dtype != other.dtype:
        one, other = one.astype(object), other.astype(object)
    known = (one.notna() & other.notna()).to_numpy()
    found = (one.isna() != other.isna()).to_numpy(copy=True)
    found[known] = (one[known] != other[known]).to_numpy(bool)
    return found
