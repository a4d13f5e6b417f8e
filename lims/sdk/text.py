"""Names, numbers and lists as people read them."""

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

from lims.sdk.translation import gettext as _

# Longest first, so that `_kg_km2` wins over `_km2`.
_UNITS = {
    "_kg_km2": "kg/km²",
    "_per_g": "per g",
    "_per_kg": "per kg",
    "_per_h": "per h",
    "_kg_h": "kg/h",
    "_g_m3": "g/m³",
    "_g_m2": "g/m²",
    "_km2": "km²",
    "_pct": "%",
    "_deg": "°",
    "_mm": "mm",
    "_cm": "cm",
    "_kg": "kg",
    "_kn": "kn",
    "_m3": "m³",
    "_g": "g",
    "_t": "t",
    "_m": "m",
    "_h": "h",
    "_c": "°C",
}
_WHOLE_NAMES = {"duration_min": "Duration (min)", "chi2": "χ²"} | {
    name: name for name in ("a", "b", "k", "n", "p", "t0", "df")
}
_CAPITALS = {"se", "sd", "cv", "aic", "ape", "gsi", "iri", "msy", "sr", "fao", "tsn", "medits", "id"}
_SYMBOLS = {"m", "z", "f", "e", "l25", "l50", "l75", "a50"}
_WORDS = {"linf": "L∞", "winf": "W∞", "lc": "Lc", "lat": "latitude", "lon": "longitude", "r2": "R²"} | {
    word: word.upper() for word in _CAPITALS | _SYMBOLS
}


def unit_suffix(name: str) -> str:
    """The end of a name that is its unit, such as `_mm`; empty if it has none."""
    return next((suffix for suffix in _UNITS if name.endswith(suffix)), "")


def label(name: str) -> str:
    """A column or parameter name as a heading: `biomass_se_t` is "Biomass SE (t)"."""
    if name in _WHOLE_NAMES:
        return _WHOLE_NAMES[name]
    suffix = unit_suffix(name)
    words = [_WORDS.get(word, word) for word in name.removesuffix(suffix).split("_")]
    if words[0] not in _WHOLE_NAMES:
        words[0] = words[0][:1].upper() + words[0][1:]
    heading = " ".join(words)
    if not suffix:
        return heading
    if words[0] == "Number" and suffix in ("_km2", "_m3"):
        return f"{heading} per {_UNITS[suffix]}"
    return f"{heading} ({_UNITS[suffix]})"


def number(value: float | None, digits: int = 4) -> str:
    """A number to `digits` significant digits, never rounding its whole part. Unknown is a dash."""
    if value is None or math.isnan(value):
        return "–"
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def count(how_many: float, noun: str, plural: str | None = None) -> str:
    """ "1 haul", "3 hauls"; `plural` is for the likes of fish and strata. For results, which are in English."""
    return f"{number(how_many)} {noun if how_many == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], most: int = 10) -> str:
    """The first few distinct items, and how many more there are."""
    names = items if isinstance(items, dict) else dict.fromkeys(map(str, items))
    return first_of(islice(names, most), len(names) - most)


def first_of(names: Iterable[object], rest: int) -> str:
    shown = ", ".join(map(str, names))
    return _("%(some)s and %(rest)s more") % {"some": shown, "rest": f"{rest:,}"} if rest > 0 else shown


def code_order(code: str) -> str:
    """A sort key that puts haul 2 before haul 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), code)


def either(items: Iterable[object]) -> str:
    """ "a or b or c"."""
    return _(" or ").join(map(str, items))


def suggestion(word: str, known: Iterable[str]) -> str:
    """ " Did you mean …?" with the nearest known words, or nothing when none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=3, cutoff=0.7)
    return " " + _("Did you mean %s?") % either(repr(by_folded[name]) for name in nearest) if nearest else ""
