"""Records as the data frames that methods read.

A loader takes a `Selection` and the names of the columns wanted, and returns a frame. An outside one registers in the
`lims.datasets` entry-point group, under its dataset's name, and may use Django.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from importlib.metadata import entry_points
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.analysis.frames import in_key_order
from lims.analysis.loaders import context, lab, stocks, surveys
from lims.core.text import error_text
from lims.sdk import Dataset, Method, Parameters, Refusal, Selection

Loader = Callable[[Selection, Collection[str]], pd.DataFrame]

_BUILT_IN: dict[str, Loader] = {**surveys.LOADERS, **lab.LOADERS, **stocks.LOADERS}


def _loader(name: str) -> Loader:
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    for claim in entry_points(group="lims.datasets", name=name):
        try:
            return claim.load()
        except Exception as error:
            reason = _("The loader of the dataset '%(name)s' failed to load: %(error)s")
            raise Refusal(reason % {"name": name, "error": error_text(error)}) from error
    raise Refusal(_("No installed package provides the dataset '%s'.") % name)


def load(dataset: Dataset, selection: Selection | None) -> pd.DataFrame:
    if selection and selection.species_with and not selection.species and "species" in dataset.column_names:
        species = lab.species_with_specimens(selection)
        selection = replace(selection, species=species) if species else None
    if selection is None:
        return dataset.conform()
    frame = _loader(dataset.name)(selection, dataset.column_names)
    if len(frame) and (absent := [name for name in dataset.column_names if name not in frame]):
        # In English: it is a crash, for the loader's author.
        raise LookupError(f"The loader of '{dataset.name}' gave no column {', '.join(absent)}")
    rows = dataset.conform(frame)
    return rows if frame.attrs.get("in_order_of") == dataset.key else in_key_order(rows, dataset.key)


def load_datasets(method: Method[Any], parameters: Parameters) -> dict[str, pd.DataFrame]:
    with context.one_reading():
        return {dataset.name: load(dataset, method.select(dataset, parameters)) for dataset in method.datasets}
