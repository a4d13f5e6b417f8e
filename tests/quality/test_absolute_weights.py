"""A catch's weight against its lengths, where the whole cruise shares the error."""

from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection
from django.db.models import F

from lims.analysis.running import run_now
from lims.quality.checking import check_cruise, findings
from lims.reference.models import Species
from lims.surveys.models import Catch, Length


@pytest.fixture
def said(spring, install, no_figures):
    """What the check and the runs say of the weights."""
    install("weight-from-lengths")

    def messages():
        check_cruise(spring)
        runs = [run_now("swept-area", {"replicates": 0}), run_now("length-frequency", {})]
        warned = [w["message"] for run in runs for w in run.warnings if w["code"] == "lengths-differ-from-weight"]
        return [finding.message for finding in findings()] + warned

    assert messages() == []
    return messages


def test_weights_that_are_all_a_hundredth(said):
    Catch.objects.update(weight_kg=F("weight_kg") / 100)
    assert ["usual length–weight relation" in message for message in said()] == [True] * 4
    assert {(f.severity, f.suggested_value) for f in findings()} == {("error", 100), ("error", 50)}


def test_lengths_that_were_never_raised_suggest_no_other_weight(said):
    Length.objects.update(raising_factor=1)
    Catch.objects.update(number=100)
    assert len(said()) == 4
    assert [finding.suggested_value for finding in findings()] == [None, None]


def test_without_a_relation_it_says_what_it_goes_by(said):
    Species.objects.update(length_weight_a=None, length_weight_b=None)
    Catch.objects.update(weight_kg=F("weight_kg") / 100)
    assert ["Fulton's" in message for message in said()] == [True] * 4


def test_a_catch_with_a_row_that_cannot_be_raised_is_not_judged(said):
    Length.objects.filter(number=40).update(number=4)
    with connection.cursor() as cursor:
        cursor.execute("UPDATE surveys_length SET raising_factor = NULL WHERE number = 60")
    assert said() == []


def test_an_older_database_gets_the_shipped_relations(db):
    shipped = list(Species.objects.order_by("pk").values())
    Species.objects.update(length_weight_a=None, length_weight_b=None, length_weight_type="", length_weight_source="")
    migration = import_module("lims.reference.migrations.0003_shipped_length_weight")
    migration.fill_in(apps, SimpleNamespace(connection=connection))
    assert list(Species.objects.order_by("pk").values()) == shipped
    assert all(row["length_weight_source"] for row in shipped if row["length_weight_a"])
