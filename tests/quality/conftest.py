from contextlib import contextmanager
from importlib.metadata import EntryPoint, entry_points

import pytest
from django.utils.translation.trans_real import DjangoTranslation

from lims.quality import registry
from lims.surveys.models import Cruise


@pytest.fixture
def spring(survey):
    return Cruise.objects.get(code="SPRING")


@pytest.fixture
def another_language(monkeypatch):
    """A context in which the catalogue puts every message between « and »."""

    @contextmanager
    def speaking():
        with monkeypatch.context() as patch:
            patch.setattr(DjangoTranslation, "gettext", lambda _, text: f"«{text}»")
            patch.setattr(DjangoTranslation, "ngettext", lambda _, one, many, n: f"«{one if n == 1 else many}»")
            yield

    return speaking


@pytest.fixture
def install(monkeypatch):
    """Leaves only the named built-in checks installed, which is quicker, and adds others by their entry points."""
    built_in = entry_points(group="lims.checks")

    def only(*names, **others):
        claims = [claim for claim in built_in if claim.name in names]
        claims += [EntryPoint(name, target, "lims.checks") for name, target in others.items()]
        monkeypatch.setattr(
            "lims.core.plugins.entry_points",
            lambda group: claims if group == "lims.checks" else entry_points(group=group),
        )
        registry.plugins.cache_clear()

    yield only
    registry.plugins.cache_clear()
