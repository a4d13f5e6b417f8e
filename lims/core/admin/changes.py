"""The history of all records, deleted ones included, and the page that reverts a change."""

from datetime import UTC
from typing import Any, NamedTuple

from django.apps import apps
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.dateparse import parse_datetime
from django.utils.translation import gettext_lazy as _

from lims.core.admin.columns import admin_url
from lims.core.admin.extensions import CHANGE_GUARDS
from lims.core.admin.forms import local_time_text
from lims.core.admin.impact_page import confirming
from lims.core.admin.pages import posted_reason
from lims.core.admin.readonly import ReadOnlyAdmin
from lims.core.menu import Section
from lims.core.models import Change
from lims.core.revert import revert

_NEEDED_TO_REVERT = {"created": "delete", "changed": "change", "deleted": "add"}


class Difference(NamedTuple):
    label: str
    before: str
    after: str


def describe_change(change: Change) -> list[Difference]:
    """The values that differ, as people know them."""
    sides = (change.before or {}, change.after or {})
    fields = [field for field in change.model.value_fields() if field.attname in change.changed_fields]
    found = [Difference(f.verbose_name, *(shown_value(f, side.get(f.attname)) for side in sides)) for f in fields]
    return [difference for difference in found if difference.before or difference.after]


def shown_value(field: Any, value: Any) -> str:
    if value is None:
        return ""
    if field.is_relation:
        return str(field.related_model.objects.with_keys().filter(pk=value).first() or _("(deleted)"))
    if field.get_internal_type() == "DateTimeField" and (time := parse_datetime(str(value))):
        return f"{local_time_text(time, UTC)} UTC"
    if isinstance(value, bool):
        return str(_("yes") if value else _("no"))
    return f"{value:.12g}" if isinstance(value, float) else str(dict(field.flatchoices).get(str(value), value))


class RecordTypeFilter(admin.AllValuesFieldListFilter):
    def choices(self, changelist: Any) -> Any:
        for choice in super().choices(changelist):
            text = str(choice["display"])
            yield choice | {"display": _kind(text) if "." in text else text}


def _kind(record_type: str) -> str:
    return str(apps.get_model(record_type)._meta.verbose_name)


@admin.register(Change)
class ChangeAdmin(ReadOnlyAdmin):
    menu = (Section.CURATION, 90)
    list_display = ("time", "user", "action", "kind", "record", "reason")
    list_filter = ("action", ("record_type", RecordTypeFilter), "user")
    search_fields = ("record_key", "reason", "user")

    def get_queryset(self, request: HttpRequest) -> Any:
        changes = super().get_queryset(request)
        for guard in CHANGE_GUARDS:
            changes = guard.visible(request, changes)
        return changes

    @admin.display(description=_("kind of record"))
    def kind(self, change: Change) -> str:
        return _kind(change.record_type)

    @admin.display(description=_("record"))
    def record(self, change: Change) -> str:
        return change.record_label

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        """Open to whoever may see, or make, that kind of change."""
        change = self.found(request, object_id)
        app_label, model_name = change.record_type.split(".")
        can_revert = request.user.has_perm(f"{app_label}.{_NEEDED_TO_REVERT[change.action]}_{model_name}")
        can_revert = can_revert and all(guard.may_revert(request, change) for guard in CHANGE_GUARDS)
        if not can_revert and (request.method == "POST" or not self.has_view_permission(request)):
            raise PermissionDenied
        if request.method == "POST":
            with confirming(request):
                record = revert(change, posted_reason(request))
            messages.success(request, _("The change was reverted: the record is as it was before."))
            return redirect(admin_url(record) if record else "admin:index")
        title = f"{_kind(change.record_type).capitalize()} {change}"
        details = {"change": change, "differences": describe_change(change), "can_revert": can_revert}
        return self.page(request, "core/change.html", title, **details)
