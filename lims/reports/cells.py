"""A data frame as a printed table: large numbers in millions, and an interval's two limits in one cell."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.analysis.descriptions import cell_text
from lims.reports.document import Table
from lims.reports.rounding import UNKNOWN, column_texts, estimate_of

_MILLIONS_FROM = 1e7
_WORDS = {
    "formula": {
        "pauly-length": gettext_lazy("Pauly, from length"),
        "pauly-weight": gettext_lazy("Pauly, from weight"),
        "then-max-age": gettext_lazy("Then et al., from maximum age"),
        "then-growth": gettext_lazy("Then et al., from growth"),
    }
}


def printed(
    rows: pd.DataFrame,
    labels: Mapping[str, str],
    title: str,
    source: str,
    *,
    columns: Iterable[str] = (),
    recorded: bool = False,
    **more: Any,
) -> Table:
    """Of `columns`, or else of all. Those in which nothing is known are left out."""
    names = [name for name in columns or rows if (rows[name].notna() & (rows[name].astype(str) != "")).any()]
    headings, numeric, texts = [], [], []
    for name in names:
        if "_high" in name and name.replace("_high", "_low") in names:
            continue
        is_number = rows[name].dtype.kind in "iuf" and name != "year"
        if is_number:
            heading, cells = _numbers(rows, names, name, labels[name], recorded)
        else:
            heading, cells = labels[name], _words(name, rows[name])
        headings.append(heading)
        numeric.append(is_number)
        texts.append(cells)
    body = [list(row) for row in zip(*texts, strict=True)]
    return Table(title, source, headings=headings, numeric=numeric, rows=body, **more)


def _words(name: str, values: pd.Series) -> list[str]:
    return [str(_WORDS.get(name, {}).get(value) or cell_text(name, value) or UNKNOWN) for value in values.tolist()]


def _numbers(rows: pd.DataFrame, names: list[str], name: str, heading: str, recorded: bool) -> tuple[str, list[str]]:
    high, estimate = name.replace("_low", "_high"), estimate_of(name, rows)
    scale = 1e6 if rows[estimate].abs().max() >= _MILLIONS_FROM and not recorded else 1
    cells = column_texts(rows, name, scale=scale, recorded=recorded)
    if high != name and high in names:
        highs = column_texts(rows, high, scale=scale)
        heading = _("%s interval") % "95%" if estimate != name and estimate in names else _("%s to high") % heading
        cells = [UNKNOWN if a == b == UNKNOWN else _interval(a, b) for a, b in zip(cells, highs, strict=True)]
    return _("%s, millions") % heading if scale > 1 else heading, cells


def _interval(low: str, high: str) -> str:
    return from_to(*(_("unknown") if limit == UNKNOWN else limit for limit in (low, high)))


def from_to(low: object, high: object) -> str:
    return _("%(low)s to %(high)s") % {"low": low, "high": high}
