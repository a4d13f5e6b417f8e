import unicodedata
from datetime import UTC, datetime

import pytest
from django.utils import translation
from django.utils.translation import gettext_lazy
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.django import TestCase

from lims.core.models import Change, ImportBatch
from lims.core.spreadsheets import csv_bytes
from lims.core.tables import all_tables
from lims.exchange.importing import import_sheets
from lims.exchange.reading import read_csv
from lims.exchange.sheets import ImportOptions, ImportRefused
from lims.exchange.table_export import blank_frame, table_frame
from lims.lab.models import Gonad, Otolith, Specimen
from lims.reference.models import Gear, Species
from lims.surveys.models import Catch, Cruise, Haul, Length, Stratum, Survey
from tests.support.records import SURVEY, import_tables, lock

pytestmark = pytest.mark.django_db
UPDATE = ImportOptions(update=True)


def problems(options=None, **tables):
    with pytest.raises(ImportRefused) as refused:
        import_tables(options, **tables)
    return refused.value.report.problems


def test_a_repeat_changes_nothing(survey):
    batches = ImportBatch.objects.count()
    again = import_tables(**SURVEY)
    assert not again.changes_anything
    assert again.counts["hauls"]["unchanged"] == 8
    assert (ImportBatch.objects.count(), Change.objects.count()) == (batches, 0)


def test_a_dry_run_counts_and_stores_nothing():
    assert import_tables(ImportOptions(dry_run=True), **SURVEY).counts["catches"]["added"] == 8
    assert not Cruise.objects.exists()


def test_every_bad_row_is_reported_and_the_good_ones_are_not_stored(survey):
    found = problems(
        catches="""
        cruise,haul,species,weight_kg
        SPRING,3,SPR,5
        SPRING,6,WHG,-4
        SPRING,77,SPR,10
        SPRING,5,Spratus sprattus,x
        SPRING,,SPR,1
        SPRING,3,aphia:126425,6"""
    )
    assert sorted((p.line, p.column, p.value) for p in found) == [
        (3, "weight_kg", "-4"),
        (4, "haul", "77"),
        (5, "species", "Spratus sprattus"),
        (5, "weight_kg", "x"),
        (6, "haul", ""),
        (7, "", ""),
    ]
    said = "\n".join(map(str, found))
    assert "catches.csv, line 4, column haul: '77': there is no such haul in cruise SPRING." in said
    assert "Did you mean 'Sprattus sprattus'?" in said
    assert "the same catch as line 2" in said
    assert Catch.objects.count() == 8


def test_what_hangs_on_a_refused_row_is_not_reported_again(survey):
    found = problems(hauls="cruise,haul,start_lat\nSPRING,9,95", catches="cruise,haul,species\nSPRING,9,SPR")
    assert [(p.file, p.column) for p in found] == [("hauls.csv", "start_lat")]


def test_a_differing_row_needs_update_and_keeps_its_old_values(survey):
    catches = "cruise,haul,species,weight_kg\nSPRING,1,SPR,101"
    assert "stored value, 100; to replace it, use --update" in problems(catches=catches)[0].reason
    report = import_tables(UPDATE, catches=catches)
    catch, change = Catch.objects.get(weight_kg=101), Change.objects.get()
    assert catch.number == 20000, "an absent column blanks nothing"
    assert (change.before["weight_kg"], change.after["weight_kg"]) == (100, 101)
    assert (change.import_batch_id, change.record_label) == (report.batch_id, "SPRING, haul 1, Sprattus sprattus")


def test_an_empty_cell_blanks_a_value_only_with_update(survey):
    hauls = "cruise,haul,depth_m,stratum,start_time\nSPRING,1,,,"
    assert {p.column for p in problems(hauls=hauls)} == {"depth_m", "stratum", "start_time"}
    import_tables(UPDATE, hauls=hauls)
    assert Haul.objects.filter(depth_m=None, stratum=None, start_time=None).count() == 1


def test_lengths_imply_a_catch_whose_weight_can_follow(survey):
    import_tables(lengths="cruise,haul,species,length_cm,class_width_mm,number\nSPRING,6,WHG,9.3,1,2")
    length = Length.objects.get(catch__species__fao_code="WHG")
    assert (length.length_mm, length.raising_factor, length.catch.weight_kg) == (93, 1, None)
    import_tables(catches="cruise,haul,species,weight_g\nSPRING,6,WHG,250")
    assert Catch.objects.get(pk=length.catch_id).weight_kg == 0.25


def test_a_record_counts_once_however_many_rows_speak_of_it(survey):
    report = import_tables(
        specimens="cruise,haul,specimen,species,age\nSPRING,1,1,SPR,2\nSPRING,1,2,SPR,3",
        otoliths="cruise,specimen,box\nSPRING,1,B1\nSPRING,2,B2",
    )
    assert +report.counts["otoliths"] == {"added": 1, "changed": 1}
    renamed = import_tables(species="scientific_name,fao_code\nPsetta maxima,TUR")
    assert renamed.summary() == ["species: 1 changed"]


def test_counts_are_kept_under_english_names_in_any_language(monkeypatch):
    monkeypatch.setattr(Gear._meta, "verbose_name_plural", gettext_lazy("groups"))  # Django has this one in German.
    with translation.override("de"):
        assert import_tables(gears="gear\nG").summary() == ["groups: 1 added"]


def test_a_field_is_made_on_first_mention_until_its_survey_has_a_grid(survey):
    for haul, field in ((7, "A10"), (8, "A11")):
        [note] = import_tables(hauls=f"cruise,haul,field\nSPRING,{haul},{field}").notes
        assert note.endswith(f"with only a name: {field}.")
    import_tables(fields="survey,field,depth_m\nPEL,E18,20", cruises="cruise,survey,year\nOTHER,DEM,2024")
    [problem] = problems(hauls="cruise,haul,field\nSPRING,9,E188\nSPRING,10,A10\nOTHER,1,E188")
    assert (problem.line, problem.column) == (2, "field")
    assert "no such grid field in survey PEL. Did you mean 'E18'?" in problem.reason


def test_two_files_of_one_import_cannot_disagree(survey):
    sheets = [read_csv(f"{n}.csv", f"cruise,haul,depth_m\nSPRING,1,{n}".encode()) for n in (21, 22)]
    with pytest.raises(ImportRefused, match=r"'22': differs from another file of this import: 21.csv, line 2 has 21"):
        import_sheets(sheets, UPDATE)


def test_a_rule_between_fields_holds_against_the_stored_ones(survey):
    [problem] = problems(hauls="cruise,haul,end_time\nSPRING,1,2024-05-02 07:00")
    assert problem.column == "end_time"
    assert problem.reason.startswith("must not come before start_time, which is 2024-05-02 08:00")


def test_codes_stay_text(survey):
    import_tables(hauls="cruise,haul\nSPRING,007\nSPRING,NA\nSPRING,1e3")
    assert Haul.objects.filter(code__in=["007", "NA", "1e3"]).count() == 3


def test_times_are_in_the_surveys_zone_unless_they_have_an_offset(survey):
    Survey.objects.update(time_zone="Europe/Sofia")
    import_tables(hauls="cruise,haul,start_time\nSPRING,a,2024-05-02 08:00\nSPRING,b,2024-05-02 08:00Z")
    times = [Haul.objects.get(code=code).start_time for code in "ab"]
    assert times == [datetime(2024, 5, 2, 5, tzinfo=UTC), datetime(2024, 5, 2, 8, tzinfo=UTC)]
    assert "clocks changed" in problems(hauls="cruise,haul,start_time\nSPRING,c,2024-10-27 03:30")[0].reason


def test_a_cruise_keeps_its_strata_when_the_survey_is_restratified(survey):
    Survey.objects.update(design="2025")
    import_tables(
        strata="survey,stratum,area_km2\nPEL,S1,999",
        cruises="cruise,survey,year\nNEXT,PEL,2025\nSPRING,PEL,2024",
        hauls="cruise,haul,stratum\nNEXT,9,S1\nSPRING,9,S1",
    )
    areas = dict(Haul.objects.filter(code="9").values_list("cruise__code", "stratum__area_km2"))
    assert (areas, Stratum.objects.count()) == ({"NEXT": 999, "SPRING": 2000}, 3)


def test_a_specimen_row_makes_an_otolith_and_a_gonad_only_where_it_speaks_of_them(survey):
    assert (Otolith.objects.get().age, Gonad.objects.get().stage.code) == (2, "IIIb")
    [problem] = problems(specimens="cruise,haul,specimen,species,maturity_stage\nSPRING,1,3,SPR,II")
    assert problem.reason == "needs a value in the column maturity_scale"
    import_tables(specimens="cruise,haul,specimen,species,sex\nSPRING,(none),4,SPR,Female")
    assert Specimen.objects.filter(code="4", haul=None, sex="F").exists()


def test_an_institutes_list_overrules_the_shipped_one_but_not_an_edit():
    import_tables(species="scientific_name,common_name,fao_code\nSprattus sprattus,Sprat,")
    assert Species.objects.get(fao_code="SPR").common_name == "Sprat"
    assert "--update" in problems(species="scientific_name,common_name\nSprattus sprattus,Brisling")[0].reason
    assert "belongs to Sprattus sprattus" in problems(species="scientific_name,fao_code\nNew species,spr")[0].reason


def test_a_locked_cruise_takes_no_change_but_a_repeat_passes(survey):
    lock("SPRING")
    assert not import_tables(**SURVEY).changes_anything
    for tables in (
        {"cruises": "cruise,survey,year\nSPRING,PEL,2023"},
        {"hauls": "cruise,haul\nSPRING,99"},
        {"lengths": "cruise,haul,species,length_mm,class_width_mm,number\nSPRING,6,WHG,90,5,1"},
        {"specimens": "cruise,haul,specimen,species,age\nSPRING,1,2,SPR,3"},
    ):
        assert "SPRING is locked" in problems(UPDATE, **tables)[0].reason


@pytest.mark.slow
def test_every_table_imports_its_own_export_and_its_own_template(survey):
    Survey.objects.update(time_zone="Europe/Sofia")
    for frame_of in (table_frame, blank_frame):
        sheets = [read_csv(f"{name}.csv", csv_bytes(frame_of(table))) for name, table in all_tables().items()]
        report = import_sheets(sheets, ImportOptions())
        assert (report.changes_anything, report.notes) == (False, [])


class RoundTrip(TestCase):
    words = st.text(st.characters(exclude_categories=("C", "Z")) | st.sampled_from("'=+-@,;\""), min_size=1, max_size=9)
    words = words.map(lambda text: unicodedata.normalize("NFC", text))  # As every door stores them.

    @settings(max_examples=25, derandomize=True, deadline=None)
    @given(st.dictionaries(words, st.none() | st.floats(1e-9, 1e9), min_size=1, max_size=5))
    def test_any_code_and_number_survives_export_and_import(self, meshes):
        Gear.objects.bulk_create(Gear(code=code, mesh_mm=mesh) for code, mesh in meshes.items())
        exported = csv_bytes(table_frame(all_tables()["gears"]))
        Gear.objects.all().delete()
        import_sheets([read_csv("gears.csv", exported)], ImportOptions())
        assert dict(Gear.objects.values_list("code", "mesh_mm")) == meshes
