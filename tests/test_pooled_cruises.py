"""Two ships that share a survey give what one ship would have given with the same hauls."""

import io

import pandas as pd
import pytest

from lims.analysis.adoptions import adopt
from lims.analysis.cruise_results import CruiseResults
from lims.analysis.running import run_now
from lims.analysis.scopes import Scopes
from lims.analysis.standards import Standards, set_settings
from lims.sdk import Refusal
from lims.site.latest_biomass import latest_biomass
from lims.surveys.models import Cruise
from lims_abundance.catch_composition import CatchComposition
from lims_abundance.length_frequency import LengthFrequency
from lims_abundance.swept_area import SweptArea
from lims_growth.age_length_key import AgeLengthKey
from lims_reproduction.sex_ratio import SexRatio
from tests.support import quota_survey
from tests.support.records import import_tables

POOL = "PEL 2024 spring (pooled)"


def one_ship():
    tables = {name: pd.read_csv(io.StringIO(text)) for name, text in quota_survey.tables().items()}
    place = {"survey": "PEL", "year": 2024, "season": "spring"}
    frames = {name: tables[name].query("cruise == 'SPRING'") for name in ("hauls", "catches", "lengths", "specimens")}
    strata = frames["hauls"][["haul", "stratum"]]
    frames = {name: rows if name == "hauls" else rows.merge(strata) for name, rows in frames.items()}
    frames["specimens"] = frames["specimens"].assign(selection="quota", mature=lambda fish: fish["maturity_stage"] > 1)
    frames["strata"] = tables["strata"].assign(cruise="SPRING")
    return {name: rows.assign(**place) for name, rows in frames.items()}


def two_ships():
    """Ship A made hauls 1 and 3, both in one stratum. Each numbers its hauls and its fish from the start."""
    frames = one_ship()
    strata = frames.pop("strata")
    for name, rows in frames.items():
        ship = rows["haul"].isin([1, 3]).map({True: "A", False: "B"})
        rows = rows.assign(cruise=ship, haul=rows["haul"].map({1: 1, 3: 2, 2: 1, 4: 2, 5: 3, 6: 4}))
        frames[name] = rows.assign(specimen=rows.groupby("cruise").cumcount()) if name == "specimens" else rows
    return frames | {"strata": pd.concat([strata.assign(cruise="A"), strata.assign(cruise="B")])}


@pytest.mark.parametrize(
    ("method", "given"),
    [
        (SweptArea, {"replicates": 0}),
        (LengthFrequency, {"weighting": "stratified"}),
        (AgeLengthKey, {"weighting": "stratified"}),
        (SexRatio, {}),
    ],
)
def test_a_pool_gives_the_numbers_of_one_cruise(method, given):
    alone, pooled = method().compute(one_ship(), **given), method().compute(two_ships(), pool_cruises=True, **given)
    expected, found = (next(iter(result.tables.values())).rows.select_dtypes("number") for result in (alone, pooled))
    pd.testing.assert_frame_equal(found, expected)
    assert pooled.warning_codes - alone.warning_codes == {"pooled-cruises"}
    assert "unpooled-cruises" in method().compute(two_ships(), **given).warning_codes


def test_what_is_not_raised_to_the_area_does_not_warn():
    for method in (CatchComposition, LengthFrequency):
        assert "unpooled-cruises" not in method().compute(two_ships()).warning_codes
        assert set(next(iter(method().compute(two_ships(), pool_cruises=True).tables.values())).rows["cruise"]) == {
            POOL
        }


def test_other_seasons_stay_apart():
    frames = {name: rows.assign(season=rows["cruise"]) for name, rows in two_ships().items()}
    for pool in (True, False):
        result = SweptArea().compute(frames, pool_cruises=pool, replicates=0)
        assert list(result["totals"]["cruise"]) == ["A", "B"]
        assert not {"pooled-cruises", "unpooled-cruises"} & result.warning_codes


@pytest.mark.parametrize("change", [{"area_km2": [2000, 1000, 2000, 900]}, {"stratum": ["S1", "S2", "S1", "S3"]}])
def test_different_designs_are_refused(change):
    frames = two_ships()
    with pytest.raises(Refusal, match="designs differ in stratum S2"):
        SweptArea().compute(frames | {"strata": frames["strata"].assign(**change)}, pool_cruises=True)


@pytest.mark.parametrize(("month", "warned"), [(12, False), (7, True)])
def test_cruises_months_apart_are_pooled_with_a_warning(month, warned):
    frames = two_ships()
    frames["hauls"]["month"] = frames["hauls"]["cruise"].map({"A": 1, "B": month})
    result = SweptArea().compute(frames, pool_cruises=True, replicates=0)
    assert ("pooled-months-apart" in result.warning_codes) == warned


def test_a_pool_is_the_result_of_each_of_its_cruises(db):
    import_tables(
        cruises="cruise,survey,year,season\nA,PEL,2024,spring\nB,PEL,2024,spring\nOLD,PEL,2023,spring",
        strata="survey,stratum,area_km2\nPEL,S1,100",
        hauls="cruise,haul,stratum,swept_area_km2\nA,1,S1,0.1\nA,2,S1,0.1\nB,1,S1,0.1\nB,2,S1,0.1\nOLD,1,S1,0.1",
        catches="cruise,haul,species,weight_kg\nA,1,SPR,1\nA,2,SPR,3\nB,1,SPR,6\nB,2,SPR,10\nOLD,1,SPR,2",
    )
    ship = Cruise.objects.get(code="A")
    set_settings(ship.survey, "swept-area", {"pool_cruises": "yes"}, "Two ships")
    part = run_now("swept-area", {"cruise": "A", "pool_cruises": "yes"})
    assert "nothing-pooled" in [warning["code"] for warning in part.warnings]
    assert not CruiseResults(ship).of("swept-area", [])
    given = Standards().of(ship.survey_id, "swept-area", {"cruise": "A"})
    assert given == {"cruise": ["A", "B"], "pool_cruises": True}
    assert Standards().of(ship.survey_id, "catch-composition", {"cruise": ["B"]})["cruise"] == ["B", "A"]
    run = run_now("swept-area", given)
    assert [pick.run for pick in CruiseResults(ship).of("swept-area", [])] == [run]

    adopt(run, "Both ships")
    assert set(run.adoptions.values_list("cruise__code", "part")) == {("A", ""), ("B", "")}
    [(headline, _pick)] = latest_biomass()["headlines"]
    assert (headline.group, headline.value) == (f"Sprattus sprattus, {POOL}", "5 t")

    series = run_now("swept-area", {"pool_cruises": "yes"})
    msy = run_now("gulland-msy", {"biomass_t": f"run:{series.pk}:cruise=B", "m": 1})
    assert msy.resolved_parameters["biomass_t"]["value"] == pytest.approx(5)
    assert Scopes().of(msy).cruises == {"A", "B"}
