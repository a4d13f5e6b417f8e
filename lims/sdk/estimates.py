"""Parameter values that can come from elsewhere: a number with its uncertainty, or the tables of an earlier run."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

_NORMAL_975 = 1.959963984540054


class Estimate(BaseModel):
    """A number with what is known of its error.

    Users write `231`, `231+-5`, `stock:CODE` or `run:12`. The last two are looked up before the method is called, so
    it always gets numbers.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    value: float
    se: float | None = Field(default=None, ge=0)
    low: float | None = None
    high: float | None = None
    """The 95% interval that its run shows, which can be wider than its replicates or its SE suggest."""
    replicates: tuple[float, ...] = Field(default=(), max_length=100_000)
    source: str = ""
    """Where it came from. Replicates of one source are paired by position."""
    method: str = ""
    """Of the run that it came from."""

    @model_validator(mode="before")
    @classmethod
    def _from_number_or_text(cls, given: Any) -> Any:
        if isinstance(given, str):
            value, *se = re.split(r"±|\+/?-", given, maxsplit=1)
            return {"value": value.strip(), "se": se[0].strip() if se else None}
        return {"value": given} if isinstance(given, int | float) else given

    @property
    def uncertain(self) -> bool:
        return bool(self.se or self.replicates or self.interval)

    @property
    def spread(self) -> float:
        """The standard deviation of the replicates, else the standard error, else 0."""
        return float(np.std(self.replicates)) if self.replicates else self.se or 0.0

    @property
    def interval(self) -> tuple[float, float] | None:
        """`low` and `high`, if they lie on both sides of the value."""
        if self.low is None or self.high is None or not self.low < self.value < self.high:
            return None
        return self.low, self.high

    def __float__(self) -> float:
        return self.value

    # With these, a parameter's `gt`, `ge`, `lt` and `le` bound an estimate as they do a float.
    def __gt__(self, bound: float) -> bool:
        return self.value > bound

    def __ge__(self, bound: float) -> bool:
        return self.value >= bound

    def __lt__(self, bound: float) -> bool:
        return self.value < bound

    def __le__(self, bound: float) -> bool:
        return self.value <= bound


def draw_together(rng: np.random.Generator, size: int, **estimates: Estimate) -> dict[str, NDArray[np.float64]]:
    """Monte Carlo draws of each estimate, by name.

    Replicates from one source are taken at the same positions, which keeps their correlation, and in order when `size`
    is their number, so that what is computed from them pairs with them in turn. An estimate with only a standard error
    is drawn from a normal distribution: the caller leaves out, and counts, impossible draws. Where an estimate has
    an interval, its draws are stretched to span that.
    """
    positions: dict[tuple[str, int], NDArray[np.int64]] = {}
    draws = {}
    for name, estimate in estimates.items():
        if available := len(estimate.replicates):
            source = (estimate.source or name, available)
            if source not in positions:
                positions[source] = np.arange(size) if size == available else rng.integers(available, size=size)
            replicates = np.asarray(estimate.replicates)
            if estimate.interval:
                low, high = np.quantile(replicates, [0.025, 0.975])
                replicates = _stretched(replicates, estimate.value, (low, high), estimate.interval)
            draws[name] = replicates[positions[source]]
        elif estimate.interval:
            draws[name] = _spanning(rng.standard_normal(size) / _NORMAL_975, estimate.value, *estimate.interval)
        else:
            draws[name] = rng.normal(estimate.value, estimate.se or 0.0, size)
    return draws


def no_narrower(value: float, limits: Iterable[float], *sources: Iterable[float]) -> tuple[float, float]:
    """The limits of a product, widened on each side to the relative interval of each factor (value, low, high).

    Unknown limits stay unknown.
    """
    low, high = limits
    for source, source_low, source_high in sources:
        if source > 0 and np.isfinite([low, high, source_low, source_high]).all():
            low, high = min(low, value * source_low / source), max(high, value * source_high / source)
    return float(low), float(high)


def _spanning(reach: NDArray[np.float64], value: float, low: float, high: float) -> NDArray[np.float64]:
    """`low` at a reach of −1, `value` at 0 and `high` at 1. What has a positive `low` stays positive."""
    below = value * (value / low) ** np.minimum(reach, 0) if low > 0 else value + reach * (value - low)
    return np.where(reach < 0, below, value + reach * (high - value))


def _stretched(
    draws: NDArray[np.float64], value: float, own: tuple[float, float], wanted: tuple[float, float]
) -> NDArray[np.float64]:
    """The draws in the same order, moved away from `value` on each side where their `own` limit falls short."""
    (own_low, own_high), (low, high) = own, wanted
    if value < own_high < high:
        draws = np.where(draws > value, value + (draws - value) * (high - value) / (own_high - value), draws)
    if low < own_low < value:
        if low > 0:
            moved = value * np.clip(draws / value, 0, 1) ** (np.log(low / value) / np.log(own_low / value))
        else:
            moved = value + (draws - value) * (low - value) / (own_low - value)
        draws = np.where(draws < value, moved, draws)
    return draws


@dataclass(frozen=True)
class FromRun:
    """Marks an `EarlierRun` parameter with the methods that can supply it and the tables that it needs."""

    methods: tuple[str, ...]
    tables: tuple[str, ...]


class EarlierRun(BaseModel):
    """Result tables of an earlier run. Users write `run:12`.

    Declare it as `Annotated[EarlierRun | None, FromRun(("swept-area",), ("totals",))]`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    source: str
    method: str
    tables: dict[str, list[dict[str, Any]]]

    def table(self, name: str) -> pd.DataFrame:
        return pd.DataFrame(self.tables[name])
