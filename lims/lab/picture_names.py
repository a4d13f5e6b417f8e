"""Which otolith a picture belongs to, by the name of its file."""

import re
from collections import defaultdict
from pathlib import PurePosixPath
from typing import NamedTuple

from django.utils.translation import gettext as _

from lims.lab import labels
from lims.sdk.text import listing
from lims.surveys.models import Cruise

_ENDINGS = (".png", ".jpg", ".jpeg", ".tif", ".tiff")
_SEPARATORS = "_- "
_LONGEST_NAME = 200
# No bare number, or 5_17, a haul and its fish, would go to fish 5.
_REMARK = re.compile(r"([_\- ]+[^\W\d_]+)+( ?\(\d+\))?| ?\(\d+\)")


class Match(NamedTuple):
    otolith_id: int | None = None
    specimen: str = ""
    problem: str = ""


class PictureNames:
    """A name is a specimen's code, with or without its cruise's before it, or its label's number; then any remark."""

    def __init__(self, cruise: Cruise) -> None:
        self._fish: dict[str, set[tuple[str, int | None]]] = defaultdict(set)
        for code, otolith_id in cruise.specimens.values_list("code", "otolith"):
            with_cruise = (f"{cruise.code}{separator}{code}" for separator in _SEPARATORS)
            for name in (code, labels.label_number(cruise.code, code), *with_cruise):
                self._fish[name.casefold()].add((code, otolith_id))

    def match(self, file_name: str) -> Match:
        if len(file_name) > _LONGEST_NAME:
            return Match(problem=_("The name has more than %d characters.") % _LONGEST_NAME)
        path = PurePosixPath(file_name.casefold())
        if path.suffix not in _ENDINGS:
            return Match(problem=_("This is not a PNG, JPEG or TIFF file."))
        stem = path.stem
        names = [stem, *(stem[:end] for end in range(1, len(stem)) if _REMARK.fullmatch(stem[end:]))]
        found = {fish for name in names for fish in self._fish.get(name, ())}
        if not found:
            return Match(problem=_("No specimen of this cruise matches the file's name."))
        if len(found) > 1:
            return Match(
                problem=_("The file's name matches several specimens: %s.")
                % listing(sorted(code for code, _id in found))
            )
        code, otolith_id = found.pop()
        return Match(otolith_id, code, "" if otolith_id else _("No otolith is recorded for this fish."))
