"""The tables and figures of `gillnet-contact`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lims.sdk import Group, Result, leading, stack
from lims.sdk.figures import DATA, FIT, GUIDE, add_panels
from lims.sdk.intervals import with_interval
from lims.sdk.resampling import FEWEST_REPLICATES, Floats
from lims.sdk.statistics import divide
from lims.sdk.text import number
from lims_selectivity import contact
from lims_selectivity.contact_model import ContactModel, Sample
from lims_selectivity.mesh_colours import mesh_colours, mesh_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "length_mm": "Class midpoint (mm)",
    "p_opening": "P(O|C)",
    "p_entry": "P(E|O)",
    "p_wedged": "P(W|E)",
    "p_tangled": "P(T|Th)",
    "tau_h": "τ (h)",
    "tau_low_h": "τ low (h)",
    "tau_high_h": "τ high (h)",
    "all_species": "Catch of all species",
    "relative": "Relative criterion",
    "paper": "The paper's criterion",
}


@dataclass(frozen=True)
class Outcome:
    row: dict[str, Any]
    nets: pd.DataFrame
    classes: pd.DataFrame
    profile: pd.DataFrame


_Fitted = tuple[Group, Outcome]


def numbers_at(model: ContactModel, sample: Sample, angle_deg: Floats) -> dict[str, Floats]:
    """Fish per setting, the selection, and τ in soak times, for each row of the sample at its own angle."""
    contacts, per_caught = model.contacts(sample, angle_deg), model.per_caught(sample)
    return {
        "contacts": contacts,
        "approaching": contact.approaching(sample.catch, contacts, per_caught),
        "turned_away": sample.catch * (per_caught - 1),  # Equation 19.
        "selection": np.minimum(divide(sample.catch, contacts), 1.0),
        "tau": contact.saturation_time(sample.all_species, model.limit, sample.soak_h),
    }


def class_table(model: ContactModel, sample: Sample, angle_deg: float, draws: dict[str, Floats]) -> pd.DataFrame:
    angle = np.array([angle_deg])
    point = numbers_at(model, sample, angle)
    columns = {"mesh_mm": model.mesh_mm, "length_mm": model.catches.lengths_mm, "catch": sample.catch}
    columns |= {"wedged": sample.wedged, "tangled": sample.tangled, "p_opening": model.opening(sample, angle)}
    columns |= {"p_entry": sample.p_entry, "p_wedged": sample.p_wedged}
    if model.parameters.p_tangled:
        columns["p_tangled"] = model.supplied["p_tangled"]
        for pathway in ("wedged", "tangled", "both"):
            columns[f"contacts_{pathway}"] = _known(model.contacts(sample, angle, pathway))
    estimated = np.isfinite(_known(point["contacts"]))
    for name in ("contacts", "approaching", "selection"):
        columns |= _with_ranked_interval(name, np.where(estimated, point[name], np.nan), draws.get(name))
    columns |= {"escaped": np.maximum(columns["contacts"] - sample.catch, 0), "turned_away": point["turned_away"]}
    return pd.DataFrame({name: np.broadcast_to(values, sample.catch.shape).ravel() for name, values in columns.items()})


def net_table(model: ContactModel, sample: Sample, point: dict[str, Floats], draws: dict[str, Floats]) -> pd.DataFrame:
    catches, estimated = model.catches, np.isfinite(_known(point["contacts"]))
    hour = 1.0 if catches.hauls["duration_min"].notna().all() else np.nan
    tau = _with_ranked_interval("tau", point["tau"][..., 0] * hour, draws["tau"][..., 0] if draws else None)
    columns = {
        "mesh_mm": catches.meshes_mm,
        "settings": catches.by_mesh(catches.as_fished(), catches.hauls["nets"]),
        "soak_h": sample.soak_h * hour,
        "saturation_limit": model.limit,
        "all_species": sample.all_species,
        **{f"{name}_h": values for name, values in tau.items()},
        "catch": sample.catch.sum(axis=2),
        "catch_with_contacts": sample.catch.sum(axis=2, where=estimated),
    }
    for name in ("contacts", "approaching", "turned_away"):
        summed = estimated | (name == "turned_away")
        total = np.where(summed.any(axis=2), point[name].sum(axis=2, where=summed), np.nan)
        columns |= _with_ranked_interval(name, total, draws[name].sum(axis=2, where=summed) if draws else None)
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})


def add_contact_results(result: Result, fits: list[_Fitted]) -> None:
    for group, outcome in leading(fits, _fish):
        row, net = outcome.row, outcome.nets.loc[outcome.nets["catch_with_contacts"].idxmax()]
        if not outcome.profile.empty:
            limits = (row["gape_angle_low_deg"], row["gape_angle_high_deg"])
            result.add_headline("Gape angle", row["gape_angle_deg"], "°", interval=limits, group=group.label)
        for name, what in (("contacts", "Contacts with"), ("turned_away", "Turned away by")):
            label, limits = f"{what} the {number(net['mesh_mm'])} mm net", (net[f"{name}_low"], net[f"{name}_high"])
            result.add_headline(label, net[name], "per setting", interval=limits, group=group.label)
    for group, outcome in fits:
        if not (row := outcome.row).get("at_bound"):
            result.supply("gape_angle_deg", row["gape_angle_deg"], se=row["gape_angle_se_deg"], group=group.keys)
    keys, note = fits[0][0].keys, "Numbers are per setting of one net."
    result.add_table(
        "nets",
        stack((group, outcome.nets) for group, outcome in fits),
        "Contacts and saturation by mesh",
        labels=_LABELS,
        main_columns=(*keys, "mesh_mm", "settings", "tau_h", "catch", "contacts", "approaching", "turned_away"),
        note=f"{note} Contacts and approaching fish are summed over the classes that have an estimate.",
    )
    result.add_table(
        "classes",
        stack((group, outcome.classes) for group, outcome in fits),
        "Contacts and selection by mesh and length",
        labels=_LABELS,
        main_columns=(*keys, "mesh_mm", "length_mm", "catch", "contacts", "approaching", "turned_away", "selection"),
        note=note,
    )
    caption = "The catch as a share of the fish that contacted the net. Bands are 95% intervals."
    add_panels(result, "selection", "Absolute selection", fits, _draw_selection, weight=_fish, caption=caption)
    caption = "Dotted: caught. Solid: contacted. Dashed: approached, which should be alike for all meshes."
    add_panels(result, "contacts", "Fish at each net", fits, _draw_contacts, weight=_fish, caption=caption)
    if profiled := [fit for fit in fits if not fit[1].profile.empty]:
        profiles = stack((group, outcome.profile) for group, outcome in profiled)
        result.add_table("profile", profiles, "Disagreement between meshes by gape angle", labels=_LABELS)
        caption = (
            "The paper's criterion is equation 23 of Lobyrev and Hoffman, and the relative one has its denominator "
            "squared. Each is divided by its minimum."
        )
        add_panels(
            result, "profile", "Profile of the gape angle", profiled, _draw_profile, weight=_fish, caption=caption
        )


def _known(contacts: Floats) -> Floats:
    """Without a fish caught there is no estimate, which is not the same as no contact."""
    return np.where(np.isfinite(contacts) & (contacts > 0), contacts, np.nan)


def _with_ranked_interval(name: str, values: Floats, draws: Floats | None) -> dict[str, Floats]:
    """Replicates can be infinite, which leaves a limit unknown, so quantiles are not interpolated."""
    limits = np.full((2, *values.shape[1:]), np.nan)
    if draws is not None:
        known = (~np.isnan(draws)).sum(axis=0)
        ranks = np.rint(np.multiply.outer([0.025, 0.975], np.maximum(known - 1, 0))).astype(int)
        limits = np.take_along_axis(np.sort(draws, axis=0), ranks, axis=0)
        limits = np.where((known >= FEWEST_REPLICATES) & np.isfinite(limits) & np.isfinite(values), limits, np.nan)
    return with_interval(name, values, limits)


def _fish(item: _Fitted) -> float:
    return float(item[1].row["n"])


def _by_mesh(outcome: Outcome) -> list[tuple[pd.DataFrame, dict[str, Any]]]:
    parts = [rows for _, rows in outcome.classes.groupby("mesh_mm")]
    return list(zip(parts, mesh_colours(outcome.nets["mesh_mm"].to_numpy()), strict=True))


def _draw_selection(axes: "Axes", item: _Fitted) -> None:
    for rows, style in _by_mesh(item[1]):
        axes.plot(rows["length_mm"], rows["selection"], marker="o", markersize=3, **style)
        limits = (rows["selection_low"], rows["selection_high"])
        axes.fill_between(rows["length_mm"], *limits, color=style["color"], alpha=0.13, linewidth=0)
    axes.set(title=item[0].label, xlabel="Length (mm)", ylabel="Share of contacts caught", ylim=(0, None))
    mesh_legend(axes)


def _draw_contacts(axes: "Axes", item: _Fitted) -> None:
    for rows, style in _by_mesh(item[1]):
        axes.plot(rows["length_mm"], rows["contacts"], marker="o", markersize=3, **style)
        axes.plot(rows["length_mm"], rows["approaching"], "--", color=style["color"])
        axes.plot(rows["length_mm"], rows["catch"], ":", color=style["color"])
    axes.set(title=item[0].label, xlabel="Length (mm)", ylabel="Fish per setting", ylim=(0, None))
    mesh_legend(axes)


def _draw_profile(axes: "Axes", item: _Fitted) -> None:
    group, outcome = item
    profile, angle_deg = outcome.profile, outcome.row["gape_angle_deg"]
    for criterion, colour in (("relative", FIT), ("paper", DATA)):
        values = profile[criterion] / max(profile[criterion].min(), 1e-12)
        axes.plot(profile["gape_angle_deg"], np.maximum(values, 1), color=colour, label=_LABELS[criterion])
    axes.axvline(angle_deg, color=GUIDE, linestyle=":", label=f"Estimate, {number(angle_deg, 3)}°")
    axes.set(title=group.label, xlabel="Gape angle φ (°)", ylabel="Disagreement between meshes", yscale="log")
    axes.set_ylim(0.9, 100)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(loc="upper left")
