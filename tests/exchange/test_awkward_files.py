"""Far cells, documents that are no tables, and text that must come back as it went."""

import io
import re
import zipfile

import pandas as pd
import pytest
import xlsxwriter
import xlwt
from django.core.exceptions import ValidationError
from hypothesis import example, given, settings
from hypothesis import strategies as st
from odf import opendocument, table, text

from lims.core.spreadsheets import csv_bytes, xlsx_bytes
from lims.exchange.exporting import export
from lims.exchange.formats.tables import Tables
from lims.exchange.intake import import_files
from lims.exchange.reading import read_file
from lims.exchange.sheets import File, ImportOptions
from lims.exchange.unpacking import zipped
from lims.sdk import Refusal
from lims.surveys.models import Cruise
from tests.support.doors import api
from tests.support.records import import_tables


def read(content, name="far"):
    return read_file(File(name, content), ImportOptions())


def xlsx(far, *, blank=False, hidden=False):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["gear", "A"])
        if hidden:
            (sheet := book.add_worksheet()).hide()
        sheet.write("C77", None if blank else "x", book.add_format({"bold": True}))
    # The writer itself is slow with a far cell.
    return rewritten(
        rewritten(content.getvalue(), b"C77", far.encode()), b'"77"', re.sub(r"\D+(.*)", r'"\1"', far).encode()
    )


def rewritten(content, pattern, replacement):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(File(n, re.sub(pattern, replacement, xml) if "sheets/" in n else xml) for n, xml in parts.items())


def ods(*rows):
    """Each row is its repeats, the empty cells before its value, and the repeats of that."""
    book, sheet, content = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet1"), io.BytesIO()
    book.spreadsheet.addElement(sheet)
    for repeats, gap, values in [(1, 0, 1), *rows]:
        sheet.addElement(line := table.TableRow(numberrowsrepeated=repeats))
        if gap:
            line.addElement(table.TableCell(numbercolumnsrepeated=gap))
        if values:
            line.addElement(cell := table.TableCell(valuetype="string", numbercolumnsrepeated=values))
            cell.addElement(text.P(text="x"))
    book.write(content)
    return content.getvalue()


def xls(sheets, row):
    book, content = xlwt.Workbook(), io.BytesIO()
    for number in range(sheets):
        (sheet := book.add_sheet(f"Sheet{number}")).write(0, 0, "gear")
        sheet.write(row, 255, "x")
    book.save(content)
    return content.getvalue()


FAR = {
    "XFD3000": lambda: xlsx("XFD3000"),
    "AU1048576": lambda: xlsx("AU1048576"),
    "Z1048576": lambda: xlsx("Z1048576"),
    "single quotes": lambda: rewritten(xlsx("XFD3000"), b'"', b"'"),
    "a large sheet": lambda: rewritten(xlsx("Z1048576"), b"<sheetData>", b"<sheetData>" + b" " * 2_000_000),
    "ODS XFD3000": lambda: ods((2998, 1, 0), (1, 16_383, 1)),
    "ODS AU1048576": lambda: ods((1_048_574, 1, 0), (1, 46, 1)),
    "ODS repeats": lambda: ods((1_000_000, 0, 400)),
    "ODS repeated texts": lambda: ods((1_000_000, 0, 3)),
    "XLS": lambda: xls(1, 65_535),
    "XLS of many sheets": lambda: xls(5, 10_000),
}


@pytest.mark.parametrize("kind", FAR)
def test_a_far_cell_is_refused_before_room_is_made_for_it(kind):
    with pytest.raises(Refusal, match=r"sheet 'Sheet\d' reaches to row \d+ and column [A-Z]+, but is nearly empty"):
        read(FAR[kind]())


@pytest.mark.parametrize("harmless", ["blank", "hidden"])
def test_a_far_cell_that_is_not_read_does_no_harm(harmless):
    [sheet] = read(xlsx("XFD1048576", **{harmless: True}))
    assert sheet.cells.to_dict("list") == {"gear": ["A"]}


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b'\xef\xbb\xbf<?xml version="1.0"?>\n<Workbook><Row>cruise,haul</Row></Workbook>', "XML"),
        ("<hauls>\n<haul/></hauls>".encode("utf-16"), "XML"),
        (b"<!DOCTYPE html>\n<html><table></table></html>", "HTML"),
        (b"<table border=1><tr><td>cruise</td></tr></table>", "HTML"),
        (b'[\n {"cruise": "C", "haul": 1}]', "JSON"),
        (b'{"hauls": []}', "JSON"),
        (b"%PDF-1.7\n", "PDF"),
        (zipped([File("xl/workbook.bin", b"")]), "XLSB"),
    ],
)
def test_a_document_is_called_what_it_is(content, kind):
    with pytest.raises(Refusal, match=f"is (a binary workbook .)?{kind}"):
        read(content, "hauls.xls")


@pytest.mark.parametrize("header", ["<10 cm,>10 cm", "[haul],[depth]", "<haul>,<depth>", "{haul},depth"])
def test_a_table_with_odd_headers_is_no_document(header):
    assert read(f"{header}\n1,2\n".encode())[0].cells.shape == (1, 2)


PIECES = [*"\x0b\x01\x1a\r\n\t\"',;_x\uffff\x85&<😀", "_x000B", "_x005F_", "<r>", "</r>"]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=6).map("".join))
@example("_x005F_x000B_")
@example("\r")
@example("\r\n")
def test_any_text_is_read_as_it_was_written(inner):
    frame = pd.DataFrame({"cruise": ["C", "D"], "notes": [f"a{inner}z", ""], "haul": ["1", "2"]})
    for content in (csv_bytes(frame), xlsx_bytes({"hauls": frame})):
        assert read(content)[0].cells.to_dict("list") == frame.to_dict("list")


def test_a_cell_too_long_for_a_workbook_is_refused_and_kept_in_csv():
    frame = pd.DataFrame({"notes": ["", "x" * 40_000], "haul": ["1", "2"]})
    with pytest.raises(Refusal, match="hauls, row 3: notes is longer"):
        xlsx_bytes({"hauls": frame})
    assert read(csv_bytes(frame))[0].cells.to_dict("list") == frame.to_dict("list")


@pytest.fixture
def cruise(db):
    import_tables(cruises="cruise,survey,year\nC,T,2024")
    return Cruise.objects.get()


@pytest.mark.slow
def test_what_is_entered_imports_unchanged(cruise, admin_client):
    typed = {"notes": "\u200bone\x0btwo\r\nthree\rfour _x000B_ и\u0306", "season": "early\u00a0spring"}
    assert admin_client.patch(f"{api(Cruise)}{cruise.pk}/", typed, "application/json").status_code == 200
    assert Cruise.objects.get().notes == "one\x0btwo\r\nthree\rfour _x000B_ й"
    for workbook in (False, True):
        files = export(Tables(), {"cruise": ["C"]}, workbook=workbook).files
        assert not import_files(files, ImportOptions()).changes_anything


@pytest.mark.parametrize(
    ("name", "value"), [("notes", "x" * 40_000), ("notes", "a\x00b"), ("notes", "#N/A"), ("season", "a\x0bb")], ids=len
)
def test_what_could_not_come_back_is_refused_at_entry(cruise, admin_client, name, value):
    assert admin_client.patch(f"{api(Cruise)}{cruise.pk}/", {name: value}, "application/json").status_code == 400
    with pytest.raises(Refusal, match=f"column {name}"):
        import_tables(cruises=f"cruise,survey,year,{name}\nD,T,2024,{value}")
    setattr(cruise, name, value)
    with pytest.raises(ValidationError, match=name):
        cruise.full_clean()


def test_text_that_an_earlier_release_stored_stays(cruise, admin_client):
    Cruise.objects.update(season="a\x0bb", notes="x" * 40_000)
    assert admin_client.patch(f"{api(Cruise)}{cruise.pk}/", {"year": 2023}, "application/json").status_code == 200
    assert Cruise.objects.values_list("season", "notes").get() == ("a\x0bb", "x" * 40_000)
