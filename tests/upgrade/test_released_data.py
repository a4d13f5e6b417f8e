"""A database, a backup and cruise files that the released program made open whole in this one."""

import json
import shutil

import pytest
from django.contrib import admin
from django.contrib.auth import get_user_model
from django.db import connection, transaction
from django.urls import reverse

from lims.analysis.models import Run
from lims.core.errors import Locked
from lims.core.models import Change, record_models
from lims.core.revert import revert
from lims.exchange.sheets import File
from lims.lab.models import Specimen
from lims.pipelines.models import Execution
from lims.quality.models import Finding
from lims.reference.models import Species
from lims.signoff.transitions import move
from lims.site.backup.embedded import working_on
from lims.surveys.models import Cruise, Haul, Length, LengthSample
from lims.transfer.receiving import receive
from tests.support.backups import postgresql_tables, sqlite_tables
from tests.support.processes import Installation
from tests.support.released import released
from tests.support.sides import everything, open_conflicts

pytestmark = [pytest.mark.processes, pytest.mark.slow]

# What an upgrade writes anew: the roles' rights, and a shipped pipeline that nobody has edited.
REINSTALLED = ("auth_group_permissions", "pipelines_shippedpipeline")


@pytest.fixture(scope="module")
def before(old):
    tables = sqlite_tables(old / "home" / "lims.sqlite3")
    assert {name for _app, name in tables["django_migrations"] if _app == "surveys"} == {"0001_initial"}
    assert all(tables.get(model._meta.db_table, True) for model in record_models()), "one of every kind"
    return tables


@pytest.fixture(scope="module")
def upgraded(old, tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("upgraded"))
    shutil.copytree(old / "home", installation.home)
    installation("migrate")
    return installation


@pytest.fixture
def opened(upgraded, tmp_path, django_db_blocker):
    """This process, working on a copy of the upgraded database."""
    if connection.vendor != "sqlite":
        pytest.skip("these work on embedded databases in this process")
    with django_db_blocker.unblock(), working_on(shutil.copy(upgraded.home / "lims.sqlite3", tmp_path / "copy")):
        yield


@pytest.fixture
def browsing(opened, client):
    client.force_login(get_user_model().objects.create_superuser("root"))
    return client


def lost(before, after):
    """Each stored value that is gone or differs. Further tables, columns and rows are no loss."""
    (shipped,) = (row["id"] for row in before["pipelines_pipeline"] if row["name"] == "black-sea-sprat")
    found = []
    for table, rows in before.items():
        if table == "django_migrations" or table in REINSTALLED:
            continue
        key = next((column for column in ("id", "digest", "ident") if rows and column in rows[0]), None)
        now = {row.get(key): row for row in after.get(table, ())}
        for row in rows:
            if (table, shipped) in (("pipelines_pipeline", row[key]), ("pipelines_step", row.get("pipeline_id"))):
                continue
            kept = now.get(row[key], {})
            found += [(table, row[key], c, v, kept.get(c, "gone")) for c, v in row.items() if kept.get(c, "gone") != v]
    return found


def records_in(tables):
    """With what the data migrations filled in."""
    return {model._meta.db_table: tables[model._meta.db_table] for model in (Change, *record_models())}


def test_the_database_keeps_every_value(before, upgraded):
    assert lost(before, sqlite_tables(upgraded.home / "lims.sqlite3")) == []


def test_the_comparison_sees_a_loss(before):
    after = before | {"surveys_haul": [row | {"depth_m": None} for row in before["surveys_haul"]], "lab_prey": []}
    assert {table for table, *_rest in lost(before, after)} == {"surveys_haul", "lab_prey"}


@pytest.mark.parametrize("database", ["sqlite", pytest.param("postgresql", marks=pytest.mark.services)])
def test_the_backup_restores_to_what_an_upgrade_gives(old, before, upgraded, tmp_path, request, database):
    url = request.getfixturevalue("postgresql_url") if database == "postgresql" else None
    fresh = Installation(tmp_path, **{"LIMS_DATABASE_URL": url} if url else {})
    fresh("restore", old / "backup.zip")
    restored = postgresql_tables(url) if url else sqlite_tables(fresh.home / "lims.sqlite3")
    assert lost(before, restored) == []
    assert records_in(restored) == records_in(sqlite_tables(upgraded.home / "lims.sqlite3"))
    assert [run["status"] for run in fresh.json("runs")] == [run["status"] for run in before["analysis_run"]]


@pytest.mark.services
def test_a_postgresql_database_keeps_every_value(release, old, before, upgraded, tmp_path, postgresql_url):
    released(release, tmp_path, LIMS_DATABASE_URL=postgresql_url)("restore", old / "backup.zip")
    Installation(tmp_path, LIMS_DATABASE_URL=postgresql_url)("migrate")
    after = postgresql_tables(postgresql_url)
    assert lost(before, after) == []
    assert records_in(after) == records_in(sqlite_tables(upgraded.home / "lims.sqlite3"))


def test_every_record_run_and_history_entry_shows(browsing):
    pages = ["/"]
    for model in (*record_models(), Change, Run, Execution, Finding):
        shown = model.objects.all() if model in (Change, Run, Execution) else model.objects.order_by("-pk")[:2]
        route = f"admin:{model._meta.app_label}_{model._meta.model_name}"
        if admin.site.is_registered(model):
            pages += [reverse(f"{route}_changelist"), *(reverse(f"{route}_change", args=[own.pk]) for own in shown)]
    pages += [f"/api/runs/{run.pk}/" for run in Run.objects.all()]
    assert {page: code for page in pages if (code := browsing.get(page, follow=True).status_code) != 200} == {}


def test_a_run_keeps_its_result(browsing):
    run = Run.objects.filter(method="swept-area").earliest("pk")
    assert run.table("totals")["biomass_t"].tolist() == pytest.approx([5000 / 0.5])


def test_old_history_reverts(opened):
    changes = Change.objects.filter(user="leader").order_by("-pk")
    assert len(changes) >= 11
    for change in changes:
        revert(change)
    lengths = Length.objects.filter(catch__haul__cruise__code="SPRING").order_by("pk")
    assert list(lengths.values_list("number", "raising_factor")) == [(40, 200), (60, 200), (100, 100)]
    assert Haul.objects.get(cruise__code="SPRING", code="1").depth_m == 20


def test_a_locked_cruise_is_still_locked(opened):
    with pytest.raises(Locked), transaction.atomic():
        Haul.objects.filter(cruise__code="AUTUMN").update(depth_m=1)


def test_both_parts_of_a_cruise_keep_its_state(opened, before):
    states = {cruise.code: (cruise.state_of("deck"), cruise.state_of("lab")) for cruise in Cruise.objects.all()}
    assert states == {row["code"]: (row["state"],) * 2 for row in before["surveys_cruise"]}
    autumn = Cruise.objects.get(code="AUTUMN")
    fish = Specimen(cruise=autumn, code="late", species=Species.objects.first())
    with pytest.raises(Locked), transaction.atomic():
        fish.save()
    move(autumn, "reopen", "late fish", part="lab")
    fish.save()
    assert autumn.stored().get_state_display() == "deck locked, laboratory in entry"


def cruise_files(old):
    return [File(path.name, path.read_bytes()) for path in sorted(old.glob("season-*.limscruise"))]


def contents():
    accepted = Finding.objects.filter(status="accepted").values_list("cruise__code", "check_name", "reason")
    edits = Change.objects.filter(user="leader").exclude(record_type="surveys.survey").values_list("time", "reason")
    cruises = {code: everything(code) for code in Cruise.objects.values_list("code", flat=True)}
    return json.loads(json.dumps([cruises, sorted(accepted), sorted(edits)], default=str))


def test_the_cruise_files_bring_what_an_upgrade_gives(old, opened, blank_home, tmp_path):
    expected = contents()
    with working_on(shutil.copy(blank_home / "lims.sqlite3", tmp_path / "blank")):
        for file in cruise_files(old):
            receive(file)
        assert (contents(), open_conflicts()) == (expected, {})


def test_the_upgrade_fills_in_what_the_exchange_files_said(opened):
    assert sorted(LengthSample.objects.values_list("sample_weight_kg", flat=True)) == [0.25, 0.45, 0.5]
    fish = Specimen.objects.filter(source_fields__isnull=False).order_by("pk")
    assert list(fish.values_list("length_class_mm", "age_plus")) == [(5, False), (10, True), (10, True), (10, False)]
