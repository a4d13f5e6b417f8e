import re

from django.db import models
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Choice, Flag, Measure, Text
from lims.core.models import Record
from lims.lab.models.specimens import Specimen
from lims.reference.choices import Preservation
from lims.reference.models import MaturityStage
from lims.sdk.datasets.lab import HISTOLOGICAL_STRUCTURES
from lims.sdk.text import listing


def _structure_codes(text: str) -> str:
    codes = set(re.split(r"[\s,;+]+", text.upper())) - {""}
    if unknown := sorted(codes - set(HISTOLOGICAL_STRUCTURES)):
        details = {"unknown": listing(unknown), "known": " ".join(HISTOLOGICAL_STRUCTURES)}
        raise ValueError(_("%(unknown)s is not among the structures %(known)s") % details)
    return " ".join(code for code in HISTOLOGICAL_STRUCTURES if code in codes)


class Gonad(Record):
    key_fields = ("specimen",)
    cruise_path = "specimen__cruise"

    specimen = models.OneToOneField(Specimen, models.CASCADE, related_name="gonad", verbose_name=_("specimen"))
    weight_g = Measure(_("gonad weight (g)"))
    stage = models.ForeignKey(
        MaturityStage, models.PROTECT, null=True, blank=True, related_name="gonads", verbose_name=_("maturity stage")
    )
    unstageable = Flag(
        _("cannot be staged"), default=False, help_text=_("Removes the gonad from the worklist, without a stage.")
    )
    histology = Text(_("histological structures"), max_length=200, tidy=_structure_codes)
    preservation = Choice(_("preservation"), choices=Preservation)

    class Meta:
        verbose_name = _("gonad")
        verbose_name_plural = _("gonads")


class OocyteCount(Record):
    key_fields = ("gonad", "subsample")
    cruise_path = "gonad__specimen__cruise"

    gonad = models.ForeignKey(
        Gonad, models.CASCADE, related_name="oocyte_counts", db_index=False, verbose_name=_("gonad")
    )
    subsample = Text(_("subsample"), max_length=20, required=True)
    tissue_weight_g = Measure(_("tissue weight (g)"), above=0, required=True)
    hydrated_oocytes = Measure(_("hydrated oocytes"), required=True)

    class Meta:
        verbose_name = _("oocyte count")
        verbose_name_plural = _("oocyte counts")
