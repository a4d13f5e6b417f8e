"""Raised numbers at length, added over hauls or raised to the area of the survey."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lims.sdk import Data, Dataset, Method, Refusal, Result, Selection, parameter
from lims.sdk.figures import DATA, GUIDE, add_panels
from lims.sdk.lengths import midpoints_mm
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.result import MAX_TABLE_ROWS
from lims.sdk.statistics import divide
from lims.sdk.stratified import (
    AT_LENGTH_DATASETS,
    CRUISE_KEYS,
    AtLengthParameters,
    CatchAtLength,
    catch_at_length,
    log_interval,
    select_at_length,
    usable_lengths,
)
from lims.sdk.text import count, listing, number
from lims_abundance.common import describe, leading_of_latest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLASS = ["length_mm", "class_width_mm"]


def summed_lengths(lengths: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The `number` caught and `measured` in each group and class, from rows with `number` and `raised`."""
    grouped = lengths.groupby([*keys, *_CLASS], dropna=False)
    return grouped.agg(number=("raised", "sum"), measured=("number", "sum")).reset_index()


def stratified_lengths(cruise: CatchAtLength, by_stratum: bool = False) -> pd.DataFrame:
    """Numbers in the sea at each length, in the cruise's area or in each of its strata."""
    fit, design = cruise.fit, cruise.sample.design
    if by_stratum:
        row, column = cells = np.nonzero(fit.stratum_density > 0)
        table = cruise.classes.iloc[column].assign(stratum=design.strata[row])
        density, se, area_km2 = fit.stratum_density[cells], fit.stratum_density_se[cells], design.area_km2[row, 0]
        hauls, measured = fit.stratum_hauls[cells], design.add_up(cruise.measured)[cells]
        df = np.maximum(hauls - 1.0, 1)
    else:
        table, density, se, area_km2, df = cruise.classes, fit.density, fit.density_se, fit.area_km2, fit.df
        hauls, measured = fit.hauls, cruise.measured.sum(axis=0)
    low, high = log_interval(density, se, df)
    return table.assign(
        **cruise.sample.keys,
        number=density * area_km2,
        number_se=se * area_km2,
        number_km2=density,
        number_se_km2=se,
        number_low_km2=low,
        number_high_km2=high,
        area_km2=area_km2,
        hauls=hauls,
        measured=measured,
    )


def mean_lengths(lengths: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Each group's mean length, with the standard error of a ratio over its hauls, or over fish if that is larger.

    `effective_n` is how many fish, taken at random, would give a mean as precise as the hauls do. Where the rows have
    `stratum_hauls`, hauls vary within their strata, and those without a row caught none.
    """
    grouped = lengths.groupby(list(keys), dropna=False)
    group, raised, length_mm = grouped.ngroup().to_numpy(), lengths["raised"].to_numpy(), midpoints_mm(lengths)
    total, measured = np.bincount(group, raised), np.bincount(group, lengths["number"])
    mean = np.bincount(group, raised * length_mm) / total
    offset = length_mm.to_numpy() - mean[group]
    variance = np.bincount(group, raised * offset**2) / total
    by_haul = pd.DataFrame({"group": group, "haul": lengths["haul"].array, "offset": raised * offset})
    stratified = "stratum_hauls" in lengths
    by_haul["stratum"], by_haul["n"] = (
        (lengths["stratum"].array, lengths["stratum_hauls"].array) if stratified else (0, 0)
    )
    by_haul = by_haul.groupby(["group", "stratum", "n", "haul"])["offset"].sum()
    hauls = np.bincount(by_haul.index.get_level_values("group"))
    sums = (
        pd.DataFrame({"plain": by_haul, "squares": by_haul**2}).groupby(["group", "stratum", "n"]).sum().reset_index()
    )
    n = sums["n"] if stratified else hauls
    # A stratum's only haul is compared with the overall mean.
    parts = divide(np.maximum(n * sums["squares"] - sums["plain"] ** 2, 0), n - 1, sums["squares"])
    between = np.where(hauls > 1, np.bincount(sums["group"], parts) / total**2, np.nan)
    effective_n = divide(divide(variance * total, total - 1), np.where(between > 1e-12 * mean**2, between, np.nan))
    return (
        grouped.size()
        .index.to_frame(index=False)
        .assign(
            hauls=hauls,
            measured=measured,
            number=total,
            mean_length_mm=mean,
            mean_length_se_mm=np.sqrt(np.fmax(between, divide(variance, measured - 1))),
            length_sd_mm=np.sqrt(variance),
            effective_n=effective_n,
        )
    )


class LengthFrequencyParameters(AtLengthParameters):
    class_width_mm: float | None = parameter(
        None,
        "Join the length classes into classes of this width. If empty, the widest class recorded for the "
        "species is used",
        gt=0,
        le=10_000,
    )


class LengthFrequency(Method[LengthFrequencyParameters]):
    """Numbers at length of each species on each cruise, with subsamples raised to the whole catch.

    Either the fish caught, added over hauls, or the fish in the sea, with each class treated as swept-area treats a
    catch.
    """

    name = "length-frequency"
    title = "Length frequency"
    version = "2"
    subject = "Abundance"
    rank = 2
    parameters = LengthFrequencyParameters
    datasets = AT_LENGTH_DATASETS
    references = (f"{BLACK_SEA_SURVEY}, equations 4 to 8",)

    def select(self, dataset: Dataset, parameters: LengthFrequencyParameters) -> Selection | None:
        return select_at_length(dataset, parameters)

    def run(self, data: Data, parameters: LengthFrequencyParameters) -> Result:
        result, width_mm, group_by = Result(), parameters.class_width_mm, parameters.group_by
        keys = list(dict.fromkeys([*CRUISE_KEYS, "species", *group_by]))
        if parameters.weighting == "stratified":
            cruises = catch_at_length(data, parameters, result, by_sex="sex" in group_by, width_mm=width_mm)
            rows = pd.concat([cruise.by_haul() for cruise in cruises], ignore_index=True)
            table = pd.concat([stratified_lengths(cruise, "stratum" in group_by) for cruise in cruises])
        else:
            rows, _ = usable_lengths(data, parameters, result, width_mm)
            table = summed_lengths(rows, keys)
        if len(table) > MAX_TABLE_ROWS:
            raise Refusal(
                f"That makes {len(table):,} rows, and the limit is {MAX_TABLE_ROWS:,}. Select fewer records, or "
                "choose fewer things to group by."
            )
        if rows.empty:
            raise Refusal("No haul has lengths for the whole of its catch of a selected species.")
        in_time = rows[["year", "cruise"]].drop_duplicates()
        if "month" in rows:
            in_time = rows.groupby(["year", "cruise"])["month"].median().reset_index().sort_values(["year", "month"])
        place = {cruise: position for position, cruise in enumerate(in_time["cruise"])}
        table, means = (_arranged(frame, keys, place) for frame in (table, mean_lengths(rows, keys)))
        _add_results(result, table, means, keys)
        _add_figure(result, table, means, keys)
        return result


def _arranged(table: pd.DataFrame, keys: list[str], place: dict[str, int]) -> pd.DataFrame:
    """With the keys first, and the cruises in order of time."""
    table = table[[*keys, *(column for column in table if column not in keys)]].reset_index(drop=True)
    order = ["place", *keys[len(CRUISE_KEYS) :], *(["length_mm"] if "length_mm" in table else [])]
    return table.assign(place=table["cruise"].map(place)).sort_values(order).drop(columns="place")


def _add_results(result: Result, table: pd.DataFrame, means: pd.DataFrame, keys: list[str]) -> None:
    table = table.assign(
        number_pct=100 * table["number"] / table.groupby(keys, dropna=False)["number"].transform("sum")
    )
    named = ["cruise", *keys[len(CRUISE_KEYS) :]]
    result.add_table(
        "lengths",
        table,
        "Numbers at length",
        labels={"length_mm": "Length from (mm)", "number_pct": "Share (%)", "measured": "Fish measured"},
        main_columns=(*named, "length_mm", "measured", "number", "number_pct", "number_km2", "number_se_km2"),
        note="A class without a row had no fish.",
    )
    result.add_table(
        "means",
        means,
        "Mean length",
        labels={"measured": "Fish measured", "hauls": "Hauls with lengths", "effective_n": "Effective sample size"},
        main_columns=(*named, "hauls", "measured", "number", "mean_length_mm", "mean_length_se_mm", "effective_n"),
        note="The effective sample size is how many fish, taken at random, would give as precise a mean.",
    )
    for row in leading_of_latest(means, "measured").to_dict("records"):
        df = (row["hauls"] if row["hauls"] > 1 else row["measured"]) - 1
        mean = row["mean_length_mm"]
        low, high = log_interval(mean, row["mean_length_se_mm"], df)
        group = describe({key: row[key] for key in keys})
        result.add_headline("Mean length", mean, "mm", interval=(float(low), float(high)), group=group)
    if len(lone := means[means["mean_length_se_mm"].isna()]):
        result.warn(
            "no-standard-error",
            f"One fish was measured in {count(len(lone), 'group')}, so the mean length has no standard error: "
            f"{listing(lone['species'] + ' in ' + lone['cruise'], most=5)}.",
        )


def _add_figure(result: Result, table: pd.DataFrame, means: pd.DataFrame, keys: list[str]) -> None:
    one_species = means["species"].nunique() == 1
    shown = means.tail(6) if one_species else leading_of_latest(means, "measured", 6)
    drawn = table.merge(shown[[*keys, "mean_length_mm"]], on=keys)
    panels = [rows for _, rows in drawn.groupby(keys, dropna=False, sort=False)]

    def draw(axes: "Axes", rows: pd.DataFrame) -> None:
        _draw_lengths(axes, rows)
        width_mm = rows["class_width_mm"].iloc[0]
        axes.set_xlim(rows["length_mm"].min() - width_mm, rows["length_mm"].max() + 2 * width_mm)
        axes.set_title(describe(rows[keys].iloc[0].to_dict()))

    caption = "The dashed line is the mean length." + (
        " Bars reach one standard error." if "number_km2" in table else ""
    )
    if len(shown) < len(means):
        caption += f" The {'latest' if one_species else 'leading'} {len(shown)} of {len(means):,} groups are drawn."
    add_panels(
        result, "lengths", "Length frequency", panels, draw, caption=caption, alike=lambda rows: rows["species"].iloc[0]
    )


def _draw_lengths(axes: "Axes", rows: pd.DataFrame) -> None:
    stratified = "number_km2" in rows
    height, lower = rows["number_km2" if stratified else "number"], rows["length_mm"]
    # One outline for all classes, with a step of zero height between each two, is far quicker to draw than bars.
    edges = np.column_stack([lower, lower + rows["class_width_mm"]]).ravel()
    axes.stairs(np.column_stack([height, 0 * height]).ravel()[:-1], edges, fill=True, color=DATA, alpha=0.75)
    if stratified:
        axes.vlines(midpoints_mm(rows), height - rows["number_se_km2"], height + rows["number_se_km2"], "k", lw=0.6)
    axes.axvline(rows["mean_length_mm"].iloc[0], color=GUIDE, linestyle="--", linewidth=1)
    axes.set(xlabel="Length (mm)", ylabel="Number per km²" if stratified else "Number caught", ylim=(0, None))
    axes.yaxis.set_major_formatter(lambda value, _: number(value))
