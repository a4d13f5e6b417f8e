"""The search box, and species fields that take any name."""

import pytest
from django.urls import reverse

from lims.analysis.models import Run
from lims.analysis.running import run_now
from lims.core.admin.columns import admin_url
from lims.lab.labels import label_number, spaced
from lims.lab.models import Specimen
from lims.reference.models import Species
from lims.surveys.models import Cruise, Haul
from tests.support.people import client_of, person
from tests.support.runs import SPRAT

pytestmark = pytest.mark.usefixtures("module_survey", "db")


@pytest.fixture
def scientist():
    return client_of(person("scientist"))


def find(client, text):
    return client.get(reverse("atlas:search"), {"find": text})


def test_what_is_named_in_full_opens_at_once(scientist):
    run, fish = run_now("swept-area", SPRAT), Specimen.objects.get(code="2")
    named = {
        Species.objects.get(fao_code="WHG"): ["whiting", "WHG", "merlangius", "aphia:126438"],
        Species.objects.get(fao_code="SPR"): ["ЦАЦА", "sprat", "SPR"],
        Cruise.objects.get(code="SPRING"): ["spring", "cruise SPRING"],
        Haul.objects.get(code="5"): ["SPRING 5", "spring/5", "Haul 5 of SPRING", "cruise SPRING, haul 5"],
        fish: [spaced(label_number("SPRING", "2")), "SPRING fish 2", "SPRING specimen 2"],
        run: [f"run {run.pk}", f"run:{run.pk}", "swept-area"],
    }
    for record, texts in named.items():
        assert {text: find(scientist, text).get("Location") for text in texts} == dict.fromkeys(
            texts, admin_url(record)
        )


def test_a_code_that_several_records_have_lists_them(scientist):
    kinds = find(scientist, "SPRING 1").context["kinds"]
    assert [hit.name for _title, hits, _more in kinds for hit in hits] == ["Haul 1 of SPRING", "Fish 1 of SPRING"]


def test_a_blind_reader_finds_no_runs():
    run, reader = run_now("swept-area", SPRAT), client_of(person("technician"))
    assert [find(reader, text).context["kinds"] for text in ("swept-area", f"run {run.pk}")] == [[], []]


@pytest.mark.parametrize("text", ["<i>x</i>", "%", "zq\0", "9" * 40, "/ /", "²"])
def test_odd_text_finds_nothing(scientist, text):
    page = find(scientist, text).text
    assert "Nothing was found" in page
    assert "<i>x" not in page


def test_a_long_text_is_refused(scientist):
    assert "at most 200 characters" in find(scientist, "a " * 200).text


def test_a_runs_form_takes_a_common_name_and_refuses_an_unknown_one(scientist, instant_worker):
    url = reverse("admin:analysis_launch", args=["swept-area"])
    refused = scientist.post(url, {"species": ["whitting", "Sprattus sprattus"]})
    assert "There is no species 'whitting'" in refused.context["form"].errors["species"][0]
    assert '<option value="whitting" selected>' in refused.text
    assert not Run.objects.exists()
    scientist.post(url, {"species": "whiting", "cruise": "SPRING"})
    assert set(Run.objects.get().table("totals")["species"]) == {"Merlangius merlangus"}


def test_an_export_takes_a_common_name_and_refuses_an_unknown_one(scientist):
    url = reverse("admin:exchange_export")
    assert "There is no species" in scientist.post(url, {"species": "whitting"}).context["refusal"]
    assert "attachment" in scientist.post(url, {"species": "whiting"})["Content-Disposition"]


def test_a_picker_has_the_species_that_is_named_in_full_first(scientist):
    Species.objects.create(scientific_name="Aa bb", common_name="Blue whiting")
    query = {"app_label": "surveys", "model_name": "catch", "field_name": "species", "term": "whiting"}
    offered = [one["text"] for one in scientist.get(reverse("admin:autocomplete"), query).json()["results"]]
    assert offered[:2] == ["Merlangius merlangus", "Aa bb"]


def test_a_link_to_a_run_chooses_its_species_by_any_name():
    biomass = run_now("swept-area", {"cruise": "SPRING", "replicates": 0})
    msy = run_now("gulland-msy", {"biomass_t": f"run:{biomass.pk}:species=European sprat", "m": 1})
    assert msy.resolved_parameters["biomass_t"]["value"] == pytest.approx(5000)
