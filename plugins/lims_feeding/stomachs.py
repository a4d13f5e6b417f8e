"""Which stomachs count, and what they held."""

from typing import Literal

import pandas as pd

from lims.sdk import Data, Group, Refusal, Result
from lims.sdk.datasets import STOMACHS
from lims.sdk.matching import SPECIMEN_KEY, among
from lims.sdk.result import name_records
from lims.sdk.text import count, listing
from lims.sdk.weighting import Population, Weights

Level = Literal["taxon", "group"]

_LOST = ("regurgitated", "everted")


def prey_weights_g(prey: pd.DataFrame) -> pd.Series:
    """The recorded weight, else the number × the taxon's unit weight, else unknown."""
    return prey["weight_g"].fillna(prey["number"] * prey["unit_weight_g"])


def eaten(prey: pd.DataFrame) -> pd.DataFrame:
    """The prey with their weights, less the rows that record a taxon's absence as zeros."""
    amounts = prey[["number", "weight_g"]]
    absent = (amounts.fillna(0) == 0).all(axis=1) & amounts.notna().any(axis=1)

    return prey.assign(weight_g=prey_weights_g(prey))[~absent]


def intact(stomachs: pd.DataFrame, result: Result) -> pd.DataFrame:
    lost = stomachs["state"].isin(_LOST)
    return result.leave_out(stomachs, lost, "regurgitated-or-everted", "of regurgitated or everted stomachs")


def diet_records(data: Data, result: Result) -> pd.DataFrame:
    """The prey of intact stomachs."""
    stomachs, prey = data["stomachs"], eaten(data["prey"])
    kept = intact(stomachs, result)
    result.leave_out(
        kept, ~kept["sorted"] & ~among(kept, prey, SPECIMEN_KEY), "unsorted", "of stomachs that are not sorted"
    )
    return prey[~among(prey, stomachs.drop(kept.index), SPECIMEN_KEY)]


def sorted_stomachs(data: Data) -> pd.DataFrame:
    """The intact stomachs whose contents are known, the empty ones too: the fish examined for their diet."""
    stomachs = data["stomachs"]
    looked_into = stomachs["sorted"] | among(stomachs, data["prey"], SPECIMEN_KEY)
    return stomachs[looked_into & ~stomachs["state"].isin(_LOST)]


def fed_weights(group: Group, examined: pd.DataFrame, population: Population) -> Weights:
    """The weights of the stomachs that hold a group's prey, among all the `examined` ones. Sorted by their key."""
    fish = group.matching(examined)
    # Prey in hand can come without the rows of their stomachs.
    alone = group.rows[~among(group.rows, fish, SPECIMEN_KEY)].drop_duplicates(SPECIMEN_KEY)
    if len(alone):
        fish = pd.concat([fish, STOMACHS.conform(alone.drop(columns="weight_g"))[fish.columns]], ignore_index=True)
    weights = population.weights(group, fish.sort_values(SPECIMEN_KEY))
    if not (fed := among(weights.fish, group.rows, SPECIMEN_KEY)).any():
        raise Refusal("None of the stomachs with prey can be weighted to the catch.")
    return weights.where(fed)


def at_level(rows: pd.DataFrame, level: Level, result: Result) -> pd.DataFrame:
    """`rows` whose `taxon` is its group, if that is the level. A taxon without a group stands alone."""
    if level == "taxon":
        return rows
    if (alone := rows["group"] == "").any():
        result.warn(
            "ungrouped-taxa",
            f"These taxa have no group, so each is shown as its own group: {listing(rows['taxon'][alone])}.",
        )
    return rows.assign(taxon=rows["group"].mask(alone, rows["taxon"]))


def completed(prey: pd.DataFrame, column: Literal["number", "weight_g"], result: Result, label: str) -> pd.Series:
    """The prey's numbers or weights, an unknown one filled in from its taxon. It stays unknown if nothing tells it."""
    amounts, taxon = prey[column], prey["taxon"]
    what = column.removesuffix("_g")
    if amounts.max() == 0:
        result.warn(f"unknown-prey-{what}", f"{label}: no prey has a {what} above 0, so there are no shares by {what}.")
    if not amounts.hasnans:
        return amounts
    both = prey[["number", "weight_g"]].where((prey["number"] > 0) & (prey["weight_g"] > 0))
    sums = both.groupby(taxon).transform("sum")
    each_g = prey["unit_weight_g"].where(prey["unit_weight_g"] > 0).fillna(sums["weight_g"] / sums["number"])
    filled = amounts.fillna(prey["weight_g"] / each_g if column == "number" else prey["number"] * each_g)
    filled = filled.fillna(filled.groupby(taxon).transform("mean"))
    if (borrowed := amounts.isna() & filled.notna()).any():
        result.warn(
            "prey-filled-in",
            f"{label}: filled in the unknown {what} of {count(borrowed.sum(), 'prey record')} "
            f"({listing(taxon[borrowed])}) from what is known of the taxon{name_records(prey[borrowed], ': ')}.",
        )
    if filled.hasnans:
        result.warn(
            f"unknown-prey-{what}",
            f"{label}: the {what} of {listing(taxon[filled.isna()])} is unknown in every stomach, so the shares by "
            f"{what} include only the other taxa{name_records(prey[filled.isna()], ': ')}.",
        )
    return filled
