import json

import pytest
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from lims.core.errors import Conflict
from lims.core.models import Change, ImportBatch
from lims.core.revert import revert
from lims.core.tables import all_tables
from lims.exchange import progress
from lims.exchange.intake import import_files
from lims.exchange.models import Upload
from lims.exchange.sheets import File, ImportOptions
from lims.exchange.table_export import table_frame
from lims.exchange.tasks import execute_upload
from lims.exchange.undoing import undo
from lims.sdk import report_progress
from lims.surveys.models import Catch, Cruise, Haul
from tests.support.records import form_values, import_tables, lock

pytestmark = pytest.mark.django_db
OWN_HEADERS = "cruise;haul;species;Тегло\nSPRING;6;WHG;250"


def tables():
    return {name: sorted(table_frame(table).to_csv(index=False).splitlines()) for name, table in all_tables().items()}


def undone(report):
    undo(ImportBatch.objects.get(pk=report.batch_id), "a test")


def send(client, text, **options):
    files = [SimpleUploadedFile("hauls.csv", text.encode())]
    return client.get(client.post("/api/uploads/", {"files": files, "options": json.dumps(options)})["Location"]).json()


def test_preview_map_import_and_undo_on_the_pages(survey, admin_client, instant_worker):
    def post(page, **changes):
        return admin_client.post(page.request["PATH_INFO"], form_values(page) | changes, follow=True)

    file = SimpleUploadedFile("улов.csv", OWN_HEADERS.encode("cp1251"))
    page = admin_client.post(reverse("admin:exchange_upload"), {"files": file}, follow=True)
    assert "automatic: windows-1251" in page.text
    page = post(page, s0_c3="weight_g", **{"import": "1"})
    assert "<td>0.25</td>" in page.text
    assert Catch.objects.count() == 8, "a changed choice is previewed first"
    assert "Stored as" in post(page, **{"import": "1"}).text
    assert Catch.objects.filter(weight_kg=0.25).exists()

    batch = ImportBatch.objects.latest("pk")
    kept = admin_client.get(reverse("imports-file", args=[batch.pk, batch.files.get().pk]))
    assert kept.content == OWN_HEADERS.encode("cp1251")
    assert "Undone on" in post(admin_client.get(reverse("admin:core_importbatch_change", args=[batch.pk]))).text
    assert Catch.objects.count() == 8
    import_files([File("next.csv", OWN_HEADERS.encode())], ImportOptions())
    assert Catch.objects.filter(weight_kg=0.25).exists(), "the mapping is kept"


def test_the_api_lists_problems_and_takes_the_option_that_settles_them(survey, admin_client, instant_worker):
    upload = send(admin_client, "cruise,haul,start_time\nSPRING,7,03/04/2024")
    assert (upload["status"], upload["report"]["problems"][0]["line"]) == ("refused", 2)
    assert b"hauls.csv,2,start_time,03/04/2024" in admin_client.get(f"/api/uploads/{upload['id']}/problems/").content
    url = f"/api/uploads/{upload['id']}/resubmit/"
    for odd in ([], {"x": 1}, {"files": {"a": 1}}, {"header_line": -1}, {"survey": "\x00"}):
        assert admin_client.post(url, {"options": odd}, "application/json").status_code == 400
    again = admin_client.post(url, {"options": {"date_order": "mdy"}}, "application/json").json()
    execute_upload(again["id"])
    assert Haul.objects.get(code="7").start_time.month == 3
    assert Upload.objects.get(pk=again["id"]).attempts == 1


def test_a_message_names_an_option_as_its_reader_has_it(survey, admin_client, instant_worker, tmp_path):
    text = "cruise;haul;distance_m\nSPRING;7;1.234"
    page = admin_client.post(
        reverse("admin:exchange_upload"), {"files": SimpleUploadedFile("hauls.csv", text.encode())}, follow=True
    )
    assert "use “Decimal mark” set to “point: 1.5” or" in page.text
    assert 'use the option "decimal": "point" or' in send(admin_client, text)["report"]["problems"][0]["reason"]
    (tmp_path / "hauls.csv").write_text(text)
    with pytest.raises(CommandError, match="use --decimal point or"):
        call_command("import", tmp_path / "hauls.csv")


def test_an_importer_needs_permission_on_each_kind(survey, client, django_user_model, instant_worker):
    user = django_user_model.objects.create(username="ana", is_staff=True)
    client.force_login(user)

    def allow(*names):
        user.user_permissions.add(*Permission.objects.filter(codename__in=names))

    allow("add_upload", "view_upload")
    text = "cruise,haul,depth_m\nSPRING,1,33"
    assert send(client, text, update=True)["report"]["problems"][0]["reason"].endswith("to add hauls")
    allow("add_haul")
    assert send(client, text, update=True)["report"]["problems"][0]["reason"].endswith("to change hauls")
    allow("change_haul")
    batch = send(client, text, update=True)["batch"]
    assert Haul.objects.filter(depth_m=33).exists()
    assert client.post(f"/api/imports/{batch}/undo/").status_code == 403
    assert client.get("/api/exports/tables/").status_code == 403


def test_a_preview_shows_what_a_cruise_file_would_delete(admin_client):
    report = {"counts": [{"kind": "hauls", "added": 1, "deleted": 2}]}
    upload = Upload.objects.create(status="succeeded", options={"dry_run": True}, report=report)
    assert "Deleted hauls: 2." in admin_client.get(upload.get_absolute_url()).text


def test_progress_shows_while_the_import_holds_its_transaction():
    upload = Upload.objects.create(status="running")
    with progress.published(upload):
        report_progress(0.5, "Writing a.csv")
        assert progress.progress_of(upload) == (0.5, "Writing a.csv")


def test_undo_restores_updated_values_and_removes_added_rows(survey):
    before = tables()
    report = import_tables(
        ImportOptions(update=True),
        gears="gear\nNEW",
        hauls="cruise,haul,gear,start_time,depth_m\nSPRING,1,NEW,2024-06-01 10:00,\nSPRING,7,NEW,,5",
        specimens="cruise,haul,specimen,species,age\nSPRING,7,2,SPR,3",
    )
    assert tables() != before
    undone(report)
    assert tables() == before
    assert Change.objects.latest("pk").reason == f"Undid import {report.batch_id}: a test"
    with pytest.raises(Conflict, match="undone already"):
        undone(report)
    undone(survey)
    assert not Cruise.objects.exists()


def test_later_work_stops_an_undo_and_is_named(survey):
    Catch.objects.filter(weight_kg=900).update(weight_kg=90)
    with pytest.raises(Conflict, match="changed the catch SPRING, haul 4"):
        undone(survey)
    revert(Change.objects.latest("pk"))
    later = import_tables(hauls="cruise,haul\nSPRING,7")
    with pytest.raises(Conflict, match=rf"hauls \(import {later.batch_id}\).*SPRING, haul 7"):
        undone(survey)
    lock("SPRING")
    with pytest.raises(Conflict, match="SPRING is locked"):
        undone(later)
    assert Haul.objects.count() == 9


@pytest.mark.slow
@pytest.mark.parametrize("out", ["folder", "all.zip", "all.xlsx"])
def test_an_export_imports_again_with_the_same_values(survey, tmp_path, out):
    before = tables()
    call_command("export", "tables", "year=2024", "--survey", "PEL", out=tmp_path / out)
    undone(survey)
    call_command("import", tmp_path / out)
    assert tables() == before


@pytest.mark.slow
def test_the_blank_workbook_imports_and_the_pages_open(survey, admin_client):
    blank = admin_client.get("/api/templates/all.xlsx/").content
    report = import_files([File("all.xlsx", blank)], ImportOptions())
    assert report.notes == []
    for name in ("exchange_templates", "exchange_export", "core_importbatch_changelist", "exchange_headermapping_add"):
        assert admin_client.get(reverse(f"admin:{name}")).status_code == 200
    exported = admin_client.post(reverse("admin:exchange_export"), {"cruise": "AUTUMN", "workbook": "1"}).content
    assert import_files([File("t.xlsx", exported)], ImportOptions()).counts["hauls"]["unchanged"] == 2


def test_a_cruise_offers_the_data_calls_for_its_whole_year(survey, admin_client):
    page = admin_client.get(reverse("admin:surveys_cruise_change", args=[Cruise.objects.get(code="AUTUMN").pk])).text
    assert '?as=jrc&amp;year=2024"' in page
    assert '?as=gfcm&amp;year=2024"' in page
    assert '?as=medits&amp;cruise=AUTUMN"' in page
