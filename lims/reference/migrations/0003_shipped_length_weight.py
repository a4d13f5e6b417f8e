import csv
from importlib.resources import files

from django.db import migrations

FIELDS = ("length_weight_a", "length_weight_b", "length_weight_type", "length_weight_source")


def fill_in(apps, schema_editor):
    """The shipped list is installed only once, so the species of an older database get their relations here."""
    species = apps.get_model("reference", "Species").objects.using(schema_editor.connection.alias)
    shipped = files("lims_fixtures").joinpath("reference", "species.csv").read_text(encoding="utf-8")
    for row in csv.DictReader(shipped.splitlines()):
        if row["length_weight_a"]:
            lacking = species.filter(scientific_name=row["scientific_name"], length_weight_a=None)
            lacking.update(**{name: row[name] for name in FIELDS})


class Migration(migrations.Migration):
    dependencies = [("reference", "0002_usual_length_weight")]

    operations = [migrations.RunPython(fill_in, migrations.RunPython.noop)]
