"""API tokens in the Authorization header."""

from datetime import timedelta
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework.authentication import BaseAuthentication, get_authorization_header
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from lims.accounts.models import Token, digest_of
from lims.core.busy import unless_busy

_LAST_USE_RESOLUTION = timedelta(minutes=1)  # Or every read would be a write.


def _secret(request: Request) -> str | None:
    scheme, _space, secret = get_authorization_header(request).decode("latin-1").partition(" ")
    return secret.strip() if scheme.lower() in ("bearer", "token") else None


class TokenAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, Token] | None:
        if (secret := _secret(request)) is None:
            return None
        tokens = Token.objects.live().filter(digest=digest_of(secret), user__is_active=True)
        if (token := tokens.select_related("user").first()) is None:
            raise AuthenticationFailed(_("The token is unknown or revoked. Make a new one on the page API tokens."))
        now = timezone.now()
        if token.last_used_at is None or abs(now - token.last_used_at) > _LAST_USE_RESOLUTION:
            with unless_busy():
                Token.objects.filter(pk=token.pk).update(last_used_at=now)
        return token.user, token

    def authenticate_header(self, request: Request) -> str | None:
        """A bad token is answered with 401, and a browser without a session with 403."""
        return None if _secret(request) is None else "Bearer"
