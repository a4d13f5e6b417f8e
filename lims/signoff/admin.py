"""Sign-off on a cruise's page, and on the list of cruises."""

from typing import Any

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
from lims.core.models import Change
from lims.sdk import Refusal
from lims.signoff.transitions import STEPS, State, Step, move
from lims.surveys.models import Cruise

_ADVICE = {
    State.ENTRY: _("Submit the cruise when its records are complete."),
    State.SUBMITTED: _("A curator validates it next. That runs the quality checks, and open errors prevent it."),
    State.VALIDATED: _("Any edit sends it back to submitted. A curator can lock it, so that nothing changes."),
}


@panel_on(Cruise, 40)
def sign_off_panel(request: HttpRequest, cruise: Cruise) -> SafeString:
    changes = Change.objects.filter(record_type=Cruise._meta.label_lower, record_id=cruise.pk, before__isnull=False)
    arrivals = changes.filter(after__state=cruise.state).exclude(before__state=cruise.state)
    context = {
        "cruise": cruise,
        "states": State,
        "advice": _ADVICE.get(State(cruise.state)),
        "last_step": arrivals.order_by("pk").last(),
        "steps": [s for s in STEPS.values() if cruise.state in s.sources and request.user.has_perm(s.permission)],
    }
    return render_to_string("signoff/panel.html", context, request)


@require_POST
def step_view(request: HttpRequest, pk: str, step: Step) -> HttpResponse:
    require(request, step.permission)
    cruise = get_object_or_404(Cruise, pk=pk)
    _move_and_tell(request, cruise, step)
    return redirect(admin_url(cruise))


def _move_and_tell(request: HttpRequest, cruise: Cruise, step: Step) -> None:
    try:
        move(cruise, step.name, request.POST.get("reason", ""), user=request.user)
    except Refusal as refusal:
        messages.error(request, linebreaksbr(str(refusal), autoescape=True))
    else:
        messages.success(request, _("Cruise %(code)s is now %(state)s.") % {"code": cruise, "state": step.target.label})


def _add_list_action(step: Step) -> None:
    @admin.action(description=step.list_action)
    def action(model_admin: Any, request: HttpRequest, cruises: Any) -> HttpResponse | None:
        if step.needs_reason and "reason" not in request.POST:
            return page(request, "signoff/reopen.html", _("Reopen cruises"), opts=Cruise._meta, cruises=cruises)
        for cruise in cruises:
            _move_and_tell(request, cruise, step)
        return None

    action.__name__ = f"{step.name}_cruises"
    action_on(Cruise, step.permission)(action)


for _step in STEPS.values():
    _add_list_action(_step)
