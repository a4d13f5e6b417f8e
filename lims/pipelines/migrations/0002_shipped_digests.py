import django.db.models.deletion
from django.db import migrations, models


def note_first_release(apps, _editor):
    """It shipped one pipeline, with these digests."""
    pipeline = apps.get_model("pipelines", "Pipeline").objects.filter(name="black-sea-sprat").first()
    apps.get_model("pipelines", "ShippedPipeline").objects.filter(name="black-sea-sprat").update(
        pipeline=pipeline,
        steps_digest="75bddfb0216ed41e251319e2a32acce6b77b9c79817613207f1f2a0e802e0242",
        texts_digest="72cb0fc899bcccf733e1ee02fe55afaf1c9818e1f69e63723cf50c5846a12617",
    )


class Migration(migrations.Migration):
    dependencies = [
        ("pipelines", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="shippedpipeline",
            name="pipeline",
            field=models.OneToOneField(
                null=True, on_delete=django.db.models.deletion.SET_NULL, related_name="+", to="pipelines.pipeline"
            ),
        ),
        migrations.AddField(
            model_name="shippedpipeline",
            name="steps_digest",
            field=models.CharField(default="", max_length=64),
        ),
        migrations.AddField(
            model_name="shippedpipeline",
            name="texts_digest",
            field=models.CharField(default="", max_length=64),
        ),
        migrations.RunPython(note_first_release, migrations.RunPython.noop),
    ]
