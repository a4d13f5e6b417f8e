"""Django renders each box and option of a form through three templates, and a haul's page has 300 of them."""

from collections.abc import Mapping
from typing import Any

from django.forms.renderers import DjangoTemplates
from django.utils.formats import localize
from django.utils.html import conditional_escape as escaped

_FOLDER = "django/forms/widgets/"
_INPUTS = {f"{_FOLDER}{kind}.html" for kind in ("text", "hidden", "number", "checkbox")}


class QuickRenderer(DjangoTemplates):
    """Writes the plainest widgets itself, letter for letter as their templates do."""

    def render(self, template_name: str, context: Any, request: Any = None) -> str:
        if template_name in _INPUTS:
            return _input(context["widget"])
        if template_name == f"{_FOLDER}select.html" and (html := _select(context["widget"])):
            return html
        return super().render(template_name, context, request)


def _attributes(widget: Mapping[str, Any]) -> str:
    return "".join(
        f" {escaped(name)}" if value is True else f' {escaped(name)}="{escaped(value)}"'
        for name, value in widget["attrs"].items()
        if value is not False
    )


def _input(widget: Mapping[str, Any]) -> str:
    value = "" if widget["value"] is None else f' value="{escaped(widget["value"])}"'
    return f'<input type="{escaped(widget["type"])}" name="{escaped(widget["name"])}"{value}{_attributes(widget)}>'


def _select(widget: Mapping[str, Any]) -> str:
    """Empty if it has named groups, or options with a template of their own."""
    lines = [f'<select name="{escaped(widget["name"])}"{_attributes(widget)}>']
    for group, options, _index in widget["optgroups"]:
        for option in options:
            if group or option["template_name"] != f"{_FOLDER}select_option.html":
                return ""
            label = escaped(localize(option["label"]))
            lines.append(f'  <option value="{escaped(option["value"])}"{_attributes(option)}>{label}</option>\n')
    return "\n".join([*lines, "</select>"])
