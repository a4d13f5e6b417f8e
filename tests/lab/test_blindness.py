import pytest
from django.urls import reverse

from lims.core.admin.columns import admin_url
from lims.core.models import Change
from lims.lab.models import AgeReading, Otolith
from lims.surveys.models import Cruise
from tests.support.records import form_values

JSON = "application/json"
SECRET = "417.25"
WIDE = ("view_agereading", "change_agereading", "delete_agereading", "view_change")


@pytest.fixture
def agreed(otolith):
    for reader in ("bo", "cy"):
        AgeReading.objects.create(otolith=otolith, reader=reader, age=float(SECRET))
    return otolith.stored()


def doors(otolith):
    reading = otolith.readings.first()
    changes = Change.objects.filter(record_type__in=("lab.agereading", "lab.otolith")).exclude(after__age=None)
    return [
        *map(admin_url, (otolith.specimen, otolith, reading, *changes)),
        *(reverse(f"admin:lab_{model}_changelist") for model in ("specimen", "otolith", "agereading")),
        reverse("admin:lab_otolith_history", args=[otolith.pk]),
        reverse("admin:lab_otolith_read", args=[otolith.pk]),
        "/api/otoliths/",
        f"/api/otoliths/{otolith.pk}/",
        "/api/age-readings/",
        f"/api/age-readings/{reading.pk}/",
    ]


def test_every_door_is_shut_until_the_readers_own_is_saved(agreed, technician):
    ana, pages = technician("ana", *WIDE), doors(agreed)
    assert [page for page in pages if SECRET in ana.get(page, follow=True).text] == []
    assert ana.get(reverse("admin:lab_otolith_changelist"), {"age": SECRET}).status_code == 400
    assert ana.get(reverse("admin:lab_agereading_history", args=[agreed.readings.first().pk])).status_code == 404
    ana.post(reverse("admin:lab_otolith_read", args=[agreed.pk]), {"age": SECRET.replace(".", ","), "queried": SECRET})
    assert [page for page in pages if SECRET not in ana.get(page, follow=True).text] == []


def test_a_given_age_is_hidden_too_and_closes_the_reading_that_meets_it(otolith, technician):
    Otolith.objects.filter(pk=otolith.pk).update(age=float(SECRET))
    ana, bench = technician("ana"), reverse("admin:lab_otolith_read", args=[otolith.pk])
    lists = (reverse(f"admin:lab_{model}_changelist") for model in ("specimen", "otolith"))
    history = reverse("admin:lab_otolith_history", args=[otolith.pk])
    pages = [admin_url(otolith), admin_url(otolith.specimen), *lists, history, "/api/otoliths/"]
    assert [page for page in pages if SECRET in ana.get(page).text] == []
    ana.post(bench, {"age": 2})
    assert [page for page in pages if SECRET not in ana.get(page).text] == []
    assert ana.post(bench, {"age": 3}).status_code == 409


def test_a_cruise_counts_for_a_reader_only_the_disagreements_that_they_may_know_of(agreed, technician):
    AgeReading.objects.create(otolith=agreed, reader="di", age=3)
    cruise, ana, di = agreed.specimen.cruise, technician("ana"), technician("di")
    Cruise._base_manager.update(state="validated")
    for door in (admin_url(cruise), f"/api/cruises/{cruise.pk}/sign-off/"):
        assert ["Disagreements to resolve" in client.get(door).text for client in (ana, di)] == [False, True]


def test_a_filter_does_not_tell_what_is_withheld(agreed, technician, admin_client):
    route = "/api/otoliths/?age_agreed=true"
    assert [len(client.get(route).json()["results"]) for client in (technician("ana"), admin_client)] == [0, 1]


def test_a_resolver_sees_all_but_can_still_read_blind(agreed, admin_client):
    shut = [page for page in doors(agreed) if SECRET not in admin_client.get(page).text]
    assert shut == [reverse("admin:lab_otolith_read", args=[agreed.pk])]


def test_a_blind_edit_of_the_box_leaves_the_age(agreed, technician):
    ana, route = technician("ana"), f"/api/otoliths/{agreed.pk}/"
    assert (
        ana.post(admin_url(agreed), form_values(ana.get(admin_url(agreed))) | {"box": "C", "age": 1}).status_code == 302
    )
    assert ana.put(route, ana.get(route).json() | {"cell": "4"}, JSON).json()["age_hidden"] is True
    assert ana.patch(route, {"age": 1}, JSON).status_code == 403
    now = agreed.stored()
    assert (now.box, now.cell, now.age, now.age_agreed) == ("C", "4", agreed.age, True)


def test_a_reading_is_saved_under_the_readers_own_name(otolith, technician):
    ana, bo, new = technician("ana"), technician("bo"), {"otolith_id": otolith.pk, "rings": 1, "edge": "translucent"}
    assert "own name" in ana.post("/api/age-readings/", new | {"reader": "bo"}, JSON).text
    assert ana.post("/api/age-readings/", new, JSON).json()["age"] == 2
    bo.post(reverse("admin:lab_agereading_add") + "?reader=cy", {"otolith": otolith.pk, "reader": "cy", "age": 2})
    assert sorted(otolith.readings.values_list("reader", flat=True)) == ["ana", "bo"]


def test_a_reading_that_was_compared_is_not_its_readers_to_mend(otolith, technician):
    ana, bench = technician("ana", *WIDE), reverse("admin:lab_otolith_read", args=[otolith.pk])
    for rings in (1, 2):
        ana.post(bench, {"rings": rings, "edge": "opaque"})
    own, mending = AgeReading.objects.get(age=2), Change.objects.last()
    AgeReading.objects.create(otolith=otolith, reader="bo", age=3)
    assert ana.post(bench, {"age": 3}).status_code == 409
    assert ana.patch(f"/api/age-readings/{own.pk}/", {"age": 3}, JSON).status_code == 403
    assert ana.delete(f"/api/age-readings/{own.pk}/").status_code == 403
    assert ana.delete(f"/api/specimens/{otolith.specimen_id}/").status_code == 403
    assert ana.post(admin_url(mending)).status_code == 403
    assert ana.get(reverse("admin:lab_otolith_resolve", args=[otolith.pk])).status_code == 403
    assert own.stored().age == 2


def test_a_resolver_is_told_of_a_reading_that_came_meanwhile(agreed, admin_client):
    bench = reverse("admin:lab_otolith_resolve", args=[agreed.pk])
    opened = form_values(admin_client.get(bench)) | {"age": "3", "reason": "second look"}
    AgeReading.objects.create(otolith=agreed, reader="di", age=3)
    told = admin_client.post(bench, opened)
    assert "has changed the otolith" in told.text
    assert admin_client.post(bench, form_values(told) | {"_next": "1"}).url.endswith("/disagreements/")
    assert (agreed.stored().age, agreed.stored().disputed, Change.objects.last().reason) == (3, False, "second look")
