"""Which catches count, and where a species without a catch is zero."""

from typing import Any, Literal

import pandas as pd

from lims.sdk.matching import HAUL_KEY, among
from lims.sdk.parameters import parameter
from lims.sdk.result import Result, name_records
from lims.sdk.text import count, listing

Compartments = Literal["retained", "all"]


def compartments_parameter(with_all: str = "") -> Any:
    about = "In selectivity trials, which parts of the gear count as catch"
    labels = {"retained": "Only the codend, or a twin trawl's control net", "all": "Also the cover and the test net"}
    return parameter("retained", about + with_all, rare=True, labels=labels)


def counted_catches(
    rows: pd.DataFrame, species: tuple[str, ...], compartments: Compartments, result: Result
) -> pd.DataFrame:
    """The rows of `catches` or `lengths` that are of these species, if any are named, and in these compartments."""
    if species:
        rows = rows[rows["species"].isin(species)]
    if compartments == "all" or not (other := rows["compartment"].isin(["cover", "test"])).any():
        return rows
    hauls = rows.loc[other, HAUL_KEY].drop_duplicates()
    result.warn(
        "compartments-left-out",
        f"Left out the fish in the cover or test net of {count(len(hauls), 'haul')}, because the standard codend "
        f"did not retain them: {name_records(hauls)}. To keep them, set compartments=all.",
    )
    return rows[~other]


def name_catches(rows: pd.DataFrame) -> str:
    """The first few catches, such as "Sprattus sprattus in 2024-S haul 4"."""
    return listing(rows["species"] + " in " + rows["cruise"] + " haul " + rows["haul"], most=5)


def warn_of_hauls(result: Result, hauls: pd.DataFrame, code: str, message: str) -> None:
    """Warn, if there are any such hauls. Their number takes the place of {hauls} in the message."""
    if len(hauls):
        result.warn(code, f"{message.format(hauls=count(len(hauls), 'haul'))}: {name_records(hauls[HAUL_KEY])}.")


def warn_of_doubtful_zeros(hauls: pd.DataFrame, catches: pd.DataFrame, result: Result) -> None:
    """A haul without any catch record may not have been worked up. `has_catch` speaks for the unselected species."""
    recorded = hauls["species_recorded"]
    warn_of_hauls(
        result,
        hauls[recorded == "none"],
        "species-not-recorded",
        "No species were looked for in {hauls}, so a species without a catch there is unknown and not zero",
    )
    warn_of_hauls(
        result,
        hauls[recorded == "some"],
        "species-partly-recorded",
        "Only some species were looked for in {hauls}; a species without a catch there counts as zero",
    )
    warn_of_hauls(
        result,
        hauls[(recorded != "none") & ~(hauls["has_catch"] | among(hauls, catches))],
        "haul-without-catch",
        "No catch of any species is recorded for {hauls}, so the catch there counts as zero. Check that no catch "
        "is still waiting to be entered",
    )


def warn_of_mixed_gears(hauls: pd.DataFrame, result: Result) -> None:
    gears = hauls[hauls["gear"] != ""].groupby("cruise")["gear"].nunique()
    if len(mixed := gears.index[gears > 1]):
        result.warn(
            "mixed-gears",
            f"Several gears were used in {listing(mixed)}. The result assumes that they catch equally well.",
        )
