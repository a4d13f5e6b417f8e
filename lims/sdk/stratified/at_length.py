"""Raised numbers at length, haul by haul, ready for the estimator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import model_validator

from lims.sdk.catch_weights import RELATION_COLUMNS, warn_of_unlike_weights
from lims.sdk.datasets import CATCHES, LENGTHS
from lims.sdk.lengths import common_classes, raised_numbers, warn_of_wider_classes
from lims.sdk.matching import CATCH_KEY, HAUL_KEY, among, positions_in
from lims.sdk.method import Data, Selection
from lims.sdk.parameters import parameter
from lims.sdk.resampling import Floats
from lims.sdk.result import Result
from lims.sdk.schema import Dataset
from lims.sdk.statistics import divide
from lims.sdk.stratified.catches import counted_catches, name_catches
from lims.sdk.stratified.estimator import Stratified, estimate
from lims.sdk.stratified.samples import (
    CRUISE_KEYS,
    SAMPLE_DATASETS,
    CruiseSample,
    StratifiedParameters,
    add_by_haul,
    cruise_samples,
    refuse_grouping,
    select_for_samples,
    split_by_sample,
    warn_of_thin_strata,
)
from lims.sdk.text import count, listing

AT_LENGTH_DATASETS = (
    *SAMPLE_DATASETS[:-1],
    CATCHES.only("weight_kg", "number", *RELATION_COLUMNS),
    LENGTHS.only("number", "raising_factor"),
)

_MOST_MISMATCH = 1.25


class AtLengthParameters(StratifiedParameters):
    """The parameters of a method on a length frequency that is either summed or stratified."""

    weighting: Literal["sum", "stratified"] = parameter(
        "sum",
        "Whether to give the numbers caught, or the numbers in the sea as the swept-area method estimates them",
        labels={
            "sum": "Fish caught, added over all hauls",
            "stratified": "Fish in the sea, raised to the survey's area",
        },
    )

    @model_validator(mode="after")
    def _suit_the_weighting(self) -> Self:
        fields = StratifiedParameters.model_fields
        changed = [n for n in ("estimator", "catchability", "distance") if getattr(self, n) != fields[n].default]
        if self.weighting == "sum" and changed:
            raise ValueError(f"{listing(changed)} can be set only with weighting=stratified")
        if self.weighting == "stratified":
            refuse_grouping(self, "sex", "stratum")
        return self


def select_at_length(dataset: Dataset, parameters: AtLengthParameters) -> Selection | None:
    """What to read of `AT_LENGTH_DATASETS`. A sum needs no hauls, strata or other species."""
    if parameters.weighting == "stratified" or dataset.name == "lengths":
        return select_for_samples(parameters)
    return Selection.of(parameters) if dataset.name == "catches" else None


@dataclass(frozen=True, eq=False)
class CatchAtLength:
    """One cruise's numbers at length, of all its species."""

    sample: CruiseSample
    classes: pd.DataFrame
    """A row per column of the matrices, sorted: `species`, `sex` if split, `length_mm` and `class_width_mm`."""
    measured: Floats
    """Hauls × classes: fish measured."""
    density: Floats
    """Hauls × classes: fish per km², unknown in a haul that caught the species and has no lengths of it."""
    fit: Stratified

    def by_haul(self) -> pd.DataFrame:
        """A row per haul and class with fish: the `number` measured, and as `raised` its part of the total.

        `stratum_hauls` counts the stratum's hauls in which that class is known, with or without fish.
        """
        design = self.sample.design
        weights = design.weights(self.density)
        km2_per_weight = divide(design.area_km2, design.add_up(weights))[design.stratum]
        row, column = np.nonzero(self.density > 0)
        hauls = self.sample.hauls[[*CRUISE_KEYS, "haul", "stratum"]].iloc[row].reset_index(drop=True)
        raised = (self.density * weights * km2_per_weight)[row, column]
        classes = self.classes.iloc[column].reset_index(drop=True)
        known = self.fit.stratum_hauls[design.stratum[row], column]
        return hauls.assign(**classes, number=self.measured[row, column], raised=raised, stratum_hauls=known)


def usable_lengths(
    data: Data, parameters: StratifiedParameters, result: Result, width_mm: float | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The selected `lengths` with `raised` numbers, each species on one grid; and the catches of unknown lengths."""
    catches = counted_catches(data["catches"], parameters.species, parameters.compartments, result)
    lengths = counted_catches(data["lengths"], parameters.species, parameters.compartments, result)
    lengths = lengths.assign(raised=raised_numbers(lengths))
    complete = (lengths["raised"] >= 0) & (lengths["length_mm"] >= 0) & (lengths["class_width_mm"] > 0)
    lengths = result.leave_out(lengths, ~complete, "incomplete-lengths", "without a length, class width or number")
    lengths = lengths[lengths["raised"] > 0]
    unknown = _unmeasured(catches, lengths, result)
    if parameters.sex:
        unknown = pd.concat([unknown, _unsexed(lengths, result)])
        lengths = lengths[lengths["sex"].isin(parameters.sex)]
    if lengths.empty:
        raise result.refusal("No lengths are selected.")
    return _on_common_grids(lengths, result, width_mm), unknown[[*HAUL_KEY, "species"]]


def catch_at_length(
    data: Data, parameters: StratifiedParameters, result: Result, *, by_sex: bool = False, width_mm: float | None = None
) -> list[CatchAtLength]:
    """Stratified numbers at length for each cruise that has lengths, from the frames of `AT_LENGTH_DATASETS`."""
    lengths, unknown = usable_lengths(data, parameters, result, width_mm)
    samples = cruise_samples(data, parameters, result)
    keys = ["species", *(["sex"] if by_sex else []), "length_mm", "class_width_mm"]
    lengths = lengths[[*HAUL_KEY, *keys, "number", "raised"]]
    parts = zip(samples, split_by_sample(samples, lengths), split_by_sample(samples, unknown), strict=True)
    found = [_of_cruise(sample, rows, gaps, keys, parameters.catchability) for sample, rows, gaps in parts if len(rows)]
    if not found:
        raise result.refusal("No usable haul has lengths.")
    warn_of_thin_strata([(c.sample, c.classes["species"].to_numpy(), c.fit) for c in found], result, "lengths")
    return found


def _of_cruise(
    sample: CruiseSample, lengths: pd.DataFrame, unknown: pd.DataFrame, keys: Sequence[str], catchability: float
) -> CatchAtLength:
    grouped = lengths.groupby(list(keys), sort=True)
    classes = grouped.size().index.to_frame(index=False)
    cells = sample, lengths["haul_row"], grouped.ngroup()
    measured, raised = (add_by_haul(*cells, lengths[amount], len(classes)) for amount in ("number", "raised"))
    species_of_class, species = pd.factorize(classes["species"])

    def marked(rows: pd.DataFrame) -> NDArray[np.bool_]:
        column = species.get_indexer(rows["species"])
        return add_by_haul(sample, rows["haul_row"], np.maximum(column, 0), column >= 0, len(species)) > 0

    not_sought = (sample.hauls["species_recorded"] == "none").to_numpy()[:, None] & ~marked(lengths)
    raised[(marked(unknown) | not_sought)[:, species_of_class]] = np.nan
    density = raised / (sample.design.swept_km2 * catchability)
    return CatchAtLength(sample, classes, measured, density, estimate(sample.design, density))


def _unmeasured(catches: pd.DataFrame, lengths: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The catches without lengths. Warns of them, and of lengths that do not add up to their catch."""
    catch_row = positions_in(catches, lengths, CATCH_KEY)
    raised = np.bincount(catch_row + 1, lengths["raised"], len(catches) + 1)[1:]
    nothing_caught = catches[["weight_kg", "number"]].max(axis=1) == 0
    unmeasured = catches[(raised == 0) & ~nothing_caught]
    if len(unmeasured):
        result.warn(
            "catch-without-lengths",
            f"Left out {count(len(unmeasured), 'catch', 'catches')} without lengths. They count as unknown, not as "
            f"zero, but the numbers of these species are still too low: {name_catches(unmeasured)}.",
        )
    number = catches["number"].to_numpy()
    apart = (raised > 0) & (np.maximum(raised, number) > _MOST_MISMATCH * np.minimum(raised, number) + 1)
    if apart.any():
        result.warn(
            "lengths-differ-from-catch",
            f"In {count(apart.sum(), 'catch', 'catches')} the total of the raised lengths differs from the number "
            "caught by more than a quarter. The raised lengths are used. Check the raising factors: "
            f"{name_catches(catches[apart])}.",
        )
    warn_of_unlike_weights(catches, lengths, result, catch_row)
    return unmeasured


def _unsexed(lengths: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The catches of which no fish was sexed."""
    key, blank = [*HAUL_KEY, "species"], lengths["sex"] == ""
    catches = lengths.loc[blank, key].drop_duplicates()
    wholly = catches[~among(catches, lengths[~blank], key)]
    if len(catches):
        result.warn(
            "unsexed-lengths",
            f"Left out the unsexed fish of {count(len(catches), 'catch', 'catches')}, so the numbers are too low. "
            f"{len(wholly):,} of these catches had no sexed fish, and count as unknown: {name_catches(catches)}.",
        )
    return wholly


def _on_common_grids(lengths: pd.DataFrame, result: Result, width_mm: float | None) -> pd.DataFrame:
    """`common_classes` for those species that are not on one grid already."""
    grid = lengths[["length_mm", "class_width_mm"]].reset_index(drop=True)
    lower, width = grid["length_mm"].to_numpy().round(6), grid["class_width_mm"].to_numpy(copy=True)
    codes, species = pd.factorize(lengths["species"])
    first = np.unique(codes, return_index=True)[1][codes]
    steps = (lower - lower[first]) / width
    astray = (width != width[first]) | (abs(steps - steps.round()) > 1e-6) | (width < (width_mm or 0))
    for code, rows in grid.groupby(codes).indices.items() if astray.any() else ():
        if astray[rows].any():
            moved = common_classes(grid.iloc[rows], result, species[code], width_mm)
            lower[rows], width[rows] = moved["length_mm"], moved["class_width_mm"]
    for name, used_mm in zip(species, width[np.unique(first)], strict=True):
        warn_of_wider_classes(result, name, used_mm, width_mm)
    return lengths.assign(length_mm=lower, class_width_mm=width)
