"""What a method returns: headline numbers, tables, figures, coded warnings, and estimates for later runs."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lims.sdk import text
from lims.sdk.errors import Refusal
from lims.sdk.estimates import Estimate
from lims.sdk.matching import HAUL_KEY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_TABLE_ROWS = 1_000_000
_NAME = re.compile(r"[a-z][a-z0-9_]{0,59}")
_MOST_NAMED = 10
_FURTHER = "\n\n"
_RECORD_COLUMNS = ("specimen", "sample", "haul", "fleet", "stock", "stratum")


@dataclass(frozen=True)
class Headline:
    label: str
    value: float
    unit: str = ""
    low: float | None = None
    high: float | None = None
    group: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    rows: pd.DataFrame
    labels: dict[str, str]
    main_columns: tuple[str, ...]
    note: str


@dataclass(frozen=True)
class Plot:
    title: str
    draw: Callable[["Figure"], object]
    size_in: tuple[float, float]
    caption: str


@dataclass(frozen=True)
class CodedWarning:
    code: str
    message: str


@dataclass(frozen=True)
class Output:
    name: str
    group: dict[str, Any]
    estimate: Estimate


@dataclass
class Result:
    headlines: list[Headline] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)
    figures: dict[str, Plot] = field(default_factory=dict)
    warnings: list[CodedWarning] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table].rows

    @property
    def warning_codes(self) -> set[str]:
        return {warning.code for warning in self.warnings}

    def add_headline(
        self, label: str, value: float, unit: str = "", *, interval: Iterable[float] | None = None, group: str = ""
    ) -> None:
        """One of the few numbers that a reader looks for first, with its 95% interval. An unknown one is not shown."""
        if (known := _known(value)) is not None:
            low, high = (None, None) if interval is None else map(_known, interval)
            self.headlines.append(Headline(label, known, unit, low, high, group))

    def add_table(
        self,
        name: str,
        rows: pd.DataFrame | Iterable[Mapping[str, Any]],
        title: str = "",
        *,
        labels: Mapping[str, str] | None = None,
        main_columns: Iterable[str] = (),
        note: str = "",
        further_note: str = "",
    ) -> None:
        """NaN is unknown. `labels` replace headings that `text.label` gets wrong.

        A report prints `main_columns` and `note`. What concerns only the other columns goes in `further_note`.
        """
        frame = rows.reset_index(drop=True) if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows))
        if len(frame) > MAX_TABLE_ROWS:
            raise ValueError(f"Table {name} has {len(frame):,} rows, and the limit is {MAX_TABLE_ROWS:,}")
        if infinite := [c for c in frame.select_dtypes("floating") if np.isinf(frame[c]).any()]:
            raise ValueError(f"Table {name} has infinite values in {', '.join(infinite)}")
        headings = {column: (labels or {}).get(column) or text.label(column) for column in frame.columns}
        main = tuple(column for column in main_columns if column in frame) or tuple(frame.columns)
        note += f"{_FURTHER}{further_note}" if further_note else ""
        self.tables[_new_name(name, self.tables)] = Table(title or text.label(name), frame, headings, main, note)

    def add_figure(
        self,
        name: str,
        draw: Callable[["Figure"], object],
        title: str = "",
        *,
        size_in: tuple[float, float] = (7.0, 4.2),
        caption: str = "",
    ) -> None:
        """`draw` fills an empty matplotlib figure. It is called later, and only if the picture is wanted."""
        self.figures[_new_name(name, self.figures)] = Plot(title or text.label(name), draw, size_in, caption)

    def warn(self, code: str, message: str) -> None:
        if (warning := CodedWarning(code, message)) not in self.warnings:
            self.warnings.append(warning)

    def leave_out(self, rows: pd.DataFrame, where: ArrayLike, code: str, why: str) -> pd.DataFrame:
        """`rows` without those marked in `where`, which a warning counts and names: "Left out 3 records {why}: …"."""
        dropped = np.asarray(where, dtype=bool)
        if dropped.any():
            self.warn(code, f"Left out {text.count(dropped.sum(), 'record')} {why}{name_records(rows[dropped], ': ')}.")
        return rows[~dropped]

    def leave_out_hauls(self, rows: pd.DataFrame, where: ArrayLike, code: str, why: str) -> pd.DataFrame:
        """`leave_out`, counting hauls and not rows."""
        dropped = np.asarray(where, dtype=bool)
        if dropped.any():
            hauls = rows.loc[dropped, HAUL_KEY].drop_duplicates()
            self.warn(code, f"Left out {text.count(len(hauls), 'haul')} {why}: {name_records(hauls)}.")
        return rows[~dropped]

    def refusal(self, *reasons: str) -> Refusal:
        """To raise when nothing is left. The warnings so far follow the reasons, and say where the records went."""
        return Refusal("\n".join([*reasons, *(warning.message for warning in self.warnings)]))

    def supply(
        self,
        name: str,
        value: float,
        *,
        se: float | None = None,
        interval: Iterable[float] | None = None,
        replicates: ArrayLike = (),
        group: Mapping[str, Any] | None = None,
    ) -> None:
        """Offer an estimate to later runs, whose parameter of this name can then be `run:ID`.

        Give the replicates of one group in one order and without failed ones, so that they stay paired. `interval` is
        the 95% one that the result shows, which later runs then carry on.
        """
        if (known := _known(value)) is not None:
            draws = tuple(np.asarray(replicates, dtype=float).tolist())
            keys = {k: v if type(v) is str else _plain(v) for k, v in (group or {}).items()}
            low, high = (None, None) if interval is None else map(_known, interval)
            estimate = Estimate(value=known, se=_known(se), low=low, high=high, replicates=draws)
            self.outputs.append(Output(name, keys, estimate))


def main_note(note: str) -> str:
    """The part of a table's note that is about its main columns."""
    return note.partition(_FURTHER)[0]


def name_records(rows: pd.DataFrame, prefix: str = "") -> str:
    """The first few records in `rows` as users know them, such as "2024-S haul 4"."""
    kind = next((column for column in _RECORD_COLUMNS if column in rows), None)
    if kind is None:
        return ""
    if "cruise" not in rows:
        return prefix + text.listing(f"{kind} {code}" for code in rows[kind].unique())
    records = rows[["cruise", kind]].drop_duplicates()
    named = (f"{cruise} {kind} {code}" for cruise, code in records.head(_MOST_NAMED).to_numpy(dtype=object).tolist())
    return prefix + text.first_of(named, len(records) - _MOST_NAMED)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if pd.isna(value) else value


def _known(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _new_name(name: str, taken: Mapping[str, object]) -> str:
    if not _NAME.fullmatch(name) or name in taken:
        raise ValueError(f"'{name}' must be a new name of lower-case letters, digits and _")
    return name
