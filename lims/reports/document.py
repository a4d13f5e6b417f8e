"""A report as its writers get it. All of it is plain text, never markup."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import zip_longest

# What XML forbids, and the marks that would reverse the text after them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_FULL_WIDTH_IN = 9.5


def printable(text: object) -> str:
    """On one line, with a replacement mark for each control character."""
    return _UNPRINTABLE.sub("\ufffd", re.sub(r"[\t\r\n]+", " ", str(text)))


@dataclass
class Heading:
    text: str
    kind = "heading"


@dataclass
class Paragraph:
    text: str
    kind = "paragraph"


@dataclass
class Notice:
    """What a reader must not miss."""

    text: str
    kind = "notice"


@dataclass
class Bullets:
    items: list[str]
    leads: list[str] = field(default_factory=list)
    """What each item begins with, in bold."""
    kind = "bullets"

    @property
    def lines(self) -> list[tuple[str, str]]:
        return list(zip_longest(self.leads, self.items, fillvalue=""))


@dataclass
class Exhibit:
    title: str
    source: str
    note: str = ""
    caution: str = ""
    number: int = 0


@dataclass(kw_only=True)
class Table(Exhibit):
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    kind = "table"


@dataclass(kw_only=True)
class Figure(Exhibit):
    png: bytes
    width_in: float
    kind = "figure"

    @property
    def share_of_width(self) -> float:
        """Of the page's text. All figures shrink alike, so that their letters are of one size."""
        return min(self.width_in / _FULL_WIDTH_IN, 1)


Block = Heading | Paragraph | Notice | Bullets | Table | Figure


@dataclass
class Section:
    title: str
    blocks: list[Block]


@dataclass
class Document:
    title: str
    subtitle: str
    facts: list[tuple[str, str]]
    opening: list[Block]
    sections: list[Section]
    run_ids: list[int] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """For whoever made it: what is missing or stale."""
    authors: str = ""
    institute: str = ""
    address: str = ""
    logo_png: bytes = b""
    latin_names: frozenset[str] = frozenset()
    """Printed in italics wherever they stand."""

    def __post_init__(self) -> None:
        seen: Counter[str] = Counter()
        for block in (block for section in self.sections for block in section.blocks):
            if isinstance(block, Table | Figure):
                seen[block.kind] += 1
                block.number = seen[block.kind]
