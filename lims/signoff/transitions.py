"""The steps of sign-off. Pages and the API check the step's permission, and then come here."""

from typing import Any, NamedTuple

from django.db import transaction
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from lims.core.errors import Conflict
from lims.core.text import MOST_REASON_CHARACTERS, storable
from lims.quality import blindness
from lims.quality.checking import check_cruise, open_errors
from lims.sdk import Refusal
from lims.sdk.text import either, listing
from lims.surveys.models import Cruise

State = Cruise.State
_MOST_ERRORS_LISTED = 50


class Step(NamedTuple):
    name: str
    label: Any
    list_action: Any
    out_of_turn: Any
    """The refusal for a cruise that is in none of `sources`."""
    sources: tuple[State, ...]
    target: State
    runs_checks: bool = False
    needs_reason: bool = False

    @property
    def permission(self) -> str:
        return f"surveys.{self.name}_cruise"


STEPS = {
    step.name: step
    for step in (
        Step(
            "submit",
            _("Submit"),
            _("Submit the selected cruises"),
            _("Cruise %(cruise)s is %(state)s. To submit it, it must be %(needed)s."),
            (State.ENTRY,),
            State.SUBMITTED,
        ),
        Step(
            "validate",
            _("Validate"),
            _("Validate the selected cruises"),
            _("Cruise %(cruise)s is %(state)s. To validate it, it must be %(needed)s."),
            (State.SUBMITTED,),
            State.VALIDATED,
            runs_checks=True,
        ),
        Step(
            "lock",
            _("Lock"),
            _("Lock the selected cruises"),
            _("Cruise %(cruise)s is %(state)s. To lock it, it must be %(needed)s."),
            (State.VALIDATED,),
            State.LOCKED,
            runs_checks=True,
        ),
        Step(
            "reopen",
            _("Reopen"),
            _("Reopen the selected cruises"),
            _("Cruise %(cruise)s is %(state)s. To reopen it, it must be %(needed)s."),
            (State.SUBMITTED, State.VALIDATED, State.LOCKED),
            State.ENTRY,
            needs_reason=True,
        ),
    )
}


class OpenErrors(Conflict):
    """The checks found errors. `errors` has them all, and the message the first of them."""

    def __init__(self, cruise: Cruise, step: Step, errors: list[str]) -> None:
        self.errors = errors
        heading = ngettext(
            "Cruise %(cruise)s cannot be %(state)s: it has %(count)s open error.",
            "Cruise %(cruise)s cannot be %(state)s: it has %(count)s open errors.",
            len(errors),
        ) % {"cruise": cruise, "state": step.target.label, "count": f"{len(errors):,}"}
        lines = [heading, *(f"• {error}" for error in errors[:_MOST_ERRORS_LISTED])]
        if (rest := len(errors) - _MOST_ERRORS_LISTED) > 0:
            more = ngettext("%s more is in the list of findings.", "%s more are in the list of findings.", rest)
            lines.append(more % f"{rest:,}")
        super().__init__("\n".join(lines))


def move(cruise: Cruise, step: str, reason: str = "", *, user: Any = None) -> None:
    """Take `cruise` one step, in the name of the current actor, or raise a `Refusal` that says why not.

    The refusal gives away no age that is hidden from `user`.
    """
    if step not in STEPS:
        raise Refusal(
            _("There is no step '%(step)s'. The steps are %(steps)s.") % {"step": step, "steps": listing(STEPS)}
        )
    chosen, reason = STEPS[step], storable(reason).strip()
    with transaction.atomic():
        # Waits for edits under way and holds off new ones, so the checks see just what is signed off.
        stored = Cruise._base_manager.select_for_update().filter(pk=cruise.pk).first()
        if stored is None:
            raise Conflict(_("Cruise %s has been deleted.") % cruise)
        _require_possible(stored, chosen, reason)
        errors = _errors_now(stored, user) if chosen.runs_checks else []
        if not errors:
            stored.enter_state(chosen.target, reason)
        elif stored.state == State.VALIDATED:
            why = ngettext(
                "Validation withdrawn: the checks found %s error",
                "Validation withdrawn: the checks found %s errors",
                len(errors),
            )
            stored.enter_state(State.SUBMITTED, why % f"{len(errors):,}")
    cruise.state = stored.state
    if errors:  # After the commit, so that the findings stay for someone to resolve.
        raise OpenErrors(stored, chosen, errors)


def _require_possible(cruise: Cruise, step: Step, reason: str) -> None:
    if cruise.state not in step.sources:
        needed = either(state.label for state in step.sources)
        raise Conflict(step.out_of_turn % {"cruise": cruise, "state": State(cruise.state).label, "needed": needed})
    if step.needs_reason and not reason:
        raise Refusal(_("Give a reason for reopening cruise %s. It is kept in the history.") % cruise)
    if len(reason) > MOST_REASON_CHARACTERS:
        raise Refusal(_("The reason is longer than %s characters.") % MOST_REASON_CHARACTERS)


def _errors_now(cruise: Cruise, user: Any) -> list[str]:
    check_cruise(cruise)
    errors = open_errors(cruise)
    shown = [str(finding) for finding in (blindness.visible(user, errors) if user else errors)]
    withheld = str(_("An error on a fish's age, which is hidden until your own reading is saved."))
    return shown + [withheld] * (errors.count() - len(shown))
