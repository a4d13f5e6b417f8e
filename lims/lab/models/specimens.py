from django.db import models
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Choice, Flag, Measure, Notes, SourceFields, Text
from lims.core.models import Record
from lims.reference.choices import LENGTH_TYPE_SYNONYMS, SEX_SYNONYMS, Capture, LengthType, Preservation, Selection, Sex
from lims.reference.models import Species
from lims.surveys.models import Cruise, Haul


class Specimen(Record):
    """One fish. Old exchange files hold some that belong to no haul."""

    noun = "specimen"
    key_fields = ("cruise", "code")
    cruise_path = "cruise"
    fixed = ("cruise",)
    scopes = {"haul": {"cruise": "cruise"}}
    taken_from = {"surveys.catch": ("haul", "species")}

    cruise = models.ForeignKey(
        Cruise, models.PROTECT, related_name="specimens", db_index=False, verbose_name=_("cruise")
    )
    code = Text(_("specimen"), required=True, help_text=_("Unique in its cruise."))
    haul = models.ForeignKey(
        Haul, models.PROTECT, null=True, blank=True, related_name="specimens", verbose_name=_("haul")
    )
    species = models.ForeignKey(Species, models.PROTECT, related_name="specimens", verbose_name=_("species"))
    length_mm = Measure(_("length (mm)"), above=0, high=50_000)
    length_class_mm = Measure(
        _("length class (mm)"),
        above=0,
        high=10_000,
        help_text=_(
            "If the length is the lower limit of a class, give the class width. Calculations then use the midpoint."
        ),
    )
    length_type = Choice(_("length measured"), choices=LengthType, synonyms=LENGTH_TYPE_SYNONYMS)
    weight_g = Measure(_("weight (g)"), above=0)
    sex = Choice(_("sex"), choices=Sex, synonyms=SEX_SYNONYMS)
    age_plus = Flag(_("age is a plus group"), default=False, help_text=_("The fish is as old as its age, or older."))
    selection = Choice(
        _("taken"),
        choices=Selection,
        help_text=_("How the fish was chosen. Leave empty if it was chosen as usual in this survey."),
    )
    preservation = Choice(_("preservation"), choices=Preservation)
    girth_mm = Measure(_("girth (mm)"), above=0)
    jaw_length_mm = Measure(_("jaw length (mm)"), above=0)
    thickness_mm = Measure(_("body thickness (mm)"), above=0)
    capture = Choice(_("capture"), choices=Capture)
    notes = Notes(_("notes"))
    source_fields = SourceFields()

    class Meta:
        verbose_name = _("specimen")
        verbose_name_plural = _("specimens")
