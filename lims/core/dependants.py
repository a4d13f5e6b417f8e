"""The records that a change to another would leave behind, worked out from each model's `scopes` and `taken_from`."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache, partial
from typing import Any

from django.apps import apps
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from lims.core.paths import field_at, value_at

Values = Mapping[str, Any]
_Finder = Callable[[Any, Values], QuerySet | None]
_MOST_NAMED = 3


def stranded(record: Any, before: Values) -> Iterator[tuple[str, str]]:
    """A field and a reason for each kind of record left behind. `before` is a snapshot; `record` need not be saved."""
    for name, link, finder in _finders(record._meta.concrete_model):
        column = record._meta.get_field(name).attname
        if before.get(column, now := getattr(record, column)) == now or (left := finder(record, before)) is None:
            continue
        if count := left.count():
            some = [str(one) for one in left.order_by("pk")[:_MOST_NAMED]] + ["…"] * (count > _MOST_NAMED)
            details = {"kind": left.model._meta.verbose_name_plural, "count": f"{count:,}", "some": "; ".join(some)}
            wording = _("cannot change while %(kind)s would keep the old %(link)s (%(count)s: %(some)s)")
            advice = _("Change those first, or all in one import.") if link != name else _("Change those first.")
            yield name, f"{wording % (details | {'link': left.model.field_labels([link])})}. {advice}"


def watched_fields(model: Any) -> set[str]:
    """The fields whose change can leave others behind."""
    return {name for name, _link, _finder in _finders(model)}


@cache
def _finders(model: Any) -> list[tuple[str, str, _Finder]]:
    """A field of this model, the field of another that depends on it, and how to find those that no longer fit."""
    found: list[tuple[str, str, _Finder]] = []
    for other in apps.get_models():
        for relation, shared in getattr(other, "scopes", {}).items():
            for theirs, ours in shared.items():
                if field_at(other, relation).related_model is model:
                    found.append((theirs, relation, partial(_pointing_here, other, relation, theirs, ours)))
                steps = ours.split("__")
                for place in range(1, len(steps)):
                    way, onward = "__".join(steps[:place]), "__".join(steps[place:])
                    if field_at(other, way).related_model is model:
                        finder = partial(_lying_under, other, way, f"{relation}__{theirs}", onward)
                        found.append((steps[place], relation, finder))
        names = getattr(other, "taken_from", {}).get(model._meta.label_lower, ())
        found += [(name, name, partial(_taken_from, other, names)) for name in names]
    return found


def _pointing_here(other: Any, relation: str, theirs: str, ours: str, record: Any, _before: Values) -> QuerySet:
    """Such as the hauls that name a stratum, when it gets another design than their cruise's."""
    return other.objects.filter(**{relation: record.pk}).exclude(**{ours: getattr(record, theirs)})


def _lying_under(other: Any, way: str, theirs: str, onward: str, record: Any, _before: Values) -> QuerySet:
    """Such as the hauls of a cruise, when it gets another survey than their stratum's."""
    linked = other.objects.filter(**{way: record.pk, f"{theirs}__isnull": False})
    return linked.exclude(**{theirs: value_at(record, onward)})


def _taken_from(other: Any, names: Collection[str], record: Any, before: Values) -> QuerySet | None:
    """Such as the specimens of a catch, unless the haul has another catch of their species."""
    old = {name: before[record._meta.get_field(name).attname] for name in names}
    return None if type(record).objects.filter(**old).exclude(pk=record.pk).exists() else other.objects.filter(**old)
