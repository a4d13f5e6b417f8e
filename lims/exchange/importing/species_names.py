"""A species list that has another name for a species of the shipped list, or a name for a provisional one."""

from collections import Counter
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.core import bulk
from lims.exchange.importing.record_changes import Writer
from lims.exchange.importing.rows import Rows, known
from lims.reference.models import Species, SpeciesCode
from lims.reference.names import SpeciesIndex


def adopt_names(rows: Rows, frame: pd.DataFrame, writer: Writer) -> None:
    """Rename such species, so that the rows find them. Otherwise one species' records would be split between two."""
    stored = bulk.read_frame(
        Species.objects.all(), ["id", "scientific_name", "provisional", "import_batch", *Species.unique_fields]
    )
    listed = stored["scientific_name"].isin(frame["scientific_name"])
    stored = stored[(stored["provisional"].astype(bool) | writer.shipped(Species, stored)) & ~listed]
    index = SpeciesIndex()
    new = frame[~rows.bad & ~frame["scientific_name"].isin(index.names.values())]
    if "provisional" in new:
        new = new[~new["provisional"].astype(bool)]
    meant = _meant(new, stored, index)
    claims = Counter(meant.values())
    for name, pk in meant.items():
        if claims[pk] == 1:
            writer.require("change", rows, Species)
            _rename(Species.objects.get(pk=pk), name, rows, writer)


def _meant(new: pd.DataFrame, stored: pd.DataFrame, index: SpeciesIndex) -> dict[str, int]:
    """A shipped species needs more than a code in common, since that could be a slip: a synonym, or a subspecies."""
    codes = [name for name in Species.unique_fields if name in new]
    owners = {(name, code): pk for name in codes for code, pk in stored[known(stored[name])][[name, "id"]].to_numpy()}
    provisional = dict(zip(stored["id"].tolist(), stored["provisional"].tolist(), strict=True))
    meant: dict[str, int] = {}
    row: Any
    for row in new.to_dict("records"):
        name = row["scientific_name"]
        by_name = index.candidates(name) if " " in name else set()
        by_code = {owners[key] for key in ((code, row[code]) for code in codes) if key in owners}
        if len(ids := by_name | by_code) == 1 and (pk := int(ids.pop())) in provisional:
            below = name.casefold().startswith(f"{index.names[pk].casefold()} ")
            if by_name or below or provisional[pk]:
                meant[name] = pk
    return meant


def _rename(species: Species, name: str, rows: Rows, writer: Writer) -> None:
    old = species.scientific_name
    bulk.update_rows(Species, pd.DataFrame({"id": [species.pk], "scientific_name": name, "provisional": False}))
    if species.import_batch_id != writer.batch.pk:
        writer.tally.met(Species, [species.pk], [species.pk])
    note = _("%(file)s: %(old)s is now named %(new)s. Its old name still finds it.")
    writer.report.notes.append(note % {"file": rows.sheet.file, "old": old, "new": name})
    if species.pk not in SpeciesIndex().candidates(old):
        synonym = {"system": SpeciesCode.System.SYNONYM.value, "code": old, "species": [species.pk]}
        bulk.insert_rows(SpeciesCode, pd.DataFrame(synonym).assign(import_batch=writer.batch.pk))
