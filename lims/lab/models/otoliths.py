from typing import Any

from django.db import models, transaction
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Choice, Flag, Measure, Notes, Text, Whole
from lims.core.models import Record
from lims.lab.models.specimens import Specimen

OLDEST_YEARS = 600


class Otolith(Record):
    """The hard structure that a fish is aged from, and its one accepted age."""

    class Structure(models.TextChoices):
        SAGITTA = "sagitta", _("sagitta")
        LAPILLUS = "lapillus", _("lapillus")
        ASTERISCUS = "asteriscus", _("asteriscus")
        SCALE = "scale", _("scale")
        SPINE = "spine", _("spine")
        VERTEBRA = "vertebra", _("vertebra")
        OTHER = "other", _("other")

    class Condition(models.TextChoices):
        WHOLE = "whole", _("whole")
        BROKEN = "broken", _("broken")
        CRYSTALLINE = "crystalline", _("crystalline")
        LOST = "lost", _("lost")

    key_fields = ("specimen",)
    cruise_path = "specimen__cruise"
    derived = {"age": "age_agreed"}

    specimen = models.OneToOneField(Specimen, models.CASCADE, related_name="otolith", verbose_name=_("specimen"))
    structure = Choice(_("structure"), choices=Structure)
    box = Text(_("storage box"))
    cell = Text(_("cell"), max_length=20)
    condition = Choice(_("condition"), choices=Condition)
    age = Measure(_("accepted age (years)"), high=OLDEST_YEARS)
    unreadable = Flag(_("cannot be aged"), default=False, help_text=_("Takes it off the worklists, without an age."))
    age_agreed = Flag(_("age set by agreement"), default=False, editable=False)
    disputed = Flag(_("disagreement to resolve"), default=False, editable=False)

    class Meta:
        verbose_name = _("otolith")
        verbose_name_plural = _("otoliths")
        # In English, as Django stores every permission's name.
        permissions = [("resolve_otolith", "Can see all age readings, and set the accepted age")]
        indexes = [
            models.Index(fields=["box", "cell"], condition=models.Q(age__isnull=True), name="otolith_unaged"),
            models.Index(fields=["box", "cell"], condition=models.Q(disputed=True), name="otolith_disputed"),
        ]

    def save(self, **options: Any) -> None:
        from lims.lab import ageing

        with transaction.atomic(), ageing.saving_otolith(self):
            super().save(**options)


class AgeReading(Record):
    class Edge(models.TextChoices):
        OPAQUE = "opaque", _("opaque")
        TRANSLUCENT = "translucent", _("translucent")

    class Quality(models.TextChoices):
        GOOD = "good", _("good")
        FAIR = "fair", _("fair")
        POOR = "poor", _("poor")
        UNREADABLE = "unreadable", _("unreadable")

    key_fields = ("otolith", "reader")
    cruise_path = "otolith__specimen__cruise"
    derived = {"age": "age_from_rings"}
    fixed = ("otolith",)

    otolith = models.ForeignKey(
        Otolith, models.CASCADE, related_name="readings", db_index=False, verbose_name=_("otolith")
    )
    reader = Text(_("reader"), max_length=150, required=True)
    age = Measure(_("age (years)"), high=OLDEST_YEARS, help_text=_("If empty, it follows from the rings and the edge."))
    age_from_rings = Flag(_("age follows from the rings"), default=False, editable=False)
    rings = Whole(_("rings"), high=OLDEST_YEARS - 1, help_text=_("Complete winter rings, without one at the edge."))
    edge = Choice(
        _("edge"),
        choices=Edge,
        synonyms={"o": "opaque"} | dict.fromkeys(("t", "h", "hyaline", "transparent"), "translucent"),
    )
    quality = Choice(
        _("quality"),
        choices=Quality,
        synonyms=dict.fromkeys(("aq1", "high", "excellent"), "good")
        | dict.fromkeys(("aq2", "medium", "moderate"), "fair")
        | dict.fromkeys(("low", "bad"), "poor")
        | dict.fromkeys(("aq3", "ur", "illegible"), "unreadable"),
    )
    notes = Notes(_("notes"))

    class Meta:
        verbose_name = _("age reading")
        verbose_name_plural = _("age readings")

    def save(self, **options: Any) -> None:
        from lims.lab import ageing

        with transaction.atomic(), ageing.saving_reading(self):
            super().save(**options)


class OtolithImage(Record):
    """A picture, kept in the database so that a backup is whole. `lims.lab.images.attach` fills it in."""

    key_fields = ("otolith", "name")
    cruise_path = "otolith__specimen__cruise"

    otolith = models.ForeignKey(
        Otolith, models.CASCADE, related_name="images", db_index=False, verbose_name=_("otolith")
    )
    name = Text(_("name"), max_length=200, required=True)
    media_type = Text(_("format"), max_length=20, editable=False)
    width_px = Whole(_("width (pixels)"), editable=False)
    height_px = Whole(_("height (pixels)"), editable=False)
    size_bytes = Whole(_("size (bytes)"), editable=False)
    sha256 = Text(_("checksum"), max_length=64, editable=False)
    content = models.BinaryField()

    class Meta:
        verbose_name = _("otolith image")
        verbose_name_plural = _("otolith images")
