from django.utils.translation import gettext_lazy as _

from lims.core.tables import Table
from lims.reference.models import Gear, MaturityScale, MaturityStage, PreyTaxon, Species, SpeciesCode, Vessel

TABLES = (
    Table("species", Species, _("One row per species"), renamed={"species": "scientific_name"}),
    Table("species_codes", SpeciesCode, _("Synonyms and additional codes of species")),
    Table("vessels", Vessel, _("One row per vessel")),
    Table("gears", Gear, _("One row per trawl or net")),
    Table("maturity_scales", MaturityScale, _("Where each maturity scale comes from")),
    Table(
        "maturity_stages", MaturityStage, _("The stages of each scale, and which count as mature"), implied=("scale",)
    ),
    Table("prey_taxa", PreyTaxon, _("What is found in stomachs and plankton samples")),
)
