"""Whole ages, and the part of a year that a fish has lived beyond them."""

import pandas as pd


def whole_and_dated(fish: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Which aged fish get the part of the year unasked, and which would if most of their species had a date.

    Where a cruise's ages are mostly decimal, a whole one is decimal too.
    """
    fractional = fish["age"] % 1 > 0
    whole = ~fractional & (fractional.groupby([fish["species"], fish["cruise"]]).transform("mean") < 0.5)
    dated = fish["years_since_birthday"].notna().astype(float).where(whole).groupby(fish["species"]).transform("mean")
    return whole & (dated >= 0.5), whole & (dated < 0.5)
