from django import template
from django.utils.safestring import SafeString

from lims.lab.quota import Quota
from lims.sdk.text import number

register = template.Library()


@register.filter
def radius(value_mm: float | None) -> str:
    return number(value_mm, digits=3)


@register.filter
def figure(value: float | str | None) -> str:
    return number(None if isinstance(value, str) else value, digits=6)


@register.filter
def quota_cells(quota: Quota) -> dict[str, SafeString]:
    """The cells of each row of its table. A haul can have thousands, which a template's loops are slow to draw."""

    def row(tag: str, name: str) -> str:
        return "".join(f'<{tag} class="number">{figure(getattr(entry, name))}</{tag}>' for entry in quota.classes)

    lacking = "".join(
        f'<td class="number lacking">{entry.lacking}</td>' if entry.lacking else '<td class="number">✓</td>'
        for entry in quota.classes
    )
    rows = {"limits": row("th", "length_mm"), "measured": row("td", "measured"), "otoliths": row("td", "otoliths")}
    return {name: SafeString(cells) for name, cells in (rows | {"lacking": lacking}).items()}
