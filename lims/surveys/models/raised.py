"""What the records of a haul share, because their weights raise each other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from django.db import transaction
from django.utils.translation import gettext as _

from lims.core.models import Record
from lims.core.paths import value_at
from lims.core.rules import After


@dataclass(frozen=True)
class AtLeast(After):
    equal_allowed: bool = True

    def reason(self, named: Callable[[str], str] = str) -> str:
        return _("must not be less than %s") % named(self.other)


class Raised(Record):
    """A record that takes part in raising. `lims.surveys.raising` follows its changes."""

    haul_path: ClassVar[str]
    raising_inputs: ClassVar[tuple[str, ...]]
    """The fields whose change can move a raised value in the haul."""
    presumed: ClassVar[dict[str, float]] = {}
    """What a derived field comes to where nothing was subsampled."""
    as_loaded: dict[str, Any] = {}
    """The derived fields as they were read. A value that has moved in the database since is not taken for typed."""

    class Meta:
        abstract = True

    def save(self, **options: Any) -> None:
        if names := options.get("update_fields"):
            options["update_fields"] = {*names, *(flag for name, flag in self.derived.items() if name in names)}
        with transaction.atomic():
            if haul := value_at(self, self.haul_path):
                haul.stored(for_update=True)  # Edits of one haul take turns, so that each is raised by the other.
            super().save(**options)

    @classmethod
    def from_db(cls, *args: Any, **kwargs: Any) -> Self:
        record = super().from_db(*args, **kwargs)
        record.note_loaded()
        return record

    def refresh_from_db(self, using: Any = None, fields: Any = None, *args: Any, **kwargs: Any) -> None:
        super().refresh_from_db(using, fields, *args, **kwargs)
        if fields is None or set(fields) >= set(self.derived):
            self.note_loaded()

    def note_loaded(self) -> None:
        self.as_loaded = {name: self.__dict__.get(name) for name in self.derived}

    @classmethod
    def typed_part(cls, snapshot: dict[str, Any] | None) -> dict[str, Any] | None:
        """A derived value is nobody's work, so it is unknown here. An entry can be older than some fields."""
        if snapshot is None:
            return None
        flags = cls.derived.values()
        fields = [field for field in cls.value_fields() if field.name not in flags]
        own = {field.attname: snapshot.get(field.attname, field.get_default()) for field in fields}
        derived = [n for n, flag in cls.derived.items() if snapshot.get(flag, own[n] == cls.presumed.get(n))]
        return own | dict.fromkeys(derived)
