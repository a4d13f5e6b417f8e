"""The page Explore."""

from dataclasses import replace
from math import ceil
from typing import Any, cast
from urllib.parse import urlencode

from django.conf import settings
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from lims.analysis import registry
from lims.analysis.descriptions import shown_method
from lims.core.admin.pages import page, require
from lims.core.plots import Plots
from lims.core.text import as_id, storable
from lims.explore import pictures
from lims.explore.answers import RECORD_ID, ROWS_PER_PAGE, Answer, answer
from lims.explore.api import ExploreViewSet
from lims.explore.cells import cell_text, record_url
from lims.explore.columns import YES_NO, Column
from lims.explore.filters import TESTS, species_with_records, tests_of
from lims.explore.models import SavedQuestion
from lims.explore.questions import SUMMARIES, VIEWS, WORDS, Question, read_question
from lims.explore.subjects import SUBJECTS, Subject
from lims.sdk import Refusal
from lims.sdk.text import number as number_text

MOST_SAVED = 200
_data = ExploreViewSet.as_view({"get": "retrieve"})


@require_safe
def start(request: HttpRequest) -> HttpResponse:
    return redirect("explore:page", "fish" if request.user.has_perms(SUBJECTS["fish"].permissions) else "hauls")


@require_safe
def page_or_data(request: HttpRequest, subject: str) -> HttpResponseBase:
    """With a token or a format, the page's own address answers as the API does."""
    if request.headers.get("Authorization", "").lower().startswith(("bearer ", "token ")) or "format" in request.GET:
        return _data(request, subject=subject)
    return admin.site.admin_view(_explore)(request, SUBJECTS[subject])


def _explore(request: HttpRequest, subject: Subject) -> HttpResponse:
    require(request, *subject.permissions)
    context: dict[str, Any] = {
        "subject": subject,
        "form": _form(subject),
        "saved": SavedQuestion.objects.filter(user=request.user.pk).order_by("name"),
    }
    question = Question(subject)
    try:
        question = read_question(subject, dict(request.GET.lists()))
        context["question"] = question
        context["views"] = [(view, title, question.query(view=view, y="")) for view, title in VIEWS.items()]
        context |= _answered(request, question)
    except Refusal as refusal:
        context["refusal"] = str(refusal)
    context["subjects"] = [
        (other, _carried(question, other)) for other in SUBJECTS.values() if request.user.has_perms(other.permissions)
    ]
    response = page(request, "explore/page.html", _("Explore"), **context)
    response.status_code = 400 if "refusal" in context else 200
    return response


def _answered(request: HttpRequest, question: Question) -> dict[str, Any]:
    if question.view == "table":
        number = as_id(request.GET.get("page", "")) or 1
        found = answer(question, request.user, page=number)
        shown = _table(found, number)
    else:
        found, plot = (pictures.chart_of if question.view == "chart" else pictures.map_of)(question, request.user)
        shown = {"plots": Plots([plot]), "axes": _axes(found)}
    data = f"{request.path}?{question.query(view='', x='', y='', format='csv')}"
    return shown | {
        "answer": found,
        "warnings": [(note, note.changes and question.query(**note.changes)) for note in found.notes if note.warns],
        "method": _method(request, found.question),
        "downloads": [(form, question.query(format=form)) for form in ("csv", "xlsx")],
        "too_long": found.count > settings.LIMS_EXPLORE_MAX_ROWS and f"{settings.LIMS_EXPLORE_MAX_ROWS:,}",
        "count": f"{found.count:,}",
        "fish": found.fish and number_text(found.fish, digits=6),
        "codes": [output.name for output in found.outputs if output.kind == "text"],
        "data_url": request.build_absolute_uri(data),
    }


def _table(found: Answer, number: int) -> dict[str, Any]:
    question, last = found.question, max(ceil(found.count / ROWS_PER_PAGE), 1)
    number = min(number, last)
    numeric = [output.kind in ("number", "whole") for output in found.outputs]
    headings = [
        {
            "label": capfirst(output.label),
            "numeric": is_numeric,
            "order": {output.name: "ascending", f"-{output.name}": "descending"}.get(question.sort),
            "query": question.query(sort=f"-{output.name}" if question.sort == output.name else output.name),
        }
        for output, is_numeric in zip(found.outputs, numeric, strict=True)
    ]
    rows = [
        (
            record_url(question.subject.model, row.get(RECORD_ID)),
            [(cell_text(one, row[one.name]), right) for one, right in zip(found.outputs, numeric, strict=True)],
        )
        for row in found.frame.to_dict("records")
    ]
    earlier, later = (1 <= other <= last and question.query(page=other) for other in (number - 1, number + 1))
    return {"headings": headings, "rows": rows, "page": number, "pages": last, "earlier": earlier, "later": later}


def _axes(found: Answer) -> list[dict[str, Any]]:
    """The lists above a chart or a map, each with the address of every choice."""
    question = found.question
    offered: list[Any]
    if question.summarised:
        offered = [output for output in found.outputs if not output.is_group]
        lists = [("y", _("Draw"), pictures.measure_of(found).name)] if len(offered) > 1 else []
    else:
        offered = [column for column in question.subject.columns.values() if column.numeric]
        x, y = pictures.axes_of(question)
        lists = [("y", _("Draw"), y.name), ("x", _("against"), x.name)]
    return [{"name": name, "label": label, "chosen": chosen, "options": offered} for name, label, chosen in lists]


def _method(request: HttpRequest, question: Question) -> dict[str, Any] | None:
    """The method that estimates for the stock what this summary gives for the sample."""
    if not question.summarised:
        return None
    columns = [*(summary.column for summary in question.summaries), *(group.column for group in question.groups)]
    name = next((column.method for column in columns if column.method), question.subject.method)
    if not (method := registry.find_method(name)):
        return None
    url = ""
    if request.user.has_perm("analysis.add_run"):
        selection = {one.key: one.texts for one in question.filters if one.key in method.parameters.model_fields}
        url = f"{reverse('admin:analysis_launch', args=[name])}?{urlencode(selection, doseq=True)}"
    elif request.user.has_perm("analysis.view_run"):
        url = f"{reverse('admin:analysis_run_changelist')}?method={name}"
    return {"title": shown_method(method).title, "url": url}


def _carried(question: Question, other: Subject) -> str:
    """The filters that mean the same for the other subject."""
    if other is question.subject:
        return question.query()
    shared = tuple(one for one in question.filters if one.column.name in other.columns and one.column.name != "notes")
    return replace(Question(other), filters=shared).query()


def _form(subject: Subject) -> dict[str, Any]:
    """What the page's script needs to offer filters, groups and summaries."""
    columns = [
        {
            "name": column.name,
            "label": capfirst(str(column.label)),
            "kind": column.kind,
            "tests": tests_of(column),
            "summaries": [kind for kind in SUMMARIES if column.allows(kind)],
            "options": _options(column),
        }
        for column in subject.columns.values()
    ]
    return {
        "columns": sorted(columns, key=lambda column: str(column["label"]).casefold()),
        "shown": subject.shown,
        "offered": subject.offered,
        "words": WORDS,
        "tests": TESTS,
        "summaries": SUMMARIES,
        "yesNo": list(YES_NO.items()),
        "hints": {"species": _("name or code"), "length_mm": _("90, or 9 cm"), "date": "2024-05-31", "time": "06:30"},
        "any": _("any"),
    }


def _options(column: Column) -> list[tuple[str, Any]]:
    if column.name == "species":
        return species_with_records()
    return list(column.options().items()) if column.options else []


@require_POST
def save(request: HttpRequest, subject: str) -> HttpResponse:
    require(request, "explore.add_savedquestion", *SUBJECTS[subject].permissions)
    query = read_question(SUBJECTS[subject], dict(request.GET.lists())).query()
    name, own = storable(request.POST.get("name", "")).strip(), SavedQuestion.objects.filter(user=request.user.pk)
    if not 0 < len(name) <= 100:
        messages.error(request, _("Give the question a name of at most 100 characters."))
    elif own.count() >= MOST_SAVED:
        messages.error(request, _("You can save %d questions. Delete one first.") % MOST_SAVED)
    elif own.get_or_create(user=cast(User, request.user), name=name, defaults={"subject": subject, "query": query})[1]:
        messages.success(request, _("The question is saved as “%s”.") % name)
    else:
        messages.error(request, _("You have a question named “%s”. Choose another name.") % name)
    return redirect(f"{reverse('explore:page', args=[subject])}?{query}")
