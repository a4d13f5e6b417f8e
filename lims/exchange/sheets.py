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

from lims.sdk import Refusal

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

    def for_file(self, name: str) -> "ImportOptions":
        return replace(self, **self.files.get(name, {}))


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

    @property
    def typed_by_hand(self) -> bool:
        """False for a sheet that a format converted, whose headers, numbers and dates are plain."""
        return bool(self.separator or self.workbook)


class Problem(NamedTuple):
    file: str
    line: int | None
    column: str
    value: str
    reason: str

    def __str__(self) -> str:
        place = [self.file, self.line and _("line %s") % self.line, self.column and _("column %s") % self.column]
        value = f" '{self.value[:80]}':" if self.value else ""
        return f"{', '.join(str(part) for part in place if part)}:{value} {self.reason.rstrip('.')}.".replace("?.", "?")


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
        super().__init__("\n".join([self.heading, *map(str, report.problems), *report.notes]))
        self.report = report
