"""Which locked cruises and published or adopted results rest on a shared record.

`origins` says which columns a field feeds, and the links between records say in which cruises. The runs that read such
a column there are then read again, to leave out those whose own selection is untouched.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import Any

from django.db.models import Q, QuerySet

from lims.analysis.adoptions import with_adopted
from lims.analysis.loaders.origins import OWN_RECORDS, fed_columns
from lims.analysis.models import Run, RunInput
from lims.analysis.staleness import with_sources
from lims.analysis.staleness.changed_inputs import changed_inputs, changed_lookups
from lims.core import locks
from lims.core.impact import Edit, Impact
from lims.core.models import record_models
from lims.core.paths import join
from lims.sdk import Dataset, datasets
from lims.stocks.models import Stock
from lims.surveys.models import Cruise, Stratum, Survey

_MOST_DATASETS_READ = 40
"""The writer waits meanwhile. Past this many, a run is named without being read again."""
_IDS_AT_ONCE = 5000
_AGES_FOLLOW = ("birthday_month", "birthday_day", "time_zone")
"""Stored ages are worked out again when these change."""


class _Reach:
    """The edits of one kind of record that touch the same fields."""

    def __init__(self, model: Any, fields: frozenset[str], edits: list[Edit]) -> None:
        self.model, self.edits = model, edits
        self.fed = {name: columns for name in _datasets() if (columns := _fed(model, fields, name))}
        self.cruises: dict[str, set[int]] = {locks.DECK: set(), locks.LAB: set()}
        if any(_is_by_cruise(name) for name in self.fed):
            for part, ids in self._users():
                self.cruises[part].update(ids)

    def _users(self) -> Iterator[tuple[str, QuerySet]]:
        if self.model is Stratum:  # A cruise has all the strata of its design, whether or not a haul names them.
            rows = (row for edit in self.edits for row in (edit.before, edit.after) if row)
            for survey, design in {(row["survey_id"], row["design"]) for row in rows}:
                yield locks.DECK, Cruise.objects.filter(survey=survey, design=design).values_list("pk", flat=True)
            return
        ids = [edit.pk for edit in self.edits if edit.before and edit.after]  # Nothing refers to the others.
        for user, path in _ways_to(self.model):
            for start in range(0, len(ids), _IDS_AT_ONCE):
                using = user._base_manager.filter(**{f"{path}__in": ids[start : start + _IDS_AT_ONCE]})
                yield locks.part_of(user), using.values_list(join(user.cruise_path, "pk"), flat=True).distinct()

    def may_move(self, part: RunInput, places: dict[int, dict[str, Any]]) -> bool:
        if part.name not in OWN_RECORDS:  # An outside loader may read anything.
            return True
        if self.fed.get(part.name, set()).isdisjoint(column["name"] for column in part.columns):
            return False
        selection, reached = part.selection or {}, self.cruises[locks.DECK] | self.cruises[locks.LAB]
        if self.model is Survey:  # The run may know it by an earlier code.
            selection = selection | {"survey": []}
        return not _is_by_cruise(part.name) or any(
            all(value in (selection.get(name) or [value]) for name, value in places[pk].items()) for pk in reached
        )


def assess(edits: list[Edit]) -> Impact:
    standing = {run.pk: run for run in _standing_runs().only("method", "published_in").order_by("pk")}
    cruises = list(Cruise.objects.select_related("survey").order_by("year", "code"))
    if not standing and not any(locks.is_locked(cruise) for cruise in cruises):
        return Impact()
    alike: dict[tuple[Any, frozenset[str]], list[Edit]] = defaultdict(list)
    for edit in edits:
        before, after = edit.before or {}, edit.after or {}
        changed = frozenset(name for name in {*before, *after} if before.get(name) != after.get(name))
        alike[edit.model, changed].append(edit)
    reaches = [_Reach(model, fields, own) for (model, fields), own in alike.items()]
    locked = tuple(
        cruise
        for cruise in cruises
        if any(cruise.pk in ids and locks.is_locked(cruise, part) for r in reaches for part, ids in r.cruises.items())
    )
    run_ids = with_sources(standing)
    places = {
        cruise.pk: {"cruise": cruise.code, "survey": cruise.survey.code, "year": cruise.year} for cruise in cruises
    }
    moved = _reading_otherwise(run_ids, reaches, places) | _looking_up_otherwise(run_ids, edits)
    return Impact(locked, tuple(standing[pk] for pk in sorted(_with_dependants(moved) & standing.keys())))


def _standing_runs() -> QuerySet:
    return with_adopted(Run.objects.all()).filter(Q(adopted=True) | Q(published_at__isnull=False))


def _reading_otherwise(run_ids: set[int], reaches: list[_Reach], places: dict[int, dict[str, Any]]) -> set[int]:
    inputs = RunInput.objects.filter(run__in=run_ids).exclude(selection=None).order_by("-pk")
    suspects: dict[Any, list[RunInput]] = defaultdict(list)
    for part in inputs:
        if any(reach.may_move(part, places) for reach in reaches):
            suspects[part.name, part.as_selection()].append(part)
    alike = list(suspects.values())
    read, unread = chain(*alike[:_MOST_DATASETS_READ]), chain(*alike[_MOST_DATASETS_READ:])
    return {found.part.run_id for found in changed_inputs(read)} | {part.run_id for part in unread}


def _looking_up_otherwise(run_ids: set[int], edits: list[Edit]) -> set[int]:
    """The runs that took a parameter from one of these stocks."""
    names = {f"stock:{edit.before['code']}".casefold() for edit in edits if edit.model is Stock and edit.before}
    runs = Run.objects.filter(pk__in=run_ids).exclude(lookups=[]).only("lookups") if names else []
    return {found.run.pk for found in changed_lookups(runs) if found.lookup["given"].casefold() in names}


def _with_dependants(run_ids: set[int]) -> set[int]:
    found = set(run_ids)
    for dependant, source in Run.sources.through.objects.order_by("from_run").values_list("from_run", "to_run"):
        if source in found:  # A source is always older than its dependant.
            found.add(dependant)
    return found


@cache
def _datasets() -> dict[str, Dataset]:
    return {one.name: one for one in vars(datasets).values() if isinstance(one, Dataset)}


def _fed(model: Any, fields: frozenset[str], dataset: str) -> set[str]:
    columns = {column for name in fields for column in fed_columns(model._meta.label_lower, name, dataset)}
    if dataset in ("specimens", "age_readings") and not fields.isdisjoint(_AGES_FOLLOW):
        columns.add("age")
    return columns & set(_datasets()[dataset].column_names)


def _is_by_cruise(dataset: str) -> bool:
    return "cruise" in _datasets()[dataset].column_names


@cache
def _ways_to(shared: Any) -> list[tuple[Any, str]]:
    """The kinds of record under a cruise that refer to this one, directly or as a stage does to its scale."""
    ways: list[tuple[Any, str]] = []
    for model in record_models():
        for field in (field for field in model.value_fields() if field.related_model is shared):
            if model.cruise_path is not None:
                ways.append((model, field.name))
            elif field.name in model.key_fields:
                ways += [(user, join(path, field.name)) for user, path in _ways_to(model)]
    return ways
