"""A data frame as a printed table: each column rounded alike, and an interval's two limits in one cell."""

import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.analysis.presenting import cell_text
from lims.reports.document import Table

UNKNOWN = "–"
_MILLIONS_FROM = 1e7
_MOST_DECIMALS = 7
_WORDS = {
    "formula": {
        "pauly-length": gettext_lazy("Pauly, from length"),
        "pauly-weight": gettext_lazy("Pauly, from weight"),
        "then-max-age": gettext_lazy("Then et al., from maximum age"),
        "then-growth": gettext_lazy("Then et al., from growth"),
    }
}


def decimals_of(column: str, values: pd.Series) -> int:
    """Three significant digits of the largest, and one more where small values would vanish."""
    sizes = values.dropna().astype(float).abs()
    if (sizes % 1 == 0).all():
        return 0
    if column.endswith(("_lat", "_lon")):
        return 3
    if column.endswith("_pct"):
        return 1 if sizes.max() >= 10 else 2
    if column.endswith("_mm"):
        return 1
    decimals = 2 - math.floor(math.log10(sizes.max()))
    return min(max(decimals + int(sizes[sizes > 0].min() < 10.0 ** (1 - max(decimals, 0))), 0), _MOST_DECIMALS)


def rounded(value: Any, decimals: int) -> str:
    """What is not zero is never printed as zero."""
    if pd.isna(value):
        return UNKNOWN
    if 0 < value < 0.5 * 10.0**-decimals:
        return f"<{10.0**-decimals:.{decimals}f}"
    return f"{value:z,.{decimals}f}".replace("-", "−")


def printed(rows: pd.DataFrame, labels: Mapping[str, str], title: str, source: str, **more: Any) -> Table:
    """Columns in which nothing is known are left out."""
    rows = rows.loc[:, (rows.notna() & (rows.astype(str) != "")).any()]
    headings, numeric, columns = [], [], []
    for name in rows:
        if "_high" in name and name.replace("_high", "_low") in rows:
            continue
        is_number = rows[name].dtype.kind in "iuf" and name != "year"
        heading, cells = _numbers(rows, name, labels[name]) if is_number else (labels[name], _words(name, rows[name]))
        headings.append(heading)
        numeric.append(is_number)
        columns.append(cells)
    body = [list(row) for row in zip(*columns, strict=True)]
    return Table(title, source, headings=headings, numeric=numeric, rows=body, **more)


def _words(name: str, values: pd.Series) -> list[str]:
    return [str(_WORDS.get(name, {}).get(value) or cell_text(name, value) or UNKNOWN) for value in values.tolist()]


def _numbers(rows: pd.DataFrame, name: str, heading: str) -> tuple[str, list[str]]:
    high = name.replace("_low", "_high")
    estimate = re.sub(r"_(low|(haul_)?se)(?=_|$)", "", name)
    model = rows[estimate if estimate in rows else name].astype(float)  # An error is rounded as its estimate is.
    scale = 1e6 if model.abs().max() >= _MILLIONS_FROM and name.startswith("number") else 1
    decimals = 3 if "p" in name.split("_") else decimals_of(name, model / scale)
    cells = [rounded(value, decimals) for value in rows[name].astype(float) / scale]
    if high != name and high in rows:
        highs = [rounded(value, decimals) for value in rows[high].astype(float) / scale]
        heading = _("%s interval") % "95%" if estimate in rows else _("%s to high") % heading
        cells = [UNKNOWN if a == b == UNKNOWN else _interval(a, b) for a, b in zip(cells, highs, strict=True)]
    return _("%s, millions") % heading if scale > 1 else heading, cells


def _interval(low: str, high: str) -> str:
    return from_to(*(_("unknown") if limit == UNKNOWN else limit for limit in (low, high)))


def from_to(low: object, high: object) -> str:
    return _("%(low)s to %(high)s") % {"low": low, "high": high}
