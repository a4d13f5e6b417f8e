"""When two people edit one record, the second is told."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from django.core.exceptions import EmptyResultSet
from django.db import connection, models
from django.utils.translation import gettext as _

from lims.core.errors import Conflict
from lims.core.models import Change, Record
from lims.core.paths import join


def require_version(record: Record, version_seen: str) -> None:
    """Refuse unless the stored record is still as the user saw it. It then stays so until the transaction ends."""
    stored = record.stored(for_update=True)
    if stored is None:
        raise Conflict(_("Someone deleted this record after you opened it. Your change was not saved."))
    if stored.version == version_seen:
        return
    last = last_change(type(record), record.pk)
    # What the system worked out is not named: that an otolith is disputed is hidden from some who may edit it.
    if last and all(field.editable for field in stored.value_fields() if field.attname in last.changed_fields):
        details = {"user": last.user, "fields": stored.field_labels(last.changed_fields), "record": stored}
        cause = _("%(user)s changed %(fields)s of %(record)s after you opened it.") % details
    else:
        cause = _("Someone changed %s after you opened it.") % stored
    raise Conflict(f"{cause} " + _("Your change was not saved: open it again, and redo it there."))


def last_change(model: Any, pk: int) -> Change | None:
    label = model._meta.concrete_model._meta.label_lower
    return Change.objects.filter(record_type=label, record_id=pk).order_by("pk").last()


def hold(rows: models.QuerySet, *, to_delete: bool = False) -> None:
    """Wait for edits of these records that are under way, and keep off new ones until the transaction ends.

    Call it before reading what a write rests on. With `to_delete`, nothing new can come to refer to them either.
    """
    if connection.vendor != "postgresql":  # SQLite has one writer at a time.
        return
    held = rows.model._base_manager.filter(pk__in=rows.order_by().values("pk")).order_by("pk")
    with suppress(EmptyResultSet), connection.cursor() as cursor:
        sql, parameters = held.values("pk").query.sql_with_params()
        cursor.execute(f"SELECT count(*) FROM ({sql} FOR {'' if to_delete else 'NO KEY '}UPDATE) held", parameters)


def family_versions(rows: models.QuerySet) -> dict[int, str]:
    """By id: a version of each record together with all that would be deleted with it. One query for each kind."""
    digests: dict[int, Any] = defaultdict(hashlib.sha256)
    for model, path, members in _family(rows):
        fields = [field.attname for field in model.value_fields()]
        for head, *values in members.order_by("pk").values_list(join(path, "pk"), "pk", *fields).iterator():
            digests[head].update(repr((path, values)).encode())
    return {pk: digest.hexdigest()[:16] for pk, digest in digests.items()}


def deletion_version(rows: models.QuerySet) -> str:
    """The family versions of all these records in one. For a single record it is its own."""
    versions = [version for _pk, version in sorted(family_versions(rows).items())]
    return versions[0] if len(versions) == 1 else hashlib.sha256("".join(versions).encode()).hexdigest()[:16]


def require_deletion_version(rows: models.QuerySet, version_seen: str) -> None:
    """Refuse unless deleting these records would take just what the user saw. They then stay so."""
    for _model, _path, members in _family(rows):
        hold(members, to_delete=True)
    if deletion_version(rows) != version_seen:
        some = list(rows[:2])
        raise Conflict(
            _(
                "Someone changed %s, or what would be deleted with it, after you opened the page. Nothing was "
                "deleted. Open the page again and check it before you delete."
            )
            % (some[0] if len(some) == 1 else _("the selection"))
        )


def _family(rows: models.QuerySet) -> Iterator[tuple[Any, str, models.QuerySet]]:
    head: Any = rows.model
    for model, path in _kinds_below(head):
        yield model, path, model._base_manager.filter(**{join(path, "pk__in"): rows.order_by().values("pk")})


@cache
def _kinds_below(model: Any) -> list[tuple[Any, str]]:
    """This kind and those that a deletion cascades to, parents first, each with its way up to this one."""
    kinds = [(model, "")]
    for relation in model._meta.related_objects:
        if relation.on_delete is models.CASCADE and issubclass(relation.related_model, Record):
            kinds += [(kind, join(path, relation.field.name)) for kind, path in _kinds_below(relation.related_model)]
    return kinds
