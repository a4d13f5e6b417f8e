import pytest
from django.db import connection

from lims.analysis import registry
from lims.analysis.admin import run_actions
from lims.analysis.descriptions import method_note
from lims.analysis.running import run_now
from lims.analysis.staleness.explanations import explain
from lims.core.actor import acting
from lims.core.admin.columns import admin_url
from lims.lab.models import Specimen
from lims.reference.models import Gear, MaturityStage
from lims.stocks.models import Stock
from lims.surveys.models import Catch, Haul, Stratum
from tests.support.browser import sign_in
from tests.support.records import import_tables
from tests.support.runs import weigh

pytestmark = pytest.mark.usefixtures("survey", "no_figures")


def told(run):
    return {
        (dataset.title, record.action, record.label): (
            [(value.label, value.before, value.after) for value in record.values],
            [cause.user for cause in record.causes],
        )
        for dataset in explain(run)
        for record in dataset.records
    }


def test_it_names_each_record_its_values_and_only_who_changed_those(biomass_run):
    with acting(user="ana", reason="scale misread"):
        weigh(130)
    with acting(user="bystander"):
        Haul.objects.update(notes="calm")
        Catch.objects.filter(haul__code="1").update(notes="looked at")
    with acting(user="boris"):
        Catch.objects.filter(haul__code="6").delete()
    with acting(user="importer"):
        import_tables(catches="cruise,haul,species,weight_kg\nSPRING,3,SPR,1.5")
    with connection.cursor() as cursor:
        cursor.execute("UPDATE surveys_catch SET weight_kg = 200.001 WHERE weight_kg = 200")
    sprat = "SPRING, haul {}, Sprattus sprattus".format
    assert told(biomass_run) == {
        ("Catches", "changed", sprat(1)): ([("Weight (kg)", "100", "130")], ["ana"]),
        ("Catches", "changed", sprat(5)): ([("Weight (kg)", "200", "200.001")], []),
        ("Catches", "added", sprat(3)): ([("Weight (kg)", "", "1.5")], ["importer"]),
        ("Catches", "removed", sprat(6)): ([("Weight (kg)", "100", ""), ("Number", "20000", "")], ["boris"]),
        ("Hauls", "changed", "SPRING, haul 6"): ([("Has catch", "yes", "no")], ["boris"]),
    }
    [first, *_] = next(dataset for dataset in explain(biomass_run) if dataset.title == "Catches").records
    assert (first.url, first.causes[0].reason) == (admin_url(Catch.objects.get(weight_kg=130)), "scale misread")


def test_reference_data_and_stock_values_are_traced(biomass_run, msy_run):
    with acting(user="gear"):
        Gear.objects.update(headrope_m=30)
    with acting(user="depth"):
        Stratum.objects.filter(code="S1").update(depth_max_m=25)
    with acting(user="stock"):
        Stock.objects.update(m=0.9)
    found = told(biomass_run)
    assert found["Hauls", "changed", "SPRING, haul 1"] == ([("Headrope (m)", "32", "30")], ["gear"])
    assert found["Hauls", "changed", "SPRING, haul 3"][1] == ["gear", "depth"]
    assert told(msy_run) == {("Values of parameters", "changed", "m=stock:SPRAT"): ([("M", "0.8", "0.9")], ["stock"])}


def test_a_fish_is_traced_to_its_scale_its_imported_gonad_and_its_renaming():
    run = run_now("maturity", {"replicates": 0})
    with acting(user="scale"):
        MaturityStage.objects.filter(code="IIIb").update(mature=False)
    with acting(user="importer"):
        import_tables(
            specimens="cruise,haul,specimen,species,maturity_scale,maturity_stage\nSPRING,1,2,SPR,ICES-2011-sprat,II"
        )
    found = told(run)
    assert [found["Specimens", "changed", f"SPRING, specimen {n}"][1] for n in "12"] == [["scale"], ["importer"]]
    with acting(user="renamer"):
        Specimen.objects.filter(code="1").update(code="1a")
    found = told(run)
    assert found["Specimens", "removed", "SPRING, specimen 1"][1] == ["renamer"]
    assert found["Specimens", "added", "SPRING, specimen 1a"][1] == ["renamer"]


@pytest.mark.slow
def test_the_page_and_the_api_check_and_a_large_run_says_checking(biomass_run, admin_client, monkeypatch):
    url = biomass_run.get_absolute_url()
    assert "Up to date" in admin_client.get(url).text
    with acting(user="ana", reason="<b>misread</b>"):
        weigh(130)
    with monkeypatch.context() as patch:
        patch.setattr(run_actions, "_MOST_ROWS_CHECKED_AT_ONCE", 0)
        waiting = admin_client.get(url).text
    assert "Checking this run" in waiting
    assert "Up to date" not in waiting
    for text in (admin_client.get(url).text, admin_client.get(url.replace("change", "freshness")).text):
        assert "This run is stale" in text
        assert "Catches: 1 changed" in text
        assert "&lt;b&gt;misread" in text
    weigh(100)
    assert admin_client.get(f"/api/runs/{biomass_run.pk}/").json()["stale"] is False
    weigh(130)
    assert admin_client.get(f"/api/runs/{biomass_run.pk}/").json()["stale"] is True


def test_a_changed_or_missing_method_is_said_apart(biomass_run, admin_client, monkeypatch):
    assert method_note(biomass_run) == ""
    monkeypatch.setattr(type(registry.get_method("swept-area")), "version", "99")
    assert "Version 99 is now installed" in method_note(biomass_run)
    monkeypatch.delitem(registry.plugins(), "swept-area")
    text = admin_client.get(biomass_run.get_absolute_url()).text
    assert "no longer installed" in text
    assert "Up to date" in text


@pytest.mark.browser
def test_a_page_that_says_checking_follows_up(live_server, biomass_run, admin_user, page, monkeypatch):
    monkeypatch.setattr(run_actions, "_MOST_ROWS_CHECKED_AT_ONCE", 0)
    sign_in(page, live_server.url, "admin", "password")
    page.goto(live_server.url + biomass_run.get_absolute_url())
    assert "Up to date" in page.inner_text("#freshness")
