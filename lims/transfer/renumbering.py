"""Records are matched by their codes. Where a code has passed to another record, work can land on the wrong one."""

from collections.abc import Iterable, Mapping
from functools import cache

from lims.transfer.container import PastChange
from lims.transfer.portable import Values, digest_of, parse_name, related_names


def renumbered(entries: Iterable[PastChange]) -> set[str]:
    """The present names of the records whose key these entries changed."""
    return {
        entry.name
        for entry in entries
        if entry.before and entry.after
        if any(entry.before.get(field) != entry.after.get(field) for field in parse_name(entry.name)[0].key_fields)
    }


def work_under(names: set[str], side: Mapping[str, Values], bases: list[dict[str, str]]) -> list[str]:
    """What one side added or changed at or under the records that it has of these names."""
    if not (names := names & side.keys()):
        return []

    @cache
    def is_under(name: str) -> bool:
        return name in names or (name in side and any(map(is_under, related_names(name, side[name]))))

    return [name for name in side if is_under(name) and {base.get(name) for base in bases} != {digest_of(side[name])}]
