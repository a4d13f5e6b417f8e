"""What stands between the records and their recipient, and where to mend it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from lims.sdk import Refusal
from lims.sdk.text import listing


class Effect(models.TextChoices):
    BLOCKS = "blocks", gettext_lazy("Cannot be written without")
    REJECTED = "rejected", gettext_lazy("Written, but the recipient would ask for")
    LEFT_OUT = "left_out", gettext_lazy("Left out, because this is missing")


class Place(NamedTuple):
    """A record to mend, by its model and id; or a name alone."""

    name: str
    model: Any = None
    pk: int | None = None

    @property
    def url(self) -> str:
        if self.model is None:
            return ""
        return reverse(f"admin:{self.model._meta.app_label}_{self.model._meta.model_name}_change", args=[self.pk])


def places_of(rows: models.QuerySet, *paths: str) -> list[Place]:
    return [Place(" ".join(names), rows.model, pk) for pk, *names in rows.order_by(*paths).values_list("pk", *paths)]


@dataclass(frozen=True)
class Objection:
    effect: Effect
    need: str
    """Completes the effect's label, such as "a depth"."""
    places: Sequence[Place]
    loss: str = ""
    """What is, or would be, left out for it."""

    @property
    def line(self) -> str:
        count = ngettext("%s record", "%s records", len(self.places)) % f"{len(self.places):,}"
        # What is left out is listed whole, since the files do not show it.
        names = listing((place.name for place in self.places), len(self.places) if self.effect == "left_out" else 10)
        return f"{self.need} ({'; '.join(filter(None, (count, self.loss)))}): {names}"

    def as_json(self) -> dict[str, Any]:
        records = [{"name": place.name, "url": place.url} for place in self.places]
        return {"effect": str(self.effect), "need": self.need, "loss": self.loss, "records": records}


def by_effect(objections: Iterable[Objection]) -> list[tuple[Effect, list[Objection]]]:
    every = list(objections)
    return [(effect, own) for effect in Effect if (own := [one for one in every if one.effect == effect])]


def lines_of(objections: Iterable[Objection]) -> list[str]:
    return [
        line for effect, own in by_effect(objections) for line in (f"{effect.label}:", *(f"- {o.line}" for o in own))
    ]


class Blocked(Refusal):
    """An export that was not made. `can_leave_out` says whether anything would be left of it."""

    def __init__(self, objections: Sequence[Objection], *, can_leave_out: bool) -> None:
        self.objections, self.can_leave_out = list(objections), can_leave_out
        advice = [_("Correct these, or export the rest with leave_out=yes.")] if can_leave_out else []
        super().__init__("\n".join([_("Nothing was exported."), *lines_of(objections), *advice]))
