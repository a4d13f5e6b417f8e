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

SUFFIX = ".limscruise"
FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 1_000_000_000
_MAX_MB = f"{MAX_UNPACKED_BYTES // 10**6:,}"
_OPENING = b'{"format":"lims-cruise"'


class PastChange(BaseModel):
    name: str
    time: AwareDatetime
    user: str
    reason: str
    action: Literal["created", "changed", "deleted"]
    before: dict[str, Any] | None
    after: dict[str, Any] | None
    from_file: UUID | None = None
    """The cruise file whose merge made the change, if one did."""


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


class Content(BaseModel):
    format: Literal["lims-cruise"] = "lims-cruise"
    version: int = FORMAT_VERSION
    id: UUID
    earlier: list[UUID]
    cruise: str
    written_at: datetime
    written_by: str
    records: dict[str, dict[str, Any]]
    """By name: the cruise, all under it, and the shared records that those need."""
    history: list[PastChange]
    acceptances: list[Acceptance]


class _Version(BaseModel):
    version: int


def pack(content: Content) -> bytes:
    text = content.model_dump_json().encode()
    if len(text) > MAX_UNPACKED_BYTES:
        raise Refusal(_("The cruise comes to more than the %s MB that a file can hold.") % _MAX_MB)
    return gzip.compress(text, compresslevel=6)


def _inflate(packed: bytes, most_bytes: int) -> bytes:
    with gzip.open(io.BytesIO(packed)) as file:
        return file.read(most_bytes)


def is_cruise_file(packed: bytes) -> bool:
    try:
        return _inflate(packed, len(_OPENING)) == _OPENING
    except (OSError, EOFError, zlib.error):
        return False


def unpack(packed: bytes) -> Content:
    if not is_cruise_file(packed):
        raise Refusal(_("This is not a cruise file."))
    try:
        text = _inflate(packed, MAX_UNPACKED_BYTES + 1)
        if len(text) > MAX_UNPACKED_BYTES:
            raise Refusal(_("The file unpacks to more than the limit of %s MB.") % _MAX_MB)
        if _Version.model_validate_json(text).version > FORMAT_VERSION:
            raise Refusal(_("The file was written by a newer release. Upgrade this installation first."))
        return Content.model_validate_json(text)
    except (OSError, EOFError, zlib.error, ValidationError):
        raise Refusal(_("The cruise file is damaged or incomplete. Copy it again, or have it sent again.")) from None
