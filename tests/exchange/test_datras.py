from datetime import UTC, datetime

import pytest

from lims.exchange.sheets import File, ImportRefused
from lims.lab.models import Specimen
from lims.reference.models import Gear, MaturityScale, Species, Vessel
from lims.surveys.models import Catch, Cruise, Haul, Length
from tests.support.trawl_files import assert_comes_back, export, file, load, of_kind

pytestmark = pytest.mark.django_db

KEY = "RecordType,Quarter,Country,Ship,Gear,StNo,HaulNo,Year"
HH = f"""
{KEY},month,Day,TimeShot,HaulDur,ShootLat,StatRec,HaulVal,StdSpecRecCode,BycSpecRecCode,DataType,WingSpread
HH,1,DEN,74E9,GOV,007,1,2009,2,3,0744,30,56.7420,42E4,V,1,1,C,-9.0
HH,1,DEN,74E9,GOV,8,2,2009,2,3,2355,20,95.5,42E4,S,1,0,R,0
HH,1,SWE,74E9,GOV,8,2,2009,2,30,1010,0,56,42E4,N,0,0,C,17
HH,1,DEN,74E9,GOV,9,2,2009,2,4,-9,30,56,42E4,V,1,1,-9,17"""
HL = f"""
{KEY},SpecCodeType,SpecCode,SpecVal,Sex,TotalNo,CatIdentifier,NoMeas,SubFactor,CatCatchWgt,LngtCode,LngtClass,HLNoAtLngt
HL,1,DEN,74E9,GOV,007,1,2009,T,161789,1,-9,30,1,-9,-9,600,0,95,10.0
HL,1,DEN,74E9,GOV,007,1,2009,T,161789,1,-9,30,1,-9,-9,600,0,100,14
HL,1,DEN,74E9,GOV,007,1,2009,T,161789,1,-9,30,1,-9,-9,600,0,100,6
HL,1,DEN,74E9,GOV,8,2,2009,W,126438,1,F,8,1,2,4,900,1,21,2
HL,1,DEN,74E9,GOV,8,2,2009,W,126438,1,M,3,1,3,1,-9,1,21,1
HL,1,DEN,74E9,GOV,8,2,2009,W,126438,1,M,3,1,3,1,-9,1,22,2
HL,1,DEN,74E9,GOV,8,2,2009,W,126438,1,M,3,1,3,1,-9,7,22,2
HL,1,DEN,74E9,GOV,8,2,2009,N,8791030402,4,-9,5,1,-9,1,-9,-9,-9,-9
HL,1,DEN,74E9,GOV,8,2,2009,T,164712,0,-9,1,1,1,1,-4,.,301,1
HL,1,DEN,74E9,GOV,9,2,2009,-9,-9,-9,-9,-9,-9,-9,-9,-9,-9,-9,-9
HL,1,SWE,74E9,GOV,8,2,2009,T,161789,1,-9,30,1,-9,1,600,0,95,30"""
CA = f"""
{KEY},SpecCodeType,SpecCode,LngtCode,LngtClas,Sex,Maturity,Age,NoAtALK,IndWgt
CA,1,DEN,74E9,GOV,8,2,2009,W,126438,1,21,F,II,2,3,110.0000
CA,1,DEN,74E9,GOV,8,2,2009,W,126438,1,22,M,62,-9,1,0
CA,1,DEN,74E9,GOV,-9,-9,2009,T,161789,0,95,U,-9,1,1,-9"""
WHOLE = file("Exchange.csv", CA + HL + HH)


def catch(haul, name):
    return Catch.objects.get(haul__cruise__code__contains="DEN", haul__code=haul, species__scientific_name=name)


def whiting():
    return catch("2-8-GOV", "Merlangius merlangus")


def stored():
    return {
        model: sorted(model.objects.values_list(*names), key=str)
        for model, names in {
            Catch: ("species", "weight_kg", "number", "valid"),
            Length: ("catch__species", "sex", "length_mm", "class_width_mm", "number", "raising_factor"),
            Specimen: ("species", "length_mm", "weight_g", "sex", "otolith__age", "gonad__stage"),
        }.items()
    }


def assert_imports_to_the_same_numbers():
    before, files = stored(), export("datras").files
    Specimen.objects.all().delete()
    Haul.objects.all().delete()
    load(*files)
    assert stored() == before


def test_hauls_keep_their_meaning():
    report = load(WHOLE)
    assert sorted(Cruise.objects.values_list("code", flat=True)) == ["S-2009-Q1-DEN-74E9", "S-2009-Q1-SWE-74E9"]
    hauls = list(Haul.objects.order_by("pk"))
    assert [haul.code for haul in hauls] == ["1-007-GOV", "2-8-GOV", "2-8-GOV", "2-9-GOV"]
    assert [haul.valid for haul in hauls] == [True, True, False, False]
    assert [haul.species_recorded for haul in hauls] == ["all", "some", "none", "all"]
    assert [haul.start_time for haul in hauls[::2]] == [datetime(2009, 2, 3, 7, 44, tzinfo=UTC), None]
    assert (hauls[1].start_lat, hauls[1].source_fields["rejected"]) == (None, {"ShootLat": "95.5", "WingSpread": "0"})
    assert (Vessel.objects.get().provisional, Gear.objects.get().provisional) == (True, True)
    for part in (
        "1 HL row without a species",
        "1 CA row without a haul",
        "without a duration",
        "2 provisional species",
    ):
        assert part in " ".join(report.notes)


def test_catches_are_as_caught():
    load(WHOLE)
    sprat = catch("1-007-GOV", "Sprattus sprattus")
    assert (sprat.number, sprat.weight_kg) == (15, 0.3)
    assert sorted(sprat.lengths.values_list("length_mm", "class_width_mm", "number")) == [(95, 5, 5), (100, 5, 10)]
    assert (whiting().number, whiting().weight_kg) == (11, None)
    assert whiting().lengths.filter(sex="F").values_list("length_mm", "raising_factor").get() == (210, 4)
    assert whiting().source_fields["rejected"] == {"LngtCode": "7"}
    assert catch("2-8-GOV", "nodc:8791030402").number == 5
    assert not catch("2-8-GOV", "tsn:164712").valid
    assert Catch.objects.filter(haul__validity_code="N").values_list("number", "lengths").get() == (None, None)


def test_a_row_of_several_fish_is_that_many_specimens():
    load(WHOLE)
    assert Specimen.objects.filter(length_mm=210, weight_g=110, otolith__age=2, gonad__stage__mature=None).count() == 3
    assert Specimen.objects.get(haul=None).length_mm == 95
    assert Specimen.objects.get(length_mm=220).source_fields["rejected"] == {"IndWgt": "0"}
    assert MaturityScale.objects.get(code="DATRAS-national-DEN").provisional


@pytest.mark.slow
def test_the_file_comes_back_and_imports_again_in_any_order():
    load(WHOLE)
    assert_comes_back("datras", WHOLE)
    backwards = ["\n".join([head, *reversed(rest)]) for head, *rest in (block.split() for block in (HH, HL, CA))]
    assert not load(file("again.csv", "\n".join(backwards))).changes_anything
    assert not load(*export("datras").files).changes_anything


def test_blocks_can_come_one_at_a_time():
    with pytest.raises(ImportRefused, match="Import the HH block first"):
        load(file("hl.csv", HL))
    for text in (HH, HL, CA):
        load(file("part.csv", text))
    assert (Haul.objects.count(), Length.objects.count(), Specimen.objects.count()) == (4, 6, 5)


def test_new_names_and_a_header_longer_than_the_rows():
    names = "RecordHeader,Quarter,Country,Platform,Gear,StationName,HaulNumber,Year"
    text = f"""
        {names},HaulDuration,HaulValidity,DataType,EDMO
        HH,1,DEN,X,GOV,1,1,2020,30,V,P
        {names},SpeciesCodeType,SpeciesCode,LengthCode,LengthClass,NumberAtLength,Valid_Aphia
        HL,1,DEN,X,GOV,1,1,2020,T,999,2,10,7,126425
        {names},SpeciesCodeType,SpeciesCode,LengthCode,LengthClass,NumberAtLength,IndividualMaturity,MaturityScale
        CA,1,DEN,X,GOV,1,1,2020,T,999,5,10,2,Ca,SMSF"""
    load(file("new.csv", text))
    assert Length.objects.values_list("catch__species__fao_code", "class_width_mm", "number").get() == ("SPR", 20, 7)
    assert list(Specimen.objects.values_list("species__fao_code", "gonad__stage__mature")) == [("SPR", True)] * 2
    assert_comes_back("datras", file("new.csv", text))


@pytest.mark.slow
def test_corrections_are_exported():
    load(WHOLE)
    Haul.objects.filter(code="1-007-GOV").update(duration_min=15, start_lat=None, valid=False)
    Haul.objects.filter(code="2-9-GOV").update(valid=True)
    Haul.objects.filter(start_lat=None, code="2-8-GOV").update(start_lat=55.5, species_recorded="none")
    Catch.objects.filter(pk=whiting().pk).update(weight_kg=2, number=22)
    Catch.objects.filter(valid=False).update(valid=True, species_id=Species.find("TUR"))
    Length.objects.filter(length_mm=100).update(number=11)
    Length.objects.filter(length_mm=220).delete()
    Length.objects.filter(sex="F").update(sex="U", raising_factor=5)
    Length.objects.create(catch=catch("1-007-GOV", "Sprattus sprattus"), length_mm=105, class_width_mm=5, number=1)
    Specimen.objects.filter(code="2-8-GOV-126438-1").update(length_mm=213)
    exported = export("datras")
    hauls = [(row["ShootLat"], row["HaulVal"], row["StdSpecRecCode"]) for row in of_kind(exported, "HH")]
    assert hauls[:2] == [(-9, "I", 1), (55.5, "S", 0)]
    fish = [(row["LngtCode"], row["LngtClas"], row["NoAtALK"]) for row in of_kind(exported, "CA")]
    assert {(".", 213, 1), (1, 21, 2)} < set(fish)
    assert [row["HLNoAtLngt"] for row in of_kind(exported, "HL") if row["StNo"] == 7] == [20, 44, 4]
    assert_imports_to_the_same_numbers()


@pytest.mark.slow
def test_a_renamed_haul_or_cruise_is_found_again():
    load(WHOLE)
    Haul.objects.filter(code="2-8-GOV").update(code="2")
    Cruise.objects.filter(code__contains="DEN").update(code="Dana")
    load(WHOLE, update=True)
    assert (Cruise.objects.count(), Haul.objects.count(), Specimen.objects.count()) == (2, 4, 5)


@pytest.mark.slow
def test_a_file_cannot_add_the_same_fish_under_other_classes():
    load(WHOLE)
    with pytest.raises(ImportRefused, match="count twice"):
        load(file("new.csv", HL.replace("-9,30,1,", "-9,30,2,")), update=True)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (HH.replace(",R,", ",X,"), "line 3, column DataType"),
        (HH + "\nHH,1,DEN", "line 6: has 3 fields"),
        (HH.replace("HaulNo", "Haul"), "need the column HaulNo"),
        (HH.replace("42E4", "4\x002"), "control character"),
        (HH + "\n" + HH.split()[1], "same haul as line 2"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(text, reason):
    with pytest.raises(ImportRefused, match=reason):
        load(file("bad.csv", text))


def test_text_is_not_exported_as_a_formula():
    load(File("a.csv", HH.strip().replace("42E4", "=1+1").encode()))
    exported = export("datras")
    assert of_kind(exported, "HH")[0]["StatRec"] == "'=1+1"
    assert not load(*exported.files).changes_anything


def test_columns_can_be_in_any_order():
    load(file("Exchange.csv", "\n".join(",".join(line.split(",")[::-1]) for line in (HH + HL).splitlines())))
    assert whiting().number == 11


def test_a_code_too_long_for_its_system_is_a_provisional_species_too():
    load(file("Exchange.csv", HH + HL.replace("N,8791030402", "T,8791030402")))
    assert Catch.objects.get(species=Species.find("tsn:8791030402")).number == 5
