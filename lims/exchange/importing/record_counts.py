"""How many records an import added, changed and left as they were."""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lims.core.models import Record
from lims.exchange.sheets import Report


class Tally:
    """Counts a record once, though several rows can speak of it: a specimen's age and a row of `otoliths` do."""

    def __init__(self, report: Report) -> None:
        self._report = report
        no_ids = partial(np.empty, 0, np.int64)
        self._met: dict[type[Record], np.ndarray] = defaultdict(no_ids)
        self._changed: dict[type[Record], np.ndarray] = defaultdict(no_ids)

    def added(self, model: type[Record], how_many: int) -> None:
        self._report.counts_of(model)["added"] += how_many

    def met(self, model: type[Record], ids: ArrayLike, changed: ArrayLike) -> None:
        """`ids` are of records that were there before this import, and `changed` is those of them that it changed."""
        self._met[model] = pd.unique(np.append(self._met[model], ids))
        self._changed[model] = pd.unique(np.append(self._changed[model], changed))
        counts = self._report.counts_of(model)
        counts["changed"] = len(self._changed[model])
        counts["unchanged"] = len(self._met[model]) - counts["changed"]
