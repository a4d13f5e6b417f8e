"""Latitudes and longitudes as people and instruments write them, in forms and in files."""

import re

from django.utils.translation import gettext as _

from lims.core.text import plain_signs

# An exponent needs its sign, since 5E01 can mean 5°01' east.
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(E[+-]\d{1,3})?", re.ASCII)
_PART = r"\d{1,3}(?:\.\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-])? *(?P<degrees>{_PART})"
    rf"(?:(?: *[°º˚:-] *| +)(?P<minutes>\d\d?(?:\.\d+)?)(?:(?: *['′’´:-] *| +)(?P<seconds>\d\d?(?:\.\d+)?))?)?"
    r" *(?P<mark>[°º˚'′’´\"″”]*) *(?P<after>[NSEW])?",
    re.ASCII,
)


def hemispheres(name: str) -> str:
    """The letters for plus and minus, if the field of this name is a latitude or a longitude."""
    return {"_lat": "NS", "_lon": "EW"}.get(name[-4:], "")


def degrees(text: str, letters: str) -> float:
    """Decimal degrees, or degrees with minutes and perhaps seconds."""
    text = plain_signs(text).replace(",", ".").upper()
    if _DECIMAL.fullmatch(text):
        return float(text)
    if not (found := _ANGLE.fullmatch(text)):
        raise ValueError(_("is not a position such as 43.175 or 43°10.5'"))
    parts = [part for part in found.group("degrees", "minutes", "seconds") if part]
    if len(parts) == 1 and found["mark"].strip("°º˚"):
        raise ValueError(_("needs a space or ° between its degrees and minutes"))
    if len(parts) == 2 and found["mark"] in ('"', "″", "”", "''"):
        raise ValueError(_("has seconds, but no minutes"))
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise ValueError(_("needs whole degrees, and minutes and seconds below 60"))
    signs = [sign for sign in found.group("before", "after") if sign]
    if len(signs) > 1 or not set(signs) <= {*letters, "+", "-"}:
        raise ValueError(
            _("can have one sign, or one of %(plus)s and %(minus)s") % {"plus": letters[0], "minus": letters[1]}
        )
    value = round(sum(float(part) / 60**place for place, part in enumerate(parts)), 10)
    return -value if signs in (["-"], [letters[1]]) else value
