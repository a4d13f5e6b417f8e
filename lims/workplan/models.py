from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from lims.core.fields import Choice, Notes, Text, Whole
from lims.core.models import Record
from lims.core.rules import Rule
from lims.reference.models import Species
from lims.surveys.models import Survey


class Variable(models.TextChoices):
    HAULS = "hauls", _("valid hauls")
    DAYS = "days_at_sea", _("days at sea")
    MEASURED = "measured", _("fish measured")
    WEIGHED = "weighed", _("fish weighed")
    AGED = "aged", _("fish aged")
    SEXED = "sexed", _("fish sexed")
    STAGED = "staged", _("fish staged")
    OPENED = "opened", _("stomachs opened")


EFFORT = (Variable.HAULS.value, Variable.DAYS.value)
_SYNONYMS = {
    "days": "days_at_sea",
    "length": "measured",
    "weight": "weighed",
    "age": "aged",
    "sex": "sexed",
    "maturity": "staged",
    "stomachs": "opened",
}


@dataclass(frozen=True)
class EffortHasNoSpecies(Rule):
    field: str = "species"

    @property
    def name(self) -> str:
        return "species_of_fish"

    def reason(self, named: Callable[[str], str] = str) -> str:
        return str(_("must be empty for hauls and days at sea"))

    @property
    def condition(self) -> Q:
        return Q(species__isnull=True) | ~Q(variable__in=EFFORT)

    def broken(self, rows: pd.DataFrame) -> pd.Series:
        species = rows["species" if "species" in rows else "species_id"]  # An import's name, or a record's.
        return species.notna() & rows["variable"].isin(EFFORT)


class Target(Record):
    """It lies under no cruise, so a shortfall can be explained after the cruises are locked."""

    key_fields = ("survey", "year", "season", "species", "variable")
    rules = (EffortHasNoSpecies(),)

    survey = models.ForeignKey(Survey, models.PROTECT, related_name="targets", verbose_name=_("survey"))
    year = Whole(_("year"), low=1800, high=2200, required=True)
    season = Text(_("season"), help_text=_("Write it as in the cruises. Leave empty for the whole year."))
    species = models.ForeignKey(
        Species,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("species"),
        help_text=_("Leave empty for hauls and days at sea, or for all species together."),
    )
    variable = Choice(_("what is counted"), choices=Variable, required=True, synonyms=_SYNONYMS)
    planned = Whole(_("planned"), low=1, required=True)
    comment = Notes(_("comment"), help_text=_("If the target was missed, say why."))

    class Meta:
        verbose_name = _("target")
        verbose_name_plural = _("targets")
