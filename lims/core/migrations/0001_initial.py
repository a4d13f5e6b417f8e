import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="ImportBatch",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("time", models.DateTimeField(default=django.utils.timezone.now, verbose_name="time")),
                ("user", models.CharField(max_length=200, verbose_name="user")),
                ("source", models.TextField(verbose_name="source")),
                ("shipped", models.BooleanField(default=False, verbose_name="came with the system")),
                ("counts", models.JSONField(default=dict, verbose_name="counts")),
                ("undone_at", models.DateTimeField(null=True, verbose_name="undone")),
                ("undone_by", models.CharField(blank=True, max_length=200, verbose_name="undone by")),
                ("undo_reason", models.TextField(blank=True, verbose_name="reason for undoing")),
            ],
            options={
                "verbose_name": "import",
                "verbose_name_plural": "past imports",
            },
        ),
        migrations.CreateModel(
            name="Pulse",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("host", models.CharField(max_length=255, unique=True)),
                ("time", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Change",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("time", models.DateTimeField(db_index=True, default=django.utils.timezone.now, verbose_name="time")),
                ("user", models.CharField(max_length=200, verbose_name="user")),
                ("reason", models.TextField(blank=True, verbose_name="reason")),
                (
                    "action",
                    models.CharField(
                        choices=[("created", "created"), ("changed", "changed"), ("deleted", "deleted")],
                        max_length=10,
                        verbose_name="action",
                    ),
                ),
                ("record_type", models.CharField(max_length=100, verbose_name="kind of record")),
                ("record_id", models.BigIntegerField()),
                ("record_key", models.JSONField()),
                ("before", models.JSONField(null=True)),
                ("after", models.JSONField(null=True)),
                (
                    "import_batch",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="changes",
                        to="core.importbatch",
                    ),
                ),
            ],
            options={
                "verbose_name": "change",
                "verbose_name_plural": "changes",
                "indexes": [models.Index(fields=["record_type", "record_id"], name="change_record")],
            },
        ),
    ]
