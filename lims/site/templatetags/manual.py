from django import template
from django.urls import reverse

from lims.site.manual.topics import topic

register = template.Library()


@register.simple_tag(takes_context=True)
def help_url(context: template.Context) -> str:
    """The part of the manual that explains the page being shown."""
    address = getattr(context.get("request"), "path", "").removeprefix(reverse("admin:index"))
    return reverse("manual") + topic(address, getattr(context.get("method"), "name", ""))
