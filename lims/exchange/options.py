"""Import options as a user gives them, by whichever door."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from django.utils.translation import gettext as _

from lims.core.tables import all_tables
from lims.exchange.doors import CHOICES, option
from lims.exchange.sheets import SEPARATORS, SKIP, ImportOptions
from lims.sdk import Refusal
from lims.sdk.text import listing, suggestion

PER_FILE = ("table", "survey", "encoding", "separator", "decimal", "date_order", "header_line", "columns")
_SPELLINGS = {".": "point", "dot": "point", "\\t": "tab"} | {mark: name for name, mark in SEPARATORS.items()}
MOST = {"cruise_gap_days": 36_500, "header_line": 1000}


def checked_options(given: Mapping[str, Any]) -> ImportOptions:
    return ImportOptions(**_checked(given, [field.name for field in fields(ImportOptions)]))


def _checked(given: Any, names: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise Refusal(_("Options must be given by name."))
    if unknown := [name for name in given if name not in names]:
        raise Refusal(
            _("There is no option '%(name)s' here. There are: %(known)s.")
            % {"name": unknown[0], "known": listing(names, most=20)}
        )
    return {name: _value(name, value) for name, value in given.items()}


def _value(name: str, value: Any) -> Any:
    if name in ("files", "columns"):
        if not isinstance(value, Mapping):
            raise Refusal(_("Give a mapping for %s.") % option(name))
        return {
            _text(name, key): _checked(entry, PER_FILE) if name == "files" else _text(name, entry)
            for key, entry in value.items()
        }
    if name in ("update", "dry_run"):
        if not isinstance(value, bool):
            raise Refusal(_("Give true or false for %s.") % option(name))
        return value
    if name in MOST:
        if not (str(value).isdecimal() and len(str(value)) < 9 and int(value) <= MOST[name]):
            named = {"most": f"{MOST[name]:,}", "option": option(name)}
            raise Refusal(_("Give a whole number from 0 to %(most)s for %(option)s.") % named)
        return int(value)
    return _word(name, _text(name, value))


def _word(name: str, text: str) -> str:
    if text and name in CHOICES and (text := _SPELLINGS.get(text, text.lower())) not in CHOICES[name]:
        named = {"choices": listing(CHOICES[name]), "option": option(name)}
        raise Refusal(_("Give one of %(choices)s for %(option)s.") % named)
    if text and name == "table" and text not in (*all_tables(), SKIP):
        raise Refusal(_("There is no table '%s'.") % text + suggestion(text, all_tables()))
    return text.strip()


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str) or len(value) > 1000 or not value.replace("\t", "").replace("\n", "").isprintable():
        raise Refusal(_("Give plain text of at most 1,000 characters for %s.") % option(name))
    return value
