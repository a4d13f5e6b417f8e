import datetime

import django.db.models.deletion
import django.db.models.functions.comparison
import django.utils.timezone
from django.db import migrations, models

import lims.pipelines.models.schedules


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("analysis", "0001_initial"),
        ("surveys", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Pipeline",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("title", models.CharField(max_length=200)),
                ("name", models.CharField(max_length=50, unique=True)),
                ("description", models.TextField(blank=True, max_length=10000)),
            ],
            options={
                "verbose_name": "pipeline",
                "verbose_name_plural": "pipelines",
                "ordering": ("title", "pk"),
            },
        ),
        migrations.CreateModel(
            name="ShippedPipeline",
            fields=[
                ("name", models.CharField(max_length=50, primary_key=True, serialize=False)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Step",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "pipeline",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="steps", to="pipelines.pipeline"
                    ),
                ),
                ("position", models.PositiveIntegerField()),
                ("name", models.CharField(max_length=100)),
                ("method", models.CharField(max_length=100)),
                ("parameters", models.JSONField(blank=True, default=dict)),
            ],
            options={
                "ordering": ("position",),
                "default_permissions": (),
                "constraints": [models.UniqueConstraint(fields=("pipeline", "name"), name="step_key")],
            },
        ),
        migrations.CreateModel(
            name="Schedule",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "pipeline",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="schedules",
                        to="pipelines.pipeline",
                    ),
                ),
                ("method", models.CharField(blank=True, max_length=100)),
                ("parameters", models.JSONField(blank=True, default=dict)),
                (
                    "trigger",
                    models.CharField(
                        choices=[
                            ("nightly", "Every night"),
                            ("weekly", "Every week"),
                            ("cron", "By a cron line"),
                            ("validation", "When a cruise is validated"),
                        ],
                        default="nightly",
                        max_length=20,
                        verbose_name="when",
                    ),
                ),
                (
                    "weekday",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (0, "Monday"),
                            (1, "Tuesday"),
                            (2, "Wednesday"),
                            (3, "Thursday"),
                            (4, "Friday"),
                            (5, "Saturday"),
                            (6, "Sunday"),
                        ],
                        default=0,
                        verbose_name="day",
                    ),
                ),
                ("time_of_day", models.TimeField(default=datetime.time(2, 0), verbose_name="time")),
                ("cron", models.CharField(blank=True, max_length=100)),
                ("time_zone", models.CharField(default=lims.pipelines.models.schedules.site_time_zone, max_length=100)),
                (
                    "target",
                    models.CharField(
                        choices=[
                            ("validated", "The latest validated cruise"),
                            ("chosen", "One chosen cruise"),
                            ("none", "No cruise"),
                        ],
                        default="validated",
                        help_text="Locked counts as validated. On validation, it is the cruise just validated.",
                        max_length=20,
                        verbose_name="run on",
                    ),
                ),
                (
                    "survey",
                    models.ForeignKey(
                        blank=True,
                        help_text="Leave empty for any survey.",
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="schedules",
                        to="surveys.survey",
                        verbose_name="of the survey",
                    ),
                ),
                (
                    "cruise",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="schedules",
                        to="surveys.cruise",
                        verbose_name="cruise",
                    ),
                ),
                ("notify", models.CharField(blank=True, max_length=1000)),
                ("paused", models.BooleanField(default=False, verbose_name="paused")),
                ("last_fired_at", models.DateTimeField(editable=False, null=True, verbose_name="last fired")),
                ("last_outcome", models.TextField(blank=True, editable=False, verbose_name="last outcome")),
            ],
            options={
                "verbose_name": "schedule",
                "verbose_name_plural": "schedules",
                "ordering": ("name",),
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("pipeline__isnull", True), ("method", ""), _connector="XOR"),
                        name="schedule_of_pipeline_or_method",
                        violation_error_message="Give either a pipeline or a method.",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="PendingStart",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "schedule",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="pending", to="pipelines.schedule"
                    ),
                ),
                (
                    "cruise",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="surveys.cruise"
                    ),
                ),
                ("user", models.CharField(max_length=200)),
            ],
            options={
                "ordering": ("pk",),
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        models.F("schedule"),
                        django.db.models.functions.comparison.Coalesce("cruise", 0),
                        name="pendingstart_key",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Execution",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("title", models.CharField(max_length=200, verbose_name="title")),
                (
                    "pipeline",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="executions",
                        to="pipelines.pipeline",
                        verbose_name="pipeline",
                    ),
                ),
                (
                    "schedule",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="executions",
                        to="pipelines.schedule",
                        verbose_name="schedule",
                    ),
                ),
                (
                    "cruise",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="executions",
                        to="surveys.cruise",
                        verbose_name="cruise",
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("running", "running"),
                            ("succeeded", "succeeded"),
                            ("incomplete", "incomplete"),
                            ("failed", "failed"),
                            ("cancelled", "cancelled"),
                        ],
                        db_index=True,
                        default="running",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("unchanged", models.BooleanField(default=False)),
                ("message", models.TextField(blank=True, verbose_name="message")),
                ("mail_error", models.TextField(blank=True)),
                ("user", models.CharField(max_length=200, verbose_name="started by")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="started")),
                ("finished_at", models.DateTimeField(null=True, verbose_name="finished")),
            ],
            options={
                "verbose_name": "execution",
                "verbose_name_plural": "pipeline executions",
                "constraints": [
                    models.UniqueConstraint(
                        models.F("schedule"), condition=models.Q(("status", "running")), name="schedule_never_overlaps"
                    ),
                    models.UniqueConstraint(
                        models.F("pipeline"),
                        django.db.models.functions.comparison.Coalesce("cruise", 0),
                        condition=models.Q(("status", "running")),
                        name="pipeline_never_overlaps",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="ExecutionStep",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "execution",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="steps", to="pipelines.execution"
                    ),
                ),
                (
                    "step",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.SET_NULL, related_name="+", to="pipelines.step"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("method", models.CharField(max_length=100)),
                ("parameters", models.JSONField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("waiting", "waiting"),
                            ("running", "running"),
                            ("succeeded", "succeeded"),
                            ("refused", "refused"),
                            ("failed", "failed"),
                            ("cancelled", "cancelled"),
                            ("skipped", "skipped"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("message", models.TextField(blank=True)),
                (
                    "run",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="execution_steps",
                        to="analysis.run",
                    ),
                ),
                ("reused", models.BooleanField(default=False)),
                ("sent_at", models.DateTimeField(null=True)),
                ("attempts", models.PositiveIntegerField(default=0)),
            ],
            options={
                "ordering": ("pk",),
                "default_permissions": (),
                "constraints": [models.UniqueConstraint(fields=("execution", "name"), name="executionstep_key")],
            },
        ),
    ]
