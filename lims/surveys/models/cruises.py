from typing import Self

from django.db import models
from django.utils.translation import gettext_lazy as _

from lims.core.actor import acting
from lims.core.fields import Choice, Notes, Text, Whole
from lims.core.language import installation_language
from lims.core.locks import DECK, LAB, LOCKED, VALIDATED
from lims.core.models import Change, Record
from lims.core.models.record import change_of
from lims.core.rules import After
from lims.reference.models import Vessel
from lims.surveys.models.design import Survey
from lims.surveys.signals import cruise_state_changed


class Cruise(Record):
    """The deck's records are signed off apart from the laboratory's, which follow them.

    `state` is the deck's, except that it is locked only when both are. `deck_state` and `lab_state` are empty unless
    they differ from it, so read them through `state_of`.
    """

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
    sign_off_fields = ("state", "deck_state", "lab_state")
    fallbacks = {"deck_state": "state", "lab_state": "state"}

    code = Text(_("cruise"), required=True, help_text=_("A short code that no other cruise has, such as 2024-S."))
    survey = models.ForeignKey(Survey, models.PROTECT, related_name="cruises", verbose_name=_("survey"))
    year = Whole(_("year"), low=1800, high=2200, required=True)
    season = Text(_("season"))
    vessel = models.ForeignKey(
        Vessel, models.PROTECT, null=True, blank=True, related_name="cruises", verbose_name=_("vessel")
    )
    start_date = models.DateField(_("start date"), null=True, blank=True)
    end_date = models.DateField(_("end date"), null=True, blank=True)
    design = Text(
        _("design"),
        help_text=_(
            "The set of strata that this cruise was planned with. Leave empty for the survey's current design."
        ),
    )
    state = Choice(_("state"), choices=State, default=State.ENTRY, editable=False)
    deck_state = Choice(_("deck's own state"), choices=State, editable=False)
    lab_state = Choice(_("laboratory's own state"), choices=State, editable=False)
    notes = Notes(_("notes"))

    class Meta:
        verbose_name = _("cruise")
        verbose_name_plural = _("cruises")
        permissions = [(f"{step}_cruise", f"Can {step} cruise") for step in ("submit", "validate", "lock", "reopen")]

    def state_of(self, part: str) -> State:
        return self.State(LOCKED if self.state == LOCKED else getattr(self, f"{part}_state") or self.state)

    def get_state_display(self) -> str:  # type: ignore[no-redef]
        deck, lab = self.state_of(DECK).label, self.state_of(LAB).label
        return str(deck) if deck == lab else _("deck %(deck)s, laboratory %(lab)s") % {"deck": deck, "lab": lab}

    def enter_state(self, state: str, reason: str, *, lab: str | None = None) -> None:
        """For sign-off alone, which holds this row's lock: `save` would refuse to reopen a locked cruise.

        The laboratory enters the same state as the deck, unless `lab` gives an earlier one.
        """
        before, lab_before = self.snapshot(), self.state_of(LAB)
        deck, lab = str(state), str(lab or state)
        self.state = VALIDATED if deck == LOCKED != lab else deck
        self.deck_state, self.lab_state = ("" if own == self.state else own for own in (deck, lab))
        Cruise._base_manager.filter(pk=self.pk).update(**{name: getattr(self, name) for name in self.sign_off_fields})
        with acting(reason=reason, import_batch_id=None):  # Undoing an import does not bring a validation back.
            change_of(self, Change.Action.CHANGED, before, self.snapshot()).save()
        if self.state != before["state"] or lab == VALIDATED != lab_before:
            cruise_state_changed.send(Cruise, cruise=self, reopened=before["state"] == LOCKED)

    @installation_language()
    def withdraw_validation(self, part: str, cause: str) -> None:
        submitted = self.State.SUBMITTED
        if part == LAB:
            self.enter_state(self.state_of(DECK), _("Laboratory's validation withdrawn: %s") % cause, lab=submitted)
        else:
            self.enter_state(submitted, _("Validation withdrawn: %s") % cause, lab=self.lab_state)

    def after_edit(self, before: Self) -> None:
        if before.state == self.state == VALIDATED:
            super().after_edit(before)
            self.refresh_from_db(fields=self.sign_off_fields)
