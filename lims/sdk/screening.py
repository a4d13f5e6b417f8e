"""What is done to the datasets of every method before it sees them, so that none can forget it."""

from collections.abc import Sequence

import pandas as pd

from lims.sdk.result import Result, name_records
from lims.sdk.text import count, listing


def drop_invalid(frames: dict[str, pd.DataFrame], result: Result) -> dict[str, pd.DataFrame]:
    """Leave out invalid hauls. An invalid catch loses its lengths and amounts but keeps its row: it is not a zero."""
    kept, hauls, catches = {}, [], []
    for name, frame in frames.items():
        if {"valid", "cruise", "haul"} <= set(frame) and not frame["valid"].all():
            hauls.append(frame.loc[~frame["valid"], ["cruise", "haul"]])
            frame = frame[frame["valid"]].reset_index(drop=True)
        if "catch_valid" in frame and not frame["catch_valid"].all():
            valid = frame["catch_valid"]
            catches.append(frame.loc[~valid, ["cruise", "haul", "species"]])
            if name == "catches":
                frame = frame.assign(**{c: frame[c].where(valid) for c in ("weight_kg", "number") if c in frame})
            else:
                frame = frame[valid].reset_index(drop=True)
        kept[name] = frame
    if hauls:
        rows = pd.concat(hauls).drop_duplicates()
        result.warn("excluded-hauls", f"Left out {count(len(rows), 'invalid haul')}: {name_records(rows)}.")
    if catches:
        rows = pd.concat(catches).drop_duplicates()
        how_many = count(len(rows), "invalid catch", "invalid catches")
        result.warn(
            "excluded-catches", f"Left out {how_many}. They count as unknown, not as zero: {name_records(rows)}."
        )
    return kept


def warn_of_mixed_length_types(frames: dict[str, pd.DataFrame], result: Result) -> None:
    measured = [
        frame.loc[frame["length_type"] != "", ["species", "length_type"]].drop_duplicates()
        for frame in frames.values()
        if {"species", "length_type", "length_mm"} <= set(frame)
    ]
    if not measured:
        return
    for species, kinds in pd.concat(measured).drop_duplicates().groupby("species")["length_type"]:
        if len(kinds) > 1:
            result.warn(
                "mixed-length-types",
                f"{species} was measured in different ways ({listing(kinds)} length). No length was converted.",
            )


def warn_of_mixed_preservation(frames: dict[str, pd.DataFrame], group_by: Sequence[str], result: Result) -> None:
    """For the methods that read `preservation`, which are those whose results rest on a fish's length or weight."""
    for fish in (frame for frame in frames.values() if {"species", "preservation"} <= set(frame)):
        known = fish[fish["preservation"] != ""]
        if known["preservation"].nunique() < 2:
            continue
        apart = ["species", *(["cruise"] if "haul" in group_by else []), *group_by]
        groups = known.groupby([column for column in dict.fromkeys(apart) if column in known], dropna=False)
        for species, states in known[groups["preservation"].transform("nunique") > 1].groupby("species")[
            "preservation"
        ]:
            counts = listing(f"{n:,} {state}" for state, n in sorted(states.value_counts().items()))
            result.warn(
                "mixed-preservation",
                f"{species}: fish that were preserved in different ways are used together ({counts}). Freezing, "
                "formalin and ethanol change length and weight, and nothing was corrected for that.",
            )
