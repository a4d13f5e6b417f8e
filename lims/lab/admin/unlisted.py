from django.http import HttpRequest

from lims.core.admin import RecordAdmin


class UnlistedAdmin(RecordAdmin):
    """Left out of the menu: the fish's page and the worklists lead here."""

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}
