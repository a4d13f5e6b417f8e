"""A user may read pages in a language of their own. What is stored or sent is in the installation's, for all."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from django.conf import settings
from django.utils import translation
from django.utils.translation import ngettext, trans_real

_DAYS = re.compile(r"(\d{1,9}) days?")
_FIELD = re.compile(r"\{(\w+)\}")


@contextmanager
def installation_language() -> Iterator[None]:
    """Also a decorator. Django's own `override` is not one that threads can share."""
    with translation.override(settings.LANGUAGE_CODE):
        yield


def stored_text(message: str, values: Any = None) -> str:
    """A message marked with `gettext_noop`, filled in, for history."""
    with installation_language():
        return translation.gettext(message) if values is None else translation.gettext(message) % values


def for_reader(stored: str) -> str:
    """A stored message, made from a template with `{fields}`, in the reader's language. Else it stays as it is."""
    if (language := translation.get_language()) in (None, settings.LANGUAGE_CODE):
        return stored
    if days := _DAYS.fullmatch(stored):
        return ngettext("%s day", "%s days", int(days[1])) % days[1]
    for pattern, template in _templates(settings.LANGUAGE_CODE, language):
        if match := pattern.fullmatch(stored):
            # A value of one word is a number or a code, which must stay. A longer one may be a phrase of ours.
            values = {name: for_reader(text) if " " in text else text for name, text in match.groupdict().items()}
            return translation.gettext(template).format_map(values) if values else translation.gettext(template)
    return stored


@cache
def _templates(stored_in: str, read_in: str) -> list[tuple[re.Pattern[str], str]]:
    """Each message that either language translates, with a pattern of its stored form. The most exact come first."""
    catalogues: list[Any] = [trans_real.translation(language) for language in (stored_in, read_in)]
    messages = {key for one in catalogues for key, _text in one._catalog.items() if isinstance(key, str)}
    forms = {message: catalogues[0].gettext(message) for message in sorted(messages) if " " in message}
    fixed_size = {message: len(_FIELD.sub("", form)) for message, form in forms.items()}
    ordered = sorted(forms, key=lambda message: -fixed_size[message])
    return [(_pattern(forms[message]), message) for message in ordered if fixed_size[message] > 4]


def _pattern(form: str) -> re.Pattern[str]:
    parts = _FIELD.split(form)
    texts, names = parts[::2], parts[1::2]
    groups = [f"(?P={name})" if name in names[:at] else f"(?P<{name}>.+?)" for at, name in enumerate(names)]
    return re.compile("".join(re.escape(text) + group for text, group in zip(texts, [*groups, ""], strict=True)))
