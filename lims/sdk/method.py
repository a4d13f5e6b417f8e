"""The declaration of a method."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Generic, Literal, TypeVar

import pandas as pd

from lims.sdk.errors import Refusal
from lims.sdk.parameters import Parameters, SurveyParameters
from lims.sdk.pooling import pool_cruises
from lims.sdk.result import Result
from lims.sdk.schema import Dataset
from lims.sdk.screening import drop_invalid, warn_of_mixed_length_types, warn_of_mixed_preservation

P = TypeVar("P", bound=Parameters)
Data = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Selection:
    """Which records a loader reads. An empty filter selects all; one that a dataset has no column for is ignored."""

    survey: tuple[str, ...] = ()
    cruise: tuple[str, ...] = ()
    year: tuple[int, ...] = ()
    species: tuple[str, ...] = ()
    sex: tuple[str, ...] = ()
    stratum: tuple[str, ...] = ()
    gear: tuple[str, ...] = ()
    stock: tuple[str, ...] = ()
    fishery: tuple[str, ...] = ()
    species_with: tuple[Literal["specimens"], ...] = ()
    """Where no species is named: only those that have such records in the selected cruises."""

    @classmethod
    def of(cls, parameters: Parameters) -> "Selection":
        """The filters among `parameters`: those that have a filter's name."""
        given = {field.name: getattr(parameters, field.name, None) for field in fields(cls)}
        return cls(**{k: tuple(v) if isinstance(v, list | tuple) else (v,) for k, v in given.items() if v is not None})


class Method(ABC, Generic[P]):
    """A pure function from data frames and parameters to a result.

    The docstring of a subclass tells users what it does. Register it in the `lims.methods` entry-point group, under its
    name. Write its texts in English, unmarked: pages translate the title, subject, docstring and parameters.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    version: ClassVar[str]
    """Raise it when the same input would give other numbers."""
    subject: ClassVar[str] = "Other"
    rank: ClassVar[int] = 50
    """Its place in its subject's list, lowest first."""
    parameters: type[P]
    datasets: ClassVar[tuple[Dataset, ...]] = ()
    references: ClassVar[tuple[str, ...]] = ()
    time_limit_s: ClassVar[int] = 600
    code_labels: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    """The words that pages show for the codes in its tables, by column and code. Downloads keep the codes."""

    @abstractmethod
    def run(self, data: Data, parameters: P) -> Result:
        """Compute from the declared datasets, by name. Raise `Refusal` if they cannot support an answer."""

    def select(self, dataset: Dataset, parameters: P) -> Selection | None:
        """Which records of a dataset to read, or None for none. Override it to read other than what the filters say."""
        return Selection.of(parameters)

    def prepare(self, frames: dict[str, pd.DataFrame], parameters: P) -> dict[str, pd.DataFrame]:
        """What `run` gets of the frames. A method that selects more than the filters say can narrow them here."""
        return frames

    def compute(self, data: Mapping[str, Any] | None = None, /, **given: Any) -> Result:
        """Run on frames in hand, as a test or a notebook does: `Growth().compute({"specimens": fish}, replicates=0)`.

        The frames need only the columns that matter. Filters are the loaders' work, and are not applied to them.
        """
        return self.execute(data or {}, self.parameters.parse(given))

    def execute(self, data: Mapping[str, Any], parameters: P) -> Result:
        """`run`, after the screening that every method on survey records gets."""
        frames = {dataset.name: dataset.conform(data.get(dataset.name)) for dataset in self.datasets}
        screening = Result()
        if not (isinstance(parameters, SurveyParameters) and parameters.include_invalid):
            frames = drop_invalid(frames, screening)
        warn_of_mixed_length_types(frames, screening)
        frames = pool_cruises(frames, parameters, screening)
        warn_of_mixed_preservation(frames, getattr(parameters, "group_by", ()), screening)
        try:
            result = self.run(self.prepare(frames, parameters), parameters)
        except Refusal as refusal:
            raise screening.refusal(str(refusal)) from None
        result.warnings[:0] = screening.warnings
        return result

    @classmethod
    def about(cls) -> str:
        return " ".join((cls.__doc__ or "").split())
