"""A record goes, or comes back, with all that is under it. A haul without its catches would count as an empty one."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping

from lims.transfer.portable import Values, kinds, parse_name, related_names


def depth_of(name: str) -> int:
    return kinds().index(parse_name(name)[0])


def parents_first(names: Iterable[str]) -> list[str]:
    return sorted(names, key=depth_of)


def parents_among(name: str, records: Mapping[str, Values]) -> list[str]:
    return [parent for parent in related_names(name, records[name]) if parent in records]


def families(records: Mapping[str, Values]) -> list[list[str]]:
    """The records that refer to each other, parents first."""
    if not records:
        return []
    from scipy.cluster.hierarchy import DisjointSet  # Slow to load, and few merges need it.

    sets = DisjointSet(records)
    for name in records:
        for parent in parents_among(name, records):
            sets.merge(name, parent)
    found = defaultdict(list)
    for name in parents_first(records):
        found[sets[name]].append(name)
    return list(found.values())


def followers(records: Mapping[str, Values], leaders: Container[str]) -> dict[str, list[str]]:
    """By leader, the records of which it is the nearest above. Those under no leader are left out."""
    leader_of: dict[str, str] = {}
    found = defaultdict(list)
    for name in parents_first(records):
        above = [leader_of[parent] for parent in parents_among(name, records) if parent in leader_of]
        if name in leaders:
            leader_of[name] = name
        elif above:
            leader_of[name] = max(above, key=depth_of)
            found[leader_of[name]].append(name)
    return dict(found)
