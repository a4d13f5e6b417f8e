"""A haul's times as they are typed on deck: with a date, or as a clock time alone."""

import re
from datetime import date, datetime, time, timedelta

from django.utils.dateparse import parse_datetime
from django.utils.translation import gettext as _

from lims.core.validation import UNCLEAR_TIME
from lims.surveys.models import Haul

_CLOCK = re.compile(r"([01]?\d|2[0-3])[:.,]?([0-5]\d)", re.ASCII)
_DAY = timedelta(days=1)
_CLOCKS_AGREE = timedelta(hours=1)


def shown(moment: datetime | None, haul: Haul) -> str:
    if moment is None:
        return ""
    local = moment.astimezone(haul.local_zone)
    if not _is_unclear(local):
        local = local.replace(tzinfo=None)
    return local.isoformat(" ", "seconds" if local.second else "minutes")


def typed_time(text: str, name: str, haul: Haul, typed_at: datetime) -> datetime:
    """Raises ValueError with the reason."""
    if clock := _CLOCK.fullmatch(text):
        moment = _on_its_day(time(int(clock[1]), int(clock[2])), name, haul, typed_at)
    else:
        try:
            parsed = parse_datetime(text) if ":" in text else None
        except ValueError:
            parsed = None
        if parsed is None or not 1800 <= parsed.year <= 2200:
            raise ValueError(_("Enter a time such as 0830, 8:30 or 2024-05-02 08:30, or n for now."))
        moment = parsed
    if moment.tzinfo is None and _is_unclear(moment := moment.replace(tzinfo=haul.local_zone)):
        raise ValueError(f"“{text}”: {UNCLEAR_TIME}.")
    return moment


def _is_unclear(local: datetime) -> bool:
    return local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()


def _on_its_day(clock: time, name: str, haul: Haul, typed_at: datetime) -> datetime:
    def local(moment: datetime) -> datetime:
        return moment.astimezone(haul.local_zone).replace(tzinfo=None)

    def first_after(moment: datetime) -> datetime:
        found = datetime.combine(local(moment).date(), clock)
        return found if found >= local(moment).replace(second=0, microsecond=0) else found + _DAY

    if name == "end_time" and haul.start_time:
        return first_after(haul.start_time)
    if stored := getattr(haul, name):
        return datetime.combine(local(stored).date(), clock)
    cruise, now = haul.cruise, local(typed_at)
    if (cruise.start_date or date(cruise.year, 1, 1)) <= now.date() <= (cruise.end_date or date(cruise.year, 12, 31)):
        today = datetime.combine(now.date(), clock)
        return today if today <= now + _CLOCKS_AGREE else today - _DAY
    earlier = cruise.hauls.filter(pk__lt=haul.pk, start_time__isnull=False).order_by("pk")
    if last := earlier.values_list("start_time", flat=True).last():
        return first_after(last)
    if cruise.start_date:
        return datetime.combine(cruise.start_date, clock)
    raise ValueError(_("Give the date too, as in 2024-05-02 08:30. For the next hauls, the time is enough."))
