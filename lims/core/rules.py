"""What is impossible in a record. A rule is stated once, and serves as a database constraint and on whole columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from django.db.models import F, Q
from django.utils.translation import gettext as _

from lims.sdk.text import listing, number

LARGEST = 1e12


class Rule(ABC):
    """Unknown values break no rule, unless the rule is about being unknown."""

    field: str
    """Where a breach is reported."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def reason(self, named: Callable[[str], str] = str) -> str:
        """`named` gives a field the name by which the reader knows it."""

    @property
    @abstractmethod
    def condition(self) -> Q: ...

    @abstractmethod
    def broken(self, rows: pd.DataFrame) -> pd.Series: ...


@dataclass(frozen=True)
class Within(Rule):
    field: str
    low: float
    high: float
    low_allowed: bool = True

    @property
    def name(self) -> str:
        return f"{self.field}_range"

    def reason(self, named: Callable[[str], str] = str) -> str:
        bounds = {"low": number(self.low), "high": "10¹²" if self.high == LARGEST else number(self.high)}
        if self.low_allowed:
            return _("must be %(low)s or more, and at most %(high)s") % bounds
        return _("must be more than %(low)s, and at most %(high)s") % bounds

    @property
    def condition(self) -> Q:
        return Q((f"{self.field}__{'gte' if self.low_allowed else 'gt'}", self.low), (f"{self.field}__lte", self.high))

    def broken(self, rows: pd.DataFrame) -> pd.Series:
        values = rows[self.field].to_numpy(dtype=float, na_value=np.nan)
        too_low = values < self.low if self.low_allowed else values <= self.low
        return pd.Series(too_low | (values > self.high), index=rows.index)


@dataclass(frozen=True)
class Among(Rule):
    field: str
    choices: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.field}_known"

    def reason(self, named: Callable[[str], str] = str) -> str:
        return _("must be one of %s") % listing(filter(None, self.choices), most=30)

    @property
    def condition(self) -> Q:
        # Not IN, for which SQLite builds a table anew on every row that it checks.
        return Q(*((self.field, choice) for choice in self.choices), _connector=Q.OR)

    def broken(self, rows: pd.DataFrame) -> pd.Series:
        return rows[self.field].notna() & ~rows[self.field].isin(self.choices)


@dataclass(frozen=True)
class After(Rule):
    """`field` lies beyond `other`."""

    field: str
    other: str
    equal_allowed: bool = False

    @property
    def name(self) -> str:
        return f"{self.field}_order"

    def reason(self, named: Callable[[str], str] = str) -> str:
        return (_("must not come before %s") if self.equal_allowed else _("must be more than %s")) % named(self.other)

    @property
    def condition(self) -> Q:
        return Q((f"{self.field}__{'gte' if self.equal_allowed else 'gt'}", F(self.other)))

    def broken(self, rows: pd.DataFrame) -> pd.Series:
        known = rows[[self.field, self.other]].dropna()
        late, early = known[self.field], known[self.other]
        return (late < early if self.equal_allowed else late <= early).reindex(rows.index, fill_value=False)


@dataclass(frozen=True)
class Together(Rule):
    """Both are known, or neither is."""

    field: str
    other: str

    @property
    def name(self) -> str:
        return f"{self.field}_pair"

    def reason(self, named: Callable[[str], str] = str) -> str:
        return _("needs both %(one)s and %(other)s, or neither") % {
            "one": named(self.field),
            "other": named(self.other),
        }

    @property
    def condition(self) -> Q:
        return _unknown(self.field, self.other) | _known(self.field, self.other)

    def broken(self, rows: pd.DataFrame) -> pd.Series:
        return rows[self.field].isna() != rows[self.other].isna()


@dataclass(frozen=True)
class Either(Rule):
    """Exactly one is known."""

    field: str
    other: str

    @property
    def name(self) -> str:
        return f"{self.field}_either"

    def reason(self, named: Callable[[str], str] = str) -> str:
        return _("needs %(one)s or %(other)s, but not both") % {"one": named(self.field), "other": named(self.other)}

    @property
    def condition(self) -> Q:
        return (_known(self.field) & _unknown(self.other)) | (_unknown(self.field) & _known(self.other))

    def broken(self, rows: pd.DataFrame) -> pd.Series:
        return rows[self.field].isna() == rows[self.other].isna()


def _known(*fields: str) -> Q:
    return Q(*((f"{field}__isnull", False) for field in fields))


def _unknown(*fields: str) -> Q:
    return Q(*((f"{field}__isnull", True) for field in fields))
