"""Taking back one change."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import ForeignObjectRel
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from lims.core.actor import acting
from lims.core.conflicts import hold
from lims.core.errors import Conflict
from lims.core.language import stored_text
from lims.core.models import Change, Record


@transaction.atomic
def revert(change: Change, reason: str = "") -> Record | None:
    """Undo just what `change` did, as a change of its own. Later work is never overwritten: that is refused."""
    model = change.model
    before, after = (model.typed_part(values) or {} for values in (change.before, change.after))
    changed = [name for name in before | after if before.get(name) != after.get(name)]
    record = model._base_manager.select_for_update(no_key=True).filter(pk=change.record_id).first()
    reverted = stored_text(gettext_noop("Reverted change %s"), change.pk)
    with acting(reason=f"{reverted}: {reason}" if reason else reverted):
        if change.action == Change.Action.DELETED:
            if record:
                raise Conflict(_("%s has been restored already.") % record)
            if len(model.value_fields()) + 2 < len(model._meta.fields):
                raise Conflict(_("History does not keep a deleted file. Attach it again."))
            return _restore(model(pk=change.record_id or None), before)
        if record is None:
            raise Conflict(_("The record has been deleted since. Revert its deletion first."))
        if not changed:
            raise Conflict(
                _("That value was calculated from a recorded weight. Revert the change of that weight instead.")
            )
        now = model.typed_part(record.snapshot())
        # To take back a creation deletes every value, also one that was empty then.
        undone = after if change.action == Change.Action.CREATED else changed
        if later := [name for name in undone if name in now and now[name] != after.get(name)]:
            details = {"record": record, "fields": record.field_labels(later)}
            raise Conflict(_("%(record)s changed again later, in %(fields)s. Revert the later change first.") % details)
        if change.action == Change.Action.CREATED:
            remove_alone(record)
            return None
        if set(change.changed_fields) & set(model.sign_off_fields):
            raise Conflict(_("The state of %s changes only by sign-off: submit, validate, lock or reopen it.") % record)
        return _restore(record, {name: before[name] for name in changed if name in before})


def _restore(record: Record, values: dict[str, Any]) -> Record:
    for field in record.value_fields():
        if field.attname in values:
            setattr(record, field.attname, field.to_python(values[field.attname]))
    try:
        record.full_clean()
    except ValidationError as error:
        raise Conflict(_("The earlier values cannot be restored: %s") % " ".join(error.messages)) from None
    record.save()
    return record


def remove_alone(record: Record) -> None:
    """Delete a record, unless others would go with it or refer to it."""
    hold(type(record).objects.filter(pk=record.pk), to_delete=True)
    for relation in record._meta.get_fields(include_hidden=True):
        dependant: Any = relation.related_model
        if not (isinstance(relation, ForeignObjectRel) and issubclass(dependant, Record)):
            continue
        if dependant.objects.filter(**{relation.field.name: record}).exists():
            details = {"record": record, "dependants": dependant._meta.verbose_name_plural}
            raise Conflict(_("%(record)s has %(dependants)s now. Delete those first.") % details)
    record.delete()
