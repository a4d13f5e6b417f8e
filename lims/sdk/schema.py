"""How a dataset is described: the data frame that a loader hands to a method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

Kind = Literal["text", "number", "integer", "flag", "maybe", "time"]

# Unknown text is "", because pandas drops NaN from groups without a word.
_DTYPES: dict[Kind, str] = {
    "text": "str",
    "number": "float64",
    "integer": "int64",
    "flag": "bool",
    "maybe": "boolean",
    "time": "datetime64[us, UTC]",
}
_UNKNOWN: dict[Kind, Any] = {"text": "", "integer": 0, "flag": False}


@dataclass(frozen=True)
class Column:
    """One column. Unknown is "" in text, NaN in a number and NA in a `maybe`; `integer` and `flag` are always known."""

    name: str
    kind: Kind
    about: str = ""
    default: Any = None
    context: bool = False
    """Kept whichever columns a method asks for: it places the row, or decides whether the row counts."""
    advisory: bool = False
    """Only warnings rest on it, so a change to it leaves a run fresh."""

    def conform(self, frame: pd.DataFrame) -> pd.Series:
        dtype = _DTYPES[self.kind]
        fill = _UNKNOWN.get(self.kind) if self.default is None else self.default
        if self.name not in frame:
            return pd.Series(fill, index=frame.index, dtype=dtype)
        values = frame[self.name]
        if values.dtype == dtype and (fill is None or not values.hasnans):
            return values
        if self.kind == "time":
            values = pd.to_datetime(values, utc=True)
        elif self.kind == "text":
            values = values.astype(dtype)
        if fill is not None and values.hasnans:
            values = values.fillna(fill)
        return values.astype(dtype)


@dataclass(frozen=True)
class Dataset:
    """A named table with typed columns. `key` identifies a row."""

    name: str
    about: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    def only(self, *names: str) -> "Dataset":
        """This dataset with its key, its context and the named columns. Edits to the rest leave a run fresh."""
        if unknown := set(names) - set(self.column_names):
            raise ValueError(f"Dataset {self.name} has no column {', '.join(sorted(unknown))}")
        wanted = {*self.key, *names}
        return replace(self, columns=tuple(c for c in self.columns if c.context or c.name in wanted))

    def conform(self, rows: pd.DataFrame | Mapping[str, Any] | None = None) -> pd.DataFrame:
        """`rows` with exactly these columns and types. An absent column takes its default, or is unknown."""
        frame = pd.DataFrame(rows).reset_index(drop=True)
        return pd.DataFrame({column.name: column.conform(frame) for column in self.columns}, copy=False)
