"""Errors planted in the simulated survey, and the cases that it lacks."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from django.db import connection
from hypothesis import given, settings
from hypothesis import strategies as st

from lims.analysis.loaders import load_datasets
from lims.lab.models import Specimen
from lims.quality import registry, review
from lims.quality.checking import check_cruise, findings
from lims.quality.checks.comparisons import without_slip
from lims.quality.checks.fits import robust_line
from lims.quality.data import CruiseData
from lims.quality.effects import biomass_effects
from lims.reference.models import MaturityScale, Species
from lims.sdk import Result
from lims.sdk.screening import drop_invalid
from lims.surveys.models import Catch, Cruise, Haul, Survey
from lims_abundance.swept_area import SweptArea, estimate_cruises
from lims_fixtures.demo import simulate
from lims_fixtures.demo.population import MATURITY_L50_MM
from tests.support.records import import_tables

CRUISE, SPRAT = "SIM-2025-S", "Sprattus sprattus"
TABLES = (
    "surveys",
    "strata",
    "fields",
    "gears",
    "cruises",
    "hauls",
    "catches",
    "length_samples",
    "lengths",
    "specimens",
)


@cache
def demo():
    return {
        name: table
        for name, table in simulate(years=1).tables.items()
        if name in (*TABLES, "stomachs", "oocyte_counts")
    }


def load(tables):
    import_tables(**{name: table.to_csv(index=False, float_format="%.10g") for name, table in tables.items()})


def one_cruise():
    return {n: (t[t["cruise"] == CRUISE] if "cruise" in t else t).copy() for n, t in demo().items()}


def as_if_typed():
    """The same weights and factors, as an archive has them: without the weighings that they came from."""
    with connection.cursor() as cursor:
        cursor.execute("UPDATE surveys_haul SET total_catch_kg = NULL, baskets = NULL, baskets_sorted = NULL")
        cursor.execute("UPDATE surveys_catch SET sorted_weight_kg = NULL, sorted_number = NULL")
        cursor.execute("UPDATE surveys_catch SET weight_kg_derived = FALSE, number_derived = FALSE")
        cursor.execute("UPDATE surveys_length SET raising_factor_derived = FALSE")
        cursor.execute("DELETE FROM surveys_lengthsample")


def found():
    return {(f.check_name, f.record_label): f for f in findings()}


def rare_for_their_stage():
    """The simulated ogive has tails, so a few true fish look like slips. They get a warning, as at sea."""
    fish = demo()["specimens"]
    mature = ~fish["maturity_stage"].isin(["I", "II"])
    rare = fish[(fish["length_mm"] - MATURITY_L50_MM) * (1 - 2 * mature) > 20]
    stored = Specimen.objects.with_keys()
    return {
        ("stage-size", str(fish))
        for row in rare.itertuples()
        for fish in stored.filter(cruise__code=row.cruise, code=row.specimen)
    }


@pytest.mark.slow
def test_the_clean_demo_raises_nothing_but_its_few_rare_fish(db):
    load(demo())
    for cruise in Cruise.objects.all():
        check_cruise(cruise)
    assert set(found()) <= rare_for_their_stage()
    assert len(found()) < Specimen.objects.count() / 500


@pytest.mark.slow
def test_every_check_finds_the_errors_planted_in_the_demo_and_in_any_language(db, another_language):
    load(one_cruise())
    as_if_typed()
    cruise, expected = Cruise.objects.get(), {}

    def plant(check, record, suggested=None, part=None, **values):
        target = getattr(record, part) if part else record
        for name, value in values.items():
            setattr(target, name, value)
        target.save()
        expected[check, str(record)] = suggested

    hauls = iter(Haul.objects.order_by("pk"))
    plant("position-on-land", next(hauls), start_lon=26.5)
    plant("outside-survey-area", next(hauls), start_lon=31, end_lon=31)
    plant("depth-stratum", h := next(hauls), depth_m=h.stratum.depth_max_m + 4)
    plant("depth-stratum", next(hauls), stratum=None, depth_m=400)
    plant("duration-times", h := next(hauls), duration_min=h.duration_min + 10)
    plant("duration-times", h := next(hauls), h.duration_min, duration_min=h.duration_min * 10)
    plant("distance-positions", h := next(hauls), end_lat=h.end_lat + 0.1)
    plant("distance-speed", h := next(hauls), h.distance_m, distance_m=h.distance_m / 1000)
    plant("speed-range", h := next(hauls), h.speed_kn, speed_kn=h.speed_kn * 10)
    plant("spread-range", h := next(hauls), h.wing_spread_m, wing_spread_m=h.wing_spread_m * 10)
    plant("spread-range", next(hauls), wing_spread_m=9)
    plant("duration-range", h := next(hauls), duration_min=None, end_time=h.start_time + pd.Timedelta(minutes=300))
    plant("swept-area-range", h := next(hauls), area := h.distance_m * h.wing_spread_m / 1e6, swept_area_km2=100 * area)
    month = pd.Timedelta(days=31)
    plant("haul-date", h := next(hauls), start_time=h.start_time + month, end_time=h.end_time + month)
    plant("duplicate-haul", h := next(hauls), pk=None, code="99", start_time=h.start_time + pd.Timedelta(minutes=1))
    plant("rejected-value", next(hauls), source_fields={"rejected": {"HAUL_DURATION": "-30"}})

    measured = Catch.objects.filter(species__scientific_name=SPRAT, number__gt=1000, lengths__isnull=False).distinct()
    catches = iter(measured.order_by("pk"))
    (c := next(catches)).lengths.update(raising_factor=0.5)
    plant("raising-factor", c)
    plant("raised-number", c := next(catches), number=c.number * 1.3)
    plant("raised-number", c := next(catches), c.number, number=c.number * 10)
    plant("weight-from-lengths", c := next(catches), weight_kg=c.weight_kg * 1.7)
    plant("weight-from-lengths", c := next(catches), c.weight_kg, weight_kg=c.weight_kg * 1000)
    plant("mean-weight", c := next(catches), weight_kg=c.weight_kg / 3)
    (c := next(catches)).lengths.all().delete()
    plant("target-without-lengths", c)
    plant("mean-weight", c, weight_kg=c.weight_kg / 10)
    plant("specimens-over-catch", next(c for c in catches if c.haul.specimens.count() > 2), number=2)
    plant("not-raised", next(catches), weight_kg=None, number=None, sorted_weight_kg=10)
    plant("sorted-part", next(catches).haul, total_catch_kg=1e5)
    plant("typed-over-weights", c := next(catches))
    c.samples.create(sample_weight_kg=c.weight_kg / 2)
    plant("fraction-weights", c := next(catches))
    c.samples.create(fraction="large", sample_weight_kg=1)
    plant("length-range", next(catches).lengths.first(), length_mm=400)

    whole = Specimen.objects.filter(otolith__age__isnull=False, gonad__weight_g__isnull=False).order_by(
        "length_mm", "pk"
    )
    young, ripe = whole.filter(gonad__stage__mature=False), whole.filter(gonad__stage__spawning=True, sex="F")
    fish = iter(
        whole.filter(length_mm__range=(80, 95), stomach=None, gonad__oocyte_counts=None).exclude(pk__in=ripe[:2])
    )
    smallest, largest, active = young[0], whole.last(), ripe.filter(gonad__stage__code="IIIb")[5]
    plant("length-range", f := next(fish), f.length_mm, length_mm=f.length_mm * 10)
    plant("unit-slip", f := next(fish), f.length_mm, length_mm=f.length_mm / 10)
    plant("unit-slip", f := next(fish), f.weight_g, weight_g=f.weight_g / 1000)
    plant("unit-slip", f := next(fish), f.weight_g, weight_g=f.weight_g * 1000)
    plant("unit-slip", f := next(fish), f.weight_g, weight_g=f.weight_g * 10)
    plant("unit-slip", f := next(fish), f.length_mm, length_mm=f.length_mm / 10, weight_g=None)
    plant("weight-for-length", f := next(fish), weight_g=f.weight_g * 2)
    plant("length-for-age", next(fish), part="otolith", age=20)
    plant("length-for-age", smallest, part="otolith", age=4)
    plant("gonad-weight", f := next(fish), part="gonad", weight_g=f.weight_g + 0.1)
    plant("stage-sex", ripe[0], sex="U")
    plant("stage-sex", whole.filter(gonad__oocyte_counts__isnull=False).last(), sex="M")
    plant("stage-gonad-weight", active, part="gonad", stage=smallest.gonad.stage)
    plant("stage-size", largest, part="gonad", stage=smallest.gonad.stage, weight_g=0.05)
    plant("stage-size", next(fish), length_mm=42, weight_g=0.45)
    plant("stomach-weight", whole.exclude(stomach=None)[9], part="stomach", empty_weight_g=0.3, full_weight_g=0.2)
    for model in (
        Species.objects.get(scientific_name=SPRAT),
        h.gear,
        MaturityScale.objects.get(code="ICES-2011-sprat"),
    ):
        plant("provisional", model, provisional=True)

    check_cruise(cruise)
    raised = found()
    assert {check for check, _ in expected} == set(registry.plugins())
    assert [key for key in expected if key not in raised] == []
    slips = {key: value for key, value in expected.items() if value}
    assert {key: raised[key].suggested_value for key in slips} == pytest.approx(slips)
    assert len({label for _, label in set(raised) - rare_for_their_stage()} - {label for _, label in expected}) <= 3
    ranks = [(finding.severity == "error", abs(finding.effect_pct or 0)) for finding in findings()]
    assert ranks == sorted(ranks, reverse=True)
    assert (ranks[0][0], ranks[-1][0]) == (True, False)
    assert max(effect for _is_error, effect in ranks) > 20

    for _round in range(4):  # Each raises the findings that the accepted ones had explained.
        review.accept(findings().filter(status="open"), "Planted")
        check_cruise(cruise)
    english = {f.pk: (f.natural_key(), f.version, "accepted") for f in findings()}
    with another_language():
        check_cruise(cruise)
    assert {f.pk: (f.natural_key(), f.version, f.status) for f in findings()} == english
    assert [f.message for f in findings() if not (f.message.startswith("«") and f.message.endswith("»"))] == []


def test_the_effect_is_what_rerunning_swept_area_without_the_record_gives(spring):
    def biomass_kg(species):
        method = SweptArea()
        parameters = method.parameters(cruise=("SPRING",), species=(species,), replicates=0)
        data = drop_invalid(load_datasets(method, parameters), Result())
        return estimate_cruises(data, parameters, Result())[0].biomass.total[0]

    import_tables(catches="cruise,haul,species,weight_kg\nSPRING,5,WHG,7")
    effects = biomass_effects(CruiseData(spring))
    hauls, catches = spring.hauls.filter(valid=True), Catch.objects.filter(haul__cruise=spring, haul__valid=True)
    assert len(effects) == len(hauls) + len(catches)
    # Without haul 1, S1 has 500 kg/km² and not 1000, so 1000 t of the 5000 t go.
    assert effects["surveys.haul", hauls.get(code="1").pk] == (20, SPRAT)
    whole = {name: biomass_kg(name) for name in (SPRAT, "Merlangius merlangus")}
    for record in [*hauls.filter(code__in="35"), *catches.filter(haul__code__in="135")]:
        percent, species = effects[record._meta.label_lower, record.pk]
        rows = type(record).objects.filter(pk=record.pk)
        rows.update(valid=False)
        assert percent == pytest.approx(100 * (1 - biomass_kg(species) / whole[species]))
        rows.update(valid=True)
    Survey.objects.update(target_species=Species.objects.get(fao_code="WHG"))
    assert biomass_effects(CruiseData(Cruise.objects.get(code="SPRING")))["surveys.haul", hauls[0].pk][1] != SPRAT


def test_sets_samples_invalid_hauls_and_empty_cruises_raise_no_errors(db):
    import_tables(
        gears="gear,kind\nGN20,gillnet\nGN30,gillnet\nMARKET,other\nOTB,trawl",
        strata="survey,stratum,area_km2,depth_min_m,depth_max_m\nS,1,100,10,50",
        cruises="cruise,survey,year\nC,S,2024\nEMPTY,S,2024",
        hauls="""
            cruise,haul,gear,start_time,duration_min,start_lat,start_lon,depth_m,valid
            C,1,GN20,2024-05-02 18:00,720,43,28.1,5,yes
            C,2,GN30,2024-05-02 18:00,720,43,28.1,5,yes
            C,3,MARKET,2024-05-02 08:00,,42.7,23.3,,yes
            C,4,MARKET,2024-05-02 08:00,,42.7,23.3,,yes
            C,5,OTB,2024-05-03 08:00,0,42.7,23.3,900,no""",
        specimens="cruise,haul,specimen,species,length_mm\nC,5,1,SPR,850\nC,(none),2,SPR,",
    )
    for cruise in Cruise.objects.all():
        check_cruise(cruise)
    assert [(f.check_name, f.severity) for f in findings()] == [("length-range", "warning")]


def test_limits_across_the_date_line_and_a_specimen_without_a_catch(spring, install):
    install("outside-survey-area", "specimens-over-catch")
    Survey.objects.update(west_lon=170, east_lon=-170)
    spring.hauls.update(start_lon=-175)
    spring.hauls.filter(code="2").update(start_lon=-169)
    Specimen.objects.filter(code="2").update(species=Species.objects.get(fao_code="WHG"))
    check_cruise(spring)
    assert set(found()) == {("outside-survey-area", "SPRING, haul 2"), ("specimens-over-catch", "SPRING, haul 1")}


def test_a_message_names_the_limit_that_a_day_is_beyond_and_the_haul_that_is_near(spring, install):
    install("haul-date", "duplicate-haul")
    Cruise.objects.filter(pk=spring.pk).update(start_date="2024-05-03")
    spring.hauls.filter(code="2").update(start_time="2024-05-02 08:05Z", start_lat=43.101, start_lon=28.05)
    spring.hauls.filter(code="5").update(start_time="2025-06-01 08:00Z")
    spring.hauls.filter(code="6").update(start_time="2024-05-03 09:10Z", start_lat=None, start_lon=None)
    check_cruise(spring)
    said = {(check, label[-1]): finding.message for (check, label), finding in found().items()}
    assert said["haul-date", "1"].endswith("2024-05-02 08:00, is 1 day before the cruise's first day, 2024-05-03.")
    assert said["haul-date", "5"] == "Its start time, 2025-06-01 08:00, is 152 days after the cruise's year, 2024."
    assert said["duplicate-haul", "1"] == "Haul 2 starts 5 min from it, 111 m away, with the same gear."
    assert said["duplicate-haul", "6"] == "Haul 3 starts 10 min from it, at an unknown distance, with the same gear."


def test_catches_are_weighed_by_each_other_where_no_fish_was(db, install):
    install("weight-from-lengths")
    tables = {name: table for name, table in one_cruise().items() if name in TABLES[:-1]}
    load(tables)
    as_if_typed()
    catch = Catch.objects.filter(species__scientific_name=SPRAT).order_by("weight_kg").last()
    Catch.objects.filter(pk=catch.pk).update(weight_kg=catch.weight_kg * 10)
    check_cruise(Cruise.objects.get())
    assert findings().get().suggested_value == pytest.approx(catch.weight_kg)


def test_a_slip_among_the_weighings_is_found_and_nothing_is_suggested(db, install):
    install("weight-from-lengths", "raised-number", "mean-weight")
    load({name: table for name, table in one_cruise().items() if name in TABLES})
    sampled, weighed = Catch.objects.filter(species__scientific_name=SPRAT, sorted_weight_kg=None).order_by("pk")[:2]
    sample = sampled.samples.get()
    sample.sample_weight_kg *= 10
    sample.save()
    for catch, values in ((sampled, {"number": None}), (weighed, {"weight_kg": weighed.weight_kg * 10})):
        vars(catch).update(values)
        catch.save()
    check_cruise(Cruise.objects.get())
    assert {(f.record_label, f.suggested_value) for f in findings()} == {(str(sampled), None), (str(weighed), None)}


def test_the_fit_withstands_a_fifth_of_wrong_records():
    rng = np.random.default_rng(1)
    x = np.log(rng.uniform(60, 130, 300))
    y = -12 + 3.1 * x + rng.normal(0, 0.07, 300)
    x[:30] -= np.log(10)
    y[30:60] += np.log(1000)
    intercept, slope, sd = robust_line(x, y)
    assert (intercept + slope * np.log(90), slope, sd) == pytest.approx((-12 + 3.1 * np.log(90), 3.1, 0.08), abs=0.05)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(0.01, 1e5), st.sampled_from([-3, -2, -1, 1, 2, 3]), st.floats(0.8, 1.25))
def test_a_moved_decimal_point_is_moved_back_and_nothing_else_is(true, places, noise):
    values = pd.Series([true * 10.0**places, true, true * 3, 0])
    with np.errstate(all="ignore"):
        moved = without_slip(values, pd.Series([true * noise] * 4), 1.5)
    assert moved[0] == pytest.approx(true)
    assert moved[1:].isna().all()
