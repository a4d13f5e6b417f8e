"""The reference lists as an import will find them, and the provisional records that its files add to them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.core.tables import all_tables
from lims.exchange.doors import option
from lims.exchange.formats.trawl.blocks import Block, as_sheet
from lims.exchange.formats.trawl.numbers import joined
from lims.exchange.importing.headers import meanings
from lims.exchange.sheets import ImportOptions, Report, Sheet
from lims.reference.models import Gear, MaturityScale, MaturityStage, Species, Vessel
from lims.reference.names import SpeciesIndex
from lims.sdk.text import listing
from lims.surveys.models import Cruise, Stratum, Survey

CODE_FIELDS = {"aphia": "aphia_id", "tsn": "tsn", "medits": "medits_code", "fao": "fao_code"}


class Lists:
    """Stored records and those in the import's ordinary `tables` count alike. A species code is like `tsn:161789`."""

    def __init__(self, tables: Sequence[Sheet], options: ImportOptions, report: Report) -> None:
        self.tables, self.options, self.report = tables, options, report
        self.index = SpeciesIndex()
        self._added: dict[str, dict[tuple[str, ...], tuple[str, int, dict[str, str]]]] = defaultdict(dict)
        self._names = {
            f"{system}:{''.join(code.split()).upper()}": name
            for system, column in CODE_FIELDS.items()
            for name, code in self.pending("species", "scientific_name", column)
        }
        for system, code, name in self.pending("species_codes", "system", "code", "species"):
            self._names[f"{system.lower()}:{code.upper()}"] = name
        self._with_aphia = set(Species.objects.exclude(aphia_id=None).values_list("scientific_name", flat=True))

    def pending(self, table: str, *columns: str) -> Iterator[tuple[str, ...]]:
        """These columns of the import's own sheets of `table`."""
        for sheet in (sheet for sheet in self.tables if sheet.table == table):
            found = meanings(all_tables()[table], sheet, self.options.for_file(sheet.workbook).for_file(sheet.file))
            headers = {meaning.column: header for header, meaning in found.items() if meaning}
            cells = {name: sheet.cells[headers[name]].str.strip() if name in headers else "" for name in columns}
            rows = pd.DataFrame(cells, index=sheet.cells.index)
            if "survey" in rows:
                rows["survey"] = rows["survey"].replace("", self.options.survey)
            yield from rows.itertuples(index=False, name=None)

    def add(self, table: str, file: str, line: int, **cells: str) -> None:
        self._added[table].setdefault(tuple(cells.values()), (file, line, cells))

    def surveys(self, block: Block, named: pd.Series, otherwise: pd.Series | str) -> pd.Series:
        """Each row's survey: the user's, else the file's own, else that of the strata that came along."""
        if self.options.survey:
            return pd.Series(self.options.survey, index=named.index, dtype="str")
        along = {survey for table in ("surveys", "strata") for (survey,) in self.pending(table, "survey") if survey}
        surveys = named.mask(named == "", along.pop() if len(along) == 1 else otherwise)
        if (named == "").any():
            details = {"file": block.file, "survey": listing(surveys[named == ""]), "option": option("survey")}
            note = _("%(file)s names no survey, so it is taken as %(survey)s. For another, use %(option)s.") % details
            if note not in self.report.notes:
                self.report.notes.append(note)
        return surveys

    def zones(self) -> dict[str, str]:
        given = {survey: zone for survey, zone in self.pending("surveys", "survey", "time_zone") if zone}
        return dict(Survey.objects.values_list("code", "time_zone")) | given

    def strata(self, surveys: pd.Series, cruises: pd.Series, codes: pd.Series) -> pd.Series:
        """The codes that are strata of their cruise's design; empty for the others."""
        designs = dict(Survey.objects.values_list("code", "design"))
        designs |= {survey: design for survey, design in self.pending("surveys", "survey", "design") if design}
        planned = dict(Cruise.objects.values_list("code", "design"))
        strata = {
            (survey, design or designs.get(survey, "original"), code)
            for survey, design, code in (
                *Stratum.objects.values_list("survey__code", "design", "code"),
                *self.pending("strata", "survey", "design", "stratum"),
            )
        }
        found = [
            (survey, planned.get(cruise) or designs.get(survey, "original"), code) in strata
            for survey, cruise, code in zip(surveys, cruises, codes, strict=True)
        ]
        return codes.where(found, "")

    def vessels(self, block: Block, codes: pd.Series) -> None:
        self._provide("vessels", "vessel", Vessel, block, codes)

    def gears(self, block: Block, codes: pd.Series) -> None:
        self._provide("gears", "gear", Gear, block, codes)

    def _provide(
        self, table: str, noun: str, model: type[Vessel | Gear | MaturityScale], block: Block, codes: pd.Series
    ) -> None:
        there = {"", *model.objects.values_list("code", flat=True), *(code for (code,) in self.pending(table, noun))}
        if model is MaturityScale:
            there |= {scale for (scale,) in self.pending("maturity_stages", "scale")}
        for line, code in codes[~codes.isin(there)].drop_duplicates().items():
            self.add(table, block.file, line, **{noun: code}, provisional="yes")

    def stages(self, block: Block, scales: pd.Series, stages: pd.Series) -> None:
        """A new stage is neither mature nor immature, which keeps it out of ogives."""
        self._provide("maturity_scales", "scale", MaturityScale, block, scales)
        there: set[tuple[str, ...]] = set(MaturityStage.objects.values_list("scale__code", "code"))
        there |= set(self.pending("maturity_stages", "scale", "stage"))
        pairs = pd.DataFrame({"scale": scales, "stage": stages})[stages != ""].drop_duplicates()
        for line, scale, stage in pairs.itertuples():
            if (scale, stage) not in there:
                self.add("maturity_stages", block.file, line, scale=scale, stage=stage)

    def name_of(self, code: str) -> str:
        """The species with this code, or nothing. A code that several have is left for the importer to refuse."""
        ids = self.index.candidates(code)
        return code if len(ids) > 1 else self.index.names[min(ids)] if ids else self._names.get(code, "")

    def species(self, block: Block, codes: pd.Series, also: pd.Series | None = None) -> pd.Series:
        """The species' names. `also` is a second code of the same species, which does not decide."""
        pairs = pd.DataFrame({"code": codes, "also": "" if also is None else also})
        keys, names = joined(pairs["code"], pairs["also"]), {}
        for line, code, other in pairs.drop_duplicates().sort_values("also", ascending=False).itertuples():
            names[keys[line]] = self._species(block.file, line, code, other) if code else ""
        return keys.map(names).astype("str")

    def _species(self, file: str, line: int, code: str, other: str) -> str:
        name, by_other = self.name_of(code), self.name_of(other) if other else ""
        if not name and by_other and by_other not in self._with_aphia:
            name = by_other
            self.add_code(file, line, code, name)
        elif not name:
            name = code
            self.add_species(file, line, code, name, provisional=True)
        if code.startswith("aphia:"):
            self._with_aphia.add(name)
        if other and not self.name_of(other):
            self.add_code(file, line, other, name)
        return name

    def add_species(self, file: str, line: int, code: str, name: str, *, provisional: bool, **more: str) -> None:
        system, _colon, own = code.partition(":")
        fits = system in CODE_FIELDS and not (own.isdigit() and len(own) > 9)  # Such as a NODC code marked as a TSN.
        cells = {column: own if fits and system == key else "" for key, column in CODE_FIELDS.items()}
        self.add(
            "species", file, line, scientific_name=name, **cells, **more, provisional="yes" if provisional else "no"
        )
        self._names[code] = name
        if code and not fits:
            self.add_code(file, line, code, name)

    def add_code(self, file: str, line: int, code: str, name: str) -> None:
        system, _colon, own = code.partition(":")
        self.add("species_codes", file, line, system=system, code=own, species=name)
        self._names[code] = name

    def sheets(self) -> list[Sheet]:
        """What was added, each from the line that first names it. It is noted on the report."""
        sheets = []
        for table, added in self._added.items():
            for file in dict.fromkeys(row[0] for row in added.values()):
                rows = [(line, cells) for own, line, cells in added.values() if own == file]
                values = pd.DataFrame([cells for _line, cells in rows], [line for line, _cells in rows])
                sheets.append(as_sheet(file, table, values))
        self._note()
        return sheets

    def _note(self) -> None:
        for table in ("species", "vessels", "gears", "maturity_scales"):
            if codes := [
                key[0] for key, (*_place, cells) in self._added[table].items() if cells["provisional"] == "yes"
            ]:
                note = _provisional_notes(len(codes))[table]
                self.report.notes.append(note % {"count": f"{len(codes):,}", "codes": listing(codes)})
        if stages := [" ".join(key) for key in self._added["maturity_stages"]]:
            note = ngettext(
                "%(count)s new maturity stage, left out of ogives until marked mature or not: %(stages)s.",
                "%(count)s new maturity stages, left out of ogives until marked mature or not: %(stages)s.",
                len(stages),
            )
            self.report.notes.append(note % {"count": f"{len(stages):,}", "stages": listing(stages)})


def _provisional_notes(count: int) -> dict[str, str]:
    return {
        "species": ngettext(
            "%(count)s provisional species, from an unknown code: %(codes)s. "
            "A curator can name or merge it in the list of species.",
            "%(count)s provisional species, from unknown codes: %(codes)s. "
            "A curator can name or merge them in the list of species.",
            count,
        ),
        "vessels": ngettext(
            "%(count)s provisional vessel, from an unknown code: %(codes)s.",
            "%(count)s provisional vessels, from unknown codes: %(codes)s.",
            count,
        ),
        "gears": ngettext(
            "%(count)s provisional gear, from an unknown code: %(codes)s.",
            "%(count)s provisional gears, from unknown codes: %(codes)s.",
            count,
        ),
        "maturity_scales": ngettext(
            "%(count)s provisional maturity scale, from an unknown code: %(codes)s.",
            "%(count)s provisional maturity scales, from unknown codes: %(codes)s.",
            count,
        ),
    }
