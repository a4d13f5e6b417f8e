"""The worklists' pages, and going from one record of a list to the next."""

from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Count, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from lims.core.admin import RecordAdmin
from lims.core.admin.pages import given_id, page, require
from lims.lab import models
from lims.lab.worklists import WORKLISTS, Worklist, waiting_counts

_NARROWED_BY = {"cruise": "code", "species": "scientific_name"}
_UNLISTED = (models.AgeReading, models.RingRadius, models.OtolithImage, models.OocyteCount, models.Prey)


def _narrowing(request: HttpRequest) -> dict[str, int]:
    return {name: pk for name in _NARROWED_BY if (pk := given_id(request, name))}


def _waiting(request: HttpRequest, worklist: Worklist) -> QuerySet:
    return worklist.waiting(request.user).filter(**{f"specimen__{k}": pk for k, pk in _narrowing(request).items()})


def next_url(request: HttpRequest, worklist: Worklist, after: int) -> str:
    """The following record, then those that were skipped, and at last the list."""
    waiting, query = _waiting(request, worklist).values_list("pk", flat=True), urlencode(_narrowing(request))
    following = waiting.filter(pk__gt=after).first() or waiting.filter(pk__lt=after).first()
    return worklist.bench_url(following, query) if following else f"{worklist.url}?{query}".rstrip("?")


def overview(request: HttpRequest) -> HttpResponse:
    require(request, "lab.view_specimen")
    lists = [
        (model._meta.verbose_name_plural, reverse(f"admin:lab_{model._meta.model_name}_changelist"))
        for model in _UNLISTED
        if request.user.has_perm(f"lab.view_{model._meta.model_name}")
    ]
    cards = zip(
        WORKLISTS.values(), waiting_counts(request.user), waiting_counts(request.user, locked=True), strict=True
    )
    return page(request, "lab/worklists.html", _("Worklists"), cards=cards, lists=lists)


def worklist_page(request: HttpRequest, name: str) -> HttpResponse:
    require(request, "lab.view_specimen")
    if (worklist := WORKLISTS.get(name)) is None:
        raise Http404
    narrowing, everything = _narrowing(request), worklist.waiting(request.user).order_by()
    pickers = []
    for by, code in _NARROWED_BY.items():
        groups = everything.values_list(f"specimen__{by}", f"specimen__{by}__{code}").annotate(Count("pk"))
        pickers.append((by, narrowing.get(by), sorted(groups, key=lambda group: group[1])))
    records = _waiting(request, worklist).select_related(
        "specimen__cruise__survey", "specimen__haul", "specimen__species"
    )
    shown, query = Paginator(records, 100).get_page(request.GET.get("page")), urlencode(narrowing)
    return page(
        request,
        "lab/worklist.html",
        worklist.title,
        worklist=worklist,
        pickers=pickers,
        shown=shown,
        query=query,
        rows=[(record, worklist.bench_url(record.pk, query)) for record in shown],
        held_up=worklist.held_up(request.user, **{f"specimen__{name}": pk for name, pk in narrowing.items()}),
        may_work=request.user.has_perm(worklist.permission),
    )


class BenchAdmin(RecordAdmin):
    """A sample's form under a line about its fish, with "Save and next"."""

    worklist: Worklist
    change_form_template = "lab/bench_form.html"

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        context["worklist"] = self.worklist
        if record := context["original"]:
            context["skip_url"] = reverse("admin:lab_worklist_next", args=[self.worklist.name, record.pk])
        return super().render_change_form(request, context, *args, **kwargs)

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        if "_next" not in request.POST:
            return super().response_change(request, obj)
        if self.worklist.waiting().filter(pk=obj.pk).exists():
            messages.warning(request, _("%s was saved, but is still on the worklist.") % obj)
        else:
            messages.success(request, _("%s was saved.") % obj)
        return redirect(next_url(request, self.worklist, obj.pk))


def skip(request: HttpRequest, name: str, pk: str) -> HttpResponse:
    require(request, "lab.view_specimen")
    if name not in WORKLISTS:
        raise Http404
    return redirect(next_url(request, WORKLISTS[name], int(pk)))
