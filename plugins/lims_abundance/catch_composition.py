"""What the catch is made of: shares, occurrence, catch rates and by-catch. The arithmetic is in `haul_ratios`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from lims.sdk import Data, Dataset, Method, Names, Refusal, Result, Selection, parameter
from lims.sdk.datasets import CATCHES, HAULS
from lims.sdk.figures import COLOURS, add_panels
from lims.sdk.matching import positions_in
from lims.sdk.pooling import PoolingParameters
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.resampling import Floats
from lims.sdk.result import MAX_TABLE_ROWS
from lims.sdk.stratified import (
    CRUISE_KEYS,
    Compartments,
    compartments_parameter,
    counted_catches,
    name_catches,
    warn_of_doubtful_zeros,
    warn_of_hauls,
    warn_of_mixed_gears,
)
from lims.sdk.text import count, listing
from lims_abundance.common import describe, leading_of_latest, refuse_sex
from lims_abundance.haul_ratios import HaulRatios

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SPECIES_DRAWN = 8


class CatchCompositionParameters(PoolingParameters):
    target: Annotated[str | None, Names("species")] = parameter(
        None,
        "The species fished for; all others are by-catch. By default the one with most weight",
        title="Target species",
    )
    compartments: Compartments = compartments_parameter()

    @model_validator(mode="after")
    def _can_be_honoured(self) -> Self:
        refuse_sex(self)
        return self


class CatchComposition(Method[CatchCompositionParameters]):
    """Each species' share of a cruise's catch by weight and number, its occurrence and catch per hour, and by-catch.

    Shares are always of the whole catch: selecting species only chooses the rows.
    """

    name = "catch-composition"
    title = "Catch composition"
    version = "1"
    subject = "Abundance"
    rank = 3
    parameters = CatchCompositionParameters
    datasets = (
        HAULS.only("has_catch", "duration_min", "nets", "species_recorded"),
        CATCHES.only("weight_kg", "number"),
    )
    references = (BLACK_SEA_SURVEY,)

    def select(self, dataset: Dataset, parameters: CatchCompositionParameters) -> Selection:
        return replace(Selection.of(parameters), species=())

    def run(self, data: Data, parameters: CatchCompositionParameters) -> Result:
        result, keys = Result(), list(dict.fromkeys([*CRUISE_KEYS, *parameters.group_by]))
        hauls, catches = _usable(data, parameters, result)
        target = _target(catches, parameters, result)
        in_time = hauls.assign(cruise_month=hauls.groupby("cruise")["month"].transform("median"))
        grouped = in_time.groupby(list(dict.fromkeys(["year", "cruise_month", "cruise", *keys])), dropna=False)
        hauls = hauls.assign(group=grouped.ngroup())
        groups = grouped.size().rename("hauls").reset_index()[[*keys, "hauls"]]
        target_kg = _target_by_haul(hauls, catches, target)
        table = _composition(groups, hauls, catches, target_kg, parameters.species)
        bycatch = _bycatch(groups, hauls, catches, target_kg, target)
        _add_results(result, table, bycatch, keys)
        _add_figure(result, table, keys)
        return result


def _usable(data: Data, parameters: CatchCompositionParameters, result: Result) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The hauls, and one catch per haul and species with the position of its haul as `haul_row`."""
    hauls = data["hauls"]
    hauls = result.leave_out(
        hauls, hauls["species_recorded"] == "none", "species-not-recorded", "of hauls where no species were looked for"
    ).reset_index(drop=True)
    warn_of_doubtful_zeros(hauls, data["catches"], result)
    if not {"gear", "haul"} & set(parameters.group_by):
        warn_of_mixed_gears(hauls, result)
    catches = counted_catches(data["catches"], (), parameters.compartments, result)
    catches = catches.assign(haul_row=positions_in(hauls, catches)).query("haul_row >= 0")
    if catches.empty:
        raise result.refusal("The selected hauls have no catches.")
    for column, amount in (("weight_kg", "weight"), ("number", "number")):
        if len(unknown := catches[catches[column].isna()]):
            result.warn(
                f"unknown-{amount}",
                f"Left {count(len(unknown), 'catch', 'catches')} of unknown {amount} out of the shares and rates "
                f"by {amount}, so the shares of the other species are too high: {name_catches(unknown)}.",
            )
    timed = hauls["duration_min"] > 0
    warn_of_hauls(result, hauls[~timed], "unknown-duration", "Catch per hour leaves out {hauls} of unknown duration")
    present = (catches[["weight_kg", "number"]].max(axis=1) != 0) * 1.0
    doubtful = ~catches["catch_valid"] & (not parameters.include_invalid)
    by_catch = catches.assign(present=present.mask(doubtful)).groupby(["haul_row", "species"])
    catches = by_catch[["weight_kg", "number"]].sum(skipna=False).assign(present=by_catch["present"].max())
    return hauls.assign(hours=(hauls["duration_min"] * hauls["nets"] / 60).where(timed)), catches.reset_index()


def _target(catches: pd.DataFrame, parameters: CatchCompositionParameters, result: Result) -> str:
    weights = catches.groupby("species")[["weight_kg", "number"]].sum()
    if parameters.target is None:
        heaviest = str(weights.sort_values(["weight_kg", "number"], ascending=False).index[0])
        result.warn("target-assumed", f"By-catch is relative to {heaviest}, the species with the largest catch.")
        return heaviest
    if parameters.target not in weights.index:
        raise Refusal(f"The target, {parameters.target}, was not caught in the selected hauls.")
    return parameters.target


def _target_by_haul(hauls: pd.DataFrame, catches: pd.DataFrame, target: str) -> Floats:
    of_target = catches[catches["species"] == target].set_index("haul_row")["weight_kg"]
    return np.asarray(of_target.reindex(hauls.index, fill_value=0.0))


def _composition(
    groups: pd.DataFrame, hauls: pd.DataFrame, catches: pd.DataFrame, target_kg: Floats, selected: tuple[str, ...]
) -> pd.DataFrame:
    catches = catches.assign(group=hauls["group"].to_numpy()[catches["haul_row"]])
    if (
        size := max(len(groups) * len(selected), len(catches[["group", "species"]].drop_duplicates()))
    ) > MAX_TABLE_ROWS:
        raise Refusal(
            f"That makes {size:,} rows, and the limit is {MAX_TABLE_ROWS:,}. Select fewer records, or choose fewer "
            "things to group by."
        )
    named = pd.MultiIndex.from_product([groups.index, pd.Index(selected, dtype="str")], names=["group", "species"])
    pairs = pd.concat([catches[["group", "species"]], named.to_frame(index=False)]).drop_duplicates()
    pair = positions_in(pairs, catches, ["group", "species"])
    ratios = HaulRatios(hauls["group"], pairs["group"], catches["haul_row"], pair)
    weight_kg, number = catches["weight_kg"], catches["number"]
    estimates = {
        ("weight", "_pct"): ratios.share(weight_kg, ratios.by_haul(weight_kg) / 100),
        ("number", "_pct"): ratios.share(number, ratios.by_haul(number) / 100),
        ("occurrence", "_pct"): ratios(100 * catches["present"], np.ones(len(hauls))),
        ("catch", "_kg_h"): ratios(weight_kg, hauls["hours"]),
        ("number", "_per_h"): ratios(number, hauls["hours"]),
        ("ratio_to_target", ""): ratios(weight_kg, target_kg),
    }
    table = groups.iloc[pairs["group"]].assign(
        species=pairs["species"].to_numpy(),
        hauls_with_catch=np.bincount(pair, catches["present"] == 1, len(pairs)).astype(int),
        weight_kg=ratios.total(weight_kg),
        number=ratios.total(number),
    )
    for (name, unit), (ratio, se) in estimates.items():
        table[f"{name}{unit}"], table[f"{name}_se{unit}"] = ratio, se
    table = table.sort_values(["weight_kg", "number", "species"], ascending=[False, False, True]).sort_index(
        kind="stable"
    )
    return table[table["species"].isin(selected)] if selected else table


def _bycatch(
    groups: pd.DataFrame, hauls: pd.DataFrame, catches: pd.DataFrame, target_kg: Floats, target: str
) -> pd.DataFrame:
    """Over the hauls in which the target's weight is known."""
    others = catches[catches["species"] != target].groupby("haul_row")["weight_kg"].sum(min_count=1)
    bycatch_kg = np.where(np.isnan(target_kg), np.nan, others.reindex(hauls.index, fill_value=0.0))
    target_kg = np.where(np.isnan(bycatch_kg), np.nan, target_kg)
    ratios = HaulRatios(hauls["group"], groups.index, hauls.index, hauls["group"])
    share, share_se = ratios(100 * bycatch_kg, bycatch_kg + target_kg)
    ratio, ratio_se = ratios(bycatch_kg, target_kg)
    sums = pd.DataFrame({"target_kg": target_kg, "bycatch_kg": bycatch_kg}).groupby(hauls["group"])
    return groups.assign(
        hauls=sums["target_kg"].count(),
        target=target,
        **sums.sum(min_count=1),
        bycatch_pct=share,
        bycatch_se_pct=share_se,
        ratio_to_target=ratio,
        ratio_to_target_se=ratio_se,
    )


def _add_results(result: Result, table: pd.DataFrame, bycatch: pd.DataFrame, keys: list[str]) -> None:
    named = ["cruise", *keys[len(CRUISE_KEYS) :]]
    labels = {"weight_pct": "Share by weight (%)", "number_pct": "Share by number (%)", "number_per_h": "Number per h"}
    labels |= {"bycatch_kg": "By-catch (kg)", "bycatch_pct": "By-catch (%)", "bycatch_se_pct": "By-catch SE (%)"}
    main = ("species", "weight_kg", "weight_pct", "number_pct", "occurrence_pct", "catch_kg_h", "ratio_to_target")
    note = "The ratio to the target is in kg per kg, and unknown where none of the target was weighed."
    result.add_table("composition", table, "Catch composition", labels=labels, main_columns=(*named, *main), note=note)
    main_bycatch = ("target", "hauls", "target_kg", "bycatch_kg", "bycatch_pct", "bycatch_se_pct", "ratio_to_target")
    result.add_table("bycatch", bycatch, "By-catch", labels=labels, main_columns=(*named, *main_bycatch), note=note)
    for rows, column, label, most in (
        (table, "weight_pct", "Share of the catch by weight", 3),
        (bycatch, "bycatch_pct", "By-catch by weight", 1),
    ):
        for row in leading_of_latest(rows, column, most).to_dict("records"):
            group = describe({key: row[key] for key in (*keys, "species") if key in row})
            result.add_headline(label, row[column], "%", group=group)
    if len(lone := table[table["hauls"] == 1]):
        result.warn(
            "no-standard-error", f"A group of one haul has no standard errors, as in {listing(lone['cruise'])}."
        )


def _add_figure(result: Result, table: pd.DataFrame, keys: list[str]) -> None:
    groups = table.index.unique()
    panels = [table.loc[[group]] for group in groups[-4:]]

    def draw(axes: "Axes", rows: pd.DataFrame) -> None:
        _draw_shares(axes, rows.head(_MOST_SPECIES_DRAWN))
        axes.set_title(describe(rows[keys].iloc[0].to_dict()))

    caption = (
        f"The species with the largest catch, at most {_MOST_SPECIES_DRAWN}. Lines show one standard error on each "
        "side."
    )
    if len(panels) < len(groups):
        caption += f" The latest {len(panels)} of {len(groups):,} groups are drawn."
    add_panels(
        result, "composition", "Shares of the catch", panels, draw, caption=caption, alike=lambda _: 0, shared="x"
    )


def _draw_shares(axes: "Axes", rows: pd.DataFrame) -> None:
    places = np.arange(len(rows))
    for name, shift, colour in (("weight", -0.2, COLOURS[0]), ("number", 0.2, COLOURS[4])):
        share, se = rows[f"{name}_pct"], rows[f"{name}_se_pct"]
        if share.notna().any():
            axes.barh(places + shift, share, 0.38, color=colour, label=f"by {name}")
            axes.hlines(places + shift, share - se, np.minimum(share + se, 100), "k", lw=0.7)
    axes.set_yticks(places, rows["species"], style="italic")
    axes.set(xlabel="Share of the catch (%)", xlim=(0, None), ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
    if axes.containers:
        axes.legend(ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.2))
