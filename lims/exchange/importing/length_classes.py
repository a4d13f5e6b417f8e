"""Length classes as a sheet labels them: 80, 7,5, L7.5, 7-7.5 cm, 70-74, 12+."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from django.utils.translation import gettext as _

from lims.exchange.doors import option
from lims.sdk import Refusal
from lims.sdk.text import either

MM_PER = {"mm": 1, "cm": 10}

_UNITS = {"mm": "mm", "мм": "mm", "cm": "cm", "см": "cm"}
_UNIT = re.compile(r"(?<![^\W\d_])(?:[tfsc]?l|length|len)?(mm|cm|мм|см)(?![^\W\d_])\.?")
_NAME = r"(?:(?:total |fork |standard )?(?:length|len|lngt|size)|[tfscm]?l|lt|lc|дължина|длина|размер|клас)[ _.]*"
_NAME += r"(?:(?:class|group|interval)(?:es|s)?)?|class"
_OF_LENGTH = re.compile(r"length|lngt|\b(?:len|size|[tfs]l)\b|дължин|длин|размер")
_OF_OTHER_THINGS = re.compile(r"mesh|codend|око|ячея|mean|average|средн")
_MIDDLE = re.compile(r"\bmid|\bcent(?:re|er)\b|среда")
_TYPES = {
    kind: re.compile(rf"\b{kind} length|(?<![^\W\d_]){kind[0]}l(?![^\W\d_])")
    for kind in ("fork", "standard", "carapace", "mantle")
}
_NUMBER = r"\d{1,5}(?:[.,]\d{1,2})?"
_LABEL = re.compile(
    rf"(?:{_NAME}|x|n)?[ _.:=]*(?P<open>[<>≤≥]=?|under|over|над|под)? ?(?P<low>{_NUMBER})"
    rf"(?: ?(?:[-–—−÷;]|to|до|\.\.) ?<? ?(?P<high>{_NUMBER}))?"
    r" ?(?P<plus>\+|plus|(?:and|or|&) (?:more|over|above|less))?"
)


class Label(NamedTuple):
    low: Decimal
    high: Decimal | None
    unit: str
    open_ended: bool


def unit_in(text: str) -> str:
    found = _UNIT.search(text.casefold())
    return _UNITS[found[1]] if found else ""


def _bare(text: str) -> str:
    text = _UNIT.sub(" ", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(re.sub(r"[()\[\]_]", " ", text).split())


def names_length(header: str) -> bool:
    """Such as `Length`, `TL (cm)` or just `cm`."""
    bare = _bare(header).strip(" ,.")
    return bool(re.fullmatch(_NAME, bare) or (unit_in(header) and not bare))


def speaks_of_length(text: str) -> bool:
    """Such as `Mid-length`, `Размерна група` or a title, but not `Mean length` or `Mesh size`."""
    return bool(_OF_LENGTH.search(bare := _bare(text)) and not _OF_OTHER_THINGS.search(bare))


def names_middle(header: str) -> bool:
    return bool(_MIDDLE.search(_bare(header)))


def units_in_titles(titles: Iterable[str]) -> set[str]:
    """The 5 mm of "classes of 5 mm" says nothing of the labels."""
    return {unit_in(re.sub(r"\d ?[^\W\d_]+", "", title)) for title in titles if speaks_of_length(title)} - {""}


def length_types_in(texts: Iterable[str]) -> set[str]:
    """Other than the total length."""
    return {kind for text in texts for kind, pattern in _TYPES.items() if pattern.search(_bare(text))}


def label_of(text: str) -> Label | None:
    text = re.sub(r"(?<=\d)_(?=\d(?!\d))(?=[05])", ".", text)  # L7_5, where a name could not hold a point.
    if re.fullmatch(r"\d([.,]\d{1,15})?[eE]\+?0?\d", text):  # As a spreadsheet writes its scientific format.
        text = f"{Decimal(text.replace(',', '.')).normalize():f}"
    if len(text) > 60 or not (found := _LABEL.fullmatch(_bare(text))):
        return None
    low = Decimal(found["low"].replace(",", "."))
    high = Decimal(found["high"].replace(",", ".")) if found["high"] else None
    if high is not None and high <= low:
        return None
    return Label(low, high, unit_in(text), bool(found["open"] or found["plus"]))


def limits_of(labels: Collection[Label], width: Decimal | None, marks: str) -> dict[Label, tuple[Decimal, Decimal]]:
    """Each class's lower limit and width, in the labels' unit. `marks` is what a single number is: lower or middle."""
    ranges = sorted(label for label in labels if label.high is not None)
    reach = Decimal(0) if {label.high for label in ranges} & {label.low for label in labels} else _reach(ranges)
    limits = {label: (label.low, (label.high or 0) - label.low + reach) for label in ranges}
    if points := sorted({label.low for label in labels if label.high is None}):
        width = width or _step(points)
        if not marks and (odd := [point for point in points if point % width]):
            ways = either(option("class_labels", way) for way in ("lower", "middle"))
            wording = _("%(label)s could be the lower limit of its class, or the middle. Use %(ways)s.")
            raise Refusal(wording % {"label": odd[0], "ways": ways})
        shift = width / 2 if marks == "middle" else 0
        limits |= {label: (label.low - shift, width) for label in labels if label.high is None}
    for (low, wide), (next_low, _wide) in pairwise(sorted(set(limits.values()))):
        if low + wide > next_low:
            wording = _("The class from %(low)s to %(high)s overlaps the one from %(next)s.")
            raise Refusal(wording % {"low": low, "high": low + wide, "next": next_low})
    return limits


def _reach(ranges: list[Label]) -> Decimal:
    """How far a class goes beyond its label: 70-74 before 75-79 is 5 wide, and so is 70-75 before 75-80."""
    ends = [(label.low, label.high) for label in ranges if label.high is not None]
    if not ends:
        return Decimal(0)
    digit = min(Decimal(1).scaleb(int(high.as_tuple().exponent)) for _low, high in ends)
    if any(after[0] - before[1] == digit for before, after in pairwise(ends)):
        return digit
    exact, short = (all(low % (high - low + reach) == 0 for low, high in ends) for reach in (0, digit))
    return digit if short and not exact else Decimal(0)


def _step(points: Iterable[Decimal]) -> Decimal:
    """The usual step between labels. An empty class may be absent, but a run of longer steps may be wider classes."""
    steps = [after - before for before, after in pairwise(points)]
    step = min(steps, default=None)
    if (
        step is None
        or any(other % step for other in steps)
        or steps.count(step) < len(steps) / 2
        or any(one == other != step for one, other in pairwise(steps))
    ):
        wording = _("The labels do not tell how wide the classes are. Use %s, or label each class like 70-75.")
        raise Refusal(wording % option("class_width_mm"))
    return step
