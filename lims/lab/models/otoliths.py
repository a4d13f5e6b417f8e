from typing import Any, Self

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from lims.core import locks
from lims.core.fields import Choice, Flag, Measure, Notes, RuledField, Text, Whole
from lims.core.language import stored_text
from lims.core.models import Record
from lims.core.rules import After
from lims.lab.marks import allows_age, check_shape, lie_within
from lims.lab.models.specimens import Specimen

OLDEST_YEARS = 600
SCALE_LIMITS_PX_PER_MM = (1, 100_000)
COUNT_AGAINST_MARKS = _("The marks on the picture give a count of %d. Correct the count, or the marks.")
AGE_AGAINST_MARKS = _("The marks on the picture give a count of %d, which cannot be this age. Correct one of them.")
FOLLOWS_MARKS = _("These radii are calculated from the reader's marks. Correct the marks, or the picture's scale.")


class MarksField(RuledField, models.JSONField):
    """See `lims.lab.marks`."""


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
    unreadable = Flag(
        _("cannot be aged"), default=False, help_text=_("Removes the otolith from the worklists, without an age.")
    )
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
    age = Measure(
        _("age (years)"), high=OLDEST_YEARS, help_text=_("Leave empty to calculate it from the rings and the edge.")
    )
    age_from_rings = Flag(_("age follows from the rings"), default=False, editable=False)
    rings = Whole(
        _("rings"),
        high=OLDEST_YEARS - 1,
        help_text=_("Count the complete winter rings. Do not count a ring at the edge."),
    )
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
    marks = MarksField(
        _("marks"),
        null=True,
        blank=True,
        help_text=_("The picture's sha256, and the nucleus, the edge and the rings as [x, y] in its pixels."),
    )
    notes = Notes(_("notes"))

    class Meta:
        verbose_name = _("age reading")
        verbose_name_plural = _("age readings")

    def clean(self) -> None:
        self.follow_marks(self.stored())

    def follow_marks(self, stored: Self | None) -> None:
        """New marks give the count, unless another is typed with them. A count or age against the marks is refused."""
        if self.marks is None:
            return
        if stored is None or stored.marks != self.marks:
            self._check_marks(self.marks)
            if stored and stored.rings == self.rings:
                self.rings = None  # type: ignore[assignment]
        count = len(self.marks["rings"])
        if self.rings not in (None, count):
            raise ValidationError({"rings": COUNT_AGAINST_MARKS % count})
        self.rings = count
        is_typed = not (self.age_from_rings and (stored is None or stored.age == self.age))
        if self.age is not None and is_typed and not allows_age(count, self.age):
            raise ValidationError({"age": AGE_AGAINST_MARKS % count})

    def _check_marks(self, marks: Any) -> None:
        try:
            check_shape(marks)
        except ValueError as error:
            raise ValidationError(str(error)) from None
        sizes = OtolithImage.objects.filter(otolith=self.otolith_id).values_list("sha256", "width_px", "height_px")
        if not (size := next((size for sha256, *size in sizes if sha256 == marks["picture"]), None)):
            raise ValidationError(_("The marks are on a picture that this otolith does not have."))
        if not lie_within(marks, *size):
            raise ValidationError(_("A mark lies outside the picture."))


class RingRadius(Record):
    """From the nucleus to one ring, as one reader saw it. `lims.lab.radii` keeps those of a reading with marks."""

    key_fields = ("reading", "ring")
    cruise_path = "reading__otolith__specimen__cruise"
    derived = {"radius_mm": "from_marks", "otolith_radius_mm": "from_marks"}
    fixed = ("reading",)
    rules = (After("otolith_radius_mm", "radius_mm", equal_allowed=True),)

    reading = models.ForeignKey(
        AgeReading, models.CASCADE, related_name="radii", db_index=False, verbose_name=_("age reading")
    )
    ring = Whole(_("ring"), low=1, high=OLDEST_YEARS - 1, required=True, help_text=_("1 is nearest to the nucleus."))
    radius_mm = Measure(_("radius (mm)"), above=0)
    otolith_radius_mm = Measure(
        _("otolith radius (mm)"), above=0, help_text=_("From the nucleus to the edge, along the same line.")
    )
    from_marks = Flag(_("follows from the marks"), default=False, editable=False)

    class Meta:
        verbose_name = _("ring radius")
        verbose_name_plural = _("ring radii")

    def clean(self) -> None:
        if self.reading_id and (self.from_marks or self.reading.marks):
            stored = self.stored()
            if stored is None or stored.snapshot() != self.snapshot():
                raise ValidationError(FOLLOWS_MARKS)

    def after_edit(self, before: Self) -> None:
        """Blind readers see a cruise's history, so it does not name the ring."""
        locks.note_edit(stored_text(gettext_noop("the radii of %s were changed"), self.reading), self)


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
    scale_px_per_mm = Measure(
        _("scale (pixels per mm)"),
        low=SCALE_LIMITS_PX_PER_MM[0],
        high=SCALE_LIMITS_PX_PER_MM[1],
        help_text=_("Without a scale, the rings are counted but their radii are not measured."),
    )
    content = models.BinaryField()

    class Meta:
        verbose_name = _("otolith image")
        verbose_name_plural = _("otolith images")
