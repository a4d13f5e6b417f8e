from collections.abc import Collection

from django import template
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString

from lims.reports.latin import spans

register = template.Library()


@register.filter
def latin(text: str, names: Collection[str]) -> SafeString:
    """Escaped, with these names in italics."""
    pieces = spans(str(text), names)
    return SafeString("".join(format_html("<i>{}</i>", piece) if italic else escape(piece) for piece, italic in pieces))
