"""Model fields that carry their own rule. Migrations see them as Django's plain fields, beside a constraint."""

from collections.abc import Callable, Mapping
from typing import Any

from django.db import models

from lims.core.rules import LARGEST, Among, Rule, Within


class RuledField(models.Field):
    @property
    def rule(self) -> Rule | None:
        return None

    def deconstruct(self) -> Any:
        name, _, args, kwargs = super().deconstruct()
        for wording in ("verbose_name", "help_text", "choices", "validators"):  # Rewording needs no migration.
            kwargs.pop(wording, None)
        return name, f"django.db.models.{self.get_internal_type()}", args, kwargs

    def clone(self) -> Any:
        _, _, args, kwargs = self.deconstruct()
        return getattr(models, self.get_internal_type())(*args, **kwargs)


class _Bounded(RuledField):
    """Unknown unless `required`; from zero up unless bounds are given. `above` excludes its bound."""

    def __init__(
        self,
        *args: Any,
        low: float = 0,
        above: float | None = None,
        high: float = LARGEST,
        required: bool = False,
        **kwargs: Any,
    ) -> None:
        self.low, self.low_allowed, self.high = (low if above is None else above), above is None, high
        optional = not required and "default" not in kwargs
        super().__init__(*args, null=optional, blank=optional, **kwargs)

    @property
    def rule(self) -> Rule:
        return Within(self.name, self.low, self.high, self.low_allowed)


class Measure(_Bounded, models.FloatField):
    """A quantity. Counts are measures too, since raised ones are fractional."""


class Whole(_Bounded, models.IntegerField):
    """A whole number."""

    def __init__(self, *args: Any, high: int = 2**31 - 1, **kwargs: Any) -> None:
        super().__init__(*args, high=high, **kwargs)


class Text(RuledField, models.CharField):
    """A code or a name; empty is unknown. `tidy` gives a value its one spelling, or raises ValueError with why not."""

    def __init__(
        self,
        *args: Any,
        max_length: int = 100,
        required: bool = False,
        tidy: Callable[[str], str] | None = None,
        **kwargs: Any,
    ) -> None:
        self.tidy = tidy
        super().__init__(*args, max_length=max_length, blank=not required, **kwargs)


class Choice(RuledField, models.CharField):
    """One of a few words; empty is unknown, unless there is a default. `synonyms` are other words that files use."""

    def __init__(self, *args: Any, synonyms: Mapping[str, str] | None = None, **kwargs: Any) -> None:
        self.synonyms = dict(synonyms or {})
        super().__init__(*args, max_length=20, blank=not kwargs.pop("required", "default" in kwargs), **kwargs)

    @property
    def rule(self) -> Rule:
        return Among(self.name, (*([""] if self.blank else []), *(value for value, _ in self.flatchoices)))


class Flag(RuledField, models.BooleanField):
    """Yes or no; without a default it can be unknown."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, null="default" not in kwargs, blank=True, **kwargs)


class Notes(RuledField, models.TextField):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, max_length=10_000, blank=True, **kwargs)


class SourceFields(RuledField, models.JSONField):
    """What an exchange file said that has no field of its own, kept so that an export gives it back."""

    def __init__(self) -> None:
        super().__init__(null=True, blank=True, editable=False)
