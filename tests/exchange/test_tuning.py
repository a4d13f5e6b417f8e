import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from django.urls import reverse

from lims.analysis.adoptions import adopt
from lims.analysis.loaders import load
from lims.analysis.running import run_now
from lims.analysis.standards import set_settings
from lims.exchange.exporting import export
from lims.exchange.formats.registry import get_format
from lims.exchange.formats.tuning.lowestoft import fleet_name
from lims.sdk import Refusal, Selection
from lims.sdk.datasets import HAULS
from lims.surveys.models import Cruise, Haul, Length, Survey
from tests.support.records import import_tables

SURVEY = "ПЕЛ"
NUMBERS = {2020: {1: 800, 2: 400, 3: 100}, 2021: {1: 600, 2: 300}, 2023: {1: 900, 3: 50}}


def store(numbers, season="пролет", prefix="C", aged=True):
    """A cruise a year, of two like hauls whose numbers are those of the sea. A fish weighs 10 g."""
    cruises = pd.DataFrame({"cruise": [f"{prefix}{year}" for year in numbers], "year": list(numbers)})
    hauls = cruises.merge(pd.DataFrame({"haul": ["1", "2"], "day": ["04-01", "05-26"]}), how="cross")
    rows = pd.DataFrame(
        [(y, *item) for y, ages in numbers.items() for item in ages.items()], columns=["year", "age", "number"]
    )
    rows = hauls.merge(rows).assign(species="SPR", length_mm=lambda r: 50 + 30 * r["age"], class_width_mm=10)
    catch = ["cruise", "haul", "species"]
    tables = {
        "strata": pd.DataFrame([{"survey": SURVEY, "stratum": "A", "area_km2": 1}]),
        "cruises": cruises.assign(survey=SURVEY, season=season),
        "hauls": hauls[catch[:2]].assign(
            stratum="A", swept_area_km2=1, start_time=hauls["year"].astype(str) + "-" + hauls["day"] + " 10:00"
        ),
        "catches": rows.groupby(catch, as_index=False)["number"].sum().assign(weight_kg=lambda r: r["number"] / 100),
        "lengths": rows[[*catch, "length_mm", "class_width_mm", "number"]],
        "specimens": rows[[*catch, "length_mm", *["age"] * aged]].assign(specimen=rows.index),
    }
    import_tables(**{name: table.to_csv(index=False) for name, table in tables.items()})


@pytest.fixture
def series(db):
    store(NUMBERS)


def exported(**filters):
    found = export(get_format("tuning"), {"survey": [SURVEY], "species": ["SPR"]} | filters)
    files = {
        file.name: pd.read_csv(io.BytesIO(file.content)) if ".csv" in file.name else file.content.decode("ascii")
        for file in found.files
    }
    return files, "\n".join(found.notes)


def adopted(method, cruise=None, **given):
    run = run_now(method, {"species": "SPR", **({"cruise": cruise} if cruise else {}), **given})
    adopt(run, "For the working group")
    return run


def test_each_season_is_a_fleet_with_a_latin_name_and_a_gap_is_never_a_zero(series):
    store({2024: {1: 70}}, aged=False)
    store({2020: {0: 5}, 2021: {0: 7}}, "есен", "A")
    files, notes = exported()
    assert files["survey.dat"].splitlines()[1:] == [
        *("102", "PEL_esen", "2020 2021", "1 1 0.248 0.401", "0 0", "1 5", "1 7"),
        *("PEL_prolet", "2020 2024", "1 1 0.247 0.401", "1 3"),
        *("1 800 400 100", "1 600 300 0", "1 -1 -1 -1", "1 900 0 50", "1 -1 -1 -1"),
    ]
    assert "gaps: 2022 (no cruise), 2024 (no ages)" in notes
    assert "no run is adopted" in notes
    spring = files["biomass.csv"].query("season == 'пролет'")
    np.testing.assert_allclose(spring["biomass_t"], [0.013, 0.009, np.nan, 0.0095, 0.0007])
    assert spring["time"].iloc[1] == pytest.approx(2021 + (90 + 145) / 2 / 365, abs=1e-4)
    assert files["index.csv"]["number"].sum() == 3162


@pytest.mark.slow
def test_adopted_runs_are_taken_by_cruise_and_a_stale_one_is_marked(series):
    old, young = adopted("index-at-age", "C2020"), adopted("index-at-age", "C2021")
    biomass = adopted("swept-area", replicates=0)
    run_now("index-at-age", {"catchability": 0.5})
    Length.objects.filter(catch__haul__cruise__code="C2020").update(number=1)
    files, notes = exported()
    assert files["survey.dat"].splitlines()[6:] == ["1 800 400 100", "1 600 300 0", "1 -1 -1 -1", "1 900 0 50"]
    assert files["survey.dat"].splitlines()[0].endswith(f"adopted runs {old.pk}, {young.pk}; STALE runs {old.pk}")
    assert f"run {old.pk}, for C2020, is STALE" in notes
    assert f"run {young.pk}, for C2021, is up to date" in notes
    assert "index-at-age: no run is adopted for C2023" in notes
    assert files["index.csv"].query("age == 1")["stale"].fillna("").tolist() == ["yes", "no", "", "no"]
    assert set(files["biomass.csv"]["run"].dropna()) == {biomass.pk}


@pytest.mark.parametrize(
    ("given", "reason"), [({"catchability": 0.5}, "catchability"), ({"plus_age": 2}, "plus group 2")]
)
def test_years_that_were_raised_or_grouped_differently_are_refused(series, given, reason):
    adopted("index-at-age", "C2020", **given)
    with pytest.raises(Refusal, match=reason):
        exported()


@pytest.mark.slow
def test_two_ships_are_a_gap_until_the_surveys_settings_pool_them(series):
    store({2021: {1: 200, 2: 100}}, prefix="B")
    files, notes = exported()
    assert files["survey.dat"].splitlines()[7] == "1 -1 -1 -1"
    assert files["biomass.csv"]["gap"].iloc[1] == "several cruises"
    assert "pool_cruises=yes" in notes
    set_settings(Survey.objects.get(), "swept-area", {"pool_cruises": True, "catchability": 0.5}, "Two ships")
    set_settings(Survey.objects.get(), "index-at-age", {"plus_age": 2}, "Few old fish")
    computed = exported()[0]["survey.dat"].splitlines()[5:]
    assert computed == ["1 2", "1 1600 1000", "1 800 400", "1 -1 -1", "1 1800 100"]
    adopted("index-at-age", pool_cruises=True, catchability=0.5, plus_age=2)
    assert exported()[0]["survey.dat"].splitlines()[5:] == computed
    store({2021: {1: 100, 2: 50}}, prefix="LATE")
    assert exported()[0]["survey.dat"].splitlines()[7] == "1 600 300"


@pytest.mark.slow
def test_what_cannot_be_written_is_left_out_with_its_reason(series):
    files, notes = exported(year=["2020"])
    assert set(files) == {"index.csv", "biomass.csv"}
    assert "one year is too short" in notes
    Haul.objects.update(start_time=None)
    files, notes = exported()
    assert "survey.dat" not in files
    assert "Enter the cruises' dates" in notes
    with pytest.raises(Refusal, match="no index of Merlangius"):
        exported(species=["WHG"])
    with pytest.raises(Refusal, match="one species"):
        exported(species=["WHG", "SPR"])


@pytest.mark.slow
def test_the_page_and_the_api_give_the_files_with_their_notes(series, admin_client):
    page = admin_client.post(reverse("admin:exchange_export") + "?as=tuning", {"survey": SURVEY})
    for response in (page, admin_client.get("/api/exports/tuning/", {"species": "SPR"})):
        names = zipfile.ZipFile(io.BytesIO(response.content)).namelist()
        assert names == ["index.csv", "survey.dat", "biomass.csv", "notes.txt"]


def test_a_species_without_ages_has_only_its_biomass(db):
    store(NUMBERS, aged=False)
    files, notes = exported()
    assert set(files) == {"biomass.csv"}
    assert "No selected specimen has both an age and a length" in notes


def test_a_haul_is_dated_in_its_surveys_time_zone_or_else_by_its_cruise(series):
    Survey.objects.update(time_zone="Pacific/Kiritimati")
    Haul.objects.exclude(cruise__year=2020).update(start_time=None)
    Cruise.objects.filter(year=2021).update(start_date="2021-01-11", end_date="2021-01-31")
    Cruise.objects.filter(year=2023).update(start_date="2023-01-01", end_date="2023-12-31")
    dated = load(HAULS.only("decimal_year"), Selection()).query("haul == '1'")["decimal_year"]
    np.testing.assert_allclose(dated - [2020, 2021, 2023], [92 / 366, 20 / 365, np.nan])


def test_a_fleets_name_starts_with_a_latin_letter_and_is_its_own():
    assert fleet_name("2024 #1", "", []) == "Survey_2024_1"
    assert fleet_name("ПЕЛ", "", ["PEL", "PEL_2"]) == "PEL_3"
