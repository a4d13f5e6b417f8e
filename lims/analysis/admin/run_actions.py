"""What can happen to a finished run: it is checked, recomputed, compared, published or deleted."""

from typing import Any

from django.contrib import messages
from django.db.models import Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.analysis import retention, staleness
from lims.analysis.comparison import compare_headlines, compare_parameters, compare_tables
from lims.analysis.descriptions import method_note
from lims.analysis.models import Run, RunInput
from lims.analysis.recomputing import recompute
from lims.analysis.staleness.explanations import explain
from lims.core.admin import ReadOnlyAdmin
from lims.core.models import ImportBatch

_MOST_ROWS_CHECKED_AT_ONCE = 10_000
_MOST_DATASETS_CHECKED_AT_ONCE = 6


def quick_to_check(run: Run) -> bool:
    """Whether its page can wait for the check. A large import since may have multiplied what it would read."""
    parts = RunInput.objects.filter(run__in=staleness.with_sources([run.pk]))
    imports = ImportBatch.objects.filter(time__gte=run.created_at).values_list("counts", flat=True)
    added = sum(kind.get("added", 0) for counts in imports for kind in counts.values())
    rows = added + (parts.aggregate(rows=Sum("rows"))["rows"] or 0)
    return rows <= _MOST_ROWS_CHECKED_AT_ONCE and parts.count() <= _MOST_DATASETS_CHECKED_AT_ONCE


def freshness(run: Run) -> dict[str, Any]:
    """The context of `freshness.html`, from a check made now."""
    stale = staleness.is_stale(run)
    sources = [source for source in run.sources.order_by("pk") if source.stale or source.superseded_by_id]
    return {"run": run, "checked": True, "datasets": explain(run) if stale else [], "outdated_sources": sources}


def freshness_view(pages: ReadOnlyAdmin, request: HttpRequest, object_id: str) -> HttpResponse:
    pages.require(request, "view")
    return render(request, "analysis/freshness.html", freshness(pages.found(request, object_id)))


def recompute_view(pages: ReadOnlyAdmin, request: HttpRequest, object_id: str) -> HttpResponse:
    pages.require(request, "add")
    return redirect(recompute(pages.found(request, object_id)))


def publish_view(pages: ReadOnlyAdmin, request: HttpRequest, object_id: str) -> HttpResponse:
    pages.require(request, "publish")
    run = pages.found(request, object_id)
    retention.publish(run, request.POST.get("published_in", ""))
    messages.success(request, _("%s is marked as published. It can no longer be deleted.") % run)
    return redirect(run)


def comparison(old: Run, new: Run) -> dict[str, Any]:
    """The context of `compared_headlines.html`."""
    return {"old": old, "new": new, "compared_headlines": compare_headlines(old, new)}


def compare_view(pages: ReadOnlyAdmin, request: HttpRequest, object_id: str, old_id: str) -> HttpResponse:
    pages.require(request, "view")
    old, new = pages.found(request, old_id), pages.found(request, object_id)
    if old.method != new.method:
        raise Http404
    return pages.page(
        request,
        "analysis/compare.html",
        _("%(new)s compared with run %(old)d") % {"new": new, "old": old.pk},
        object=new,
        runs=[(run, method_note(run)) for run in (old, new)],
        parameters=compare_parameters(old, new),
        tables=compare_tables(old, new),
        warnings_gone=[warning for warning in old.warnings if warning not in new.warnings],
        warnings_new=[warning for warning in new.warnings if warning not in old.warnings],
        **comparison(old, new),
    )


def confirm_deletion(pages: ReadOnlyAdmin, request: HttpRequest, runs: list[Run]) -> HttpResponse:
    """Serves a run's own page and the list's action alike."""
    pages.require(request, "delete")
    if not request.POST.get("confirmed"):
        return pages.page(request, "analysis/delete.html", _("Delete runs"), runs=runs)
    retention.delete_runs(run.pk for run in runs)
    messages.success(request, ngettext("%d run was deleted.", "%d runs were deleted.", len(runs)) % len(runs))
    return redirect("admin:analysis_run_changelist")
