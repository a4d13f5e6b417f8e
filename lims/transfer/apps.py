from django.apps import AppConfig


class TransferConfig(AppConfig):
    name = "lims.transfer"

    def ready(self) -> None:
        from lims.transfer import lineage  # noqa: F401  Registers its signal, and its bar to validation.
