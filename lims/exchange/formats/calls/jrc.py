"""The biological tables of the JRC's Mediterranean and Black Sea data call."""

from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from lims.analysis.loaders import load
from lims.exchange.formats.base import Export, Format
from lims.exchange.formats.calls.results import Found, Results
from lims.exchange.formats.calls.scope import Block, Scope, significant, table_of
from lims.reference.models import Species
from lims.sdk import Refusal, Result, Selection
from lims.sdk.datasets import LENGTHS, SPECIMENS
from lims.sdk.lengths import class_of, raised_numbers
from lims.sdk.screening import drop_invalid

MISSING_NUMBER, MISSING_TEXT = -1, "NA"
_READ = "total_number_of_hard_structure_read_by_age"
_CLASSES = [*(f"lengthclass{length}" for length in range(100)), "lengthclass100_plus"]
_NO_GROWTH = dict.fromkeys(("vb_linf", "vb_k", "vb_t0", "vb_sample_size"), MISSING_NUMBER)
_NO_WEIGHT = dict.fromkeys(("a", "b", "l_w_sample_size"), MISSING_NUMBER)
COLUMNS = {
    name: ["country", "area", "start_year", "end_year", *columns]
    for name, columns in {
        "GP": [
            *("species", "sex", *_NO_GROWTH, "vb_size_range", "vb_units", "vb_method_used"),
            *(*_NO_WEIGHT, "l_w_size_range", "l_w_units", "l_w_method_used"),
            *("spawning_season", "spawning_peak", "comments"),
        ],
        "ML": ["species", "sex", "unit", "lengthclass", "sample_size", "prm", "method_used"],
        "MA": ["species", "sex", "ageclass", "prm", "sample_size", "method_used"],
        "SRL": ["species", "lengthclass", "unit", "sex_ratio", "comments"],
        "SRA": ["species", "ageclass", "sex_ratio", "comments"],
        "ALK": ["specon", "species", "sex", "apply_to_catches_file", _READ, "cv", "unit", "age", *_CLASSES, "comments"],
    }.items()
}
_NOTE = gettext_lazy(
    "ALK holds counts of the fish read: apply it to a length frequency, since its row totals are no age composition. "
    "Its cv is that of the number at age which it gives for the survey's own lengths."
)
_WEIGHTINGS = {"survey": "weighted to the survey area", "catch": "weighted to the catch"}  # In English, for the files.


class Jrc(Format):
    name = "jrc"
    title = gettext_lazy("JRC Mediterranean and Black Sea data call")
    about = gettext_lazy(
        "Growth, maturity, sex ratio and age-length keys (GP, ML, MA, SRL, SRA, ALK), by area, year, species and sex."
    )
    filters = ("survey", "cruise", "year", "species")
    by_year = True
    checked = True

    def write(self, selection: Selection) -> Export:
        scope = Scope(selection, SPECIMENS)
        growth = Results(scope, "growth", {"replicates": 0})
        weight = Results(scope, "length-weight", {"replicates": 0})
        maturity = Results(scope, "maturity", {"ogives": False})
        ratio = Results(scope, "sex-ratio")
        parts: dict[str, list[pd.DataFrame]] = {name: [] for name in COLUMNS}

        def add(name: str, block: Block, rows: pd.DataFrame | None) -> None:
            if rows is not None:
                parts[name].append(pd.concat([rows, pd.DataFrame(_keys(block), index=rows.index)], axis=1))

        lengths = drop_invalid({"lengths": load(LENGTHS, scope.selection)}, Result())["lengths"]
        lengths = lengths[~lengths["compartment"].isin(("cover", "test"))]
        for both in scope.blocks(scope.data["specimens"]):
            caught = lengths[lengths["cruise"].isin(both.rows["cruise"]) & (lengths["species"] == both.species)]
            for block in both.sexes():
                add("GP", block, _parameters(block, growth, weight))
                add("ML", block, _shares("ML", block, maturity))
                add("MA", block, _shares("MA", block, maturity))
                add("ALK", block, _key(block, scope, caught))
            add("SRL", both, _shares("SRL", both, ratio))
            add("SRA", both, _shares("SRA", both, ratio))
        tables = {name: table_of(parts[name], columns).astype(_types(name)) for name, columns in COLUMNS.items()}
        tables["GP"] = tables["GP"].fillna(_NO_GROWTH | _NO_WEIGHT).fillna(MISSING_TEXT)
        unused = [note for results in (growth, weight, maturity, ratio) for note in results.unused()]
        return scope.export(tables, *unused, str(_NOTE))


def _types(name: str) -> dict[str, str]:
    text = [c for c in COLUMNS[name] if c.endswith(("_range", "_units", "_used", "_season", "_peak"))]
    return dict.fromkeys(text, "str") | {c: "Int64" for c in COLUMNS[name] if c.endswith("sample_size")}


def _keys(block: Block) -> dict[str, Any]:
    return {
        "country": block.region.country or MISSING_TEXT,
        "area": block.region.area or MISSING_TEXT,
        "start_year": block.year,
        "end_year": block.year,
        "species": block.fao_code,
        "sex": block.sex,
        "unit": block.unit,
    }


def _range(values: pd.Series, unit: str) -> str:
    return f"{values.min():g}-{values.max():g} {unit}"


def _aged(block: Block) -> pd.DataFrame:
    return block.rows[block.rows["selection"] != "chosen"].query("age >= 0 and length_mm > 0")


def _weighted(found: Found) -> str:  # In English: it goes into the files.
    return " or ".join(_WEIGHTINGS.get(name, "as sampled") for name in found.weighting.split(", "))


def _has_part_of_year(found: Found) -> bool:  # In English, as the method's note is.
    return "part of the year was added" in found.note


def _parameters(block: Block, growth: Results, weight: Results) -> pd.DataFrame | None:
    row: dict[str, Any] = {}
    comments = [block.origin]
    if found := growth.fit("GP", block, "linf_mm", _("growth curve"), weighted=True):
        row |= _growth(block, found)
        comments.append(f"growth: {found.comment}")
        if not _has_part_of_year(found) and _aged(block)["cruise"].nunique() > 1:
            why = _("Ages from several cruises were fitted without the part of the year, which can distort the curve.")
            growth.scope.remark("GP", block, why)
    if found := weight.fit("GP", block, "b", _("length-weight curve")):
        row |= _length_weight(block, found)
        comments.append(f"length-weight: {found.comment}")
    if not row:
        return None
    species = Species.objects.get(scientific_name=block.species)
    if not (species.spawning_season and species.spawning_peak):
        growth.scope.need(_("GP: the species' spawning season and peak"), Species, [block.species])
    row |= {name: getattr(species, name) or MISSING_TEXT for name in ("spawning_season", "spawning_peak")}
    return pd.DataFrame([row | {"comments": "; ".join(comments)}])


def _growth(block: Block, found: Found) -> dict[str, Any]:  # In English: it goes into the files.
    fit, fish = found.rows.iloc[0], _aged(block).query("not age_plus")
    ages = "ages as read"
    if _has_part_of_year(found):
        fish = fish[fish["years_since_birthday"].notna() | (fish["age"] % 1 > 0)]
        ages = "ages plus the part of the year"
    return {
        "vb_linf": significant(fit["linf_mm"] / block.unit_mm),
        "vb_k": significant(fit["k"]),
        "vb_t0": significant(fit["t0"]),
        "vb_sample_size": fit["n"],
        "vb_size_range": _range(fish["length_mm"] / block.unit_mm, block.unit),
        "vb_units": block.unit,
        "vb_method_used": f"Least squares, {found.parameters['error']} error, {ages}, {_weighted(found)}",
    }


def _length_weight(block: Block, found: Found) -> dict[str, Any]:  # In English: it goes into the files.
    fit = found.rows.iloc[0]
    how = "Regression of logarithms" if found.parameters["regression"] == "log" else "Nonlinear least squares"
    return {
        "a": significant(fit["a"] * (block.unit_mm / 10) ** fit["b"]),  # The method's a is for centimetres.
        "b": significant(fit["b"]),
        "l_w_sample_size": fit["n"],
        "l_w_size_range": _range(block.rows.query("weight_g > 0 and length_mm > 0")["weight_g"], "g"),
        "l_w_units": block.unit,
        "l_w_method_used": f"{how}, weight in g",
    }


def _shares(name: str, block: Block, results: Results) -> pd.DataFrame | None:
    """ML, MA, SRL or SRA. The rows have the columns of all four."""
    by_length, of_mature = name.endswith("L"), name.startswith("M")
    column = "mature_pct" if of_mature else "female_pct"
    try:
        if by_length:
            found = results.find(block, "lengths", column, class_width_mm=block.unit_mm)
        else:
            found = results.find(block, "ages", column, "shares" if of_mature else "estimates")
    except Refusal as refusal:
        results.scope.remark(name, block, _("left out. %s") % refusal)
        return None
    rows = found.rows
    for code in found.doubts.keys() - {"extrapolated", "weak-ogive"}:  # Those are about the ogive.
        results.scope.remark(name, block, found.doubts[code])
    said = _shares_comment(block, found, of_mature)
    classes = (rows["length_mm"] / block.unit_mm).round() if by_length else rows["age"]
    return pd.DataFrame(
        {
            "lengthclass" if by_length else "ageclass": classes.astype(int),
            "prm" if of_mature else "sex_ratio": (rows[column] / 100).map(significant),
            "sample_size": rows["n"],
            "method_used": said,
            "comments": said + "; n = " + rows["n"].astype(str),
        }
    )


def _shares_comment(block: Block, found: Found, of_mature: bool) -> str:  # In English: it goes into the files.
    share, basis = "share mature" if of_mature else "F/(F+M)", _weighted(found) if found.weighting else "at length"
    return f"{block.origin}; {share} {basis}; {found.source}"


def _classes(rows: pd.DataFrame, block: Block) -> np.ndarray:
    classes = np.rint(class_of(rows["length_mm"], block.unit_mm) / block.unit_mm)
    return np.asarray(classes.clip(max=len(_CLASSES) - 1), dtype=int)


def _key_cvs(counts: np.ndarray, block: Block, caught: pd.DataFrame) -> list[float]:
    """Of each age's number, sum(N·q), where q is its share of the n fish read in a class: var = sum(N²·q(1-q)/n).

    N is the raised catch of the class, shared among the sexes as the aged fish are. Without lengths it is n.
    """
    read = counts.sum(axis=0)
    of_all_sexes = np.bincount(_classes(_aged(block.parent or block), block), minlength=len(_CLASSES))
    numbers = np.bincount(_classes(caught, block), np.nan_to_num(raised_numbers(caught)), len(_CLASSES))
    held = read > 0
    numbers, shares, read = (numbers * read)[held] / of_all_sexes[held], counts[:, held] / read[held], read[held]
    numbers = numbers if numbers.any() else read
    at_age, variance = shares @ numbers, (shares * (1 - shares) / read) @ numbers**2
    return [significant(var**0.5 / n) if n else MISSING_NUMBER for n, var in zip(at_age, variance, strict=True)]


def _key(block: Block, scope: Scope, caught: pd.DataFrame) -> pd.DataFrame | None:
    fish = _aged(block)
    if fish.empty:
        scope.remark("ALK", block, _("left out. No fish has both an age and a length."))
        return None
    aged = block.rows[block.rows["age"] >= 0]
    if (chosen := aged["selection"] == "chosen").any():
        scope.remark("ALK", block, _("left out the fish that were chosen for a purpose."))
    if fish["age_plus"].any():
        scope.remark("ALK", block, _("fish in a plus group are counted at its lowest age."))
    if unmeasured := int((~chosen).sum()) - len(fish):
        remark = ngettext(
            "left out %s aged fish without a length.", "left out %s aged fish without a length.", unmeasured
        )
        scope.remark("ALK", block, remark % f"{unmeasured:,}")
    ages, position = np.unique(np.floor(fish["age"]).astype(int), return_inverse=True)
    counts = np.zeros((len(ages), len(_CLASSES)), dtype=int)
    np.add.at(counts, (position, _classes(fish, block)), 1)
    rest = {"age": ages, _READ: counts.sum(axis=1), "specon": MISSING_NUMBER, "cv": _key_cvs(counts, block, caught)}
    rest |= {"apply_to_catches_file": "N", "comments": block.origin}
    return pd.concat([pd.DataFrame(counts, columns=_CLASSES), pd.DataFrame(rest)], axis=1)
