"""An answer as a file."""

import pandas as pd
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.spreadsheets import csv_bytes, download, xlsx_bytes
from lims.explore.answers import Answer

FILE_FORMATS = ("csv", "xlsx")


def answer_file(answer: Answer, form: str, address: str) -> HttpResponse:
    """A workbook also holds the question and the notes. With CSV, a header has the codes of the warnings."""
    name = answer.question.subject.name
    if form == "csv":
        content = csv_bytes(answer.table)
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
