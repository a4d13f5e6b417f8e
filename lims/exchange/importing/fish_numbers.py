"""Fish that a file numbers within a haul or a species. The third whiting of haul 12 is stored as `12_WHG_3`."""

import re
from collections.abc import Sequence

import pandas as pd
from django.utils.translation import gettext as _

from lims.core import bulk
from lims.exchange.doors import option
from lims.exchange.importing.rows import Rows
from lims.lab.models import Specimen
from lims.sdk.text import listing

_JOINT = "_"
"""A spreadsheet would make a date of 12-3 or 12/3."""


def numbering_advice() -> str:
    named = {"haul": option("specimens_per", "haul"), "both": option("specimens_per", "haul,species")}
    return _("If the numbers start again in each haul, use %(haul)s; in each haul and species, %(both)s.") % named


def stored_codes(rows: Rows, path: str, fish: pd.DataFrame, per: Sequence[str]) -> pd.Series:
    """The code of each row's fish. `fish` has `cruise`, `code` as the file gives it, and perhaps `haul` and `species`.

    A stored fish is found by its haul and species, not by composing its code, as a species can be renamed.
    """
    told = [name for name in ("haul", "species") if name in fish]
    candidates = bulk.among(Specimen._base_manager.all(), "cruise", fish["cruise"])
    if not per and not (told and (path or candidates.filter(code__contains=_JOINT).exists())):
        return fish["code"]
    stored = bulk.read_frame(candidates, ["cruise", "code", "haul", "species"]).astype({"haul": "Int64"})
    numbered = _numbered(stored, per)
    fish = fish.assign(number=fish["code"].str.lower())
    codes = pd.Series(None, index=fish.index, dtype="str")
    if not per:
        codes = fish["code"].where(_is_stored(fish, stored) & (not path))
    on_of = fish[told].notna() if path else pd.DataFrame(True, index=fish.index, columns=list(per or told))
    patterns = sum((on_of[name] * 2**place for place, name in enumerate(on_of)), pd.Series(0, index=fish.index))
    for _pattern, part in fish[codes.isna()].groupby(patterns):
        on = ["cruise", "number", *(name for name in on_of if on_of.loc[part.index[0], name])]
        codes.update(_matched(rows, path, part, numbered.drop_duplicates([*on, "code"]), on, exact_wins=not per))
    if path:
        _refuse_others(rows, path, fish[codes.isna() & _is_stored(fish, stored) & ~rows.bad], stored)
    if per and set(per) <= set(told):
        codes = codes.fillna(_prefixes(fish, per) + fish["code"])
    return codes.fillna(fish["code"]).mask(fish["code"] == "", "")


def _is_stored(fish: pd.DataFrame, stored: pd.DataFrame) -> pd.Series:
    found = fish[["cruise", "code"]].merge(stored[["cruise", "code"]], how="left", indicator=True)
    return (found["_merge"] == "both").set_axis(fish.index)


def _prefixes(fish: pd.DataFrame, per: Sequence[str]) -> pd.Series:
    prefixes = pd.Series("", index=fish.index, dtype="str")
    if "haul" in per:
        prefixes += bulk.follow(Specimen, fish, "haul__code").fillna("none") + _JOINT
    if "species" in per:
        code, name = (bulk.follow(Specimen, fish, f"species__{field}") for field in ("fao_code", "scientific_name"))
        prefixes += code.mask(code == "", name.str.replace(_JOINT, " ").str[:60]).fillna("") + _JOINT
    return prefixes


def _numbered(stored: pd.DataFrame, per: Sequence[str]) -> pd.DataFrame:
    """Each fish under its whole code, and again under its own number where the code was composed."""
    composed = stored[stored["code"].str.contains(_JOINT, regex=False)]
    any_species = re.compile(rf"^[^\W\d_][^{_JOINT}]{{2,}}{_JOINT}")
    numbers = []
    for code, haul, species in zip(
        composed["code"], _prefixes(composed, ["haul"]), _prefixes(composed, ["species"]), strict=True
    ):
        number = code.removeprefix(haul)
        numbers.append(any_species.sub("", number) if "species" in per else number.removeprefix(species))
    both = pd.concat([stored.assign(number=stored["code"]), composed.assign(number=pd.array(numbers, dtype="str"))])
    return both.assign(number=both["number"].str.lower())


def _matched(
    rows: Rows, path: str, fish: pd.DataFrame, numbered: pd.DataFrame, on: list[str], *, exact_wins: bool
) -> pd.Series:
    given = fish[[*on, "code"]].rename(columns={"code": "given"})
    pairs = given.drop_duplicates().merge(numbered[[*on, "code"]], on=on)
    key = [*on, "given"]
    exact = pairs["code"] == pairs["given"]
    if exact_wins:
        pairs = pairs[exact | ~exact.groupby([pairs[name] for name in key], dropna=False).transform("any")]
    several = pairs.duplicated(key, keep=False)
    if several.any():
        fitting = pairs[several].groupby(key, dropna=False)["code"].agg(lambda codes: listing(codes, most=3))
        unclear = given.merge(fitting.reset_index(), on=key, how="left")["code"].set_axis(fish.index).dropna()
        rule = _("Each row must identify one fish. Add the columns haul and species.")
        reasons = [_("fits more than one fish: %s") % codes for codes in unclear]
        rows.refuse(unclear.index, path or "code", reasons, rule)
    return given.merge(pairs[~several], on=key, how="left")["code"].set_axis(fish.index).dropna()


def _refuse_others(rows: Rows, path: str, fish: pd.DataFrame, stored: pd.DataFrame) -> None:
    """There is a fish of this number, but the row's haul or species is another."""
    if fish.empty:
        return
    theirs = fish[["cruise", "code"]].merge(stored, how="left")
    hauls, names = (bulk.follow(Specimen, theirs, way) for way in ("haul__code", "species__scientific_name"))
    wording = _("that fish is a %(species)s of haul %(haul)s, but this row has %(row)s")
    ours = [", ".join(cells) for cells in zip(*rows.said_of_fish(fish.index), strict=True)]
    reasons = [
        wording % {"species": name, "haul": haul, "row": row}
        for haul, name, row in zip(hauls.fillna("–"), names, ours, strict=True)
    ]
    rows.refuse(fish.index, path, reasons, _("A row must agree with its fish.") + " " + numbering_advice())
