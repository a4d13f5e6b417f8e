"""Text from outside, made fit to store or to look up."""

MOST_REASON_CHARACTERS = 500
_MOST_ID_DIGITS = 18


def storable(text: str) -> str:
    """Without NUL, which PostgreSQL refuses, and without half surrogate pairs, which UTF-8 cannot hold."""
    return text.replace("\x00", "").encode(errors="replace").decode()


def as_id(text: str) -> int | None:
    """None unless it could be a row's id."""
    return int(text) if text.isascii() and text.isdecimal() and len(text) <= _MOST_ID_DIGITS else None


def error_text(error: BaseException) -> str:
    """For a crash, whose message was not written for users."""
    return storable(f"{type(error).__name__}: {error}")
