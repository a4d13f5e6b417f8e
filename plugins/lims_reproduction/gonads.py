"""What the methods on gonads share: the gonadosomatic index, checks on weights, and the meaning of stages."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lims.sdk import Result, parameter
from lims.sdk.resampling import Floats

STAGE = ["maturity_scale", "maturity_stage"]
STAGE_MEANINGS = ["mature", "spawning", "actively_spawning"]
STAGE_NAMES = {"maturity_scale": "scale", "maturity_stage": "stage"}


def class_width_parameter() -> Any:
    return parameter(10.0, "Width of the length classes in the tables and figures", ge=1, le=1000)


def gsi_pct(gonad_weight_g: ArrayLike, weight_g: ArrayLike, basis: Literal["somatic", "total"] = "somatic") -> Floats:
    """100 × gonad weight over somatic weight (the body less the gonad), or over the whole body."""
    gonad, body = np.asarray(gonad_weight_g, dtype=float), np.asarray(weight_g, dtype=float)
    return 100 * gonad / (body - gonad if basis == "somatic" else body)


def impossible_gonads(fish: pd.DataFrame) -> pd.Series:
    return (fish["gonad_weight_g"] >= fish["weight_g"]) | (fish["gonad_weight_g"] < 0)


def without_impossible_gonads(fish: pd.DataFrame, result: Result) -> pd.DataFrame:
    why = "with a gonad as heavy as its fish or heavier, or of negative weight"
    return result.leave_out(fish, impossible_gonads(fish), "impossible-gonad-weight", why)


def add_mapping(result: Result, staged: pd.DataFrame) -> None:
    """The table of what each stage among these fish was taken to mean."""
    meanings = [column for column in STAGE_MEANINGS if column in staged]
    mapping = staged.groupby([*STAGE, *meanings], dropna=False).size().reset_index(name="n")
    for column in meanings:
        unknown = "left out" if column == "mature" else "unknown"
        mapping[column] = [unknown if pd.isna(flag) else "yes" if flag else "no" for flag in mapping[column]]
    note = "What a stage means is part of its scale, and can be edited there."
    result.add_table("mapping", mapping.rename(columns=STAGE_NAMES), "Stage mapping used", note=note)


def stage_labels(rows: pd.DataFrame) -> pd.Series:
    """Stages as a figure names them: with their scale, if there are several."""
    scale, stage = (rows[name] if name in rows else rows[short] for name, short in STAGE_NAMES.items())
    return stage + " (" + scale + ")" if scale.nunique() > 1 else stage
