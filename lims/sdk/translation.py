"""Lets the SDK's few phrases follow the interface's language without importing Django. By itself it speaks English."""

from collections.abc import Callable

_translate: Callable[[str], str] = str


def gettext(message: str) -> str:
    return _translate(message)


def translate_with(function: Callable[[str], str]) -> None:
    global _translate
    _translate = function
