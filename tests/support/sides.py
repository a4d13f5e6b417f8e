"""One test database plays every side: `go` puts its records aside and brings another side's back."""

from django.apps import apps
from django.db import connection

from lims.core.models import Change, ImportBatch, record_models
from lims.exchange.sheets import File
from lims.surveys.models import Cruise, Haul
from lims.transfer.ledger import under_cruise
from lims.transfer.models import Conflict
from lims.transfer.sending import cruise_file
from lims.transfer.values import is_shared, name_of, travelling_fields


class Sides:
    """It starts on the ship. The other sides have only what the database held then."""

    def __init__(self, others=("shore", "lab")):
        kept = (
            apps.get_app_config(app).get_models(include_auto_created=True)
            for app in ("transfer", "quality", "exchange")
        )
        models = [ImportBatch, Change, *record_models(), *(model for models in kept for model in models)]
        self.tables, self.here = list(dict.fromkeys(model._meta.db_table for model in models)), "ship"
        for side in ("ship", *others):
            self._each(f"CREATE TEMPORARY TABLE {side}_{{0}} AS SELECT * FROM {{0}}")

    def _each(self, *statements):
        with connection.cursor() as cursor:
            for statement in statements:
                for sql in (statement.format(table) for table in self.tables):
                    cursor.execute(sql)

    def _copy(self, source, target):
        self._each(f"DELETE FROM {target}{{0}}", f"INSERT INTO {target}{{0}} SELECT * FROM {source}{{0}}")

    def copy_to(self, side):
        """As when a home is copied, or a backup is restored there."""
        self._copy("", f"{side}_")

    def go(self, side):
        if side != self.here:
            self.copy_to(self.here)
            self._copy(f"{side}_", "")
            self.here = side

    def swap(self):
        self.go("shore" if self.here == "ship" else "ship")

    def send(self, cruise="SPRING", to=None, write=cruise_file):
        """Write a file here, and go to the other side with it."""
        file = File("spring.limscruise", write(Cruise.objects.get(code=cruise)))
        self.go(to) if to else self.swap()
        return file


def haul(code):
    return Haul.objects.filter(cruise__code="SPRING", code=code)


def name_of_record(record):
    return record and name_of(type(record), record.key)


def named_values(record):
    snapshot = record.snapshot()
    return {
        field.name: name_of_record(getattr(record, field.name)) if field.is_relation else snapshot[field.attname]
        for field in travelling_fields(type(record))
    }


def records_of(cruise):
    pk = Cruise.objects.filter(code=cruise).values_list("pk", flat=True).first() or 0
    kinds = (model for model in record_models() if not is_shared(model))
    return [record for model in kinds for record in under_cruise(model, pk).select_related()]


def everything(cruise="SPRING"):
    """The cruise and all under it by their names, read without any identity."""
    return {name_of_record(record): named_values(record) for record in records_of(cruise)}


def open_conflicts():
    return dict(Conflict.objects.filter(outcome="open").values_list("label", "why"))
