"""What other apps have against validating or locking a cruise, beside the errors of the quality checks."""

from collections.abc import Callable, Iterable

from lims.surveys.models import Cruise

Blocker = Callable[[Cruise], Iterable[str]]
_BLOCKERS: list[Blocker] = []


def blocks_validation(blocker: Blocker) -> Blocker:
    """Register a function that gives a sentence for each thing to settle first. Keep it quick: pages ask too."""
    _BLOCKERS.append(blocker)
    return blocker


def obstacles(cruise: Cruise) -> list[str]:
    return [str(sentence) for blocker in _BLOCKERS for sentence in blocker(cruise)]
