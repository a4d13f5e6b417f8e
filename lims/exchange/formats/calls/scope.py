"""What a data call covers: which surveys and species, in what blocks, and what had to be left out."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.analysis.cruise_results import CruiseResults
from lims.analysis.loaders import load
from lims.analysis.loaders.context import selected
from lims.analysis.standards import Standards
from lims.core.spreadsheets import csv_bytes
from lims.exchange.formats.base import Export
from lims.exchange.formats.objections import Effect, Objection, lines_of, places_of
from lims.exchange.sheets import File
from lims.reference.models import Species, SpeciesCode
from lims.sdk import Dataset, Refusal, Result, Selection
from lims.sdk.screening import drop_invalid, warn_of_mixed_length_types
from lims.sdk.text import either, listing
from lims.surveys.models import Catch, Cruise, Survey

COMBINED = "C"
UNIT_MM = {"cm": 10.0, "mm": 1.0}
_MOST_LISTED = 1000
_MOST_FRAMES_KEPT = 16


@dataclass(frozen=True)
class Region:
    """The surveys of one country in one area. Unknown is empty."""

    country: str
    area: str
    surveys: tuple[str, ...]

    @property
    def gsa(self) -> str:
        return self.area.removeprefix("GSA ")


@dataclass(frozen=True, eq=False)
class Block:
    """The records of one region, year, species and sex."""

    region: Region
    year: int
    species: str
    fao_code: str
    unit: str
    rows: pd.DataFrame
    sex: str = COMBINED
    parent: "Block | None" = None

    @property
    def whole(self) -> pd.DataFrame:
        """The rows of every sex."""
        return (self.parent or self).rows

    @property
    def unit_mm(self) -> float:
        return UNIT_MM[self.unit]

    @property
    def origin(self) -> str:  # In English: it goes into the files.
        return "Survey " + ", ".join(sorted(self.rows["survey"].unique()))

    def of_sex(self, sex: str) -> "Block":
        return self if sex == COMBINED else replace(self, rows=self.rows[self.rows["sex"] == sex], sex=sex, parent=self)

    def sexes(self) -> list["Block"]:
        return [self.of_sex(sex) for sex in ("F", "M", COMBINED)]


class Scope:
    """The valid records of a selection that a call can take, in `data`, and the notes on the rest."""

    def __init__(self, selection: Selection, *datasets: Dataset) -> None:
        if not (cruises := selected(Cruise, selection)).exists():
            raise Refusal(_("No cruise is selected. Import one, or check the filters."))
        self.notes: list[str] = []
        self._needs: dict[tuple[Effect, str, Any], set[str]] = defaultdict(set)
        self._remarks: dict[tuple[str, str], list[str]] = defaultdict(list)
        surveys = list(Survey.objects.filter(pk__in=cruises.values("survey")).order_by("code"))
        self.regions, self.survey_ids = self._regions(surveys), {survey.code: survey.pk for survey in surveys}
        self.standards, self._results = Standards(), dict[str, CruiseResults]()
        self._load = lru_cache(_MOST_FRAMES_KEPT)(load)
        self.selection = replace(selection, survey=tuple(code for region in self.regions for code in region.surveys))
        screening = Result()
        data = drop_invalid({dataset.name: load(dataset, self.selection) for dataset in datasets}, screening)
        warn_of_mixed_length_types(data, screening)
        self.notes += [warning.message for warning in screening.warnings]
        others = SpeciesCode.objects.filter(system="fao").order_by("-pk")
        self._codes = dict(others.values_list("species__scientific_name", "code"))
        self._codes |= dict(Species.objects.exclude(fao_code="").values_list("scientific_name", "fao_code"))
        kinds = pd.concat(rows[["species", "length_type"]].drop_duplicates() for rows in data.values())
        self._note_species(set(kinds["species"]), list(data))
        ways = kinds[kinds["length_type"] != ""].groupby("species")["length_type"]
        self._in_mm = {species for species, way in ways if set(way) == {"carapace"}}
        self.data = {name: rows[rows["species"].isin(self._codes)] for name, rows in data.items()}

    def _regions(self, surveys: list[Survey]) -> list[Region]:
        placed: dict[tuple[str, str], list[str]] = defaultdict(list)
        unplaced = []
        for survey in surveys:
            region = Region(survey.country.upper(), _as_gsa(survey.area), (survey.code,))
            if region.country and not re.fullmatch("[A-Z]{3}", region.country):
                self.need(_("a country of three letters, such as ITA"), Survey, [survey.code])
            if region.area and not re.fullmatch(r"GSA [\d.]+", region.area):
                self.need(_("an area that is a subarea, such as GSA 10"), Survey, [survey.code])
            if region.country and region.area:
                placed[region.country, region.area].append(survey.code)
            else:
                unplaced.append(region)
        codes = [region.surveys[0] for region in unplaced]
        self.need(_("the survey's country and area"), Survey, codes, Effect.LEFT_OUT if placed else Effect.REJECTED)
        return [Region(*place, tuple(codes)) for place, codes in sorted(placed.items())] or unplaced

    def _note_species(self, sampled: set[str], datasets: list[str]) -> None:
        name = "species__scientific_name"
        caught = set(selected(Catch, self.selection, species=name).values_list(name, flat=True).distinct())
        self.need(_("an FAO code"), Species, sampled - set(self._codes), Effect.LEFT_OUT)
        if unsampled := {*caught, *self.selection.species} - sampled:
            words = {"lengths": _("lengths"), "specimens": _("specimens")}
            details = {
                "records": either(words[kind] for kind in datasets),
                "species": listing(sorted(unsampled), _MOST_LISTED),
            }
            self.notes.append(_("Left out, because there are no %(records)s from valid hauls: %(species)s.") % details)

    def need(self, what: str, model: Any, names: Iterable[str], effect: Effect = Effect.REJECTED) -> None:
        """Something to mend on these surveys, cruises or species."""
        self._needs[effect, what, model].update(names)

    def _objections(self) -> list[Objection]:
        def objection(effect: Effect, what: str, model: Any, names: set[str]) -> Objection:
            key = model.key_fields[0]
            return Objection(effect, what, places_of(model.objects.filter(**{f"{key}__in": names}), key))

        return [objection(*key, names) for key, names in self._needs.items() if names]

    def blocks(self, rows: pd.DataFrame, *, by_survey: bool = False) -> Iterator[Block]:
        """`rows` by region, year and species. With `by_survey`, each survey is a region of its own."""
        for whole in self.regions:
            for region in [replace(whole, surveys=(code,)) for code in whole.surveys] if by_survey else [whole]:
                for _key, part in rows[rows["survey"].isin(region.surveys)].groupby(["year", "species"]):
                    year, species = int(part["year"].iloc[0]), part["species"].iloc[0]
                    unit = "mm" if species in self._in_mm else "cm"
                    yield Block(region, year, species, self._codes[species], unit, part)

    def results_of(self, cruise: str) -> CruiseResults:
        if cruise not in self._results:
            self._results[cruise] = CruiseResults(Cruise.objects.get(code=cruise), self.standards)
        return self._results[cruise]

    def read(self, block: Block, dataset: Dataset, selection: Selection | None) -> pd.DataFrame:
        """What a method asks for, to compute a block of specimens. Its methods and sexes share what is read."""
        if dataset.name == "specimens" and selection:
            return block.rows if selection.sex else block.whole
        return self._load(dataset, selection)

    def remark(self, table: str, block: Block, text: str) -> None:
        """Note something of one block. Blocks of which the same is said share a line."""
        details = {"table": table, "species": block.species, "surveys": listing(block.region.surveys)}
        subject = _("%(table)s, %(species)s in %(surveys)s") % details
        self._remarks[subject, text].append(f"{block.year}" + ("" if block.sex == COMBINED else f" {block.sex}"))

    def export(self, tables: Mapping[str, pd.DataFrame], *notes: str, objections: Iterable[Objection] = ()) -> Export:
        said = self.notes + [
            f"{subject} ({listing(blocks, _MOST_LISTED)}): {text}"
            for (subject, text), blocks in sorted(self._remarks.items())
        ]
        empty = [name for name, table in tables.items() if table.empty]
        if len(empty) == len(tables):
            raise Refusal(
                "\n".join([_("The selected records give no row of any table."), *lines_of(self._objections()), *said])
            )
        said += [_("No rows in %s.") % listing(empty)] if empty else []
        return Export(
            [File(f"{name}.csv", csv_bytes(table)) for name, table in tables.items()],
            [*said, *notes],
            [*self._objections(), *objections],
        )


def _as_gsa(area: str) -> str:
    found = re.fullmatch(r"(?:G?SA)?\s*0*(\d+(?:\.\d)?)", area, re.IGNORECASE)
    return f"GSA {found[1]}" if found else area


def table_of(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """The parts' rows under exactly these columns. One that no part has is unknown."""
    return (pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()).reindex(columns=columns)


def significant(value: float) -> float:
    return float(f"{value:.6g}")
