import io
from datetime import UTC, date, datetime, time

import pytest
import xlsxwriter
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from lims.core import positions
from lims.exchange.importing import numbers, times
from lims.exchange.intake import import_files
from lims.exchange.reading import decode, read_file
from lims.exchange.sheets import File, ImportOptions, ImportRefused
from lims.exchange.unpacking import zipped
from lims.sdk import Refusal
from lims.surveys.models import Catch, Haul
from tests.support import workbooks

seeded = settings(max_examples=60, derandomize=True, deadline=None, phases=[Phase.generate])
PLAIN = ImportOptions()


def load(content, name="old.csv", **options):
    content = content.encode() if isinstance(content, str) else content
    return import_files([File(name, content)], ImportOptions(**options))


def new_hauls(field):
    return list(Haul.objects.filter(code__in=["7", "8", "9"]).order_by("code").values_list(field, flat=True))


def workbook(rows, finish=lambda sheet: None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy hh:mm"}) as book:
        book.add_worksheet("Read me").write(0, 0, "Typed from the deck sheets")
        sheet = book.add_worksheet("Sheet2")
        for line, row in enumerate(rows, start=2):
            sheet.write_row(line, 1, row)
        finish(sheet)
    return content.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1251"])
def test_a_file_as_a_bulgarian_spreadsheet_saves_it(survey, encoding):
    text = (
        "Пролетен рейс;;;;;\r\n\r\n Haul ;CRUISE;Start time;Start lat;Distance (km);Notes\r\n"
        "7;SPRING;03.05.2024 г. 8:30;43°10,5'N;1 234,5;скъсана мрежа\r\n;;;;;\r\n"
    )
    load(text.encode(encoding))
    haul = Haul.objects.get(code="7")
    assert (haul.start_time, haul.start_lat) == (datetime(2024, 5, 3, 8, 30, tzinfo=UTC), 43.175)
    assert (haul.distance_m, haul.notes) == (1_234_500, "скъсана мрежа")


def test_lone_high_bytes_are_western_and_damaged_utf8_is_no_code_page():
    assert decode(File("a", "Crangon à Málaga".encode("cp1252")), PLAIN) == "Crangon à Málaga"
    with pytest.raises(Refusal, match=r"line 2.*--encoding"):
        decode(File("a", "трицона\n".encode() + b"\xff"), PLAIN)


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        ("7;1,234\nSPRING;8;2,5", {}, [1.234, 2.5]),
        ("7;1.234\nSPRING;8;2,5", {}, [1234, 2.5]),
        ("7;1,234\nSPRING;8;2.5", {}, [1234, 2.5]),
        ("7;1,234", {"decimal": "comma"}, [1.234]),
        ("7;NA\nSPRING;8;-", {}, [None, None]),
    ],
)
def test_a_column_settles_its_numbers(survey, rows, options, expected):
    load(f"cruise;haul;distance_m\nSPRING;{rows}", **options)
    assert new_hauls("distance_m") == expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("cruise;haul;distance_m\nSPRING;7;1.234", "could be 1.234 or 1234; use --decimal"),
        ('cruise,haul,distance_m\nSPRING,7,"1,234"', "could be 1.234 or 1234"),
        ("cruise,haul,start_time\nSPRING,7,03/04/2024", "--date-order dmy for 3 April 2024"),
        ("cruise,haul,start_time\nSPRING,7,13/04/2024\nSPRING,8,04/13/2024", "others with the month first"),
        ("cruise,haul,start_time\nSPRING,7,08:30", "a time without a date"),
        ("cruise,haul,start_lat\nSPRING,7,28°10'E", "one of N and S"),
        ("cruise,haul,depth_m,depth_m\nSPRING,7,1,2", "both give depth_m"),
        ("cruise,haul,notes\nSPRING,7,#REF!", "spreadsheet's error"),
        ("cruise,haul,depth_m,speed_kn\nSPRING,8,1,3\nSPRING,7,12,5,", "line 3: has 5 cells"),
        ('cruise,haul,notes\nSPRING,7,"torn\nSPRING,8,whole', "line 2: a quotation mark"),
        ('cruise,haul,notes,depth_m\nSPRING,7,"two\nlines",1\n\nSPRING,8,,x', "line 5, column depth_m"),
        ("cruise,haul,species,length_mm,number\nSPRING,6,WHG,90,1", "also needs the column class_width_mm"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_cause(survey, text, said):
    with pytest.raises(ImportRefused, match=said):
        load(text)


def test_codes_that_were_saved_as_numbers(survey):
    assert load("cruise,haul\nSPRING,1.0\nSPRING,2.0").counts["hauls"]["unchanged"] == 2


def test_one_date_settles_the_order_of_the_others(survey):
    load("cruise,haul,start_time,end_time\nSPRING,7,03/04/2024 1:30 PM,03/13/2024")
    assert new_hauls("start_time") == [datetime(2024, 3, 4, 13, 30, tzinfo=UTC)]


def test_a_workbooks_own_numbers_dates_and_merged_cells(survey):
    header = ["Cruise", "Haul", "Date", "Start time", "Distance (m)"]
    rows = [header, ["", 7.0, date(2024, 4, 3), time(8, 30), 1.234], ["", 8, "", datetime(2024, 4, 3, 9), "2,5"]]
    report = load(workbook(rows, lambda sheet: sheet.merge_range(3, 1, 4, 1, "SPRING")), "book.xlsx")
    assert new_hauls("distance_m") == [1.234, 2.5]
    assert new_hauls("start_time") == [datetime(2024, 4, 3, *clock, tzinfo=UTC) for clock in ((8, 30), (9, 0))]
    assert "book.xlsx[Read me] is not a table, and was skipped." in report.notes


@pytest.mark.parametrize("write", [workbooks.xls, workbooks.ods])
def test_older_and_open_workbooks(survey, write):
    rows = [
        ["Пролетен рейс"],
        ["Cruise", "Haul", "Date", "Start time", "End time", "Depth (m)", "Notes"],
        ["SPRING", 7, date(2024, 4, 3), time(8, 30), datetime(2024, 4, 3, 9, 10), 1.234, "скъсана мрежа"],
        [],
        ["SPRING", "8", date(2024, 4, 4), time(0, 0), None, 1200],
    ]
    load(write(rows), "book")
    assert new_hauls("start_time") == [datetime(2024, 4, 3, 8, 30, tzinfo=UTC), datetime(2024, 4, 4, tzinfo=UTC)]
    assert new_hauls("end_time") == [datetime(2024, 4, 3, 9, 10, tzinfo=UTC), None]
    assert (new_hauls("depth_m"), new_hauls("notes")) == ([1.234, 1200], ["скъсана мрежа", ""])


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_an_error_cell_is_not_taken_for_an_empty_one(survey, suffix):
    rows = [["cruise", "haul", "depth_m", "start_time"], ["SPRING", 7, 2.5, datetime(2024, 4, 3, 9)], ["SPRING", 8]]
    if suffix == "xlsx":
        content = workbook(rows, lambda sheet: sheet.write_formula(4, 3, "=1/0", value=workbooks.ERROR))
    else:
        content = getattr(workbooks, suffix)([*rows[:2], [*rows[2], workbooks.ERROR]])
    with pytest.raises(ImportRefused) as refused:
        load(content, f"b.{suffix}")
    assert [problem[1:4] for problem in refused.value.report.problems] == [(5, "depth_m", "#DIV/0!")]
    assert refused.value.report.previews[-1]["columns"][3]["values"] == ["3 Apr 2024 09:00", ""]


def test_a_zip_may_hold_other_things_and_problems_keep_the_files_order(survey):
    catch = File("data/z.txt", b"cruise\thaul\tspecies\tWeight (g)\nSPRING\t6\tWHG\t250")
    extras = [File("Disclaimer.txt", b"Use freely, but cite us.\nNo warranty."), File("map.png", bytes(range(256)))]
    assert len(load(zipped([catch, *extras]), "all.zip").notes) == 2
    assert Catch.objects.filter(weight_kg=0.25).exists()
    files = [File(name, b"cruise,haul,depth_m\nSPRING,7,x") for name in ("z.csv", "a.csv")]
    with pytest.raises(ImportRefused, match=r"(?s)z\.csv.*a\.csv"):
        import_files(files, PLAIN)


def test_limits(db, settings):
    settings.LIMS_IMPORT_MAX_MB, settings.LIMS_IMPORT_MAX_UNPACKED_MB, settings.LIMS_IMPORT_MAX_ROWS = 1, 2, 5
    for content, said in (
        (b"x" * 1_000_001, "1 MB"),
        (zipped([File("a.csv", b"x" * 2_000_001)]), "2 MB"),
        (b"gear\n" + b"a\n" * 6, "5 rows"),
        (workbook([["gear"]], lambda sheet: sheet.write(1_000_000, 16_000, 1)), "stray cells"),
    ):
        with pytest.raises(Refusal, match=said):
            load(content)


@seeded
@given(
    st.lists(st.lists(st.text('aя1 ,;"', max_size=4).map(lambda t: f"x{t}x"), min_size=3, max_size=3), max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(0, 2),
)
def test_any_saved_form_gives_the_same_cells_and_true_lines(rows, mark, encoding, end, gap):
    quoted = [mark.join('"' + cell.replace('"', '""') + '"' for cell in row) for row in rows]
    text = (end * (gap + 1)).join(["Title", mark.join(["cruise", "haul", "notes"]), *quoted])
    [sheet] = read_file(File("a.csv", text.encode(encoding)), PLAIN)
    assert sheet.cells.to_numpy().tolist() == rows
    assert sheet.lines.tolist() == [1 + (place + 2) * (gap + 1) for place in range(len(rows))]


@seeded
@given(st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe", b'gear,kind\n"']), st.binary(max_size=60))
def test_any_bytes_are_read_or_refused(start, rest):
    try:
        sheets = read_file(File("a", start + rest), PLAIN)
    except Refusal:
        return
    assert all(len(sheet.lines) == len(sheet.cells) for sheet in sheets)


@seeded
@given(st.integers(-(10**10), 10**10), st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ","), ("'", ".")]))
def test_any_spelling_of_a_number(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(dict(zip(",.", marks, strict=True))))
    assert numbers.number(text, "") == hundredths / 100


@seeded
@given(st.dates(date(1950, 1, 1), date(2099, 1, 1)), st.sampled_from(["%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]))
def test_a_date_is_read_right_or_refused(day, form):
    text = day.strftime(form)
    if "/" in form and day.month != day.day <= 12:
        with pytest.raises(ValueError, match="--date-order"):
            times.moment(text, times.date_orders([text]))
    else:
        assert times.moment(text, times.date_orders([text])).date() == day


@seeded
@given(st.integers(0, 89), st.integers(0, 59), st.sampled_from(["{}°{}'30\"S", "S {} {},5", "-{}:{}:30"]))
def test_any_spelling_of_a_position(degrees, minutes, form):
    assert positions.degrees(form.format(degrees, minutes), "NS") == pytest.approx(-degrees - (minutes + 0.5) / 60)
