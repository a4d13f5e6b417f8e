"""The index at age as a working group reads it: a row for each year, and a column for each age."""

from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.reports.document import Table
from lims.reports.rounding import UNKNOWN, column_texts
from lims.sdk.text import number

_MOST_AGES = 12
_MILLION = 1e6


def years_by_ages(rows: pd.DataFrame, **marks: Any) -> Table:
    """Of the first species in `rows`, which are of one survey and season."""
    rows = rows[rows["species"] == rows["species"].iloc[0]]
    ages, notes = (
        sorted(rows["age"].unique()),
        [_("A dash means that there is no value, and 0 means that none was caught.")],
    )
    if len(ages) > _MOST_AGES:
        notes.append(_("The run also has the ages above %s.") % number(ages[_MOST_AGES - 1]))
        ages = ages[:_MOST_AGES]
    scale = _MILLION if rows["number"].max() >= 10 * _MILLION else 1
    cells: dict[tuple[int, float], str] = {}
    headings = [_("Year")]
    for age in ages:
        own = rows[rows["age"] == age]
        texts = pd.Series(column_texts(own, "number", scale=scale), own.index).mask(own["number"] == 0, "0")
        cells |= {(year, age): text for year, text in zip(own["year"], texts, strict=True)}
        headings.append(_("Age %s") % f"{number(age)}{'+' * bool(own['plus_group'].any())}")
    years = range(rows["year"].min(), rows["year"].max() + 1)
    gaps = rows[rows["gap"].fillna("") != ""].drop_duplicates(["year", "gap"])
    notes += [f"{year}: {gap.rstrip('.')}." for year, gap in zip(gaps["year"], gaps["gap"], strict=True)]
    title = _("Numbers at age, in millions: %s") if scale > 1 else _("Numbers at age: %s")
    return Table(
        title % ", ".join(filter(None, rows[["species", "season"]].iloc[0].fillna(""))),
        note=" ".join(notes),
        headings=headings,
        numeric=[False] + [True] * len(ages),
        rows=[[str(year), *(cells.get((year, age), UNKNOWN) for age in ages)] for year in years],
        **marks,
    )
