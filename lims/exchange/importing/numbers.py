"""Numbers and positions as people write them."""

import math
import re
from collections.abc import Iterable
from typing import Any

from django.utils.translation import gettext as _

from lims.exchange.doors import option
from lims.sdk.text import either

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?)([eE][+-]?\d{1,3})?", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?", re.ASCII)
_TIDY = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f", " ") | dict.fromkeys("−–", "-"))
_SWAP = str.maketrans(".,", ",.")
_PART = r"\d{1,3}(?:\.\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-])? *(?P<degrees>{_PART})"
    rf"(?:(?: *[°º˚:-] *| +)(?P<minutes>\d\d?(?:\.\d+)?)(?:(?: *['′’´:-] *| +)(?P<seconds>\d\d?(?:\.\d+)?))?)?"
    r" *(?P<mark>[°º˚'′’´\"″”]*) *(?P<after>[NSEW])?",
    re.ASCII,
)


def _readings(text: str) -> dict[str, float]:
    """What the text is with a decimal point, and what with a decimal comma, where it is anything."""
    text = text.translate(_TIDY)
    if _SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    spelt = {"point": text, "comma": text.translate(_SWAP)}
    return {mark: float(form.replace(",", "")) for mark, form in spelt.items() if _PLAIN.fullmatch(form)}


def _own_mark(text: str) -> str:
    return "comma" if "," in text else "point"


def decimal_marks(texts: Iterable[str], high: float) -> set[str]:
    """The marks that these cells prove: 1,5 does, 1,234 only where 1234 is above `high`."""
    marks: set[str] = set()
    for text in texts:
        if "." in text or "," in text:
            found = _readings(text)
            if len(found) == 1:
                marks.update(found)
            elif found and max(map(abs, found.values())) > high:
                marks.add(_own_mark(text))
    return marks


def number(text: str, mark: str, *, only: bool = False) -> float:
    """`mark` settles what could be either. With `only`, a number that has the other mark is refused."""
    found = _readings(text)
    if not found or not all(map(math.isfinite, found.values())):
        raise ValueError(_("is not a number"))
    if mark in found:
        return found[mark]
    if only:
        raise ValueError(_("is not a number, given %s") % option("decimal", mark))
    if len(values := sorted(set(found.values()), key=abs)) > 1:
        small, large = (f"{value:.15g}" for value in values)
        ways = either(option("decimal", mark) for mark in found)
        raise ValueError(
            _("could be %(small)s or %(large)s; use %(ways)s") % {"small": small, "large": large, "ways": ways}
        )
    return values[0]


def groups_thousands(text: str, mark: str) -> bool:
    """Whether `mark` makes thousands of what could also be decimals."""
    return bool(mark) and mark != _own_mark(text) and len(set(_readings(text).values())) > 1


def scaled(value: float, factor: float) -> float:
    """9.3 cm must be the same class as 93 mm, and not 93.00000000000001."""
    return value if factor == 1 else float(f"{value * factor:.15g}")


def whole(value: float) -> int:
    if not value.is_integer() or abs(value) > 2**53:
        raise ValueError(_("is not a whole number"))
    return int(value)


def hemispheres(field: Any) -> str:
    """The letters for plus and minus, if the field is a latitude or a longitude."""
    return {"_lat": "NS", "_lon": "EW"}.get(field.name[-4:], "")


def degrees(text: str, letters: str) -> float:
    """Decimal degrees, or degrees with minutes and perhaps seconds."""
    text = text.translate(_TIDY).replace(",", ".").upper()
    if _PLAIN.fullmatch(text):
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
