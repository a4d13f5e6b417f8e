import csv
from importlib.resources import files

from django.db import migrations

EQUALS = ("smsf_stage", "medits_stage", "gfcm_stage")


def _shipped(name):
    return csv.DictReader(files("lims_fixtures").joinpath("reference", name).read_text(encoding="utf-8").splitlines())


def fill_in(apps, schema_editor):
    """The shipped lists are installed only once. A stage that a curator gave another meaning is left to them."""
    species, stages = (
        apps.get_model("reference", name).objects.using(schema_editor.connection.alias)
        for name in ("Species", "MaturityStage")
    )
    for row in _shipped("species.csv"):
        lacking = species.filter(scientific_name=row["scientific_name"], medits_category="")
        lacking.update(medits_category=row["medits_category"])
    for row in _shipped("maturity_stages.csv"):
        mature = {"yes": True, "no": False}.get(row["mature"])
        as_shipped = stages.filter(scale__code=row["scale"], code=row["stage"], mature=mature)
        for name in EQUALS:
            as_shipped.filter(**{name: ""}).update(**{name: row[name]})


class Migration(migrations.Migration):
    dependencies = [("reference", "0005_export_fields")]

    operations = [migrations.RunPython(fill_in, migrations.RunPython.noop)]
