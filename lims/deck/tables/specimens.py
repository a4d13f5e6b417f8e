"""A haul's single fish, with the samples taken from each."""

from functools import cached_property

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from lims.core.conflicts import family_versions
from lims.core.models import Record
from lims.core.text import as_id
from lims.deck.models import Receipt
from lims.deck.tables.base import Cells, Column, Edit, Fault, Row, Table, as_text, number_in, one_of
from lims.lab.models import Gonad, Otolith, Specimen, Stomach
from lims.reference.choices import SEX_SYNONYMS, Sex
from lims.reference.models import MaturityStage
from lims.sdk import Refusal

LATER = "?"
MOST_SPECIMENS = 5000
_SAMPLES: dict[str, type[Record]] = {"otolith": Otolith, "stomach": Stomach}
_TICKS = dict.fromkeys(("y", "yes", "x", "1", "+"), "y") | dict.fromkeys(("n", "no", "0", "-"), "")


class SpecimenTable(Table):
    """A key is the species and the fish's id or, for one entered on a sheet, the token that the sheet gave it."""

    model, key_size = Specimen, 2
    columns = {
        "code": Column(_("Specimen"), "text"),
        "length_mm": Column(_("Length (mm)")),
        "weight_g": Column(_("Weight (g)")),
        "sex": Column(_("Sex"), "sex"),
        "stage": Column(_("Stage"), "stage"),
        "gonad_weight_g": Column(_("Gonad (g)")),
        "otolith": Column(_("Otolith taken"), "tick"),
        "stomach": Column(_("Stomach taken"), "tick"),
    }

    def rows(self) -> list[Row]:
        fish = list(self._records()[: MOST_SPECIMENS + 1])
        if len(fish) > MOST_SPECIMENS:
            raise Refusal(
                _("A sheet holds at most %d specimens. For more, use the list of specimens, or import a file.")
                % MOST_SPECIMENS
            )
        versions = family_versions(self._records())
        tokens = dict(Receipt.objects.filter(specimen__in=self._records().values("pk")).values_list("specimen", "pk"))
        return [
            {
                "key": [str(one.species_id), tokens.get(one.pk, str(one.pk))],
                "id": one.pk,
                "cells": self.cells(one),
                "version": versions.get(one.pk),
            }
            for one in fish
        ]

    def find(self, key: list[str]) -> Specimen:
        species, receipt = self.species(key[0]), Receipt.objects.filter(pk=key[1]).first()
        pk = receipt.specimen if receipt else as_id(key[1])
        stored = self._records().filter(pk=pk, species=species).select_for_update(no_key=True, of=("self",)).first()
        fish = stored or Specimen(cruise=self.haul.cruise, haul=self.haul, species=species)
        fish.__dict__["is_gone"] = not stored and bool(receipt or pk)
        return fish

    def cells(self, record: Specimen) -> Cells:
        gonad = getattr(record, "gonad", None)
        waits = gonad and not gonad.unstageable
        return {
            **{name: as_text(getattr(record, name)) for name in ("code", "length_mm", "weight_g", "sex")},
            "stage": _stage_text(gonad.stage) if gonad and gonad.stage else LATER if waits else "",
            "gonad_weight_g": as_text(gonad and gonad.weight_g),
            **{name: "y" if hasattr(record, name) else "" for name in _SAMPLES},
        }

    def on_set(self, record: Specimen, edit: Edit) -> None:
        if record.__dict__["is_gone"]:
            raise Fault(str(_("Someone deleted or moved this fish. Enter it on a new row if it belongs here.")))
        if not record.pk and edit.column != "code":
            raise Fault(str(_("Give this fish a number that no other fish of the cruise has.")), waits=True)
        super().on_set(record, edit)

    def seen(self, record: Specimen, edit: Edit) -> set[str]:
        """The user's own entry of the sex may have put a ? in the empty stage."""
        seen = super().seen(record, edit)
        return seen | {LATER} if edit.column == "stage" and "" in seen else seen

    def tidy(self, record: Specimen, edit: Edit, text: str) -> str:
        kind = self.columns[edit.column].kind if text else ""
        if kind == "sex":
            words = {word.casefold(): code for code, label in Sex.choices for word in (code, str(label))}
            return one_of(text, words | SEX_SYNONYMS, str(_("Enter F (female), M (male) or U (undetermined).")))
        if kind == "tick":
            return one_of(text, _TICKS, str(_("Enter y or 1 if it was taken. If not, leave the cell empty.")))
        if kind == "stage" and text != LATER and text not in self._stages:
            return self._stage_like(text)
        return super().tidy(record, edit, text)

    def write(self, record: Specimen, edit: Edit, text: str) -> None:
        name = edit.column
        if name == "code":
            self._write_code(record, text, edit.key[1])
        elif name == "sex":
            is_first = not record.sex and not hasattr(record, "gonad")
            self.put(record, name, text)
            if is_first and self.survey.maturity_scale_id and text in (Sex.FEMALE, Sex.MALE):
                self._write_gonad(record, "stage", LATER)
        elif name in ("stage", "gonad_weight_g"):
            self._write_gonad(record, name, text)
        elif name not in _SAMPLES:
            self.put(record, name, number_in(text))
        elif text:
            self.store(_SAMPLES[name](specimen=record))  # type: ignore[misc]
        else:
            self._remove_sample(getattr(record, name))

    def remove(self, record: Record) -> None:
        if any(_has_work(getattr(record, name, None), "weight_g", "stage_id") for name in ("gonad", *_SAMPLES)):
            raise Fault(str(_("This fish has laboratory results. To delete it, open the fish's page.")))
        super().remove(record)

    def next_number(self) -> int:
        codes = Specimen.objects.filter(cruise=self.haul.cruise).values_list("code", flat=True)
        return 1 + max((int(code) for code in codes if code.isdecimal() and len(code) < 15), default=0)

    def _records(self) -> QuerySet:
        fish = Specimen.objects.filter(haul=self.haul)
        return fish.select_related("gonad__stage__scale", *_SAMPLES).order_by("pk")

    def _write_code(self, fish: Specimen, code: str, token: str) -> None:
        if Specimen.objects.filter(cruise=fish.cruise, code=code).exists():
            raise Fault(_("The cruise has this specimen already. The next free number is %d.") % self.next_number())
        is_new = not fish.pk
        if is_new and not (token.isalnum() and len(token) <= 40):
            raise Fault(str(_("The sheet has no such cell.")))
        self.put(fish, "code", code)
        if is_new:
            Receipt.objects.create(token=token, specimen=fish.pk)

    def _write_gonad(self, fish: Specimen, name: str, text: str) -> None:
        gonad = getattr(fish, "gonad", None) or Gonad(specimen=fish)
        if name == "stage":
            gonad.stage, gonad.unstageable = self._stages.get(text), gonad.unstageable and not text
        else:
            gonad.weight_g = number_in(text)
        if text or name != "stage" or _has_work(gonad):
            self.store(gonad)
        elif gonad.pk:
            super().remove(gonad)

    def _remove_sample(self, sample: Record) -> None:
        """A slip of the finger can be taken back by whoever could make it."""
        if _has_work(sample):
            raise Fault(str(_("This sample has laboratory results. To delete it, open the fish's page.")))
        self.require("add", sample)
        sample.delete()

    @cached_property
    def _stages(self) -> dict[str, MaturityStage]:
        return {_stage_text(stage): stage for stage in MaturityStage.objects.select_related("scale").order_by("pk")}

    def _stage_like(self, text: str) -> str:
        alike = [known for known in self._stages if known.casefold().split() == text.casefold().split()]
        if len(alike) == 1:
            return alike[0]
        scale = text.rpartition(":")[0]
        if not (own := ", ".join(stage.code for stage in self._stages.values() if stage.scale.code == scale)):
            raise ValueError(_("Choose a maturity scale above the table, and enter the stage again."))
        raise ValueError(
            _("Enter a stage of %(scale)s (%(own)s), or ? to stage it later.") % {"scale": scale, "own": own}
        )


def _stage_text(stage: MaturityStage) -> str:
    """With its scale, so that a choice of another scale never changes what an edit means."""
    return f"{stage.scale.code}: {stage.code}"


def _has_work(sample: Record | None, *on_the_sheet: str) -> bool:
    """Whether deleting it would lose more than that it was taken."""
    if sample is None:
        return False
    blank = type(sample)().snapshot()
    if any(
        value != blank[name] for name, value in sample.snapshot().items() if name not in ("specimen_id", *on_the_sheet)
    ):
        return True
    below = (getattr(sample, relation.get_accessor_name() or "") for relation in sample._meta.related_objects)
    return bool(sample.pk) and any(records.exists() for records in below)
