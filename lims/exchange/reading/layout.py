"""Finding the table among title rows, blank rows and repeated headers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from numpy.typing import NDArray

from lims.core.text import SPACES
from lims.exchange import limits
from lims.exchange.importing.headers import known_count
from lims.exchange.sheets import ImportOptions, Report, Sheet
from lims.sdk import Refusal
from lims.sdk.text import listing

TOP_ROWS = 100
"""How far down a header is looked for."""


def filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip(SPACES)) for cell in row)


def header_position(name: str, rows: Sequence[Sequence[str]], lines: Sequence[int], options: ImportOptions) -> int:
    """The first row made mostly of known headers, else the first that is about as wide as the table."""
    if options.header_line:
        if options.header_line not in lines:
            raise Refusal(
                _("%(file)s has no row that starts on line %(line)s.") % {"file": name, "line": options.header_line}
            )
        return lines.index(options.header_line)
    widths = [filled(row) for row in rows]
    wide = [position for position, width in enumerate(widths) if width > max(widths) / 2]
    known: dict[int, int] = {}
    for position, row in enumerate(rows):
        known[position] = known_count(row, options)
        wide_enough = known[position] > 2 or position in wide or widths[position] == max(widths[position:])
        if known[position] > widths[position] / 2 and wide_enough:
            return position
    return max(wide, key=lambda position: known[position] if known[position] > 1 else 0)


def captions(titles: Sequence[Sequence[str]]) -> tuple[str, ...]:
    return tuple(cell[:200] for row in titles for cell in row if cell.strip(SPACES))


def note_titles(name: str, titles: Sequence[Sequence[str]], header_line: int, report: Report) -> None:
    if rows := sum(filled(row) > 0 for row in titles):
        note = ngettext(
            "%(file)s: the header is on line %(line)s; %(rows)s row above it not read.",
            "%(file)s: the header is on line %(line)s; %(rows)s rows above it not read.",
            rows,
        )
        report.notes.append(note % {"file": name, "line": header_line, "rows": rows})


def make_sheet(
    name: str, header: Sequence[str], columns: Sequence[pd.Series], lines: NDArray[np.int64], report: Report
) -> tuple[Sheet, dict[int, str]]:
    """The rows and columns that hold data, and the header that each column got, by its position."""
    limits.check_rows(name, len(lines))
    header = [" ".join(cell.strip(SPACES).split()) for cell in header]
    columns = [column.str.strip(SPACES) for column in columns]
    cells_filled: Any = sum(np.asarray(column.array != "", dtype=np.int16) for column in columns)
    comments = (cells_filled == 1) & (len(columns) > 1)
    if comments.any():
        comments[comments] = columns[0][comments].str.match(r"#(\s|$)").to_numpy()
    repeats = np.all([column.array == title for column, title in zip(columns, header, strict=True)], axis=0)
    repeats &= len(columns) > 1
    for rows, note in (
        (comments, _("%(file)s: line %(lines)s is a comment, and was not read.")),
        (repeats, _("%(file)s: line %(lines)s is the header again, and was not read.")),
    ):
        if rows.any():
            report.notes.append(note % {"file": name, "lines": listing(lines[rows][:1000], most=5)})
    keep = (cells_filled > 0) & ~comments & ~repeats
    kept: dict[str, pd.Series] = {}
    titles = {}
    for position, (title, column) in enumerate(zip(header, columns, strict=True)):
        cells = column if keep.all() else column[keep].reset_index(drop=True)
        needless = cells.equals(kept[title]) if title in kept else not title and not (cells != "").any()
        if not needless:
            # In English: `headers` knows such a title by its form.
            titles[position] = title if title and title not in kept else f"{title} (column {position + 1})".strip()
            kept[titles[position]] = cells
    return Sheet(name, pd.DataFrame(kept, copy=False), lines[keep]), titles


def empty_sheet(name: str) -> Sheet:
    return Sheet(name, pd.DataFrame(), np.array([], dtype=np.int64))


def text_columns(blocks: Sequence[Sequence[pd.Series]], width: int) -> list[pd.Series]:
    """Blocks of rows, each as its columns, joined."""
    empty = pd.Series([], dtype="str")
    return [pd.concat([empty, *(block[place] for block in blocks)], ignore_index=True) for place in range(width)]
