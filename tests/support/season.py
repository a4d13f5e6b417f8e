"""One simulated cruise, as the papers and spreadsheets that its leader would bring ashore."""

from functools import cache

import pandas as pd

from lims.core.spreadsheets import xlsx_bytes
from lims_fixtures.demo import simulate

SURVEY, CRUISE, SPRAT = "SIM-PELAGIC", "SIM-2025-S", "Sprattus sprattus"
TYPED_FISH = 5
HEAVY_FISH, SLOW_HAUL = "0100", "7"


@cache
def simulation():
    return simulate(years=1)


def table(name):
    rows = simulation().tables[name]
    for column, value in {"survey": SURVEY, "cruise": CRUISE}.items():
        rows = rows[rows[column] == value] if column in rows else rows
    return rows.dropna(axis="columns", how="all").reset_index(drop=True)


def read_workbook(file):
    return pd.read_excel(file, sheet_name=None, engine="calamine")


def add_depths(file):
    """Keeps the fields that lie in the survey, as someone with a chart would."""
    grid, corner = read_workbook(file)["fields"], ["south_lat", "west_lon"]
    charted = grid.drop(columns="depth_m").merge(table("fields")[[*corner, "depth_m"]], on=corner)
    file.write_bytes(xlsx_bytes({"fields": charted}))


def fill_template(template, file, impossible):
    """All that was not typed in, with two implausible values, and two impossible ones if asked."""
    sheets = read_workbook(template)
    typed = table("specimens")["specimen"][:TYPED_FISH]
    for name, blank in sheets.items():
        if name == "prey_taxa" or (name != "cruises" and "cruise" in simulation().tables.get(name, ())):
            rows = table(name)
            assert set(rows) <= set(blank), name
            if "specimen" in rows:
                rows = rows[~rows["specimen"].isin(typed)]
            elif name == "hauls":
                rows = rows[rows["haul"] != "1"]
            elif name in ("catches", "length_samples", "lengths"):
                rows = rows[(rows["haul"] != "1") | (rows["species"] != SPRAT)]
            sheets[name] = rows.reindex(columns=blank.columns).reset_index(drop=True)
    hauls, fish = sheets["hauls"], sheets["specimens"]
    hauls.loc[hauls["haul"] == SLOW_HAUL, "speed_kn"] /= 10
    fish.loc[fish["specimen"] == HEAVY_FISH, "weight_g"] *= 10
    if impossible:
        sheets["catches"].loc[3, "species"] = "Spratus sprattus"
        sheets["lengths"].loc[20, "number"] = -3
    file.write_bytes(xlsx_bytes(sheets))
    return file
