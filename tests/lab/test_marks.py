"""Marks on a picture, and the count and the radii that follow from them."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import reverse

from lims.analysis.loaders import load
from lims.core.admin.columns import admin_url
from lims.core.errors import Conflict
from lims.core.models import Change, ImportBatch
from lims.core.revert import revert
from lims.core.spreadsheets import csv_bytes
from lims.core.tables import all_tables
from lims.exchange.sheets import ImportOptions, ImportRefused
from lims.exchange.table_export import table_frame
from lims.exchange.undoing import undo
from lims.lab.models import AgeReading, Otolith, OtolithImage, RingRadius
from lims.lab.worklists import AGEING
from lims.sdk import Selection
from lims.sdk.datasets import RING_RADII
from lims.surveys.models import Cruise, Survey
from tests.support.doors import page
from tests.support.otoliths import attached, marks_on, picture
from tests.support.records import form_values, import_tables

JSON = "application/json"
UPDATE = ImportOptions(update=True)
RADII = "cruise,specimen,reader,ring,radius_mm,otolith_radius_mm\n"


@pytest.fixture
def image(otolith):
    return attached(otolith, scale_px_per_mm=400)


@pytest.fixture
def reading(otolith, image):
    return AgeReading.objects.create(otolith=otolith, reader="bo", edge="opaque", marks=marks_on(image, 330, 200))


def radii():
    return list(RingRadius.objects.order_by("reading", "ring").values_list("radius_mm", "otolith_radius_mm"))


def last_change(kind):
    return Change.objects.filter(record_type=f"lab.{kind}").order_by("pk").last()


def test_marks_give_the_count_the_age_and_a_dataset_of_radii(reading):
    assert (reading.rings, reading.age) == (2, 2)
    found = load(RING_RADII, Selection())[["specimen", "reader", "ring", "radius_mm", "otolith_radius_mm", "length_mm"]]
    assert found.to_numpy().tolist() == [["2", "bo", 1, 0.5, 1.25, 92], ["2", "bo", 2, 0.825, 1.25, 92]]


def test_a_corrected_scale_moves_the_radii_and_none_leaves_them_unknown(reading, image, admin_client):
    admin_client.post(admin_url(image), form_values(admin_client.get(admin_url(image))) | {"scale_px_per_mm": "200"})
    assert radii() == [(1, 2.5), (1.65, 2.5)]
    admin_client.patch(f"/api/otolith-images/{image.pk}/", {"scale_px_per_mm": None}, JSON)
    assert (radii(), reading.stored().rings) == ([(None, None)] * 2, 2)
    revert(last_change("otolithimage"))
    assert radii() == [(1, 2.5), (1.65, 2.5)]


def test_a_corrected_mark_moves_the_count_the_radii_and_the_accepted_age(reading, image, admin_client):
    AgeReading.objects.create(otolith=reading.otolith, reader="cy", age=3)
    route = f"/api/age-readings/{reading.pk}/"
    row = admin_client.put(
        route, admin_client.get(route).json() | {"marks": marks_on(image, 100, 330, 420)}, JSON
    ).json()
    assert (row["rings"], row["age"], reading.otolith.stored().age) == (3, 3, 3)
    assert radii() == [(0.25, 1.25), (0.825, 1.25), (1.05, 1.25)]
    revert(last_change("agereading"))
    assert (reading.stored().rings, reading.otolith.stored().disputed, len(radii())) == (2, True, 2)
    admin_client.delete(route)
    revert(last_change("agereading"))
    assert radii() == [(0.5, 1.25), (0.825, 1.25)]
    admin_client.patch(route, {"marks": None}, JSON)
    assert (radii(), reading.stored().rings) == ([], 2)


@pytest.mark.parametrize("typed", [{"rings": 3}, {"age": 5}])
def test_no_door_takes_a_count_against_the_marks(reading, image, admin_client, technician, typed):
    said, before, ((name, value),) = "give a count of 2", reading.stored().snapshot(), typed.items()
    url, bench = admin_url(reading), reverse("admin:lab_otolith_read", args=[reading.otolith_id])
    assert said in admin_client.patch(f"/api/age-readings/{reading.pk}/", typed, JSON).text
    assert said in admin_client.post(url, form_values(admin_client.get(url)) | typed).text
    moved = {"marks": json.dumps(marks_on(image, 100, 300)), "edge": "opaque"}
    assert said in technician("bo").post(bench, moved | typed).text
    with pytest.raises(ImportRefused, match=f"line 2.*{said}"):
        import_tables(UPDATE, age_readings=f"cruise,specimen,reader,{name}\nSPRING,2,bo,{value}")
    assert reading.stored().snapshot() == before


def test_the_page_refuses_the_old_count_beside_new_marks_and_queries_a_typed_age(reading, image, technician):
    bo, bench = technician("bo"), reverse("admin:lab_otolith_read", args=[reading.otolith_id])
    form = form_values(bo.get(bench)) | {"marks": json.dumps(marks_on(image, 200))}
    assert "give a count of 1" in bo.post(bench, form).text
    assert "The marks give the age 1" in bo.post(bench, form | {"rings": 1, "age": 2}).text


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"picture": "0" * 64}, "does not have"),
        ({"rings": [[1190, 790]]}, "beyond the edge"),
        ({"rings": [[700, 400], [700, 400]]}, "same place"),
        ({"edge": [600, 380], "rings": []}, "same place"),
        ({"edge": [1300, 380]}, "outside the picture"),
        ({"nucleus": ["1", None]}, "two numbers"),
        ({"rings": [[n, 1] for n in range(301)]}, "At most 300"),
        ({"rings": 2}, "Marks need"),
    ],
)
def test_impossible_marks_are_refused(image, admin_client, wrong, said):
    row = {"otolith_id": image.otolith_id, "marks": marks_on(image, 200) | wrong}
    answer = admin_client.post("/api/age-readings/", row, JSON)
    assert (answer.status_code, said in answer.text, AgeReading.objects.count()) == (400, True, 0)


def test_radii_that_follow_marks_change_by_no_door_of_their_own(reading, admin_client):
    radius, before = reading.radii.get(ring=2), radii()
    route, said = f"/api/ring-radii/{radius.pk}/", "calculated from the reader"
    assert said in admin_client.patch(route, {"radius_mm": 0.7}, JSON).text
    assert said in admin_client.delete(route).text
    assert said in admin_client.post("/api/ring-radii/", {"reading_id": reading.pk, "ring": 3}, JSON).text
    assert said in admin_client.post(page(RingRadius, "delete", radius.pk), {"post": "yes"}).text
    with pytest.raises(Conflict, match=said):
        revert(last_change("ringradius"))
    for line in ("SPRING,2,bo,2,0.7,1.25", "SPRING,2,bo,3,,"):
        with pytest.raises(ImportRefused, match=said):
            import_tables(UPDATE, ring_radii=RADII + line)
    again = import_tables(ring_radii=RADII + "SPRING,2,bo,1,0.5,1.25\nSPRING,2,bo,2,0.825,")
    assert (again.counts_of(RingRadius)["unchanged"], radii()) == (2, before)


@pytest.mark.parametrize("scale", [None, 333.3])
def test_an_export_imports_again_without_a_change_and_brings_its_radii_elsewhere(reading, scale):
    OtolithImage.objects.update(scale_px_per_mm=scale)
    before, tables = radii(), [all_tables()[name] for name in ("age_readings", "ring_radii")]
    exported = {table.name: csv_bytes(table_frame(table)).decode() for table in tables}
    assert not import_tables(UPDATE, **exported).changes_anything
    reading.delete()
    import_tables(**exported)
    assert radii() == before


def test_radii_measured_elsewhere_are_imported_and_undone_and_give_way_to_marks(image):
    import_tables(age_readings="cruise,specimen,reader,rings\nSPRING,2,bo,2")
    with pytest.raises(ImportRefused, match="otolith_radius_mm"):
        import_tables(ring_radii=RADII + "SPRING,2,bo,1,1.4,1.2")
    sheet = RADII + "SPRING,2,bo,1,0.4,1.2\nSPRING,2,bo,2,0.9,1.2"
    undo(ImportBatch.objects.get(pk=import_tables(ring_radii=sheet).batch_id))
    assert radii() == []
    import_tables(ring_radii=sheet)
    AgeReading.objects.update(quality="good")
    assert radii() == [(0.4, 1.2), (0.9, 1.2)]
    AgeReading.objects.update(marks=marks_on(image, 200))
    assert (radii(), AgeReading.objects.get().rings) == ([(0.5, 1.25)], 1)


def test_a_marked_picture_stays_and_a_new_file_loses_the_old_scale(reading, image, admin_client):
    route = f"/api/otolith-images/{image.pk}/"

    def replace():
        body = encode_multipart(BOUNDARY, {"file": SimpleUploadedFile("new.png", picture(shade=5))})
        return admin_client.patch(route, body, MULTIPART_CONTENT)

    assert (admin_client.delete(route).status_code, replace().status_code) == (409, 409)
    AgeReading.objects.update(marks=None)
    assert replace().json()["scale_px_per_mm"] is None


def test_an_otolith_goes_with_its_marked_picture_and_its_radii(reading, admin_client):
    assert admin_client.delete(f"/api/otoliths/{reading.otolith_id}/").status_code == 204
    assert radii() == []


def test_a_restored_otolith_has_no_agreed_age_without_its_readings(reading):
    AgeReading.objects.create(otolith=reading.otolith, reader="cy", age=2)
    Otolith.objects.filter(pk=reading.otolith_id, age=2).get().delete()
    assert revert(last_change("otolith")).stored().age is None


def test_marks_and_radii_are_blind_at_every_door(otolith, technician):
    image = attached(otolith, scale_px_per_mm=1000)
    reading = AgeReading.objects.create(otolith=otolith, reader="bo", edge="opaque", marks=marks_on(image, 417))
    radius, ana = reading.radii.get(), technician("ana", "view_change")
    bench = reverse("admin:lab_otolith_read", args=[otolith.pk])
    doors = [
        *map(admin_url, (otolith.specimen, otolith, radius, last_change("ringradius"), last_change("agereading"))),
        *(page(RingRadius, "changelist"), page(RingRadius, "history", radius.pk), bench),
        *("/api/ring-radii/", "/api/ring-radii/?ring=1", f"/api/ring-radii/{radius.pk}/", "/api/age-readings/"),
    ]

    def telling():
        texts = {door: ana.get(door, follow=True).text for door in doors}
        return [door for door, text in texts.items() if "0.417" in text or "933.6" in text]

    assert telling() == []
    assert "ring 1" not in ana.get(page(Change, "changelist")).text
    assert "ring radius" not in ana.get(page(Otolith, "delete", otolith.pk)).text.lower()
    assert ana.get(bench, {"reading": reading.pk}).status_code == 403
    for ring in (1, 2):
        assert ana.post("/api/ring-radii/", {"reading_id": reading.pk, "ring": ring}, JSON).status_code == 403
        assert "already" not in ana.post(page(RingRadius, "add"), {"reading": reading.pk, "ring": ring}).text
    Cruise._base_manager.update(state="validated")
    ana.patch(f"/api/otolith-images/{image.pk}/", {"scale_px_per_mm": 500}, JSON)
    assert "ring 1" not in ana.get(page(Cruise, "history", otolith.specimen.cruise_id)).text
    ana.patch(f"/api/otolith-images/{image.pk}/", {"scale_px_per_mm": 1000}, JSON)
    ana.post(bench, {"age": 2})
    assert telling() == doors


def test_a_resolver_corrects_a_readers_marks_on_the_picture(reading, image, admin_client):
    bench = f"{reverse('admin:lab_otolith_read', args=[reading.otolith_id])}?reading={reading.pk}"
    assert bench in admin_client.get(reverse("admin:lab_otolith_resolve", args=[reading.otolith_id])).text
    admin_client.post(bench, form_values(admin_client.get(bench)) | {"marks": json.dumps(marks_on(image)), "rings": 0})
    assert list(AgeReading.objects.values_list("reader", "age")) == [("bo", 0)]


@pytest.mark.parametrize("hide", [False, True])
def test_a_survey_can_hide_the_length_from_readers(otolith, technician, admin_client, hide):
    Survey.objects.update(hide_length=hide)
    ana = technician("ana")
    bench = ana.get(reverse("admin:lab_otolith_read", args=[otolith.pk])).text
    assert {"92 mm" in bench, "4.9 g" in bench, ">92<" in ana.get(AGEING.url).text} == {not hide}
    assert "92 mm" in admin_client.get(reverse("admin:lab_otolith_resolve", args=[otolith.pk])).text


def test_an_unlikely_age_is_queried_once_and_alike_whatever_the_others_read(otolith, technician):
    fish = "".join(f"\nSPRING,1,x{n},SPR,{(90, 130)[n % 2]},{(1, 5)[n % 2]}" for n in range(70))
    import_tables(specimens="cruise,haul,specimen,species,length_mm,age" + fish)
    ana, bench = technician("ana"), reverse("admin:lab_otolith_read", args=[otolith.pk])

    def queries():
        return [ana.post(bench, {"age": age}).context["form"].errors for age in (5, 12)]

    alone = queries()
    assert "of this length" in str(alone[0])
    assert "far older" in str(alone[1])
    for reader in ("bo", "cy"):
        AgeReading.objects.create(otolith=otolith, reader=reader, age=12)
    assert queries() == alone
    asked = form_values(ana.post(bench, {"age": 12}))
    assert ana.post(bench, asked | {"age": 13}).status_code == 200
    assert ana.post(bench, asked).status_code == 302
    assert "after a warning" in last_change("agereading").reason
    Survey.objects.update(hide_length=True)
    assert technician("di").post(bench, {"age": 5}).status_code == 302
