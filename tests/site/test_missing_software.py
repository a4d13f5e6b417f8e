"""A database that other software has migrated is refused in that software's name."""

from importlib.metadata import version

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from lims.site.backup.schema import applied_migrations, missing_software


@pytest.mark.parametrize(
    ("app", "needed"),
    [
        ("axes", f"a newer version of the package django-axes than {version('django-axes')} (axes.0099_later)"),
        ("surveys", "a later release of Fisheries LIMS (surveys.0099_later)"),
    ],
)
def test_an_upgrade_names_what_to_install(db, app, needed):
    assert missing_software(applied_migrations()) == ""
    MigrationRecorder(connection).record_applied(app, "0099_later")
    with pytest.raises(CommandError) as refused:
        call_command("migrate")
    assert f"The database needs {needed}. Install" in str(refused.value)


def test_an_unknown_app_may_be_a_plugin():
    assert missing_software([("tags", "0001_initial")]).startswith("a plugin or a later release")
