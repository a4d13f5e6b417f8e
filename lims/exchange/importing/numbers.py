"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable

from django.utils.translation import gettext as _

from lims.core.text import plain_signs
from lims.exchange.doors import option
from lims.sdk.text import either

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+(\.\d*)?)([eE][+-]?\d{1,3})?", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?", re.ASCII)
_SWAP = str.maketrans(".,", ",.")


def _readings(text: str) -> dict[str, float]:
    """What the text is with a decimal point, and what with a decimal comma, where it is anything."""
    text = plain_signs(text)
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
