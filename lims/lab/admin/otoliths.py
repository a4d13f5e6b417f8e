"""Otoliths, their readings, radii and pictures."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.urls import path, re_path
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from lims.core.admin import RecordAdmin, RecordForm
from lims.core.admin.extensions import CHANGE_GUARDS, ChangeGuard
from lims.core.menu import MenuLink, Section
from lims.lab import blindness, images
from lims.lab.admin import reading, uploads
from lims.lab.admin.unlisted import UnlistedAdmin
from lims.lab.models import AgeReading, Otolith, OtolithImage, RingRadius
from lims.sdk import Refusal
from lims.sdk.text import number

CHANGE_GUARDS.append(
    ChangeGuard(
        visible=lambda request, changes: blindness.visible_changes(request.user, changes),
        may_revert=lambda request, change: blindness.may_revert(request.user, change),
    )
)


class AgeColumnAdmin(RecordAdmin):
    """A list with the accepted age, which a reader can neither see, sort nor filter by ahead of their reading."""

    otolith_path: str

    def get_queryset(self, request: HttpRequest) -> Any:
        rows = super().get_queryset(request).annotate(age_hidden=blindness.hidden_from(request.user, self.otolith_path))
        return rows.filter(age_hidden=False) if blindness.asks_the_withheld(request.GET) else rows

    def get_list_display(self, request: HttpRequest) -> Any:
        order = "age" if self.model is Otolith else "otolith__age"

        def age_of(record: Any) -> Any:
            otolith = record if self.model is Otolith else getattr(record, "otolith", None)
            return _("hidden") if record.age_hidden else otolith and otolith.age

        @admin.display(
            description=_("accepted age (years)"), ordering=None if blindness.is_blind(request.user) else order
        )
        def accepted_age(record: Any) -> Any:
            return age_of(record) if record.age_hidden else number(age_of(record), digits=6)

        accepted_age.value_of = age_of  # type: ignore[attr-defined]
        return [*super().get_list_display(request), accepted_age]

    def get_deleted_objects(self, objs: Any, request: Any) -> Any:
        """Others' readings stand in the way already. To name their radii too would say that they found rings."""
        listed, counts, lacking, protected = super().get_deleted_objects(objs, request)
        if blindness.is_blind(request.user) and AgeReading._meta.verbose_name in lacking:
            lacking.discard(RingRadius._meta.verbose_name)
        return listed, counts, lacking, protected

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        telling = {*blindness.DECISIONS, "age_agreed", "readings"} & set(lookup.split("__"))
        return not (telling and blindness.is_blind(request.user)) and super().lookup_allowed(lookup, value, request)


@admin.register(Otolith)
class OtolithAdmin(AgeColumnAdmin):
    menu = (Section.LABORATORY, 30)
    when_empty = _("They appear here when they are entered with the specimens on a haul's sheet.")
    menu_links = (
        MenuLink(Section.LABORATORY, 31, _("Upload pictures"), "admin:lab_picture_upload", "lab.add_otolithimage"),
    )
    otolith_path = "pk"
    list_display = ("specimen", "specimen__cruise", "specimen__species", "structure", "box", "cell", "condition")
    list_filter = ("specimen__cruise", "specimen__species", "condition", "disputed")
    search_fields = ("box",)

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            re_path(r"^(\d{1,18})/read/$", view(reading.read), name="lab_otolith_read"),
            re_path(r"^(\d{1,18})/resolve/$", view(reading.resolve), name="lab_otolith_resolve"),
            path("pictures/", view(uploads.upload), name="lab_picture_upload"),
            *super().get_urls(),
        ]

    def get_exclude(self, request: HttpRequest, obj: Any = None) -> Any:
        """The others see the age, where they may, in the panel above the form."""
        return () if request.user.has_perm(blindness.RESOLVE) else blindness.DECISIONS

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        if getattr(self.get_object(request, object_id), "age_hidden", False):
            raise Refusal(
                _("This history could show another reader's age. You can open it after you save your own reading.")
            )
        return super().history_view(request, object_id, extra_context)


@admin.register(AgeReading)
class AgeReadingAdmin(UnlistedAdmin):
    list_display = ("__str__", "otolith__specimen__species", "age", "rings", "edge", "quality")
    list_filter = ("otolith__specimen__cruise", "otolith__specimen__species", "reader", "quality")
    exclude = ("marks",)

    def get_queryset(self, request: HttpRequest) -> Any:
        return blindness.visible_readings(request.user, super().get_queryset(request))

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and (not obj or blindness.may_change(request.user, obj))

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and (not obj or blindness.may_change(request.user, obj))

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, change, **kwargs)
        if reader := form.base_fields.get("reader"):
            reader.initial = request.user.get_username()
            reader.disabled = not request.user.has_perm(blindness.RESOLVE)
        return form

    def get_changeform_initial_data(self, request: HttpRequest) -> Any:
        return {**super().get_changeform_initial_data(request), "reader": request.user.get_username()}


@admin.register(RingRadius)
class RingRadiusAdmin(UnlistedAdmin):
    list_display = ("__str__", "reading__otolith__specimen__species", "radius_mm", "otolith_radius_mm", "from_marks")
    list_filter = ("reading__otolith__specimen__cruise", "reading__otolith__specimen__species")

    def get_queryset(self, request: HttpRequest) -> Any:
        return blindness.visible_radii(request.user, super().get_queryset(request))

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and self._is_theirs(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and self._is_theirs(request, obj)

    def _is_theirs(self, request: HttpRequest, radius: RingRadius | None) -> bool:
        return not radius or blindness.may_change(request.user, radius.reading)

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, change, **kwargs)
        if field := form.base_fields.get("reading"):

            def require_own(reading: AgeReading) -> None:
                if not blindness.may_change(request.user, reading):
                    raise PermissionDenied

            field.validators = [require_own]
        return form


class NewImageForm(RecordForm):
    name = forms.CharField(label=_("Name"), required=False, max_length=200, help_text=_("If empty, the file's name."))
    file = forms.FileField(
        label=_("Picture"),
        help_text=format_lazy(_("A PNG, JPEG or TIFF of at most {size} MB."), size=images.LARGEST_MB),
        widget=forms.FileInput({"accept": "image/png,image/jpeg,image/tiff"}),
    )

    def clean(self) -> dict[str, Any] | None:
        if upload := self.cleaned_data.get("file"):
            self.cleaned_data["name"] = self.cleaned_data.get("name") or upload.name[-200:]
            try:
                images.attach(self.instance, upload)
            except forms.ValidationError as error:
                self.add_error("file", error)
        return super().clean()


@admin.register(OtolithImage)
class OtolithImageAdmin(UnlistedAdmin):
    list_display = (
        "name",
        "otolith__specimen__cruise",
        "otolith__specimen",
        "media_type",
        "width_px",
        "height_px",
        "scale_px_per_mm",
    )
    list_filter = ("otolith__specimen__cruise",)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("content")

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        return super().get_form(request, obj, change, **{"form": RecordForm if obj else NewImageForm, **kwargs})

    def get_urls(self) -> list[Any]:
        file = re_path(r"^(\d{1,18})/file/$", self.admin_site.admin_view(self.file), name="lab_otolithimage_file")
        return [file, *super().get_urls()]

    def file(self, request: HttpRequest, pk: str) -> HttpResponseBase:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (image := self.get_object(request, pk)) is None:
            raise Http404
        return images.respond(image, for_browser="original" not in request.GET)
