"""Catches and lengths as HL rows."""

from functools import reduce

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.exchange.formats.datras import columns, repeated_weights
from lims.exchange.formats.datras.columns import CATEGORY, DATRAS, LAYOUT, LENGTH_TYPES, REPEATED, SYSTEMS
from lims.exchange.formats.datras.samples import write_samples
from lims.exchange.formats.trawl.file_values import entry, restored, spread, with_columns
from lims.exchange.formats.trawl.numbers import each, joined, known, numbers, rounded, same, shared_out, texts
from lims.exchange.formats.trawl.records import Records, at
from lims.exchange.formats.trawl.repeats import split_again

_OF = ["sex", "fraction", "maturity"]


def with_species(records: Records, cells: pd.DataFrame, rows: pd.DataFrame, submitted: bool) -> pd.DataFrame:
    """The file's codes while they mean the record's species, else the species' own. A submission takes only WoRMS's."""
    stale = ~records.still_names(columns.species_codes(cells)[0], rows)
    own = {letter: records.species_codes(rows, system) for letter, system in SYSTEMS.items()}
    if submitted:
        stale |= cells["SpecCodeType"].str.upper() != "W"
        own = {"W": own["W"]}
    code = reduce(pd.Series.fillna, own.values())
    letter = np.select([codes.notna() for codes in own.values()], list(own), "")
    need = _("a WoRMS Aphia ID for the species") if submitted else _("a WoRMS Aphia ID or a TSN for the species")
    records.lack(need, "species", rows["species_id"][stale & code.isna()])
    return cells.assign(
        SpecCodeType=cells["SpecCodeType"].mask(stale, letter),
        SpecCode=cells["SpecCode"].mask(stale, code),
        ValidAphiaID=cells["ValidAphiaID"].mask(stale, own["W"]),
    )


def per_hour(records: Records, hauls: pd.DataFrame) -> pd.Series:
    """Each haul's `hours`. One with numbers but no duration to divide them by is changed to DataType R."""
    catches, hours = records.catches, columns.hours(hauls["DataType"], records.hauls["duration_min"])
    counted = catches[["weight_kg", "number"]].notna().any(axis=1) | catches.index.isin(records.lengths["catch_id"])
    as_caught = hours.isna() & hauls.index.isin(catches["haul_id"][counted])
    hauls.loc[as_caught, "DataType"] = "R"
    return hours.mask(as_caught, 1.0)


def catch_cells(records: Records, hauls: pd.DataFrame, submitted: bool) -> pd.DataFrame:
    hours = per_hour(records, hauls)
    lengths = records.lengths.assign(counted=lambda rows: rows["number"] / at(hours, rows["haul_id"]))
    parts, lengths["part"] = _parts(records, lengths)
    parts = parts.join(records.catches.drop(columns=["kept", "imported"]), on="catch_id")
    parts = parts.join(lengths.groupby("part")[["counted", "raised", "bulk", "sample_bulk"]].sum())
    cells = restored(at(hauls[list(REPEATED)], parts["haul_id"]), parts["kept"])
    cells = with_species(records, with_columns(cells, [*LAYOUT["HL"], *CATEGORY, "LenMeasType"]), parts, submitted)
    _describe(cells, parts)
    categories = columns.category_of(cells, parts["catch_id"])
    parts["hours"] = at(hours, parts["haul_id"])
    timing = columns.timing(hauls["DataType"], records.hauls["duration_min"])
    parts["bulk"] = write_samples(records, cells, parts, at(timing, records.catches["haul_id"]))
    changed = _totals(cells, parts, categories, "TotalNo", parts["number"] / parts["hours"], "raised")
    weighed = columns.weight_category_of(cells, parts["catch_id"], repeated_weights.marked(parts["kept"]))
    changed |= _totals(cells, parts, weighed, "CatCatchWgt", parts["weight_kg"] * 1000 / parts["hours"], "bulk")
    several = categories.groupby(parts["catch_id"]).transform("nunique") > 1
    records.note(_("The catch's weight or number is shared out among its categories"), parts["name"][changed & several])
    _validity(cells, parts, submitted)
    # Beside a file's own shares of a catch, a rounded one would move the total.
    in_grams = (parts["new"].groupby(parts["catch_id"]).transform("all") & (parts["hours"] == 1)) | submitted
    cells = cells.assign(**{name: rounded(cells[name], in_grams) for name in columns.WHOLE["HL"]})
    rows = pd.concat([_length_rows(records, cells, lengths), _bare_rows(cells, parts)], ignore_index=True)
    return rows.sort_values("_order", kind="stable").drop(columns="_order").assign(RecordType="HL")


def _parts(records: Records, lengths: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The file's parts, one for each other group of lengths and one for each other catch; and each length's part."""
    kept = spread(records.catches["kept"], "_parts")
    old = pd.DataFrame([part["_of"] for part in kept], columns=_OF, dtype="str")
    old = old.assign(catch_id=kept.index, kept=kept.to_numpy(), new=False)

    def among(parts: pd.DataFrame, names: list[str]) -> pd.Series:
        keys = joined(*(parts[name] for name in ["catch_id", *names])).drop_duplicates()
        return at(pd.Series(keys.index, keys, "float64"), joined(*(lengths[name] for name in ["catch_id", *names])))

    # A class that was added without a fraction joins the fish of its sex.
    part = among(old, _OF).fillna(among(old, ["sex", "maturity"]).where(lengths["fraction"] == ""))
    groups = lengths.loc[part.isna(), ["catch_id", *_OF, "raising_factor"]].drop_duplicates()
    groups.index = pd.RangeIndex(len(old), len(old) + len(groups))
    part = part.fillna(among(groups, [*_OF, "raising_factor"])).astype("int64")
    rest = pd.DataFrame({"catch_id": records.catches.index.difference([*old["catch_id"], *groups["catch_id"]])})
    new = pd.concat([groups.drop(columns="raising_factor"), rest.assign(**dict.fromkeys(_OF, ""))])
    parts = pd.concat([old, new.assign(kept=[{} for _ in range(len(new))], new=True)], ignore_index=True)
    parts = parts.astype({"catch_id": "int64", "new": bool} | dict.fromkeys(_OF, "str"))
    moved = entry(parts["kept"], "_measured").notna() & entry(parts["kept"], "_rows").isna() & ~parts.index.isin(part)
    return parts[~(moved & parts["catch_id"].isin(groups["catch_id"]))], part


def _describe(cells: pd.DataFrame, parts: pd.DataFrame) -> None:
    """Name the new categories, and count the measured fish where they have changed."""
    new, by = parts["new"], [parts["catch_id"], parts["sex"], parts["maturity"]]
    last = DATRAS.numbers(cells["CatIdentifier"]).groupby(by).transform("max").fillna(0)
    cells["CatIdentifier"] = cells["CatIdentifier"].mask(new, texts(last + new.groupby(by).cumsum()))
    cells["Sex"] = cells["Sex"].mask(new, known(parts["sex"]))
    cells["DevStage"] = cells["DevStage"].mask(new, known(parts["maturity"]))
    kind = each(parts["length_type"], LENGTH_TYPES.get).where(parts["counted"].notna())
    cells["LenMeasType"] = cells["LenMeasType"].mask(new, kind)
    before = numbers(entry(parts["kept"], "_measured"))
    cells["NoMeas"] = cells["NoMeas"].where(same(before, parts["counted"]), texts(parts["counted"]))


def _totals(
    cells: pd.DataFrame, parts: pd.DataFrame, categories: pd.Series, column: str, wanted: pd.Series, share: str
) -> pd.Series:
    """Make `column` add up to what each catch has now. Returns the parts where it did not."""
    catches, said = parts["catch_id"], DATRAS.numbers(cells[column])
    said = said.where(said.between(0, 1e12))
    if column == "TotalNo":
        said = said.fillna(entry(parts["kept"], "_counted").astype("float64"))
    before = at(columns.catch_totals(said, categories, catches), catches)
    # Figures per hour of no duration were never read, and so cannot have been corrected.
    changed = ~same(before, wanted) & parts["hours"].notna()
    first = changed & ~categories.duplicated()
    shares = (
        said.groupby(categories).transform("first").where(before > 0, parts[share].groupby(categories).transform("sum"))
    )
    split = shared_out(wanted[first], shares[first], catches[first])
    cells[column] = cells[column].mask(changed, texts(at(split.set_axis(categories[first]), categories)))
    return changed


def _validity(cells: pd.DataFrame, parts: pd.DataFrame, submitted: bool) -> None:
    number, weight = (DATRAS.known(cells[name]) != "" for name in ("TotalNo", "CatCatchWgt"))
    measured = parts["counted"].notna()
    cases = {
        "0": ~parts["valid"],
        "1": measured & weight,
        "10": measured,
        "7": number & weight,
        "4": number,
        "6": weight,
    }
    code = np.select(list(cases.values()), list(cases), "5")
    was_invalid = DATRAS.numbers(cells["SpecVal"]) == 0
    changed = parts["new"] | (measured != entry(parts["kept"], "_measured").notna())
    changed |= (was_invalid & parts["valid"]) | (
        ~parts["valid"] & ~was_invalid.groupby(parts["catch_id"]).transform("any")
    )
    changed |= submitted & measured & ~weight & (DATRAS.numbers(cells["SpecVal"]) == 1)
    cells["SpecVal"] = cells["SpecVal"].mask(changed, code)


def _length_rows(records: Records, cells: pd.DataFrame, lengths: pd.DataFrame) -> pd.DataFrame:
    rows = at(cells, lengths["part"])
    code = columns.class_codes(lengths["class_width_mm"])
    unfit = code.isna() | (lengths["length_mm"] % columns.unit_mm(code) > 0) & ~at(
        records.catches["imported"], lengths["catch_id"]
    )
    records.lack(_("length classes of 1, 5, 10, 20 or 50 mm"), "lengths", lengths["catch_id"][unfit])
    said = DATRAS.numbers(rows["SubFactor"])
    holds = same(said.where((said > 0) & (said <= 1e12), 1.0), lengths["raising_factor"])
    holds &= at(records.catches["imported"], lengths["catch_id"])
    rows = rows.assign(
        SubFactor=rows["SubFactor"].where(holds, texts(lengths["raising_factor"])),
        LngtCode=code,
        LngtClass=texts(lengths["length_mm"] / columns.unit_mm(code)),
        HLNoAtLngt=texts(lengths["counted"]),
        _order=lengths["catch_id"].astype("int64"),
    )
    return split_again(rows, lengths["kept"], "HLNoAtLngt")


def _bare_rows(cells: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """The file's rows without a length, and one for each part that has no other row."""
    rows = [
        (part, row)
        for part, kept, counted in zip(parts.index, parts["kept"], parts["counted"], strict=True)
        for row in kept.get("_rows", [{}] if pd.isna(counted) else [])
        if row or pd.isna(counted) or "_measured" in kept
    ]
    owners = [part for part, _ in rows]
    bare = restored(cells.loc[owners].reset_index(drop=True), [row for _, row in rows])
    return bare.assign(_order=parts["catch_id"][owners].to_numpy())
