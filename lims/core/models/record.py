"""The base of every curated record."""

import hashlib
import json
import math
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, ExitStack
from datetime import UTC, date, datetime, tzinfo
from functools import cache
from typing import Any, ClassVar, Self

from django.apps import apps
from django.db import models, transaction
from django.db.models.functions import Coalesce
from django.db.models.signals import class_prepared, pre_delete
from django.dispatch import receiver
from django.utils.translation import gettext_noop

from lims.core import impact, locks, validation
from lims.core.actor import current_actor
from lims.core.fields import RuledField
from lims.core.language import stored_text
from lims.core.models.history import Change, ImportBatch, describe_key
from lims.core.paths import value_at
from lims.core.rules import Rule

SaveWrapper = Callable[[Any], AbstractContextManager[None]]


class RecordQuerySet(models.QuerySet):
    """Django's bulk writes bypass `save`. These do not, so history and locks hold through them too."""

    def update(self, **values: Any) -> int:
        with transaction.atomic():
            rows = self.model._base_manager.filter(pk__in=self.values("pk"))
            records = list(rows.select_for_update(no_key=True).order_by("pk"))  # Each is saved whole.
            for record in records:
                for name, value in values.items():
                    setattr(record, name, value)
                record.save()
        return len(records)

    def bulk_create(self, objs: Any, *args: Any, **kwargs: Any) -> Any:
        records = list(objs)
        with transaction.atomic():
            for record in records:
                record.save(force_insert=True)
        return records

    def with_keys(self) -> Self:
        """Fetch along what `str(record)` needs."""
        model: Any = self.model
        return self.select_related(*paths) if (paths := model.key_relations()) else self


class Record(models.Model):
    """A row with a natural key, rules and history, which cannot change while its cruise is locked."""

    noun: ClassVar[str] = ""
    """What this record's `code` is called in tables and in the API."""
    key_fields: ClassVar[tuple[str, ...]]
    """The natural key. The database keeps it unique."""
    cruise_path: ClassVar[str | None] = None
    """The way to the cruise that this record lies under; empty for the cruise itself."""
    rules: ClassVar[tuple[Rule, ...]] = ()
    """Rules between fields. Those of one field come with the field."""
    unique_fields: ClassVar[tuple[str, ...]] = ()
    """Fields that no two records share, where they are known."""
    scopes: ClassVar[dict[str, dict[str, str]]] = {}
    """What a related record must share with this one: `{"haul": {"cruise": "cruise"}}` is a haul of the same cruise."""
    inherited: ClassVar[dict[str, str]] = {}
    """Fields that a new record takes from a related one when they are left empty."""
    derived: ClassVar[dict[str, str]] = {}
    """Fields that the system can work out, each with the flag that says it did. An empty cell leaves those alone."""
    fixed: ClassVar[tuple[str, ...]] = ()
    """Relations that cannot change once stored, because other records are scoped by them. One-to-one ones never can."""
    taken_from: ClassVar[dict[str, tuple[str, ...]]] = {}
    """Records that this one belongs to by like fields, with no link: `{"surveys.catch": ("haul", "species")}`."""
    sign_off_fields: ClassVar[tuple[str, ...]] = ()
    """Fields that only sign-off changes. They are not reverted, imported or sent to another installation."""
    fallbacks: ClassVar[dict[str, str]] = {}
    """Fields that have the value of another while they are empty. The API shows them, and filters, with that value."""
    _save_wrappers: ClassVar[tuple[SaveWrapper, ...]] = ()

    # Neither index nor constraint: both would slow every import, and only an undo looks rows up by it.
    import_batch = models.ForeignKey(
        ImportBatch, models.DO_NOTHING, null=True, editable=False, db_index=False, db_constraint=False, related_name="+"
    )

    objects: ClassVar[Any] = RecordQuerySet.as_manager()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return describe_key(self.key)

    def save(self, **options: Any) -> None:
        with transaction.atomic(), ExitStack() as wrappers:
            for wrapper in self._save_wrappers:
                wrappers.enter_context(wrapper(self))
            stored = self.stored(for_update=True)
            validation.inherit(self)
            locks.require_unlocked(self, *([stored] if stored else []))
            super().save(**options)
            # Read back, since only the database knows the outcome of `update_fields` or an expression.
            saved = type(self)._base_manager.get(pk=self.pk)
            if stored is None:
                change_of(saved, Change.Action.CREATED, None, saved.snapshot()).save()
                if self.cruise_path:
                    cause = stored_text(gettext_noop("a record was added to the %s"), self._meta.verbose_name_plural)
                    locks.note_edit(cause, self)
            elif stored.snapshot() != saved.snapshot():
                change_of(saved, Change.Action.CHANGED, stored.snapshot(), saved.snapshot()).save()
                self.after_edit(stored)

    @classmethod
    def around_save(cls, wrapper: SaveWrapper) -> SaveWrapper:
        """Lets a service work before and after each save, in its transaction, without the model importing it."""
        cls._save_wrappers = (*cls._save_wrappers, wrapper)
        return wrapper

    def after_edit(self, before: Self) -> None:
        if self.cruise_path is not None:
            named = {"kind": self._meta.verbose_name, "record": before}
            locks.note_edit(stored_text(gettext_noop("%(kind)s %(record)s was changed"), named), self, before)

    def full_clean(self, exclude: Any = None, *args: Any, **kwargs: Any) -> None:
        """The same rules as the database's constraints, with reasons that people can act on."""
        validation.validate(self, set(exclude or ()))

    def get_constraints(self) -> list[Any]:
        return []

    def stored(self, *, for_update: bool = False) -> Self | None:
        """This record as the database has it now."""
        rows = type(self)._base_manager.filter(pk=self.pk)
        return (rows.select_for_update(no_key=True) if for_update else rows).first() if self.pk else None

    def snapshot(self) -> dict[str, Any]:
        return {field.attname: _plain(getattr(self, field.attname)) for field in self.value_fields()}

    @classmethod
    def typed_part(cls, snapshot: dict[str, Any] | None) -> dict[str, Any] | None:
        """Of a history entry's values, those that a revert or an undo answers for."""
        return snapshot

    @property
    def version(self) -> str:
        """Differs whenever a value does, by whatever door it changed."""
        return hashlib.sha256(json.dumps(self.snapshot(), sort_keys=True).encode()).hexdigest()[:16]

    @property
    def key(self) -> dict[str, Any]:
        return {name: value_at(self, path) for name, path in self.key_paths().items()}

    @property
    def owning_cruise(self) -> Any:
        return None if self.cruise_path is None else value_at(self, self.cruise_path)

    @property
    def local_zone(self) -> tzinfo:
        """The zone that this record's times are entered and shown in."""
        return cruise.survey.zone if (cruise := self.owning_cruise) and cruise.survey_id else UTC

    @classmethod
    @cache
    def value_fields(cls) -> list[models.Field]:
        """All but the id and the import batch, and but a file's bytes."""
        fields = [field for field in cls._meta.fields if field.name not in ("id", "import_batch")]
        return [field for field in fields if not isinstance(field, models.BinaryField)]

    @classmethod
    def field_labels(cls, names: Collection[str]) -> str:
        """These fields as the pages call them."""
        return ", ".join(
            str(field.verbose_name) for field in cls._meta.fields if {field.name, field.attname} & {*names}
        )

    @classmethod
    @cache
    def key_paths(cls) -> dict[str, str]:
        """The natural key, down to its codes: `{"cruise": "cruise__code", "haul": "code"}`."""
        paths: dict[str, str] = {}
        for name in cls.key_fields:
            related: Any = cls._meta.get_field(name).related_model
            if related:
                paths |= {column: f"{name}__{path}" for column, path in related.key_paths().items()}
            else:
                paths[cls.noun if name in ("code", "scientific_name") else name] = name
        return paths

    @classmethod
    def key_relations(cls, prefix: str = "") -> list[str]:
        """What to `select_related` for the natural key, from a model that reaches this one by `prefix`."""
        paths = (f"{prefix}__{path}" if prefix else path for path in cls.key_paths().values())
        return sorted({path.rpartition("__")[0] for path in paths} - {""})

    @classmethod
    def all_rules(cls) -> list[Rule]:
        own = [field.rule for field in cls._meta.fields if isinstance(field, RuledField)]
        return [*filter(None, own), *cls.rules]


def record_models() -> list[type[Record]]:
    return [model for model in apps.get_models() if issubclass(model, Record) and not model._meta.proxy]


def change_of(record: Record, action: str, before: dict[str, Any] | None, after: dict[str, Any] | None) -> Change:
    """An unsaved history entry, in the name of the current actor."""
    actor = current_actor()
    impact.note(record, before, after)
    return Change(
        user=actor.username,
        reason=actor.reason,
        import_batch_id=actor.import_batch_id,
        action=action,
        record_type=record._meta.label_lower,
        record_id=record.pk,
        record_key=record.key,
        before=before,
        after=after,
    )


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return (value.astimezone(UTC) if value.tzinfo else value).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    return None if isinstance(value, float) and math.isnan(value) else value


def _before_delete(instance: Record, **details: Any) -> None:
    """A signal, since cascades and bulk deletes never call `delete`."""
    stored = instance.stored(for_update=True) or instance
    locks.require_unlocked(stored)
    change_of(stored, Change.Action.DELETED, stored.snapshot(), None).save()
    if stored.cruise_path:
        cause = stored_text(gettext_noop("a record was deleted from the %s"), stored._meta.verbose_name_plural)
        locks.note_edit(cause, stored)


@receiver(class_prepared)
def _prepare(sender: type[models.Model], **details: Any) -> None:
    """Give each kind of record the constraints that its key and rules imply."""
    if not issubclass(sender, Record):
        return
    pre_delete.connect(_before_delete, sender=sender)
    if sender._meta.proxy:
        return
    meta, prefix = sender._meta, sender._meta.model_name
    fields = {field.name: field for field in meta.fields}
    sender.fixed = (*sender.fixed, *(f.name for f in meta.fields if f.one_to_one and f.name not in sender.fixed))
    added: list[Any] = [
        models.CheckConstraint(condition=rule.condition, name=f"{prefix}_{rule.name}") for rule in sender.all_rules()
    ]
    key = [fields[name] for name in sender.key_fields]
    if any(field.null for field in key):  # To a database two unknowns differ.
        kinds = {f.name: models.BigIntegerField() if f.is_relation else f.clone() for f in key if f.null}
        parts = [Coalesce(f.name, -1, output_field=kinds[f.name]) if f.null else models.F(f.name) for f in key]
        added.append(models.UniqueConstraint(*parts, name=f"{prefix}_key"))
    elif not key[0].unique:
        added.append(models.UniqueConstraint(fields=sender.key_fields, name=f"{prefix}_key"))
    for name in sender.unique_fields:
        known = None if fields[name].null else ~models.Q((name, ""))
        added.append(models.UniqueConstraint(fields=[name], condition=known, name=f"{prefix}_{name}_unique"))
    meta.constraints = meta.original_attrs["constraints"] = [*meta.constraints, *added]
