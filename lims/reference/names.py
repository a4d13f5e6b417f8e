"""Finding a species by any of its names and codes."""

from collections import defaultdict

from django.utils.translation import gettext as _

from lims.reference.models import Species, SpeciesCode
from lims.sdk import Refusal
from lims.sdk.text import listing, suggestion

_CODE_FIELDS = {"fao": "fao_code", "aphia": "aphia_id", "tsn": "tsn", "medits": "medits_code"}


def _folded(text: str) -> str:
    system, colon, code = text.casefold().partition(":")
    if colon and system.strip() in SpeciesCode.System.values and system.strip() != "synonym":
        return f"{system.strip()}:{''.join(code.split())}"
    return " ".join(text.casefold().split())


class SpeciesIndex:
    """Every stored name and code, read once."""

    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self._own: dict[str, set[int]] = defaultdict(set)
        self._other: dict[str, set[int]] = defaultdict(set)
        for pk, name, *codes in Species.objects.values_list("pk", "scientific_name", *_CODE_FIELDS.values()):
            self.names[pk] = name
            self._own[_folded(name)].add(pk)
            for system, code in zip(_CODE_FIELDS, codes, strict=True):
                if code:
                    self._own[_folded(f"{system}:{code}")].add(pk)
        for pk, system, code in SpeciesCode.objects.values_list("species", "system", "code"):
            self._other[_folded(code if system == "synonym" else f"{system}:{code}")].add(pk)

    def candidates(self, text: str) -> set[int]:
        """A species' own name or code wins over another's synonym."""
        folded = _folded(text)
        found = (index.get(key) for key in (folded, f"fao:{folded}") for index in (self._own, self._other))
        ids = next(filter(None, found), set())
        return {pk for pk in ids if self.names[pk] == text} or ids

    def find(self, text: str) -> int:
        """The species' id, for a scientific name, a synonym, an FAO code, or the like of `aphia:126425`."""
        ids = self.candidates(text)
        if len(ids) > 1:
            details = {"text": text, "names": listing(sorted(self.names[pk] for pk in ids))}
            raise Refusal(_("'%(text)s' names more than one species: %(names)s.") % details)
        if not ids:
            hint = suggestion(text, self.names.values()) or " " + _("Add it to the species list first.")
            raise Refusal(_("There is no species '%s'.") % text + hint)
        return next(iter(ids))
