import hashlib
import secrets
from typing import Any

from django.conf import settings
from django.db import models
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from lims.core.actor import current_actor


def digest_of(secret: str) -> str:
    """A secret of 256 random bits cannot be guessed, so it needs neither salt nor a slow hash."""
    return hashlib.sha256(secret.encode()).hexdigest()


class TokenQuerySet(models.QuerySet):
    def live(self) -> "TokenQuerySet":
        return self.filter(revoked_at=None)

    def revoke(self) -> int:
        return self.live().update(revoked_at=timezone.now(), revoked_by=current_actor().username)


class Token(models.Model):
    """Lets a script use the API as its user. Only the secret's digest is kept."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens", verbose_name=_("user"))
    name = models.CharField(_("name"), max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(_("made"), default=timezone.now)
    last_used_at = models.DateTimeField(_("last used"), null=True)
    revoked_at = models.DateTimeField(_("revoked"), null=True)
    revoked_by = models.CharField(_("revoked by"), max_length=200, blank=True)

    objects = TokenQuerySet.as_manager()

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")
        default_permissions = ()
        permissions = [("add_token", "Can make and revoke own tokens"), ("revoke_token", "Can revoke anyone's tokens")]

    def __str__(self) -> str:
        return self.name


class Preference(models.Model):
    """What a user has chosen for themselves. Without one, they have the installation's language."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, related_name="preference")
    language = models.CharField(max_length=15)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.user}: {self.language}"


def issue_token(user: Any, name: str) -> str:
    """The secret, which cannot be had again."""
    secret = f"lims_{secrets.token_urlsafe(32)}"
    Token.objects.create(user=user, name=name, digest=digest_of(secret))
    return secret


@receiver(post_save, sender=settings.AUTH_USER_MODEL)
def _revoke_on_deactivation(instance: Any, **details: Any) -> None:
    """So that reactivating an account does not bring forgotten tokens back."""
    if not instance.is_active:
        Token.objects.filter(user=instance).revoke()
