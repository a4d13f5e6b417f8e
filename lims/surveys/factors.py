"""The arithmetic of raising, on whole columns. What cannot be worked out is unknown, and has a `Gap` that says why."""

from typing import NamedTuple

import pandas as pd
from django.db import models
from django.utils.translation import gettext_lazy as _

SCALES_AGREE = 0.95
"""A part may outweigh its whole by this ratio, as two scales at sea do. It is then the whole."""
RAISED_COMPARTMENT = "codend"
"""A cover or a twin net is sorted apart, so the haul's total and baskets say nothing of it."""
_FRACTION = ["catch", "fraction"]


class Gap(models.TextChoices):
    NO_TOTAL = (
        "no-total",
        _("This catch cannot be raised: enter the haul's total catch, or the number of baskets caught and sorted."),
    )
    TOTAL_TOO_SMALL = (
        "total-too-small",
        _("This catch cannot be raised: the catches of all species add up to more than the haul's total catch."),
    )
    UNWEIGHED_AMONG_SORTED = (
        "unweighed-among-sorted",
        _("This catch cannot be raised to the haul's total until each catch of the haul has a weight."),
    )
    OTHER_COMPARTMENT = (
        "other-compartment",
        _(
            "This catch cannot be raised: the haul's total catch and baskets apply only to the codend. Enter "
            "the whole weight of this catch."
        ),
    )
    SORTED_OR_WHOLE = (
        "sorted-or-whole",
        _(
            "Its lengths cannot be raised: only part of the haul was sorted. Enter the sorted weight or the "
            "whole weight of this catch."
        ),
    )
    NO_CATCH_WEIGHT = (
        "no-catch-weight",
        _("Its lengths cannot be raised: only a sample was measured, and the catch has no weight."),
    )
    NO_FRACTION_WEIGHT = (
        "no-fraction-weight",
        _("Its lengths cannot be raised: the catch has several sorting fractions, and one has no weight."),
    )
    SAMPLE_TOO_HEAVY = (
        "sample-too-heavy",
        _("Its lengths cannot be raised: a sample weighs more than the catch or fraction that it was taken from."),
    )
    NO_SAMPLE = (
        "no-sample",
        _(
            "Its lengths cannot be raised: a fraction has no sample. Enter its measured fish, or correct the "
            "fraction's name."
        ),
    )


class Weighings(NamedTuple):
    """Whole hauls, as they were typed: a derived value is unknown here. Hauls and catches are indexed by id."""

    hauls: pd.DataFrame
    """`total_catch_kg`, `baskets` and `baskets_sorted`."""
    catches: pd.DataFrame
    """`haul`, `compartment`, `weight_kg`, `number`, `sorted_weight_kg` and `sorted_number`."""
    samples: pd.DataFrame
    """`catch`, `fraction`, `fraction_weight_kg` and `sample_weight_kg`."""
    fractions: pd.DataFrame
    """Each `catch` and `fraction` that has lengths, once."""


class Factors(NamedTuple):
    """The frames of `Weighings`, all but `samples` with a `factor`, and a `gap` where that is unknown."""

    hauls: pd.DataFrame
    """Also `whole_kg`, `sorted_kg`, and the factor `by_total`."""
    catches: pd.DataFrame
    """Also `is_sorted`, `weighed_kg` (sorted, or else whole), `raised_kg` and `raised_number`."""
    samples: pd.DataFrame
    """Also `has_lengths`."""
    fractions: pd.DataFrame
    """Also the `sample_weight_kg` that it was measured in, and `whole_kg`, which that was taken from."""


def factors(weighings: Weighings) -> Factors:
    catches = weighings.catches
    in_sorted_part = catches[["sorted_weight_kg", "sorted_number"]].notna().any(axis=1)
    catches = catches.assign(
        is_sorted=in_sorted_part & catches["weight_kg"].isna(),
        is_blank=~in_sorted_part & catches[["weight_kg", "number"]].isna().all(axis=1),
    )
    hauls = _of_hauls(weighings.hauls, catches[catches["compartment"] == RAISED_COMPARTMENT])
    catches = _of_catches(catches, _at(hauls, catches["haul"]))
    samples, fractions = weighings.samples, weighings.fractions[_FRACTION].reset_index(drop=True)
    sampled_as = fractions.assign(fraction=sampled_fraction(fractions["catch"], fractions["fraction"], samples))
    samples = samples.assign(has_lengths=_keys(samples).isin(_keys(sampled_as)))
    return Factors(hauls, catches, samples, fractions.join(_of_fractions(sampled_as, samples, catches)))


def of_whole_species(samples: pd.DataFrame) -> pd.Series:
    """A catch's only sample, if it names no fraction, is of the whole species."""
    return (samples["fraction"] == "") & ~samples["catch"].duplicated(keep=False)


def sampled_fraction(catches: pd.Series, fractions: pd.Series, samples: pd.DataFrame) -> pd.Series:
    """A sample of the whole species serves all its lengths, however they are labelled."""
    return fractions.mask(catches.isin(samples["catch"][of_whole_species(samples)]), "")


def _keys(rows: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[_FRACTION])


def _at(frame: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
    return frame.reindex(ids).set_axis(ids.index)


def _first_gap(*cases: tuple[pd.Series, Gap | pd.Series]) -> pd.Series:
    gaps = pd.Series("", index=cases[0][0].index, dtype="str")
    for where, gap in reversed(cases):
        gaps = gaps.mask(where, gap.value if isinstance(gap, Gap) else gap)
    return gaps


def _of_hauls(hauls: pd.DataFrame, catches: pd.DataFrame) -> pd.DataFrame:
    parts = catches.assign(sorted_kg=catches["sorted_weight_kg"].where(catches["is_sorted"]))
    sums = parts.groupby("haul")[["weight_kg", "sorted_kg", "is_sorted", "is_blank"]].sum()
    sums = sums.reindex(hauls.index, fill_value=0).astype("float64")
    by_baskets = hauls["baskets"] / hauls["baskets_sorted"]
    by_total = (hauls["total_catch_kg"] - sums["weight_kg"]) / sums["sorted_kg"].where(sums["sorted_kg"] > 0)
    rests_on_total = by_baskets.isna()
    gap = _first_gap(
        (rests_on_total & hauls["total_catch_kg"].isna(), Gap.NO_TOTAL),
        (rests_on_total & (by_total < SCALES_AGREE), Gap.TOTAL_TOO_SMALL),
        (rests_on_total & (by_total.isna() | (sums["is_blank"] > 0)), Gap.UNWEIGHED_AMONG_SORTED),
    )
    factor = by_baskets.fillna(by_total.clip(lower=1)).where(gap == "")
    return hauls.assign(
        factor=factor,
        gap=gap,
        by_total=by_total,
        whole_kg=sums["weight_kg"],
        sorted_kg=sums["sorted_kg"],
        is_subsampled=(by_baskets > 1) | ((sums["is_sorted"] > 0) & (factor != 1)),
    )


def _of_catches(catches: pd.DataFrame, hauls: pd.DataFrame) -> pd.DataFrame:
    is_sorted, in_codend = catches["is_sorted"], catches["compartment"] == RAISED_COMPARTMENT
    of_haul = hauls["factor"].where(in_codend)
    gap = _first_gap(
        (is_sorted & ~in_codend, Gap.OTHER_COMPARTMENT),
        (is_sorted, hauls["gap"]),
        (catches["is_blank"] & in_codend & hauls["is_subsampled"], Gap.SORTED_OR_WHOLE),
    )
    # A weight typed beside a sorted one takes the place of the haul's factor, for this catch alone.
    sorted_kg = catches["sorted_weight_kg"]
    own = (catches["weight_kg"] / sorted_kg).where((sorted_kg > 0) & (catches["weight_kg"] > 0))
    return catches.assign(
        factor=own.fillna(1.0).mask(is_sorted, of_haul).where(gap == ""),
        gap=gap,
        weighed_kg=sorted_kg.where(is_sorted | own.notna(), catches["weight_kg"]),
        raised_kg=sorted_kg * of_haul,
        raised_number=catches["sorted_number"] * own.fillna(of_haul),
    )


def _of_fractions(fractions: pd.DataFrame, samples: pd.DataFrame, catches: pd.DataFrame) -> pd.DataFrame:
    ids = fractions["catch"]
    catch, sample = _at(catches, ids), fractions.merge(samples, on=_FRACTION, how="left")
    sample_kg, unmeasured = sample["sample_weight_kg"], samples["catch"][~samples["has_lengths"]]
    several = ids.isin(unmeasured) | (fractions.groupby("catch")["fraction"].transform("nunique") > 1)
    whole_kg = sample["fraction_weight_kg"].fillna(catch["weighed_kg"].mask(several))
    ratio = whole_kg / sample_kg
    # Lengths without a sample were measured whole, unless the weights show that one is missing or misnamed.
    accounted_kg = ids.map(samples.groupby("catch")["fraction_weight_kg"].sum()).astype("float64")
    misses_sample = sample_kg.isna() & (ids.isin(unmeasured) | (accounted_kg >= catch["weighed_kg"]))
    gap = _first_gap(
        (catch["gap"] != "", catch["gap"]),
        (misses_sample, Gap.NO_SAMPLE),
        (sample_kg.notna() & whole_kg.isna() & several, Gap.NO_FRACTION_WEIGHT),
        (sample_kg.notna() & whole_kg.isna(), Gap.NO_CATCH_WEIGHT),
        (ratio < SCALES_AGREE, Gap.SAMPLE_TOO_HEAVY),
    )
    factor = (ratio.clip(lower=1).fillna(1.0) * catch["factor"]).where(gap == "")
    return pd.DataFrame({"factor": factor, "gap": gap, "sample_weight_kg": sample_kg, "whole_kg": whole_kg})
