"""The matrix of read age given modal age, and a key corrected with it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lims.sdk import EarlierRun, Refusal
from lims.sdk.resampling import Floats
from lims.sdk.statistics import divide
from lims_growth.forward_key import Key

_RAKINGS = 200
_WORST_CONDITION = 50


def error_matrix(ages: Floats) -> pd.DataFrame:
    """From `ages` (fish, readers; NaN if not read): the share of the readings at each age, for each modal age.

    A fish with several modal ages, as when two readers disagree, counts in equal parts for each.
    """
    fish, _ = np.nonzero(~np.isnan(ages))
    read = pd.DataFrame({"fish": fish, "read_age": ages[~np.isnan(ages)]}).value_counts().reset_index(name="readings")
    modes = read[read["readings"] == read.groupby("fish")["readings"].transform("max")]
    modes = pd.DataFrame({"fish": modes["fish"], "modal_age": modes["read_age"]})
    pairs = read.merge(modes.assign(part=1 / modes.groupby("fish")["fish"].transform("size")))
    table = (pairs["readings"] * pairs["part"]).groupby([pairs["modal_age"], pairs["read_age"]]).sum()
    table = table.reset_index(name="readings")
    return table.assign(proportion=table["readings"] / table.groupby("modal_age")["readings"].transform("sum"))


def misreading(run: EarlierRun, keys: Mapping[str, Any], ages: Floats) -> Floats:
    """True ages × read ages, for the `ages` of a key. An age that was not read twice is taken as read without error."""
    rows = run.table("ageing_error")
    for column in (name for name in keys if name in rows):
        rows = rows[rows[column] == keys[column]]
    if rows.empty:
        raise Refusal(f"ageing_error: {run.source} has no readings of these fish.")
    if rows.duplicated(["modal_age", "read_age"]).any():
        raise Refusal(f"ageing_error: {run.source} has several matrices for these fish. Give an ungrouped run.")
    # The youngest and the oldest age of the key take in those beyond them.
    true, read = (abs(rows[column].to_numpy()[:, None] - ages).argmin(axis=1) for column in ("modal_age", "read_age"))
    counts = np.zeros((len(ages), len(ages)))
    np.add.at(counts, (true, read), rows["readings"].to_numpy())
    matrix = divide(counts, counts.sum(axis=1, keepdims=True), np.eye(len(ages)))
    if np.linalg.cond(matrix) > _WORST_CONDITION:
        raise Refusal("ageing_error: the readers cannot tell some ages apart. Join the oldest with plus_age.")
    return matrix


def corrected(key: Key, shares: Floats, matrix: Floats) -> Key:
    """The key of true ages that readers with these errors would read as `key`.

    Each class is unmixed without negative shares, and then all are raked to the unmixed total, which is less biased.
    """
    from scipy.optimize import nnls  # Slow to import.

    n = key.aged[:, :-1].sum(axis=1, keepdims=True)
    read, served = divide(key.aged[:, :-1], n, 0.0), key.donors.T @ shares
    wanted = nnls(matrix.T, served @ read)[0]
    wanted *= divide(served.sum(), wanted.sum(), 0.0)
    true = np.array([nnls(matrix.T, row)[0] for row in read]) + 1e-9 * read
    for _ in range(_RAKINGS):
        true *= np.maximum(divide(wanted, served @ true, 1.0), 1e-3)
        true = divide(true, true.sum(axis=1, keepdims=True), 0.0)
    return Key(np.pad(np.where(true > 1e-7, true, 0.0) * n, ((0, 0), (0, 1))), key.donors)


def widening(matrix: Floats, proportion: Floats) -> Floats:
    """By how much the correction multiplies each age's standard error, were the fish a random sample."""
    covariance, unmix = np.diag(proportion) - np.outer(proportion, proportion), np.linalg.inv(matrix.T)
    return np.sqrt(divide(np.maximum(np.diag(unmix @ covariance @ unmix.T), 0), np.diag(covariance), 1.0))
