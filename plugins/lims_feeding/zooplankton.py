"""Zooplankton density, and the fish's electivity for each taxon."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from lims.sdk import (
    Data,
    Group,
    Refusal,
    Result,
    fit_groups,
    leading,
    parameter,
    replicates_parameter,
    stack,
)
from lims.sdk.datasets import PLANKTON_COUNTS, PLANKTON_SAMPLES, PREY, STOMACHS
from lims.sdk.figures import DATA, FIT, GUIDE, add_panels
from lims.sdk.matching import SPECIMEN_KEY, among, positions_in
from lims.sdk.references import BLACK_SEA_SURVEY
from lims.sdk.statistics import t_quantile
from lims.sdk.text import count, listing
from lims.sdk.weighting import (
    Population,
    WeightedMethod,
    WeightedParameters,
    Weights,
    weighted_datasets,
    weighting_note,
)
from lims_feeding.electivity import electivity_table
from lims_feeding.plankton import SAMPLE, Stations, added_up, sample_densities
from lims_feeding.stomachs import Level, at_level, completed, diet_records, fed_weights, sorted_stomachs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Fit = tuple[Group, dict[str, pd.DataFrame]]

_TAXA_DRAWN = 12
_LABELS = {"number_m2": "Number per m²", "number_se_m2": "Number SE per m²"}


def mean_densities(stations: Stations, names: pd.Series) -> pd.DataFrame:
    """The mean over stations of each density, and its standard error, with the taxa added up under `names`."""
    tables = {measure: added_up(table, names) for measure, table in stations.measures().items()}
    columns = {"stations": tables["number", "_m3"].count()}
    for (name, unit), table in tables.items():
        columns |= {f"{name}{unit}": table.mean(), f"{name}_se{unit}": table.sem()}
    return pd.DataFrame(columns)


class ZooplanktonParameters(WeightedParameters):
    level: Level = parameter(
        "taxon",
        "Give plankton and prey by taxon, or added up into their groups",
        title="Prey shown by",
        labels={"taxon": "Taxon", "group": "Prey group"},
    )
    match: Literal["cruise", "haul"] = parameter(
        "cruise",
        "Prey selection (electivity) needs both stomachs and plankton samples. Use the cruises that have "
        "both, or only the hauls that have both",
        title="Compare diet and plankton by",
        labels={"cruise": "Cruise", "haul": "Haul"},
    )
    filtration_efficiency: float = parameter(
        1.0,
        "The share of the water in its path that the net filters, where no volume is recorded",
        rare=True,
        ge=0.01,
        le=1,
    )
    replicates: int = replicates_parameter()


class Zooplankton(WeightedMethod[ZooplanktonParameters]):
    """Number and biomass of zooplankton per m³ and per m², from vertical net hauls, and how strongly the fish select
    each taxon. The species and sex filters choose the fish, not the plankton."""

    name = "zooplankton"
    title = "Zooplankton and prey selection"
    version = "2"
    subject = "Feeding"
    rank = 3
    parameters = ZooplanktonParameters
    datasets = (*weighted_datasets(STOMACHS, "state", "sorted"), PREY, PLANKTON_SAMPLES, PLANKTON_COUNTS)
    references = (BLACK_SEA_SURVEY,)

    def run(self, data: Data, parameters: ZooplanktonParameters) -> Result:
        result = Result()
        densities = sample_densities(data, parameters.filtration_efficiency, result)
        densities = densities.assign(name=at_level(densities, parameters.level, result)["taxon"])
        group_by = [column for column in parameters.group_by if column != "sex"]
        fits = fit_groups(densities, group_by, result, lambda group: _fit(group, result))
        _add_densities(result, fits, densities, parameters.level)
        prey = diet_records(data, result)
        population, examined = Population(data, parameters, result), sorted_stomachs(data)

        def elect(group: Group) -> pd.DataFrame:
            return _elect(group, fed_weights(group, examined, population), densities, parameters, result)

        try:
            if prey.empty:
                raise Refusal("No intact stomach with prey is selected.")
            diets = fit_groups(prey, parameters.group_by, result, elect)
        except Refusal as refusal:
            said = {warning.message for warning in result.warnings}
            reasons = [line for line in str(refusal).splitlines() if line not in said]
            result.warn("no-electivity", " ".join(["No electivity.", *reasons]))
        else:
            _add_electivity(result, diets, parameters.level)
        return result


def _names(densities: pd.DataFrame) -> pd.Series:
    return densities.groupby("taxon")["name"].first()


def _fit(group: Group, result: Result) -> dict[str, pd.DataFrame]:
    stations, names = Stations.of(group.rows), _names(group.rows)
    total = mean_densities(stations, pd.Series("all", names.index))
    total.insert(0, "samples", len(group.rows.drop_duplicates(SAMPLE)))
    taxa = mean_densities(stations, names).rename_axis("taxon").reset_index()
    taxa["number_pct"] = 100 * taxa["number_m3"] / taxa["number_m3"].sum()
    if (taxa["stations"] < 2).any() or stations.depth_m.count() == 1:
        result.warn("no-standard-error", f"{group.label or 'Plankton'}: a mean of one station has no standard error.")
    return {"estimates": total, "taxa": taxa.sort_values("number_m3", ascending=False, kind="stable")}


def _elect(
    group: Group, weights: Weights, densities: pd.DataFrame, parameters: ZooplanktonParameters, result: Result
) -> pd.DataFrame:
    key = ["cruise", "haul"] if parameters.match == "haul" else ["cruise"]
    water = group.matching(densities)
    water = water[among(water, group.rows, key) & (water[key[-1]] != "")]
    if water.empty:
        raise Refusal(f"No plankton sample is from the same {parameters.match} as a stomach with prey.")
    fish, why = (
        weights.fish.assign(stands_for=weights.stands_for),
        f"of stomachs with no plankton sample from their {parameters.match}",
    )
    fish = result.leave_out(fish, ~among(fish, water, key), "no-plankton", why)
    prey = group.rows[among(group.rows, fish, SPECIMEN_KEY)]
    stands_for = fish["stands_for"].to_numpy()[positions_in(fish, prey, SPECIMEN_KEY)]
    eaten = completed(prey, "number", result, group.label) * stands_for
    prey = at_level(prey.assign(number=eaten), parameters.level, result)
    number_m3 = added_up(Stations.of(water).number_m3, _names(water))
    table = electivity_table(prey, number_m3, parameters.rng(group.label), parameters.replicates)
    if table["chesson"].isna().all():
        raise Refusal("None of the prey that were counted is a taxon of the plankton samples.")
    if len(absent := table.loc[table["plankton_pct"] == 0, "taxon"]):
        result.warn(
            "prey-not-in-plankton",
            f"{group.label}: eaten but not found in the plankton, so Ivlev's index is 1 and Chesson's is undefined: "
            f"{listing(absent)}.",
        )
    if table["ivlev_low"].isna().all():
        result.warn("no-interval", f"{group.label}: intervals need at least 2 stomachs, 2 stations and 20 replicates.")
    return table.assign(weighting=weights.weighting)


def _add_densities(result: Result, fits: list[Fit], densities: pd.DataFrame, level: Level) -> None:
    main = ["taxon", "stations", "number_m3", "number_se_m3", "number_m2", "biomass_g_m3", "biomass_se_g_m3"]
    for name, title in (("estimates", "All zooplankton"), ("taxa", f"Zooplankton by {level}")):
        result.add_table(
            name,
            stack((group, tables[name]) for group, tables in fits),
            title,
            labels=_LABELS | {"taxon": level.capitalize()},
            main_columns=[*fits[0][0].keys, *main, "biomass_g_m2"],
            note="Means over stations. A station is the samples of one haul, or a sample that has no haul.",
        )
    rows = densities.assign(
        number_m2=densities["number_m3"] * densities["layer_m"],
        biomass_g_m2=densities["biomass_g_m3"] * densities["layer_m"],
    )
    shown = [*SAMPLE, "taxon", "volume_m3", "number_m3", "number_m2", "biomass_g_m3", "biomass_g_m2"]
    rows = rows[[*SAMPLE, "haul", "depth_top_m", "depth_bottom_m", *shown[2:]]]
    result.add_table("samples", rows, "Densities in each sample", labels=_LABELS, main_columns=shown)
    for group, tables in leading(fits, _stations):
        row = tables["estimates"].iloc[0]
        for name, end, unit in (("number", "_m3", "per m³"), ("biomass", "_g_m3", "g/m³")):
            mean, reach = row[name + end], row[f"{name}_se{end}"] * t_quantile(max(row["stations"] - 1, 1))
            interval = np.maximum([mean - reach, mean + reach], 0.0)
            result.add_headline(f"Zooplankton {name}", mean, unit, interval=interval, group=group.label)
    caption = f"Up to {_TAXA_DRAWN} of the most numerous, with one standard error each side."
    add_panels(result, "density", "Zooplankton density", fits, _draw_density, weight=_stations, caption=caption)


def _stations(fit: Fit) -> int:
    return int(fit[1]["estimates"]["stations"].iloc[0])


def _add_electivity(result: Result, diets: list[tuple[Group, pd.DataFrame]], level: Level) -> None:
    main = ["taxon", "diet_pct", "plankton_pct", "ivlev", "ivlev_low", "ivlev_high", "chesson", "chesson_neutral"]
    result.add_table(
        "electivity",
        stack(diets),
        labels={"taxon": level.capitalize()},
        main_columns=[*diets[0][0].keys, *main],
        note="By number. A taxon is preferred where Ivlev's index is above 0, or Chesson's is above its neutral value. "
        + "Diet: "
        + weighting_note(weighting for _, table in diets for weighting in table["weighting"].unique()),
    )
    caption = f"Up to {_TAXA_DRAWN} of the commonest in the diet or the water, with 95% intervals."
    add_panels(result, "electivity", "Electivity", diets, _draw_ivlev, weight=lambda d: len(d[0].rows), caption=caption)


def _name_bars(axes: "Axes", taxa: pd.Series) -> None:
    axes.set_yticks(range(len(taxa)), taxa.str.slice(0, 32))
    axes.set_ylim(len(taxa) - 0.5, -0.5)
    axes.grid(visible=False, axis="y")


def _draw_density(axes: "Axes", fit: Fit) -> None:
    taxa = fit[1]["taxa"].head(_TAXA_DRAWN)
    y, mean, se = np.arange(len(taxa)), taxa["number_m3"], taxa["number_se_m3"]
    axes.barh(y, mean, color=DATA)
    axes.hlines(y, mean - se, mean + se, color="black", linewidth=1)
    _name_bars(axes, taxa["taxon"])
    axes.locator_params(axis="x", nbins=5)
    axes.set(title=", ".join(filter(None, [fit[0].label, count(_stations(fit), "station")])), xlabel="Number per m³")


def _draw_ivlev(axes: "Axes", diet: tuple[Group, pd.DataFrame]) -> None:
    group, table = diet
    common = (table["diet_pct"] + table["plankton_pct"]).dropna().nlargest(_TAXA_DRAWN).index
    taxa = table[table.index.isin(common)]
    y = np.arange(len(taxa))
    axes.barh(y, taxa["ivlev"], color=[DATA if index >= 0 else FIT for index in taxa["ivlev"]])
    axes.hlines(y, taxa["ivlev_low"], taxa["ivlev_high"], color="black", linewidth=1)
    axes.axvline(0, color=GUIDE, linewidth=1)
    _name_bars(axes, taxa["taxon"])
    axes.set(title=group.label, xlabel="Ivlev's index (avoided < 0 < preferred)", xlim=(-1.05, 1.05))
