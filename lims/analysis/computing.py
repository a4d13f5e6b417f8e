"""Calling a method, and naming the software that did."""

import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

import pandas as pd
from django.utils import translation

from lims.analysis.registry import plugins
from lims.sdk import Method, Parameters, Result

PACKAGE = "fisheries-lims"
SYSTEM_WARNINGS = ("stale-source", "older-source", "figure-failed")
"""Added to a run by the system, and no part of what a method computes."""


def compute(method: Method[Any], data: Mapping[str, pd.DataFrame], parameters: Parameters) -> Result:
    """With translation off: the SDK's phrases would follow the language of whoever started the run."""
    with translation.override(None):
        return method.execute(data, parameters)


def software_versions(method_name: str) -> dict[str, str]:
    return _libraries() | {"plugin": plugins()[method_name].package}


@cache
def _libraries() -> dict[str, str]:
    names = (PACKAGE, "numpy", "scipy", "pandas", "pyarrow", "matplotlib")
    return {"python": platform.python_version(), **{name: version(name) for name in names}}
