"""The installed formats."""

from functools import cache

from django.utils.translation import gettext as _

from lims.core.plugins import discover
from lims.exchange.formats.base import Format
from lims.sdk import Refusal
from lims.sdk.text import listing


@cache
def _loaded() -> dict[str, Format | str]:
    """Our own tables come first, as the usual export."""
    plugins = discover("lims.formats", lambda name, declared: declared())
    return {name: plugins[name].loaded for name in sorted(plugins, key=lambda name: name != "tables")}


def all_formats() -> list[Format]:
    return [found for found in _loaded().values() if not isinstance(found, str)]


def load_errors() -> dict[str, str]:
    return {name: found for name, found in _loaded().items() if isinstance(found, str)}


def get_format(name: str) -> Format:
    if name not in _loaded():
        raise Refusal(
            _("There is no format '%(name)s'. There are: %(known)s.")
            % {"name": name, "known": listing(_loaded(), most=30)}
        )
    if isinstance(found := _loaded()[name], str):
        raise Refusal(_("The format %(name)s failed to load: %(error)s") % {"name": name, "error": found})
    return found
