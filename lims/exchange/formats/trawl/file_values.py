"""Keeping what a file said, and giving it back only while the record still says the same.

An import writes each new record as an export would, and keeps the cells where the file differs: as `text` where the
record has nothing to write, else as `[text, what the record wrote]`. An export takes a kept cell only if the record
still writes that. So a correction always wins. Keys that start with an underscore are not cells.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import pandas as pd

from lims.core.bulk import json_text
from lims.exchange.formats.trawl.blocks import Block, Dialect
from lims.exchange.formats.trawl.numbers import each, numbers

Kept = dict[str, Any]


def differences(block: Block, ours: pd.DataFrame | None = None, skip: Collection[str] = ()) -> pd.Series:
    """For each row, what to keep. `ours` is what the records write, unknown where they write nothing."""
    kept: dict[int, Kept] = {line: {} for line in block.cells.index.tolist()}
    for column in block.cells.columns.difference(list(skip), sort=False):
        cells = block.cells[column]
        own = ours[column] if ours is not None and column in ours else pd.Series(None, index=cells.index)
        own = own.reindex(cells.index).astype("str")
        shown = own.fillna(block.dialect.blank_in(block.kind, column))
        differs = (cells != shown) & (numbers(cells) != numbers(shown))
        for line, text, basis in zip(cells.index[differs], cells[differs].tolist(), own[differs].tolist(), strict=True):
            kept[line][column] = [text, basis] if isinstance(basis, str) else text
    return pd.Series(list(kept.values()), index=block.cells.index, dtype=object)


def restored(ours: pd.DataFrame, kept: Iterable[Kept]) -> pd.DataFrame:
    """`ours` with the kept cells that still hold."""
    entries: dict[str, list[tuple[int, Any]]] = defaultdict(list)
    for position, cells in enumerate(kept):
        for column, entry in cells.items():
            if not column.startswith("_"):
                entries[column].append((position, entry))
    columns = {name: ours[name].astype("str") for name in ours}
    for column, found in entries.items():
        values = (
            columns[column].to_numpy(dtype=object, na_value=None).tolist() if column in ours else [None] * len(ours)
        )
        for position, entry in found:
            text, basis = entry if isinstance(entry, list) and len(entry) == 2 else (entry, None)
            if values[position] == basis:
                values[position] = text
        columns[column] = pd.Series(values, index=ours.index, dtype="str")
    return pd.DataFrame(columns, index=ours.index)


def with_columns(cells: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    return cells.assign(
        **{name: pd.Series(None, index=cells.index, dtype="str") for name in names if name not in cells}
    )


def source_text(dialect: Dialect, kept: Kept, rejected: Mapping[str, str] | None = None) -> str:
    """The cell for `source_fields`. Each format keeps under its own name, so neither exports the other's columns."""
    fields = {dialect.name: kept, "rejected": rejected}
    return json_text({key: value for key, value in fields.items() if value}) if kept or rejected else ""


def source_column(block: Block, kept: pd.Series) -> pd.Series:
    cells = [source_text(block.dialect, own, block.rejected.get(line)) for line, own in kept.items()]
    return pd.Series(cells, index=kept.index, dtype="str")


def rejected_on(block: Block, lines: Iterable[int]) -> dict[str, str]:
    """For a record made of several rows."""
    return dict(sorted(pair for line in lines for pair in block.rejected.get(line, {}).items()))


def kept_in(dialect: Dialect, source_fields: pd.Series) -> pd.Series:
    def own(text: str) -> Kept:
        fields = json.loads(text or "{}")
        kept = fields.get(dialect.name) if isinstance(fields, dict) else None
        return kept if isinstance(kept, dict) else {}

    return each(source_fields.fillna(""), own, "object")


def entry(kept: pd.Series, key: str, default: Any = None) -> pd.Series:
    return pd.Series([own.get(key, default) for own in kept], index=kept.index, dtype=object)


def said(kept: pd.Series, column: str) -> pd.Series:
    """The file's text of a cell, where it was kept."""
    return pd.Series([own[0] if isinstance(own, list) else own for own in entry(kept, column)], kept.index, "str")


def spread(kept: pd.Series, key: str) -> pd.Series:
    """The lists under `key` as one series, each item under its owner's index."""
    pairs = [(owner, item) for owner, own in kept.items() for item in own.get(key, ())]
    return pd.Series([item for _, item in pairs], pd.Index([owner for owner, _ in pairs], dtype="int64"), object)
