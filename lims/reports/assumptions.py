"""What the report's runs assumed or left out: the cautions first, then the routine, and each thing once."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from lims.analysis.declarations import as_text
from lims.analysis.plain_words import choice_words, link_words, message_words, parameter_infos
from lims.reports.document import Block, Bullets, Heading, Paragraph, Table
from lims.reports.results import Shown, cruises_text
from lims.reports.rounding import estimate_texts
from lims.reports.wording import capitalised, without_repeats
from lims.sdk.text import count, label, number

MOST_OF_OTHERS = 3
"""Of each kind of warning about other species or cruises."""
_NOT_ASSUMPTIONS = ("survey", "cruise", "year", "species", "seed")
# As `Result.leave_out` words it. Leaving out a haul is not routine, nor is what needs a second sentence.
_ROUTINE = re.compile(r"Left out ([\d,]+) records? ([^.:]*): (?:[^:]+ )?(?:specimen|sample) .*")


def assumptions(results: list[Shown]) -> list[Block]:
    if not results:
        return [Paragraph(_("The report contains no result of a run."))]
    first = {one.run.pk: one for one in reversed(results)}
    runs = [one for one in results if first[one.run.pk] is one]
    warnings = {one: _warnings(one) for one in runs}
    cautions = _shared(runs, lambda one: [text for text in warnings[one] if not _ROUTINE.fullmatch(text)])
    routine = _shared(runs, lambda one: _routine(warnings[one]))
    settings = _shared(runs, lambda one: list(_settings(one)))
    blocks: list[Block] = [Heading(_("Cautions")), _cautions(cautions)]
    if routine:
        rows = [[text, _subjects(sharing, _with_cruises)] for text, sharing in routine.items()]
        note = _("Each run's page lists the first ten of these records.")
        blocks += [Heading(_("Fish and samples left out")), _table(_("Records left out"), [_("Records")], rows, note)]
    text = _("Settings are the methods' defaults, except as given here.")
    blocks += [Heading(_("Settings")), Paragraph(text if settings else _("All settings are the methods' defaults."))]
    if settings:
        rows = [[*setting, _subjects(sharing, _with_run)] for setting, sharing in settings.items()]
        blocks.append(_table(_("Settings and inputs"), [_("Setting"), _("Value")], rows))
    if adopted := _shared(runs, lambda one: [(a.user, a.reason)] if (a := one.pick.adoption) else []):
        rows = [[*decision, _subjects(sharing, _with_run)] for decision, sharing in adopted.items()]
        blocks += [Heading(_("Adopted results")), _table(_("Who adopted them"), [_("By"), _("Reason")], rows)]
    return blocks


def _shared(runs: list[Shown], items_of: Callable[[Shown], list[Any]]) -> dict[Any, tuple[Shown, ...]]:
    """Each item once, with the runs that have it."""
    found: dict[Any, tuple[Shown, ...]] = defaultdict(tuple)
    for one in runs:
        for item in dict.fromkeys(items_of(one)):
            found[item] += (one,)
    return found


# In English, as the run's warnings are.
def _routine(warnings: list[str]) -> list[str]:
    """A line for each reason. A method may have warned once for each group of fish."""
    totals: Counter[str] = Counter()
    for found in filter(None, map(_ROUTINE.fullmatch, warnings)):
        totals[found[2]] += int(found[1].replace(",", ""))
    return [f"Left out {count(total, 'record')} {why}." for why, total in totals.items()]


def _cautions(cautions: dict[str, tuple[Shown, ...]]) -> Block:
    if not cautions:
        return Paragraph(_("The runs gave no cautions."))
    return Bullets(list(cautions), leads=[f"{_subjects(sharing, _with_cruises)}." for sharing in cautions.values()])


def _table(title: str, headings: list[str], rows: list[list[str]], note: str = "") -> Table:
    headings = [*headings, _("Applies to")]
    return Table(
        title, _("Source: the runs named."), note, headings=headings, numeric=[False] * len(headings), rows=rows
    )


def _subjects(runs: tuple[Shown, ...], name: Callable[[Shown], str]) -> str:
    return ", ".join(map(name, runs))


def _with_run(one: Shown) -> str:
    return _("%(subject)s (run %(run)s)") % {"subject": one.topic.title, "run": one.run.pk}


def _with_cruises(one: Shown) -> str:
    """A run's warnings count the records of all its cruises."""
    if len(one.scope.cruises) < 2 or not one.scope.reads_records:
        return _with_run(one)
    values = {"subject": one.topic.title, "run": one.run.pk, "cruises": cruises_text(one.scope.cruises)}
    return _("%(subject)s (run %(run)s, over %(cruises)s)") % values


def _warnings(one: Shown) -> list[str]:
    """All that concern its main species in the cruises shown, and then a few of each kind about others."""
    others = set([name for name in one.species if name in one.scope.species or not one.scope.species][1:])
    if one.scope.by_cruise and one.scope.several and not one.topic.over_years:
        others |= one.scope.cruises - {one.cruise.code}
    own: list[str] = []
    by_code: dict[str, list[str]] = defaultdict(list)
    for warning in one.run.warnings:
        group = warning["message"].partition(": ")[0].split(", ")
        (by_code[warning["code"]] if others.intersection(group) else own).append(warning["message"])
    kept = own + [message for alike in by_code.values() for message in alike[:MOST_OF_OTHERS]]
    texts = [
        without_repeats(message_words(_without_the_obvious(text, one), one.run.method), one.cruise.code)
        for text in kept
    ]
    if rest := len(one.run.warnings) - len(kept):
        text = ngettext(
            "Run %(run)s has %(count)s more warning of these kinds, about other species or cruises.",
            "Run %(run)s has %(count)s more warnings of these kinds, about other species or cruises.",
            rest,
        )
        texts.append(text % {"run": one.run.pk, "count": number(rest)})
    return texts


# In English, as the run's warnings are.
def _without_the_obvious(message: str, one: Shown) -> str:
    """A warning begins with its group, of which the run's only species and cruise need not be told."""
    cruise, scope = one.cruise, one.scope
    obvious = set(scope.species) if len(scope.species) == 1 else set()
    if scope.cruises == {cruise.code}:
        obvious |= {f"survey {cruise.survey.code}", str(cruise.year), cruise.season, "season unknown", cruise.code}
    group, colon, text = message.partition(": ")
    if not colon or not obvious.intersection(parts := group.split(", ")):
        return message
    rest = ", ".join(part for part in parts if part not in obvious)
    message = f"{rest}: {text}" if rest else text
    return message if re.match(r"\w+ = ", message) else capitalised(message)


def _settings(one: Shown) -> Iterator[tuple[str, str]]:
    run, infos = one.run, parameter_infos(one.run.method)
    values = run.resolved_parameters or {}
    if used := one.weighting:  # What auto came to.
        yield (
            _(infos["weighting"].label) if "weighting" in infos else label("weighting"),
            choice_words(infos.get("weighting"), used),
        )
    for name in dict.fromkeys([*infos, *sorted(run.parameters)]):
        if name in _NOT_ASSUMPTIONS or values.get(name) is None or (used and name == "weighting"):
            continue
        at_default = name in infos and as_text(infos[name].default) == as_text(values[name])
        if name in one.topic.assumes or (name in run.parameters and not at_default):
            title = _(infos[name].label) if name in infos else label(name)
            value = (
                choice_words(infos.get(name), values[name]) if isinstance(values[name], str) else _value(values[name])
            )
            yield title, " ".join(filter(None, (value, _origin(values[name], run.parameters.get(name)))))


def _value(value: Any) -> str:
    if not isinstance(value, dict) or not {"tables", "value"} & set(value):
        return number(value) if isinstance(value, float) else as_text(value).replace(",", ", ")
    if "tables" in value:
        return ""
    if not value.get("se"):
        return number(value["value"])
    return _("%(value)s (SE %(se)s)") % dict(
        zip(("value", "se"), estimate_texts(value["value"], value["se"]), strict=True)
    )


def _origin(value: Any, given: Any) -> str:
    link = value.get("source", "") if isinstance(value, dict) else str(given)
    if link.startswith("run:"):
        return link_words(f"run:{link.split(':')[1]}")
    return link_words(link) if link.startswith("stock:") else ""
