from typing import Self

from django.db import models
from django.utils.translation import gettext_lazy as _

from lims.core.actor import acting
from lims.core.fields import Choice, Notes, Text, Whole
from lims.core.locks import LOCKED, VALIDATED
from lims.core.models import Change, Record
from lims.core.models.record import change_of
from lims.core.rules import After
from lims.reference.models import Vessel
from lims.surveys.models.design import Survey
from lims.surveys.signals import cruise_state_changed


class Cruise(Record):
    class State(models.TextChoices):
        ENTRY = "entry", _("in entry")
        SUBMITTED = "submitted", _("submitted")
        VALIDATED = VALIDATED, _("validated")
        LOCKED = LOCKED, _("locked")

    noun = "cruise"
    key_fields = ("code",)
    cruise_path = ""
    inherited = {"design": "survey__design"}
    rules = (After("end_date", "start_date", equal_allowed=True),)

    code = Text(_("cruise"), required=True, help_text=_("A short code that no other cruise has, such as 2024-S."))
    survey = models.ForeignKey(Survey, models.PROTECT, related_name="cruises", verbose_name=_("survey"))
    year = Whole(_("year"), low=1800, high=2200, required=True)
    season = Text(_("season"))
    vessel = models.ForeignKey(
        Vessel, models.PROTECT, null=True, blank=True, related_name="cruises", verbose_name=_("vessel")
    )
    start_date = models.DateField(_("start date"), null=True, blank=True)
    end_date = models.DateField(_("end date"), null=True, blank=True)
    design = Text(_("design"), help_text=_("Whose strata it was planned on. Leave empty for the survey's current one."))
    state = Choice(_("state"), choices=State, default=State.ENTRY, editable=False)
    notes = Notes(_("notes"))

    class Meta:
        verbose_name = _("cruise")
        verbose_name_plural = _("cruises")
        permissions = [(f"{step}_cruise", f"Can {step} cruise") for step in ("submit", "validate", "lock", "reopen")]

    def enter_state(self, state: str, reason: str) -> None:
        """For sign-off alone, which holds this row's lock: `save` would refuse to reopen a locked cruise."""
        before, self.state = self.snapshot(), str(state)
        Cruise._base_manager.filter(pk=self.pk).update(state=self.state)
        with acting(reason=reason, import_batch_id=None):  # Undoing an import does not bring a validation back.
            change_of(self, Change.Action.CHANGED, before, self.snapshot()).save()
        cruise_state_changed.send(Cruise, cruise=self)

    def after_edit(self, before: Self) -> None:
        if before.state == self.state == VALIDATED:
            super().after_edit(before)
            self.refresh_from_db(fields=["state"])
