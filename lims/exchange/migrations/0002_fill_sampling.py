from django.db import migrations

from lims.exchange.backfill import fill_from_source_fields


def _fill(apps, schema_editor):
    fill_from_source_fields(list(apps.get_model("surveys", "Cruise").objects.values_list("pk", flat=True)), apps)


class Migration(migrations.Migration):
    dependencies = [
        ("exchange", "0001_initial"),
        ("lab", "0002_specimen_sampling"),
        ("surveys", "0004_weighings"),
    ]

    operations = [migrations.RunPython(_fill, migrations.RunPython.noop)]
