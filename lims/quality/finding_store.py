"""Bringing a cruise's stored findings in line with what its checks have just raised."""

import copy
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import pandas as pd
from django.apps import apps
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core.bulk import among, read_frame
from lims.quality import registry
from lims.quality.check_runner import FAILURE, RANKING, Outcome, plain
from lims.quality.data import CruiseData
from lims.quality.models import Finding

Status = Finding.Status
_RAISED = (
    *("severity", "message", "values", "suggested_field", "suggested_value", "effect_pct", "effect_species"),
    "fixed_at",
)
_UPDATED = (*_RAISED, "record_id", "record_key", "status", "accepted_by", "accepted_at", "reason", "history")
_ROWS_AT_ONCE = 500


def store_findings(data: CruiseData, outcome: Outcome) -> None:
    """Inside a transaction. The findings of a check that failed, or that was not run, stay as they are."""
    stored = list(Finding.objects.filter(cruise=data.cruise).order_by("pk").select_for_update())
    before = {finding.pk: copy.copy(finding) for finding in stored}
    _locate(data, [*stored, *outcome.findings])
    kept: dict[tuple[Any, ...], Finding] = {}
    for finding in sorted(stored, key=lambda finding: finding.status != Status.ACCEPTED):
        if finding.record_id is not None and _has_check(finding, outcome):
            kept.setdefault(_identity(finding), finding)
    raised = {_identity(finding): finding for finding in outcome.findings if finding.record_id is not None}
    for identity, finding in kept.items():
        if identity in raised:
            _renew(finding, raised[identity])
        elif finding.check_name in outcome.completed and not _still_accepted(finding, data):
            _close(finding)

    gone = sorted(set(before) - {finding.pk for finding in kept.values()})
    for start in range(0, len(gone), _ROWS_AT_ONCE):
        Finding.objects.filter(pk__in=gone[start : start + _ROWS_AT_ONCE]).delete()
    for finding in kept.values():
        now, then = ({name: getattr(state, name) for name in _UPDATED} for state in (finding, before[finding.pk]))
        if changed := [name for name in _UPDATED if now[name] != then[name]]:
            finding.save(update_fields=changed)
    Finding.objects.bulk_create([new for identity, new in raised.items() if identity not in kept], _ROWS_AT_ONCE)


def _identity(finding: Finding) -> tuple[Any, ...]:
    return finding.check_name, finding.record_type, finding.record_id, finding.subject


def _has_check(finding: Finding, outcome: Outcome) -> bool:
    """An acceptance outlives its check's removal. A failure that is over leaves nothing to count as fixed."""
    installed = finding.check_name in registry.plugins() or finding.check_name == RANKING
    if finding.subject == FAILURE:
        return installed and finding.check_name not in outcome.completed
    return installed or finding.status == Status.ACCEPTED


def _renew(finding: Finding, raised: Finding) -> None:
    if finding.status == Status.ACCEPTED and finding.values != raised.values:
        finding.set_status(
            Status.OPEN, "system", _("The record's values have changed since this finding was accepted.")
        )
    elif finding.status == Status.FIXED:
        finding.status = Status.OPEN
    for name in _RAISED:
        setattr(finding, name, getattr(raised, name))


def _close(finding: Finding) -> None:
    if finding.status != Status.FIXED:
        finding.status, finding.fixed_at = Status.FIXED, timezone.now()
        finding.accepted_by, finding.accepted_at, finding.reason = "", None, ""


def _still_accepted(finding: Finding, data: CruiseData) -> bool:
    """A fit or a threshold that moves away, and later back, must not cost a finding its acceptance."""
    if finding.status != Status.ACCEPTED:
        return False
    rows = data.frame(finding.record_model)
    return finding.record_id in rows.index and all(
        name in rows and plain(rows.at[finding.record_id, name]) == value for name, value in finding.values.items()
    )


def _locate(data: CruiseData, findings: Iterable[Finding]) -> None:
    """Give each finding its record's present key. Where the id leads nowhere the key decides, or the id is emptied."""
    by_type = defaultdict(list)
    for finding in findings:
        by_type[finding.record_type].append(finding)
    for record_type, part in by_type.items():
        rows = data.records(apps.get_model(record_type))
        keys = _keys(among(rows, "id", pd.Series([finding.record_id for finding in part], dtype="Int64")))
        if lost := [finding for finding in part if finding.record_id not in keys]:
            keys = _keys(rows)
            ids = {frozenset(key.items()): pk for pk, key in keys.items()}
            for finding in lost:
                finding.record_id = ids.get(frozenset((finding.record_key or {}).items()))
        for finding in part:
            finding.record_key = keys.get(finding.record_id, finding.record_key)


def _keys(rows: Any) -> dict[Any, dict[str, Any]]:
    keys = read_frame(rows, {"id": "id"} | rows.model.key_paths()).set_index("id").astype(object)
    return dict(zip(keys.index.tolist(), keys.where(keys.notna(), None).to_dict("records"), strict=True))
