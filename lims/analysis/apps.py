from django.apps import AppConfig


class AnalysisConfig(AppConfig):
    name = "lims.analysis"

    def ready(self) -> None:
        import lims.analysis.pictures  # noqa: F401  It answers when a figure is read that has no picture yet.
