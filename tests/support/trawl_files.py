"""MEDITS and DATRAS files in tests, read without the code under test."""

import csv
import io
import re
from collections import Counter
from textwrap import dedent

from lims.exchange.formats.registry import get_format
from lims.exchange.intake import import_files
from lims.exchange.sheets import File, ImportOptions
from lims.sdk import Selection


def file(name, text):
    return File(name, dedent(text).strip().encode())


def load(*files, survey="S", **options):
    return import_files(files, ImportOptions(survey=survey, **options))


def export(name, **given):
    options = {key: given.pop(key) for key in ("layout", "leave_out") if key in given}
    return get_format(name).write(Selection(**given), **options)


def rows(*files):
    """Each row as a dict under the header above it. A number is a number, unless it is a code such as 74E9."""
    found = []
    for own in files:
        text = own.content.decode()
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=";" if ";" in text[:40] else ",")
        for line in filter(None, lines):
            if line[0] in ("RecordType", "RecordHeader", "TYPE_OF_FILE"):
                header = line
            else:
                values = [float(cell) if re.fullmatch(r"-?\d+\.?\d*", cell) else cell.strip() for cell in line]
                found.append(dict(zip(header, values, strict=False)))
    return found


def of_kind(exported, kind):
    return [row for row in rows(*exported.files) if next(iter(row.values())) == kind]


def assert_comes_back(name, *files):
    """The export has the files' rows; only columns that they lack may be added."""
    theirs, ours = rows(*files), rows(*export(name).files)
    columns = {next(iter(row.values())): list(row) for row in theirs}
    said, written = (
        Counter(tuple(row.get(column) for column in columns[next(iter(row.values()))]) for row in part)
        for part in (theirs, ours)
    )
    assert (list(said - written)[:3], list(written - said)[:3]) == ([], [])
