"""Sign-off on a cruise's page, and on the list of cruises."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.defaultfilters import linebreaksbr
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.core.admin.columns import admin_url
from lims.core.admin.extensions import action_on, panel_on
from lims.core.admin.pages import page, require
from lims.core.locks import DECK, LAB
from lims.core.models import Change
from lims.sdk import Refusal
from lims.signoff.blockers import obstacles
from lims.signoff.transitions import STEPS, State, Step, describe_work, move, states_after, unfinished_work
from lims.surveys.models import Cruise

_PARTS = {
    DECK: (_("Deck"), _("hauls, catches and lengths")),
    LAB: (_("Laboratory"), _("fish, their samples and plankton")),
}
_ADVICE = {
    State.ENTRY: _(
        "Submit the records when they are complete. You can submit the deck records before the laboratory has finished."
    ),
    State.SUBMITTED: _(
        "Next, a curator validates the records. This runs the quality checks, and all errors must be "
        "corrected or accepted first."
    ),
    State.VALIDATED: _(
        "If someone edits validated records, they must be validated again. A curator can lock them, so that "
        "nobody can change them."
    ),
}
_ALONE = {
    ("submit", DECK): _("Submit the deck"),
    ("validate", DECK): _("Validate the deck"),
    ("lock", DECK): _("Lock the deck"),
    ("reopen", DECK): _("Reopen the deck"),
    ("submit", LAB): _("Submit the laboratory"),
    ("validate", LAB): _("Validate the laboratory"),
    ("lock", LAB): _("Lock the laboratory"),
    ("reopen", LAB): _("Reopen the laboratory"),
}


class _Offer(NamedTuple):
    step: str
    part: str
    label: Any


def _moved_by(user: Any, cruise: Cruise, step: Step, part: str) -> list[str]:
    """The parts that this step would move: none if it is out of turn."""
    try:
        return [
            name for name, state in states_after(cruise, step, part, user).items() if state != cruise.state_of(name)
        ]
    except Refusal:
        return []


def _offers(user: Any, cruise: Cruise) -> list[_Offer]:
    offers: dict[tuple[str, ...], _Offer] = {}
    for step in (step for step in STEPS.values() if user.has_perm(step.permission)):
        for part in ("", DECK, LAB):
            if moved := _moved_by(user, cruise, step, part):
                label = step.label if len(moved) > 1 else _ALONE[step.name, moved[0]]
                offers.setdefault((step.name, *moved), _Offer(step.name, part, label))
    return list(offers.values())


@panel_on(Cruise, 40)
def sign_off_panel(request: HttpRequest, cruise: Cruise) -> SafeString:
    changes = Change.objects.filter(record_type=Cruise._meta.label_lower, record_id=cruise.pk, before__isnull=False)
    steps = (change for change in changes.order_by("-pk") if set(change.changed_fields) & set(Cruise.sign_off_fields))
    offers, advanced = _offers(request.user, cruise), cruise.state in (State.VALIDATED, State.LOCKED)
    context = {
        "cruise": cruise,
        "states": State,
        "parts": [(*names, cruise.state_of(part)) for part, names in _PARTS.items()],
        "advice": _ADVICE.get(cruise.state_of(DECK), _ADVICE.get(cruise.state_of(LAB))),
        "last_step": next(steps, None),
        "waiting": advanced and describe_work(unfinished_work(cruise, request.user)),
        "obstacles": obstacles(cruise) if cruise.state in (State.SUBMITTED, State.VALIDATED) else [],
        "onward": [offer for offer in offers if offer.step != "reopen"],
        "back": [offer for offer in offers if offer.step == "reopen"],
    }
    return render_to_string("signoff/panel.html", context, request)


@require_POST
def step_view(request: HttpRequest, pk: str, step: Step) -> HttpResponse:
    require(request, step.permission)
    cruise = get_object_or_404(Cruise, pk=pk)
    return _take(request, [cruise], step, admin_url(cruise)) or redirect(admin_url(cruise))


def _take(request: HttpRequest, cruises: Sequence[Cruise], step: Step, back: str) -> HttpResponse | None:
    """Take the step, or give the page that first says what work a lock would hold up."""
    part = request.POST.get("part", "")
    if step.target == State.LOCKED and "confirmed" not in request.POST:
        closing = [cruise for cruise in cruises if LAB in _moved_by(request.user, cruise, step, part)]
        if waiting := {cruise: work for cruise in closing if (work := unfinished_work(cruise))}:
            deck_is_open = any(cruise.state_of(DECK) != State.LOCKED for cruise in closing)
            context = {"cruises": cruises, "waiting": waiting, "deck_is_open": deck_is_open, "back": back}
            return page(
                request, "signoff/lock.html", _("Laboratory work is not finished"), opts=Cruise._meta, **context
            )
    for cruise in cruises:
        try:
            move(cruise, step.name, request.POST.get("reason", ""), user=request.user, part=part)
        except Refusal as refusal:
            messages.error(request, linebreaksbr(str(refusal), autoescape=True))
        else:
            together = cruise.state_of(DECK) == cruise.state_of(LAB)
            wording = _("Cruise %(code)s is now %(state)s.") if together else _("Cruise %(code)s: %(state)s.")
            messages.success(request, wording % {"code": cruise, "state": cruise.get_state_display()})
    return None


def _add_list_action(step: Step) -> None:
    @admin.action(description=step.list_action)
    def action(model_admin: Any, request: HttpRequest, cruises: Any) -> HttpResponse | None:
        if step.needs_reason and "reason" not in request.POST:
            return page(request, "signoff/reopen.html", _("Reopen cruises"), opts=Cruise._meta, cruises=cruises)
        return _take(request, list(cruises), step, request.get_full_path())

    action.__name__ = f"{step.name}_cruises"
    action_on(Cruise, step.permission)(action)


for _step in STEPS.values():
    _add_list_action(_step)
