from django.apps import AppConfig
from django.utils.translation import gettext

from lims.sdk.translation import translate_with


class CoreConfig(AppConfig):
    name = "lims.core"

    def ready(self) -> None:
        translate_with(gettext)
