"""Samples, length classes and plus groups in MEDITS and DATRAS, and for records stored without them."""

from importlib import import_module

import pytest
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from lims.core.actor import acting
from lims.core.models import Change, ImportBatch
from lims.exchange.backfill import fill_from_source_fields
from lims.exchange.undoing import undo
from lims.lab.models import Specimen
from lims.reference.models import Species
from lims.sdk import Refusal
from lims.surveys.models import Catch, Cruise, Haul, Length, LengthSample
from tests.support.trawl_files import assert_comes_back, export, file, load, of_kind
from tests.support.weighings import catch_of, factors, weigh

pytestmark = pytest.mark.django_db

KEY, AT = "TYPE_OF_FILE;COUNTRY;AREA;VESSEL;YEAR;MONTH;DAY;HAUL_NUMBER", "BGR;29;HAI;2020;5;11;1"
WEIGHTS = "WEIGHT_OF_THE_FRACTION;WEIGHT_OF_THE_SAMPLE_MEASURED"
NUMBER = "NUMBER_OF_INDIVIDUALS_IN_THE_LENGTH_CLASS_AND_MATURITY_STAGE"
TA = file("a.csv", f"{KEY};SHOOTING_TIME;VALIDITY\nTA;{AT};948;V")
TB = file("b.csv", f"{KEY};GENUS;SPECIES;TOTAL_WEIGHT_IN_THE_HAUL\nTB;{AT};SPRA;SPR;960000\nTB;{AT};GADU;MER;1500")
TC = file(
    "c.csv",
    f"""
    {KEY};GENUS;SPECIES;LENGTH_CLASSES_CODE;{WEIGHTS};LENGTH_CLASS;{NUMBER}
    TC;{AT};SPRA;SPR;0;960000;600;80;100
    TC;{AT};GADU;MER;0;1500;500;120;30
    TC;{AT};GADU;MER;0;NA;NA;200;2
    TC;{AT};PAPE;LON;m;40;50;210;2""",
)
TE = file(
    "e.csv",
    f"""
    {KEY};GENUS;SPECIES;LENGTH_CLASSES_CODE;LENGTH_CLASS;INDIVIDUAL_WEIGHT;RECORD_NUMBER
    TE;{AT};SPRA;SPR;0;80;3;1
    TE;{AT};GADU;MER;1;120;14;1
    TE;{AT};GADU;MER;1;123;15;2""",
)
HEAD, OF = "RecordType,Quarter,Country,Ship,Gear,StNo,HaulNo,Year", "1,DEN,DAN2,GOV,1"
DATRAS = file(
    "Exchange.csv",
    f"""
    {HEAD},Month,Day,TimeShot,HaulDur,HaulVal,DataType
    HH,{OF},1,2009,2,3,0744,30,V,R
    HH,{OF},2,2009,2,3,0944,30,V,C
    {HEAD},SpecCodeType,SpecCode,Sex,CatIdentifier,SubFactor,SubWgt,CatCatchWgt,LngtCode,LngtClass,HLNoAtLngt
    HL,{OF},1,2009,W,126438,F,1,4,200,800,1,21,2
    HL,{OF},1,2009,W,126438,M,1,4,100,400,1,22,1
    HL,{OF},1,2009,W,126438,U,2,1,900,900,1,45,1
    HL,{OF},2,2009,W,126438,U,1,1,3,50040,1,46,600
    {HEAD},SpecCodeType,SpecCode,LngtCode,LngtClass,PlusGr,AgeRings,CANoAtLngt
    CA,{OF},1,2009,W,126438,1,21,-9,2,2
    CA,{OF},1,2009,W,126438,1,45,+,6,1""",
)


def samples():
    rows = LengthSample.objects.order_by("sample_weight_kg")
    return list(rows.values_list("fraction", "fraction_weight_kg", "sample_weight_kg"))


def lengths():
    return list(Length.objects.order_by("length_mm", "pk").values_list("raising_factor", "raising_factor_derived"))


def fish():
    return list(Specimen.objects.order_by("length_mm", "pk").values_list("length_class_mm", "age_plus"))


def cells(name, kind, *columns):
    return [tuple(row[column] for column in columns) for row in of_kind(export(name), kind)]


@pytest.mark.slow
@pytest.mark.parametrize("turns", [[(TA, TC, TB, TE)], [(TA, TB), (TC, TE)]])
def test_medits_lengths_follow_a_corrected_catch(turns):
    for files in turns:
        load(*files)
    assert samples() == [("", 0.04, 0.05), ("1", 1.5, 0.5), ("", None, 0.6)]
    assert lengths() == [(1600, True), (3, True), (1, False), (0.8, False)]
    assert fish() == [(5, False), (None, False), (None, False)], "the whiting were measured finer than their code"
    assert_comes_back("medits", TA, TB, TC, TE)
    Catch.objects.filter(weight_kg=960).update(weight_kg=1500)
    assert not load(TC).changes_anything
    assert cells("medits", "TC", "WEIGHT_OF_THE_FRACTION", "WEIGHT_OF_THE_SAMPLE_MEASURED")[0] == (1_500_000, 600)


@pytest.mark.slow
def test_medits_writes_corrected_classes_and_refuses_what_it_cannot_hold():
    load(TA, TB, TC, TE)
    Specimen.objects.filter(length_mm=80).update(length_class_mm=None)
    Specimen.objects.filter(length_mm=120).update(length_class_mm=5)
    assert cells("medits", "TE", "LENGTH_CLASSES_CODE") == [("m",), (0,), (1,)]
    Catch.objects.filter(weight_kg=960).update(weight_kg=None)
    with pytest.raises(Refusal, match="lengths are raised by"):
        export("medits")


@pytest.mark.slow
def test_datras_samples_classes_and_plus_groups():
    load(DATRAS)
    assert samples() == [("1", 1.2, 0.3), ("2", 0.9, 0.9)], "the figures per hour are raised already"
    assert lengths() == [(4, False), (4, False), (1, False), (1, False)]
    assert fish() == [(10, False), (10, False), (10, True)]
    assert_comes_back("datras", DATRAS)
    LengthSample.objects.filter(fraction="2").update(sample_weight_kg=0.45)
    Length.objects.filter(length_mm=450).update(raising_factor=None)
    Specimen.objects.filter(length_mm=450).update(age_plus=False, length_class_mm=50)
    Specimen.objects.filter(length_mm=210).update(age_plus=True, length_class_mm=None)
    assert cells("datras", "HL", "SubWgt", "SubFactor") == [(200, 4), (100, 4), (450, 2), (3, 1)]
    assert set(cells("datras", "CA", "LngtCode", "LngtClass", "PlusGr")) == {(".", 210, "+"), (5, 45, -9)}


@pytest.mark.slow
def test_a_sorted_haul_is_written_raised():
    load(file("Exchange.csv", "\n".join(DATRAS.content.decode().splitlines()[:2])))
    Haul.objects.update(baskets=10, baskets_sorted=1)
    catch = Catch.objects.create(haul=Haul.objects.get(), species_id=Species.find("WHG"), sorted_weight_kg=10)
    for fraction, weight_kg, sample_kg, length_mm in (("large", 2, 2, 230), ("small", 8, 1, 100)):
        catch.samples.create(fraction=fraction, fraction_weight_kg=weight_kg, sample_weight_kg=sample_kg)
        catch.lengths.create(fraction=fraction, length_mm=length_mm, class_width_mm=10, number=20)
    assert cells("datras", "HL", "SubWgt", "SubFactor", "CatCatchWgt") == [(2000, 10, 20_000), (1000, 80, 80_000)]


def as_released():
    LengthSample._base_manager.all()._raw_delete(connection.alias)
    Length._base_manager.update(raising_factor_derived=False)
    Specimen._base_manager.update(length_class_mm=None, age_plus=False)


def migrate():
    """With the models of the migration's own time."""
    apps = MigrationLoader(None).project_state(("exchange", "0002_fill_sampling")).apps
    import_module("lims.surveys.migrations.0004_weighings")._mark_defaults(apps, None)
    import_module("lims.exchange.migrations.0002_fill_sampling")._fill(apps, None)


@pytest.mark.slow
def test_the_migration_fills_in_what_an_import_would_even_under_a_lock():
    reports = [load(TA, TB, TC, TE), load(DATRAS, survey="D")]
    imported, changes = (samples(), lengths(), fish()), Change.objects.count()
    as_released()
    Cruise._base_manager.update(state="locked")
    migrate()
    fill_from_source_fields(Cruise.objects.values_list("pk", flat=True))
    assert ((samples(), lengths(), fish()), Change.objects.count()) == (imported, changes)
    assert not load(TA, TB, TC, TE).changes_anything
    assert not load(DATRAS, survey="D").changes_anything
    Cruise._base_manager.update(state="entry")
    for report in reversed(reports):
        undo(ImportBatch.objects.get(pk=report.batch_id))
    assert not samples()


def test_the_migration_finds_the_grids_sample_weights_and_moves_no_factor():
    weigh(hauls=",,", catches="SPR,100,,, WHG,15,,, ANE,8,,,", lengths="SPR,,80, SPR,,85,7 ANE,,90, WHG,,200,")
    for length_mm, whole, factor in ((80, "100", 333.333), (200, "9,6", 32)):  # The whiting were corrected later.
        with acting(reason=f"Raised from a sample of 0,3 kg in {whole} kg"):
            Length.objects.filter(length_mm=length_mm).update(raising_factor=factor)
    as_released()
    migrate()
    assert lengths() == [(333.333, True), (7, False), (1, True), (32, True)]
    assert set(samples()) == {("", None, 0.3), ("", 9.6, 0.3)}
    Catch.objects.filter(pk=catch_of("SPR").pk).update(weight_kg=150)
    catch_of("ANE").samples.create(sample_weight_kg=2)
    assert factors() == [500, 7, 4, 32]
