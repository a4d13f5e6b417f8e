"""A line over the years, on which a year without a value is a gap."""

from collections.abc import Iterable

from lims.core.plots import Point


def with_gaps(points: Iterable[Point]) -> list[Point]:
    """In order of `x`, which is a whole number, and with an unknown point wherever one is passed over."""
    line: list[Point] = []
    for point in sorted(points, key=lambda point: point.x):
        if line and point.x - line[-1].x > 1:
            line.append(Point(line[-1].x + 1, None))
        line.append(point)
    return line
