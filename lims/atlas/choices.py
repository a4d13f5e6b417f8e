"""The lists above a plot, and what the reader chose in them."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from lims.core.plots import Choice


class Choices:
    def __init__(self, query: Mapping[str, Any]) -> None:
        self.query, self.offered = query, list[Choice]()

    def one_of(self, name: str, label: str, options: Mapping[str, str] | Iterable[str], usual: Any = None) -> str:
        """What is not on offer, as after a change in a list before it, gives way to `usual` or the first option."""
        texts = dict(options) if isinstance(options, Mapping) else {option: option or "–" for option in options}
        chosen = next(value for value in (self.query.get(name), usual, *texts) if value in texts)
        if len(texts) > 1:
            self.offered.append(Choice(name, label, list(texts.items()), chosen))
        return str(chosen)

    def rows_of(self, rows: pd.DataFrame, name: str, label: str, by: pd.Series, usual: Any = None) -> pd.DataFrame:
        """The rows with the chosen value of `by`."""
        return rows[by == self.one_of(name, label, by.unique(), usual)]
