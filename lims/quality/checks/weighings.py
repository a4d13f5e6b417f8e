"""What was weighed at each step of sorting a haul, against the other steps."""

from collections.abc import Iterator

import pandas as pd
from django.utils.translation import gettext_lazy as _

from lims.core.bulk import read_frame
from lims.quality.base import Check, Flagged, Limit, Limits
from lims.quality.checks.comparisons import GROSS_FACTOR, factor_between
from lims.quality.data import CruiseData
from lims.surveys.factors import RAISED_COMPARTMENT, Factors, Gap
from lims.surveys.models import Catch, Haul, Length, LengthSample
from lims.surveys.raising import factors_of

_RAISED = ("weight_kg", "raised_number")


def _factors(data: CruiseData) -> Factors:
    return factors_of(data.records(Haul))


def _stored_fractions(data: CruiseData) -> pd.DataFrame:
    """Each `raising_factor` that is stored in a fraction, beside the `factor` that its weights give."""
    stored = read_frame(data.records(Length), ["catch", "fraction", "raising_factor"]).drop_duplicates()
    rows = stored.astype({"catch": "int64"}).merge(data.shared(_factors).fractions)
    return rows.sort_values(["catch", "fraction", "raising_factor"]).set_index("catch")


def _apart(one: pd.Series, other: pd.Series, tolerance_pct: pd.Series) -> pd.Series:
    return factor_between(one, other) > 1 + tolerance_pct.reindex(one.index).to_numpy() / 100


class NotRaised(Check):
    name = "not-raised"
    title = _("Cannot be raised")
    about = _(
        "A sample cannot be raised to the whole catch, because a weight is missing or impossible. The catch "
        "or its lengths then count as unknown."
    )
    needs = Catch

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        catches, fractions = data.shared(_factors).catches, data.shared(_stored_fractions)
        gaps = pd.concat([catches["gap"][catches["is_sorted"]], fractions["gap"][fractions["raising_factor"].isna()]])
        for gap in Gap:
            rows = data.catches[data.catches.index.isin(gaps.index[gaps == gap.value])]
            yield Flagged(Catch, rows.assign(subject=gap.value), gap.label, _RAISED, error=True)


class SortedPart(Check):
    name = "sorted-part"
    title = _("Sorted part of a haul")
    about = _(
        "A haul's total catch or baskets do not agree with its catches, or its raising factor depends on a "
        "doubtful catch."
    )
    needs = Catch
    limits = (Limit("tolerance_pct", 25, _("By how much the catches may differ from the total")),)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        found = data.shared(_factors)
        catches = found.catches.assign(stored_kg=data.catches["weight_kg"], counts=data.catches["valid"])
        catches = catches[catches["compartment"] == RAISED_COMPARTMENT]
        hauls = found.hauls[found.hauls.index.isin(catches["haul"])]
        hauls = hauls.assign(catches_kg=catches.groupby("haul")["stored_kg"].sum(min_count=1))

        def having(where: pd.Series) -> pd.Series:
            return pd.Series(hauls.index.isin(catches["haul"][where]), hauls.index)

        any_sorted = having(catches["is_sorted"])
        none_sorted = ~having(catches[["sorted_weight_kg", "sorted_number"]].notna().any(axis=1))
        message = _("{baskets_sorted} of its {baskets} baskets were sorted, but no catch has a sorted weight to raise.")
        rows = hauls[none_sorted & (hauls["baskets"] > hauls["baskets_sorted"])]
        yield Flagged(Haul, rows.assign(subject="baskets"), message)

        total_kg, catches_kg = hauls["total_catch_kg"], hauls["catches_kg"]
        wrong = _apart(total_kg, catches_kg, limit("tolerance_pct", data.hauls))
        wrong &= ~(any_sorted & hauls["factor"].isna())
        message = _("Its total catch is {total_catch_kg} kg, but its catches add up to {catches_kg} kg.")
        gross = factor_between(total_kg, catches_kg) > GROSS_FACTOR
        yield Flagged(Haul, hauls[wrong].assign(subject="total"), message, error=gross)

        by_total = any_sorted & hauls["factor"].notna() & (hauls["baskets"].isna() | hauls["baskets_sorted"].isna())
        message = _("A catch was counted and not weighed, so the others are raised too much. Give it a weight.")
        unweighed = having(catches["weight_kg"].isna() & catches["sorted_weight_kg"].isna() & (catches["number"] != 0))
        yield Flagged(Haul, hauls[by_total & unweighed].assign(subject="unweighed"), message, error=True)
        message = _(
            "Its raising factor depends on the weight of an invalid catch. Check that weight, or enter the "
            "number of baskets."
        )
        yield Flagged(Haul, hauls[by_total & having(~catches["counts"])].assign(subject="invalid"), message)


class FractionWeights(Check):
    name = "fraction-weights"
    title = _("Fractions against their catch")
    about = _("The weights of a catch's fractions do not add up to it, or a sample has no lengths.")
    needs = LengthSample
    limits = (Limit("tolerance_pct", 5, _("By how much the two may differ")),)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        found = data.shared(_factors)
        parts_kg = found.samples.groupby("catch")["fraction_weight_kg"].sum(min_count=1).dropna()
        rows = found.catches.loc[parts_kg.index].assign(parts_kg=parts_kg)
        # A fraction that was measured whole needs no weight, and makes up the rest.
        has_rest = rows.index.isin(found.fractions["catch"][found.fractions["whole_kg"].isna()])
        wrong = _apart(rows["parts_kg"], rows["weighed_kg"], limit("tolerance_pct", data.catches))
        wrong &= ~has_rest | (rows["parts_kg"] > rows["weighed_kg"])
        message = _(
            "It weighs {weighed_kg} kg, but its fractions weigh {parts_kg} kg, and its lengths are raised to "
            "those. Correct the fractions' weights, or, if one fraction is the whole catch, leave its weight "
            "empty."
        )
        yield Flagged(Catch, rows[wrong], message, _RAISED, factor_between(parts_kg, rows["weighed_kg"]) > GROSS_FACTOR)
        rows = found.samples[~found.samples["has_lengths"]].set_index("catch")
        message = _("Its sample of {sample_weight_kg} kg has no lengths. Enter them, or correct the fraction's name.")
        yield Flagged(Catch, rows.assign(subject="sample " + rows["fraction"]), message, _RAISED)


class TypedOverWeights(Check):
    name = "typed-over-weights"
    title = _("Typed value against the weights")
    about = _(
        "A raising factor or weight that was typed or imported differs from the one calculated from the "
        "recorded weights. The typed value is used."
    )
    needs = Catch
    limits = (Limit("tolerance_pct", 10, _("By how much the two may differ")),)

    def run(self, data: CruiseData, limit: Limits) -> Iterator[Flagged]:
        catches, tolerance_pct = data.shared(_factors).catches, limit("tolerance_pct", data.catches)
        rows = catches[_apart(catches["weight_kg"], catches["raised_kg"], tolerance_pct)]
        message = _(
            "Its typed weight of {weight_kg} kg is used, but raising its sorted weight gives {raised_kg} kg. "
            "Delete the typed weight to use the calculated one."
        )
        yield Flagged(Catch, rows.assign(subject="weight"), message, _RAISED)
        rows = data.shared(_stored_fractions)
        rows = rows[rows["sample_weight_kg"].notna() | (rows["factor"] != 1)]
        rows = rows[_apart(rows["raising_factor"], rows["factor"], tolerance_pct)]
        message = _(
            "Its typed raising factor of {raising_factor} is used, but its weights give {factor}. Delete the "
            "typed factor to use the calculated one."
        )
        yield Flagged(Catch, rows.assign(subject="factor"), message, _RAISED)
