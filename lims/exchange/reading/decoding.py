"""Bytes as text. Statistical guessers misread short tables, so a few plain rules decide."""

import codecs
import re

from django.utils.translation import gettext as _

from lims.exchange.doors import option
from lims.exchange.sheets import File, ImportOptions
from lims.sdk import Refusal

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HIGH_WORD = re.compile(rb"[A-Za-z]*+[\xc0-\xff][A-Za-z\xc0-\xff]*")
_UTF8_WORD = re.compile(rb"(?:[\xd0\xd1][\x80-\xbf]){3}|[a-z]\xc3[\xa0-\xbf][a-z]")
_SAMPLE_BYTES = 200_000
_DOCUMENTS = {
    "PDF": rb"%PDF-",
    "RTF": rb"\{\\rtf",
    "HTML": rb"(<[?!][^>]*>\s*)*<(!doctype html|html|head|meta|body|table|div|style)[\s>]|MIME-Version:",
    "XML": rb"<(\?xml|!--|!doctype|[a-z_][\w:.-]*(\s[^<>]*)?>\s*<)",
    "JSON": rb"""\{\s*("[^"]*"\s*:|\}\s*$)|\[\s*([{\[]|\]\s*$|"[^"]*"\s*[,\]])""",
}


class NotText(Refusal):
    """The file is a picture, a document or the like."""


def decode(file: File, options: ImportOptions) -> str:
    """The file's text, without a byte-order mark. Line ends stay as they are."""
    return decoded(file, options)[0]


def decoded(file: File, options: ImportOptions) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    marked = next((name for mark, name in _MARKS.items() if file.content.startswith(mark)), "")
    encoding = marked or options.for_file(file.name).encoding or _encoding_of(file)
    try:
        text = file.content.decode(encoding)
    except LookupError:
        raise Refusal(_("There is no encoding '%s'. Try utf-8, windows-1251 or windows-1252.") % encoding) from None
    except UnicodeError as error:
        line = file.content[: getattr(error, "start", 0)].count(b"\n") + 1
        raise Refusal(
            _("%(file)s, line %(line)s: this is not %(encoding)s text. Use %(option)s to name the right encoding.")
            % {"file": file.name, "line": line, "encoding": encoding, "option": option("encoding")}
        ) from None
    return text.lstrip("\ufeff").rstrip("\x1a\x00"), encoding


def require_delimited(file: File) -> None:
    """Refuse a document by the name of its kind, whatever the file is called."""
    start = file.content[:2000].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")  # Also in UTF-16.
    if kind := next((kind for kind, pattern in _DOCUMENTS.items() if re.match(pattern, start, re.I | re.S)), ""):
        raise NotText(
            _("%(file)s is not a table: it is %(kind)s. Save the table as CSV or XLSX.")
            % {"file": file.name, "kind": kind}
        )


def _encoding_of(file: File) -> str:
    content, start = file.content, file.content[:4000].rstrip(b"\x00")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 20, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 1 + len(start) / 100:
        raise NotText(_("%s is not a table: it is neither text nor a workbook.") % file.name)
    try:
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError as error:
        # In a code page, UTF-8 words would come out as other letters, and nothing would show it.
        return "utf-8" if _UTF8_WORD.search(content) else _code_page(content[max(error.start - 100, 0) :])
    return "utf-8"


def _code_page(content: bytes) -> str:
    """Whole words of high bytes are Cyrillic; lone ones among Latin letters are Western."""
    words = _HIGH_WORD.findall(content[:_SAMPLE_BYTES])
    whole = sum(len(word) > 1 and min(word) >= 0xC0 for word in words)
    mixed = sum(min(word) < 0xC0 for word in words)
    year_mark = re.search(rb"\d{4} ?\xe3\.", content[:_SAMPLE_BYTES])  # As in 13.05.2024 г.
    return "windows-1251" if (whole or year_mark) and whole >= mixed else "windows-1252"
