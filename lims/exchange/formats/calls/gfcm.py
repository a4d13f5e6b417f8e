"""Task VII of the GFCM's Data Collection Reference Framework."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from lims.analysis.loaders import load
from lims.exchange.formats.base import Export, Format
from lims.exchange.formats.calls.results import Results
from lims.exchange.formats.calls.scope import Block, Scope, significant, table_of
from lims.exchange.formats.stages import GFCM_BONY_FISH, Stages, medits_scale
from lims.reference.models import Species
from lims.sdk import Group, Refusal, Result, Selection
from lims.sdk.catch_weights import RELATION_COLUMNS, warn_of_unlike_weights
from lims.sdk.datasets import CATCHES, LENGTHS, SPECIMENS
from lims.sdk.lengths import class_of, midpoints_mm, raised_numbers
from lims.sdk.matching import CATCH_KEY
from lims.sdk.text import listing
from lims.sdk.weighting import Population, WeightedParameters
from lims.surveys.models import Cruise, Survey

_PLACE = ["Reference_Year", "CPC", "GSA"]
_CLASS = [*_PLACE, "Source", "SurveyName", "Segment", "Species", "LengthUnit", "Length"]
_MEASURED, _WEIGHT, _EXPANDED = "NumberIndividualsMeasured", "WeightIndividualsSampled", "NumberIndividualsExpanded"
COLUMNS = {
    "VII.2": [*_CLASS, _MEASURED, _WEIGHT, _EXPANDED, "Comments"],
    "VII.3.1": [*_PLACE, "Species", "Sex", "L50", "Reference", "Comments"],
    "VII.3.2": [*_CLASS, "Sex", "Maturity", _MEASURED, _WEIGHT, _EXPANDED, "Comments"],
}
_STAGE_KEY = ["Length", "Sex", "Maturity"]
_ESTIMATED = "estimated"
_NOTE = gettext_lazy(
    "A weight is the mean of one fish in kg. Where no specimen of the class was weighed, it is estimated from the "
    "catches' weights and lengths, and the row's comment says so."
)


class Gfcm(Format):
    name = "gfcm"
    title = gettext_lazy("GFCM data call, task VII")
    about = gettext_lazy(
        "Length frequencies (VII.2), length at first maturity (VII.3.1) and maturity stages at length (VII.3.2)."
    )
    filters = ("survey", "cruise", "year", "species")
    by_year = True
    checked = True

    def write(self, selection: Selection) -> Export:
        scope = Scope(selection, LENGTHS, SPECIMENS)
        maturity = Results(scope, "maturity", {"replicates": 0})
        parts: dict[str, list[pd.DataFrame]] = {name: [] for name in COLUMNS}
        stages = Stages("GFCM")
        for block in scope.blocks(_records(scope, stages), by_survey=True):
            if unmeasured := int((block.rows["length_mm"].isna() & (block.rows["Maturity"] != "")).sum()):
                remark = ngettext(
                    "left out %s staged specimen without a length.",
                    "left out %s staged specimens without a length.",
                    unmeasured,
                )
                scope.remark("VII.3.2", block, remark % f"{unmeasured:,}")
            rows = _classed(block)
            lengths, fish = rows[~rows["is_specimen"]], rows[rows["is_specimen"]]
            for name, table, lack in (
                ("VII.2", _frequencies(lengths, fish), _("It has specimens, but no length frequency.")),
                ("VII.3.2", _stages(lengths, fish), _("No fish has both a stage and a length.")),
            ):
                if table.empty:
                    scope.remark(name, block, _("left out. %s") % lack)
                else:
                    table = _with_estimates(table, lengths, block)
                    _remark_on(name, table, block, scope)
                    parts[name].append(_finished(table, block, scope))
        for block in scope.blocks(scope.data["specimens"]):
            by_sex = [row for sex in "FM" for row in _l50(block.of_sex(sex), maturity)]
            parts["VII.3.1"] += by_sex or _l50(block, maturity)
        tables = {name: table_of(parts[name], columns) for name, columns in COLUMNS.items()}
        return scope.export(tables, *maturity.unused(), *stages.notes(), str(_NOTE), objections=stages.objections())


def _records(scope: Scope, stages: Stages) -> pd.DataFrame:
    """Length rows and specimens in one frame, each with its `Sex`, `Maturity` and `number`."""
    lengths, fish = scope.data["lengths"], scope.data["specimens"]
    if (chosen := fish["selection"] == "chosen").any():
        scope.notes.append(_("Left out the fish that were chosen for a purpose: %s.") % listing(fish["cruise"][chosen]))
    fish = fish[~chosen]
    if (trial := lengths["compartment"].isin(("cover", "test"))).any():
        scope.notes.append(_("Left out the lengths from covers and test nets: %s.") % listing(lengths["cruise"][trial]))
    lengths = _raisable(lengths[~trial], scope)
    category = dict(Species.objects.exclude(medits_category="").values_list("scientific_name", "medits_category"))
    usual = dict(Survey.objects.exclude(maturity_scale=None).values_list("code", "maturity_scale__code"))
    # A length row names no scale: it is the survey's usual one, else that of MEDITS, whose files have such rows.
    of_medits = lengths["species"].map({name: medits_scale(code) for name, code in category.items()}).astype("str")
    scales = lengths["survey"].map(usual).astype("str").fillna(of_medits).fillna("")
    of_lengths = _in_gfcm_terms(lengths, scales, lengths["maturity"], category, stages, scope)
    of_fish = _in_gfcm_terms(fish, fish["maturity_scale"], fish["maturity_stage"], category, stages, scope)
    kinds = (
        lengths.assign(is_specimen=False, Maturity=of_lengths, raised=raised_numbers(lengths)),
        fish.assign(is_specimen=True, Maturity=of_fish, number=1.0, stands_for=_stands_for(fish, lengths)),
    )
    kept = ["survey", "year", "species", "cruise", "sex", "length_mm", "class_width_mm", "number", "raised", "weight_g"]
    rows = pd.concat(
        [kind.filter([*kept, "is_specimen", "Maturity", "stands_for", "kg_mm3"]) for kind in kinds], ignore_index=True
    )
    return rows.assign(Sex=rows["sex"].replace("", "ND"))


def _in_gfcm_terms(
    rows: pd.DataFrame, scales: pd.Series, own: pd.Series, category: dict[str, str], stages: Stages, scope: Scope
) -> pd.Series:
    """A stage without an equal stays as recorded. The GFCM's list gives bony fish of no known sex only stage 0."""
    equal = stages.equals(scales, own, rows["species"].map(category).astype("str"))
    unsexed = equal.str.startswith(GFCM_BONY_FISH) & ~rows["sex"].isin(["F", "M"])
    if (immature := unsexed & equal.str.endswith("/ 1")).any():
        note = _("Immature fish of no known sex are written as stage 0, undetermined: %s.")
        scope.notes.append(note % listing(rows["species"][immature]))
        equal = equal.mask(immature, equal.str[:-1] + "0")
    scope.need(_("VII.3.2: a sex for each staged fish"), Cruise, rows["cruise"][unsexed & ~equal.str.endswith("/ 0")])
    return equal.where(equal != "", (scales + " / " + own).where(scales != "", own).where(own != "", ""))


def _raisable(lengths: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    """The rows that have a raised number, with notes on those that have none and on those that cannot be right."""
    if len(unknown := lengths[raised_numbers(lengths).isna()]):
        catches = listing(unknown["species"] + " in " + unknown["cruise"] + " haul " + unknown["haul"])
        scope.notes.append(_("Left out the lengths that cannot be raised, so the numbers are too low: %s.") % catches)
    lengths, doubts = lengths[lengths["number"] > 0], Result()
    if len(lengths):
        catches = load(CATCHES.only("weight_kg", *RELATION_COLUMNS), scope.selection)
        warn_of_unlike_weights(catches, lengths, doubts)
        lengths = lengths.assign(kg_mm3=_conditions(lengths, catches))
    scope.notes += [warning.message for warning in doubts.warnings]
    return lengths


def _conditions(lengths: pd.DataFrame, catches: pd.DataFrame) -> pd.Series:
    """Each catch's weight per cubed length of its fish, on the first of its rows."""
    keys = lengths[list(CATCH_KEY)]
    weight_kg = keys.merge(catches, how="left", on=list(CATCH_KEY))["weight_kg"].to_numpy()
    cubes = pd.Series(raised_numbers(lengths) * midpoints_mm(lengths) ** 3, lengths.index)
    condition = weight_kg / cubes.groupby([keys[name] for name in keys]).transform("sum")
    return condition.where((condition > 0) & ~keys.duplicated())


def _with_estimates(table: pd.DataFrame, lengths: pd.DataFrame, block: Block) -> pd.DataFrame:
    """The median catch's condition, at the middle of the class. A median, since one weight may be mistyped."""
    condition = lengths["kg_mm3"].median() if "kg_mm3" in lengths else np.nan
    estimate = condition * ((table["Length"] + 0.5) * block.unit_mm) ** 3
    return table.assign(
        **{_ESTIMATED: table[_WEIGHT].isna() & estimate.notna(), _WEIGHT: table[_WEIGHT].fillna(estimate)}
    )


def _stands_for(fish: pd.DataFrame, lengths: pd.DataFrame) -> pd.Series:
    """How many of the catch each staged fish stands for; 0 where no length frequency tells."""
    weights = pd.Series(0.0, index=fish.index)
    staged = fish[(fish["maturity_stage"] != "") & (fish["length_mm"] > 0)]
    measured = dict(iter(lengths.groupby(["species", "cruise"])))
    for (species, cruise), own in staged.groupby(["species", "cruise"]):
        if (species, cruise) in measured:
            data = {"specimens": own, "lengths": measured[species, cruise]}
            population = Population(data, WeightedParameters(weighting="catch"), Result())
            with suppress(Refusal):
                found = population.weights(Group({"species": species}, own), pooled=False)
                weights[found.fish.index] = found.stands_for
    return weights


def _classed(block: Block) -> pd.DataFrame:
    """With the `Length` class of each row, and whether its recorded class `spills` into the next."""
    rows = block.rows[block.rows["length_mm"].notna()]
    lower_mm = class_of(rows["length_mm"], block.unit_mm)
    spills = rows["length_mm"] + rows["class_width_mm"] > lower_mm + block.unit_mm + 1e-6
    return rows.assign(Length=np.rint(lower_mm / block.unit_mm).astype(int), spills=spills)


def _totals(rows: pd.DataFrame, fish: pd.DataFrame, key: list[str], weight_key: list[str]) -> pd.DataFrame:
    groups = rows.groupby(key)
    table = pd.DataFrame(
        {
            _MEASURED: groups["number"].sum(),
            _EXPANDED: groups["raised"].sum().where(groups["raised"].count() == groups.size()),
            "spills": groups["spills"].any(),
        }
    )
    weights = (fish[fish["weight_g"] > 0].groupby(weight_key)["weight_g"].mean() / 1000).rename(_WEIGHT)
    return table.reset_index().merge(weights.reset_index(), how="left", on=weight_key)


def _frequencies(lengths: pd.DataFrame, fish: pd.DataFrame) -> pd.DataFrame:
    return _totals(lengths, fish, ["Length"], ["Length"])


def _stages(lengths: pd.DataFrame, fish: pd.DataFrame) -> pd.DataFrame:
    """From a cruise's staged length rows if it has any. Else its weighted specimens share each class's catch."""
    staged = lengths[lengths["Maturity"] != ""]
    own = fish[(fish["Maturity"] != "") & ~fish["cruise"].isin(staged["cruise"])].drop(columns="raised")
    exact = lengths[~lengths["cruise"].isin(lengths["cruise"][lengths["spills"]])]
    where = ["cruise", "Length"]
    own = own.merge(exact.groupby(where, as_index=False)[["raised"]].sum(), how="left", on=where)
    classes = own.groupby(where)["stands_for"]
    own["raised"] *= (own["stands_for"] / classes.transform("sum")).fillna(1 / classes.transform("size"))
    rows = pd.concat([staged, own])
    table, of_sex = (_totals(rows, fish, _STAGE_KEY, key) for key in (_STAGE_KEY, ["Length", "Sex"]))
    return table.fillna({_WEIGHT: of_sex[_WEIGHT]})


def _place(block: Block) -> dict[str, Any]:
    region = block.region
    return {"Reference_Year": block.year, "CPC": region.country, "GSA": region.gsa, "Species": block.fao_code}


def _remark_on(name: str, table: pd.DataFrame, block: Block, scope: Scope) -> None:
    if table["spills"].any():
        remark = _("some fish were recorded in classes that reach past 1 %s, and are counted at their lower limit.")
        scope.remark(name, block, remark % block.unit)
    if table[_WEIGHT].isna().any():
        need = _("%(table)s, %(species)s: a weight at each length, from weighed specimens or catches")
        scope.need(need % {"table": name, "species": block.species}, Cruise, block.rows["cruise"])
    if unknown := int(table[_EXPANDED].isna().sum()):
        need = _("%(table)s, %(species)s: a length frequency for each staged fish")
        scope.need(need % {"table": name, "species": block.species}, Cruise, block.rows["cruise"])
        remark = ngettext(
            "no expanded number in %s row, because there is no length frequency in the same cruise and class.",
            "no expanded number in %s rows, because there is no length frequency in the same cruise and class.",
            unknown,
        )
        scope.remark(name, block, remark % f"{unknown:,}")


def _finished(table: pd.DataFrame, block: Block, scope: Scope) -> pd.DataFrame:  # In English: it goes into the files.
    spilled = f"some fish were recorded in classes that reach past 1 {block.unit}, and are counted at their lower limit"
    comment = "Mean weight of one fish in kg" + table[_ESTIMATED].map(
        {True: ", estimated from catch weights", False: ""}
    )
    if not (segment := Survey.objects.get(code=block.region.surveys[0]).gfcm_segment):
        scope.need(_("Segment: the survey's GFCM fleet segment"), Survey, block.region.surveys)
    return table.assign(
        **_place(block),
        **{column: _tidy(table[column]) for column in (_MEASURED, _EXPANDED)},
        **{_WEIGHT: table[_WEIGHT].map(significant)},
        Source="SU",
        Segment=segment,
        SurveyName=block.region.surveys[0],
        LengthUnit=block.unit,
        Comments=np.where(table["spills"], comment + f"; {spilled}", comment),
    )


def _tidy(numbers: pd.Series) -> pd.Series:
    """As text, so that a whole number has no decimals."""
    return numbers.map(lambda value: f"{value:.3f}".rstrip("0").rstrip("."), na_action="ignore").astype("str")


def _l50(block: Block, maturity: Results) -> list[pd.DataFrame]:
    if not (found := maturity.fit("VII.3.1", block, "l50_mm", "L50")):
        return []
    fit = found.rows.iloc[0]
    row = {  # In English: it goes into the files.
        "Sex": block.sex,
        "L50": significant(fit["l50_mm"] / block.unit_mm),
        "Reference": (found.run and found.run.published_in) or block.origin,
        "Comments": f"In {block.unit}; logistic ogive on {int(fit['n'])} fish; {found.comment}",
    }
    return [pd.DataFrame([_place(block) | row])]
