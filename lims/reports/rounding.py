"""How many digits a report prints.

An estimate ends at the second significant digit of its standard error. Where no error is known it has three
significant digits, and a length has one decimal. What was counted or recorded is not rounded to tens.
"""

import math
import re

import pandas as pd

UNKNOWN = "–"
_MOST_DECIMALS = 7
_DIGITS, _ERROR_DIGITS = 3, 2
_ERRORS_PER_INTERVAL = 4  # A 95% interval is about this many standard errors wide.
_OF_AN_ESTIMATE = re.compile(r"_(low|high|(?:haul_)?se)(?=_|$)")
_RECORDED = ("area_km2", "length_mm")


def estimate_of(name: str, rows: pd.DataFrame) -> str:
    """The column that this one is a limit or the error of, or else itself."""
    estimate = _OF_AN_ESTIMATE.sub("", name)
    return estimate if estimate in rows else name


def column_texts(rows: pd.DataFrame, name: str, *, scale: float = 1, recorded: bool = False) -> list[str]:
    """Limits and errors end where their estimate does. `rows` has the errors, whether or not they are printed."""
    values, estimate = rows[name].astype(float) / scale, estimate_of(name, rows)
    model, errors = rows[estimate].astype(float) / scale, _errors(rows, estimate) / scale
    if "p" in name.split("_"):
        return [rounded(value, 3) for value in values]
    most = _usual_decimals(name, model)
    counted = errors.isna().all() and (model.dropna() % 1 == 0).all() and not name.startswith("number")
    if recorded or counted or name in _RECORDED or (name.endswith("_mm") and errors.isna().all()):
        return [rounded(value, most) for value in values]
    cells = zip(values, model.fillna(values), errors, strict=True)
    return [rounded(value, _decimals(size, error, most)) for value, size, error in cells]


def estimate_texts(value: float, se: float | None = None) -> tuple[str, str]:
    """One number and its error."""
    rows = pd.DataFrame({"value": [value], "value_se": [se]}, dtype=float)
    return column_texts(rows, "value")[0], column_texts(rows, "value_se")[0]


def rounded(value: float, decimals: int) -> str:
    """Negative `decimals` round to tens, hundreds and so on. What is above zero is never printed as zero."""
    if pd.isna(value):
        return UNKNOWN
    if decimals < 0:
        value, decimals = round(value, min(max(decimals, _place(value, 1)), 0)), 0
    if 0 < value <= 0.5 * 10.0**-decimals:
        return f"<{10.0**-decimals:.{decimals}f}"
    return f"{value:z,.{decimals}f}".replace("-", "−")


def _errors(rows: pd.DataFrame, estimate: str) -> pd.Series:
    """From the interval, which allows for most, or else the standard error, or else the CV. NaN where unknown."""
    found = {
        part[1]: rows[name].astype(float)
        for name in rows
        if (part := _OF_AN_ESTIMATE.search(name)) and _OF_AN_ESTIMATE.sub("", name) == estimate
    }
    errors = pd.Series(math.nan, rows.index)
    width = found.get("high", errors) - found.get("low", errors)
    own_cv = next((name for name in (f"{estimate}_cv", *(["cv"] * (estimate == "number"))) if name in rows), None)
    from_cv = rows[own_cv].astype(float) * rows[estimate].astype(float).abs() if own_cv else errors
    for error in (width / _ERRORS_PER_INTERVAL, found.get("haul_se", errors), found.get("se", errors), from_cv):
        errors = errors.where(errors.notna(), error.where(error > 0))
    return errors


def _place(value: float, digits: int) -> int:
    """The decimals that leave this many significant digits."""
    return digits - 1 - math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0


def _decimals(value: float, error: float, most: int) -> int:
    if math.isnan(error):
        return min(_place(value, _DIGITS), most) if value else most
    # An error many times the estimate still leaves it two digits, so that it can be told from its limits.
    return min(max(_place(error, _ERROR_DIGITS), min(_place(value, _ERROR_DIGITS), 0) if value else 0), most)


def _usual_decimals(name: str, values: pd.Series) -> int:
    """Three significant digits of the largest, and one more where small values would vanish."""
    sizes = values.dropna().abs()
    if (sizes % 1 == 0).all():
        return 0
    if name.endswith(("_lat", "_lon")):
        return 3
    if name.endswith("_pct"):
        return 1 if sizes.max() >= 10 else 2
    if name.endswith("_mm"):
        return 1
    decimals = _place(sizes.max(), _DIGITS)
    return min(max(decimals + int(sizes[sizes > 0].min() < 10.0 ** (1 - max(decimals, 0))), 0), _MOST_DECIMALS)
