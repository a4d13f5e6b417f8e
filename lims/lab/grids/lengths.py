"""A catch's fish, counted by length class."""

from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from lims.lab.grids.base import Cells, Column, Fault, Grid, as_text, number_in
from lims.lab.grids.weighing import COLUMNS, Weighing
from lims.reference.models import Gear, Species
from lims.sdk.lengths import class_of
from lims.surveys import raising
from lims.surveys.factors import Gap
from lims.surveys.models import Catch, Haul, Length


class LengthGrid(Grid):
    head = COLUMNS

    def __init__(self, haul: Haul, species: Species, user: Any, compartment: str) -> None:
        super().__init__(haul, species, user)
        self.catch_key = {"haul": haul, "species": species, "compartment": compartment}
        self.columns = [
            Column("length_mm", _("Class from (mm)")),
            Column("number", _("Fish measured")),
            Column("sex", _("Sex"), "sex"),
            Column("fraction", _("Fraction"), "text"),
            Column("raising_factor", _("Raising factor")),
            Column("class_width_mm", _("Class width (mm)")),
        ]
        if (haul.gear and haul.gear.kind == Gear.Kind.GILLNET) or self.records().exclude(capture="").exists():
            self.columns.append(Column("capture", _("Wedged or tangled"), "text"))
        if self.records().exclude(maturity="").exists():
            self.columns.append(Column("maturity", _("Maturity"), "text"))

    def records(self) -> QuerySet:
        lengths = Length.objects.filter(catch__in=Catch.objects.filter(**self.catch_key))
        return lengths.order_by("fraction", "sex", "capture", "maturity", "length_mm")

    def cells(self, record: Length) -> Cells:
        """Only a typed factor is in its cell. The page shows a derived one greyed."""
        cells = {column.name: as_text(getattr(record, column.name)) for column in self.columns}
        return cells | ({"raising_factor": ""} if record.raising_factor_derived else {})

    def settings(self) -> dict[str, Any]:
        fractions = raising.factors_of(Haul.objects.filter(pk=self.haul.pk)).fractions
        own = fractions[fractions["catch"] == self._catch().pk]
        unraised = own["fraction"].isin(
            list(self.records().filter(raising_factor=None).values_list("fraction", flat=True))
        )
        return {
            "first": {"class_width_mm": as_text(self.survey.class_width_mm)},
            "factors": own[["fraction", "factor"]].dropna().to_numpy().tolist(),
            "gaps": [str(gap.label) for gap in Gap if gap.value in set(own["gap"][unraised])],
        }

    @property
    def weighing(self) -> Weighing:
        return Weighing(self._catch())

    def head_cells(self) -> Cells:
        return self.weighing.cells()

    def write_head(self, changed: Cells) -> None:
        if changed:
            with raising.together():
                self.weighing.write(self, changed)

    def tidy(self, column: Column, text: str) -> str:
        if column.name == "capture":
            return {"w": "wedged", "t": "tangled"}.get(text.lower(), text.lower())
        return super().tidy(column, text)

    def twin(self, cells: Cells) -> Length | None:
        key = {name: value for name, value in self._values(cells).items() if name in Length.key_fields}
        return self.records().filter(**key).first()

    def write(self, record: Length | None, changed: Cells) -> None:
        for name, value in (values := self._values(changed)).items():
            if value is None and name != "raising_factor":
                raise Fault(name, str(_("Enter a number.")))
        if record is None:
            if not (catch := self._catch()).pk:
                self.store(catch)
            record = Length(catch=catch)
        record.__dict__.update(values, **({"raising_factor_derived": False} if "raising_factor" in values else {}))
        self.store(record)
        if {"length_mm", "class_width_mm"} & set(changed):
            self._require_class_limit(record)

    def _require_class_limit(self, record: Length) -> None:
        """Classes start from zero, unless the catch has others of that width which start elsewhere."""
        other = self.records().filter(class_width_mm=record.class_width_mm).exclude(pk=record.pk).first()
        lower = float(class_of(record.length_mm, record.class_width_mm, other.length_mm if other else 0))
        if abs(lower - record.length_mm) > 1e-6:
            raise Fault("length_mm", _("Enter the lower limit of the class, %s.") % as_text(lower))

    def _catch(self) -> Catch:
        return Catch.objects.filter(**self.catch_key).first() or Catch(**self.catch_key)

    def _values(self, cells: Cells) -> dict[str, Any]:
        numbers = {column.name for column in self.columns if column.kind == "number"}
        return {name: number_in(text) if name in numbers else text for name, text in cells.items()}
