"""Whether a catch's raised lengths can weigh what the catch does, on a scale that does not come from the catches."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lims.sdk.datasets import CATCHES
from lims.sdk.lengths import midpoints_mm, raised_numbers
from lims.sdk.matching import CATCH_KEY, positions_in
from lims.sdk.result import Result
from lims.sdk.statistics import divide
from lims.sdk.text import count, listing, number

RELATION_COLUMNS = ("usual_a", "usual_b", "usual_length_type")
"""Of the `catches` dataset."""
CONFLICT_COLUMNS = ("lengths_limit_kg", "lengths_judged_by")
"""What `weight_conflicts` returns, and the `catches` dataset has too."""

RELATION_FACTOR = 2.0
MARGIN_KG = 0.05
# Fulton's K = 100·W/L³ in g and cm. Fish span sandeels and lumpfish; the others, squid and mantis shrimps.
FISH_K = (0.05, 8.0)
SHELLFISH_K = (0.5, 400.0)

_WHOLE_SAMPLE, _STOUT_K = 20, 2.0
_USUAL_CARAPACE_MM, _LARGEST_CARAPACE_MM = 60, 200
_SCALES = {
    "relation": f"the species' usual length–weight relation, within a factor of {RELATION_FACTOR:g}",
    "fish": "a wide range of Fulton's K for fish ({:g} to {:g}), where the species has no relation".format(*FISH_K),
    "shellfish": f"a wide range of Fulton's K for shellfish (up to {SHELLFISH_K[1]:g})",
}


def length_sums(lengths: pd.DataFrame, catch_row: np.ndarray, catches: int) -> pd.DataFrame:
    """What `weight_conflicts` needs of the lengths. `catch_row` is the position of each row's catch, or −1."""
    raised = raised_numbers(lengths)
    parts = {
        "measured": lengths["number"],
        "raised_number": raised,
        "cubes_mm3": raised * midpoints_mm(lengths) ** 3,
        "widths_mm": raised * lengths["class_width_mm"],
    }
    return pd.DataFrame({name: np.bincount(catch_row + 1, part, catches + 1)[1:] for name, part in parts.items()})


def weight_conflicts(catches: pd.DataFrame) -> pd.DataFrame:
    """For each catch whose weight its lengths rule out: the nearest that they allow, and which scale says so.

    `catches` has `cruise`, `species`, `weight_kg`, `length_type`, `RELATION_COLUMNS` and the columns of `length_sums`.
    The scale is the species' `relation`, else a band of Fulton's K for `fish` or `shellfish`. Fish may lie anywhere
    in their length classes.
    """
    fish, weight_kg, kind = catches["raised_number"], catches["weight_kg"], catches["length_type"]
    mean_cm, reach_cm = np.cbrt(divide(catches["cubes_mm3"], fish)) / 10, divide(catches["widths_mm"], fish) / 20
    usual_kind = catches["usual_length_type"]
    related = catches["usual_a"].notna() & ((kind == "") | (usual_kind == "") | (kind == usual_kind))
    shellfish = kind.isin(["carapace", "mantle"])
    stout = shellfish | (kind.isin(["", "total"]) & _looks_like_shellfish(catches, 10 * mean_cm))
    least_a = np.where(
        related, catches["usual_a"] / RELATION_FACTOR, np.where(shellfish, SHELLFISH_K[0], FISH_K[0]) / 100
    )
    most_a = np.where(related, catches["usual_a"] * RELATION_FACTOR, np.where(stout, SHELLFISH_K[1], FISH_K[1]) / 100)
    b = np.where(related, catches["usual_b"], 3.0)
    least_kg = fish * least_a * np.maximum(mean_cm - reach_cm, 0) ** b / 1000
    most_kg = fish * most_a * (mean_cm + reach_cm) ** b / 1000
    limit_kg = weight_kg.clip(least_kg, most_kg)
    conflict = (limit_kg - weight_kg).abs() > MARGIN_KG
    scale = pd.Series(np.select([related, stout], ["relation", "shellfish"], "fish"), catches.index, dtype="str")
    return pd.DataFrame({"lengths_limit_kg": limit_kg.where(conflict), "lengths_judged_by": scale.where(conflict, "")})


def _looks_like_shellfish(catches: pd.DataFrame, mean_mm: np.ndarray) -> np.ndarray:
    """Files seldom say that a length is of a carapace, mantle or shell, and such animals are heavy for their length.

    So is a subsample without its factor. But a handful of animals is the whole catch, so a species that is heavy even
    in those is no fish. Where its cruise has no such catch, only its size can tell.
    """
    k = pd.Series(1e8 * divide(catches["weight_kg"], catches["cubes_mm3"]), catches.index)
    whole = k.where(catches["measured"] <= _WHOLE_SAMPLE)
    usual_k = whole.groupby([catches["cruise"], catches["species"]]).transform("median")
    return np.where(
        usual_k.isna(), mean_mm < _USUAL_CARAPACE_MM, (usual_k > _STOUT_K) & (mean_mm < _LARGEST_CARAPACE_MM)
    )


def warn_of_unlike_weights(
    catches: pd.DataFrame, lengths: pd.DataFrame, result: Result, catch_row: np.ndarray | None = None
) -> None:
    """For a method on `lengths`, which must be those of every sex. `catches` should have `RELATION_COLUMNS`."""
    catch_row = positions_in(catches, lengths, CATCH_KEY) if catch_row is None else catch_row
    length_type = np.full(len(catches) + 1, "", dtype=object)
    first = np.unique(catch_row, return_index=True)[1]
    length_type[catch_row[first]] = lengths["length_type"].iloc[first]
    rows = CATCHES.only("weight_kg", *RELATION_COLUMNS).conform(catches)
    rows = rows.assign(**length_sums(lengths, catch_row, len(rows)), length_type=length_type[:-1])
    warn_of_weight_conflicts(rows.join(weight_conflicts(rows)), result, "lengths")


def warn_of_weight_conflicts(catches: pd.DataFrame, result: Result, used: str) -> None:
    """`catches` has `weight_kg` and `CONFLICT_COLUMNS`. `used` is what the result rests on: weights, or lengths."""
    rows = catches[catches["lengths_limit_kg"].notna()]
    if rows.empty:
        return
    apart_kg = (rows["weight_kg"] - rows["lengths_limit_kg"]).abs()
    worst = map(_described, rows.iloc[np.argsort(-apart_kg.to_numpy(), kind="stable")[:3]].to_dict("records"))
    shares = catches["lengths_limit_kg"].notna().groupby(catches["cruise"]).agg(["sum", "size", "mean"])
    shares = shares[shares["sum"] > 0].sort_values("mean", ascending=False, kind="stable")
    cruises = [f"{cruise} ({n:,} of {total:,})" for cruise, n, total, _ in shares.itertuples()]
    scales = [words for scale, words in _SCALES.items() if (rows["lengths_judged_by"] == scale).any()]
    result.warn(
        "lengths-differ-from-weight",
        f"In {count(len(rows), 'catch', 'catches')} the recorded weight does not fit the weight of the fish in the "
        f"raised length frequency. This result uses the {used}. Check the units and the raising factors in "
        f"{listing(cruises)}. {'; '.join(worst)}. The weight of the fish was estimated from "
        f"{'; and from '.join(scales)}.",
    )


def _described(catch: Mapping[Any, Any]) -> str:
    weight_kg, limit_kg = catch["weight_kg"], catch["lengths_limit_kg"]
    return (
        f"{catch['species']} in {catch['cruise']} haul {catch['haul']} weighs {number(weight_kg, 3)} kg, but its "
        f"lengths give at {'least' if limit_kg > weight_kg else 'most'} {number(limit_kg, 3)} kg"
    )
