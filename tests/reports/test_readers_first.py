"""What readers look for first: who wrote the report, their own text, the work plan and the earlier years."""

import io

import docx
import pandas as pd
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from PIL import Image

from lims.analysis.adoptions import adopt
from lims.analysis.models import RunFigure
from lims.analysis.running import run_now
from lims.reports import report_jobs
from lims.reports.contents import build_report
from lims.reports.document import Figure, Heading, Notice, Paragraph, Table
from lims.reports.index_table import years_by_ages
from lims.reports.models import Letterhead, Manuscript, Report
from lims.reports.writers import WRITERS
from lims.surveys.models import Catch, Cruise
from tests.support.people import client_of, person
from tests.support.records import form_values, import_tables, lock

pytestmark = pytest.mark.usefixtures("survey")


@pytest.fixture
def scientist():
    return client_of(person("scientist"))


def spring():
    return Cruise.objects.get(code="SPRING")


def section(title):
    return next(one.blocks for one in build_report(spring()).sections if one.title == title)


def picture(size=(3000, 600), form="JPEG"):
    Image.new("RGB", size, "navy").save(file := io.BytesIO(), form)
    return SimpleUploadedFile("logo", file.getvalue())


@pytest.mark.slow
def test_both_forms_have_the_institute_the_authors_and_their_text(scientist, instant_worker):
    lock("SPRING")
    scientist.post(reverse("admin:reports_report_letterhead"), {"name": "Институт <x>", "logo": picture()})
    scientist.post(reverse("admin:reports_report_letterhead"), {"name": "Институт <b>"})
    url = reverse("admin:reports_report_text", args=[spring().pk])
    typed = {"authors": "A & B", "discussion": "Few <i>Sprattus sprattus.\r\n\r\n- One\r\n- Two", "biomass": "It fell."}
    scientist.post(url, form_values(scientist.get(url)) | typed)
    for _ in range(2):
        report_jobs.submit(spring(), run_missing=False)
    report = Report.objects.last()
    files = {file.form: bytes(file.content) for file in report.files.all()}
    page, word = files["html"].decode(), docx.Document(io.BytesIO(files["docx"]))
    wanted = ("Институт &lt;b&gt;", "A &amp; B", "Few &lt;i&gt;<i>Sprattus sprattus</i>.", "<li>One</li><li>Two</li>")
    assert [text for text in (*wanted, "Biomass</h2>\n<p>It fell.", '<img alt="" src="data:') if text not in page] == []
    assert [line.text for line in word.paragraphs[1:5:3]] == ["Институт <b>", "A & B"]
    assert word.inline_shapes[0].width.mm == pytest.approx(60, abs=0.1)
    [line] = [line for line in word.paragraphs if line.text.startswith("Few")]
    assert [run.text for run in line.runs if run.italic] == ["Sprattus sprattus"]

    assert not report_jobs.is_overtaken(report)
    scientist.post(url, form_values(scientist.get(url)) | {"biomass": ""})
    assert report_jobs.is_overtaken(report)
    assert "It fell." in scientist.get(f"{url}?version={Manuscript.objects.first().pk}").text


def test_two_authors_do_not_overwrite_each_other_unawares(scientist):
    url = reverse("admin:reports_report_text", args=[spring().pk])
    opened = form_values(scientist.get(url))
    scientist.post(url, opened | {"summary": "First"})
    refused = scientist.post(url, opened | {"summary": "Second"})
    assert "saved another text" in refused.text
    assert Manuscript.of(spring()).texts == {"summary": "First"}
    scientist.post(url, form_values(refused))
    assert [version.texts["summary"] for version in Manuscript.objects.order_by("pk")] == ["First", "Second"]


def test_a_logo_must_be_a_picture(scientist):
    for logo in (SimpleUploadedFile("a.png", b"<svg/>"), picture(form="GIF")):
        assert "not a PNG or JPEG" in scientist.post(reverse("admin:reports_report_letterhead"), {"logo": logo}).text
    assert not Letterhead.objects.exists()


def test_the_work_plan_tells_each_shortfall():
    assert "The work plan" not in [one.title for one in build_report(spring()).sections]
    rows = "PEL,2024,spring,,hauls,6,Torn net.\nPEL,2024,spring,,days,9,\nPEL,2024,,SPR,measured,100,"
    import_tables(targets=f"survey,year,season,species,variable,planned,comment\n{rows}")
    said, table, comments = section("The work plan")
    assert said.text.endswith("1 of 3.")
    assert [row[3:] for row in table.rows] == [["6", "5", "83"], ["9", "at least 3", "–"], ["100", "200", "200"]]
    assert comments.items[0] == "Torn net. 1 invalid haul is not counted."
    assert comments.items[1].startswith("No reason for the shortfall is recorded.")


def earlier(code, year, weight_kg, strata=("S1", "S2"), season="spring", adopted=True, **settings):
    """Each kg in every haul is 60 t in both strata."""
    hauls = [(f"{stratum}{n}", stratum) for stratum in strata for n in (1, 2)]
    import_tables(
        cruises=f"cruise,survey,year,season\n{code},PEL,{year},{season}",
        hauls="\n".join(["cruise,haul,stratum,swept_area_km2", *(f"{code},{h},{s},0.05" for h, s in hauls)]),
        catches="\n".join(["cruise,haul,species,weight_kg", *(f"{code},{h},SPR,{weight_kg}" for h, _s in hauls)]),
    )
    run = run_now("swept-area", {"cruise": code, "species": "SPR", "replicates": 0} | settings)
    return adopt(run, "Checked") if adopted else run


@pytest.mark.slow
def test_earlier_years_have_marked_gaps_and_only_like_results_are_averaged(biomass_run):
    assert "no cruise of this season" in section("Compared with earlier years")[0].text
    earlier("A", 2017, 50, season="Spring")
    earlier("B", 2019, 150, catchability=0.5)
    earlier("C", 2020, 100, strata=["S1"])
    earlier("TRIAL", 2021, 100, adopted=False, catchability=0.1)
    earlier("D", 2022, 10)
    earlier("E", 2023, 100 / 1.2)
    earlier("OTHER", 2023, 999, season="autumn")
    Catch.objects.filter(haul__cruise__code="D").update(weight_kg=11)
    said, notice, figure, table = section("Compared with earlier years")
    assert [[row[table.headings.index(h)] for h in ("Year", "Biomass (t)", "Remark")] for row in table.rows] == [
        ["2017", "3,000", "–"],
        ["2018", "–", "no cruise"],
        ["2019", "18,000", "other settings"],
        ["2020", "4,000", "another area sampled"],
        ["2021", "–", "no biomass result"],
        ["2022", "600", "stale"],
        ["2023", "5,000", "–"],
        ["2024", "5,000", "–"],
    ]
    assert said.text == "The biomass was 125% of this season's earlier mean (4,000 t over 2 years, 2017 to 2023)."
    assert (notice.text[-8:], type(figure)) == ("B, C, D.", Figure)


def test_pooled_ships_share_their_result():
    earlier("SHIP2", 2024, 50, adopted=False)
    adopt(run_now("swept-area", {"year": 2024, "species": "SPR", "replicates": 0, "pool_cruises": True}), "Checked")
    [table] = [block for block in section("Biomass") if isinstance(block, Table) and block.title.startswith("Total")]
    assert table.rows[0][table.headings.index("Hauls")] == "9"


@pytest.mark.slow
def test_a_figure_follows_its_heading_and_one_that_fails_says_so(biomass_run):
    assert [type(block) for block in section("Biomass")[:4]] == [Heading, Paragraph, Figure, Table]
    RunFigure.objects.update(png=None)
    type(biomass_run).objects.update(method_version="0", headlines=[])
    biomass_run.tables.filter(name="hauls").delete()
    assert "could not be drawn" in next(block for block in section("Biomass") if isinstance(block, Notice)).text
    assert WRITERS["docx"](build_report(spring()))


def test_the_index_has_a_row_a_year_and_tells_a_gap_from_a_zero():
    rows = pd.DataFrame(
        {
            "year": [2021, 2021, 2022, 2022, 2023, 2023],
            "age": [0, 1] * 3,
            "plus_group": [False, True] * 3,
            "number": [30_645_415_695.0, 0, None, None, 5.1234e9, 2.3456e7],
            "number_se": [4.1e9, 0, None, None, 3e8, 9e6],
            "gap": ["", "", "no cruise", "no cruise", "", ""],
        }
    ).assign(species="Sprattus sprattus", season="spring")
    table = years_by_ages(rows, source="")
    assert (table.title, table.headings[1:]) == (
        "Numbers at age, in millions: Sprattus sprattus, spring",
        ["Age 0", "Age 1+"],
    )
    assert table.rows == [["2021", "30,600", "0"], ["2022", "–", "–"], ["2023", "5,120", "23.5"]]
    assert table.note.endswith("2022: no cruise.")
