import io

import pandas as pd
import pytest
from django.contrib import admin
from django.urls import reverse

from lims.analysis.running import submit
from lims.core.admin import downloads
from lims.lab.models import Otolith
from lims.surveys.models import Catch, Haul
from tests.support.people import client_of, person

pytestmark = pytest.mark.usefixtures("module_survey", "db")


def table(client, address, form="csv"):
    response = client.get(f"{address}&_download={form}")
    assert response.status_code == 200, response.text
    file = io.BytesIO(response.content)
    return pd.read_csv(file) if form == "csv" else pd.read_excel(file, engine="calamine")


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_list_gives_all_its_pages_with_its_filter_search_and_order(admin_client, monkeypatch, form):
    monkeypatch.setattr(admin.site._registry[Catch], "list_per_page", 2)
    Catch._base_manager.filter(weight_kg=900).update(weight_kg=900.123456789)
    sprat = Catch.objects.get(weight_kg=200).species_id
    address = f"/admin/surveys/catch/?species__id__exact={sprat}&q=SPRING&o=-5&p=2"
    assert f"o=-5&amp;_download={form}" in admin_client.get(address).text
    got = table(admin_client, address, form)
    assert list(got) == ["Species", "Cruise", "Haul", "Compartment", "Weight (kg)", "Number", "Valid"]
    assert got["Weight (kg)"].tolist() == [900.123456789, 200, 100, 100, 50]
    assert got.iloc[0, :4].astype(str).tolist() == ["Sprattus sprattus", "SPRING", "4", "codend"]


@pytest.mark.parametrize(
    ("address", "rows"),
    [
        ("surveys/catch/?q=whiting", 1),
        ("surveys/catch/?q=WHG+SPRING", 1),
        ("surveys/catch/?q=whiting+AUTUMN", 0),
        ("surveys/length/?q=european+sprat", 3),
        ("surveys/length/?q=Sprattus", 3),
        ("surveys/length/?q=whiting", 0),
    ],
)
def test_a_list_is_searched_by_any_name_of_its_species(admin_client, address, rows):
    assert len(table(admin_client, f"/admin/{address}")) == rows


@pytest.mark.slow
def test_every_list_gives_its_rows_as_plain_text(admin_client, instant_worker):
    submit("swept-area", {"cruise": "SPRING"})
    Haul._base_manager.filter(code="6").update(code="=1+1")
    texts = {}
    for model, pages in admin.site._registry.items():
        address = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist") + "?"
        if isinstance(pages, downloads.DownloadableAdmin) and (listed := admin_client.get(address).context.get("cl")):
            got = table(admin_client, address)
            assert len(got) == listed.result_count, address
            texts[model._meta.model_name] = got.to_csv()
    assert "Swept-area biomass" in texts["run"]
    assert "'=1+1" in texts["haul"]
    assert not [name for name, text in texts.items() if "</" in text]


def test_a_download_keeps_to_roles_and_blind_reading(admin_client):
    Otolith._base_manager.update(age=417.25)
    ana = client_of(person("technician"))
    for name in ("specimen", "otolith"):
        address = f"/admin/lab/{name}/?_download=csv"
        assert ["417.25" in client.get(address).text for client in (ana, admin_client)] == [False, True]
        assert ana.get(f"{address}&otolith__age=417.25&age=417.25").status_code == 400
    assert table(admin_client, "/admin/lab/otolith/?")["Accepted age (years)"].tolist() == [417.25]
    assert ana.get("/admin/core/change/?_download=csv").status_code == 403


def test_a_list_that_is_too_long_says_so(admin_client, monkeypatch):
    monkeypatch.setattr(downloads, "MOST_ROWS", 7)
    assert "narrow it to 7 rows" in admin_client.get("/admin/surveys/catch/").text
    refused = admin_client.get("/admin/surveys/catch/?_download=csv")
    assert (refused.status_code, "has 8 rows, and the limit is 7" in refused.text) == (400, True)
    assert admin_client.get("/admin/surveys/catch/?nothing=1&_download=csv").status_code == 400
