import json
from dataclasses import replace
from io import StringIO

import pytest
from django.core.management import call_command
from django.db import connection

from lims.analysis import loaders, registry
from lims.analysis.frame_store import keep_frame
from lims.analysis.models import Run, RunInput, StoredFrame
from lims.analysis.running import run_now, supersede
from lims.analysis.staleness import is_stale, refresh
from lims.reference.models import Gear, Species
from lims.sdk import Column
from lims.stocks.models import Stock
from lims.surveys.models import Catch, Haul, Length, Stratum
from tests.support.records import import_tables
from tests.support.runs import SPRAT, weigh

pytestmark = pytest.mark.usefixtures("survey", "no_figures")


def test_a_correction_turns_just_the_dependent_runs_stale_and_its_revert_fresh(biomass_run, msy_run):
    autumn = run_now("swept-area", SPRAT | {"cruise": "AUTUMN"})
    weigh(120)
    assert [is_stale(run) for run in (autumn, biomass_run)] == [False, True]
    assert set(Run.objects.filter(stale=True)) == {biomass_run, msy_run}
    weigh(100)
    assert not is_stale(msy_run)
    assert not Run.objects.filter(stale=True).exists()


def test_unrelated_edits_leave_a_run_fresh(msy_run):
    Haul.objects.update(notes="calm")
    Length.objects.update(number=7)
    Catch.objects.filter(species__fao_code="WHG").update(weight_kg=9)
    Species.objects.filter(fao_code="SPR").update(common_name="Sprot", fao_code="XXX")
    Stock.objects.update(k=0.5)
    assert not is_stale(msy_run)


def test_a_catch_that_was_measured_but_not_counted_takes_its_number_from_its_lengths(biomass_run):
    def number(run):
        return run.table("totals")["number"].item(), {warning["code"] for warning in run.warnings}

    counted, _ = number(biomass_run)
    Catch.objects.filter(haul__cruise__code="SPRING", haul__code="1").update(number=None)
    from_lengths, codes = number(run := run_now("swept-area", SPRAT))
    assert from_lengths == pytest.approx(counted) == 1e9
    assert ("number-from-lengths" in codes, "unknown-number" in codes) == (True, False)

    Length.objects.filter(catch__haul__code="1").update(raising_factor=1)  # 100 fish cannot weigh 100 kg.
    assert is_stale(run)
    without_the_haul, codes = number(run_now("swept-area", SPRAT))
    assert without_the_haul == pytest.approx(2000 * 10_000 / 0.05 / 2 + 1000 * 30_000 / 0.05)
    assert ("number-from-lengths" in codes, "unknown-number" in codes) == (False, True)


@pytest.mark.parametrize(
    "edit",
    [
        lambda: Stratum.objects.filter(code="S1").update(area_km2=2100),
        lambda: Gear.objects.update(headrope_m=30),
        lambda: Stock.objects.update(m=0.9),
        lambda: Stock.objects.update(m_se=0.2),
        lambda: Stock.objects.all().delete(),
        lambda: import_tables(catches="cruise,haul,species,weight_kg\nSPRING,3,SPR,1"),
        lambda: Catch.objects.filter(haul__code="6").delete(),
    ],
)
def test_every_door_is_seen(msy_run, edit):
    edit()
    assert is_stale(msy_run)


def test_the_command_sees_raw_sql(msy_run):
    with connection.cursor() as cursor:
        cursor.execute("UPDATE surveys_catch SET weight_kg = 101 WHERE weight_kg = 100")
    call_command("runs", "--json", stdout=(out := StringIO()))
    assert [(run["method"], run["stale"]) for run in json.loads(out.getvalue())] == [
        ("swept-area", True),
        ("gulland-msy", True),
    ]


def test_drawing_on_a_superseded_run_is_stale_and_warned_of(biomass_run, msy_run, admin_client):
    supersede(biomass_run, later := run_now("swept-area", SPRAT))
    assert list(Run.objects.filter(stale=True)) == [msy_run]
    assert (
        f'which is superseded by <a href="{later.get_absolute_url()}">'
        in admin_client.get(msy_run.get_absolute_url()).text
    )
    again = run_now("gulland-msy", msy_run.parameters)
    assert again.stale
    assert again.warnings[0] == {
        "code": "stale-source",
        "message": f"This run uses a result of run {biomass_run.pk}, which is superseded by run {later.pk}.",
    }


def test_a_later_release_or_a_missing_plugin_changes_no_verdict(biomass_run, monkeypatch):
    method = registry.get_method("swept-area")
    wider = [replace(d, columns=(*d.columns, Column("colour", "text"))) for d in method.datasets]
    monkeypatch.setattr(type(method), "datasets", wider)
    part = biomass_run.inputs.get(name="hauls")
    RunInput.objects.filter(pk=part.pk).update(frame=keep_frame(StoredFrame.objects.get(pk=part.frame_id).load()[::-1]))
    assert not is_stale(biomass_run)
    monkeypatch.delitem(registry.plugins(), "swept-area")
    assert not is_stale(biomass_run)
    weigh(120)
    assert is_stale(biomass_run)


def test_each_dataset_and_selection_is_loaded_once(biomass_run, monkeypatch):
    runs = [biomass_run, run_now("swept-area", SPRAT | {"catchability": 0.5})]
    calls, real = [], loaders._loader
    monkeypatch.setattr(loaders, "_loader", lambda name: calls.append(name) or real(name))
    refresh(runs)
    assert sorted(calls) == ["catches", "hauls", "strata"]
