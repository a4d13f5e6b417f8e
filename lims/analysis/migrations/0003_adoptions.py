import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("analysis", "0002_older_source"),
        ("surveys", "0004_weighings"),
    ]

    operations = [
        migrations.CreateModel(
            name="Adoption",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("method", models.CharField(max_length=100, verbose_name="method")),
                ("species", models.JSONField(default=list)),
                ("part", models.TextField(blank=True, verbose_name="part")),
                ("run_number", models.BigIntegerField(verbose_name="run")),
                ("pipeline", models.CharField(blank=True, max_length=50, verbose_name="pipeline")),
                ("user", models.CharField(max_length=200, verbose_name="adopted by")),
                ("time", models.DateTimeField(default=django.utils.timezone.now, verbose_name="adopted")),
                ("chosen_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("reason", models.TextField(verbose_name="reason")),
                ("ended_at", models.DateTimeField(null=True, verbose_name="ended")),
                ("ended_by", models.CharField(blank=True, max_length=200)),
                ("end_reason", models.TextField(blank=True)),
                ("withdrawn", models.BooleanField(default=False)),
                (
                    "cruise",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="adoptions",
                        to="surveys.cruise",
                        verbose_name="cruise",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="adoptions",
                        to="analysis.run",
                    ),
                ),
            ],
            options={
                "verbose_name": "adopted result",
                "verbose_name_plural": "adopted results",
                "default_permissions": ("add", "view"),
            },
        ),
        migrations.CreateModel(
            name="SurveySettings",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("method", models.CharField(max_length=100, verbose_name="method")),
                ("parameters", models.JSONField(default=dict, verbose_name="parameters")),
                ("user", models.CharField(max_length=200, verbose_name="set by")),
                ("time", models.DateTimeField(default=django.utils.timezone.now, verbose_name="time")),
                ("reason", models.TextField(verbose_name="reason")),
                (
                    "survey",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="surveys.survey",
                        verbose_name="survey",
                    ),
                ),
            ],
            options={
                "verbose_name": "standard settings",
                "verbose_name_plural": "standard settings",
                "default_permissions": ("add", "view"),
            },
        ),
    ]
