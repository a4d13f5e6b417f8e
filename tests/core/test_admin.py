from datetime import UTC, datetime

import pytest
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from lims.core.admin.columns import admin_url
from lims.core.api.routes import router
from lims.core.models import Change, record_models
from lims.lab.models import Specimen
from lims.reference.models import Species
from lims.surveys.models import Catch, Cruise, Haul, Length, Survey
from tests.support.records import form_values, import_tables, lock

pytestmark = pytest.mark.usefixtures("survey")


@pytest.fixture
def haul():
    return Haul.objects.get(code="1", cruise__code="SPRING")


def url(model, view, *arguments):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=arguments)


@pytest.mark.slow
def test_every_record_has_a_list_a_search_a_form_and_a_history(admin_client):
    for model in record_models():
        assert admin.site.is_registered(model)
        pages = [url(model, "changelist") + "?q=SPRING 1", url(model, "add")]
        if record := model.objects.first():
            pages += [url(model, "change", record.pk), url(model, "history", record.pk)]
        for page in pages:
            assert admin_client.get(page, follow=True).status_code == 200, page


@pytest.mark.slow
def test_a_form_saved_untouched_changes_nothing(admin_client):
    Survey.objects.update(time_zone="Europe/Sofia")
    Change.objects.all().delete()
    for record in filter(None, (model.objects.first() for model in record_models())):
        response = admin_client.post(admin_url(record), form_values(admin_client.get(admin_url(record))))
        assert response.status_code == 302, (record, response.context["errors"])
    assert not Change.objects.exists()


def test_an_edit_keeps_who_and_why_and_is_in_the_surveys_zone(admin_client, haul):
    Survey.objects.update(time_zone="Europe/Sofia")
    values = form_values(admin_client.get(admin_url(haul)))
    assert values["start_time"] == "2024-05-02 11:00"
    admin_client.post(admin_url(haul), values | {"start_time": "2024-05-02 12:30", "reason_for_change": "<b>log</b>"})
    assert haul.stored().start_time == datetime(2024, 5, 2, 9, 30, tzinfo=UTC)
    change = Change.objects.last()
    assert (change.user, change.reason) == ("admin", "<b>log</b>")
    assert "&lt;b&gt;log" in admin_client.get(url(Haul, "history", haul.pk)).text
    admin_client.post(url(Change, "change", change.pk))
    assert haul.stored().start_time == haul.start_time


@pytest.mark.parametrize("first", [{"depth_m": "21"}, {"catches-0-weight_kg": "101"}])
def test_the_second_of_two_editors_is_told(admin_client, haul, first):
    opened = form_values(admin_client.get(admin_url(haul)))
    assert admin_client.post(admin_url(haul), opened | first).status_code == 302
    second = admin_client.post(admin_url(haul), opened | {"speed_kn": "3.1"})
    assert "after you opened it" in second.text
    assert form_values(second)["speed_kn"] == "3.1", "what was typed is still there"
    assert Change.objects.count() == 1


def test_a_haul_is_added_with_its_catch(admin_client):
    values = form_values(admin_client.get(url(Haul, "add"))) | {
        "cruise": Cruise.objects.get(code="AUTUMN").pk,
        "code": "7",
        "catches-TOTAL_FORMS": 1,
        "catches-0-species": Species.find("SPR"),
        "catches-0-compartment": "codend",
        "catches-0-valid": "on",
    }
    assert "Must be 0 or more" in admin_client.post(url(Haul, "add"), values | {"catches-0-weight_kg": "-1"}).text
    assert "already a haul AUTUMN, haul 1" in admin_client.post(url(Haul, "add"), values | {"code": "1"}).text
    assert admin_client.post(url(Haul, "add"), values | {"catches-0-weight_kg": "12"}).status_code == 302
    assert Catch.objects.get(haul__code="7").weight_kg == 12


def test_a_locked_record_is_shown_read_only(admin_client, haul):
    values = form_values(admin_client.get(admin_url(haul)))
    lock("SPRING")
    assert "is locked" in admin_client.get(admin_url(haul)).text
    assert admin_client.post(admin_url(haul), values | {"depth_m": "5"}).status_code == 403


def test_autocomplete_finds_a_species_by_its_synonym(admin_client):
    query = {"app_label": "surveys", "model_name": "catch", "field_name": "species", "term": "psetta"}
    found = admin_client.get(reverse("admin:autocomplete"), query).json()["results"]
    assert [result["text"] for result in found] == ["Scophthalmus maximus"]


@pytest.mark.slow
def test_queries_do_not_grow_with_the_rows(admin_client, haul):
    pages = [admin_url(haul), admin_url(haul.cruise), *(url(model, "changelist") for model in record_models())]
    fish = Specimen.objects.filter(haul=haul).earliest("pk")
    pages += [admin_url(fish), reverse("admin:index"), url(Length, "changelist") + "?q=SPRING"]
    pages += [f"/api/{route}/" for route, view, _ in router.registry if hasattr(view, "list") and "(" not in route]

    def queries():
        counts = {}
        for page in pages:
            with CaptureQueriesContext(connection) as captured:
                assert admin_client.get(page).status_code == 200
            counts[page] = len(captured)
        return counts

    queries()  # The first view of a page may fill a cache.
    before = queries()
    codes = ["ANE", "HMM", "MUT", "TUR"]
    import_tables(
        hauls="cruise,haul,stratum,gear,start_time\n" + "\n".join(f"SPRING,{c},S2,OTM,2024-05-05 08:00" for c in codes),
        lengths="cruise,haul,species,length_mm,class_width_mm,number\n"
        + "\n".join(f"SPRING,1,{code},90,5,1" for code in codes),
        specimens="cruise,haul,specimen,species,age,maturity_scale,maturity_stage\n"
        + "\n".join(f"SPRING,1,{code},{code},1,MEDITS,3" for code in codes),
    )
    queries()
    assert {page: (before[page], count) for page, count in queries().items() if count > before[page]} == {}
