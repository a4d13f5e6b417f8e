"""One test database plays both sides: `swap` puts its records aside and brings the other side's back."""

from django.apps import apps
from django.db import connection

from lims.core.models import Change, ImportBatch, record_models
from lims.exchange.sheets import File
from lims.surveys.models import Cruise, Haul
from lims.transfer.models import Conflict
from lims.transfer.portable import Directory, read_cruise
from lims.transfer.sending import cruise_file


class Sides:
    def __init__(self):
        kept = (
            apps.get_app_config(app).get_models(include_auto_created=True)
            for app in ("transfer", "quality", "exchange")
        )
        others = [model for models in kept for model in models]
        self.models = list(dict.fromkeys([ImportBatch, Change, *record_models(), *others]))
        self.aside = self._rows()

    def _rows(self):
        return {model: list(model._base_manager.all()) for model in self.models}

    def swap(self):
        rows, self.aside = self.aside, self._rows()
        with connection.cursor() as cursor:
            for model in self.models:
                cursor.execute(f"DELETE FROM {model._meta.db_table}")
                model._base_manager.bulk_create(rows[model])

    def send(self):
        """Write a file here, and go to the other side with it."""
        file = File("spring.limscruise", cruise_file(Cruise.objects.get(code="SPRING")))
        self.swap()
        return file


def haul(code):
    return Haul.objects.filter(cruise__code="SPRING", code=code)


def everything(cruise="SPRING"):
    return read_cruise(Directory(), cruise)


def open_conflicts():
    return dict(Conflict.objects.filter(outcome="open").values_list("label", "why"))
