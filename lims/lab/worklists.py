"""What waits at each bench."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import Count, Exists, OuterRef, Q, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.core.locks import LOCKED
from lims.lab.blindness import READ, RESOLVE, hidden_from, is_blind
from lims.lab.models import AgeReading, Gonad, Otolith, Prey, Stomach


class Waiting(NamedTuple):
    title: str
    count: int  # type: ignore[assignment]
    url: str


@dataclass(frozen=True)
class Worklist:
    name: str
    title: Any
    about: Any
    permission: str
    bench: str
    """The name of the page where one record is worked on."""
    records: Callable[[], QuerySet]

    @property
    def url(self) -> str:
        return reverse("admin:lab_worklist", args=[self.name])

    def waiting(self, user: Any = None, *, locked: bool = False) -> QuerySet:
        """In the order of entry. A reader's list leaves out what they have read. `locked`: what locks hold up."""
        held_up = Q(specimen__cruise__state=LOCKED)
        records = self.records().filter(held_up if locked else ~held_up).order_by("pk")
        if user and self.permission == RESOLVE:  # To be on this list says something of the readings.
            return records.exclude(hidden_from(user)) if is_blind(user) else records
        if user and self.permission == READ:
            return records.exclude(Exists(_readings().filter(reader=user.get_username())))
        return records

    def held_up(self, user: Any = None, **narrowing: int) -> list[tuple[int, str, int]]:
        """The id and code of each locked cruise that has such work, and how much."""
        records = self.waiting(user, locked=True).filter(**narrowing).order_by("specimen__cruise__code")
        return list(records.values_list("specimen__cruise", "specimen__cruise__code").annotate(Count("pk")))

    def bench_url(self, pk: int, query: str = "") -> str:
        return f"{reverse(self.bench, args=[pk])}?{query}".rstrip("?")


def _on_the_shelf(kept_in: str) -> Q:
    """An old file's rows are an archive, and no work to do, unless they say how the sample is kept."""
    recent = Q(specimen__cruise__year__gte=timezone.now().year - 1)
    return Q(import_batch__isnull=True) | ~Q((kept_in, "")) | recent


def _readings() -> QuerySet:
    return AgeReading.objects.filter(otolith=OuterRef("pk"))


def _to_age() -> QuerySet:
    second = AgeReading.objects.filter(otolith=OuterRef("otolith"), pk__gt=OuterRef("pk"))
    begun_here = Exists(_readings().filter(import_batch__isnull=True))
    otoliths = Otolith.objects.filter(_on_the_shelf("box") | begun_here, age__isnull=True, unreadable=False)
    return otoliths.exclude(condition=Otolith.Condition.LOST).exclude(Exists(_readings().filter(Exists(second))))


def _to_stage() -> QuerySet:
    return Gonad.objects.filter(_on_the_shelf("preservation"), stage__isnull=True, unstageable=False, histology="")


def _to_sort() -> QuerySet:
    stomachs = Stomach.objects.filter(_on_the_shelf("preservation"), sorted=False, state=Stomach.State.INTACT)
    return stomachs.exclude(Exists(Prey.objects.filter(stomach=OuterRef("pk"))))


AGEING = Worklist(
    "ageing",
    _("Otoliths to read"),
    _("An otolith stays in this list until two people have read it."),
    READ,
    "admin:lab_otolith_read",
    _to_age,
)
DISAGREEMENTS = Worklist(
    "disagreements",
    _("Disagreements to resolve"),
    _("An otolith is listed here when its readings differ from each other, or from an age entered directly."),
    RESOLVE,
    "admin:lab_otolith_resolve",
    lambda: Otolith.objects.filter(disputed=True),
)
STAGING = Worklist(
    "staging",
    _("Gonads to stage"),
    _("A gonad is listed here when it was weighed but not staged, or its stage was entered as ? on the sheet."),
    "lab.change_gonad",
    "admin:lab_gonad_change",
    _to_stage,
)
SORTING = Worklist(
    "sorting",
    _("Stomachs to sort"),
    _("An intact stomach stays in this list until its contents are sorted."),
    "lab.change_stomach",
    "admin:lab_stomach_change",
    _to_sort,
)
WORKLISTS = {worklist.name: worklist for worklist in (AGEING, DISAGREEMENTS, STAGING, SORTING)}


def waiting_counts(user: Any = None, cruise_id: int | None = None, *, locked: bool = False) -> list[Waiting]:
    """One query for each worklist. With a user, ageing counts only what that user has yet to read."""
    narrowing, query = ({"specimen__cruise": cruise_id}, f"?cruise={cruise_id}") if cruise_id else ({}, "")
    return [
        Waiting(str(one.title), one.waiting(user, locked=locked).filter(**narrowing).count(), one.url + query)
        for one in WORKLISTS.values()
    ]
