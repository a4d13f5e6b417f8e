"""Text from outside, made fit to store, to look up or to parse."""

MOST_REASON_CHARACTERS = 500
_MOST_ID_DIGITS = 18
_TYPESET = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f", " ") | dict.fromkeys("−–", "-"))


def storable(text: str) -> str:
    """Without NUL, which PostgreSQL refuses, and without half surrogate pairs, which UTF-8 cannot hold."""
    return text.replace("\x00", "").encode(errors="replace").decode()


def plain_signs(text: str) -> str:
    """With a keyboard's space and minus in place of a word processor's."""
    return text.translate(_TYPESET)


def as_id(text: str) -> int | None:
    """None unless it could be a row's id."""
    return int(text) if text.isascii() and text.isdecimal() and len(text) <= _MOST_ID_DIGITS else None


def error_text(error: BaseException) -> str:
    """For a crash, whose message was not written for users."""
    return storable(f"{type(error).__name__}: {error}")
