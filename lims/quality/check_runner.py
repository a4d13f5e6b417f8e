"""Running the checks on one cruise's data. Nothing is stored here."""

import logging
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from string import Formatter
from typing import Any

import numpy as np
import pandas as pd
from django.db import transaction
from django.utils.translation import gettext as _

from lims.core.paths import field_at
from lims.core.text import error_text, storable
from lims.lab.models import Specimen
from lims.quality import registry
from lims.quality.base import ENABLED, Check, Flagged, Limits
from lims.quality.data import CruiseData, path_of
from lims.quality.effects import biomass_effects
from lims.quality.models import Finding, Threshold
from lims.sdk.text import number
from lims.surveys.models import Catch, Cruise, Haul

FAILURE = "failure"
"""The subject of the finding, on the cruise itself, that a check did not run."""
RANKING = "ranking"
_MOST_FAILURE_CHARACTERS = 1000

logger = logging.getLogger(__name__)


@dataclass
class Outcome:
    findings: list[Finding] = field(default_factory=list)
    """Unsaved, and without their records' keys."""
    completed: set[str] = field(default_factory=set)


def raise_findings(data: CruiseData, only: Collection[str] | None = None) -> Outcome:
    outcome = Outcome()
    thresholds = Threshold.objects.filter(survey=data.survey).values_list("name", "gear__code", "value")
    settings: dict[tuple[str, str | None], float] = {(name, gear): value for name, gear, value in thresholds}
    if only is not None:
        only = {*only, *(name for check in registry.all_checks() if check.name in only for name in check.gives_way_to)}
    for name, check in registry.plugins().items():
        if only is not None and name not in only:
            continue
        if isinstance(check, str):
            message = _("This check failed to load, so the cruise is not fully checked: %s") % check
            _fail(outcome, data, name, message, "load")
        elif error := _attempt(name, partial(_run, check, data, _limits(check, settings), outcome)):
            message = _("This check crashed, so the cruise is not fully checked: %s") % error_text(error)
            _fail(outcome, data, name, message, type(error).__name__)
    outcome.findings = _unexplained(outcome.findings, data.cruise)
    if error := _attempt(RANKING, partial(_rank, data, outcome)):
        message = _("The effects on biomass could not be worked out: %s") % error_text(error)
        _fail(outcome, data, RANKING, message, type(error).__name__, Finding.Severity.WARNING)
    return outcome


def plain(value: Any) -> Any:
    """A frame's cell as JSON. Rounding hides the order in which a sum was taken."""
    if pd.isna(value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    value = value.item() if isinstance(value, np.generic) else value
    return float(f"{value:.12g}") if isinstance(value, float) else value


def _attempt(name: str, work: Callable[[], None]) -> BaseException | None:
    try:
        with transaction.atomic(), np.errstate(all="ignore"):  # A savepoint, so a failed query spoils no other check.
            work()
    except (Exception, SystemExit) as error:
        logger.exception("The quality check %s crashed", name)
        return error
    return None


def _fail(outcome: Outcome, data: CruiseData, name: str, message: str, kind: str, severity: str = "error") -> None:
    """An acceptance rests on the `kind` of failure, since an error's own words may be translated."""
    place = {"record_type": Cruise._meta.label_lower, "record_id": data.cruise.pk, "subject": FAILURE}
    said = {"message": storable(message)[:_MOST_FAILURE_CHARACTERS], "values": {"error": kind}}
    outcome.findings.append(Finding(cruise=data.cruise, check_name=name, severity=severity, **place, **said))


def _limits(check: Check, settings: Mapping[tuple[str, str | None], float]) -> Limits:
    defaults = {limit.name: limit.default for limit in (*check.limits, ENABLED)}

    def limit(name: str, rows: pd.DataFrame) -> pd.Series:
        by_gear = {gear: value for (setting, gear), value in settings.items() if setting == f"{check.name}.{name}"}
        values = pd.Series(by_gear.pop(None, defaults[name]), index=rows.index, dtype=float)
        return rows["gear"].map(by_gear).astype(float).fillna(values) if by_gear and "gear" in rows else values

    return limit


def _run(check: Check, data: CruiseData, limit: Limits, outcome: Outcome) -> None:
    found: dict[tuple[Any, ...], Finding] = {}
    for flagged in check.run(data, limit) if check.needs is None or data.has(check.needs) else ():
        for finding in _findings(check, flagged, data, limit) if len(flagged.rows) else ():
            found.setdefault((finding.record_type, finding.record_id, finding.subject), finding)
    outcome.findings += found.values()
    outcome.completed.add(check.name)


def _findings(check: Check, flagged: Flagged, data: CruiseData, limit: Limits) -> Iterator[Finding]:
    """What is invalid is in no result, so it raises nothing; but a fish from there still gets its warnings."""
    rows, template = flagged.rows, str(flagged.message)
    if flagged.suggests:
        field_at(flagged.model, path_of(flagged.model, flagged.suggests))  # Better to fail here than on every page.
    own = data.frame(flagged.model).loc[rows.index]
    valid = own["valid"].to_numpy(dtype=bool) if "valid" in own else np.ones(len(rows), dtype=bool)
    error = flagged.error.loc[rows.index].to_numpy() if isinstance(flagged.error, pd.Series) else flagged.error
    wanted = (limit(ENABLED.name, own).to_numpy() != 0) & (valid | (flagged.model is Specimen))
    cells = zip(_dicts(rows[wanted]), _dicts(own.loc[wanted, _rests_on(flagged)]), strict=True)
    for pk, is_error, (row, values) in zip(rows.index[wanted], (valid & error)[wanted], cells, strict=True):
        suggested = float(row["suggested"]) if flagged.suggests else math.nan
        yield Finding(
            cruise=data.cruise,
            check_name=check.name,
            record_type=flagged.model._meta.label_lower,
            record_id=int(pk),
            subject=str(row.get("subject", ""))[:200],
            severity=Finding.Severity.ERROR if is_error else Finding.Severity.WARNING,
            message=storable(template.format_map(_Readable(row))),
            values={name: plain(value) for name, value in values.items()},
            suggested_field=flagged.suggests if math.isfinite(suggested) else "",
            suggested_value=plain(suggested) if math.isfinite(suggested) else None,
        )


def _rests_on(flagged: Flagged) -> list[str]:
    """A fish's finding that tells its age rests on it, declared or not: that is what keeps it from blind readers."""
    named = {flagged.suggests, *(part[1] for part in Formatter().parse(str(flagged.message)))}
    undeclared = flagged.model is Specimen and "age" in named and "age" not in flagged.rests_on
    return [*flagged.rests_on, *(["age"] if undeclared else [])]


def _dicts(rows: pd.DataFrame) -> list[dict[str, Any]]:
    return rows.to_dict("records") if len(rows.columns) else [{} for _row in range(len(rows))]


class _Readable(dict):
    def __getitem__(self, name: str) -> Any:
        value = super().__getitem__(name)
        if isinstance(value, pd.Timestamp):
            return f"{value:%Y-%m-%d %H:%M}"
        return number(value, 6 if name.endswith(("lat", "lon")) else 4) if isinstance(value, float) else value


def _unexplained(findings: list[Finding], cruise: Cruise) -> list[Finding]:
    """An accepted finding explains nothing: its record is right in that, so what else is odd has another cause."""
    stored = Finding.objects.filter(cruise=cruise, status=Finding.Status.ACCEPTED)
    accepted = {_place(finding): finding.values for finding in stored}
    raised = {_place(finding) for finding in findings if accepted.get(_place(finding)) != finding.values}
    better = {check.name: check.gives_way_to for check in registry.all_checks()}
    return [
        finding
        for finding in findings
        if finding.subject == FAILURE
        or not any((name, finding.record_type, finding.record_id) in raised for name in better[finding.check_name])
    ]


def _place(finding: Finding) -> tuple[str, str, int | None]:
    return finding.check_name, finding.record_type, finding.record_id


def _rank(data: CruiseData, outcome: Outcome) -> None:
    kinds = {Haul._meta.label_lower, Catch._meta.label_lower}
    effects = biomass_effects(data) if any(finding.record_type in kinds for finding in outcome.findings) else {}
    for finding in outcome.findings:
        place = finding.record_type, finding.record_id or 0
        finding.effect_pct, finding.effect_species = effects.get(place, (None, ""))
    outcome.completed.add(RANKING)
