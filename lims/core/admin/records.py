"""What the admin of every record shares: search, autocomplete, history, locks and a steady number of queries."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.contrib import admin
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.contrib.admin.utils import unquote
from django.core.exceptions import FieldDoesNotExist, PermissionDenied
from django.db import IntegrityError, models, transaction
from django.forms import Textarea
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from lims.core import locks
from lims.core.actor import acting
from lims.core.admin import extensions, search
from lims.core.admin.changes import describe_change
from lims.core.admin.columns import admin_url, column
from lims.core.admin.downloads import DownloadableAdmin
from lims.core.admin.forms import LocalTimeField, RecordForm, RecordFormSet
from lims.core.admin.impact_page import confirming
from lims.core.admin.numbers import NumberField
from lims.core.admin.pages import page, posted_reason
from lims.core.admin.pickers import LoadedAutocomplete, within_scope
from lims.core.conflicts import deletion_version, require_deletion_version
from lims.core.errors import Conflict, LockedPage
from lims.core.menu import MenuLink, Section
from lims.core.models import Change
from lims.core.paging import IdsFirstPaginator
from lims.core.paths import field_at, join
from lims.core.text import as_id

_MOST_CHANGES_SHOWN = 200


def _reason(request: HttpRequest) -> str:
    return posted_reason(request, "reason_for_change")


class _RecordOptions(admin.options.BaseModelAdmin):
    form: Any = RecordForm
    admin_site: admin.AdminSite
    formfield_overrides = {
        models.TextField: {"widget": Textarea({"rows": 3, "cols": 80})},
        models.FloatField: {"form_class": NumberField},
    }

    def get_queryset(self, request: HttpRequest) -> models.QuerySet:
        return super().get_queryset(request).select_related(*self.loaded_relations())

    def loaded_relations(self) -> list[str]:
        """All that a row's labels and its lock need."""
        model: Any = self.model
        paths = [] if model.cruise_path is None else [join(model.cruise_path, "survey")]
        for field in model.value_fields():
            if field.is_relation:
                paths += field.related_model.key_relations(field.name)
        return paths or ["import_batch"]

    def formfield_for_dbfield(self, db_field: models.Field, request: HttpRequest, **kwargs: Any) -> Any:
        if isinstance(db_field, models.DateTimeField):
            help_text = _("In the survey's time zone.")
            return LocalTimeField(label=str(db_field.verbose_name).capitalize(), required=False, help_text=help_text)
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if isinstance(field, NumberField):
            field.set_name(db_field.name)
        if field and db_field.is_relation:  # Editing or deleting a species from a catch's row is never what was meant.
            field.widget.can_change_related = field.widget.can_delete_related = False
        return field

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        kwargs.setdefault("widget", LoadedAutocomplete(db_field, self.admin_site))
        kwargs.setdefault("queryset", db_field.related_model.objects.with_keys())
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return not locks.is_locked(obj) and super().has_change_permission(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return not locks.is_locked(obj) and super().has_delete_permission(request, obj)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return [name for name in super().get_fields(request, obj) if name not in RecordForm.declared_fields]


class _InlineOptions(_RecordOptions, admin.options.InlineModelAdmin):
    extra = 0
    formset = RecordFormSet

    def has_add_permission(self, request: HttpRequest, obj: Any) -> bool:  # type: ignore[override]
        return not locks.is_locked(obj) and super().has_add_permission(request, obj)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        editable = self.has_change_permission(request, obj) or self.has_delete_permission(request, obj)
        return [*super().get_fields(request, obj), *(["version_seen"] if editable else [])]


class RecordInline(_InlineOptions, admin.TabularInline):
    pass


class RecordStackedInline(_InlineOptions, admin.StackedInline):
    pass


class RecordAdmin(_RecordOptions, DownloadableAdmin):
    """`list_display` takes lookup paths. The natural key is always searched; `search_fields` adds to it."""

    menu: tuple[Section, int]
    menu_links: tuple[MenuLink, ...] = ()
    when_empty: Any = ""
    """What to do about an empty list."""
    stays_after_adding = False
    """For a record whose own page has the next step of the work."""
    change_form_template = "core/record_form.html"
    delete_confirmation_template = "core/delete.html"
    delete_selected_confirmation_template = "core/delete_selected.html"
    list_per_page = 50
    paginator = IdsFirstPaginator
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False

    def loaded_relations(self) -> list[str]:
        paths = super().loaded_relations()
        for name in self.list_display:
            try:
                if isinstance(name, str) and "__" in name.strip("_"):
                    paths.append(name if field_at(self.model, name).is_relation else name.rpartition("__")[0])
            except FieldDoesNotExist:
                continue
        return paths

    def _get_base_actions(self) -> list[Any]:
        added = [self.get_action(action) for action in extensions.ACTIONS[self.model]]
        return [*added, *super()._get_base_actions()]  # type: ignore[misc]

    def get_actions(self, request: HttpRequest) -> Any:
        actions: Any = super().get_actions(request)
        needs = {name: getattr(action[0], "permission", "") for name, action in actions.items()}
        return {name: actions[name] for name, needed in needs.items() if not needed or request.user.has_perm(needed)}

    def get_ordering(self, request: HttpRequest) -> Any:
        return self.ordering or ["-pk"]

    def get_list_display(self, request: HttpRequest) -> Any:
        return [column(self.model, name) for name in super().get_list_display(request)]

    def get_search_fields(self, request: HttpRequest) -> Any:
        fields = {path: field_at(self.model, path) for path in self.model.key_paths().values()}
        codes = [path for path, field in fields.items() if isinstance(field, models.CharField) and not field.blank]
        return [path.replace("__scientific_name", "__named") for path in (*codes, *self.search_fields)]

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        """Where all that is searched lies in one record above, as a length's catch, search those: they are fewer."""
        queryset = within_scope(request, queryset)
        if not search_term or not search.is_plain(self.model, paths := self.get_search_fields(request)):
            return super().get_search_results(request, queryset, search_term)
        ways = [path.partition("__") for path in paths]
        above = {first if rest else "" for first, _sign, rest in ways}
        if len(above) != 1 or (name := above.pop()) not in self.model.key_fields:
            return queryset.filter(search.matching(self.model, paths, search_term)), False
        model = field_at(self.model, name).related_model
        found = model._base_manager.filter(search.matching(model, [rest for _first, _sign, rest in ways], search_term))
        return queryset.filter(**{f"{name}__in": found}), False

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        """Also by any record above this one, which is how pages link to their children."""
        above = lookup.removesuffix("__id__exact") in self.loaded_relations() + self.model.key_relations()
        return above or super().lookup_allowed(lookup, value, request)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return [*super().get_readonly_fields(request, obj), *(self.model.fixed if obj else ())]

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        fieldsets = super().get_fieldsets(request, obj)
        if obj is None or not self.has_change_permission(request, obj):
            return fieldsets
        return [*fieldsets, (None, {"classes": ["reason"], "fields": [("reason_for_change", "version_seen")]})]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        """In the model's order, read-only ones included."""
        order = [field.name for field in self.model._meta.fields]
        names = super().get_fields(request, obj)
        return names if self.fields else sorted(names, key=lambda n: order.index(n) if n in order else len(order))

    @contextmanager
    def _naming_locks(self, request: HttpRequest, action: str, ids: list[Any]) -> Iterator[None]:
        """Where it is the lock that forbids a write, say so, and do not blame the user's role."""
        try:
            yield
        except PermissionDenied:
            if request.method == "POST" and request.user.has_perm(
                f"{self.opts.app_label}.{action}_{self.opts.model_name}"
            ):
                records = self.get_queryset(request).filter(pk__in=[as_id(str(pk)) for pk in ids])
                if reason := next(filter(None, map(locks.why_locked, records)), ""):
                    raise LockedPage(reason) from None
            raise

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        deleting = request.POST.get("action") == "delete_selected"
        with self._naming_locks(request, "delete", request.POST.getlist(ACTION_CHECKBOX_NAME) if deleting else []):
            return super().changelist_view(request, extra_context)

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        with self._naming_locks(request, "delete", [object_id]):
            return super().delete_view(request, object_id, extra_context)

    def changeform_view(self, request: HttpRequest, object_id: Any = None, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            with (
                acting(reason=_reason(request)),
                self._naming_locks(request, "change", [object_id]),
                confirming(request),
            ):
                return super().changeform_view(request, object_id, *args, **kwargs)
        except IntegrityError:
            raise Conflict(_("Nothing was saved: two rows are the same record. Go back, and remove one.")) from None

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        response = super().response_add(request, obj, post_url_continue)
        stays = self.stays_after_adding and "_save" in request.POST and "_popup" not in request.POST
        return redirect(admin_url(obj)) if stays else response

    def get_deleted_objects(self, objs: Any, request: Any) -> Any:
        """The confirmation sends back the version of what it lists. Django gives its template nothing else of ours."""
        if not request.POST.get("post"):
            rows = objs if isinstance(objs, models.QuerySet) else self.model.objects.filter(pk=objs[0].pk)
            request.deletion_version = deletion_version(rows)
        return super().get_deleted_objects(objs, request)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        self.delete_queryset(request, self.model.objects.filter(pk=obj.pk))

    @transaction.atomic
    def delete_queryset(self, request: HttpRequest, queryset: Any) -> None:
        if version_seen := request.POST.get("version_seen"):
            require_deletion_version(queryset, version_seen)
        with acting(reason=_reason(request)), confirming(request):
            super().delete_queryset(request, queryset)

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        record = context["original"]
        if record and request.method == "POST":  # A form that was refused has left its values in the record.
            record = self.get_object(request, str(record.pk))
        context["locked_reason"] = locks.why_locked(record)
        context["panels"] = extensions.panels(request, record) if record else []
        return super().render_change_form(request, context, *args, **kwargs)

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        if (record := self.get_object(request, unquote(object_id))) is None:
            raise Http404
        if not self.has_view_or_change_permission(request, record):
            raise PermissionDenied
        changes = Change.objects.filter(record_type=self.opts.concrete_model._meta.label_lower, record_id=record.pk)  # type: ignore[union-attr]
        context = {
            "opts": self.opts,
            "object": record,
            "changes": [(c, describe_change(c)) for c in changes.order_by("-pk")[:_MOST_CHANGES_SHOWN]],
            "can_revert": self.has_change_permission(request, record),
        }
        return page(request, "core/history.html", _("History of %s") % record, **context)

    # The admin's own log would repeat the history, without the values.
    def log_addition(self, *args: Any) -> Any: ...
    def log_change(self, *args: Any) -> Any: ...
    def log_deletions(self, *args: Any) -> Any: ...
