"""The steps of sign-off. Pages and the API check the step's permission, and then come here."""

from typing import Any, NamedTuple

from django.db import transaction
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from lims.core.errors import Conflict
from lims.core.locks import DECK, LAB, part_of
from lims.core.text import MOST_REASON_CHARACTERS, storable
from lims.lab.blindness import is_blind
from lims.lab.worklists import Waiting, waiting_counts
from lims.quality import blindness
from lims.quality.checking import check_cruise, open_errors
from lims.sdk import Refusal
from lims.sdk.text import either, listing
from lims.signoff.blockers import obstacles
from lims.surveys.models import Cruise

State = Cruise.State
_MOST_ERRORS_LISTED = 50
_ORDER = {state: place for place, state in enumerate(State)}
_APART = _("The state of cruise %(cruise)s is: %(state)s. For this step, the records must be %(needed)s.")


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


def move(cruise: Cruise, step: str, reason: str = "", *, user: Any = None, part: str = "") -> list[Waiting]:
    """Take `cruise` one step, in the name of the current actor, or raise a `Refusal` that says why not.

    `part` is "deck" or "lab", and empty for both. The refusal gives away no age that is hidden from `user`.
    Returns the laboratory's unfinished work, if this step locked it in.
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
        after = states_after(stored, chosen, part, user)
        _require_reason(stored, chosen, reason)
        errors = _errors_now(stored, user, part) if chosen.runs_checks else {}
        waiting = unfinished_work(stored) if after[LAB] == State.LOCKED else []
        if errors:
            _withdraw(stored, errors)
        else:
            stored.enter_state(after[DECK], _with_work_left(reason, waiting), lab=after[LAB])
    for name in Cruise.sign_off_fields:
        setattr(cruise, name, getattr(stored, name))
    if errors:  # After the commit, so that the findings stay for someone to resolve.
        raise OpenErrors(stored, chosen, [error for of_part in errors.values() for error in of_part])
    return waiting


def states_after(cruise: Cruise, step: Step, part: str = "", user: Any = None) -> dict[str, State]:
    """The state of each part after the step, or a `Conflict` if it is out of turn. A part already there stays."""
    if part not in ("", DECK, LAB):
        raise Refusal(_("There is no part '%s'. The parts are deck and lab.") % part)
    now = {name: cruise.state_of(name) for name in (DECK, LAB)}
    asked = [part] if part else [DECK, LAB]
    moving = [name for name in asked if now[name] in step.sources]
    # Locking runs the checks too, so it can renew the validation that a late reading withdrew.
    renews = step.target == State.LOCKED and cruise.state == State.VALIDATED and now[LAB] == State.SUBMITTED
    if renews and not part and (user is None or user.has_perm(STEPS["validate"].permission)):
        moving.append(LAB)
    after = now | dict.fromkeys(moving, step.target)
    if not moving or any(_ORDER[after[name]] < _ORDER[step.target] for name in asked):
        needed = either(state.label for state in step.sources)
        details = {"cruise": cruise, "state": cruise.get_state_display(), "needed": needed}
        raise Conflict((step.out_of_turn if now[DECK] == now[LAB] else _APART) % details)
    if _ORDER[after[LAB]] > _ORDER[after[DECK]]:
        raise Conflict(
            _("The laboratory records cannot be signed off before the deck records. Take this step for both together.")
        )
    return after


def unfinished_work(cruise: Cruise, user: Any = None) -> list[Waiting]:
    """What waits on the worklists, and could not be done once the laboratory is locked."""
    reader = user if user and is_blind(user) else None  # Who is not told of disagreements ahead of their reading.
    return [entry for entry in waiting_counts(reader, cruise.pk, locked=cruise.state == State.LOCKED) if entry.count]


def describe_work(waiting: list[Waiting]) -> str:
    return ", ".join(f"{entry.title} ({entry.count:,})" for entry in waiting)


def _with_work_left(reason: str, waiting: list[Waiting]) -> str:
    return (
        " ".join([reason, _("Locked with unfinished work: %s.") % describe_work(waiting)]).strip()
        if waiting
        else reason
    )


def _require_reason(cruise: Cruise, step: Step, reason: str) -> None:
    if step.needs_reason and not reason:
        raise Refusal(_("Give a reason for reopening cruise %s. It is kept in the history.") % cruise)
    if len(reason) > MOST_REASON_CHARACTERS:
        raise Refusal(_("The reason is longer than %s characters.") % MOST_REASON_CHARACTERS)


def _errors_now(cruise: Cruise, user: Any, part: str) -> dict[str, list[str]]:
    """By the part that they are in. The laboratory's do not stand in the way of the deck."""
    check_cruise(cruise)
    errors = open_errors(cruise)
    shown = set((blindness.visible(user, errors) if user else errors).values_list("pk", flat=True))
    withheld = str(
        _(
            "There is an error about the age of a fish. You will see it after you have saved your own reading "
            "of its otolith."
        )
    )
    found: dict[str, list[str]] = {DECK: obstacles(cruise), LAB: []}
    for finding in errors:
        found[part_of(finding.record_model)].append(str(finding) if finding.pk in shown else withheld)
    return {name: texts for name, texts in found.items() if texts and (part != DECK or name == DECK)}


def _withdraw(cruise: Cruise, errors: dict[str, list[str]]) -> None:
    if part := next((name for name in errors if cruise.state_of(name) == State.VALIDATED), None):
        count = sum(map(len, errors.values()))
        cause = ngettext("the checks found %s error", "the checks found %s errors", count) % f"{count:,}"
        cruise.withdraw_validation(part, cause)
