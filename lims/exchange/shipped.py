"""The reference lists that come with the system."""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from lims.core.actor import acting
from lims.core.models import Change, ImportBatch, Record
from lims.exchange.importing import import_sheets
from lims.exchange.reading import read_paths
from lims.exchange.sheets import ImportOptions, Sheet
from lims.reference.models import PreyTaxon, Species
from lims.reference.names import SpeciesIndex

_CODES = {"fao": "fao_code", "aphia": "aphia_id", "tsn": "tsn", "medits": "medits_code"}


def fixture_path(*parts: str) -> Path:
    return Path(str(files("lims_fixtures").joinpath(*parts)))


def install_reference_lists() -> None:
    """Once installed the lists are the curators'. An upgrade only adds the species and prey that they never had."""
    is_first = not ImportBatch.objects.filter(shipped=True).exists()
    sheets = list(read_paths([fixture_path("reference")])) if is_first else _additions()
    if sheets:
        with acting(user="system"):
            import_sheets(sheets, ImportOptions(), shipped=True)


def _additions() -> list[Sheet]:
    species, prey = read_paths([fixture_path("reference", f"{name}.csv") for name in ("species", "prey_taxa")])
    index, former = SpeciesIndex(), _ever_named(Species)
    is_new = [
        row["scientific_name"].casefold() not in former
        and not index.candidates(row["scientific_name"])
        and not any(row[name] and index.candidates(f"{system}:{row[name]}") for system, name in _CODES.items())
        for row in species.cells.to_dict("records")
    ]
    taxa = _ever_named(PreyTaxon)
    wanted = [
        (species, np.array(is_new)),
        (prey, np.array([one.casefold() not in taxa for one in prey.cells["taxon"]])),
    ]
    return [
        replace(sheet, cells=sheet.cells[rows].reset_index(drop=True), lines=sheet.lines[rows])
        for sheet, rows in wanted
        if rows.any()
    ]


def _ever_named(model: type[Record]) -> set[str]:
    """The history has the names of those that were deleted, renamed or merged, which must not come back."""
    name = model.key_fields[0]
    befores = Change.objects.filter(record_type=model._meta.label_lower).values_list("before", flat=True)
    names = [*model.objects.values_list(name, flat=True), *((before or {}).get(name, "") for before in befores)]
    return {one.casefold() for one in names}
