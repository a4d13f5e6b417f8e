import pytest

from lims.reference.models import Species
from lims.reference.names import SpeciesIndex
from lims.sdk import Refusal

pytestmark = pytest.mark.django_db


def found(text):
    index = SpeciesIndex()
    return index.names[index.find(text)]


def test_a_species_is_found_by_any_name_or_code_in_any_case():
    Species.objects.filter(fao_code="SPR").update(common_name="European sprat; brisling", local_name="Цаца")
    for text in ("126425", "spr", "ЦАЦА", "european  Sprat", "Brisling", "SPRA SPR", "sprattus SPRATTUS"):
        assert found(text) == "Sprattus sprattus"


def test_a_name_that_fits_several_is_refused_with_all_of_them():
    Species.objects.create(scientific_name="Alia prima", common_name="Spr", local_name="Попче", tsn=126425)
    Species.objects.create(scientific_name="Alia secunda", local_name="попче")
    for text, other in (("Попче", "Alia secunda"), ("126425", "Sprattus sprattus"), ("Spr", "Sprattus sprattus")):
        with pytest.raises(Refusal, match=f"more than one species: Alia prima, {other}"):
            found(text)
    assert found("SPR") == "Sprattus sprattus"


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("Sprattus sprattus (Linnaeus, 1758)", "'Sprattus sprattus'"),
        ("Sprattus", "'Sprattus sprattus'"),
        ("tsn:126425", "'aphia:126425'"),
        ("whitting", "'whiting'"),
        ("Zzyzx", "may have another name"),
    ],
)
def test_a_near_miss_points_to_the_species_that_is_there(text, hint):
    with pytest.raises(Refusal, match=hint):
        found(text)


def test_european_can_be_left_out_until_another_of_that_name_is_listed():
    assert found("Sprat") == "Sprattus sprattus"
    Species.objects.create(scientific_name="Clupeonella cultriventris", common_name="Black Sea sprat")
    for text in ("sprat", "mackerel"):
        with pytest.raises(Refusal):
            found(text)


def test_identity_does_not_rest_on_a_common_name():
    assert not SpeciesIndex().candidates("whiting")
