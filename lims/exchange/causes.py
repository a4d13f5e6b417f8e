"""An import's problems, grouped by what caused them."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.sdk.text import listing

_EXAMPLES = 5
_MOST_RANGES = 15
_PARTICULARS = re.compile(r"'[^']*'|\d+(?:[.,]\d+)*")


class Problem(NamedTuple):
    file: str
    line: int | None
    column: str
    value: str
    reason: str
    rule: str = ""
    """The same for all problems of one cause: what must hold, and how to mend it. Some reasons say that themselves."""

    def __str__(self) -> str:
        place = [self.file, self.line and _("line %s") % self.line, self.column and _("column %s") % self.column]
        value = f" '{self.value[:80]}':" if self.value else ""
        return f"{', '.join(str(part) for part in place if part)}:{value} {self.reason.rstrip('.')}.".replace("?.", "?")


class Cause(NamedTuple):
    rule: str
    problems: list[Problem]
    examples: list[Problem]

    @property
    def heading(self) -> str:
        return ngettext("%s problem", "%s problems", len(self.problems)) % f"{len(self.problems):,}"

    @property
    def rest(self) -> str:
        """Where the problems are that are no example."""
        shown = set(map(id, self.examples))
        if not (others := [problem for problem in self.problems if id(problem) not in shown]):
            return ""
        files: dict[str, list[int]] = {}
        for problem in others:
            files.setdefault(problem.file, []).extend(filter(None, [problem.line]))
        places = [
            _("%(file)s, line %(lines)s") % {"file": file, "lines": _ranges(lines)} if lines else file
            for file, lines in files.items()
        ]
        named = {"number": f"{len(others):,}", "places": "; ".join(places[:3]) + ("; …" if places[3:] else "")}
        values = dict.fromkeys(problem.value for problem in others).keys() - {"", *(p.value for p in self.examples)}
        more = " " + _("Other values: %s.") % listing(repr(value[:40]) for value in sorted(values)) if values else ""
        return _("And %(number)s more: %(places)s.") % named + more

    def lines(self, *, every: bool = False) -> list[str]:
        if len(self.problems) == 1:
            return [f"{self.problems[0]} {self.rule}".rstrip()]
        below = list(map(str, self.problems)) if every else [*map(str, self.examples), self.rest]
        heading = f"{self.heading}: {self.rule}" if self.rule else _("%s of one kind:") % self.heading
        return [heading, *(f"  {line}" for line in below if line)]


def by_cause(problems: Iterable[Problem]) -> list[Cause]:
    """In the order of their first problems. One that concerns a whole file stands alone."""
    groups: dict[object, list[Problem]] = {}
    for place, problem in enumerate(problems):
        key = problem.rule or (_general(problem.column), _general(problem.reason))
        groups.setdefault(key if problem.line else place, []).append(problem)
    return [Cause(group[0].rule, group, _examples(group)) for group in groups.values()]


@lru_cache(maxsize=1000)
def _general(text: str) -> str:
    return _PARTICULARS.sub("#", text)


def _examples(problems: Sequence[Problem]) -> list[Problem]:
    """With different values, where there are enough."""
    firsts: dict[str, int] = {}
    for place, problem in enumerate(problems):
        if firsts.setdefault(problem.value, place) == place and len(firsts) == _EXAMPLES:
            break
    places = list(dict.fromkeys([*firsts.values(), *range(min(len(problems), _EXAMPLES))]))
    return [problems[place] for place in sorted(places[:_EXAMPLES])]


def _ranges(lines: Iterable[int]) -> str:
    runs: list[list[int]] = []
    for line in sorted(set(lines)):
        if runs and runs[-1][1] == line - 1:
            runs[-1][1] = line
        else:
            runs.append([line, line])
    shown = [str(first) if first == last else f"{first}–{last}" for first, last in runs[:_MOST_RANGES]]
    return ", ".join(shown + ["…"] * (len(runs) > _MOST_RANGES))
