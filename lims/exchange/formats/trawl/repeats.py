"""Rows that repeat a length class: one record on the way in, and the same rows again on the way out."""

import pandas as pd

from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.file_values import spread
from lims.exchange.formats.trawl.numbers import numbers, same


def added_up(block: Block, lengths: pd.DataFrame, column: str) -> tuple[pd.DataFrame, dict[int, list[str]]]:
    """One row per class, and by its line the counts in `column` that it adds up, where they are several."""
    first = (
        lengths.index.to_series().groupby([lengths[name] for name in lengths if name != "number"]).transform("first")
    )
    repeated = first[first.duplicated(keep=False)]
    counts = block.cells[column][repeated.index].groupby(repeated).agg(sorted)
    return lengths.loc[first.unique()].assign(number=lengths["number"].groupby(first).sum()), counts.to_dict()


def split_again(cells: pd.DataFrame, kept: pd.Series, column: str) -> pd.DataFrame:
    """A class whose number was corrected stays one row."""
    counts = spread(kept, "_counts").astype("str")
    sums = numbers(counts).groupby(level=0).sum()
    intact = sums.index[same(sums, numbers(cells.loc[sums.index, column]))]
    counts = counts[counts.index.isin(intact)]
    split = cells.loc[counts.index].assign(**{column: counts.to_numpy()})
    return pd.concat([cells.drop(intact), split]).sort_index(kind="stable")
