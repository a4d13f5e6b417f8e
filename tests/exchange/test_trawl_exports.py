"""Cruises that were entered by hand."""

import pytest
from django.db.models import F, Sum

from lims.exchange.sheets import ImportRefused
from lims.lab.models import Specimen
from lims.sdk import Refusal
from lims.surveys.models import Catch, Haul, Length
from tests.support.records import import_tables
from tests.support.trawl_files import export, load

pytestmark = [pytest.mark.django_db, pytest.mark.parametrize("name", ["medits", "datras"])]

BY_HAND = {
    "surveys": "survey,country,area,time_zone\nPEL,BGR,GSA 29,Europe/Sofia",
    "gears": "gear,headrope_m,headrope_fraction\nOTM,32,0.5",
    "cruises": "cruise,survey,year,vessel\nSPRING,PEL,2024,HAI",
    "hauls": """
        cruise,haul,gear,start_time,duration_min,start_lat,start_lon,depth_m,speed_kn
        SPRING,1,OTM,2024-05-02 01:00,30,43.1,28.05,20,3
        SPRING,2b,OTM,2024-05-02 10:00,60,43,28,24,2.5""",
    "catches": """
        cruise,haul,species,weight_kg,number
        SPRING,1,SPR,100.5,20000
        SPRING,1,WHG,2,
        SPRING,2b,TUR,,""",
    "lengths": """
        cruise,haul,species,sex,length_mm,class_width_mm,number,raising_factor
        SPRING,1,SPR,F,85,5,40,200
        SPRING,1,SPR,,90,5,60,150
        SPRING,1,SPR,,95,5,1,3000
        SPRING,2b,WHG,,120,10,7,1""",
    "specimens": """
        cruise,haul,specimen,species,length_mm,weight_g,sex,age,maturity_scale,maturity_stage
        SPRING,1,1,SPR,87.5,4.1,F,2,MEDITS,2C
        SPRING,1,2,SPR,92,,U,,,""",
}


def numbers(survey):
    lengths = Length.objects.filter(catch__haul__cruise__survey__code=survey).values_list("length_mm", "class_width_mm")
    raised = lengths.annotate(raised=Sum(F("number") * F("raising_factor")))
    fish = Specimen.objects.filter(cruise__survey__code=survey)
    catches = Catch.objects.filter(haul__cruise__survey__code=survey)
    return (
        sorted((*key, round(number, 5)) for *key, number in raised),
        set(catches.values_list("species", "weight_kg", "number")),
        {(mm // 5, *rest) for mm, *rest in fish.values_list("length_mm", "weight_g", "sex", "otolith__age")},
        set(fish.filter(gonad__stage__mature=True).values_list("gonad__stage__smsf_stage")),
        set(Haul.objects.filter(cruise__survey__code=survey).values_list("start_time", "start_lat", "depth_m")),
    )


@pytest.mark.slow
def test_it_imports_again_to_the_same_numbers(name):
    import_tables(**BY_HAND)
    files = export(name).files
    import_tables(surveys="survey,time_zone\nCOPY,Europe/Sofia")
    load(*files, survey="COPY")
    (raised, *rest), (raised_before, *rest_before) = numbers("COPY"), numbers("PEL")
    assert rest == rest_before
    assert [row[:2] for row in raised] == [row[:2] for row in raised_before]
    assert [row[2] for row in raised] == pytest.approx([row[2] for row in raised_before], rel=0.005), "whole grams"
    effort = Haul.objects.filter(cruise__survey__code="COPY").values_list("distance_m", "wing_spread_m")
    assert sorted(effort) == [(1.5 * 1852, 16), (2.5 * 1852, 16)]


@pytest.mark.slow
def test_its_export_cannot_double_its_own_fish(name):
    import_tables(**BY_HAND)
    with pytest.raises(ImportRefused, match="count twice"):
        load(*export(name).files, survey="PEL", update=True)


def test_all_that_it_lacks_is_listed(name, survey):
    import_tables(lengths="cruise,haul,species,compartment,length_mm,class_width_mm,number\nSPRING,1,SHC,cover,90,3,1")
    with pytest.raises(Refusal) as refused:
        export(name, cruise=("SPRING",))
    for lack in ("country", "vessel", "a duration", "swept area", "length classes of", "Alosa immaculata", "codend"):
        assert lack in str(refused.value)
    assert "AUTUMN" not in str(refused.value)


def test_an_empty_selection_is_refused(name):
    with pytest.raises(Refusal, match="no hauls"):
        export(name)
