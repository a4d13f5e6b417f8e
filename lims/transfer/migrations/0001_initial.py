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
            name="CruiseFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("uuid", models.UUIDField(db_index=True)),
                ("cruise", models.CharField(db_index=True, max_length=100, verbose_name="cruise")),
                ("received", models.BooleanField(verbose_name="received")),
                ("time", models.DateTimeField(default=django.utils.timezone.now, verbose_name="time")),
                ("user", models.CharField(max_length=200, verbose_name="user")),
                ("earlier", models.JSONField()),
                ("digests", models.JSONField()),
                (
                    "import_batch",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="core.importbatch"
                    ),
                ),
            ],
            options={
                "verbose_name": "cruise file",
                "verbose_name_plural": "cruise files",
            },
        ),
        migrations.CreateModel(
            name="Conflict",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="conflicts", to="transfer.cruisefile"
                    ),
                ),
                ("name", models.TextField()),
                ("label", models.TextField(verbose_name="record")),
                ("why", models.TextField(verbose_name="why")),
                ("theirs", models.JSONField(null=True)),
                ("deletes", models.JSONField(default=dict)),
                ("restores", models.JSONField(default=dict)),
                ("needs_ours", models.BooleanField(default=False)),
                ("history", models.JSONField(default=list)),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("open", "open"),
                            ("kept", "kept ours"),
                            ("taken", "took theirs"),
                            ("outdated", "outdated by a later file"),
                        ],
                        default="open",
                        max_length=10,
                        verbose_name="outcome",
                    ),
                ),
                ("settled_by", models.CharField(blank=True, max_length=200, verbose_name="settled by")),
                ("settled_at", models.DateTimeField(null=True, verbose_name="settled")),
            ],
            options={
                "verbose_name": "conflict",
                "verbose_name_plural": "transfer conflicts",
            },
        ),
    ]
