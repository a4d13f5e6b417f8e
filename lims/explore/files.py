"""An answer as a file."""

import io
from codecs import BOM_UTF8

import pandas as pd
import pyarrow as pa
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from pyarrow import csv

from lims.core.spreadsheets import csv_bytes, download, guard_formulas, xlsx_bytes
from lims.explore.answers import Answer

FILE_FORMATS = ("csv", "xlsx")


def answer_file(answer: Answer, form: str, address: str) -> HttpResponse:
    """A workbook also holds the question and the notes. With CSV, a header has the codes of the warnings."""
    name = answer.question.subject.name
    if form == "csv":
        content = _csv(answer.table)
    else:
        about = [
            (_("Address"), address),
            (_("Asked"), timezone.localtime().isoformat(sep=" ", timespec="minutes")),
            *((_("Filter"), str(one)) for one in answer.question.filters),
            *((_("Note"), note.message) for note in answer.notes),
            *((output.name, str(output.label)) for output in answer.outputs),
        ]
        content = xlsx_bytes({name: answer.table, "question": pd.DataFrame(about, columns=["item", "text"])})
    response = download(content, f"{name}.{form}")
    response["Lims-Warnings"] = ", ".join(dict.fromkeys(note.code for note in answer.notes if note.warns))
    return response


def _csv(table: pd.DataFrame) -> bytes:
    """As `csv_bytes`, several times faster, for a table of only numbers and texts."""
    if len(table.columns) == 1:  # Arrow would write an unknown as a blank line, which readers skip.
        return csv_bytes(table)
    guarded = {name: guard_formulas(table[name]) for name in table if table[name].dtype == "str"}
    file = io.BytesIO()
    csv.write_csv(pa.Table.from_pandas(table.assign(**guarded), preserve_index=False), file)
    return BOM_UTF8 + file.getvalue()
