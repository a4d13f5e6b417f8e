"""What a change to a record that cruises share moves: locks do not stop it, so the doors say so first.

A door makes the change inside `noting`, asks `impact_of`, and rolls back if the user has yet to agree.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from lims.sdk.text import listing

_MOST_NAMED = 50


class Edit(NamedTuple):
    """Of a shared record. It has no values `before` if it is new, and none `after` if it is deleted."""

    model: Any
    pk: int
    before: Mapping[str, Any] | None
    after: Mapping[str, Any] | None


class Impact(NamedTuple):
    locked_cruises: tuple[Any, ...] = ()
    runs: tuple[Any, ...] = ()
    """Those that are published or adopted."""

    def __bool__(self) -> bool:
        return bool(self.locked_cruises or self.runs)

    @property
    def version(self) -> str:
        return hashlib.sha256(repr([[one.pk for one in kind] for kind in self]).encode()).hexdigest()[:16]

    def sentences(self) -> list[str]:
        cruises = listing((cruise.code for cruise in self.locked_cruises), _MOST_NAMED)
        runs = listing((f"{run} ({run.method})" for run in self.runs), _MOST_NAMED)
        said = (
            cruises
            and _("These locked cruises use the records that you are changing, so their results may change: %s.")
            % cruises,
            runs and _("This changes the input of published or adopted results: %s.") % runs,
        )
        return [sentence for sentence in said if sentence]


ASSESSORS: list[Callable[[list[Edit]], Impact]] = []
"""The app that knows the results registers here."""
_edits: ContextVar[list[Edit] | None] = ContextVar("edits", default=None)


@contextmanager
def noting() -> Iterator[list[Edit]]:
    """Collects the edits of shared records that are made inside."""
    edits: list[Edit] = []
    token = _edits.set(edits)
    try:
        yield edits
    finally:
        _edits.reset(token)


def note(record: Any, before: Mapping[str, Any] | None, after: Mapping[str, Any] | None) -> None:
    if record.cruise_path is None and before != after and (edits := _edits.get()) is not None:
        edits.append(Edit(record._meta.concrete_model, record.pk, before, after))


def note_rows(rows: QuerySet, *, deleted: bool = False) -> None:
    """For rows that come or go in bulk, without an entry in the history."""
    if rows.model.cruise_path is None and (edits := _edits.get()) is not None:
        for row in rows.values():
            edits.append(Edit(rows.model, row["id"], *((row, None) if deleted else (None, row))))


def impact_of(edits: list[Edit]) -> Impact:
    """Ask inside the transaction that made the edits."""
    found = [assess(edits) for assess in ASSESSORS] if edits else []
    return Impact(*(tuple(one for kind in kinds for one in kind) for kinds in zip(*found, strict=True)))
