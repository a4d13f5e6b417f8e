from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _


class SavedQuestion(models.Model):
    """An address under a name. It is its user's alone, since its words could give an age away to a blind reader."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", verbose_name=_("user"))
    name = models.CharField(_("name"), max_length=100)
    subject = models.CharField(max_length=20)
    query = models.TextField(_("question"))

    class Meta:
        verbose_name = _("saved question")
        verbose_name_plural = _("saved questions")
        default_permissions = ("add",)
        constraints = [models.UniqueConstraint(fields=["user", "name"], name="savedquestion_key")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return f"{reverse('explore:page', args=[self.subject])}?{self.query}"
