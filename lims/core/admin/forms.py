"""The form behind every record's page and inline row."""

from contextlib import suppress
from datetime import datetime, tzinfo
from typing import Any

from django import forms
from django.forms.models import BaseInlineFormSet
from django.utils.dateparse import parse_datetime
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from lims.core.admin.pickers import LoadedAutocomplete
from lims.core.conflicts import family_versions, last_change, require_deletion_version, require_version
from lims.core.errors import Conflict
from lims.core.text import MOST_REASON_CHARACTERS, as_id


def local_time_text(time: datetime, zone: tzinfo) -> str:
    """With its offset only in the hour that the clocks pass twice."""
    local = time.astimezone(zone)
    twice = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
    shown = local if twice else local.replace(tzinfo=None)
    return shown.isoformat(sep=" ", timespec="auto" if local.second or local.microsecond else "minutes")


class LocalTimeField(forms.Field):
    """Leaves a time without its zone, which the record's own validation supplies from its survey."""

    widget = forms.TextInput(attrs={"placeholder": "YYYY-MM-DD hh:mm"})

    def to_python(self, value: Any) -> datetime | None:
        if not (text := str(value or "").strip()):
            return None
        with suppress(ValueError):
            return parse_datetime(text) or datetime.strptime(text, "%d.%m.%Y %H:%M")
        raise forms.ValidationError(_("Enter a date and time such as 2024-05-13 08:30."))

    def has_changed(self, initial: Any, data: Any) -> bool:
        return (initial or "") != (data or "").strip()


class RecordForm(forms.ModelForm):
    version_seen = forms.CharField(widget=forms.HiddenInput, required=False)
    reason_for_change = forms.CharField(
        label=_("Reason for the change"),
        required=False,
        max_length=MOST_REASON_CHARACTERS,
        widget=forms.TextInput({"size": 60}),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not self.instance.pk:
            return
        self.initial["version_seen"] = self.instance.version
        for name, field in self.fields.items():
            widget = getattr(field.widget, "widget", field.widget)
            if isinstance(widget, LoadedAutocomplete):
                widget.show(self.instance)
            elif isinstance(field, LocalTimeField) and (time := getattr(self.instance, name)):
                self.initial[name] = local_time_text(time, self.instance.local_zone)

    def clean(self) -> dict[str, Any] | None:
        if self.instance.pk:
            try:
                require_version(self.instance, self.cleaned_data.get("version_seen", "").partition(" ")[0])
            except Conflict as conflict:
                raise forms.ValidationError(str(conflict)) from None
        return super().clean()

    def validate_unique(self) -> None:
        """The record's own validation has done this, in better words."""


class RecordFormSet(BaseInlineFormSet):
    """Django checks nothing of a row that is ticked for deletion, and hides the error of one that is gone.

    A row's `version_seen` is its own version, and after a space that of all that would be deleted with it.
    """

    model: Any
    queryset: Any

    @cached_property
    def _family_versions(self) -> dict[int, str]:
        return family_versions(self.queryset)

    def add_fields(self, form: Any, index: int | None) -> None:
        super().add_fields(form, index)
        if form.instance.pk and self.can_delete:
            form.initial["version_seen"] += f" {self._family_versions.get(form.instance.pk, '')}"

    def clean(self) -> None:
        if reasons := [reason for form in self.initial_forms if (reason := self._conflict(form))]:
            raise forms.ValidationError(reasons)
        super().clean()

    def _conflict(self, form: Any) -> str:
        record, ticked = form.instance, self.can_delete and self._should_delete_form(form)  # type: ignore[attr-defined]
        if not record.pk:
            return "" if ticked else self._gone(as_id(form["id"].data or ""))
        if ticked:
            own, _space, family = (form["version_seen"].data or "").partition(" ")
            try:
                require_version(record, own)
                if family:
                    require_deletion_version(self.model._base_manager.filter(pk=record.pk), family)
            except Conflict as conflict:
                return str(conflict)
        return ""

    def _gone(self, pk: int | None) -> str:
        if pk and (last := last_change(self.model, pk)):
            details = {"user": last.user, "record": last.record_label}
            cause = _("%(user)s deleted or moved %(record)s after you opened the page.") % details
        else:
            cause = str(_("Someone deleted one of these rows after you opened the page."))
        return " ".join([cause, str(_("Nothing was saved: open the page again, and redo your change there."))])
