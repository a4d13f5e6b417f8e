import django.db.models.deletion
from django.db import migrations, models


def _mark_defaults(apps, schema_editor):
    """A factor of 1 was what a row had when none was given."""
    apps.get_model("surveys", "Length").objects.filter(raising_factor=1).update(raising_factor_derived=True)


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0001_initial"),
        ("reference", "0001_initial"),
        ("surveys", "0003_sign_off_parts"),
    ]

    operations = [
        migrations.CreateModel(
            name="LengthSample",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("fraction", models.CharField(blank=True, max_length=100)),
                ("fraction_weight_kg", models.FloatField(blank=True, null=True)),
                ("sample_weight_kg", models.FloatField()),
            ],
            options={
                "verbose_name": "length sample",
                "verbose_name_plural": "length samples",
            },
        ),
        migrations.AddField(
            model_name="catch",
            name="number_derived",
            field=models.BooleanField(blank=True, db_default=False, default=False, editable=False),
        ),
        migrations.AddField(
            model_name="catch",
            name="sorted_number",
            field=models.FloatField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="catch",
            name="sorted_weight_kg",
            field=models.FloatField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="catch",
            name="weight_kg_derived",
            field=models.BooleanField(blank=True, db_default=False, default=False, editable=False),
        ),
        migrations.AddField(
            model_name="haul",
            name="baskets",
            field=models.FloatField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="haul",
            name="baskets_sorted",
            field=models.FloatField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="haul",
            name="total_catch_kg",
            field=models.FloatField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="length",
            name="raising_factor_derived",
            field=models.BooleanField(blank=True, db_default=False, default=False, editable=False),
        ),
        migrations.AlterField(
            model_name="length",
            name="raising_factor",
            field=models.FloatField(blank=True, null=True),
        ),
        migrations.AddConstraint(
            model_name="catch",
            constraint=models.CheckConstraint(
                condition=models.Q(("sorted_weight_kg__gte", 0), ("sorted_weight_kg__lte", 1000000000000.0)),
                name="catch_sorted_weight_kg_range",
            ),
        ),
        migrations.AddConstraint(
            model_name="catch",
            constraint=models.CheckConstraint(
                condition=models.Q(("sorted_number__gte", 0), ("sorted_number__lte", 1000000000000.0)),
                name="catch_sorted_number_range",
            ),
        ),
        migrations.AddConstraint(
            model_name="haul",
            constraint=models.CheckConstraint(
                condition=models.Q(("total_catch_kg__gte", 0), ("total_catch_kg__lte", 1000000000000.0)),
                name="haul_total_catch_kg_range",
            ),
        ),
        migrations.AddConstraint(
            model_name="haul",
            constraint=models.CheckConstraint(
                condition=models.Q(("baskets__gt", 0), ("baskets__lte", 1000000000000.0)), name="haul_baskets_range"
            ),
        ),
        migrations.AddConstraint(
            model_name="haul",
            constraint=models.CheckConstraint(
                condition=models.Q(("baskets_sorted__gt", 0), ("baskets_sorted__lte", 1000000000000.0)),
                name="haul_baskets_sorted_range",
            ),
        ),
        migrations.AddConstraint(
            model_name="haul",
            constraint=models.CheckConstraint(
                condition=models.Q(("baskets__gte", models.F("baskets_sorted"))), name="haul_baskets_order"
            ),
        ),
        migrations.AddField(
            model_name="lengthsample",
            name="catch",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="samples",
                to="surveys.catch",
                verbose_name="catch",
            ),
        ),
        migrations.AddField(
            model_name="lengthsample",
            name="import_batch",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="core.importbatch",
            ),
        ),
        migrations.AddConstraint(
            model_name="lengthsample",
            constraint=models.CheckConstraint(
                condition=models.Q(("fraction_weight_kg__gt", 0), ("fraction_weight_kg__lte", 1000000000000.0)),
                name="lengthsample_fraction_weight_kg_range",
            ),
        ),
        migrations.AddConstraint(
            model_name="lengthsample",
            constraint=models.CheckConstraint(
                condition=models.Q(("sample_weight_kg__gt", 0), ("sample_weight_kg__lte", 1000000000000.0)),
                name="lengthsample_sample_weight_kg_range",
            ),
        ),
        migrations.AddConstraint(
            model_name="lengthsample",
            constraint=models.UniqueConstraint(fields=("catch", "fraction"), name="lengthsample_key"),
        ),
        migrations.RunPython(_mark_defaults, migrations.RunPython.noop),
    ]
