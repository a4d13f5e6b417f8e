import io
import re
from html import unescape

import docx
import pandas as pd
import pytest
from django.core.management import CommandError, call_command
from django.utils import translation
from django.utils.translation import trans_real

from lims.analysis import pictures, running
from lims.analysis.adoptions import adopt
from lims.analysis.cruise_results import Pick
from lims.analysis.models import Run
from lims.analysis.recomputing import recompute
from lims.analysis.scopes import Scope
from lims.analysis.standards import set_settings
from lims.pipelines import executions
from lims.pipelines.approvals import approve
from lims.pipelines.models import Pipeline
from lims.reference.models import Species
from lims.reports import figures
from lims.reports.cells import printed
from lims.reports.choices import Chooser
from lims.reports.contents import build_report
from lims.reports.document import Document, Figure, Section, Table
from lims.reports.missing_runs import complete
from lims.reports.records import SOURCE
from lims.reports.results import Shown
from lims.reports.topics import TOPICS
from lims.reports.wording import without_repeats
from lims.reports.writers import WRITERS
from lims.sdk.figures import render_png
from lims.surveys.models import Catch, Cruise, Haul, Stratum, Survey
from tests.support import quota_survey
from tests.support.records import import_tables
from tests.support.runs import SPRAT, weigh

pytestmark = pytest.mark.django_db


def report(code="SPRING"):
    return build_report(Cruise.objects.get(code=code))


def adopted(method, given, cruise=None):
    adopt(run := running.run_now(method, given), "Checked", cruise and Cruise.objects.get(code=cruise))
    return run


def topic(name):
    return next(topic for topic in TOPICS if topic.name == name)


def exhibits(document):
    return [block for section in document.sections for block in section.blocks if isinstance(block, Table | Figure)]


def exhibit(document, title):
    """A table before the figure of the same title."""
    found = [block for block in exhibits(document) if block.title.startswith(title)]
    return min(found, key=lambda block: isinstance(block, Figure), default=None)


def column(table, heading):
    return [row[table.headings.index(heading)] for row in table.rows]


def html_text(document):
    page = re.sub("</?i>", "", WRITERS["html"](document).decode())
    return unescape(re.sub(r"<[^>]*>", " ", page))


def word_text(document):
    body = docx.Document(io.BytesIO(WRITERS["docx"](document))).element.body
    return "\n".join("".join(line.xpath(".//w:t/text()")) for line in body.xpath(".//w:p"))


@pytest.mark.slow
def test_the_command_gives_a_useful_report_straight_after_an_import(survey, tmp_path):
    call_command("report", "SPRING", out=tmp_path / "r.html", stdout=io.StringIO())
    page, runs = (tmp_path / "r.html").read_text(), Run.objects.count()
    assert "The biomass of <i>Sprattus sprattus</i> was 5,000 t" in page
    assert "The cruise has no stomachs." in page
    assert "The data do not allow this analysis (run" in page  # One aged fish makes no growth curve.
    assert "The records were checked on" in page
    assert not re.search(r'(src|href)="(?!data:|#)|<script|<link|url\(', page)

    call_command("report", "SPRING", out=tmp_path / "r.DOCX", stdout=io.StringIO())
    assert Run.objects.count() == runs
    word = docx.Document(tmp_path / "r.DOCX")
    headings = [line.text for line in word.paragraphs if line.style.name == "Heading 1"]
    assert (len(headings), headings[4], headings[-1]) == (13, "4. Biomass", "12. What was assumed or left out")
    captions = [line for line in word.paragraphs if line.style.name == "Caption"]
    assert len(captions) == page.count("Source: ") + page.count(str(SOURCE))
    assert all(table._tbl.xpath("w:tr[1]//w:tblHeader") for table in word.tables)


@pytest.mark.parametrize(
    ("cruise", "name", "cause"),
    [
        ("SPRNG", "r.html", "Did you mean 'SPRING'"),
        ("SPRING", "r.pdf", ".html or .docx"),
        ("SPRING", "no/r.html", "folder"),
    ],
)
def test_the_command_refuses_before_it_runs_anything(survey, tmp_path, cruise, name, cause):
    with pytest.raises(CommandError, match=cause):
        call_command("report", cruise, out=tmp_path / name)
    assert not Run.objects.exists()


def test_a_cruise_without_records_says_so(db):
    import_tables(cruises="cruise,survey,year\nEMPTY,PEL,2024")
    assert "have not been run" in html_text(report("EMPTY"))
    assert complete(Cruise.objects.get()) == []
    for text in (html_text(report("EMPTY")), word_text(report("EMPTY"))):
        assert "The cruise has no hauls." in text
        assert "No result. The cruise has no catches." in text
        assert "Provisional" in text


def test_every_exhibit_names_its_source_and_an_unknown_catch_is_no_zero(biomass_run):
    Catch.objects.filter(haul__cruise__code="SPRING", haul__code="2").update(weight_kg=None)
    document = report()
    assert {block.source for block in exhibits(document)} == {
        "From the records, not from a run.",
        f"Source: run {biomass_run.pk}, adopted.",
        "Source: the runs named.",
    }
    assert column(exhibit(document, "Hauls"), "Catch (kg)") == ["100", "–", "2", "900", "200", "100"]
    assert column(exhibit(document, "Strata"), "Valid hauls") == ["3", "2"]


@pytest.mark.slow
def test_a_stale_result_is_marked_until_it_is_recomputed(instant_worker, msy_run, biomass_run):
    assert "Stale" not in html_text(report())
    weigh(130)
    document = report()
    for title in ("Total biomass", "Density by haul", "Maximum sustainable yield"):
        assert exhibit(document, title).caution.startswith("Stale")
    assert f"(run {biomass_run.pk}; stale)" in word_text(document)
    recompute(msy_run)
    document = report()
    assert "Stale" not in html_text(document)
    assert column(exhibit(document, "Total biomass"), "Biomass (t)") == ["5,400"]


def test_a_narrowed_run_another_species_or_another_cruise_is_not_taken(biomass_run):
    for other in ({"stratum": "S1"}, {"species": "WHG"}, {"cruise": "AUTUMN"}):
        assert running.run_now("swept-area", SPRAT | other).status == "succeeded"
    assert report().run_ids == [biomass_run.pk]


def test_a_run_over_two_cruises_gives_each_its_own_rows_and_yield(survey):
    both = adopted("swept-area", {"species": "SPR", "replicates": 0, "catchability": 0.5})
    msy = adopted("gulland-msy", {"biomass_t": f"run:{both.pk}:cruise=AUTUMN", "m": 0.8})
    spring, autumn = report(), report("AUTUMN")
    assert column(exhibit(spring, "Total biomass"), "Biomass (t)") == ["10,000"]
    assert column(exhibit(autumn, "Total biomass"), "Biomass (t)") == ["3,200"]
    assert column(exhibit(autumn, "Biomass by cruise"), "Cruise") == ["SPRING", "AUTUMN"]
    assert (spring.run_ids, autumn.run_ids) == ([both.pk], [both.pk, msy.pk])
    assert ["Catchability", "0.5", f"Swept-area estimate (run {both.pk})"] in exhibit(spring, "Settings").rows
    assert all(warning["message"] in html_text(spring) for warning in both.warnings)


@pytest.mark.slow
def test_a_series_has_the_surveys_settings_and_a_disagreement_is_told(survey):
    set_settings(Survey.objects.get(), "swept-area", {"catchability": 0.5}, "Calibrated")
    complete(Cruise.objects.get(code="AUTUMN"))
    document = report("AUTUMN")
    assert column(exhibit(document, "Biomass by cruise"), "Biomass (t)") == ["10,000", "3,200"]
    assert "a different biomass" not in html_text(document)
    adopted("swept-area", SPRAT | {"cruise": "AUTUMN"})
    assert "a different biomass" in html_text(report("AUTUMN"))


@pytest.mark.slow
def test_by_default_fish_are_weighted_to_the_survey_and_the_report_says_so(db):
    import_tables(**quota_survey.tables())
    complete(Cruise.objects.get(code="SPRING"))
    document = report()
    weighting = ["Weighting", "All fish in the survey's area"]
    [applies] = [row[2] for row in exhibit(document, "Settings").rows if row[:2] == weighting]
    assert all(title in applies for title in ("Growth in length", "Maturity", "Sex ratio", "Total mortality"))
    assert "fish in the survey's area" in exhibit(document, "Growth in length").note
    assert "The total mortality of Sprattus sprattus was" in html_text(document)


def test_a_pooled_result_says_so(survey):
    import_tables(specimens="cruise,haul,specimen,species,length_mm,sex\nAUTUMN,1,1,SPR,90,F")
    adopted("sex-ratio", {})
    assert "over 2 cruises" in exhibit(report(), "Sex ratio").caution
    assert Chooser(Cruise.objects.get(code="SPRING")).choose(topic("sex-ratio")).lacking


def test_a_pooled_run_is_not_passed_off_as_having_only_pooled_inputs(survey):
    classes = [f"{c},2,SPR,{length},5,{900 - 8 * length}" for c in ("SPRING", "AUTUMN") for length in range(50, 90, 5)]
    import_tables(lengths="\n".join(["cruise,haul,species,length_mm,class_width_mm,number", *classes]))
    given = {"linf_mm": 130, "k": 0.5, "from_mm": 50, "to_mm": 85, "replicates": 0}
    first = running.run_now("catch-curve", given)
    adopted("catch-curve", given | {"m": f"run:{first.pk}:z"}, "SPRING")
    assert exhibit(report(), "Catch curve").caution.startswith("Pooled, from a run over 2 cruises")


def test_a_list_of_records_names_their_cruise_once():
    message = "Left out: A+ haul 1, A+ haul 2, B haul 3, A+ haul 4 and 2 more."
    assert without_repeats(message, "A+") == "Left out: A+ haul 1, 2, B haul 3, A+ haul 4 and 2 more."


def warned(run, *warnings):
    pictures.draw_missing(run)  # Later it would no longer give its stored warnings again.
    Run.objects.filter(pk=run.pk).update(warnings=[{"code": code, "message": text} for code, text in warnings])


@pytest.mark.slow
def test_what_runs_share_is_told_once_and_routine_is_apart_from_cautions(msy_run, biomass_run):
    routine = ("no-age", "Left out 2 records without an age: SPRING specimen 1, SPRING specimen 2.")
    hauls = ("no-length", "Left out 3 records without a length: SPRING haul 4.")
    grouped = ("odd", "Sprattus sprattus, survey PEL, 2024, SPRING, sex F: one class is empty.")
    warned(biomass_run, routine, hauls, grouped, ("odd", "Sprattus sprattus: b = 5 is high."))
    warned(msy_run, routine, hauls)
    document = report()
    biomass, msy = f"Swept-area estimate (run {biomass_run.pk})", f"Maximum sustainable yield (run {msy_run.pk})"
    assert exhibit(document, "Records left out").rows == [["Left out 2 records without an age.", f"{biomass}, {msy}"]]
    cautions = [
        (f"{biomass}, {msy}.", hauls[1]),
        (f"{biomass}.", "Sex F: one class is empty."),
        (f"{biomass}.", "b = 5 is high."),
    ]
    assert document.sections[-1].blocks[1].lines == cautions
    assert ["M (per year)", "0.80 (SE 0.10) from the record of stock SPRAT", msy] in exhibit(document, "Settings").rows
    assert all(text in form(document) for form in (html_text, word_text) for line in cautions for text in line)


def test_records_left_out_group_by_group_are_added_up(biomass_run):
    said = "Left out {} without an age: SPRING specimen {}."
    counts = {"A1": "3 records", "B1": "3 records", "C1": "1 record", "D1": "1,000 records"}
    warned(biomass_run, *(("no-age", said.format(count, first)) for first, count in counts.items()))
    assert [row[0] for row in exhibit(report(), "Records left out").rows] == ["Left out 1,007 records without an age."]


@pytest.mark.slow
def test_warnings_about_other_species_do_not_crowd_out_those_of_the_main_one(survey):
    run = adopted("swept-area", {"cruise": "SPRING", "replicates": 0})
    others = [("thin", f"Merlangius merlangus, haul {haul}: few fish.") for haul in range(20)]
    warned(run, *others, ("thin", "Sprattus sprattus: few fish."), ("odd", "Merlangius merlangus: odd fish."))
    text = html_text(report())
    assert "Sprattus sprattus: few fish." in text
    assert "Merlangius merlangus: odd fish." in text
    assert f"Run {run.pk} has 17 more warnings" in text


def test_a_note_is_only_about_the_columns_that_are_printed(db):
    import_tables(cruises="cruise,survey,year\nSPRING,PEL,2024")
    run = running.run_now("yield-per-recruit", {"linf_mm": 130, "k": 0.5, "m": 0.9, "lc_mm": 60})
    chooser = Chooser(Cruise.objects.get())
    table = Shown(topic("yield-per-recruit"), Pick(run, Scope()), chooser).blocks()[-1]
    assert "Lopt" in run.tables.get(name="estimates").note
    assert "Lopt" not in " ".join([table.note, *table.headings])


def test_the_word_file_has_its_contents_filled_in(survey):
    document = report()
    word = docx.Document(io.BytesIO(WRITERS["docx"](document)))
    body = word.element.body
    links = {link.anchor: link.text for link in body.xpath(".//w:hyperlink")}
    marked = {line.xpath("w:bookmarkStart/@w:name")[0]: line.text for line in body.xpath("w:p[w:bookmarkStart]")}
    assert links == marked
    assert list(links.values()) == [f"{n}. {section.title}" for n, section in enumerate(document.sections, start=1)]
    assert body.xpath(".//w:instrText/text()")[0].startswith("TOC")
    assert body.xpath(".//w:fldChar/@w:fldCharType") == ["begin", "separate", "end"]
    assert not word.settings.element.xpath("w:updateFields") + body.xpath(".//*[@w:dirty]")


def test_a_crowded_word_table_wraps_its_words_and_not_its_numbers():
    row = ["Pseudocalanus elongatus " * 3, "−0.256 to −0.146", *["−0.201"] * 5]
    table = Table("", "", headings=["x"] * 7, numeric=[False] * 7, rows=[row])
    word = docx.Document(io.BytesIO(WRITERS["docx"](Document("", "", [], [], [Section("", [table])]))))
    widths_mm = [column.width.mm for column in word.tables[0].columns]
    assert min(widths_mm) > 15
    assert sum(widths_mm) == pytest.approx(174, abs=0.1)


def test_both_forms_follow_the_language(biomass_run, monkeypatch):
    weigh(103)
    with translation.override("bg"):
        monkeypatch.setattr(trans_real.catalog(), "gettext", lambda text: f"«{text}»")
        document = report()
        page, word = WRITERS["html"](document).decode(), docx.Document(io.BytesIO(WRITERS["docx"](document)))
        texts = html_text(document), word_text(document)
    assert '<html lang="bg"' in page
    assert word.styles.element.xpath("w:docDefaults//w:lang/@w:val") == ["bg"]
    finding = f"km² sampled» («run {biomass_run.pk}»; «stale»)."
    for text in texts:
        assert [
            words for words in ("«Contents»", "«Table» 1. «Strata»", "«Area (km²)»", finding) if words not in text
        ] == []


@pytest.mark.slow
def test_a_pipelines_runs_come_first_and_a_narrowed_one_says_so(survey, instant_worker):
    pipeline = Pipeline.objects.create(name="own", title="Own")
    given = {"cruise": ["{cruise}"], "species": ["SPR"], "replicates": 0}
    for position, more in enumerate([{"catchability": 0.5}, {"stratum": ["S1"]}]):
        pipeline.steps.create(position=position, name=f"s{position}", method="swept-area", parameters=given | more)
    approve(pipeline, Survey.objects.get(), "Ours")
    executions.start(pipeline, Cruise.objects.get(code="SPRING"))
    running.run_now("swept-area", SPRAT)
    document = report()
    totals = [block for block in exhibits(document) if block.title.startswith("Total biomass")]
    assert [(column(table, "Biomass (t)"), table.caution) for table in totals] == [
        (["10,000"], ""),
        (["2,000"], "Only stratum S1."),
    ]
    assert html_text(document).count("The biomass of") == 1


def test_markup_control_characters_and_cyrillic_stay_text(survey, monkeypatch):
    monkeypatch.setattr(figures, "render_png", render_png)
    typed = "<b>Цаца</b>&amp;$\\frac{$ {x}"
    Survey.objects.update(name=typed)
    Stratum.objects.filter(code="S1").update(code=typed)
    Species.objects.filter(fao_code="SPR").update(scientific_name=typed)
    Haul.objects.filter(code="1").update(code=typed, notes=f"{typed}\x0b\x1b\uffff")
    Cruise.objects.filter(code="SPRING").update(code=typed, notes="<script>alert(1)</script>\x07\u202e")
    adopted("swept-area", {"replicates": 0})
    document = report(typed)
    page = WRITERS["html"](document).decode()
    assert "<script" not in page
    assert "<b>Ц" not in page
    for text in (html_text(document), word_text(document)):
        assert f"The biomass of {typed} was 5,000 t" in text
        assert "<script>alert(1)</script>\ufffd\ufffd" in text
        assert f"{typed}\ufffd\ufffd\ufffd" in text
    assert len(exhibit(document, "Stations").png) > 10_000


def test_numbers_are_rounded_alike_and_nothing_small_becomes_zero():
    rows = pd.DataFrame(
        {
            "share_pct": [97.256, 0.01, None],
            "k": [0.50497, 0.3, 0.0],
            "k_low": [0.4812, None, None],
            "k_high": [0.5291, 0.41, None],
            "number": [8.5021e9, 2.0e8, 0],
            "gsi_pct": [0.839, 1.5, 0.356],
            "nothing": float("nan"),
        }
    )
    table = printed(rows, {name: name for name in rows}, "", "")
    assert table.headings == ["share_pct", "k", "95% interval", "number, millions", "gsi_pct"]
    assert table.rows == [
        ["97.3", "0.505", "0.481 to 0.529", "8,500", "0.84"],
        ["<0.1", "0.300", "unknown to 0.410", "200", "1.50"],
        ["–", "0.000", "–", "0", "0.36"],
    ]
