"""An answer's values as people read them."""

from typing import Any

import pandas as pd
from django.urls import reverse

from lims.explore.summaries import Output
from lims.sdk.text import number


def cell_text(output: Output, value: Any) -> str:
    if pd.isna(value):
        return number(None)
    if output.kind == "number":
        return number(float(value), digits=4 if output.is_summary or output.name.endswith(("_pct", "fulton")) else 6)
    return f"{value:,}" if output.kind == "whole" and output.name != "year" else str(value)


def record_url(model: Any, pk: Any) -> str:
    return "" if pd.isna(pk) else reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_change", args=[pk])
