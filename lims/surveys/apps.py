from django.apps import AppConfig


class SurveysConfig(AppConfig):
    name = "lims.surveys"

    def ready(self) -> None:
        from lims.surveys import raising  # noqa: F401  Connects its signals.
