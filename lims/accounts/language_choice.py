"""The language that each user chooses for the pages, and the page on which they choose it."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import translation
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache

from lims.accounts.models import Preference
from lims.core.admin.pages import page, posted
from lims.core.language import installation_language

SHIPPED = ("en", "bg")
_COOKIE_AGE_S = 365 * 24 * 3600
_DECK_AND_LAB = re.compile(
    r"/admin/($|(login|logout|language|password_change|jsi18n|autocomplete|sheet|lab|surveys|reference|quality)/"
    r"|atlas/(search|cruise)/|core/change/|sign-off/\d+/submit/)"
)
"""The views that work in the user's language. Others import, run and write files, and are only drawn in it."""


def offered_languages() -> list[str]:
    """The installation's, those that are shipped, and those that the institute has translated."""
    own = (file.parts[-3] for folder in settings.LOCALE_PATHS for file in Path(folder).glob("*/LC_MESSAGES/django.mo"))
    codes = dict.fromkeys([settings.LANGUAGE_CODE, *SHIPPED, *sorted(map(translation.to_language, own))])
    return [code for code in codes if code in dict(settings.LANGUAGES)]


def language_of(request: HttpRequest) -> str:
    """The browser remembers a choice only for the sign-in page: on a shared tablet, the next user has their own."""
    if request.user.is_authenticated:
        chosen = Preference.objects.filter(user=request.user.pk).values_list("language", flat=True).first()
    else:
        chosen = request.COOKIES.get(settings.LANGUAGE_COOKIE_NAME)
    return chosen if chosen and chosen in offered_languages() else settings.LANGUAGE_CODE


class LanguageMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: Any) -> HttpResponse:
        request.LANGUAGE_CODE = language_of(request) if request.path_info.startswith("/admin/") else None
        with installation_language():
            return self.get_response(request)

    def process_view(self, request: Any, *_view: Any) -> None:
        # A list's actions come from every app: they start runs, make reports and sign cruises off.
        is_action = request.method == "POST" and (request.resolver_match.url_name or "").endswith("_changelist")
        if _DECK_AND_LAB.match(request.path_info) and not is_action:
            translation.activate(request.LANGUAGE_CODE)

    def process_template_response(self, request: Any, response: HttpResponse) -> HttpResponse:
        if request.LANGUAGE_CODE:
            translation.activate(request.LANGUAGE_CODE)
        return response


class LanguageForm(forms.Form):
    language = forms.ChoiceField(choices=lambda: [(code, code) for code in offered_languages()])


@never_cache
def choose_language(request: HttpRequest) -> HttpResponse:
    form = LanguageForm(posted(request))
    if not form.is_valid():
        return page(request, "accounts/language.html", _("Language"), codes=offered_languages(), form=form)
    language, back = form.cleaned_data["language"], request.GET.get("next", "")
    if request.user.is_authenticated:
        Preference.objects.update_or_create(user=request.user, defaults={"language": language})
    is_ours = back.startswith("/") and url_has_allowed_host_and_scheme(back, allowed_hosts=None)
    response = redirect(back if is_ours else "admin:index")
    response.set_cookie(
        settings.LANGUAGE_COOKIE_NAME,
        language,
        _COOKIE_AGE_S,
        secure=request.is_secure(),
        httponly=True,
        samesite="Lax",
    )
    return response
