from django.apps import AppConfig


class SignOffConfig(AppConfig):
    name = "lims.signoff"

    def ready(self) -> None:
        from lims.core.impact import ASSESSORS
        from lims.signoff.impact import assess

        ASSESSORS.append(assess)
