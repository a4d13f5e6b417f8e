"""A haul's single fish, with the samples taken from each."""

from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from lims.core.models import Record
from lims.lab.grids.base import Cells, Column, Fault, Grid, as_text, number_in
from lims.lab.models import Gonad, Otolith, Specimen, Stomach
from lims.lab.quota import otolith_quotas
from lims.lab.weights import weight_guide
from lims.reference.choices import Sex
from lims.reference.models import MaturityScale, MaturityStage, Species
from lims.surveys.models import Haul

LATER = "?"
_SAMPLES: dict[str, type[Record]] = {"otolith": Otolith, "stomach": Stomach}


class SpecimenGrid(Grid):
    columns = [
        Column("code", _("Specimen"), "text"),
        Column("length_mm", _("Length (mm)")),
        Column("weight_g", _("Weight (g)")),
        Column("sex", _("Sex"), "sex"),
        Column("stage", _("Stage"), "stage"),
        Column("gonad_weight_g", _("Gonad (g)")),
        Column("otolith", _("Otolith taken"), "tick"),
        Column("stomach", _("Stomach taken"), "tick"),
    ]

    def __init__(self, haul: Haul, species: Species, user: Any, scale: MaturityScale | None) -> None:
        super().__init__(haul, species, user)
        self.scale = scale
        stages = MaturityStage.objects.select_related("scale").order_by("pk")
        self.stages = {self._stage_text(stage): stage for stage in stages}

    def records(self) -> QuerySet:
        fish = Specimen.objects.filter(haul=self.haul, species=self.species)
        return fish.select_related("cruise", "haul", "gonad__stage__scale", *_SAMPLES).order_by("pk")

    def cells(self, record: Specimen) -> Cells:
        gonad = getattr(record, "gonad", None)
        waits = gonad and not gonad.unstageable
        return {
            **{name: as_text(getattr(record, name)) for name in ("code", "length_mm", "weight_g", "sex")},
            "stage": self._stage_text(gonad.stage) if gonad and gonad.stage else LATER if waits else "",
            "gonad_weight_g": as_text(gonad and gonad.weight_g),
            **{name: "y" if hasattr(record, name) else "" for name in _SAMPLES},
        }

    def settings(self) -> dict[str, Any]:
        quota = otolith_quotas(self.haul, [self.species.pk])[self.species.pk]
        return {
            "first": {"code": str(self._next_number())},
            "guide": weight_guide(self.species.pk)._asdict(),
            "quota": {
                "width": quota.class_width_mm,
                "lacking": [[entry.length_mm, entry.wanted - entry.otoliths] for entry in quota.classes],
            },
            "stages": [
                {"code": text, "name": stage.name, "F": stage.female_description, "M": stage.male_description}
                for text, stage in self.stages.items()
                if stage.scale == self.scale
            ],
        }

    def tidy(self, column: Column, text: str) -> str:
        if column.kind != "stage" or text == LATER or text in self.stages:
            return super().tidy(column, text)
        alike = [known for known in self.stages if known.casefold().split() == text.casefold().split()]
        if len(alike) == 1:
            return alike[0]
        if not self.scale:
            raise ValueError(_("Choose a maturity scale above the grid first. What you typed is kept."))
        own = ", ".join(known for known, stage in self.stages.items() if stage.scale == self.scale)
        raise ValueError(_("Enter a stage of %(scale)s (%(own)s), or ? for later.") % {"scale": self.scale, "own": own})

    def twin(self, cells: Cells) -> Specimen | None:
        return self.records().filter(code=cells["code"]).first()

    def write(self, record: Specimen | None, changed: Cells) -> None:
        fish = record or Specimen(cruise=self.haul.cruise, haul=self.haul, species=self.species)
        if "code" in changed and Specimen.objects.filter(cruise=fish.cruise, code=changed["code"]).exists():
            raise Fault(
                "code", _("The cruise has this specimen already. The next free number is %d.") % self._next_number()
            )
        own: dict[str, Any] = {name: changed[name] for name in ("code", "sex") if name in changed}
        own |= {name: number_in(changed[name]) for name in ("length_mm", "weight_g") if name in changed}
        if own:
            fish.__dict__.update(own)
            self.store(fish)
        if record is None and self.survey.maturity_scale_id and fish.sex in (Sex.FEMALE, Sex.MALE):
            changed = changed | {"stage": changed["stage"] or LATER}
        if {"stage", "gonad_weight_g"} & set(changed):
            self._write_gonad(fish, changed)
        for name, model in _SAMPLES.items():
            if changed.get(name):
                self.store(model(specimen=fish))  # type: ignore[misc]
            elif name in changed and record:
                self._remove_sample(getattr(fish, name), name)

    def remove(self, record: Record) -> None:
        if any(_has_work(getattr(record, name, None), "weight_g", "stage_id") for name in ("gonad", *_SAMPLES)):
            raise Fault("", str(_("This fish has laboratory work. Delete it on its own page.")))
        super().remove(record)

    def _write_gonad(self, fish: Specimen, changed: Cells) -> None:
        gonad = getattr(fish, "gonad", None) or Gonad(specimen=fish)
        if "stage" in changed:
            gonad.stage = self.stages.get(changed["stage"])
            gonad.unstageable = gonad.unstageable and not changed["stage"]
        if "gonad_weight_g" in changed:
            gonad.weight_g = number_in(changed["gonad_weight_g"])
        if changed.get("stage", LATER) or _has_work(gonad):
            self.store(gonad, weight_g="gonad_weight_g")
        elif gonad.pk:
            super().remove(gonad)

    def _remove_sample(self, sample: Record, column: str) -> None:
        """A slip of the finger can be taken back by whoever could make it."""
        if _has_work(sample):
            raise Fault(column, str(_("Work on this sample is stored. Delete it from the fish's page.")))
        self.require("add", sample)
        sample.delete()

    def _stage_text(self, stage: MaturityStage) -> str:
        return stage.code if stage.scale == self.scale else f"{stage.scale.code}: {stage.code}"

    def _next_number(self) -> int:
        codes = Specimen.objects.filter(cruise=self.haul.cruise).values_list("code", flat=True)
        return 1 + max((int(code) for code in codes if code.isdecimal() and len(code) < 15), default=0)


def _has_work(sample: Record | None, *in_the_grid: str) -> bool:
    """Whether deleting it would lose more than that it was taken."""
    if sample is None:
        return False
    blank = type(sample)().snapshot()
    if any(
        value != blank[name] for name, value in sample.snapshot().items() if name not in ("specimen_id", *in_the_grid)
    ):
        return True
    below = (getattr(sample, relation.get_accessor_name() or "") for relation in sample._meta.related_objects)
    return bool(sample.pk) and any(records.exists() for records in below)
