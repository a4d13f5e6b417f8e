from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("analysis", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="run",
            name="older_source",
            field=models.BooleanField(default=False),
        ),
    ]
