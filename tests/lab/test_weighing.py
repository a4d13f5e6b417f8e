import pytest

from lims.core.admin.columns import admin_url
from lims.core.models import Change
from lims.lab.models import Otolith, Specimen
from lims.lab.quota import otolith_quotas
from lims.lab.weights import weight_guide
from lims.surveys.models import Haul, Length, Survey
from tests.support.records import form_values, import_tables
from tests.support.weighings import BASKETS, catch_of, factors, weigh, weights

pytestmark = pytest.mark.django_db


def test_the_hauls_form_raises_once_and_types_nothing(admin_client):
    weigh(**BASKETS | {"hauls": "1231,,"})
    url = admin_url(Haul.objects.get())
    page = admin_client.get(url)
    assert 'placeholder="= 1,200"' in page.text
    edits = {"total_catch_kg": "1506", "catches-0-sorted_weight_kg": "145", "catches-1-sorted_weight_kg": "5"}
    assert admin_client.post(url, form_values(page) | edits).status_code == 302
    assert (weights(), catch_of("SPR").weight_kg_derived) == ([1450, 50, 6], True)
    assert Change.objects.filter(record_type="surveys.length").count() == 2  # The whiting's factor is still 10.


def test_a_value_typed_in_a_form_stays_even_if_it_is_the_derived_one(admin_client):
    weigh(**BASKETS)
    url = admin_url(Length.objects.get(length_mm=900))
    admin_client.post(url, form_values(admin_client.get(url)) | {"raising_factor": "1"})
    assert not Length.objects.get(length_mm=900).raising_factor_derived
    url = admin_url(catch_of("SPR"))
    page = admin_client.get(url)
    assert "120 kg sorted × 8 = 960 kg" in page.text
    admin_client.post(url, form_values(page) | {"weight_kg": "1500"})
    assert factors()[0] == 2500


def test_the_quota_and_the_weight_guide_use_classes_and_leave_chosen_fish_out():
    weigh(hauls=",,", lengths="SPR,,80, SPR,,85,")
    rows = [f"C,1,{n},SPR,80,10,6.14125,{'chosen' if n > 5 else ''}" for n in range(8)]
    import_tables(
        specimens="\n".join(["cruise,haul,specimen,species,length_mm,length_class_mm,weight_g,selection", *rows])
    )
    for fish in Specimen.objects.all()[4:]:
        Otolith.objects.create(specimen=fish)
    [quota] = otolith_quotas(Haul.objects.get(), [fish.species_id]).values()
    assert (quota.class_width_mm, [(c.length_mm, c.lacking) for c in quota.classes]) == (10, [(80, 3)])
    guide = weight_guide(fish.species_id)
    assert (guide.fish, guide.a) == (6, pytest.approx(1e-5))
    Survey.objects.update(selection="random")
    assert not otolith_quotas(Haul.objects.get(), [fish.species_id])[fish.species_id].classes
