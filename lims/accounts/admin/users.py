"""A user is a name, an e-mail address, a role, and whether the account is active."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.models import Group, User
from django.db.models import Exists, OuterRef
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from lims.accounts.lockout import lift_pause, paused_attempts
from lims.accounts.roles import Role, give_role, role_of
from lims.core.menu import Section

admin.site.unregister([Group, User])  # The groups are the roles, which `lims migrate` keeps.

_PERSON = (("first_name", "last_name"), "email")


class UserForm(forms.ModelForm):
    role = forms.ChoiceField(label=_("Role"), choices=Role.choices)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["role"] = role_of(self.instance) if self.instance.pk else Role.VIEWER
        if active := self.fields.get("is_active"):
            active.help_text = _("Untick it when someone leaves. That also revokes their API tokens.")


class OwnForm(UserForm):
    """Nobody changes their own rights, which also leaves at least one administrator."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in {"role", "is_active"} & set(self.fields):
            self.fields[name].disabled = True
            self.fields[name].help_text = _("Only another administrator can change this.")


class NewUserForm(UserForm, UserCreationForm):
    pass


@admin.register(User)
class UserAdmin(auth_admin.UserAdmin):
    menu = (Section.PEOPLE, 10)
    form: Any = UserForm
    add_form: Any = NewUserForm
    add_form_template = None
    list_display = ("username", "full_name", "email", "role_name", "is_active", "last_login", "pause")
    list_filter = ("is_active",)
    show_facets = admin.ShowFacets.NEVER
    actions = ("lift_pauses",)
    add_fieldsets = ((None, {"fields": ("username", *_PERSON, "role", "password1", "password2")}),)
    fieldsets = ((None, {"fields": ("username", *_PERSON, "role", "is_active", "password_link")}),)

    def get_queryset(self, request: HttpRequest) -> Any:
        paused = Exists(paused_attempts().filter(username=OuterRef("username")))
        return super().get_queryset(request).prefetch_related("groups").annotate(paused=paused)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        """History and age readings know people by their user name."""
        return ("username", "password_link") if obj else ()

    def get_form(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:  # type: ignore[override]
        return super().get_form(request, obj, **kwargs | ({"form": OwnForm} if obj == request.user else {}))

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """The permission alone is not enough: whoever can set a password or a role can get every other right."""
        return request.user.has_perm("auth.change_user") and role_of(request.user) == Role.ADMINISTRATOR

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_view_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """A deleted account's name could go to someone else, along with all that history says of it."""
        return False

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        give_role(form.instance, form.cleaned_data["role"])

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> Any:
        """Django's goes on to a second form, which has nothing more to ask here."""
        return admin.ModelAdmin.response_add(self, request, obj, post_url_continue)

    @admin.display(description=_("name"), ordering="last_name")
    def full_name(self, user: User) -> str:
        return user.get_full_name()

    @admin.display(description=_("role"))
    def role_name(self, user: User) -> str:
        """The start of its label, which goes on to say what the role is for."""
        return str(Role(role).label).partition(":")[0] if (role := role_of(user)) else ""

    @admin.display(description=_("failed sign-ins"))
    def pause(self, user: Any) -> str:
        return format_html('<span class="badge caution">{}</span>', _("paused")) if user.paused else ""

    @admin.display(description=_("password"))
    def password_link(self, user: User) -> str:
        url = reverse("admin:auth_user_password_change", args=[user.pk])
        return format_html('<a href="{}">{}</a>', url, _("Set a new password"))

    @admin.action(description=_("Allow sign-in again after too many wrong passwords"), permissions=["change"])
    def lift_pauses(self, request: HttpRequest, users: Any) -> None:
        for user in users:
            lift_pause(user.get_username())
        messages.success(request, _("They can sign in again."))
