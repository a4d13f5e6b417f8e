"""A plan's conflicts as rows, and as their page shows them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from lims.core.admin.changes import Difference, shown_value
from lims.core.models import Change, Record
from lims.transfer import lineage
from lims.transfer.container import PastChange
from lims.transfer.models import Conflict, CruiseFile
from lims.transfer.plan import Plan
from lims.transfer.values import (
    Values,
    attachments,
    digest_of,
    entered,
    full_label,
    is_shared,
    kind_of,
    kinds,
    label_of,
    name_in,
    name_of,
    parse_name,
    travelling_fields,
    with_parents,
)


def digest_of_entered(identity: str, values: Values | None) -> str:
    return digest_of(entered(kind_of(identity), values))


def keep_conflicts(file: CruiseFile, plan: Plan, history: Mapping[str, list[PastChange]]) -> bool:
    """Those of the file, and of the files that it includes, go on if the plan has them, and else are outdated."""
    conflicts, code = plan.conflicts(), (plan.outcome(plan.ledger.cruise.identity) or {})["code"]  # type: ignore[union-attr]
    earlier = lineage.open_conflicts(code).filter(file__uuid__in=[file.uuid, *file.earlier])
    rows = {conflict.identity or name_of(*parse_name(conflict.name)): conflict for conflict in earlier}

    def named(identity: str, values: Values | None) -> Values | None:
        model = kind_of(identity)
        shown = values and {name: value for name, value in values.items() if name not in attachments(model)}
        return shown and with_parents(
            model, shown, lambda parent: plan.name(parent) if plan.their_values(parent) else None
        )

    kept = []
    for identity, waiting in conflicts.items():
        name, their_name = plan.name(identity), name_in(identity, plan.their_values)
        row = rows.pop(identity, None) or rows.pop(name, None) or rows.pop(their_name, None) or Conflict()
        here = plan.ledger.lives.get(identity if plan.ours(identity) else plan.rivals.get(identity, identity))
        row.file, row.identity, row.record_id = file, identity, here.pk if here else None
        row.name, row.label, row.why = name, full_label(name), plan.held[identity]
        is_rival = identity in plan.rivals and not plan.ours(identity)
        row.rival = ("twin" if identity in plan.twins else "other") if is_rival else ""
        row.theirs = named(identity, plan.theirs[identity].values)
        theirs = {own: plan.theirs[own].values for own in waiting}
        row.deletes = {own: digest_of_entered(own, plan.ours(own)) for own in waiting if theirs[own] is None}
        row.restores = {own: digest_of_entered(own, theirs[own]) for own in waiting if theirs[own]}
        row.history = [
            entry.model_copy(
                update={"name": name, "before": named(identity, entry.before), "after": named(identity, entry.after)}
            ).model_dump(mode="json")
            for entry in history.get(identity, [])
        ]
        row.save()
        kept.append(row.pk)
    earlier.exclude(pk__in=kept).update(outcome=Conflict.Outcome.OUTDATED)
    return bool(conflicts)


class Side(NamedTuple):
    label: str
    ours: str
    theirs: str
    differs: bool


def our_record(conflict: Conflict) -> Record | None:
    model, key = parse_name(conflict.name)
    if conflict.identity:
        record = model.objects.filter(pk=conflict.record_id).first()
        renamed = record and model.noun and record.key[model.noun] != key[model.noun]
        return None if conflict.rival and renamed else record  # Then it has made way for theirs.
    return model.objects.filter(**{path: key.get(column) for column, path in model.key_paths().items()}).first()


def our_values(conflict: Conflict) -> Values | None:
    if (record := our_record(conflict)) is None:
        return None
    snapshot, values = record.snapshot(), {}
    for field in travelling_fields(type(record)):
        related = field.is_relation and getattr(record, field.name)
        values[field.name] = name_of(type(related), related.key) if related else snapshot[field.attname]
    return values


def version_shown(conflict: Conflict) -> str:
    """Differs when either side of the page does."""
    return digest_of([our_values(conflict), conflict.theirs, conflict.deletes, conflict.restores])


def turns_down(conflict: Conflict) -> bool:
    """Whether to keep ours is to delete a record of theirs."""
    lacking = conflict.rival == "other" or our_record(conflict) is None
    return bool(conflict.theirs and lacking and not is_shared(parse_name(conflict.name)[0]))


def _shown(field: Any, value: Any) -> str:
    return label_of(value) if value and field.is_relation else shown_value(field, value)[:300]


def _compared(name: str, *sides: Values | None) -> list[Side]:
    model, rows = parse_name(name)[0], []
    given = [entered(model, side) or {} for side in sides]
    for field in travelling_fields(model):
        one, other = ((side or {}).get(field.name) for side in sides)
        differs = given[0].get(field.name) != given[1].get(field.name)
        row = Side(str(field.verbose_name), _shown(field, one), _shown(field, other), differs)
        if (row.ours or row.theirs) and (field.name not in model.derived.values() or one or other):
            rows.append(row)
    return rows


def side_by_side(conflict: Conflict) -> list[Side]:
    """What differs comes first."""
    return sorted(_compared(conflict.name, our_values(conflict), conflict.theirs), key=lambda row: not row.differs)


def kinds_counted(records: Iterable[str]) -> str:
    """A conflict from before the upgrade has names in place of identities."""
    counts = Counter(parse_name(own)[0] if own.startswith("[") else kind_of(own) for own in records)
    return ", ".join(f"{model._meta.verbose_name_plural}: {counts[model]:,}" for model in kinds() if model in counts)


def their_history(conflict: Conflict) -> list[tuple[PastChange, str, list[Difference]]]:
    """The latest first, each with its action in words and what it changed."""
    found = []
    for entry in map(PastChange.model_validate, reversed(conflict.history)):
        if entry.name != conflict.name:
            continue
        rows = _compared(conflict.name, entry.before, entry.after)
        differences = [Difference(row.label, row.ours, row.theirs) for row in rows if row.ours != row.theirs]
        found.append((entry, str(Change.Action(entry.action).label), differences))
    return found
