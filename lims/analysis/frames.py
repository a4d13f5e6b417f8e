"""Data frames as they are stored, compared and served."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow.parquet import ParquetFile

from lims.sdk.matching import run_starts

_LONG_COLUMN_ROWS = 10_000


def in_key_order(frame: pd.DataFrame, key: Sequence[str]) -> pd.DataFrame:
    """So that the same records give the same frame, and the same resamples, from any database."""
    rank, span = np.zeros(len(frame), dtype=np.int64), 1
    for name in key:
        codes, distinct = _factorized(frame[name], sort=True)
        if span * (len(distinct) + 1) >= 2**63:
            rank, span = np.unique(rank, return_inverse=True)[1], len(frame)
        rank, span = rank * (len(distinct) + 1) + codes + 1, span * (len(distinct) + 1)
    if (rank[1:] >= rank[:-1]).all():
        return frame.reset_index(drop=True)
    return frame.take(np.argsort(rank, kind="stable")).reset_index(drop=True)


def _factorized(column: pd.Series, *, sort: bool = False) -> tuple[np.ndarray, pd.Index]:
    """As `pd.factorize`. A cruise or a species stands on many rows in turn, and only the first of those is hashed."""
    if column.dtype != "str" or len(column) < _LONG_COLUMN_ROWS:
        return pd.factorize(column, sort=sort)
    starts = run_starts(column.to_frame("text"), ["text"])
    codes, distinct = pd.factorize(column.iloc[starts], sort=sort)
    return codes.repeat(np.diff(starts, append=len(column))), distinct


def digest_of(frame: pd.DataFrame) -> str:
    """Of the names, types and values, and not of the Parquet bytes, which differ between library versions."""
    digest = hashlib.sha256()
    for name, column in frame.items():
        codes, distinct = _factorized(column)
        digest.update(json.dumps([name, str(column.dtype), len(column), len(distinct)]).encode())
        digest.update(codes.astype("<i4").tobytes())
        if pd.api.types.is_float_dtype(column):
            digest.update((distinct.to_numpy(dtype="<f8") + 0.0).tobytes())  # Adding zero makes -0.0 into 0.0.
        else:
            digest.update(json.dumps(distinct.tolist(), default=str).encode())
    return digest.hexdigest()


def row_hashes(frame: pd.DataFrame) -> pd.Series:
    return pd.util.hash_pandas_object(frame, index=False)


def same_rows(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """In any order. The frames have the same columns and types."""
    return len(one) == len(other) and np.array_equal(np.sort(row_hashes(one)), np.sort(row_hashes(other)))


def storable(frame: pd.DataFrame) -> pd.DataFrame:
    """With one type in each column: a method may mix None with numbers, or numbers with text."""
    frame = frame.infer_objects()
    types = {"boolean": "boolean", "integer": "Int64", "floating": "float64", "mixed-integer-float": "float64"}
    mixed = [name for name in frame if frame[name].dtype == object or frame[name].dtype == "category"]
    return frame.astype({name: types.get(pd.api.types.infer_dtype(frame[name]), "str") for name in mixed})


def to_parquet(frame: pd.DataFrame) -> bytes:
    return frame.to_parquet(index=False, compression="zstd", write_statistics=False, write_batch_size=65536)


def from_parquet(content: bytes) -> pd.DataFrame:
    """Without threads: a command aborts at exit if one of Arrow's threads still holds the bytes."""
    return ParquetFile(pa.BufferReader(content), pre_buffer=False).read(use_threads=False).to_pandas(use_threads=False)


def json_rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Unknown is null, and numbers keep all their digits."""
    columns = [
        column.map(pd.Timestamp.isoformat, na_action="ignore") if column.dtype.kind == "M" else column
        for _, column in frame.items()
    ]
    values = [column.astype(object).where(column.notna(), None).tolist() for column in columns]
    return [dict(zip(frame.columns, row, strict=True)) for row in zip(*values, strict=True)]
