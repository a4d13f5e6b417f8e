"""What a method declares in order to weight its fish: a parameter, and the records that the weights come from."""

from dataclasses import replace
from typing import Any, Literal, TypeVar

import pandas as pd

from lims.sdk.catch_weights import RELATION_COLUMNS
from lims.sdk.datasets import CATCHES, HAULS, LENGTHS, STRATA
from lims.sdk.effort import EFFORT_COLUMNS
from lims.sdk.method import Method, Selection
from lims.sdk.parameters import parameter
from lims.sdk.pooling import PoolingParameters
from lims.sdk.schema import Dataset

Weighting = Literal["auto", "survey", "catch", "sample"]

FISH_COLUMNS = ("length_mm", "length_class_mm", "selection", "quota_class_mm")
SURVEY_DATASETS = (
    LENGTHS.only("number", "raising_factor"),
    CATCHES.only("weight_kg", "number", *RELATION_COLUMNS),
    HAULS.only(*EFFORT_COLUMNS, "gear_kind", "species_recorded"),
    STRATA.only("area_km2"),
)
EVERY_SEX = "fish_of_every_sex"
"""Where a weighted method's data keeps the fish that its filter on sex hides."""


def weighting_parameter() -> Any:
    return parameter(
        "auto",
        "Which fish the result should describe. Automatic uses the first of the other choices that the records allow",
        labels={
            "auto": "Automatic",
            "survey": "All fish in the survey's area",
            "catch": "All fish caught",
            "sample": "Only the fish examined, unweighted",
        },
    )


class WeightedParameters(PoolingParameters):
    weighting: Weighting = weighting_parameter()

    @property
    def needs_lengths(self) -> bool:
        return self.weighting != "sample"


def weighted_datasets(fish: Dataset, *columns: str) -> tuple[Dataset, ...]:
    """`SPECIMENS` or `STOMACHS` with these columns, and all that weighting them takes."""
    return (fish.only(*columns, *FISH_COLUMNS), *SURVEY_DATASETS)


P = TypeVar("P", bound=WeightedParameters)


class WeightedMethod(Method[P]):
    """A method whose `datasets` begin with `weighted_datasets`, and whose `run` makes a `Population`."""

    def select(self, dataset: Dataset, parameters: P) -> Selection | None:
        chosen = Selection.of(parameters)
        for_weights = dataset.name in (survey.name for survey in SURVEY_DATASETS)
        if not parameters.needs_lengths:
            return None if for_weights else chosen
        # Most lengths are unsexed, and the fish of every sex tell how they divide.
        if for_weights:
            return replace(chosen, sex=(), species_with=("specimens",))
        return replace(chosen, sex=()) if dataset.name == self.datasets[0].name else chosen

    def prepare(self, frames: dict[str, pd.DataFrame], parameters: P) -> dict[str, pd.DataFrame]:
        name = self.datasets[0].name
        fish = frames[name]
        wanted = fish[fish["sex"].isin(parameters.sex)].reset_index(drop=True) if parameters.sex else fish
        return frames | {name: wanted, EVERY_SEX: fish}
