"""Spawning biomass: an abundance run's biomass × the share of the population's weight that is mature."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lims.sdk import EarlierRun, Group, Refusal, Result, stack
from lims.sdk.intervals import interval_of, with_interval
from lims.sdk.pooling import POOLED
from lims.sdk.statistics import Z_95, fit_line, t_quantile
from lims.sdk.text import listing
from lims.sdk.weighting import Population
from lims_reproduction.raising import WeightShare, mature_share_by_weight

__all__ = ["WeightShare", "add_spawning_biomass", "mature_share_by_weight"]

_FEWEST_WEIGHED = 10
_BIOMASS_COLUMNS = {"cruise", "species", "biomass_t", "biomass_se_t"}


def add_spawning_biomass(
    result: Result, groups: Sequence[Group], run: EarlierRun, raising: Population, *, essential: bool
) -> None:
    """A row for each group and each cruise that it shares with the run. With none, an `essential` one is refused."""
    totals = run.table("totals")
    if not set(totals) >= _BIOMASS_COLUMNS:
        raise Refusal(f"abundance: {run.source} has no biomass by cruise and species.")
    if totals.duplicated(["cruise", "species"]).any():
        raise Refusal(f"abundance: {run.source} has several totals for a cruise and species. Give an ungrouped run.")
    rows, reasons = [], []
    for group in groups:
        for cruise, fish in group.rows.groupby("cruise"):
            try:
                rows.append((group, _cruise_row(Group(group.keys | {"cruise": cruise}, fish), run, raising, result)))
            except Refusal as refusal:
                reasons.append(f"{Group(group.keys | {'cruise': cruise}, fish).label} ({refusal})")
    if essential and not rows:
        raise Refusal(f"No spawning biomass can be given: {listing(reasons)}.")
    if reasons:
        result.warn("no-spawning-biomass", f"No spawning biomass for {listing(reasons)}.")
    if not rows:
        return
    for group, row in rows:
        keys = group.keys | {"cruise": row["cruise"]}
        name, se = "spawning_biomass_t", row["spawning_biomass_se_t"]
        result.supply(name, row[name], se=se, interval=interval_of(row, name), group=keys)
    _add_headlines(result, rows, totals)
    main = ["cruise", "biomass_t", "mature_weight_pct", "spawning_biomass_t"]
    main += ["spawning_biomass_low_t", "spawning_biomass_high_t"]
    result.add_table(
        "spawning_biomass",
        stack(rows),
        labels={
            "mature_weight_pct": "Mature, by weight (%)",
            "mature_weight_se_pct": "Mature, by weight, SE (%)",
            "borrowed_pct": "In classes without a staged fish (%)",
        },
        main_columns=[*groups[0].keys, *(column for column in main if column not in groups[0].keys)],
        note=f"Biomass is that of {run.source.replace(':', ' ')}, of all sexes.",
    )


def _label(group: Group, row: dict[str, Any]) -> str:
    return Group(group.keys | {"cruise": row["cruise"]}, group.rows).label


def _add_headlines(result: Result, rows: list[tuple[Group, dict[str, Any]]], totals: pd.DataFrame) -> None:
    """Of each group's latest cruise. The abundance run lists its cruises in order of time."""
    position = {cruise: place for place, cruise in enumerate(totals["cruise"].unique())}
    latest = dict(sorted(rows, key=lambda pair: (pair[1]["year"], position[pair[1]["cruise"]])))
    for group, row in sorted(latest.items(), key=lambda pair: -pair[1]["spawning_biomass_t"])[:3]:
        interval = row["spawning_biomass_low_t"], row["spawning_biomass_high_t"]
        label = _label(group, row)
        result.add_headline("Spawning biomass", row["spawning_biomass_t"], "t", interval=interval, group=label)


def _cruise_row(group: Group, run: EarlierRun, population: Population, result: Result) -> dict[str, Any]:
    total = _rows_of(run, "totals", group)
    fish = group.rows[group.rows["mature"].notna() & (group.rows["length_mm"] > 0)]
    pooled = any(row["cruise"].endswith(POOLED) for row in [group.keys, *run.tables.get("totals", [])])
    hint = ". Both runs need the same pool_cruises" if pooled else ""
    for lacking, reason in (
        (group.keys.get("sex") == "", "their share of the catch is unknown"),
        (total.empty or total["biomass_t"].isna().all(), f"no biomass in {run.source}{hint}"),
        (fish.empty, "no staged fish with a length"),
    ):
        if lacking:
            raise Refusal(reason)

    def as_biomass(classes: pd.DataFrame) -> pd.Series:
        weight = classes["number"] * classes["length_mm"] ** _weight_exponent(group, result)
        return _parts(weight, classes["stratum"], _rows_of(run, "strata", group), group, result)

    weights = population.weights(group, fish, weighting="auto", recount=as_biomass)
    if weights.whole is None:
        raise Refusal("no length frequency")
    mature = weights.fish["mature"].to_numpy(dtype=float)
    shares = weights.totals(mature) / weights.whole
    share, (between, df) = float(shares[0]), weights.error(shares)
    share_se = float(np.fmax(between, weights.means(mature)["se"].item() * weights.stands_for.sum() / weights.whole[0]))
    biomass, biomass_se = total[["biomass_t", "biomass_se_t"]].astype(float).iloc[0]
    if np.isnan(biomass_se):
        result.warn(
            "no-standard-error",
            f"{group.label}: the total biomass has no standard error, so the spawning biomass has none either.",
        )
    share_reach = t_quantile(float(df)) * np.sqrt(np.log1p((share_se / share) ** 2)) if share else 0.0
    factors = np.exp(np.hypot(_reach(total.iloc[0]), share_reach) * [-1, 1])
    return {
        "cruise": group.keys["cruise"],
        "year": int(fish["year"].iloc[0]),
        "n": len(mature),
        "biomass_t": biomass,
        "mature_weight_pct": 100 * share,
        "mature_weight_se_pct": 100 * share_se,
        **with_interval("spawning_biomass_t", biomass * share, biomass * share * factors),
        "spawning_biomass_se_t": float(np.hypot(share * biomass_se, biomass * share_se)),
        "borrowed_pct": 100 * weights.moved_share,
    }


def _reach(total: pd.Series) -> np.ndarray:
    """How far the biomass's own interval reaches down and up, in logarithms."""
    biomass, se, *limits = total.reindex(["biomass_t", "biomass_se_t", "biomass_low_t", "biomass_high_t"]).astype(float)
    if not biomass > 0:
        return np.zeros(2)
    if min(limits) > 0 and np.isfinite(limits).all():
        return np.abs(np.log(np.array(limits) / biomass))
    return np.full(2, Z_95 * np.sqrt(np.log1p((se / biomass) ** 2)))


def _rows_of(run: EarlierRun, table: str, group: Group) -> pd.DataFrame:
    wanted = (group.keys["cruise"], group.keys["species"])
    return pd.DataFrame([row for row in run.tables.get(table, []) if (row["cruise"], row["species"]) == wanted])


def _weight_exponent(group: Group, result: Result) -> float:
    """b of W = a·L^b; a cancels from a share."""
    fish = group.rows[(group.rows["length_mm"] > 0) & (group.rows["weight_g"] > 0)]
    if len(fish) >= _FEWEST_WEIGHED and fish["length_mm"].nunique() > 1:
        b = fit_line(np.log(fish["length_mm"]), np.log(fish["weight_g"])).slope
        if 2 <= b <= 4:
            return b
    result.warn(
        "cubic-weight",
        f"{group.label}: fewer than {_FEWEST_WEIGHED} weighed fish, or no length-weight exponent between 2 and 4, so "
        "weight was taken as proportional to length cubed.",
    )
    return 3.0


def _parts(weight: pd.Series, stratum: pd.Series, strata: pd.DataFrame, group: Group, result: Result) -> pd.Series:
    """Each length row's part of the biomass. A stratum counts by its biomass, however many hauls it had."""
    biomass = pd.Series(dtype=float) if strata.empty else strata.set_index("stratum")["biomass_t"].astype(float)
    biomass = biomass[biomass > 0]
    if len(unmeasured := biomass.index.difference(stratum[weight > 0].unique())):
        result.warn(
            "borrowed-strata",
            f"{group.label}: no lengths in stratum {listing(unmeasured)}, so the share mature of the other strata "
            "was used there.",
        )
    parts = (weight / weight.groupby(stratum).transform("sum") * stratum.map(biomass).astype(float)).fillna(0.0)
    return parts / parts.sum() if parts.any() else weight / weight.sum()
