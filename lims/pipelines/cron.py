"""Cron lines, read just as the scheduler reads them."""

import re
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from celery.schedules import ParseException
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django_celery_beat.tzcrontab import TzAwareCrontab

from lims.sdk import Refusal

_PARTS = {  # By Celery's name for each, with its refusal.
    "minute": gettext_lazy("'%s' is not a possible minute in a cron line."),
    "hour": gettext_lazy("'%s' is not a possible hour in a cron line."),
    "day_of_month": gettext_lazy("'%s' is not a possible day in a cron line."),
    "month_of_year": gettext_lazy("'%s' is not a possible month in a cron line."),
    "day_of_week": gettext_lazy("'%s' is not a possible weekday in a cron line. Sunday is 0 or sun."),
}
_VALUE = r"([0-9]{1,2}|[a-z]{3})"
_ITEM = re.compile(rf"{_VALUE}|(\*|{_VALUE}-{_VALUE})(/[0-9]{{1,2}})?")  # Celery overlooks stray text after a range.
_LONGEST_PART = 60


@cache
def time_zones() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


def cron_parts(line: str) -> dict[str, str]:
    """By Celery's names for them."""
    if len(texts := line.lower().split()) != len(_PARTS):
        raise Refusal(_("A cron line has five parts: minute, hour, day, month and weekday, as in 30 6 * * mon-fri."))
    parts = dict(zip(_PARTS, texts, strict=True))
    for name, text in parts.items():
        if not _readable(name, text):
            raise Refusal(_PARTS[name] % text)
    return parts


def _readable(name: str, text: str) -> bool:
    try:
        TzAwareCrontab(**{name: text})
    except (ValueError, ParseException):
        return False
    return len(text) <= _LONGEST_PART and all(map(_ITEM.fullmatch, text.split(",")))


def next_time(line: str, time_zone: str) -> datetime:
    parts, zone = cron_parts(line), ZoneInfo(time_zone)
    try:
        crontab = TzAwareCrontab(**parts, tz=zone)
        start, forward, _now = crontab.remaining_delta(crontab.now())
    except (RuntimeError, ValueError):  # The scheduler would stop with the same error.
        raise Refusal(_("The cron line %s names a day that never comes.") % line) from None
    return start + forward
