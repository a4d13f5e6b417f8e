"""The cruise file itself: JSON, compressed with gzip, whose checksum shows a damaged or cut-off copy."""

import gzip
import io
import zlib
from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from django.utils.translation import gettext as _
from pydantic import AwareDatetime, BaseModel, ValidationError

from lims.sdk import Refusal
from lims.sdk.text import listing
from lims.surveys.models import Cruise
from lims.transfer.values import attachments, kind_of, kinds, relations, travelling_fields

SUFFIX = ".limscruise"
FORMAT_VERSION = 2
MAX_UNPACKED_BYTES = 1_000_000_000
_MAX_MB = f"{MAX_UNPACKED_BYTES // 10**6:,}"
_LONGEST = 100
_OPENING = b'{"format":"lims-cruise"'


class PastChange(BaseModel):
    name: str
    """The record's identity. In format 1, here and wherever a record is meant, its name."""
    key: dict[str, Any] = {}
    time: AwareDatetime
    user: str
    reason: str
    action: Literal["created", "changed", "deleted"]
    before: dict[str, Any] | None
    after: dict[str, Any] | None
    from_file: UUID | None = None
    """Format 1 only: the cruise file whose merge made the change, if one did."""


class Acceptance(BaseModel):
    name: str
    check_name: str
    subject: str
    severity: Literal["error", "warning"]
    message: str
    values: dict[str, Any]
    accepted_by: str
    accepted_at: AwareDatetime
    reason: str
    history: list[dict[str, str]]


class Travelling(BaseModel):
    values: dict[str, Any] | None
    """None if it was deleted."""
    stamps: list[str]
    overruled: list[str] = []
    also: list[str] = []


class _Envelope(BaseModel):
    format: Literal["lims-cruise"] = "lims-cruise"
    version: int = FORMAT_VERSION
    id: UUID
    earlier: list[UUID]
    cruise: str
    written_at: datetime
    written_by: str
    history: list[PastChange]
    acceptances: list[Acceptance]


class Content(_Envelope):
    records: dict[str, Travelling]
    """By identity: the cruise, all that is or was under it, and the shared records that those need."""


class OldContent(_Envelope):
    """Format 1."""

    records: dict[str, dict[str, Any]]


class _Version(BaseModel):
    version: int


def pack(content: Content) -> bytes:
    text = content.model_dump_json().encode()
    if len(text) > MAX_UNPACKED_BYTES:
        raise Refusal(_("The cruise is larger than the %s MB that a file can hold.") % _MAX_MB)
    return gzip.compress(text, compresslevel=6)


def _inflate(packed: bytes, most_bytes: int) -> bytes:
    with gzip.open(io.BytesIO(packed)) as file:
        return file.read(most_bytes)


def is_cruise_file(packed: bytes) -> bool:
    try:
        return _inflate(packed, len(_OPENING)) == _OPENING
    except (OSError, EOFError, zlib.error):
        return False


def unpack(packed: bytes) -> Content | OldContent:
    if not is_cruise_file(packed):
        raise Refusal(_("This is not a cruise file."))
    try:
        text = _inflate(packed, MAX_UNPACKED_BYTES + 1)
        if len(text) > MAX_UNPACKED_BYTES:
            raise Refusal(_("The file unpacks to more than the limit of %s MB.") % _MAX_MB)
        if (version := _Version.model_validate_json(text).version) > FORMAT_VERSION:
            raise Refusal(_("The file was written by a newer release. Upgrade this installation first."))
        return (OldContent if version == 1 else Content).model_validate_json(text)
    except (OSError, EOFError, zlib.error, ValidationError):
        raise Refusal(_("The cruise file is damaged or incomplete. Copy it again, or have it sent again.")) from None


def require_storable(model: Any, *sides: dict[str, Any] | None) -> None:
    known = {*(field.name for field in travelling_fields(model)), *attachments(model)} if model in kinds() else None
    if known is None or any(side and side.keys() - known for side in sides):
        raise Refusal(_("The file holds more than this release can store. Upgrade this installation first."))


def kind_or_none(label: str) -> Any:
    try:
        return kind_of(label)
    except (LookupError, ValueError):
        return None


def require_whole(content: Content) -> None:
    """Refuses what this release would lose, and a file whose records do not make up one cruise."""
    for past in content.history:
        require_storable(kind_or_none(past.name))
    for identity, record in content.records.items():
        require_storable(model := kind_or_none(identity), record.values)
        if any(kind_or_none(other) is not model or len(other) > _LONGEST for other in (identity, *record.also)):
            raise ValueError(identity)
        for field in relations(model) if record.values else ():
            if (parent := (record.values or {}).get(field.name)) is None and field.null:
                continue
            found = content.records.get(parent)  # type: ignore[arg-type]
            if not (found and found.values and kind_of(str(parent)) is field.related_model):
                raise ValueError(
                    _("a %(kind)s lacks its %(parent)s")
                    % {"kind": model._meta.verbose_name, "parent": field.verbose_name}
                )
    cruises = [(own.values or {}).get("code") for name, own in content.records.items() if kind_of(name) is Cruise]
    if cruises != [content.cruise]:
        refusal = _("Nothing was stored: the file of cruise %(cruise)s holds records of %(other)s. Have it sent again.")
        raise Refusal(refusal % {"cruise": content.cruise, "other": listing(map(str, cruises)) or "–"})
