from datetime import UTC, datetime

import pytest

from lims.exchange.sheets import ImportRefused
from lims.lab.models import Otolith, Specimen
from lims.reference.models import Species, Vessel
from lims.surveys.models import Catch, Cruise, Haul, Length, Survey
from tests.support.trawl_files import assert_comes_back, export, file, load, of_kind, rows

pytestmark = pytest.mark.django_db

KEY = "TYPE_OF_FILE;COUNTRY;AREA;VESSEL;YEAR;MONTH;DAY;HAUL_NUMBER"
ENDS = ";".join(
    f"{end}_{part}"
    for end in ("SHOOTING", "HAULING")
    for part in ("TIME", "QUADRANT", "LATITUDE", "LONGITUDE", "DEPTH")
)
TA = file(
    "a.csv",
    f"""
    {KEY};GEAR;{ENDS};VALIDITY;RECORDED_SPECIES;DISTANCE;WING_OPENING;NUMBER_OF_THE_STRATUM
    TA;BGR;29;HAI;2020;5;11;1;OTM;948;1;4057.74;2830;20;1018;7;4100;130;31;V;3;2500;182;B
    TA;BGR;29;HAI;2020;5;12;2;OTM;2350;3;1030;2830;40;20;5;1075;130;-1;I;0;NA;0;99
    TA;BGR;29;HAI;2020;10;2;1;OTM;800;1;4200;2830;20;830;1;4201;2830;20;V;4;2500;182;NA""",
)
TB = file(
    "b.csv",
    f"""
    {KEY};GENUS;SPECIES;TOTAL_WEIGHT_IN_THE_HAUL;TOTAL_NUMBER_IN_THE_HAUL;NB_OF_FEMALES;NB_OF_MALES;NB_OF_UNDETERMINED
    TB;BGR;29;HAI;2020;5;11;1;GADU;MER;1500;50;20;0;30
    TB;BGR;29;HAI;2020;5;11;1;MERL;MER;-5;-1;1;2;0
    TB;BGR;29;HAI;2020;10;3;1;PSET;MAX;2000;1;0;0;1""",
)
TC = file(
    "c.csv",
    f"""
    {KEY};CATFAU;GENUS;SPECIES;CODLON;PFRAC;PECHAN;SEX;NBSEX;LENGTH_CLASS;MATURITY;MATSUB;NBLON
    TC;BGR;29;HAI;2020;5;11;1;Ao;GADU;MER;0;1000;250;F;5;120;2;B;3
    TC;BGR;29;HAI;2020;5;11;1;Ao;GADU;MER;0;1000;250;F;5;120;2;B;2
    TC;BGR;29;HAI;2020;5;11;1;Ao;GADU;MER;0;500;500;N;30;120;ND;NA;30
    TC;BGR;29;HAI;2020;5;11;1;Ao;GADU;MER;0;500;500;N;30;-7;ND;ND;1
    TC;BGR;29;HAI;2020;10;2;1;B;PAPE;LON;m;40;50;I;2;21;0;ND;2""",
)
TE = file(
    "e.csv",
    f"""
    {KEY};FAUNISTIC_CATEGORY;GENUS;SPECIES;SEX;LENGTH_CLASS;MATURITY;MATSUB;INDIVIDUAL_WEIGHT;AGE;RECORD_NUMBER
    TE;BGR;29;HAI;2020;5;11;1;Ao;GADU;MER;F;120;2;B;14.5;1.5;1
    TE;BGR;29;HAI;2020;5;11;1;Ao;GADU;MER;M;125;3;O;ND;UR;1
    TE;BGR;29;HAI;2020;10;2;1;B;PAPE;LON;F;21;3;O;0;NR;1""",
)
STRATA = file("strata.csv", "stratum,area_km2\nB,100")


def test_hauls_keep_their_meaning():
    load(file("surveys.csv", "survey,time_zone\nS,Europe/Sofia"), STRATA, TA)
    first, second, third = Haul.objects.order_by("pk")
    assert (first.start_lat, first.end_lon) == pytest.approx((40.962333, -1.5))
    assert (first.wing_spread_m, first.depth_m, first.stratum.code) == (18.2, 25.5, "B")
    assert first.start_time == datetime(2020, 5, 11, 6, 48, tzinfo=UTC)
    assert (second.end_time - second.start_time).seconds == 1800
    assert (second.start_lat, second.start_lon, second.depth_m, second.valid, second.stratum) == (
        -10.5,
        28.5,
        40,
        False,
        None,
    )
    assert second.source_fields["rejected"] == {"HAULING_LATITUDE": "1075", "WING_OPENING": "0"}
    assert [haul.cruise.code for haul in (second, third)] == ["S-2020-05-BGR29-HAI", "S-2020-10-BGR29-HAI"]
    Survey.objects.update(time_zone="UTC")
    assert_comes_back("medits", TA)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"cruise": "ALL"}, {"cruise_gap_days": 200}])
def test_the_user_can_overrule_the_cruises(options):
    load(TA, **options)
    load(TB)
    assert Cruise.objects.get().hauls.count() == 3
    assert Catch.objects.get(species__fao_code="TUR").haul.start_time.month == 10
    assert_comes_back("medits", TA, TB)


@pytest.mark.slow
def test_later_hauls_join_their_cruise_and_rows_without_a_haul_are_counted():
    header, *lines = TA.content.decode().splitlines()
    with pytest.raises(ImportRefused, match="Import the TA file first"):
        load(TB)
    for line in (lines[1], lines[0]):
        load(file("a.csv", f"{header}\n{line}"))
    assert Cruise.objects.get().hauls.count() == 2
    assert "b.csv: 1 TB row not stored, because there is no matching haul in the TA file (line 4)." in load(TB).notes


def test_catches_lengths_and_fish():
    load(TA, TB, TC, TE)
    assert list(Catch.objects.order_by("pk").values_list("species__scientific_name", "weight_kg", "number")) == [
        ("Merlangius merlangus", 1.5, 50),
        ("medits:MERLMER", None, 3),
        ("Scophthalmus maximus", 2, 1),
        ("medits:PAPELON", None, None),
    ]
    lengths = Length.objects.order_by("pk").values_list("sex", "maturity", "class_width_mm", "number", "raising_factor")
    assert list(lengths) == [("F", "2B", 5, 5, 4), ("", "", 5, 30, 1), ("U", "0", 1, 2, 0.8)]
    fish = Specimen.objects.order_by("pk").values_list(
        "otolith__age", "weight_g", "gonad__stage__scale__code", "gonad__stage__mature"
    )
    assert list(fish) == [
        (1.5, 14.5, "MEDITS", True),
        (None, None, "MEDITS", True),
        (None, None, "MEDITS-crustaceans", None),
    ]
    assert Length.objects.get(sex="F").source_fields["rejected"] == {"LENGTH_CLASS": "-7"}


@pytest.mark.slow
def test_files_come_one_at_a_time_and_come_back():
    for own in (TA, TE, TC, TB):
        load(own)
    assert not load(TA, TB, TC, TE).changes_anything
    old = {"CATFAU": "FAUNISTIC_CATEGORY", "CODLON": "LENGTH_CLASSES_CODE", "PFRAC": "WEIGHT_OF_THE_FRACTION"}
    old |= {"PECHAN": "WEIGHT_OF_THE_SAMPLE_MEASURED", "NBSEX": "NO_OF_INDIVIDUAL_OF_THE_ABOVE_SEX_MEASURED"}
    old |= {"NBLON": "NUMBER_OF_INDIVIDUALS_IN_THE_LENGTH_CLASS_AND_MATURITY_STAGE"}
    header = ";".join(old.get(name, name) for name in rows(TC)[0])
    assert_comes_back("medits", TA, TB, file("c.csv", header + "\n" + TC.content.decode().partition("\n")[2]), TE)


@pytest.mark.slow
def test_corrections_are_exported():
    load(TA, TB, TC, TE)
    Haul.objects.filter(depth_m=25.5).update(depth_m=30, start_lat=-1.25, valid=False)
    Haul.objects.filter(code="2").update(wing_spread_m=17, end_lat=-10.5)
    Catch.objects.filter(number=50).update(number=45, weight_kg=1.4)
    Catch.objects.filter(number=3).update(species_id=Species.find("SPR"))
    Catch.objects.filter(number=1).delete()
    Length.objects.filter(sex="F").update(number=6, raising_factor=5)
    Otolith.objects.create(specimen=Specimen.objects.get(sex="M"), age=2)
    exported = export("medits")

    def written(kind, *columns):
        return [tuple(row[column] for column in columns) for row in of_kind(exported, kind)]

    first, second, _ = written(
        "TA", "HAULING_DEPTH", "SHOOTING_QUADRANT", "VALIDITY", "WING_OPENING", "HAULING_LATITUDE"
    )
    assert (first, second) == ((30, 3, "I", 182, 4100), (-1, 3, "I", 170, 1030))
    catches = written("TB", "GENUS", "TOTAL_WEIGHT_IN_THE_HAUL", "NB_OF_FEMALES", "NB_OF_UNDETERMINED")
    assert catches == [("GADU", 1400, 20, 25), ("SPRA", -5, 1, 0)]
    assert written("TC", "WEIGHT_OF_THE_SAMPLE_MEASURED", "NO_OF_INDIVIDUAL_OF_THE_ABOVE_SEX_MEASURED")[0] == (200, 6)
    assert written("TE", "AGE") == [(1.5,), (2,), ("NR",)]


@pytest.mark.slow
def test_a_haul_is_found_again_after_its_vessel_and_code_were_corrected():
    load(TA)
    Cruise.objects.update(vessel=Vessel.objects.create(code="NEW"))
    Haul.objects.filter(code="1").update(code="11")
    load(TB)
    assert {(row["VESSEL"], row["HAUL_NUMBER"]) for row in of_kind(export("medits"), "TB")} == {("NEW", 11)}


def test_a_species_list_names_the_codes_of_the_files_that_it_comes_with():
    listed = "MeditsCode;Scientific name;CATFAU\nMERLMER;Merluccius merluccius;Ao\nMERLOLD;Merluccius merluccius;Ao"
    load(file("list.csv", listed), TA, TB)
    assert not Species.objects.filter(provisional=True).exists()
    assert Catch.objects.get(number=3).species.pk == Species.find("medits:MERLOLD")
