"""A Word file made of Word's own styles, tables and caption fields, so that it can be edited like any other."""

import io
from collections.abc import Collection, Iterable
from itertools import zip_longest
from typing import Any

import docx
import numpy as np
from django.utils import timezone
from django.utils.translation import get_language
from django.utils.translation import gettext as _
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from lims.reports.document import Block, Bullets, Document, Figure, Heading, Notice, Table, printable
from lims.reports.latin import spans

_TEXT_WIDTH_MM = 174
_TALLEST_FIGURE_MM = 190
_LOGO_MM = (60, 18)
_SHORT_TABLE_ROWS = 25
_MM_PER_CHARACTER = 2.0
_CELL_MARGINS_MM = 5.5
_LONGEST_LINE = 50
_INK, _QUIET, _CAUTION = "17405C", "555555", "8A3B00"
# In English, as Word names its styles. Size in points, colour, and points before and after.
_STYLES = {
    "Normal": (10, "000000", 0, 6),
    "Title": (22, _INK, 10, 6),
    "Subtitle": (13, _QUIET, 0, 12),
    "Institute": (13, _INK, 0, 0),
    "Authors": (11.5, "000000", 0, 12),
    "Heading 1": (15, _INK, 18, 6),
    "Heading 2": (12, _INK, 12, 4),
    "TOC Heading": (15, _INK, 18, 6),
    "toc 1": (10, _INK, 0, 2),
    "Caption": (9.5, _INK, 8, 3),
    "Table Text": (8.5, "000000", 1, 1),
    "Table Number": (8.5, "000000", 1, 1),
    "Source": (8.5, _QUIET, 3, 10),
    "Caution": (9.5, _CAUTION, 2, 4),
    "Footer": (8.5, _QUIET, 0, 0),
}


def write_word(document: Document) -> bytes:
    word, names = _blank(printable(document.title)), document.latin_names
    word.core_properties.author = printable(document.authors)[:255]
    _add_letterhead(word, document)
    word.add_paragraph(printable(document.title), "Title")
    _write(word.add_paragraph(style="Subtitle"), document.subtitle, names)
    if document.authors:
        word.add_paragraph(printable(document.authors), "Authors")
    for name, value in document.facts:
        line = word.add_paragraph()
        line.paragraph_format.tab_stops.add_tab_stop(Mm(35))
        line.paragraph_format.space_after = Pt(2)
        line.add_run(f"{name}\t").bold = True
        _write(line, value, names)
    for block in document.opening:
        _add(word, block, names, heading_level=1)
    titles = [f"{number}. {section.title}" for number, section in enumerate(document.sections, start=1)]
    _add_contents(word, titles)
    for number, (title, section) in enumerate(zip(titles, document.sections, strict=True), start=1):
        heading = word.add_heading(title, 1)
        heading.paragraph_format.page_break_before = number == 1
        heading.runs[0].element.addprevious(_element("bookmarkStart", id=str(number), name=_bookmark(number)))
        heading._p.append(_element("bookmarkEnd", id=str(number)))
        for block, following in zip_longest(section.blocks, section.blocks[1:]):
            _add(word, block, names, leads_on=isinstance(following, Table | Figure | Bullets))
    content = io.BytesIO()
    word.save(content)
    return content.getvalue()


def _write(line: Any, text: str, names: Collection[str], *, bold: bool = False) -> Any:
    for piece, is_latin in spans(printable(text), names):
        if piece:
            run = line.add_run(piece)
            if is_latin or bold:
                run.italic, run.bold = is_latin or None, bold or None
    return line


# In English, as Word names its styles.
def _add_letterhead(word: Any, document: Document) -> None:
    if document.logo_png:
        logo = word.add_paragraph().add_run().add_picture(io.BytesIO(document.logo_png))
        size = min(Mm(_LOGO_MM[0]) / logo.width, Mm(_LOGO_MM[1]) / logo.height)
        logo.width, logo.height = int(logo.width * size), int(logo.height * size)
    for text, style in ((document.institute, "Institute"), (document.address, "Source")):
        if text:
            word.add_paragraph(printable(text), style)


def _element(name: str, /, **attributes: str) -> Any:
    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in attributes.items()})


# In English, as Word names its styles.
def _blank(title: str) -> Any:
    word = docx.Document()
    about = word.core_properties
    about.title, about.author, about.comments = title[:255], "", ""
    about.language = language = get_language()
    word.styles.element.xpath("w:docDefaults//w:lang")[0].set(qn("w:val"), language)
    about.created = about.modified = timezone.now()
    for name, (size_pt, colour, before_pt, after_pt) in _STYLES.items():
        if name not in word.styles:
            word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name == "toc 1").base_style = word.styles[
                "Normal"
            ]
        style = word.styles[name]
        style.font.name, style.font.size, style.font.color.rgb = "Arial", Pt(size_pt), RGBColor.from_string(colour)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before_pt), Pt(after_pt), 1.05
    word.styles["Caution"].font.bold = word.styles["Institute"].font.bold = True
    word.styles["Subtitle"].font.italic = False
    word.styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    page = word.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm((210 - _TEXT_WIDTH_MM) / 2)
    page.footer_distance = Mm(9)
    footer = page.footer.paragraphs[0]
    footer.add_run(f"{title} · ")
    _add_field(footer, "PAGE", "1")
    return word


def _add_field(paragraph: Any, instruction: str, shown: str) -> None:
    field = _element("fldSimple", instr=instruction)
    field.append(paragraph.add_run(shown).element)
    paragraph._p.append(field)


def _bookmark(section: int) -> str:
    return f"_Toc{section:09}"


# In English, as Word names its styles.
def _add_contents(word: Any, titles: list[str]) -> None:
    """Word's own field, already filled with links. Only a layout tells the pages, so updating it adds their numbers."""
    word.add_paragraph(_("Contents"), "TOC Heading")
    lines = [word.add_paragraph(style="toc 1") for _title in titles]
    instruction = _element("instrText")
    instruction.text = r'TOC \o "1-1" \h \z'
    for part in (_element("fldChar", fldCharType="begin"), instruction, _element("fldChar", fldCharType="separate")):
        lines[0].add_run().element.append(part)
    for number, (line, title) in enumerate(zip(lines, titles, strict=True), start=1):
        link = _element("hyperlink", anchor=_bookmark(number))
        link.append(line.add_run(title).element)
        line._p.append(link)
    lines[-1].add_run().element.append(_element("fldChar", fldCharType="end"))


def _add(word: Any, block: Block, names: Collection[str], heading_level: int = 2, leads_on: bool = False) -> None:
    if isinstance(block, Table | Figure):
        _add_exhibit(word, block, names)
    elif isinstance(block, Heading):
        word.add_heading(printable(block.text), heading_level)
    elif isinstance(block, Bullets):
        for lead, item in block.lines:
            line = word.add_paragraph(style="List Bullet")  # In English, as Word names its styles.
            _write(line, lead and f"{lead} ", names, bold=True)
            _write(line, item, names)
    else:
        line = _write(word.add_paragraph(style="Caution" if isinstance(block, Notice) else None), block.text, names)
        line.paragraph_format.keep_with_next = leads_on or None


def _add_exhibit(word: Any, block: Table | Figure, names: Collection[str]) -> None:
    name = _("Figure") if isinstance(block, Figure) else _("Table")
    if isinstance(block, Figure):
        _add_picture(word, block)
    lines = [word.add_paragraph(f"{name} ", "Caption")]
    _add_field(lines[0], f"SEQ {block.kind.capitalize()} \\* ARABIC", str(block.number))
    _write(lines[0], f". {block.title}", names)
    lines += [_write(word.add_paragraph(style="Caution"), block.caution, names)] if block.caution else []
    for line in lines:
        line.paragraph_format.keep_with_next = True
    if isinstance(block, Table):
        _add_table(word, block, names)
    _write(word.add_paragraph(style="Source"), f"{block.note} {block.source}".strip(), names)


def _add_picture(word: Any, figure: Figure) -> None:
    line = word.add_paragraph()
    line.alignment, line.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    width = Mm(_TEXT_WIDTH_MM * figure.share_of_width)
    picture = line.add_run().add_picture(io.BytesIO(figure.png), width=width)
    shrink = min(Mm(_TALLEST_FIGURE_MM) / picture.height, 1)
    picture.width, picture.height = int(picture.width * shrink), int(picture.height * shrink)
    picture._inline.docPr.set("descr", printable(figure.title))


def _width_mm(texts: Iterable[str]) -> float:
    return _CELL_MARGINS_MM + _MM_PER_CHARACTER * min(max(map(len, texts), default=0), _LONGEST_LINE)


def _widths_mm(table: Table) -> list[float]:
    """Each column gets room for its longest word, so that no number is broken. Whole cells get what is left."""
    columns = list(zip(table.headings, *table.rows, strict=True))
    least = np.array([_width_mm(" ".join(column).split()) for column in columns])
    whole = np.maximum([_width_mm(column[1:]) for column in columns], least)
    if least.sum() < _TEXT_WIDTH_MM < whole.sum():
        return list(least + (whole - least) * (_TEXT_WIDTH_MM - least.sum()) / (whole - least).sum())
    widths = whole if whole.sum() <= _TEXT_WIDTH_MM else least
    return list(widths * _TEXT_WIDTH_MM / widths.sum())


# In English, as Word names its styles.
def _add_table(word: Any, block: Table, names: Collection[str]) -> None:
    table = word.add_table(0, len(block.headings), "Table Grid")
    table.autofit = False
    for column, width_mm in zip(table.columns, _widths_mm(block), strict=True):
        column.width = Mm(width_mm)
    # By id: python-docx searches all styles each time that it is given one.
    styles = [word.styles["Table Number" if numeric else "Table Text"].style_id for numeric in block.numeric]
    for position, texts in enumerate([block.headings, *block.rows]):
        row = table.add_row()
        row._tr.get_or_add_trPr().extend(_element(name) for name in ("cantSplit", "tblHeader")[: 1 if position else 2])
        together = len(block.rows) <= _SHORT_TABLE_ROWS or position in (0, 1, 2, len(block.rows))
        for cell, text, style in zip(row.cells, texts, styles, strict=True):
            line = cell.paragraphs[0]
            line._p.style, line.paragraph_format.keep_with_next = style, together or None
            _write(line, text, names, bold=not position)
            if not position:
                cell._tc.get_or_add_tcPr().append(_element("shd", val="clear", fill="E8EEF3"))
