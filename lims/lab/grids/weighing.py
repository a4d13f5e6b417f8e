"""The cells above the grid of lengths: what the catch, its fractions and their samples weighed."""

from django.utils.translation import gettext_lazy as _

from lims.lab.grids.base import Cells, Column, Fault, Grid, as_text, number_in
from lims.surveys.factors import RAISED_COMPARTMENT
from lims.surveys.models import Catch, LengthSample

MOST_FRACTIONS = 20
_SPARE_FRACTIONS = 3
_WHOLE = Column("weight_kg", _("Catch weight (kg)"))
_SORTED = Column("sorted_weight_kg", _("Sorted weight (kg)"))
_SAMPLE = Column("sample_weight_kg", _("Sample weight (kg)"))
_FIELDS = ("fraction", "fraction_weight_kg", "sample_weight_kg")
_FRACTIONS = [
    (
        Column(f"fraction:{line}", _("Fraction"), "text"),
        Column(f"fraction_weight_kg:{line}", _("Its weight (kg)")),
        Column(f"sample_weight_kg:{line}", _("Its sample (kg)")),
    )
    for line in range(MOST_FRACTIONS)
]
COLUMNS = [_WHOLE, _SORTED, _SAMPLE, *(column for line in _FRACTIONS for column in line)]


class Weighing:
    """The sample of the whole catch has a cell of its own. Each other sample has a line, in the order of entry."""

    def __init__(self, catch: Catch) -> None:
        self.catch = catch
        samples = list(catch.samples.order_by("pk")) if catch.pk else []
        self.of_whole = next((s for s in samples if not s.fraction and s.fraction_weight_kg is None), None)
        self.of_fractions = [sample for sample in samples if sample is not self.of_whole]

    @property
    def shown(self) -> list[Column]:
        """The catch's weight is asked for on one footing only, so that it cannot go into the wrong box."""
        catch, haul = self.catch, self.catch.haul
        in_part = catch.compartment == RAISED_COMPARTMENT and (haul.baskets or haul.total_catch_kg)
        is_sorted = not self._typed_weight() and (in_part or catch.sorted_weight_kg is not None)
        return [_SORTED if is_sorted else _WHOLE, _SAMPLE]

    @property
    def lines(self) -> list[tuple[Column, ...]]:
        return [*_FRACTIONS[: len(self.of_fractions) + _SPARE_FRACTIONS]]

    def cells(self) -> Cells:
        cells = {column.name: "" for column in COLUMNS}
        for line, sample in zip(_FRACTIONS, self.of_fractions, strict=False):
            cells |= {column.name: as_text(getattr(sample, name)) for column, name in zip(line, _FIELDS, strict=True)}
        return cells | {
            _WHOLE.name: self._typed_weight(),
            _SORTED.name: as_text(self.catch.sorted_weight_kg),
            _SAMPLE.name: as_text(self.of_whole and self.of_whole.sample_weight_kg),
        }

    def write(self, grid: Grid, changed: Cells) -> None:
        cells = self.cells() | changed
        own = {column.name: number_in(changed[column.name]) for column in (_WHOLE, _SORTED) if column.name in changed}
        if own or not self.catch.pk:
            self.catch.__dict__.update(own, **({"weight_kg_derived": False} if _WHOLE.name in own else {}))
            grid.store(self.catch)
        if _SAMPLE.name in changed:
            self._write_sample(grid, self.of_whole, {_SAMPLE.name: _SAMPLE.name}, cells)
        for place, line in enumerate(_FRACTIONS):
            if any(column.name in changed for column in line):
                stored = self.of_fractions[place] if place < len(self.of_fractions) else None
                self._write_sample(grid, stored, {n: c.name for n, c in zip(_FIELDS, line, strict=True)}, cells)

    def _write_sample(self, grid: Grid, stored: LengthSample | None, columns: dict[str, str], cells: Cells) -> None:
        """`columns` names the cell of each field."""
        texts = {name: cells[column] for name, column in columns.items()}
        if not any(texts.values()):
            if stored:
                grid.remove(stored)
            return
        if not texts["sample_weight_kg"]:
            raise Fault(columns["sample_weight_kg"], str(_("Enter what the measured fish of this fraction weighed.")))
        sample = stored or LengthSample(catch=self.catch)
        sample.__dict__.update({name: text if name == "fraction" else number_in(text) for name, text in texts.items()})
        grid.store(sample, **columns, __all__=next(iter(columns.values())))

    def _typed_weight(self) -> str:
        return "" if self.catch.weight_kg_derived else as_text(self.catch.weight_kg)
