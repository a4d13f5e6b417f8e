"""Finding a species by any of its names and codes."""

import re
from collections import defaultdict
from functools import cache
from typing import Any

from django.apps import apps
from django.utils.translation import gettext as _

from lims.sdk import Refusal
from lims.sdk.text import either, listing, suggestion

_CODE_FIELDS = {"fao": "fao_code", "aphia": "aphia_id", "tsn": "tsn", "medits": "medits_code"}


def _model(name: str) -> Any:
    """By name, since the models use this module."""
    return apps.get_model("reference", name)


@cache
def _systems() -> list[str]:
    return list(_model("SpeciesCode").System.values)


def _folded(text: str) -> str:
    system, colon, code = text.casefold().partition(":")
    if colon and system.strip() in _systems() and system.strip() != "synonym":
        return f"{system.strip()}:{''.join(code.split())}"
    return " ".join(text.casefold().split())


def _everyday(*names: str) -> set[str]:
    """A field can list several, as in "Turbot; kalkan"."""
    return {_folded(part) for name in names for part in (name, *re.split("[;,/]", name))} - {""}


class SpeciesIndex:
    """Every stored name and code, read once."""

    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self._own: dict[str, set[int]] = defaultdict(set)
        self._other: dict[str, set[int]] = defaultdict(set)
        self._everyday: dict[str, set[int]] = defaultdict(set)
        fields = ("pk", "scientific_name", "common_name", "local_name", *_CODE_FIELDS.values())
        for pk, name, common, local, *codes in _model("Species").objects.values_list(*fields):
            self.names[pk] = name
            self._own[_folded(name)].add(pk)
            for everyday in _everyday(common, local):
                self._everyday[everyday].add(pk)
            for system, code in zip(_CODE_FIELDS, codes, strict=True):
                if code:
                    self._own[_folded(f"{system}:{code}")].add(pk)
        for pk, system, code in _model("SpeciesCode").objects.values_list("species", "system", "code"):
            self._other[_folded(code if system == "synonym" else f"{system}:{code}")].add(pk)

    def candidates(self, text: str) -> set[int]:
        """By what identifies a species anywhere. A species' own name or code wins over another's synonym."""
        folded = _folded(text)
        found = (index.get(key) for key in (folded, f"fao:{folded}") for index in (self._own, self._other))
        ids = next(filter(None, found), set())
        return {pk for pk in ids if self.names[pk] == text} or ids

    def meant_by(self, text: str) -> set[int]:
        """The species that a person could mean: also by a common or local name, or a bare Aphia ID or MEDITS code."""
        folded, ids = _folded(text), self.candidates(text)
        everyday = self._everyday.get(folded, set())
        if ids:  # "Ray" may be a word as well as an FAO code; "RAY" is the code.
            return ids | everyday if len(folded) == 3 and not text.isupper() else ids
        ids = everyday | self.candidates(f"aphia:{text}") | self.candidates(f"medits:{text}")
        # In English, a sprat is the European sprat, unless another is listed.
        if not ids and f"european {folded}" in self._everyday:
            return {pk for name, own in self._everyday.items() if name.endswith(f" {folded}") for pk in own}
        return ids and ids | self.candidates(f"tsn:{text}")

    def find(self, text: str) -> int:
        """The id of the one species that has this name or code, in any letter case."""
        ids = self.meant_by(text)
        if len(ids) > 1:
            details = {"text": text, "names": listing(sorted(self.names[pk] for pk in ids))}
            raise Refusal(_("'%(text)s' names more than one species: %(names)s.") % details)
        if not ids:
            raise Refusal(_("There is no species '%s'.") % text + self._hint(text))
        return next(iter(ids))

    def _hint(self, text: str) -> str:
        """The species may be listed under quite another name, so the advice is never to add it."""
        folded = _folded(text)
        bare = folded.rpartition(":")[2]
        near = [f"{system}:{bare}" for system in _systems() if self.candidates(f"{system}:{bare}")]
        if not near and len(folded) > 3:
            words = set(re.findall(r"\w+", folded))
            spelt = (
                (set(re.findall(r"\w+", name)), ids)
                for index in (self._own, self._other, self._everyday)
                for name, ids in index.items()
                if ":" not in name
            )
            near = sorted({self.names[pk] for own, ids in spelt if own <= words or words < own for pk in ids})
        if near:
            return " " + _("Did you mean %s?") % either(map(repr, near[:5]))
        return (
            suggestion(text, self.names.values())
            or suggestion(text, self._everyday)
            or " " + _("Look for it in the species list, where it may have another name.")
        )
