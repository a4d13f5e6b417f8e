"""Fitting each species and group apart, so that one that cannot be fitted does not lose the others."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from lims.sdk.errors import Refusal
from lims.sdk.progress import report_progress
from lims.sdk.result import Result
from lims.sdk.text import listing

Fit = TypeVar("Fit")

MAX_GROUPS = 5000
LEADING_GROUPS = 3


@dataclass(frozen=True, eq=False)
class Group:
    """The rows of one species and one value of each grouping column."""

    keys: dict[str, Any]
    rows: pd.DataFrame

    @property
    def label(self) -> str:
        """Such as "Sprattus sprattus, sex F"."""
        return ", ".join(_describe(column, value) for column, value in self.keys.items())

    def matching(self, other: pd.DataFrame) -> pd.DataFrame:
        """The rows of another dataset that belong to this group, by the key columns that it has."""
        for column, value in self.keys.items():
            if column in other:
                other = other[other[column].isna() if pd.isna(value) else other[column] == value]
        return other


def split_groups(rows: pd.DataFrame, group_by: Sequence[str]) -> list[Group]:
    """One group per species, if the rows have one, and value of `group_by`. Unknown values form a group too."""
    if absent := [column for column in group_by if column not in rows]:
        raise Refusal(f"These records cannot be grouped by {listing(absent)}.")
    # A haul's code is unique only in its cruise.
    implied = [*(["species"] if "species" in rows else []), *(["cruise"] if "haul" in group_by else [])]
    columns = list(dict.fromkeys([*implied, *group_by]))
    if not columns:
        return [Group({}, rows)] if len(rows) else []
    grouped = rows.groupby(columns, dropna=False, sort=True)
    if grouped.ngroups > MAX_GROUPS:
        raise Refusal(
            f"That makes {grouped.ngroups:,} groups, and the limit is {MAX_GROUPS:,}. Select fewer records, or "
            "choose fewer things to group by."
        )
    return [Group(dict(zip(columns, keys, strict=True)), part) for keys, part in grouped]


def fit_groups(
    rows: pd.DataFrame, group_by: Sequence[str], result: Result, fit: Callable[[Group], Fit]
) -> list[tuple[Group, Fit]]:
    """Call `fit` on each group. Its `Refusal` becomes the warning `group-not-fitted`, unless every group is refused."""
    groups = split_groups(rows, group_by)
    fitted, reasons = [], []
    for position, group in enumerate(groups):
        report_progress(position / len(groups), group.label)
        try:
            fitted.append((group, fit(group)))
        except Refusal as refusal:
            reasons.append(f"{group.label}: {refusal}" if group.keys else str(refusal))
    if not fitted:
        shown = reasons[:10] + ([f"And {len(reasons) - 10} more groups."] if len(reasons) > 10 else [])
        raise result.refusal(*(shown or ["No usable records are selected."]))
    for reason in reasons:
        result.warn("group-not-fitted", reason)
    return fitted


def leading(
    fits: Iterable[tuple[Group, Fit]], size: Callable[[tuple[Group, Fit]], float] | None = None
) -> list[tuple[Group, Fit]]:
    """The few largest groups, which get headlines: by `size`, else by their number of rows."""
    return sorted(fits, key=size or (lambda fit: len(fit[0].rows)), reverse=True)[:LEADING_GROUPS]


def stack(parts: Iterable[tuple[Group, pd.DataFrame | Mapping[str, Any]]]) -> pd.DataFrame:
    """One table from each group's row or rows, with the group's keys as its first columns."""
    framed = [(group, part if isinstance(part, pd.DataFrame) else pd.DataFrame([part])) for group, part in parts]
    if not (filled := [pair for pair in framed if len(pair[1])] or framed[:1]):
        return pd.DataFrame()
    keys = pd.DataFrame([group.keys for group, _ in filled], index=range(len(filled)))
    keys = keys.loc[keys.index.repeat([len(frame) for _, frame in filled])].reset_index(drop=True)
    rows = pd.concat([frame for _, frame in filled], ignore_index=True)
    return pd.concat([keys, rows.drop(columns=keys.columns, errors="ignore")], axis=1)


def _describe(column: str, value: Any) -> str:
    if pd.isna(value) or value == "":
        return f"{column} unknown"
    shown = f"{value:g}" if isinstance(value, float) else str(value)
    return shown if column in ("species", "cruise", "year", "season") else f"{column} {shown}"
