"""A reader's marks on a picture: a line from the nucleus to the edge, and a point on each ring.

Points are [x, y] in the pixels of the stored file, from its top left corner. The picture is named by its checksum,
which is the same in every database.
"""

import math
from itertools import pairwise
from typing import Any, TypedDict

from django.utils.translation import gettext as _

MOST_RINGS = 300
_SAME_PLACE_PX = 0.5


class Marks(TypedDict):
    picture: str
    nucleus: list[float]
    edge: list[float]
    rings: list[list[float]]


def check_shape(marks: Any) -> None:
    """Raises ValueError with the reason."""
    whole = isinstance(marks, dict) and marks.keys() == Marks.__required_keys__
    if not (whole and isinstance(marks["picture"], str) and isinstance(marks["rings"], list)):
        raise ValueError(
            _("Marks need a picture, a nucleus, an edge and a list of rings. Finish the line, or clear it.")
        )
    if len(marks["rings"]) > MOST_RINGS:
        raise ValueError(_("At most %d rings can be marked.") % MOST_RINGS)
    if not all(map(_is_point, _points(marks))):
        raise ValueError(_("Each point must be two numbers, x and y, in pixels."))
    rings_px, edge_px = _distances_px(marks), math.dist(marks["nucleus"], marks["edge"])
    if edge_px < _SAME_PLACE_PX or any(far - near < _SAME_PLACE_PX for near, far in pairwise([0, *rings_px])):
        raise ValueError(_("Two marks are in the same place. Remove one of them."))
    if rings_px and rings_px[-1] > edge_px + _SAME_PLACE_PX:
        raise ValueError(_("A ring is marked beyond the edge."))


def lie_within(marks: Marks, width_px: int, height_px: int) -> bool:
    return all(0 <= x <= width_px and 0 <= y <= height_px for x, y in _points(marks))


def radii_mm(marks: Marks, scale_px_per_mm: float | None) -> list[tuple[float | None, float | None]]:
    """For each ring, from the nucleus outwards: its radius and the otolith's. Both are unknown without a scale."""
    edge_px = math.dist(marks["nucleus"], marks["edge"])

    def in_mm(distance_px: float) -> float | None:
        return float(f"{distance_px / scale_px_per_mm:.6g}") if scale_px_per_mm else None

    return [(in_mm(min(ring_px, edge_px)), in_mm(edge_px)) for ring_px in _distances_px(marks)]


def allows_age(rings: Any, age: Any) -> Any:
    """The birthday rule adds or takes one year, and an age can have a fraction. For numbers, or whole columns."""
    return (age >= rings - 1) & (age < rings + 2)


def _distances_px(marks: Marks) -> list[float]:
    return sorted(math.dist(marks["nucleus"], ring) for ring in marks["rings"])


def _points(marks: Marks) -> list[list[float]]:
    return [marks["nucleus"], marks["edge"], *marks["rings"]]


def _is_point(point: Any) -> bool:
    return isinstance(point, list) and len(point) == 2 and all(type(n) in (int, float) and abs(n) < 1e9 for n in point)
