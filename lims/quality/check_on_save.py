"""Saving a record that has findings checks it again at once, so the next page shows what the edit closed."""

from collections import defaultdict
from collections.abc import Callable
from contextvars import ContextVar
from functools import reduce
from operator import or_
from typing import Any

from django.contrib import messages
from django.db.models import Q, QuerySet
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse
from django.utils.translation import ngettext

from lims.core.busy import unless_busy
from lims.core.models import Change
from lims.quality.checking import check_cruise, findings
from lims.quality.models import Finding
from lims.surveys.models import Cruise

_OWNERS = {"catch_id": "surveys.catch", "specimen_id": "lab.specimen"}
"""A length's findings stand on its catch, and those of an otolith, gonad or stomach on its fish."""
_MOST_RECORDS = 200
_MOST_CRUISES = 2

_edited: ContextVar[set[tuple[str, int]] | None] = ContextVar("edited", default=None)


def with_owners(record_type: str, pk: int, values: dict[str, Any]) -> set[tuple[str, int]]:
    """The kinds and ids of the records whose findings concern this one."""
    return {(record_type, pk), *((kind, values[name]) for name, kind in _OWNERS.items() if values.get(name))}


def findings_on(records: set[tuple[str, int]]) -> QuerySet[Finding]:
    return findings().filter(reduce(or_, (Q(record_type=kind, record_id=pk) for kind, pk in records)))


@receiver(post_save, sender=Change)
def _note(instance: Change, **_: Any) -> None:
    if (edited := _edited.get()) is not None and len(edited) < _MOST_RECORDS:
        edited |= with_owners(instance.record_type, instance.record_id, instance.after or instance.before or {})


class RecheckMiddleware:
    """Runs only the checks that have findings on the edited records. The periodic task does the rest."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        edited: set[tuple[str, int]] = set()
        token = _edited.set(edited)
        try:
            response = self.get_response(request)
        finally:
            _edited.reset(token)
        if edited and response.status_code < 400:
            closed = _recheck(edited)
            if closed and response.status_code == 302 and request.user.has_perm("quality.view_finding"):
                said = ngettext("That closed %s finding.", "That closed %s findings.", closed)
                messages.success(request, said % closed)
        return response


def _recheck(edited: set[tuple[str, int]]) -> int:
    standing = findings_on(edited).exclude(status=Finding.Status.FIXED)
    if not (before := list(standing.values_list("pk", "cruise", "check_name"))):
        return 0
    names = defaultdict(set)
    for _, cruise, name in before:
        names[cruise].add(name)
    with unless_busy():  # The edit is stored, and must be answered as stored.
        for cruise in list(names)[:_MOST_CRUISES]:
            check_cruise(Cruise(pk=cruise), only=names[cruise])
    return len({pk for pk, *_ in before} - set(standing.values_list("pk", flat=True)))
