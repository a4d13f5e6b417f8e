"""Before a shared record changes, each door says which locked cruises and published results that moves."""

import pytest

from lims.analysis import adoptions, retention, running
from lims.analysis.staleness import is_stale
from lims.core.admin.columns import admin_url
from lims.core.impact import impact_of, noting
from lims.core.models import Change
from lims.exchange.sheets import ImportOptions
from lims.lab.models import Gonad
from lims.reference.models import Gear, MaturityScale, MaturityStage, Species
from lims.stocks.models import Stock
from lims.surveys.models import Cruise, Haul, Stratum, Survey
from tests.support.doors import page, taken_back
from tests.support.records import form_values, import_tables, lock
from tests.support.runs import SPRAT

JSON = "application/json"
AREA = "survey,stratum,area_km2\nPEL,S1,2500"


@pytest.fixture
def published(no_figures, biomass_run):
    lock("SPRING")
    retention.publish(biomass_run, "Annual report")
    return biomass_run


def moved_by(edit):
    with taken_back(), noting() as edits:
        edit()
        impact = impact_of(edits)
        return [cruise.code for cruise in impact.locked_cruises], list(impact.runs)


def s1():
    return Stratum.objects.get(code="S1")


def setting(rows, **values):
    return lambda: rows.update(**values)


@pytest.mark.slow
def test_each_kind_of_shared_record_names_what_rests_on_it(published):
    import_tables(
        gears="gear\nUNUSED",
        strata="survey,design,stratum,area_km2\nPEL,later,L1,10",
        cruises="cruise,survey,year\nD,DEM,2024",
    )
    lock("D")
    stages, used, pel = MaturityStage.objects, Gonad.objects.get().stage, Survey.objects.filter(code="PEL")
    spring, nothing = ["SPRING"], []
    cases = {
        "area": (setting(Stratum.objects.filter(code="S2"), area_km2=1), spring),
        "new stratum": (lambda: Stratum.objects.create(survey=pel.get(), code="S3", area_km2=9), spring),
        "stratum of another design": (setting(Stratum.objects.filter(code="L1"), area_km2=1), nothing),
        "spread": (setting(Gear.objects.filter(code="OTM"), wing_spread_m=9), spring),
        "unused gear": (setting(Gear.objects.filter(code="UNUSED"), wing_spread_m=9), nothing),
        "gear's name": (setting(Gear.objects, name="Pelagic trawl"), nothing),
        "stage's meaning": (setting(stages.filter(pk=used.pk), mature=not used.mature), spring),
        "unused stage": (setting(stages.exclude(pk=used.pk).filter(scale=used.scale), mature=None), nothing),
        "scale's code": (setting(MaturityScale.objects.filter(pk=used.scale_id), code="old"), spring),
        "time zone": (setting(pel, time_zone="Europe/Sofia"), spring),
        "current design": (setting(pel, design="later"), nothing),
        "birthday": (setting(Species.objects.filter(fao_code="SPR"), birthday_month=7), spring),
        "another species": (setting(Species.objects.filter(fao_code="WHG"), scientific_name="Gadus merlangus"), spring),
    }
    stale = set()
    for name, (edit, cruises) in cases.items():
        with taken_back():
            edit()
            stale |= {name} if is_stale(published) else set()
        assert moved_by(edit) == (cruises, [published] if name in stale else []), name
    assert {"area", "new stratum", "spread"} <= stale


def test_a_locked_deck_is_moved_by_a_gear_but_not_by_a_stage(survey):
    Cruise.objects.get(code="SPRING").enter_state("locked", "", lab="entry")
    assert moved_by(setting(Gear.objects, wing_spread_m=9)) == (["SPRING"], [])
    assert moved_by(setting(MaturityStage.objects.filter(gonads__isnull=False), mature=None)) == ([], [])


def test_a_published_result_is_moved_through_a_stock_or_an_earlier_run(no_figures, msy_run):
    retention.publish(msy_run, "Advice")
    running.run_now("swept-area", SPRAT | {"cruise": "AUTUMN"})
    assert moved_by(setting(Stratum.objects, area_km2=1)) == ([], [msy_run])
    assert moved_by(setting(Stock.objects, m=0.9)) == ([], [msy_run])
    assert moved_by(setting(Stock.objects, k=0.5)) == ([], [])


def test_an_adopted_result_is_named_and_a_trial_is_not(no_figures, biomass_run, monkeypatch):
    resize = setting(Stratum.objects, area_km2=1)
    assert moved_by(resize) == ([], [])
    adoptions.adopt(biomass_run, "Agreed")
    assert moved_by(resize) == ([], [biomass_run])
    monkeypatch.setattr("lims.signoff.impact._MOST_DATASETS_READ", 0)
    assert moved_by(resize) == ([], [biomass_run])


@pytest.mark.slow
def test_every_page_asks_first(admin_client, published):
    def asks(url, sent):
        before, changes = list(Stratum.objects.values()), Change.objects.count()
        asked = admin_client.post(url, sent)
        assert [text in asked.text for text in (">SPRING</a>", "Annual report", "messagelist")] == [True, True, False]
        assert (list(Stratum.objects.values()), Change.objects.count()) == (before, changes)
        assert admin_client.post(url, form_values(asked), follow=True).redirect_chain
        assert list(Stratum.objects.values()) != before

    own, inline = admin_url(s1()), admin_url(s1().survey)
    asks(own, form_values(admin_client.get(own)) | {"area_km2": 2500})
    asks(inline, form_values(admin_client.get(inline)) | {"strata-0-area_km2": 2600})
    asks(admin_url(Change.objects.order_by("pk").last()), {})
    asks(page(Stratum, "add"), {"survey": s1().survey_id, "code": "S3", "area_km2": 9})
    asks(page(Stratum, "delete", Stratum.objects.get(code="S3").pk), {"post": "yes"})
    batch = import_tables(strata="survey,stratum,area_km2\nPEL,S4,9\nPEL,S5,9").batch_id
    selected = {"action": "delete_selected", "_selected_action": Stratum.objects.get(code="S5").pk, "post": "yes"}
    with taken_back():
        asks(page(Stratum, "changelist"), selected)
    asks(f"/admin/core/importbatch/{batch}/change/", {"reason": "a slip"})


def test_an_agreement_holds_only_for_what_was_shown(admin_client, published):
    url = admin_url(s1())
    asked = admin_client.post(url, form_values(admin_client.get(url)) | {"area_km2": 2500})
    lock("AUTUMN")
    assert ">AUTUMN</a>" in admin_client.post(url, form_values(asked)).text
    assert s1().area_km2 == 2000


def test_the_api_says_it_in_a_dry_run_and_in_its_answer(admin_client, published):
    route = f"/api/strata/{s1().pk}/"
    run = {"id": published.pk, "method": "swept-area", "published_in": "Annual report"}
    moves = {"locked_cruises": ["SPRING"], "runs": [run]}
    asked = admin_client.patch(f"{route}?dry_run=true", {"area_km2": 2500}, JSON).json()
    assert (asked, s1().area_km2) == ({"dry_run": True, "moves": moves}, 2000)
    row = admin_client.patch(route, {"area_km2": 2500}, JSON).json()
    assert (row["moves"], s1().area_km2) == (moves, 2500)
    assert "moves" not in admin_client.put(route, row, JSON).json()
    haul = Haul.objects.get(cruise__code="AUTUMN", code="1")
    assert admin_client.delete(f"/api/hauls/{haul.pk}/", {"dry_run": True}, JSON).status_code == 200
    assert admin_client.delete(f"/api/hauls/{haul.pk}/?dry_run=perhaps").status_code == 400
    assert haul.stored()


@pytest.mark.parametrize("strata", [AREA, "survey,stratum,area_km2\nPEL,S3,9"], ids=["changed", "added"])
def test_an_imports_preview_says_it(published, strata):
    said = " ".join(import_tables(ImportOptions(update=True, dry_run=True), strata=strata).notes)
    assert "results may change: SPRING." in said
    assert f"{published} (swept-area)" in said
    assert (Stratum.objects.count(), s1().area_km2) == (2, 2000)
