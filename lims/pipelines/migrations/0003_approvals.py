import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("pipelines", "0002_shipped_digests"),
        ("surveys", "0004_weighings"),
    ]

    operations = [
        migrations.AddField(
            model_name="execution",
            name="why_trial",
            field=models.TextField(blank=True),
        ),
        migrations.CreateModel(
            name="Approval",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("steps_digest", models.CharField(blank=True, max_length=64)),
                ("user", models.CharField(max_length=200)),
                ("time", models.DateTimeField(default=django.utils.timezone.now)),
                ("reason", models.TextField()),
                (
                    "pipeline",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="approvals", to="pipelines.pipeline"
                    ),
                ),
                (
                    "survey",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="surveys.survey"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
    ]
