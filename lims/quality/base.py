"""What a check is made of. Register a subclass of `Check` in the `lims.checks` entry-point group, under its name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd
from django.utils.translation import gettext_lazy as _

if TYPE_CHECKING:
    from lims.quality.data import CruiseData

Limits = Callable[[str, pd.DataFrame], pd.Series]
"""A threshold's value for each row, by the cruise's survey and the row's gear."""


@dataclass(frozen=True)
class Limit:
    """A threshold that a survey can set, as `check-name.limit_name`."""

    name: str
    default: float
    about: Any


ENABLED = Limit("enabled", 1, _("0 turns the check off"))


@dataclass(frozen=True, eq=False)
class Flagged:
    """Records that a check objects to, for one reason."""

    model: Any
    rows: pd.DataFrame
    """Indexed by the records' ids. A column `subject` tells apart several findings on one record: a code or a
    name, never translated text."""
    message: Any
    """With columns of `rows` in braces. Numbers are rounded for reading."""
    rests_on: tuple[str, ...] = ()
    """The record's own columns, in `CruiseData.frame(model)`, whose change ends an acceptance.

    A specimen's finding with `age` among them is kept from those who have yet to read its otolith.
    """
    error: bool | pd.Series = False
    suggests: str = ""
    """The field, one of `rests_on`, for which the column `suggested` holds a value where there is one."""


class Check(ABC):
    """Its texts, like those of `Limit` and `Flagged`, can be plain or lazily translated."""

    name: ClassVar[str]
    title: ClassVar[Any]
    about: ClassVar[Any] = ""
    """Tells users what it looks for."""
    limits: ClassVar[tuple[Limit, ...]] = ()
    needs: ClassVar[Any] = None
    """A kind of record: a cruise without any is passed over."""
    gives_way_to: ClassVar[tuple[str, ...]] = ()
    """Checks whose open finding on the same record explains this one's, which is then left out."""

    @abstractmethod
    def run(self, data: "CruiseData", limit: Limits) -> Iterable[Flagged]:
        """Where two results name the same record and subject, the first counts."""
