"""Making a record here what the other side has."""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from lims.core.models import Record
from lims.core.revert import remove_alone
from lims.sdk import Refusal
from lims.transfer.portable import Directory, Values, label_of, parse_name, related_names, travelling_fields


def filled(record: Record, directory: Directory, name: str, values: Values) -> Record:
    """`record` with these values, unsaved."""
    for related in related_names(name, values):
        if directory.id(related) is None:
            details = {"kind": parse_name(related)[0]._meta.verbose_name, "record": label_of(related)}
            raise Refusal(_("It needs the %(kind)s %(record)s, which is not here.") % details)
    local = directory.local(type(record), values)
    for field in travelling_fields(type(record)):
        if field.attname in local:
            setattr(record, field.attname, field.to_python(local[field.attname]))
    return record


def apply(directory: Directory, name: str, values: Values | None) -> None:
    """Add, change or, with None, delete one record through its own validation. A `Refusal` says why it cannot be."""
    model, pk = parse_name(name)[0], directory.id(name)
    stored = model.objects.filter(pk=pk).first()
    try:
        with transaction.atomic():
            if values is not None:
                record = filled(stored or model(), directory, name, values)
                record.full_clean()
                record.save()
            elif stored:
                remove_alone(stored)
                del directory.ids[name]
    except ValidationError as error:
        raise Refusal(" ".join(error.messages)) from None
