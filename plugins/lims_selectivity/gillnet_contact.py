"""Fish that contact and approach gillnets, and absolute selection. The equations are in `contact`."""

from typing import Any, get_args

import numpy as np
import pandas as pd

from lims.sdk import Data, Dataset, Group, Method, Refusal, Result, Selection, draw_together, fit_groups, stack
from lims.sdk.datasets import CATCHES, HAULS, LENGTHS, SPECIMENS
from lims.sdk.intervals import enough_replicates, with_percentiles
from lims.sdk.lengths import raised_numbers
from lims.sdk.matching import CATCH_KEY, positions_in
from lims.sdk.resampling import Floats
from lims.sdk.text import count, listing, number
from lims_selectivity import contact, nets, records
from lims_selectivity.contact_model import ContactModel, Sample
from lims_selectivity.contact_parameters import GillnetContactParameters
from lims_selectivity.contact_results import Outcome, add_contact_results, class_table, net_table, numbers_at
from lims_selectivity.gape_angle import Comparison, choose_comparison

_REPLICATES_AT_ONCE = 250


class GillnetContact(Method[GillnetContactParameters]):
    """How many fish contact and approach each gillnet, and the share of those contacting that it catches.

    Works from wedged and tangled catches, girths, jaw lengths and the geometry of the mesh, and allows for nets that
    fill up. The angle of the open mouth is estimated from three or more meshes fished together, or given.
    """

    name = "gillnet-contact"
    title = "Gillnet contact"
    version = "1"
    subject = "Selectivity"
    rank = 4
    parameters = GillnetContactParameters
    datasets = (
        LENGTHS.only("number", "raising_factor"),
        CATCHES.only("number", "weight_kg"),
        HAULS.only(*nets.HAUL_COLUMNS, "hanging_ratio", "saturation_limit"),
        SPECIMENS.only("preservation", "length_mm", "girth_mm", "jaw_length_mm", "thickness_mm", "capture"),
    )
    references = (
        "Lobyrev, F. and Hoffman, M. J. 2018. A morphological and geometric method for estimating the selectivity of "
        "gill nets. Reviews in Fish Biology and Fisheries 28: 909–924.",
    )

    def select(self, dataset: Dataset, parameters: GillnetContactParameters) -> Selection:
        return Selection.of(parameters) if dataset.name == "specimens" else records.whole_catch(parameters)

    def run(self, data: Data, parameters: GillnetContactParameters) -> Result:
        result = Result()
        hauls, rows = nets.gillnet_records(data, parameters, result)
        classified = rows.loc[rows["capture"] != "", "species"].unique()
        if parameters.describes_a_species and len(classified) > 1:
            raise Refusal(
                f"A gape angle, jaw line or probability holds for one species. Select one of {listing(classified)}."
            )
        hauls = hauls.assign(all_species=_whole_catches(hauls, data))
        unknown = records.unknown_catches(data, parameters, result)

        def estimate(group: Group) -> Outcome:
            catches = nets.net_catches(group, hauls, unknown, result)
            return _fit(
                ContactModel(catches, group.matching(data["specimens"]), parameters, group.label, result), result
            )

        fits = fit_groups(rows, parameters.group_by, result, estimate)
        result.add_table(
            "estimates",
            stack((group, outcome.row) for group, outcome in fits),
            "Gape angle and jaw length",
            labels={"n": "Fish measured", "jaw_mm_per_cm": "Jaw slope (mm per cm)"},
            main_columns=(
                *fits[0][0].keys,
                "gape_angle_deg",
                "gape_angle_low_deg",
                "gape_angle_high_deg",
                "basis",
                "n",
            ),
        )
        add_contact_results(result, fits)
        return result


def _whole_catches(hauls: pd.DataFrame, data: Data) -> Floats:
    """Each haul's number of all species: as counted, else from the raised lengths. Unknown if any catch's is."""
    lengths, catches = data["lengths"], data["catches"]
    raised = lengths.assign(raised=raised_numbers(lengths)).groupby(CATCH_KEY, as_index=False)["raised"].sum()
    both = catches[[*CATCH_KEY, "number", "weight_kg"]].merge(raised, on=CATCH_KEY, how="outer")
    numbers = both["number"].fillna(both["raised"]).mask(lambda n: n.isna() & (both["weight_kg"] == 0), 0.0)
    at, totals = positions_in(hauls, both), np.zeros(len(hauls))
    np.add.at(totals, at[at >= 0], numbers.to_numpy()[at >= 0])
    return np.where(hauls["species_recorded"] == "all", totals, np.nan)


def _fit(model: ContactModel, result: Result) -> Outcome:
    parameters, catches = model.parameters, model.catches
    sample, given = model.sample(catches.as_fished()), parameters.gape_angle_deg
    comparison, profile, about = None, pd.DataFrame(), {"basis": "given" if model.needs_angle else "not needed"}
    angle_deg = given.value if given is not None and model.needs_angle else np.nan
    if model.needs_angle and given is None:
        comparison = choose_comparison(model)
        angle_deg, profile, about = _estimate_angle(comparison, result)
    point = numbers_at(model, sample, np.array([angle_deg]))
    estimated = np.isfinite(point["contacts"][0]) & (point["contacts"][0] > 0)
    if not estimated.any():
        raise Refusal(f"No class has both {parameters.pathway} fish and a known chance above zero of their capture.")
    angles_deg, draws = _resample(model, comparison, result)
    if comparison is None and not (model.needs_angle and given is not None and given.uncertain):
        angles_deg = angles_deg[:0]
    row: dict[str, Any] = with_percentiles("gape_angle_deg", angle_deg, angles_deg)
    row |= about | {"pathway": parameters.pathway, "jaw_intercept_mm": model.jaw_line[0]}
    row |= {"jaw_mm_per_cm": 10 * model.jaw_line[1], "hauls": len(catches.hauls), "n": catches.rows["number"].sum()}
    row["gape_angle_se_deg"] = angles_deg.std(ddof=1) if len(angles_deg) else np.nan
    classes, by_net = class_table(model, sample, angle_deg, draws), net_table(model, sample, point, draws)
    _warn_of_classes(model, classes, bool(draws), result)
    _warn_of_saturation(model, sample, draws, result)
    return Outcome(row, by_net, classes, profile)


def _estimate_angle(comparison: Comparison, result: Result) -> tuple[float, pd.DataFrame, dict[str, Any]]:
    model = comparison.model
    catches, chosen = model.catches, model.parameters.criterion
    sample = model.sample(catches.as_fished() * comparison.hauls)
    profiles = {criterion: comparison.profiles(sample, criterion) for criterion in get_args(contact.Criterion)}
    (angle_deg,), (at_bound,) = contact.best_angle_deg(profiles[chosen])
    if at_bound:
        result.warn(
            "estimate-at-bound",
            f"{model.label}: the meshes agree best at {number(angle_deg)}°, the end of the possible angles. The "
            "catches do not determine the gape angle, so the results that depend on it are doubtful. Give "
            "gape_angle_deg.",
        )
    if not comparison.saturation:
        result.warn(
            "saturation-ignored",
            f"{model.label}: saturation is unknown for a compared net, so the gape angle assumes equal contacts.",
        )
    why = "from the estimate of the gape angle, because one of the compared meshes was not fished at their station"
    result.leave_out_hauls(catches.hauls, ~comparison.hauls, "not-fished-together", why)
    known = {name: np.where(np.isfinite(values[0]), values[0], np.nan) for name, values in profiles.items()}
    profile = pd.DataFrame({"gape_angle_deg": contact.ANGLES_DEG.round(6), **known}).dropna()
    compared_mm = catches.lengths_mm[comparison.classes]
    about = {
        "basis": f"{chosen} criterion",
        "compared_meshes": nets.name_meshes(catches.meshes_mm[comparison.meshes]),
        "at_bound": bool(at_bound),
        "compared_classes": len(compared_mm),
        "from_mm": compared_mm[0] - catches.class_width_mm / 2,
        "to_mm": compared_mm[-1] + catches.class_width_mm / 2,
    }
    return float(angle_deg), profile, about


def _resample(model: ContactModel, comparison: Comparison | None, result: Result) -> tuple[Floats, dict[str, Floats]]:
    """The angles and the numbers of the replicates that have an angle; nothing if those are too few."""
    parameters, rng = model.parameters, model.parameters.rng(model.label)
    angles, blocks = [np.empty(0)], []
    for done in range(0, parameters.replicates, _REPLICATES_AT_ONCE):
        weights = model.catches.resample(rng, min(_REPLICATES_AT_ONCE, parameters.replicates - done))
        sample, angle_deg = model.sample(weights, rng), np.zeros(len(weights))
        if comparison:
            together = sample if comparison.hauls.all() else model.sample(weights * comparison.hauls, rng)
            angle_deg = contact.best_angle_deg(comparison.profiles(together, parameters.criterion))[0]
        elif parameters.gape_angle_deg is not None:
            angle_deg = draw_together(rng, len(weights), angle=parameters.gape_angle_deg)["angle"]
        possible = angle_deg >= 0
        angles.append(angle_deg[possible])
        blocks.append({name: values[possible] for name, values in numbers_at(model, sample, angle_deg).items()})
    angles_deg = np.concatenate(angles)
    if not enough_replicates(result, model.label, len(angles_deg), parameters.replicates):
        result.warn("no-interval", f"{model.label}: with too few bootstrap replicates, the intervals are unknown.")
        return np.empty(0), {}
    if not model.catches.replicated:
        result.warn(
            "few-hauls",
            f"{model.label}: there is only one record for each mesh, so the intervals leave out the variation "
            "between sets.",
        )
    return angles_deg, {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _warn_of_classes(model: ContactModel, classes: pd.DataFrame, resampled: bool, result: Result) -> None:
    known = classes["contacts"].notna()
    notes = {
        "contacts-unknown": (
            (classes["catch"] > 0) & ~known,
            (
                "have a catch but no estimate of contacts, because no fish was caught in the chosen way, or the chance "
                "of that is zero. They are left out of the nets' totals"
            ),
        ),
        "catch-above-contacts": (
            classes["catch"] > classes["contacts"] * (1 + 1e-9),
            "caught more fish than are estimated to have touched the net. Their selection is set to 1",
        ),
        "unbounded-interval": (
            known & classes["contacts_high"].isna() & resampled,
            (
                "have an interval with no upper limit, because the chance of capture may be zero. The same is true of "
                "their nets' totals"
            ),
        ),
    }
    for code, (where, what) in notes.items():
        if where.any():
            places = listing(
                f"{m:g}/{length:g}" for m, length in classes.loc[where, ["mesh_mm", "length_mm"]].to_numpy()
            )
            result.warn(
                code, f"{model.label}: {count(where.sum(), 'class', 'classes')} {what} (mesh/length: {places})."
            )


def _warn_of_saturation(model: ContactModel, sample: Sample, draws: dict[str, Floats], result: Result) -> None:
    hauls, whole = model.catches.hauls, sample.all_species[0]
    why = "from the estimate of saturation, because their total number of fish of all species is unknown"
    result.leave_out_hauls(hauls, hauls["all_species"].isna() & hauls["saturation_limit"].notna(), "unknown-total", why)
    causes = {
        "no-saturation-limit": (~(model.limit > 0), "have no saturation limit"),
        "net-saturated": (whole >= model.limit, "reached their saturation limit"),
    }
    for code, (where, what) in causes.items():
        if where.any():
            meshes = nets.name_meshes(model.mesh_mm[where])
            result.warn(code, f"The nets of {meshes} {what}, so the fish that approached them are unknown.")
    if draws and (close := (whole > 0) & (whole < model.limit) & (np.isnan(draws["tau"]).mean(axis=0) > 0.025)).any():
        result.warn(
            "uncertain-saturation",
            f"The nets of {nets.name_meshes(model.mesh_mm[close])} were full, empty or absent in over 2.5% of the "
            "replicates, so the intervals of τ and of approaching fish are too narrow.",
        )
