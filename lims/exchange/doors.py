"""The ways in which files come in, and what each calls an import option, so that messages name what the user has."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _


class Door(models.TextChoices):
    COMMAND_LINE = "command-line", _("command line")
    PAGE = "page", _("page")
    API = "api", _("API")


CONTROLS: dict[str, Any] = {
    "update": _("Replace stored values that differ"),
    "survey": _("Survey, if the file has none"),
    "cruise": _("Cruise, if the file has none"),
    "cruise_gap_days": _("If the file has no cruises: start a new cruise after this many days without hauls"),
    "table": _("Table"),
    "encoding": _("Encoding"),
    "separator": _("Separator"),
    "decimal": _("Decimal mark"),
    "date_order": _("Date order"),
    "header_line": _("Header on line"),
    "species": _("Species, if the file has none"),
    "specimens_per": _("Fish are numbered within"),
    "length_unit": _("Unit of the classes"),
    "class_width_mm": _("Class width (mm)"),
    "class_labels": _("A class is labelled by"),
    "values": _("What your own values mean"),
}
"""By option: the label of its control on the upload page."""
CHOICES: dict[str, dict[str, Any]] = {
    "separator": {"comma": _("comma"), "semicolon": _("semicolon"), "tab": _("tab"), "bar": _("bar")},
    "decimal": {"point": _("point: 1.5"), "comma": _("comma: 1,5")},
    "date_order": {"dmy": _("day first"), "mdy": _("month first"), "ymd": _("year first")},
    "specimens_per": {"haul": _("each haul"), "haul,species": _("each haul and species"), "species": _("each species")},
    "length_unit": {"mm": _("mm"), "cm": _("cm")},
    "class_labels": {"lower": _("its lower limit"), "middle": _("its middle")},
}
LEAVE_OUT = _("(leave it out)")
NOT_READ = _("(not read)")

_FLAGS = {"columns": "map", "files": "for", "values": "value"}
_door: ContextVar[str] = ContextVar("door", default=Door.COMMAND_LINE)


@contextmanager
def through(door: str) -> Iterator[None]:
    token = _door.set(door)
    try:
        yield
    finally:
        _door.reset(token)


def current_door() -> str:
    return _door.get()


def option(name: str, value: str = "") -> str:
    """To follow "use" in a message: `--decimal comma`, or the page's or the API's words for it."""
    if _door.get() == Door.COMMAND_LINE:
        return f"--{_FLAGS.get(name, name).replace('_', '-')} {value}".strip()
    if _door.get() == Door.API:
        return _("the option %s") % (f'"{name}": "{value}"' if value else f'"{name}"')
    return _control(name, CHOICES.get(name, {}).get(value, value))


def mapping(header: str, column: str) -> str:
    """Like `option`, for saying what a header means."""
    if _door.get() == Door.COMMAND_LINE:
        return f"--map '{header}={column}'"
    if _door.get() == Door.API:
        return _("the option %s") % f'"columns": {{"{header}": "{column}"}}'
    return _("the list under its header to choose %s") % (column or NOT_READ)


def meaning_of(column: str) -> str:
    """Like `option`, for saying what a value in this column means."""
    if _door.get() == Door.COMMAND_LINE:
        return f"--value '{column}:VALUE=MEANING'"
    if _door.get() == Door.API:
        return _("the option %s") % f'"values": {{"{column}": {{"VALUE": "MEANING"}}}}'
    return _control("values", "")


def skipping(file: str) -> str:
    """Like `option`, for leaving a file or sheet out."""
    if _door.get() == Door.COMMAND_LINE:
        return f"--for '{file}:table=skip'"
    if _door.get() == Door.API:
        return _("the option %s") % f'"files": {{"{file}": {{"table": "skip"}}}}'
    return _control("table", LEAVE_OUT)


def _control(name: str, choice: Any) -> str:
    wording = _("“%(control)s” set to “%(choice)s”") if choice else _("“%(control)s”")
    return wording % {"control": CONTROLS.get(name, name), "choice": choice}
