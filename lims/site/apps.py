import sys

from django.apps import AppConfig
from django.conf import settings
from django.utils.translation import to_locale

from lims.site import formats


class SiteConfig(AppConfig):
    name = "lims.site"

    def ready(self) -> None:
        import lims.site.celery  # noqa: F401  Every app's tasks are sent through it.

        # Django looks for a module of formats for each language, and ours serves them all.
        for language, _name in settings.LANGUAGES:
            sys.modules[f"{settings.FORMAT_MODULE_PATH}.{to_locale(language)}.formats"] = formats
