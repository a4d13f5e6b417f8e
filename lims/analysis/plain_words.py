"""A run's parameters and messages as pages show them. The command line and the API keep the names and codes."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from django.urls import reverse
from django.utils.html import conditional_escape, format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.analysis import registry
from lims.analysis.declarations import ParameterInfo, as_text, describe_parameters
from lims.analysis.models import Run
from lims.sdk.text import label, listing, number

_RUN_LINK = re.compile(r"run:([0-9]{1,18})(?::(.*))?")
_MOST_CRUISES_NAMED = 2
LINK_PHRASES: dict[str, tuple[Any, str]] = {
    "run:": (gettext_lazy("from run %s"), "([0-9]+(?::.+)?)"),
    "stock:": (gettext_lazy("from the record of stock %s"), "(.+)"),
}
"""By a link's prefix: its words, and the pattern of what it names. Pipelines add their own."""
_described: Callable[[Any], dict[str, ParameterInfo]] = cache(describe_parameters)


def parameter_infos(method: str) -> dict[str, ParameterInfo]:
    """None for a method that is no longer installed."""
    return _described(found.parameters) if (found := registry.find_method(method)) else {}


def parameter_title(method: str, name: str) -> str:
    return _(info.label) if (info := parameter_infos(method).get(name)) else label(name)


def choice_words(info: ParameterInfo | None, value: Any) -> str:
    text = as_text(value)
    return _(info.choice_labels[text]) if info and text in info.choice_labels else text


def settings_words(method: str, settings: Mapping[str, Any]) -> str:
    """As plain text, for a line that may be cut short."""
    return "; ".join(
        f"{parameter_title(method, name)}: {_value_words(method, name, value)}"
        for name, value in _in_order(method, settings)
    )


def settings_html(method: str, settings: Mapping[str, Any], sources: Mapping[int, Run] | None = None) -> SafeString:
    """With a link to each run that a value comes from. Those in `sources` are also described."""
    parts = (
        (parameter_title(method, name), value_html(method, name, value, sources))
        for name, value in _in_order(method, settings)
    )
    return format_html_join("; ", '<span class="quiet">{}:</span> {}', parts)


def value_html(method: str, name: str, value: Any, sources: Mapping[int, Run] | None = None) -> SafeString:
    if isinstance(value, dict) and isinstance(value.get("source"), str):  # As resolved.
        source = value_html(method, name, value["source"], sources)
        if "value" not in value:
            return source
        error = f" ± {number(value['se'])}" if value["se"] else ""
        return format_html("{}{} {}", number(value["value"], 6), error, source)
    words = _value_words(method, name, value)
    if not (isinstance(value, str) and (found := _RUN_LINK.fullmatch(value))):
        return conditional_escape(words)
    if run := (sources or {}).get(int(found[1])):
        words = f"{words}, {_subject(run)}"
    return format_html('<a href="{}">{}</a>', reverse("admin:analysis_run_change", args=[found[1]]), words)


def message_words(message: str, method: str) -> str:
    """A stored message names parameters as a program would, and a page names them as its form does."""
    infos = parameter_infos(method)

    def named(found: re.Match[str]) -> str:
        name, value = found.groups()
        if name not in infos or not (value or "_" in name):
            return found[0]
        title = _(infos[name].label)
        if not value:
            return f"“{title}”"
        # In English, as the message around it is.
        to = "to" if re.search(r"\b[Ss]et $", message[: found.start()]) else "set to"
        choice = choice_words(infos[name], value)
        return f"“{title}” {to} {value if choice == value else f'“{choice}”'}"

    return re.sub(r"\b([a-z][a-z0-9_]*)(?:=([\w-]+))?", named, message)


def _in_order(method: str, settings: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """That of the method's form."""
    names = dict.fromkeys([*parameter_infos(method), *sorted(settings)])
    return [(name, settings[name]) for name in names if name in settings]


def _value_words(method: str, name: str, value: Any) -> str:
    info = parameter_infos(method).get(name)
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, list | tuple):
        return ", ".join(choice_words(info, item) for item in value)
    if isinstance(value, dict):
        return ", ".join(f"{key} = {as_text(item)}" for key, item in value.items())
    text = as_text(value)
    if found := _RUN_LINK.fullmatch(text):
        return link_words(f"run:{found[1]}") + group_words(found[2] or "")
    if text.startswith("stock:"):
        return link_words(text)
    return text.replace("+-", " ± ") if info and info.kind == "estimate" else choice_words(info, value)


def link_words(text: str) -> str:
    """`run:35` or `stock:SPR` in words that `link_of` reads back. Any other text stays as it is."""
    for prefix, (words, name) in LINK_PHRASES.items():
        if found := re.fullmatch(prefix + name, text):
            return words % found[1]
    return text


def link_of(text: str) -> str:
    for prefix, (words, name) in LINK_PHRASES.items():
        if found := re.fullmatch(name.join(map(re.escape, words.split("%s"))), text, re.IGNORECASE):
            return prefix + found[1]
    return text


def group_words(parts: str) -> str:
    """The end of a link, such as `sex=F:l50_mm`, which picks one of a run's values."""
    words = [part.replace("=", " ", 1) if "=" in part else label(part) for part in parts.split(":") if part]
    return f" ({', '.join(words)})" if words else ""


def _subject(run: Run) -> str:
    title = _(method.title) if (method := registry.find_method(run.method)) else run.method
    codes = sorted(cruise.code for cruise in run.cruises.all())
    cruises = listing(codes) if len(codes) <= _MOST_CRUISES_NAMED else _("%d cruises") % len(codes)
    return _("%(method)s of %(cruises)s") % {"method": title, "cruises": cruises} if cruises else title
