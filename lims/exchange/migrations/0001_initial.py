import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("core", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="StoredFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.TextField(verbose_name="name")),
                ("size_bytes", models.BigIntegerField(verbose_name="size")),
                ("sha256", models.CharField(max_length=64)),
                ("compressed", models.BinaryField()),
                ("batches", models.ManyToManyField(related_name="files", to="core.importbatch")),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="HeaderMapping",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("table", models.CharField(max_length=100, verbose_name="table")),
                ("header", models.CharField(max_length=200, verbose_name="header in the file")),
                (
                    "column",
                    models.CharField(
                        blank=True, help_text="Empty leaves it out.", max_length=100, verbose_name="means the column"
                    ),
                ),
            ],
            options={
                "verbose_name": "kept header",
                "verbose_name_plural": "kept headers",
                "constraints": [models.UniqueConstraint(fields=("table", "header"), name="headermapping_key")],
            },
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("queued", "queued"),
                            ("running", "running"),
                            ("succeeded", "succeeded"),
                            ("refused", "refused"),
                            ("failed", "failed"),
                            ("cancelled", "cancelled"),
                        ],
                        db_index=True,
                        default="queued",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("user", models.CharField(max_length=200, verbose_name="started by")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="submitted")),
                ("sent_at", models.DateTimeField(null=True)),
                ("started_at", models.DateTimeField(null=True, verbose_name="started")),
                ("heartbeat_at", models.DateTimeField(null=True)),
                ("finished_at", models.DateTimeField(null=True, verbose_name="finished")),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("time_limit_s", models.PositiveIntegerField(default=600)),
                ("progress", models.FloatField(default=0)),
                ("step", models.CharField(blank=True, max_length=200)),
                ("message", models.TextField(blank=True, verbose_name="reason")),
                ("log", models.TextField(blank=True, verbose_name="log")),
                ("options", models.JSONField(default=dict, verbose_name="options")),
                (
                    "door",
                    models.CharField(
                        choices=[("command-line", "command line"), ("page", "page"), ("api", "API")],
                        default="api",
                        max_length=20,
                    ),
                ),
                ("report", models.JSONField(default=dict)),
                ("problems_csv", models.BinaryField(default=b"")),
                (
                    "batch",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="uploads",
                        to="core.importbatch",
                    ),
                ),
                ("files", models.ManyToManyField(related_name="uploads", to="exchange.storedfile")),
            ],
            options={
                "verbose_name": "upload",
                "verbose_name_plural": "uploaded files",
                "permissions": [("undo_import", "Can undo an import")],
                "default_permissions": ("add", "view"),
            },
        ),
    ]
