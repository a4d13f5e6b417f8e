"""The fleets as an `effective-mesh` run found them."""

from dataclasses import replace
from typing import Any

import pandas as pd

from lims.sdk import EarlierRun, Refusal, Result
from lims.sdk.text import listing
from lims_mesh.cohort import Fleet, Limb
from lims_mesh.inputs import Inputs, name_fleets, require_fleets, stock_row, stored_estimate

_GEAR = ("f_max", "selection_factor", "l75_l50_ratio")


def with_fitted_fleets(inputs: Inputs, run: EarlierRun, result: Result) -> Inputs:
    """An effective mesh holds only with the f_max and selection it was fitted with, so those come along."""
    [then], now = run.tables["stock"], stock_row(inputs)
    if then["stock"] != inputs.code:
        raise Refusal(f"present_meshes: {run.source} is on stock {then['stock']}, not on {inputs.code}.")
    if differing := [name for name in now if now[name] != then.get(name)]:
        result.warn(
            "stock-differs",
            f"The meshes of {run.source} were fitted with another {listing(differing)} than this run uses.",
        )
    rows = {row["fleet"]: row for row in run.tables["fleets"]}
    require_fleets(f"present_meshes ({run.source})", rows, inputs.fleets)
    if absent := [fleet.name for fleet in inputs.fleets if fleet.name not in rows]:
        raise Refusal(f"present_meshes: {run.source} lacks {name_fleets(absent)}. Run effective-mesh again.")
    fleets = tuple(_fitted_fleet(fleet, rows[fleet.name], run.source) for fleet in inputs.fleets)
    replaced = [
        f"{name} of {name_fleets(names)}"
        for name in (*_GEAR, "recruitment", "derecruitment")
        if (
            names := [
                a.name for a, b in zip(inputs.fleets, fleets, strict=True) if getattr(a, name) != getattr(b, name)
            ]
        )
    ]
    if replaced:
        result.warn(
            "fitted-values-used",
            f"Together with the meshes of {run.source}, this run also uses its {'; '.join(replaced)}.",
        )
    errors = {"f_max": "f_max_se", "selection_factor": "selection_factor_se"}
    fitted = {}
    for name, row in rows.items():
        own = errors | ({"l50_mm": "l50_se_mm"} if row["estimated"] == "mesh" else {})
        fitted[name] = {column: stored_estimate(row, column, se) for column, se in own.items()}
    return replace(inputs, fleets=fleets, fitted=fitted)


def _fitted_fleet(fleet: Fleet, row: dict[str, Any], source: str) -> Fleet:
    limb = row["estimated"] if row["estimated"] in ("recruitment", "derecruitment") else None
    if pd.isna(row[f"{limb}_l50_mm" if limb else "effective_mesh_mm"]):
        raise Refusal(
            f"present_meshes: {source} could not determine the {row['estimated']} of fleet {fleet.name}. "
            "Run effective-mesh again with that fleet in known_mesh."
        )
    fleet = replace(fleet, mesh_mm=row["effective_mesh_mm"], **{name: row[name] for name in _GEAR})
    return fleet.with_limb(limb, Limb(row[f"{limb}_l50_mm"], row[f"{limb}_l75_mm"])) if limb else fleet
