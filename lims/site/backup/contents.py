"""Whether a database holds anything that a restore would destroy."""

from typing import Any

from django.db import connection
from django.db.models import QuerySet

from lims.site.backup import schema

# What `lims migrate`, a worker and the scheduler write by themselves.
_HOUSEKEEPING = (
    "analysis_stalenesswatch",
    "auth_group",
    "auth_permission",
    "axes_",
    "core_pulse",
    "django_celery_beat_",
    "django_content_type",
    "django_session",
    "pipelines_pipeline",  # Only someone with an account can change these three, and an account counts.
    "pipelines_shippedpipeline",
    "pipelines_step",
)


def held_data() -> list[str]:
    """The kinds of thing in the database beyond those of a freshly migrated one."""
    migrations = schema.applied_migrations()
    if missing := schema.missing_software(migrations):
        return [f"tables that need {missing}"]
    tables = schema.tables_at(migrations)
    others = sorted(set(connection.introspection.table_names()) - {*tables, "django_migrations"})
    ours = [model for name, model in tables.items() if not name.startswith(_HOUSEKEEPING) and _own_rows(model).exists()]
    return [*(str(model._meta.verbose_name_plural) for model in ours), *(f"the table {name}" for name in others)]


def _own_rows(model: Any) -> QuerySet:
    """Those that did not come with the system. An edit of one that did shows in the history."""
    rows: QuerySet = QuerySet(model)
    fields = {field.name for field in model._meta.fields}
    if "shipped" in fields:
        return rows.filter(shipped=False)
    return rows.exclude(import_batch__shipped=True) if "import_batch" in fields else rows
