"""Text from outside, made fit to store, to look up or to parse."""

import re
import unicodedata
from typing import Any

from django.utils.translation import gettext as _

from lims.core.disk import disk_full

MOST_REASON_CHARACTERS = 500
SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"
SPREADSHEET_ERROR = re.compile(r"#(N/A|Н/Д|NAME\?|[A-ZА-Я/0]{3,}!|#{2,})|Err:\d{3}")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_ANY_SPACES = SPACES + "".join(filter(str.isspace, map(chr, range(0x3001))))
_MOST_ID_DIGITS = 18
_TYPESET = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f", " ") | dict.fromkeys("−–", "-"))


def storable(text: str) -> str:
    """Without NUL, which PostgreSQL refuses, and without half surrogate pairs, which UTF-8 cannot hold."""
    return text.replace("\x00", "").encode(errors="replace").decode()


def entered_text(field: Any, text: str) -> str:
    """As a record's text field stores it, or a ValueError with why not. One rule lets an export import unchanged.

    Notes keep their control characters, such as a word processor's line break. In a code they would be unseen.
    """
    is_code = field.get_internal_type() == "CharField"
    text = unicodedata.normalize("NFC", text).strip(_ANY_SPACES)  # A Mac may write й as и and a breve.
    if text != storable(text) or (is_code and _CONTROL.search(text)):
        raise ValueError(_("holds a control character"))
    if SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError(_("is a spreadsheet's error, and not a value"))
    if is_code:
        text = text.replace("\u00a0", " ")
    if text and (tidy := getattr(field, "tidy", None)):
        text = tidy(text)
    if field.max_length and len(text) > field.max_length:
        raise ValueError(_("is longer than %s characters") % f"{field.max_length:,}")
    return text


def plain_signs(text: str) -> str:
    """With a keyboard's space and minus in place of a word processor's."""
    return text.translate(_TYPESET)


def as_id(text: str) -> int | None:
    """None unless it could be a row's id."""
    return int(text) if text.isascii() and text.isdecimal() and len(text) <= _MOST_ID_DIGITS else None


def error_text(error: BaseException) -> str:
    """For a crash, whose message was not written for users. A full disk is no crash."""
    return storable(str(disk_full(error) or f"{type(error).__name__}: {error}"))
