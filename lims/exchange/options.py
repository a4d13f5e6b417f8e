"""Import options as a user gives them, by whichever door."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from django.utils.translation import gettext as _

from lims.core.tables import all_tables
from lims.exchange.doors import CHOICES, option
from lims.exchange.sheets import SEPARATORS, SKIP, ImportOptions
from lims.sdk import Refusal
from lims.sdk.text import listing, suggestion

PER_FILE = (
    *("table", "survey", "cruise", "species", "encoding", "separator", "decimal", "date_order", "header_line"),
    *("columns", "values", "specimens_per", "length_unit", "class_width_mm", "class_labels"),
)
_SPELLINGS = {".": "point", "dot": "point", "\\t": "tab"} | {mark: name for name, mark in SEPARATORS.items()}
MOST = {"cruise_gap_days": 36_500, "header_line": 1000}


def parsed_meanings(settings: Iterable[str]) -> dict[str, dict[str, str]]:
    """From the likes of `sex:1=M`."""
    meanings: dict[str, dict[str, str]] = {}
    for setting in settings:
        column, colon, rest = setting.partition(":")
        text, sign, meaning = rest.rpartition("=")
        if not (colon and sign):
            raise Refusal(_("'%s' is not COLUMN:VALUE=MEANING, such as sex:1=M.") % setting)
        if meanings.setdefault(column, {}).setdefault(text, meaning) != meaning:
            raise Refusal(_("'%s' is given two meanings.") % f"{column}:{text}")
    return meanings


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
    if name == "values":
        return _meanings(value)
    if name == "class_width_mm":
        return _width(value)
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


def _meanings(given: Any) -> dict[str, dict[str, str]]:
    if not isinstance(given, Mapping) or not all(isinstance(said, Mapping) for said in given.values()):
        raise Refusal(_("Give a mapping for each column in %s.") % option("values"))
    columns = {name for table in all_tables().values() for name in table.columns}
    meanings: dict[str, dict[str, str]] = {}
    for column, said in given.items():
        if (name := _text("values", column).strip().lower().replace(" ", "_")) not in columns:
            raise Refusal(_("No table has a column '%s'.") % column + suggestion(column, columns))
        own = {_text("values", text).strip(): _text("values", meaning).strip() for text, meaning in said.items()}
        meanings.setdefault(name, {}).update(own)
    return meanings


def _width(given: Any) -> str:
    text = str(given).strip().replace(",", ".")
    if text and not (re.fullmatch(r"\d{1,4}(\.\d{1,2})?", text, re.ASCII) and float(text)):
        raise Refusal(_("Give a number above 0 for %s.") % option("class_width_mm"))
    return text


def _word(name: str, text: str) -> str:
    if name == "specimens_per":
        text = ",".join(sorted(set(re.findall(r"\w+", text.lower()))))
    if text and name in CHOICES and (text := _SPELLINGS.get(text, text.lower())) not in CHOICES[name]:
        named = {
            "choices": listing(map(repr, CHOICES[name]) if name == "specimens_per" else CHOICES[name]),
            "option": option(name),
        }
        raise Refusal(_("Give one of %(choices)s for %(option)s.") % named)
    if text and name == "table" and text not in (*all_tables(), SKIP):
        raise Refusal(_("There is no table '%s'.") % text + suggestion(text, all_tables()))
    return text.strip()


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str) or len(value) > 1000 or not value.replace("\t", "").replace("\n", "").isprintable():
        raise Refusal(_("Give plain text of at most 1,000 characters for %s.") % option(name))
    return value
