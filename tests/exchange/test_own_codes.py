"""A laboratory's own values, fish numbers and ways of writing, and what is said when they cannot be read."""

import json
from datetime import UTC, datetime

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from lims.exchange.intake import import_files
from lims.exchange.models import HeaderMapping, ValueMapping
from lims.exchange.options import checked_options
from lims.exchange.sheets import File, ImportRefused
from lims.lab.models import AgeReading, Prey, Specimen, Stomach
from lims.reference.models import Gear, Species
from lims.sdk import Refusal
from lims.surveys.models import Cruise, Haul, Length, Survey
from tests.support.records import form_values, import_tables

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("survey")]
FISH = "cruise,haul,specimen,species,length_mm\nAUTUMN,1,1,WHG,100\nAUTUMN,2,1,WHG,120\nAUTUMN,2,1,SPR,80"


def load(options=None, **tables):
    files = [File(f"{name}.csv", text.encode()) for name, text in tables.items()]
    return import_files(files, checked_options(options or {}))


def refusal(options=None, **tables):
    with pytest.raises(Refusal) as refused:
        load(options, **tables)
    return str(refused.value)


def autumn(*fields):
    return sorted(Specimen.objects.filter(cruise__code="AUTUMN").values_list(*fields))


def test_values_are_explained_once_and_noted_ever_after(tmp_path):
    path = tmp_path / "specimens.csv"
    path.write_text(
        "cruise,haul,specimen,species,sex,weight_g\nAUTUMN,1,1,Калкан 2,1,-9\nAUTUMN,1,2,SPR,Ж,3\nAUTUMN,1,3,SPR,F,4"
    )
    with pytest.raises(CommandError, match="--value 'sex:VALUE=MEANING'"):
        call_command("import", path)
    said = [f"--value={one}" for one in ("sex:1=M", "sex:ж=F", "sex:F=U", "weight_g:-9=", "species:калкан 2=TUR")]
    call_command("import", path, *said, "--dry-run")
    assert not ValueMapping.objects.exists()
    call_command("import", path, *said)
    expected = [("1", "M", None, "TUR"), ("2", "F", 3, "SPR"), ("3", "U", 4, "SPR")]
    assert autumn("code", "sex", "weight_g", "species__fao_code") == expected
    assert sorted(ValueMapping.objects.values_list("value", flat=True)) == ["1", "Ж", "Калкан 2"]
    later = "cruise,haul,specimen,species,sex\nAUTUMN,1,{},SPR,1"
    assert "kept meanings 1 = M" in load(specimens=later.format(4)).notes[0]
    load({"files": {"specimens.csv": {"values": {"sex": {"1": "F"}}}}}, specimens=later.format(5))
    assert autumn("code", "sex")[3:] == [("4", "M"), ("5", "F")]


def test_a_meaning_that_cannot_apply_is_refused():
    assert "No table has a column 'sx'" in refusal({"values": {"sx": {"1": "M"}}}, specimens=FISH)
    assert "which no file has" in refusal({"values": {"sex": {"1": "M"}}}, specimens=FISH)


def test_a_code_is_found_in_any_case_when_only_one_fits():
    load(
        hauls="cruise,haul,stratum,gear\nspring,a7,s1,otm",
        cruises="cruise,survey,year\nX,dem,2024\nY,DEM,2024\nspring,pel,2024",
    )
    assert Haul.objects.filter(cruise__code="SPRING", code="a7", stratum__code="S1", gear__code="OTM").exists()
    assert (Survey.objects.count(), Cruise.objects.count()) == (2, 4)
    load(gears="gear\nOTM\nOtm")
    assert Gear.objects.count() == 2
    assert "fits more than one: 'OTM', 'Otm'" in refusal(hauls="cruise,haul,gear\nSPRING,8,otm")


def test_fish_numbered_in_each_haul_are_found_by_their_other_rows():
    said = refusal(specimens=FISH)
    assert "same specimen as line 2, which has haul '1' where this has '2'" in said
    assert "--specimens-per haul,species" in said
    assert "which has species 'WHG' where this has 'SPR'" in refusal({"specimens_per": "haul"}, specimens=FISH)
    per = {"specimens_per": "species, haul"}
    load(per, specimens=FISH, stomachs="cruise,haul,species,specimen,full_weight_g\nAUTUMN,2,whiting,1,7")
    assert autumn("code", "length_mm") == [("1_WHG_1", 100), ("2_SPR_1", 80), ("2_WHG_1", 120)]
    assert Stomach.objects.get().specimen.length_mm == 120
    assert not load(specimens="\n".join(FISH.split()[:2])).changes_anything

    readings = "cruise,haul,specimen,reader,age\nAUTUMN,{},1,AB,2"
    assert "fits more than one fish: 2_SPR_1, 2_WHG_1" in refusal(per, age_readings=readings.format(2))
    load(per, age_readings=readings.format(1))
    assert AgeReading.objects.get().otolith.specimen.length_mm == 100

    Species.objects.filter(fao_code="WHG").update(fao_code="WHX")
    assert not load(per, specimens=FISH.replace("WHG", "WHX")).changes_anything
    assert not load(per, specimens="cruise,haul,specimen,species\nAUTUMN,2,2_SPR_1,SPR").changes_anything


def test_an_update_does_not_replace_a_fish_by_the_next_hauls_of_that_number():
    fish = "cruise,haul,specimen,species,length_mm\nAUTUMN,{},1,WHG,{}"
    load(specimens=fish.format(1, 100))
    assert "--specimens-per haul" in refusal({"update": True}, specimens=fish.format(2, 120))
    for correction in ((2, 100), (2, 120)):
        load({"update": True}, specimens=fish.format(*correction))
    assert autumn("haul__code", "length_mm") == [("2", 120)]


def test_a_row_is_never_given_to_a_fish_of_another_haul():
    stomachs = "cruise,haul,specimen,full_weight_g\nSPRING,2,1,0.5"
    for options in ({}, {"specimens_per": "haul"}):
        assert "is a Sprattus sprattus of haul 1, but this row has haul 2" in refusal(options, stomachs=stomachs)
    load(
        {"specimens_per": "haul"},
        specimens="cruise,haul,specimen,species\nSPRING,1,1,SPR\nSPRING,2,1,SPR",
        stomachs=stomachs,
    )
    assert (Stomach.objects.get().specimen.code, Specimen.objects.count()) == ("2_1", 3)


def test_prey_items_add_up_and_unknown_is_not_zero():
    tables = {
        "prey_taxa": "taxon\nGoby\nShrimp",
        "prey": "cruise,specimen,taxon,number,weight_g\n"
        "SPRING,1,Goby,1,0.1\nSPRING,1,Shrimp,1,\nSPRING,1,goby,1,0.2\nSPRING,1,Shrimp,2,4\nSPRING,2,Goby,1,5",
    }
    assert "line 3 has no weight_g" in " ".join(load(**tables).notes)
    found = Prey.objects.order_by("pk").values_list("taxon__code", "number", "weight_g")
    assert list(found) == [("Goby", 2, 0.3), ("Shrimp", 3, None), ("Goby", 1, 5)]
    assert not load(**tables).changes_anything


def test_a_tow_passes_midnight_but_swapped_times_do_not():
    head = "cruise,haul,date,start_time,end_time,duration_min\n"
    assert "'10:00': is before the start, 10:30" in refusal(hauls=head + "SPRING,7,2024-05-13,10:30,10:00,").replace(
        "2024-05-13 ", ""
    )
    rows = "SPRING,7,31.12.2024,23:45,00:15,\nSPRING,8,,2024-05-13T23:50,0:20,\nSPRING,9,13.05.2024,16:00,08:00,960"
    notes = " ".join(load(hauls=head + rows).notes)
    ends = [Haul.objects.get(code=code).end_time for code in "789"]
    assert ends == [datetime(*end, tzinfo=UTC) for end in ((2025, 1, 1, 0, 15), (2024, 5, 14, 0, 20), (2024, 5, 14, 8))]
    assert "on line 2, 3, 4 it is before the start" in notes
    assert "times were taken as UTC, the time zone of survey PEL" in notes


@pytest.mark.parametrize(
    "clocks", ["2345,0015", "23h45,0h15", "1899-12-30 23:45:00,1899-12-30 00:15:00", "23:45,1900-01-01 00:15:00"]
)
def test_a_time_of_day_is_on_the_rows_date_however_it_was_saved(clocks):
    load(hauls=f"cruise,haul,date,start_time,end_time\nSPRING,7,2024-05-13,{clocks}")
    expected = (datetime(2024, 5, 13, 23, 45, tzinfo=UTC), datetime(2024, 5, 14, 0, 15, tzinfo=UTC))
    assert Haul.objects.values_list("start_time", "end_time").get(code="7") == expected


def test_a_meaning_holds_for_a_code_saved_as_a_decimal():
    load({"values": {"sex": {"1": "M"}}}, specimens="cruise,haul,specimen,species,sex\nAUTUMN,1,1,SPR,1.0")
    assert autumn("sex") == [("M",)]


def test_a_night_is_shorter_when_the_clocks_go_forward():
    Survey.objects.update(time_zone="Europe/Sofia")
    report = load(hauls="cruise,haul,date,start_time,end_time\nSPRING,7,2024-03-30,22:00,06:00")
    haul = Haul.objects.get(code="7")
    assert (haul.end_time - haul.start_time).total_seconds() == 7 * 3600
    assert "UTC" not in " ".join(report.notes)


def test_a_few_shared_headers_do_not_make_a_table():
    for text in ("cruise,haul,depth_m,oxygen,pH\nSPRING,1,20,7,8", "cruise,haul,species,Дължина\nSPRING,1,TUR,8"):
        assert "too much of its header is unknown" in refusal(ctd=text)
    assert load(data="cruise,haul,species,weight_kg,recorder\nSPRING,1,TUR,2,AB").counts["catches"]["added"] == 1


def test_an_option_that_nothing_reads_is_refused():
    assert "Leave out --cruise-gap-days" in refusal({"cruise_gap_days": 5}, gears="gear\nG")
    said = refusal(
        {"cruise": "X", "decimal": "comma"},
        exchange="RecordType,Quarter,Country,Ship,Gear,StNo,HaulNo,Year\nHH,1,DEN,74E9,GOV,7,1,2009",
    )
    assert said.startswith("Leave out --cruise, --decimal: there would be no effect on DATRAS")


def test_problems_are_grouped_by_cause(tmp_path):
    rows = [f"SPRING,{100 + n},SPR,1" for n in range(40)] + [f"SPRING,{n},TUR,-{n}" for n in (1, 2)]
    text = "\n".join(["cruise,haul,species,weight_kg", *rows])
    with pytest.raises(ImportRefused) as refused:
        import_tables(catches=text)
    lines = str(refused.value).splitlines()
    assert lines[:2] == [
        "Nothing was imported, because of 42 problems. They have 2 causes.",
        "40 problems: Each haul must be stored already, or be in this import.",
    ]
    assert lines[7].startswith("  And 35 more: catches.csv, line 7–41. Other values: '105'")
    assert len(lines) == 11
    (tmp_path / "catches.csv").write_text(text)
    with pytest.raises(CommandError, match="line 41, column haul: '139'"):
        call_command("import", tmp_path / "catches.csv", "--all-problems")


def test_the_page_keeps_its_choices_for_the_corrected_file(admin_client, instant_worker):
    def post(page, **changes):
        return admin_client.post(page.request["PATH_INFO"], form_values(page) | changes, follow=True)

    text = "cruise;Трал;species;sex;30;35;40;Total\nSPRING;1;TUR;1;2;;3;{}"
    first = SimpleUploadedFile("old.csv", text.format(6).encode())
    page = admin_client.post(reverse("admin:exchange_upload"), {"files": first}, follow=True)
    assert "“Unit of the classes” set to “cm”" in page.text
    page = post(page, s0_length_unit="cm", s0_c1="haul")
    assert "300–350 mm" in page.text
    page = post(page, v0="M")
    assert "the cells of its row add up to 5" in page.text
    page = post(page, files=SimpleUploadedFile("old (2).csv", text.format(5).encode()))
    assert "Stored as" in post(page, **{"import": "1"}).text
    assert sorted(Length.objects.filter(sex="M").values_list("length_mm", "number")) == [(300, 2), (400, 3)]
    assert (str(ValueMapping.objects.get()), str(HeaderMapping.objects.get())) == ("sex: 1", "lengths: Трал")


def test_the_api_names_the_causes_and_takes_the_meanings(admin_client, instant_worker):
    def send(**options):
        files = [SimpleUploadedFile("specimens.csv", FISH.replace("WHG", "77").encode())]
        sent = admin_client.post("/api/uploads/", {"files": files, "options": json.dumps(options)})
        return admin_client.get(sent["Location"]).json()

    report = send(specimens_per="haul,species")["report"]
    [cause] = report["causes"]
    assert (cause["count"], report["values"]) == (2, [{"column": "species", "value": "77", "meaning": None}])
    assert '"values": {"species"' in cause["rule"]
    assert send(specimens_per="haul,species", values={"species": {"77": "WHG"}})["status"] == "succeeded"
    assert len(autumn("code")) == 3
