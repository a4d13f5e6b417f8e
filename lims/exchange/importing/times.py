"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from lims.exchange.doors import option
from lims.sdk.text import either

# In English, as files have them.
_MONTHS = "january february march april may june july august september october november december"
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii"  # In English, likewise.
_MONTH_NUMBERS = {"sept": 9} | {
    word: place
    for place, (name, roman) in enumerate(zip(_MONTHS.split(), _ROMAN.split(), strict=True), start=1)
    for word in (name, name[:3], roman)
}
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<a>\d{1,4}|[a-z]+)(?:st|nd|rd|th)?(?P<mark>[./ -]) ?(?P<b>\d\d?|[a-z]+)(?:st|nd|rd|th)?[./ ,-]{1,2}"
    r"(?P<c>\d{4}|\d\d?)(?: ?г)?\.?(?:(?:,? |t)(?P<clock>.+))?"
)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?P<rest>(?::\d\d){1,2}(?:[.,]\d+)?)?(?: ?ч\.?)? ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?P<offset>[+-]\d\d(?::?\d\d)?)?"
)
_SERIAL = re.compile(r"[1-7]\d{4}([.,]\d+)?")
_SERIAL_START = datetime(1899, 12, 30)
_NO_DAY = re.compile(
    r"^(?:1899-12-3[01]|190[04]-01-01|3[01][./]12[./]1899|12/3[01]/1899|0?1[./]0?[01][./]1900)[ T](?=\d)"
)
_RUN_TOGETHER = re.compile(r"^([01]?\d|2[0-4])[hч]?([0-5]\d)$")


def as_clock(text: str) -> str:
    """23:45 from 2345 or 23h45, or from the day zero that Access and Excel put before a time alone."""
    return _RUN_TOGETHER.sub(r"\1:\2", _NO_DAY.sub("", text))


def is_clock(text: str) -> bool:
    return ":" in text and bool(_CLOCK.fullmatch(text.lower()))


def day_of(text: str) -> str:
    """The date of a date and time, as it is written."""
    found = _DATE.fullmatch(tidy := _tidy(text))
    return tidy[: found.start("clock")].rstrip(" ,t") if found and found["clock"] else ""


def _tidy(text: str) -> str:
    return " ".join(text.lower().split())


def _days(found: re.Match[str]) -> dict[str, date]:
    """The days that it can be, by the order of its parts. The empty order is for a form that leaves no doubt."""
    a, b, c = found.group("a", "b", "c")
    if len(a) == 4 and a.isdigit():
        forms = {"": (a, b, c)}
    elif a.isalpha() or b.isalpha():
        forms = {"": (c, a, b) if a.isalpha() else (c, b, a)}
    else:
        forms = {"dmy": (c, b, a), "mdy": (c, a, b)} | ({"ymd": (a, b, c)} if len(c) < 4 else {})
    days = {}
    for order, (year, month, day) in forms.items():
        with suppress(ValueError):
            days[order] = date(_year(year), _MONTH_NUMBERS.get(month) or int(month), int(day))
    return days


def _year(text: str) -> int:
    """Of two digits, the latest such year that is not beyond the next."""
    if len(text) not in (2, 4):
        raise ValueError
    latest = date.today().year + 1
    return int(text) if len(text) == 4 else latest - (latest - int(text)) % 100


def date_orders(texts: Iterable[str]) -> set[str] | None:
    """The orders that fit all of these dates. None if there is no date whose order matters."""
    orders, dotted = None, True
    for found in filter(None, (_DATE.fullmatch(_tidy(text)) for text in texts)):
        if (days := _days(found)) and "" not in days:
            orders = set(days) if orders is None else orders & set(days)
            dotted &= found["mark"] == "."
    # Those who write dots put the day first.
    return {"dmy"} if orders and dotted and "dmy" in orders else orders


def guessed_part(text: str) -> str:
    """What reading this cell assumes, if anything."""
    if _SERIAL.fullmatch(text):
        return _("numbers were read as a spreadsheet's days since 1900")
    found = _DATE.fullmatch(_tidy(text))
    short = found and all(len(part) < 4 or part.isalpha() for part in found.group("a", "c"))
    return _("years of two digits were read as up to %s") % (date.today().year + 1) if short else ""


def moment(text: str, orders: set[str] | None) -> datetime:
    if is_clock(text):
        raise ValueError(_("is a time without a date; write both, or add a column named date"))
    if _SERIAL.fullmatch(text):
        value = _SERIAL_START + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    elif found := _DATE.fullmatch(_tidy(text)):
        value = _at(_one_day(_days(found), orders), found["clock"] or "0:00")
    else:
        try:
            value = datetime.fromisoformat(text)
        except ValueError:
            raise ValueError(_("is not a date or time such as 2024-05-13 08:30 or 13.05.2024")) from None
    if not 1800 <= value.year <= 2200:
        raise ValueError(_("must be between the years 1800 and 2200"))
    return value


def _one_day(days: dict[str, date], orders: set[str] | None) -> date:
    if not days:
        raise ValueError(_("is not a day of the calendar"))
    if "" in days:
        return days[""]
    if not orders:
        raise ValueError(_("is among dates with the day first and others with the month first; write them all one way"))
    fitting = {order: day for order, day in days.items() if order in orders}
    if not fitting:
        raise ValueError(_("is not a date in the order %s") % either(sorted(orders)))
    if len(set(fitting.values())) > 1:
        ways = either(
            _("%(option)s for %(day)s") % {"option": option("date_order", order), "day": date_format(day, "j F Y")}
            for order, day in fitting.items()
        )
        raise ValueError(_("is ambiguous, and no other date tells the order of day and month; use %s") % ways)
    return next(iter(fitting.values()))


def _at(day: date, clock: str) -> datetime:
    found = _CLOCK.fullmatch(clock)
    try:
        if not found:
            if "." in clock:  # ISO would take 08.30 for eight o'clock and 0.3 seconds.
                raise ValueError
            return datetime.combine(day, time.fromisoformat(clock.upper()))
        hour, rest = int(found["hour"]), found["rest"] or ":00"
        if found["half"]:
            if not 1 <= hour <= 12:
                raise ValueError
            hour = hour % 12 + 12 * found["half"].startswith("p")
        if hour == 24 and not rest.strip(":0"):
            day, hour = day + timedelta(days=1), 0
        offset = found["offset"] or ("Z" if clock.endswith(("z", "utc", "gmt")) else "")
        return datetime.combine(day, time.fromisoformat(f"{hour:02}{rest}{offset}"))
    except (ValueError, OverflowError):
        raise ValueError(_("has a time that is not like 08:30 or 08:30+03:00")) from None
