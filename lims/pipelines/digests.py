"""Digests that tell whether a pipeline has been edited. They are stored, so their form must not change."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any

from lims.analysis.declarations import as_text


def digest_of_steps(steps: Iterable[Any]) -> str:
    """Values count as text, since saving a step's form unchanged may store 5 as "5"."""
    return _digest([[s.name, s.method, {name: as_text(v) for name, v in s.parameters.items()}] for s in steps])


def digest_of_texts(pipeline: Any) -> str:
    return _digest([pipeline.title, pipeline.description.split()])


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
