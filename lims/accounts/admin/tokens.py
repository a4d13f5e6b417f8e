"""One page, on which people make and revoke their API tokens, and an administrator revokes anyone's."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path, re_path
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from lims.accounts.models import Token, issue_token
from lims.core.admin import ReadOnlyAdmin
from lims.core.admin.pages import posted
from lims.core.menu import Section

MOST_LIVE_TOKENS = 20


class TokenForm(forms.Form):
    name = forms.CharField(label=_("What is it for?"), max_length=100, widget=forms.TextInput({"size": 40}))

    def __init__(self, user: Any, data: Any = None) -> None:
        super().__init__(data, label_suffix="")
        self.live = Token.objects.live().filter(user=user)

    def clean_name(self) -> str:
        if self.live.filter(name=self.cleaned_data["name"]).exists():
            raise forms.ValidationError(_("You have a token of that name. Revoke it, or choose another name."))
        if self.live.count() >= MOST_LIVE_TOKENS:
            raise forms.ValidationError(_("You can have %d tokens. Revoke one first.") % MOST_LIVE_TOKENS)
        return self.cleaned_data["name"]


@admin.register(Token)
class TokenAdmin(ReadOnlyAdmin):
    menu = (Section.PEOPLE, 20)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("accounts.add_token")

    def get_queryset(self, request: HttpRequest) -> Any:
        tokens = Token.objects.select_related("user").order_by(F("revoked_at").desc(nulls_first=True), "-pk")
        return (
            tokens
            if request.user.has_perm("accounts.revoke_token")
            else tokens.filter(user__username=request.user.get_username())
        )

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view
        return [
            path("", view(self.tokens_view), name="accounts_token_changelist"),
            re_path(r"^(?P<pk>[0-9]{1,18})/revoke/$", view(require_POST(self.revoke)), name="accounts_token_revoke"),
        ]

    def tokens_view(self, request: HttpRequest) -> HttpResponse:
        self.require(request, "add")
        form, secret = TokenForm(request.user, posted(request)), None
        if form.is_valid():
            form, secret = TokenForm(request.user), issue_token(request.user, form.cleaned_data["name"])
        details = {"form": form, "secret": secret, "tokens": self.get_queryset(request), "opts": None}
        return self.page(request, "accounts/tokens.html", _("API tokens"), **details)

    def revoke(self, request: HttpRequest, pk: str) -> HttpResponse:
        self.require(request, "add")
        token = get_object_or_404(self.get_queryset(request), pk=pk)
        Token.objects.filter(pk=token.pk).revoke()
        messages.success(request, _("The token “%s” is revoked.") % token)
        return redirect("admin:accounts_token_changelist")
