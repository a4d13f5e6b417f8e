"""Adopting a run from its own page or from among a cruise's runs, and the history of adoptions."""

from typing import Any

from django.contrib import admin, messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import path
from django.utils.html import format_html
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.analysis import adoptions
from lims.analysis.cruise_results import CruiseResults
from lims.analysis.descriptions import method_title, part_text, shown_headlines
from lims.analysis.models import Adoption, Run
from lims.analysis.plain_words import settings_html
from lims.analysis.scopes import Scopes
from lims.analysis.slots import slots_of
from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.extensions import panel_on
from lims.core.admin.pages import row_or_404
from lims.core.menu import Section
from lims.core.text import MOST_REASON_CHARACTERS, storable
from lims.sdk import Refusal
from lims.sdk.text import listing
from lims.surveys.models import Cruise

MOST_CANDIDATES = 50
_MOST_HEADLINES = 3
_MOST_ENDED_SHOWN = 20


class StandingFilter(admin.SimpleListFilter):
    title = _("state of the result")
    parameter_name = "standing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("yes", _("adopted now")), ("no", _("ended"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(ended_at__isnull=self.value() == "yes") if self.value() else queryset


@admin.register(Adoption)
class AdoptionAdmin(ReadOnlyAdmin):
    menu = (Section.ANALYSIS, 21)
    when_empty = _(
        "An adopted run is the official result of a cruise. Run the survey's pipeline on a cruise, or adopt "
        "a run on its page."
    )
    list_display = ("adopted_run", "cruise", "method", "of_what", "time", "user", "reason", "ending")
    list_display_links = None
    list_filter = (StandingFilter, "method", "cruise")
    list_select_related = ("cruise", "run")
    search_fields = ("=run_number", "cruise__code", "method", "user", "reason")
    actions = None

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("run__resolved_parameters", "run__outputs", "run__log")

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Only along with its cruise, whose own page has checked the permission."""
        return bool(request.resolver_match and str(request.resolver_match.url_name).startswith("surveys_cruise_"))

    @admin.display(description=_("run"), ordering="run_number")
    def adopted_run(self, adoption: Adoption) -> str:
        if (run := adoption.run) is None:
            return _("Run %s (deleted)") % adoption.run_number
        marks = render_to_string("analysis/outdated.html", {"run": run})
        return format_html('<a class="nowrap" href="{}">{}</a>{}', run.get_absolute_url(), run, marks)

    @admin.display(description=_("of"))
    def of_what(self, adoption: Adoption) -> str:
        return part_text(adoption)

    @admin.display(description=_("ended"), ordering="ended_at")
    def ending(self, adoption: Adoption) -> str:
        return render_to_string("analysis/ending.html", {"adoption": adoption})

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            path("adopt/", view(require_POST(self.adopt_view)), name="analysis_adopt"),
            path("cruise/<str:cruise_id>/<str:name>/", view(self.choice_view), name="analysis_choice"),
            *super().get_urls(),
        ]

    def adopt_view(self, request: HttpRequest) -> HttpResponse:
        """Adopts the posted `run`, or withdraws it."""
        self.require(request, "add")
        posted = request.POST
        if not posted.get("run"):
            raise Refusal(_("Choose a run."))
        run = row_or_404(Run.objects, posted["run"])
        cruise = row_or_404(Cruise.objects, posted["cruise"]) if posted.get("cruise") else None
        if "withdraw" in posted:
            adoptions.withdraw(run, posted.get("reason", ""), cruise)
            messages.success(request, _("%s is withdrawn.") % run)
        else:
            series = {"yes": True, "no": False}.get(posted.get("series", ""))
            ended = adoptions.adopt(run, posted.get("reason", ""), cruise, series=series)
            replaced = listing(old.run_number for old in ended if old.run_number != run.pk)
            text = _("%(run)s is adopted, in place of run %(old)s.") if replaced else _("%(run)s is adopted.")
            messages.success(request, text % {"run": run, "old": replaced})
        back = posted.get("next", "")
        return redirect(back if back.startswith("/") and url_has_allowed_host_and_scheme(back, None) else run)

    def choice_view(self, request: HttpRequest, cruise_id: str, name: str) -> HttpResponse:
        """A cruise's runs of one method side by side."""
        self.require(request, "view")
        cruise, name, series = row_or_404(Cruise.objects, cruise_id), storable(name), "series" in request.GET
        results = CruiseResults(cruise)
        adopted = {pick.run: pick for pick in results.adopted(name, series=series)}
        rows = []
        for run in dict.fromkeys([*adopted, *_candidates(cruise, name)]):
            scope = results.scopes.of(run)
            if slots_of(run, scope, cruise) and (len(scope.cruises) > 1 or not series):
                headlines = shown_headlines(run)[:_MOST_HEADLINES]
                settings = settings_html(run.method, results.standards.differences(run, cruise.survey_id))
                rows.append((run, scope, headlines, settings, adopted.get(run)))
        return self.page(
            request,
            "analysis/choice.html",
            _("%(method)s: the result of %(cruise)s") % {"method": method_title(name), "cruise": cruise},
            cruise=cruise,
            name=name,
            series=series,
            rows=rows,
            history=cruise.adoptions.filter(method=name).order_by("-pk")[:_MOST_ENDED_SHOWN],
            most_reason_characters=MOST_REASON_CHARACTERS,
        )


def _candidates(cruise: Cruise, method: str) -> list[Run]:
    """The latest that read the cruise's records, or drew on runs that did, or are of given values alone."""
    runs = Run.objects.filter(method=method, status=Run.Status.SUCCEEDED, superseded_by=None)
    drawing = Q(sources__cruises=cruise) | Q(sources__sources__cruises=cruise) | Q(sources=None)
    near = runs.filter(Q(pk__in=cruise.runs.values("pk")) | Q(pk__in=runs.filter(drawing, cruises=None).values("pk")))
    return list(near.defer("log", "outputs").order_by("-pk")[:MOST_CANDIDATES])


@panel_on(Run, 10)
def adoption_panel(request: HttpRequest, run: Run) -> SafeString | None:
    if run.status != Run.Status.SUCCEEDED or not request.user.has_perm("analysis.view_adoption"):
        return None
    history = list(run.adoptions.select_related("cruise").order_by("pk"))
    decisions: dict[tuple[Any, ...], list[Adoption]] = {}
    for adoption in history:
        if not adoption.ended_at:
            decisions.setdefault((adoption.user, adoption.chosen_at, adoption.reason), []).append(adoption)
    scope = Scopes().of(run)
    cruises = Cruise.objects.filter(code__in=scope.cruises) if scope.cruises else Cruise.objects.all()
    details = {
        "run": run,
        "decisions": [(*key, listing(a.cruise.code for a in alike)) for key, alike in decisions.items()],
        "has_history": bool(history),
        "scope": scope,
        "cruises": cruises.order_by("-year", "code").only("code"),
        "most_reason_characters": MOST_REASON_CHARACTERS,
    }
    return render_to_string("analysis/adoption_panel.html", details, request)
