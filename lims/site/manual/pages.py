"""The manual's files, and each as HTML."""

import re
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token

import lims

_ROOT = Path(lims.__file__).parents[1]
# A wheel has docs/ under the first name.
FOLDER = _ROOT / "lims_manual" if (_ROOT / "lims_manual").is_dir() else _ROOT / "docs"
CONTENTS = "README.md"
_SERVED = {".md", ".png", ".jpg", ".svg", ".py", ".toml"}


class Heading(NamedTuple):
    level: int
    anchor: str
    text: str


class Page(NamedTuple):
    title: str
    headings: list[Heading]
    html: str


@cache
def files() -> dict[str, Path]:
    """By their names within the manual. An address is looked up here, and never joined to a folder."""
    return {file.relative_to(FOLDER).as_posix(): file for file in FOLDER.rglob("*") if file.suffix in _SERVED}


@cache
def page(name: str) -> Page:
    """Each page is served under its file's name, so its links and pictures need no change."""
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    markdown.add_render_rule("table_open", lambda *_: '<div class="wide"><table>')
    markdown.add_render_rule("table_close", lambda *_: "</table></div>")
    tokens = markdown.parse(re.sub(r"(?m)^<!--.*-->$", "", files()[name].read_text(encoding="utf-8")))
    headings = _anchor_headings(tokens)
    return Page(
        headings[0].text if headings else name, headings, markdown.renderer.render(tokens, markdown.options, {})
    )


def _anchor_headings(tokens: list[Token]) -> list[Heading]:
    """Anchors are made as GitHub makes them, so that a link works in both places."""
    headings, seen = [], Counter[str]()
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            text = "".join(part.content for part in tokens[place + 1].children or ())
            slug = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            anchor = f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1
            token.attrSet("id", anchor)
            headings.append(Heading(int(token.tag[1]), anchor, text))
    return headings
