from django.db import models
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Choice, Flag, Measure, Text
from lims.core.models import Record
from lims.lab.models.specimens import Specimen
from lims.reference.choices import Preservation
from lims.reference.models import PreyTaxon


class Stomach(Record):
    class State(models.TextChoices):
        INTACT = "intact", _("intact")
        REGURGITATED = "regurgitated", _("regurgitated")
        EVERTED = "everted", _("everted")

    key_fields = ("specimen",)
    cruise_path = "specimen__cruise"

    specimen = models.OneToOneField(Specimen, models.CASCADE, related_name="stomach", verbose_name=_("specimen"))
    full_weight_g = Measure(_("full weight (g)"))
    empty_weight_g = Measure(_("empty weight (g)"))
    state = Choice(_("state"), choices=State, default=State.INTACT)
    sorted = Flag(_("sorted"), default=False, help_text=_("A stomach that is sorted and has no prey counts as empty."))
    preservation = Choice(_("preservation"), choices=Preservation)

    class Meta:
        verbose_name = _("stomach")
        verbose_name_plural = _("stomachs")


class Prey(Record):
    """The animals of one taxon in a stomach that are alike in digestion and length, as far as those were recorded."""

    key_fields = ("stomach", "taxon", "digestion_stage", "prey_length_mm")
    cruise_path = "stomach__specimen__cruise"

    stomach = models.ForeignKey(Stomach, models.CASCADE, related_name="prey", db_index=False, verbose_name=_("stomach"))
    taxon = models.ForeignKey(PreyTaxon, models.PROTECT, related_name="prey", verbose_name=_("taxon"))
    digestion_stage = Text(_("digestion stage"), max_length=20, help_text=_("A code of the laboratory's own scale."))
    prey_length_mm = Measure(
        _("prey length (mm)"), above=0, high=50_000, help_text=_("The length of each animal in this row.")
    )
    number = Measure(_("number"))
    weight_g = Measure(
        _("weight (g)"),
        help_text=_("The weight of all animals in this row. If empty: number × the taxon's unit weight."),
    )

    class Meta:
        verbose_name = _("prey")
        verbose_name_plural = _("prey")
