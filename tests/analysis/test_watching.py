from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from lims.analysis import loaders
from lims.analysis.loaders.origins import _FEEDS, OWN_RECORDS
from lims.analysis.models import Run, StalenessWatch
from lims.analysis.running import run_now
from lims.analysis.staleness.watcher import watch
from lims.core.models import Change, ImportBatch
from lims.core.models.record import record_models
from lims.lab.models import Specimen
from lims.stocks.models import Stock
from lims.surveys.models import Catch, Haul, Length
from tests.support.records import import_tables
from tests.support.runs import SPRAT, weigh

pytestmark = pytest.mark.usefixtures("survey", "no_figures")


@pytest.fixture
def loaded(msy_run, monkeypatch):
    """The cruises whose records are read after a first pass."""
    run_now("swept-area", SPRAT | {"cruise": "AUTUMN"})
    watch()
    cruises, real = set(), loaders._loader
    monkeypatch.setattr(loaders, "_loader", lambda name: lambda s, c: cruises.update(s.cruise) or real(name)(s, c))
    return cruises


def stale_after_a_pass():
    watch()
    return [run.parameters.get("cruise", ["msy"])[0] for run in Run.objects.filter(stale=True).order_by("pk")]


def by_sql():
    with connection.cursor() as cursor:
        cursor.execute("UPDATE surveys_catch SET weight_kg = 31 WHERE weight_kg = 30")


def test_only_what_a_change_could_touch_is_read(loaded):
    Specimen.objects.update(weight_g=7)
    run_now("gulland-msy", {"biomass_t": 1, "m": 1})
    assert (stale_after_a_pass(), loaded) == ([], set())
    weigh(130)
    assert (stale_after_a_pass(), loaded) == (["SPRING", "msy"], {"SPRING"})
    weigh(100)
    assert stale_after_a_pass() == []
    Stock.objects.update(m=1)
    assert stale_after_a_pass() == ["msy"]


def test_an_import_is_followed_to_its_cruise(loaded):
    import_tables(catches="cruise,haul,species,weight_kg\nSPRING,3,SPR,1")
    assert (stale_after_a_pass(), loaded) == (["SPRING", "msy"], {"SPRING"})


def test_a_record_that_moves_touches_the_cruise_it_left(loaded):
    Catch.objects.filter(weight_kg=30).update(haul=Haul.objects.get(code="3"))
    assert stale_after_a_pass() == ["SPRING", "msy", "AUTUMN"]


@pytest.mark.parametrize(
    "then",
    [
        lambda: StalenessWatch.objects.update(sweep_due_at=timezone.now()),
        lambda: ImportBatch.objects.filter(shipped=False).update(undone_at=timezone.now()),
    ],
)
def test_what_leaves_no_history_is_found_by_a_sweep_or_after_an_undo(loaded, then):
    by_sql()
    assert stale_after_a_pass() == []
    then()
    assert stale_after_a_pass() == ["AUTUMN"]


def test_a_change_that_commits_behind_a_later_one_is_seen(loaded):
    Length.objects.update(number=7)
    late = Change.objects.order_by("-pk")[1]
    Change.objects.filter(pk=late.pk).delete()
    watch()
    by_sql()
    late.save()
    assert stale_after_a_pass() == ["AUTUMN"]


def test_a_run_that_read_before_a_change_but_was_stored_after_it_is_checked(loaded):
    weigh(130)
    watch()
    Run.objects.update(stale=False, input_changed=False, checked_at=None)
    assert stale_after_a_pass() == ["SPRING", "msy"]


def test_passes_never_overlap_and_lose_nothing(loaded):
    StalenessWatch.objects.update(busy_until=timezone.now() + timedelta(minutes=1))
    weigh(130)
    assert stale_after_a_pass() == []
    StalenessWatch.objects.update(busy_until=timezone.now())
    assert stale_after_a_pass() == ["SPRING", "msy"]


def test_the_table_of_origins_names_real_fields_and_every_dataset():
    fields = {m._meta.label_lower: {f.attname for f in m.value_fields()} for m in record_models()}
    assert {kind: set(feeds) - fields[kind] for kind, feeds in _FEEDS.items() if set(feeds) - fields[kind]} == {}
    assert set(OWN_RECORDS) == set(loaders._BUILT_IN)
    assert set(OWN_RECORDS.values()) <= set(fields)
