"""What passes between the readers of files and the importer, and what the importer has to say of it."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from numpy.typing import NDArray

from lims.exchange.causes import Problem, by_cause
from lims.sdk import Refusal

__all__ = ["SEPARATORS", "SKIP", "File", "ImportOptions", "ImportRefused", "Problem", "Report", "Sheet"]

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}
SKIP = "skip"
"""In place of a table's name: leave this file or sheet out."""


@dataclass(frozen=True)
class ImportOptions:
    survey: str = ""
    """For rows that name no survey."""
    table: str = ""
    """For files that neither name nor header identifies."""
    update: bool = False
    dry_run: bool = False
    cruise: str = ""
    """For a format that has no cruise field: one cruise for all the hauls."""
    cruise_gap_days: int = 60
    """For such a format: a longer pause between hauls starts a new cruise."""
    encoding: str = ""
    separator: str = ""
    """A key of `SEPARATORS`. Like the three around it, it is told from the file when empty."""
    decimal: str = ""
    date_order: str = ""
    header_line: int = 0
    columns: Mapping[str, str] = field(default_factory=dict)
    """The column that each of the user's own headers means; empty for one to leave out."""
    files: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By the name of a file or sheet: the options that differ for it."""
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By column: what each of the user's own values means; empty for unknown."""
    specimens_per: str = ""
    """Within what fish are numbered, if not the cruise: `haul`, `species` or `haul,species`."""
    species: str = ""
    """For rows that name no species."""
    class_width_mm: str = ""
    length_unit: str = ""
    """Of a wide length frequency's classes. Like the next, it is told from the sheet when empty."""
    class_labels: str = ""
    """Whether a single number is its class's `lower` limit, or its `middle`."""

    def for_file(self, name: str) -> "ImportOptions":
        own = dict(self.files.get(name, {}))
        if said := own.get("values"):
            own["values"] = {c: {**self.values.get(c, {}), **said.get(c, {})} for c in (*self.values, *said)}
        return replace(self, **own)


class File(NamedTuple):
    name: str
    content: bytes


@dataclass
class Sheet:
    """One table as a file has it: text cells under the file's own headers, with no cell missing."""

    file: str
    cells: pd.DataFrame
    lines: NDArray[np.int64]
    """For each row, its line in the file."""
    table: str = ""
    source_columns: dict[str, str] = field(default_factory=dict)
    """For a sheet converted from another format: by header, the file's own column, which is what problems name."""
    encoding: str = ""
    separator: str = ""
    workbook: str = ""
    title: str = ""
    """Its name in its workbook."""
    native: dict[str, set[str]] = field(default_factory=dict)
    """By header: the cells that the workbook holds as numbers or dates."""
    merged: dict[str, list[int]] = field(default_factory=dict)
    """By header: the lines whose cell is merged with the one above."""
    origins: dict[str, NDArray[Any]] = field(default_factory=dict)
    """For a wide sheet that was unfolded: by header, the file's own column for each row. Empty is the whole row."""
    idle: NDArray[np.bool_] | None = None
    """Its cells without fish. They make no record, but correct one that is stored."""
    captions: tuple[str, ...] = ()
    """The cells above its header."""

    @property
    def typed_by_hand(self) -> bool:
        """False for a sheet that a format converted, whose headers, numbers and dates are plain."""
        return bool(self.separator or self.workbook)


@dataclass
class Report:
    counts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """By kind of record, in English: how many were `added`, `changed` and `unchanged`."""
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    batch_id: int | None = None
    files: list[str] = field(default_factory=list)
    """The names of the files and sheets, in the order that problems are listed in."""
    previews: list[dict[str, Any]] = field(default_factory=list)
    """What was understood of each sheet."""
    values: dict[str, dict[str, str | None]] = field(default_factory=dict)
    """By column: the files' own values, with the meaning that each was given, or None if it needs one."""

    def counts_of(self, model: Any) -> Counter[str]:
        with translation.override(None):
            return self.counts[str(model._meta.verbose_name_plural)]

    @property
    def changes_anything(self) -> bool:
        return any(counts["added"] or counts["changed"] for counts in self.counts.values())

    def summary(self) -> list[str]:
        return [
            f"{kind}: {', '.join(f'{number:,} {what}' for what, number in counts.items() if number)}"
            for kind, counts in self.counts.items()
            if counts.total()
        ]


class ImportRefused(Refusal):
    def __init__(self, report: Report) -> None:
        names = dict.fromkeys([*report.files, *(problem.file for problem in report.problems)])
        places = {name: place for place, name in enumerate(names)}
        report.problems[:] = dict.fromkeys(report.problems)  # The cells of a wide sheet's row share its faults.
        report.problems.sort(key=lambda problem: (places[problem.file], problem.line or 0))
        problems = len(report.problems)
        self.heading = (
            ngettext(
                "Nothing was imported, because of %s problem.",
                "Nothing was imported, because of %s problems.",
                problems,
            )
            % f"{problems:,}"
        )
        self.report, self.causes = report, by_cause(report.problems)
        if 1 < len(self.causes) < problems:
            self.heading += " " + _("They have %s causes.") % f"{len(self.causes):,}"
        super().__init__(self.text())

    def text(self, *, every: bool = False) -> str:
        lines = [line for cause in self.causes for line in cause.lines(every=every)]
        return "\n".join([self.heading, *lines, *self.report.notes])
