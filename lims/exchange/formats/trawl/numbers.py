"""Numbers and times between text and value. A column has few distinct cells, so each is converted once."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_NUMBER = re.compile(r"[+-]?(\d{1,20}[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?", re.ASCII)


def each(values: pd.Series, convert: Callable[[Any], Any], dtype: str = "str") -> pd.Series:
    """`convert` of each known value."""
    codes, distinct = pd.factorize(values)
    converted = pd.Series([*map(convert, distinct.tolist()), None], dtype=dtype)
    return converted.take(codes).set_axis(values.index)


def numbers(cells: pd.Series) -> pd.Series:
    return each(cells, lambda text: float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None, "float64")


def texts(values: pd.Series) -> pd.Series:
    """To 12 digits, which hides what a change of unit and back adds."""
    return each(values.astype("float64"), lambda value: f"{value + 0.0:.12g}" if math.isfinite(value) else None)


def rounded(cells: pd.Series, where: pd.Series | bool = True) -> pd.Series:
    """To whole numbers. Other text stays, and a little never becomes nothing."""
    values = numbers(cells)
    whole = np.floor(values + 0.5)
    return cells.mask((values % 1 > 0) & where, texts(whole.mask((values > 0) & (whole == 0), 1.0)))


def plain(cells: pd.Series) -> pd.Series:
    """One spelling for a number, so that 08 is 8. Other text stays."""
    return texts(numbers(cells)).fillna(cells)


def same(ours: pd.Series, theirs: pd.Series) -> pd.Series:
    return pd.Series(np.isclose(ours, theirs, rtol=1e-10, atol=0, equal_nan=True), index=ours.index)


def known(text: pd.Series) -> pd.Series:
    return text.mask(text == "")


def joined(*columns: pd.Series, separator: str = "\x1f") -> pd.Series:
    first, *others = (column.astype("str").fillna("") for column in columns)
    for column in others:
        first = first + separator + column
    return first


def dates(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Series:
    written = joined(texts(year), texts(month), texts(day), separator="-").where(year.between(1801, 2199))
    return pd.to_datetime(written, format="%Y-%m-%d", errors="coerce").astype("datetime64[us]")


def time_of_day(hhmm: pd.Series) -> pd.Series:
    sound = hhmm.between(0, 2400) & (hhmm % 100 < 60) & (hhmm % 1 == 0)
    return pd.to_timedelta((hhmm // 100 * 60 + hhmm % 100).where(sound), unit="min")


def hhmm(times: pd.Series) -> pd.Series:
    return texts(times.dt.hour * 100 + times.dt.minute)


def whole_sums(values: pd.Series, groups: pd.Series) -> pd.Series:
    """By group; unknown if any part is."""
    grouped = values.groupby(groups)
    return grouped.sum().where(grouped.count() == grouped.size())


def shared_out(totals: pd.Series, shares: pd.Series, groups: pd.Series) -> pd.Series:
    """Each group's total, which its rows repeat, split by `shares` into parts of two decimals that add up to it."""
    shares = shares.fillna(0.0)
    shares = shares.where(shares.groupby(groups).transform("sum") > 0, 1.0)
    running = shares.groupby(groups).cumsum()
    done = running / running.groupby(groups).transform("max")
    reached = np.minimum((totals * done).round(2), totals).where(done < 1, totals)
    return (reached - reached.groupby(groups).shift(fill_value=0.0)).round(9)
