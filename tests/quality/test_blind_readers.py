"""No finding tells a reader the age of a fish that they have yet to read."""

import pytest
from django.contrib.auth.models import Permission

from lims.core.admin.columns import admin_url
from lims.core.models import Change
from lims.lab.models import AgeReading, Otolith, Specimen
from lims.quality import review
from lims.quality.checking import check_cruise
from lims.quality.models import Finding
from lims.surveys.models import Cruise
from tests.support.people import client_of, person
from tests.support.records import import_tables

SECRET, QUEUE = "417.5", "/admin/quality/finding/"


@pytest.fixture
def otolith(spring):
    """Two others have agreed on its age, which is far above that of twenty other fish."""
    others = "".join(f"\nSPRING,1,x{n},SPR,{85 + n % 10},2" for n in range(20))
    import_tables(specimens="cruise,haul,specimen,species,length_mm,age" + others)
    otolith = Otolith.objects.create(specimen=Specimen.objects.get(code="2"))
    for reader in ("bo", "cy"):
        read(otolith, reader)
    return otolith


@pytest.fixture
def ana(db):
    """A reader who also has a curator's rights to findings and sign-off."""
    user = person("technician", "ana")
    user.user_permissions.set(Permission.objects.filter(codename__in=("change_finding", "validate_cruise")))
    return user


def read(otolith, reader):
    AgeReading.objects.create(otolith=otolith, reader=reader, age=float(SECRET))


def open_doors(doors):
    return [name for name, door in doors.items() if SECRET in door().text]


def test_every_door_is_shut_until_the_readers_own_reading_is_saved(spring, otolith, ana, install):
    install("length-for-age")
    check_cruise(spring)
    finding, client = Finding.objects.get(), client_of(ana)
    route, chosen = f"/api/findings/{finding.pk}/", {"action": "accept_selected", "_selected_action": finding.pk}
    doors = {
        "queue": lambda: client.get(QUEUE),
        "search": lambda: client.get(QUEUE, {"q": "417", "status": "all"}),
        "finding": lambda: client.get(finding.get_absolute_url()),
        "fish": lambda: client.get(admin_url(otolith.specimen)),
        "list action": lambda: client.post(QUEUE, chosen, follow=True),
        "API list": lambda: client.get("/api/findings/"),
        "API row": lambda: client.get(route),
        "API accept": lambda: client.post(f"{route}accept/", {"reason": "Very old"}),
        "reopen": lambda: client.post(f"{QUEUE}{finding.pk}/decide/", {"decision": "reopen"}, follow=True),
    }
    assert open_doors(doors) == []
    assert finding.check_title not in client.get(admin_url(otolith)).text
    assert Finding.objects.get().history == []
    assert SECRET in client_of(person("curator")).get(QUEUE).text
    read(otolith, "ana")
    assert open_doors(doors) == list(doors)
    assert finding.check_title in client.get(admin_url(otolith)).text


def test_other_findings_on_the_fish_stay_in_sight(spring, otolith, ana, install):
    install("length-range")
    Specimen.objects.filter(code="2").update(length_mm=920)
    check_cruise(spring)
    assert client_of(ana).get("/api/findings/").json()["count"] == 1


def test_an_outside_check_neither_tells_a_reader_an_age_nor_lets_them_set_it(spring, otolith, ana, install):
    install(old="tests.quality.outside:Old")
    Cruise._base_manager.update(state="submitted")
    client = client_of(ana)
    doors = {
        "API refusal": lambda: client.post(f"/api/cruises/{spring.pk}/validate/"),
        "refusal": lambda: client.post(f"/admin/sign-off/{spring.pk}/validate/", follow=True),
        "API list": lambda: client.get("/api/findings/"),
        "otolith": lambda: client.get(admin_url(otolith)),
    }
    assert open_doors(doors) == []
    assert len(doors["API refusal"]().json()["open_errors"]) == Finding.objects.count() == 4
    read(otolith, "ana")
    assert open_doors(doors) == list(doors)
    assert {client.post(f"/api/findings/{f.pk}/apply/").status_code for f in Finding.objects.all()} == {403}

    review.apply_suggestion(Finding.objects.get(record_type="lab.specimen"))
    assert otolith.stored().age == 41.75
    assert not Change.objects.filter(reason__contains=SECRET).exists()
