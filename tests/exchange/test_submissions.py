"""What the recipients' checkers ask of an export, and how a user learns of what is amiss."""

import io
import zipfile
from importlib import import_module

import pandas as pd
import pytest
from django.apps import apps
from django.core.management import CommandError, call_command
from django.db import connection
from django.urls import reverse

from lims.exchange.exporting import export as export_by_door
from lims.exchange.formats.datras.submission import day_or_night, rectangles
from lims.exchange.formats.registry import get_format
from lims.exchange.sheets import File, ImportRefused
from lims.reference.models import Gear, MaturityStage, Species
from lims.sdk import Refusal
from lims.surveys.models import Catch, Haul, Length, LengthSample, Survey
from tests.support.records import import_tables
from tests.support.trawl_files import assert_comes_back, export, file, load, of_kind

pytestmark = pytest.mark.django_db

COMPLETE = {
    "surveys": "survey,country,area,datras_country,medits_recorded_species\nPEL,BGR,GSA 29,BG,3",
    "vessels": "vessel,datras_code\nHAI,15HA",
    "gears": "gear,medits_code,datras_code,medits_rigging,medits_doors,bridles_m,warp_diameter_mm\n"
    "OTM,TRAWL,PEL,TRW,TRW,100,14",
    "cruises": "cruise,survey,year,vessel\nC,PEL,2024,HAI",
    "hauls": "cruise,haul,gear,start_time,duration_min,start_lat,start_lon,end_lat,end_lon,depth_m,distance_m,"
    "wing_spread_m,spread_measured,straight_course,medits_observations\n"
    "C,1,OTM,2024-05-02 10:00,30,43.1,28.1,43.12,28.1,20.6,2500.4,16.04,yes,no,0",
    "catches": "cruise,haul,species,weight_kg\nC,1,SPR,1.0003",
    "length_samples": "cruise,haul,species,sample_weight_kg\nC,1,SPR,0.1",
    "lengths": "cruise,haul,species,length_mm,class_width_mm,number\nC,1,SPR,85,5,20\nC,1,SPR,90,5,2",
    "specimens": """cruise,haul,specimen,species,length_mm,weight_g,sex,maturity_scale,maturity_stage
        C,1,1,SPR,87.5,4.1,F,ICES-2011-sprat,IVb
        C,1,2,SPR,89,4.3,F,ICES-2011-sprat,V
        C,1,3,SPR,92,,M,,""",
}
SHAD = "cruise,haul,species,weight_kg,number\nC,1,SHC,2,9"


@pytest.fixture
def complete():
    import_tables(**COMPLETE)


def cells(exported, kind, columns):
    return [tuple(row[column] for column in columns.split()) for row in of_kind(exported, kind)]


def needs(exported):
    return {one.need: [place.name for place in one.places] for one in exported.objections}


def test_medits_has_all_that_rome_asks(complete):
    exported = export("medits")
    assert needs(exported) == {}
    gear = "GEAR RIGGING DOORS BRIDLES_LENGTH WARP_DIAMETER WARP_LENGTH"
    assert cells(exported, "TA", gear) == [("TRAWL", "TRW", "TRW", 100, 14, -1)]
    tow = "COURSE RECORDED_SPECIES GEOMETRICAL_PRECISION OBSERVATIONS HAULING_DEPTH DISTANCE WING_OPENING"
    assert cells(exported, "TA", tow) == [("N", 3, "M", 0, 21, 2500, 160)]
    catch = "FAUNISTIC_CATEGORY NAME_OF_THE_REFERENCE_LIST TOTAL_WEIGHT_IN_THE_HAUL TOTAL_NUMBER_IN_THE_HAUL"
    assert cells(exported, "TB", f"{catch} NB_OF_FEMALES NB_OF_MALES") == [("Ao", "FM", 1000, 220, 20, 10)]
    fish = "SEX LENGTH_CLASS MATURITY MATSUB"
    counts = "NO_OF_INDIVIDUAL_OF_THE_ABOVE_SEX_MEASURED NUMBER_OF_INDIVIDUALS_IN_THE_LENGTH_CLASS_AND_MATURITY_STAGE"
    assert cells(exported, "TC", f"{fish} {counts}") == [
        ("N", 85, "ND", "ND", 19, 18),
        ("N", 90, "ND", "ND", 19, 1),
        ("F", 85, 4, "B", 2, 2),
        ("M", 90, 0, "ND", 1, 1),
    ]
    assert cells(exported, "TE", f"{fish} LENGTH_CLASSES_CODE INDIVIDUAL_WEIGHT") == [
        ("F", 85, 4, "B", 0, 4.1),
        ("F", 85, 4, "B", 0, 4.3),
        ("M", 90, 0, "O", 0, "ND"),
    ]
    assert "Stages of ICES-2011-sprat are written in MEDITS terms: IVb = 4B; V = 4B." in exported.notes


def test_medits_names_what_would_be_rejected_and_invents_nothing(complete):
    Gear.objects.update(medits_code="", medits_rigging="")
    Haul.objects.update(straight_course=None)
    Catch.objects.update(number=300)
    Length.objects.filter(length_mm=90).delete()
    MaturityStage.objects.filter(code="V").update(medits_stage="")
    exported = export("medits")
    assert needs(exported) == {
        "the specimen among its haul's measured fish, with the same sex and stage": ["C specimen 3"],
        "TB: a number that equals the raised lengths": ["C haul 1 Sprattus sprattus"],
        "RIGGING: the gear's MEDITS rigging": ["OTM"],
        "COURSE: whether the course was straight": ["C haul 1"],
        "GEAR: one of the codes GOC73, TRAWL, BOTTR, OTB": ["OTM"],
        "the same maturity stage in MEDITS": ["ICES-2011-sprat V"],
    }
    assert cells(exported, "TA", "RIGGING COURSE") == [("NA", "NA")]
    assert cells(exported, "TB", "TOTAL_NUMBER_IN_THE_HAUL") == [(300,)]


def test_whole_grams_never_move_a_raising_factor(complete):
    LengthSample.objects.update(sample_weight_kg=0.0104)
    exported = export("medits")
    assert set(cells(exported, "TC", "WEIGHT_OF_THE_SAMPLE_MEASURED")) == {(10.4,)}
    assert any("whole grams" in need for need in needs(exported))


@pytest.mark.slow
def test_what_is_unfit_is_left_out_only_by_choice(complete):
    import_tables(catches=SHAD)
    with pytest.raises(Refusal, match=r"(?s)Alosa immaculata.*leave_out=yes"):
        export("medits")
    Survey.objects.update(leave_out=True)
    exported = export("medits")
    assert cells(exported, "TB", "GENUS") == [("SPRA",)]
    assert [(one.effect, one.places[0].name) for one in exported.objections] == [("left_out", "Alosa immaculata")]
    import_tables(hauls="cruise,haul\nC,2")
    with pytest.raises(Refusal, match="C haul 2"):
        export("datras")
    assert cells(export("datras", leave_out="yes"), "HH", "StNo") == [(1,)]


@pytest.mark.slow
def test_a_submission_has_ices_codes_and_reads_back(complete):
    Catch.objects.update(weight_kg=None)
    LengthSample.objects.all().delete()
    exported = export("datras", layout="submission")
    assert (needs(exported), [own.name for own in exported.files]) == ({}, ["DATRAS-2024-2-BG-15HA.csv"])
    rows = [line.split(",") for line in exported.files[0].content.decode().splitlines()]
    assert [(row[0], len(row)) for row in rows] == [("HH", 67), *[("HL", 26)] * 2, *[("CA", 31)] * 3]
    assert (rows[0][:5], rows[0][16], rows[0][22]) == (["HH", "2", "BG", "15HA", "PEL"], "D", "21")
    assert rows[1][11:14] == ["W", "126425", "10"]
    assert (rows[3][13:19], rows[3][23]) == (["25", "29", ".", "87", "F", "Db"], "SMSF")
    load(*exported.files, survey="COPY")
    copied = Length.objects.filter(catch__haul__cruise__survey__code="COPY")
    assert sorted(copied.values_list("length_mm", "number")) == [(85, 20), (90, 2)]
    assert export("datras", layout="submission", survey=("COPY",)).files == exported.files
    with pytest.raises(ImportRefused, match="fit no layout of HH"):
        load(File("short.csv", ",".join(rows[0][:40]).encode()))


@pytest.mark.slow
def test_the_page_the_command_and_the_api_say_the_same(complete, admin_client, tmp_path):
    import_tables(catches=SHAD)
    Gear.objects.update(medits_doors="")
    url = reverse("admin:exchange_export") + "?as=medits"
    links = [
        reverse("admin:reference_species_change", args=[Species.find("SHC")]),
        reverse("admin:reference_gear_change", args=[Gear.objects.get().pk]),
    ]
    page = admin_client.post(url, {"check": "1"}).text
    assert all(f'href="{link}"' in page for link in links)
    assert 'value="Download"' not in page
    assert 'value="Download"' in admin_client.post(url, {"without": "1"}).text
    notes = zipfile.ZipFile(io.BytesIO(admin_client.post(url, {"leave_out": "yes"}).content)).read("notes.txt")
    verdict = admin_client.get("/api/exports/medits/check/").json()
    assert ([one["records"][0]["url"] for one in verdict["objections"]], verdict["files"]) == (links, [])
    with pytest.raises(CommandError, match="would not take"):
        call_command("export", "medits", "--check", "--leave-out", stdout=(out := io.StringIO()))
    assert out.getvalue().strip() == notes.decode()
    assert all(one["need"] in out.getvalue() for one in verdict["objections"])


@pytest.mark.parametrize(
    ("name", "given", "workbook", "why"),
    [
        ("medits", {"layout": ["submission"]}, False, "no filter or option 'layout'"),
        ("jrc", {"leave_out": ["yes"]}, False, "no filter or option 'leave_out'"),
        ("datras", {"layout": ["upload"]}, False, "download or submission"),
        ("gfcm", {}, True, "no workbook"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(name, given, workbook, why):
    with pytest.raises(Refusal, match=why):
        export_by_door(get_format(name), given, workbook=workbook)


def test_a_stages_equals_are_as_mature_as_it_is():
    stages = MaturityStage.objects.values_list("scale__code", "code", "mature", "smsf_stage", "medits_stage")
    mature = {(scale, code): flag for scale, code, flag, *_equals in stages}
    pairs = [
        (flag, mature[key])
        for _scale, _code, flag, *equals in stages
        for key in zip(("ICES-SMSF", "MEDITS"), equals, strict=True)
        if key in mature
    ]
    assert len(pairs) > 40
    assert all(ours == theirs for ours, theirs in pairs)


def test_an_upgrade_fills_in_equals_but_not_over_a_curators_edits():
    stages = MaturityStage._base_manager.filter(scale__code="ICES-2011-sprat")
    stages.update(smsf_stage="", medits_stage="", gfcm_stage="")
    stages.filter(code="II").update(mature=True)
    stages.filter(code="IIIa").update(medits_stage="2C")
    editor = type("Editor", (), {"connection": connection})
    import_module("lims.reference.migrations.0006_shipped_export_codes").fill_in(apps, editor)
    filled = stages.filter(code__in=["I", "II", "IIIa"]).order_by("pk").values_list("smsf_stage", "medits_stage")
    assert list(filled) == [("A", "1"), ("", ""), ("Cb", "2C")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("weight_g", "males", "catch_kg", "said"),
    [(2400, 10, 2.4, "counted once"), (1200, 10, 2.4, "counted for each"), (1400, 1, 1.4, "counted once")],
)
def test_a_weight_repeated_on_each_sex(weight_g, males, catch_kg, said):
    """Ten whiting of 23 cm weigh about 1,220 g."""
    head, of = "RecordType,Quarter,Country,Ship,Gear,StNo,HaulNo,Year", "1,DK,26D4,GOV,1,1,2020"
    download = file(
        "a.csv",
        f"""
        {head},HaulDur,HaulVal,DataType
        HH,{of},30,V,R
        {head},SpecCode,AphiaID,Sex,CatIdentifier,SubWgt,CatCatchWgt,LngtCode,LngtClass,HLNoAtLngt
        HL,{of},164758,126438,F,1,{weight_g},{weight_g},1,23,10
        HL,{of},164758,126438,M,1,{weight_g},{weight_g},1,23,{males}""",
    )
    assert any(said in note for note in load(download).notes)
    assert Catch.objects.get(species__fao_code="WHG").weight_kg == catch_kg
    assert LengthSample.objects.get().sample_weight_kg == catch_kg
    assert_comes_back("datras", download)
    Catch.objects.update(weight_kg=2 * catch_kg)
    assert cells(export("datras"), "HL", "CatCatchWgt") == [(2 * weight_g,)] * 2


def test_medits_short_headers():
    key, at = "tf,country,area,vessel,year,month,day,haul_number", "BGR,29,ABC,2020,6,1,1"
    load(
        file("a.csv", f"{key},door,shooting_time,hauling_duration,validity\nTA,{at},WHS8,800,30,V"),
        file("b.csv", f"{key},genus,species,ptot,nbtot,nbfem,nbmal,nbind\nTB,{at},MULL,BAR,2000,-1,60,30,10"),
    )
    assert list(Catch.objects.values_list("weight_kg", "number", "haul__duration_min")) == [(2, 100, 30)]
    assert cells(export("medits"), "TA", "DOORS") == [("WHS8",)]


def test_day_and_rectangle():
    """On 21 June the sun rises at Greenwich at 03:43 UTC."""
    times = pd.Series(pd.to_datetime(["2024-06-21 03:39Z", "2024-06-21 03:47Z"]))
    assert list(day_or_night(times, pd.Series([51.48] * 2), pd.Series([0.0] * 2))) == ["N", "D"]
    assert list(rectangles(pd.Series([56.1, 54.9, 36.2]), pd.Series([5.0, -0.5, -43.5]))) == ["41F5", "38E9", "01A0"]


@pytest.mark.parametrize(
    ("text", "code", "more"),
    [
        (
            "code,name_en,isscaap_group_code,taxon_scientific_name\nCOD,Cod,32,Gadus morhua",
            "COD",
            {"common_name": "Cod"},
        ),
        ('"aphia","latin","species"\n126436,"Gadus morhua",NA', "aphia:126436", {"common_name": ""}),
        (
            "MeditsCode;Scientific.Name..valid;CATFAU\nGADUMOR;Gadus morhua;Ao",
            "medits:GADUMOR",
            {"medits_category": "Ao"},
        ),
    ],
)
def test_a_published_species_list_imports_as_it_is(text, code, more):
    load(file("list.csv", text), survey="")
    assert Species.objects.get(scientific_name="Gadus morhua", **more).pk == Species.find(code)
    assert not load(file("list.csv", text), survey="").changes_anything
