"""The length class of a single fish, from the step that its file names."""

import pandas as pd

from lims.exchange.formats.trawl.numbers import joined, texts

_MOST_OFF_STEP = 0.1
"""More than a few slips. Fish that were measured to half the step are off it half of the time."""


def classes_mm(length_mm: pd.Series, step_mm: pd.Series, *groups: pd.Series) -> pd.Series:
    """The step, unless the lengths of that cruise and species were plainly measured finer.

    Files often repeat the code of the length frequencies on fish that were measured to the millimetre. A fish of
    120 mm among those is not the class from 120 mm.
    """
    off_step = (length_mm % step_mm != 0).astype("float64").where(length_mm.notna() & step_mm.notna())
    finer = off_step.groupby(joined(texts(step_mm), *groups)).transform("mean") > _MOST_OFF_STEP
    return step_mm.where((off_step == 0) & ~finer)


def exported_steps_mm(fish: pd.DataFrame, said_mm: pd.Series) -> pd.Series:
    """The step to write for each fish whose class is not what its file gave. An exact length has steps of 1 mm."""
    read_mm = classes_mm(fish["length_mm"], said_mm, fish["cruise_id"], fish["species_id"])
    own_mm = fish["length_class_mm"]
    return own_mm.where(own_mm != said_mm).mask(own_mm.isna() & read_mm.notna(), 1.0)
