"""A run's messages, for readers who have never seen its launch form."""

import re

from django.utils.translation import gettext as _

from lims.analysis.declarations import ParameterInfo, describe_parameters
from lims.analysis.models import Run
from lims.analysis.registry import get_method
from lims.sdk import Refusal


def parameters_of(run: Run) -> dict[str, ParameterInfo]:
    try:
        return describe_parameters(get_method(run.method).parameters)
    except Refusal:  # Its plugin has been removed since.
        return {}


def in_plain_words(message: str, run: Run) -> str:
    infos = parameters_of(run)

    def named(found: re.Match[str]) -> str:
        name, value = found.groups()
        if name not in infos or not (value or "_" in name):
            return found[0]
        title = _(infos[name].label)
        # In English, as the message around it is.
        to = "to" if re.search(r"\b[Ss]et $", message[: found.start()]) else "set to"
        return f"“{title}” {to} {value}" if value else f"“{title}”"

    return re.sub(r"\b([a-z][a-z0-9_]*)(?:=([\w-]+))?", named, message)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def without_repeats(message: str, cruise: str) -> str:
    """ "2024-S haul 1, 2024-S haul 2" becomes "2024-S haul 1, 2"."""
    listed = rf"({re.escape(cruise)} (?:specimen|haul|sample) )[^,]+(?:, \1[^,]+)+"
    return re.sub(listed, lambda found: found[0].replace(f", {found[1]}", ", "), message)
