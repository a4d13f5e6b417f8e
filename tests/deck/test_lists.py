"""The species and prey that a technician finds, and those that they add."""

import pytest
from django.urls import reverse

from lims.core.models import Change, ImportBatch
from lims.exchange.shipped import install_reference_lists
from lims.quality.checking import check_cruise, findings
from lims.quality.freshness import changed_cruises
from lims.reference.models import PreyTaxon, Species
from tests.support.records import import_tables


def test_a_technician_adds_a_provisional_name_once(technician):
    url, before = reverse("admin:reference_provisional"), Species.objects.count()
    for kind, name in (
        ("species", " Goby,  spotted"),
        ("species", "goby, spotted"),
        ("species", "spr"),
        ("prey", "Mysida"),
    ):
        assert technician.post(url, {"kind": kind, "name": name}).status_code == 302
    technician.post(url, {"kind": "prey", "name": "calanus EUXINUS"})
    assert technician.post(url, {"kind": "species", "name": "x" * 201}).context["form"].errors
    assert (str(Species.objects.get(provisional=True)), Species.objects.count()) == ("Goby, spotted", before + 1)
    assert str(PreyTaxon.objects.get(provisional=True)) == "Mysida"
    assert list(Change.objects.values_list("user", flat=True)) == ["technician"] * 2


@pytest.mark.slow
def test_a_provisional_prey_taxon_is_a_finding_until_it_is_confirmed(haul):
    def rechecked():
        assert haul.cruise_id in changed_cruises()
        check_cruise(haul.cruise)
        return list(findings().filter(check_name="provisional", status="open"))

    import_tables(prey_taxa="taxon,provisional\nMysida,yes\nUnused,yes", stomachs="cruise,specimen\nSPRING,1")
    assert rechecked() == []
    import_tables(
        prey="cruise,specimen,taxon,number\nSPRING,1,Mysida,2\nSPRING,1,Acartia tonsa,3",
        plankton_samples="cruise,sample,haul,volume_m3,fraction_counted\nSPRING,P,1,2,1",
        plankton_counts="cruise,sample,taxon,number\nSPRING,P,Mysida,40",
    )
    (finding,) = rechecked()
    assert "Mysida" in finding.record_label
    assert "used by 2 of" in finding.message
    taxon = PreyTaxon.objects.get(code="Mysida")
    taxon.provisional = False
    taxon.save()
    assert rechecked() == []


def test_an_upgrade_adds_shipped_names_and_leaves_the_curators_work(db):
    for model, names in ((Species, {"fao_code__in": ["UUC", "BBS"]}), (PreyTaxon, {"code": "Acartia tonsa"})):
        rows = model._base_manager.filter(**names)
        rows._raw_delete(rows.db)  # As in a database from before they were shipped.
    Species.objects.create(scientific_name="Scorpaena sp.", fao_code="BBS")
    Species.objects.get(fao_code="HUH").delete()
    Species.objects.filter(fao_code="SPR").update(common_name="Ours")
    PreyTaxon.objects.filter(code="Fish eggs").update(code="Pisces ova")
    species, prey = (set(map(str, model.objects.all())) for model in (Species, PreyTaxon))
    for _ in range(2):
        install_reference_lists()
    assert set(map(str, Species.objects.all())) == species | {"Uranoscopus scaber"}
    assert set(map(str, PreyTaxon.objects.all())) == prey | {"Acartia tonsa"}
    assert (Species.objects.get(fao_code="SPR").common_name, ImportBatch.objects.count()) == ("Ours", 2)
