"""Deciding a conflict."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core import errors
from lims.core.actor import acting, current_actor
from lims.core.admin.changes import Difference, shown_value
from lims.core.models import Change
from lims.transfer.applying import apply
from lims.transfer.container import PastChange
from lims.transfer.families import parents_first
from lims.transfer.history import add_history, held_by
from lims.transfer.models import Conflict
from lims.transfer.portable import Directory, Values, digest_of, label_of, parse_name, travelling_fields


class Side(NamedTuple):
    label: str
    ours: str
    theirs: str
    differs: bool


def our_values(conflict: Conflict) -> Values | None:
    return Directory().read_named([conflict.name]).get(conflict.name)


def _shown(field: Any, value: Any) -> str:
    return label_of(value) if value and field.is_relation else shown_value(field, value)[:300]


def _compared(name: str, *sides: Values | None) -> list[Side]:
    rows = []
    for field in travelling_fields(parse_name(name)[0]):
        one, other = ((side or {}).get(field.name) for side in sides)
        row = Side(str(field.verbose_name), _shown(field, one), _shown(field, other), one != other)
        if (row.ours or row.theirs) and field.get_internal_type() != "BinaryField":
            rows.append(row)
    return rows


def side_by_side(conflict: Conflict, ours: Values | None) -> list[Side]:
    """What differs comes first."""
    return sorted(_compared(conflict.name, ours, conflict.theirs), key=lambda row: not row.differs)


def kinds_counted(names: Iterable[str]) -> str:
    counts = Counter(parse_name(name)[0]._meta for name in parents_first(names))
    return ", ".join(f"{kind.verbose_name_plural}: {count:,}" for kind, count in counts.items())


def their_history(conflict: Conflict) -> list[tuple[PastChange, str, list[Difference]]]:
    """The latest first, each with its action in words and what it changed."""
    found = []
    for entry in reversed(held_by(conflict)):
        if entry.name != conflict.name:
            continue
        rows = _compared(conflict.name, entry.before, entry.after)
        differences = [Difference(row.label, row.ours, row.theirs) for row in rows if row.differs]
        found.append((entry, str(Change.Action(entry.action).label), differences))
    return found


@transaction.atomic
def settle(conflict: Conflict, take_theirs: bool, digest_seen: str | None = None) -> None:
    """`digest_seen` is of our values as the user saw them, so that a change since then is not overwritten unseen."""
    outcome = Conflict.Outcome.TAKEN if take_theirs else Conflict.Outcome.KEPT
    unsettled = Conflict.objects.filter(pk=conflict.pk, outcome=Conflict.Outcome.OPEN)
    if not unsettled.update(outcome=outcome, settled_by=current_actor().username, settled_at=timezone.now()):
        raise errors.Conflict(_("This conflict is no longer open."))
    if take_theirs:
        if digest_seen is not None and digest_seen != (digest_of(our_values(conflict)) or ""):
            raise errors.Conflict(_("The record changed here after you opened the conflict. Open it again."))
        directory = Directory()
        if conflict.needs_ours and directory.id(conflict.name) is None:
            refusal = _(
                "%s was deleted or renamed here after the file came, and would come back without the records under it. "
                "Keep ours, undo that first, or import a newer file."
            )
            raise errors.Conflict(refusal % conflict)
        with acting(reason=_("Taken from the cruise file %s") % conflict.file):
            # One that has changed here since stays, and so refuses the deletion of those above it.
            here = directory.read_named(conflict.deletes)
            for name in reversed(parents_first(here)):
                if digest_of(here[name]) == conflict.deletes[name]:
                    apply(directory, name, None)
            apply(directory, conflict.name, conflict.theirs)
            for name in parents_first(conflict.restores):
                if directory.id(name) is None:
                    apply(directory, name, conflict.restores[name])
        add_history(directory, held_by(conflict))
