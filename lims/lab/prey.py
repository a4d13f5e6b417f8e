"""A taxon that stands in several rows of one stomach, by digestion stage and length."""

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.core.bulk import among, read_frame
from lims.core.tables import Screened
from lims.lab.models import Prey

_AMOUNTS = ["number", "weight_g"]
_TAXON = ["stomach", "taxon"]


def by_taxon(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """One row for each `key`, from rows with `number`, `weight_g` and `unit_weight_g`.

    A sum with an unknown part is unknown. Where only some parts were weighed, the others count by the unit weight.
    """
    if not (split := rows.duplicated(key, keep=False)).any():
        return rows
    parts = rows[split].copy()
    groups = [parts[name] for name in key]
    # Zeros alone record that nothing was found, which leaves no doubt about the sum.
    absent = (parts[_AMOUNTS].fillna(0) == 0).all(axis=1) & parts[_AMOUNTS].notna().any(axis=1)
    parts = parts[~absent | absent.groupby(groups).transform("all")]
    weighed = parts.groupby(key)["weight_g"].transform("count") > 0
    parts["weight_g"] = parts["weight_g"].fillna((parts["number"] * parts["unit_weight_g"]).where(weighed))
    amounts = parts.groupby(key)[_AMOUNTS]
    sums = amounts.transform("sum").round(12).where(amounts.transform("count").eq(amounts.transform("size"), axis=0))
    sums = sums.mask(absent[parts.index], amounts.transform("max"), axis=0)
    return pd.concat([rows[~split], parts.assign(**sums).drop_duplicates(key)])


def screen(sheet: pd.DataFrame) -> Screened:
    """Keeps an import from counting the same animals twice, once as the file has them and once as they are stored."""
    key = list(Prey.key_fields)
    paths = {name: name for name in ("id", *key, *_AMOUNTS)} | {"unit_weight_g": "taxon__unit_weight_g"}
    stored = read_frame(among(Prey.objects.all(), "stomach", sheet["stomach"]), paths)
    unlisted = stored[~_found(stored, sheet, key)]
    rows = sheet[_found(sheet, unlisted, _TAXON)]
    is_total = ~rows.duplicated(_TAXON, keep=False) & (rows["digestion_stage"] == "") & rows["prey_length_mm"].isna()
    totals, own = _beside(rows, by_taxon(stored, _TAXON), _TAXON), _beside(rows, stored, key)
    same = is_total & _agree(rows, totals)
    unclear = ~same & (own["id"].isna() | (is_total & ~_agree(rows, own)))
    reason = _(
        "the stomach has this taxon already with another digestion stage or length, so it could be counted twice; "
        "list all of the taxon's rows in one file, or correct them on the stomach's page"
    )
    return Screened(pd.Series(reason, rows.index[unclear]), totals["id"][same])


def _found(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> np.ndarray:
    found = rows[key].merge(others[key].drop_duplicates(), how="left", indicator=True)
    return (found["_merge"] == "both").to_numpy()


def _beside(rows: pd.DataFrame, stored: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    return rows[key].merge(stored, on=key, how="left").set_axis(rows.index)


def _agree(rows: pd.DataFrame, stored: pd.DataFrame) -> np.ndarray:
    given = rows.reindex(columns=_AMOUNTS).to_numpy(dtype=float)
    return (np.isnan(given) | np.isclose(given, stored[_AMOUNTS].to_numpy(dtype=float), rtol=1e-9, atol=0)).all(axis=1)
