"""Values that the system works out, on their way out to a table and back in.

An export repeats each in a column of its own. A cell that still equals its copy is not typed, and is read as empty.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from lims.core.models import Record
from lims.core.tables import Table
from lims.exchange.importing.headers import folded
from lims.surveys.models.raised import Raised


def copy_columns(table: Table) -> dict[str, str]:
    """The name of the copy, for each column that can be derived."""
    return {name: f"derived_{name}" for name in table.model.derived if issubclass(table.model, Raised)}


def copy_headers(table: Table, headers: Iterable[str]) -> dict[str, str]:
    """Those of a sheet's headers that are copies, however spelt, each with the column that it repeats."""
    names = {folded(copy): name for name, copy in copy_columns(table).items()}
    return {header: names[folded(header)] for header in headers if folded(header) in names}


def without_copies(cells: pd.Series, copies: pd.Series) -> pd.Series:
    """A spreadsheet can write one number in two ways, such as 960 and 9.6E+02."""
    others = cells[(cells != copies) & (copies != "")]
    ours, theirs = (
        pd.to_numeric(text.str.replace(",", "."), errors="coerce") for text in (others, copies[others.index])
    )
    return cells.mask((cells == copies) | cells.index.isin(others.index[ours == theirs]), "")


def with_presumed(model: type[Record], new: pd.DataFrame) -> pd.DataFrame:
    """New records as they are where nothing was subsampled, so that most imports have nothing left to derive."""
    columns: dict[str, Any] = {}
    for name, value in model.presumed.items() if issubclass(model, Raised) else ():
        columns |= {name: new[name].fillna(value), model.derived[name]: new[name].isna()}
    return new.assign(**columns)


def with_flags(model: type[Record], edited: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """A value that an import replaces is typed from then on, and one that it empties is the system's."""
    flags = {}
    for name, flag in model.derived.items() if issubclass(model, Raised) else ():
        if name in edited:
            before = stored.loc[edited.index]
            emptied = edited[name].isna() & before[name].notna()
            flags[flag] = emptied | (before[flag] & np.isclose(edited[name], before[name], rtol=1e-13, atol=0))
    return edited.assign(**flags)
