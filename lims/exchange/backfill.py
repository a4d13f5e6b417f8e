"""Length samples, length classes and plus groups, for records that were stored before those had fields.

They come from what a MEDITS or DATRAS file left in `source_fields`, and from the sample weights that the lengths grid
noted in the history. No stored value changes, so this needs no history and passes a lock. A migration runs it, so it
may use only the fields of that time.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from django.apps import apps as installed

from lims.core.bulk import read_frame
from lims.exchange.formats.datras import columns as datras
from lims.exchange.formats.datras.samples import samples_in
from lims.exchange.formats.medits import columns as medits
from lims.exchange.formats.medits.samples import weights_kg
from lims.exchange.formats.trawl.classes import classes_mm
from lims.exchange.formats.trawl.file_values import kept_in, said, spread
from lims.exchange.formats.trawl.numbers import numbers, same
from lims.exchange.formats.trawl.records import at
from lims.surveys.factors import Weighings, factors

_SAMPLE = ["catch", "fraction", "fraction_weight_kg", "sample_weight_kg"]
_NOTE_START = "Raised from a sample"  # In English, as the history has it.
_GRID_NOTE = re.compile(r"Raised from a sample of +(\S+) +kg in +(\S+) +kg")
_GRID_DIGITS = 1e-5
"""The grid rounded its factors to six digits."""
_IDS_AT_ONCE = 5000


def fill_from_source_fields(cruise_ids: Iterable[int], apps: Any = installed) -> None:
    """Harmless when repeated: a catch that has a sample, and a fish that has a class, are left alone."""
    changes = apps.get_model("core", "Change")._base_manager.filter(record_type="surveys.length")
    notes = read_frame(changes.filter(reason__startswith=_NOTE_START).order_by("pk"), ["record_id", "reason"])
    notes = notes.drop_duplicates("record_id", keep="last").set_index("record_id")["reason"]
    for cruise_id in cruise_ids:
        _fill_samples(apps, cruise_id, notes)
        _fill_specimens(apps.get_model("lab", "Specimen"), cruise_id)


def _read(model: Any, names: list[str], **where: Any) -> pd.DataFrame:
    rows = read_frame(model._base_manager.filter(**where).order_by("pk"), ["id", *names])
    return rows.astype({name: "int64" for name in ("id", "haul", "catch") if name in rows}).set_index("id")


def _set(model: Any, where: pd.Series, **values: Any) -> None:
    ids = where.index[where].tolist()
    for start in range(0, len(ids), _IDS_AT_ONCE):
        model._base_manager.filter(pk__in=ids[start : start + _IDS_AT_ONCE]).update(**values)


def _fill_specimens(model: Any, cruise_id: int) -> None:
    names = ["species", "length_mm", "length_class_mm", "import_batch", "source_fields"]
    fish = _read(model, names, cruise=cruise_id, source_fields__isnull=False)
    if fish.empty:
        return
    te, ca = (kept_in(dialect, fish["source_fields"]) for dialect in (medits.MEDITS, datras.DATRAS))
    step_mm = medits.class_width_mm(said(te, "CODLON")).fillna(datras.class_width_mm(said(ca, "_code")))
    class_mm = classes_mm(fish["length_mm"], step_mm, fish["species"], fish["import_batch"])
    for width_mm in class_mm.dropna().unique():
        _set(model, (class_mm == width_mm) & fish["length_class_mm"].isna(), length_class_mm=width_mm)
    _set(model, said(ca, "PlusGr") == datras.PLUS, age_plus=True)


def _fill_samples(apps: Any, cruise_id: int, notes: pd.Series) -> None:
    haul, catch, length, sample = (apps.get_model("surveys", n) for n in ("Haul", "Catch", "Length", "LengthSample"))
    names = ["catch", "fraction", "raising_factor", "raising_factor_derived", "import_batch", "source_fields"]
    unsampled = {"catch__samples": None, "catch__sorted_weight_kg": None, "catch__sorted_number": None}
    lengths = _read(length, names, catch__haul__cruise=cruise_id, catch__haul__baskets_sorted=None, **unsampled)
    if lengths.empty:
        return
    hauls = _read(haul, ["duration_min", "source_fields"], cruise=cruise_id)
    catches = _read(catch, ["haul", "compartment", "weight_kg", "number", "source_fields"], haul__cruise=cruise_id)
    parts = spread(kept_in(datras.DATRAS, catches["source_fields"]), "_parts")
    own = [_of_medits(lengths, catches), _of_grid(lengths[~lengths["catch"].isin(parts.index)], catches, notes)]
    samples = pd.concat([*own, _of_datras(parts, catches, hauls)]).drop_duplicates(["catch", "fraction"])
    fractions = lengths.groupby(["catch", "fraction"], as_index=False)["import_batch"].first()
    samples = samples.merge(fractions)  # A sample goes with its lengths if their import is undone.

    # A factor follows the weights from now on only where they give what is stored. DATRAS states its factors.
    whole = hauls.assign(total_catch_kg=np.nan, baskets=np.nan, baskets_sorted=np.nan)
    unsorted = catches.assign(sorted_weight_kg=np.nan, sorted_number=np.nan)
    found = factors(Weighings(whole, unsorted, samples, fractions)).fractions
    follows = lengths[["catch", "fraction"]].merge(found, how="left").set_axis(lengths.index)
    gives = pd.Series(np.isclose(follows["factor"], lengths["raising_factor"], _GRID_DIGITS, 0), lengths.index)
    derived, was_derived = gives & ~lengths["catch"].isin(parts.index), lengths["raising_factor_derived"].astype(bool)
    _set(length, derived & ~was_derived & follows["sample_weight_kg"].notna(), raising_factor_derived=True)
    _set(length, ~derived & was_derived, raising_factor_derived=False)
    rows = samples.rename(columns={"catch": "catch_id", "import_batch": "import_batch_id"}).astype(object)
    sample._base_manager.bulk_create(sample(**row) for row in rows.where(rows.notna(), None).to_dict("records"))


def _as_samples(rows: pd.DataFrame, catches: pd.DataFrame) -> pd.DataFrame:
    """The last weights of each fraction. One that is all of its catch has no weight of its own."""
    rows = rows.dropna(subset="sample_weight_kg").drop_duplicates(["catch", "fraction"], keep="last")
    is_whole = (rows["fraction"] == "") & same(rows["fraction_weight_kg"], at(catches["weight_kg"], rows["catch"]))
    is_whole &= ~rows["catch"].duplicated(keep=False)
    return rows.assign(fraction_weight_kg=rows["fraction_weight_kg"].mask(is_whole))[_SAMPLE]


def _of_medits(lengths: pd.DataFrame, catches: pd.DataFrame) -> pd.DataFrame:
    kept = kept_in(medits.MEDITS, lengths["source_fields"])
    cells = pd.DataFrame({name: said(kept, name) for name in ("PFRAC", "PECHAN")})
    return _as_samples(lengths.join(weights_kg(cells)), catches)


def _of_grid(lengths: pd.DataFrame, catches: pd.DataFrame, notes: pd.Series) -> pd.DataFrame:
    """A note counts while its row still has the factor that it gave."""
    typed = notes[notes.index.isin(lengths.index)].str.extract(_GRID_NOTE)
    rows = lengths.loc[typed.index].assign(sample_weight_kg=numbers(typed[0]), fraction_weight_kg=numbers(typed[1]))
    holds = np.isclose(rows["fraction_weight_kg"] / rows["sample_weight_kg"], rows["raising_factor"], _GRID_DIGITS, 0)
    return _as_samples(rows[holds & (rows["fraction_weight_kg"] <= 1e12)], catches)


def _of_datras(parts: pd.Series, catches: pd.DataFrame, hauls: pd.DataFrame) -> pd.DataFrame:
    data_types = said(kept_in(datras.DATRAS, hauls["source_fields"]), "DataType")
    return samples_in(parts, at(datras.timing(data_types, hauls["duration_min"]), catches["haul"]))
