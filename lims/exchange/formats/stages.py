"""Maturity stages in a recipient's terms."""

from collections import defaultdict

import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.formats.objections import Effect, Objection, Place
from lims.reference.models import MaturityStage

BONY_FISH = "Ao"
GFCM_BONY_FISH = "G.1"
MEDITS_SCALES = {
    BONY_FISH: "MEDITS",
    "Ae": "MEDITS-elasmobranchs",
    "B": "MEDITS-crustaceans",
    "C": "MEDITS-cephalopods",
}
OTHER_MEDITS_SCALE = "MEDITS-other"


def medits_scale(category: str) -> str:
    """The same maturity codes mean other things in each group. B has subgroups, such as Bst."""
    category = category.capitalize()
    return MEDITS_SCALES.get("B" if category.startswith("B") else category, OTHER_MEDITS_SCALE)


class Stages:
    """Translates into SMSF, MEDITS or GFCM, and remembers what it did, to be printed with the export."""

    def __init__(self, terms: str) -> None:
        self.terms = terms
        rows = MaturityStage.objects.values_list("scale__code", "code", "pk", f"{terms.lower()}_stage", "gfcm_stage")
        self._stages = {(scale, code): (pk, equal) for scale, code, pk, equal, _gfcm in rows}
        self._of_bony_fish = {scale for scale, *_rest, gfcm in rows if gfcm.startswith(GFCM_BONY_FISH)}
        self._used: dict[str, dict[str, str]] = defaultdict(dict)
        self._lacking: set[Place] = set()
        self._misplaced: set[Place] = set()

    def equals(self, scales: pd.Series, stages: pd.Series, categories: pd.Series | None = None) -> pd.Series:
        """Empty where there is none. With faunistic `categories`, a bony fish's stage is not given to a shark."""
        rows = pd.DataFrame({"scale": scales, "stage": stages, "category": "" if categories is None else categories})
        keys = list(rows.fillna("").itertuples(index=False, name=None))
        found = {key: self._equal(*key) for key in set(keys)}
        return pd.Series([found[key] for key in keys], stages.index, "str")

    def _equal(self, scale: str, stage: str, category: str) -> str:
        if not stage:
            return ""
        pk, equal = self._stages.get((scale, stage), (None, ""))
        place = Place(f"{scale} {stage}".strip(), MaturityStage if pk else None, pk)
        if equal and category not in ("", BONY_FISH) and scale in self._of_bony_fish:
            self._misplaced.add(place)
            return ""
        if equal:
            self._used[scale][stage] = equal
        else:
            self._lacking.add(place)
        return str(equal)

    def notes(self) -> list[str]:
        note = _("Stages of %(scale)s are written in %(terms)s terms: %(pairs)s.")
        return [
            note % {"scale": scale, "terms": self.terms, "pairs": "; ".join(map(" = ".join, sorted(pairs.items())))}
            for scale, pairs in sorted(self._used.items())
        ]

    def objections(self) -> list[Objection]:
        needs = {
            _("the same maturity stage in %s") % self.terms: self._lacking,
            _("a scale of their own for species that are not bony fish"): self._misplaced,
        }
        return [
            Objection(Effect.REJECTED, need, sorted(places, key=lambda place: place.name))
            for need, places in needs.items()
            if places
        ]
