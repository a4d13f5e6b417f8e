import re
from pathlib import Path

import numpy as np
import pytest
from django.contrib.auth.models import Group
from django.urls import reverse

from lims import lab
from lims.core.models import Change
from lims.lab.grids.texts import TEXTS
from lims.lab.models import Gonad, Otolith, Specimen
from lims.lab.weights import fit_guide
from lims.surveys.models import Catch, Length
from tests.support.records import lock

CLASS = {"length_mm": "95", "number": "7", "raising_factor": "12,5", "class_width_mm": "5"}


class Bench:
    def __init__(self, client, haul, kind):
        self.client, self.url = client, reverse(f"admin:lab_{kind}_grid", args=[haul.pk])
        self.rows = client.get(self.url).context["setup"]["state"]["rows"]

    def edit(self, position, **cells):
        row = self.rows[position]
        return {"id": row["id"], "seen": row["cells"], "cells": row["cells"] | cells}

    def save(self, *rows):
        rows = [{"key": str(n), **row} for n, row in enumerate(rows)]
        return self.client.post(self.url, {"rows": rows}, "application/json").json()


@pytest.fixture
def fish(technician, haul):
    return Bench(technician("ana"), haul, "specimen")


@pytest.fixture
def lengths(technician, haul):
    return Bench(technician("bo"), haul, "length")


def test_a_fish_is_stored_with_its_samples_and_only_once(fish):
    cells = {"code": "3", "length_mm": "90", "weight_g": "4,125", "sex": "f", "stage": "iiia", "gonad_weight_g": ",3"}
    for _ in range(2):
        assert "state" in fish.save({"cells": cells | {"otolith": "Y", "stomach": "1"}})
    stored = Specimen.objects.get(code="3")
    assert (stored.weight_g, stored.sex, stored.gonad.stage.code, stored.gonad.weight_g) == (4.125, "F", "IIIa", 0.3)
    assert [change.user for change in Change.objects.all()] == ["ana"] * 4


def test_each_bad_cell_is_named_and_nothing_is_stored(fish):
    bad = [("weight_g", "4.1.2"), ("weight_g", "1e999"), ("length_mm", "-4"), ("length_mm", "1,200"), ("sex", "q")]
    bad += [("stage", "IX"), ("gonad_weight_g", "-1"), ("code", "1"), ("code", ""), ("otolith", "maybe")]
    rows = [{"cells": {"code": f"x{n}", "length_mm": "91", name: text}} for n, (name, text) in enumerate(bad)]
    answer = fish.save(*rows, {"cells": {"code": "3", "length_mm": "90"}})
    assert [fault["column"] for fault in answer["faults"]] == [name for name, _ in bad]
    assert not Change.objects.exists()


def test_two_editors_clash_only_on_the_same_cell(fish):
    Specimen.objects.filter(code="2").update(weight_g=5.5)
    assert "state" in fish.save(fish.edit(1, length_mm="93"))
    [fault] = fish.save(row := fish.edit(1, weight_g="6"))["faults"]
    assert (fault["now"], Specimen.objects.get(code="2").weight_g) == ({"weight_g": "5.5"}, 5.5)
    fish.save(row | {"seen": row["seen"] | fault["now"]})
    assert Specimen.objects.values_list("length_mm", "weight_g").get(code="2") == (93, 6)


def test_laboratory_work_is_not_deleted_from_the_grid(fish):
    assert "faults" in fish.save(fish.edit(0, otolith=""))
    assert "faults" in fish.save(fish.edit(0) | {"removed": True})
    fish.rows = fish.save(fish.edit(1, otolith="y", stage="?"))["state"]["rows"]
    assert (Otolith.objects.count(), Gonad.objects.count()) == (2, 2)
    fish.rows = fish.save(fish.edit(1, otolith="", stage=""))["state"]["rows"]
    assert (Otolith.objects.count(), Gonad.objects.count()) == (1, 1)
    assert len(fish.save(fish.edit(1) | {"removed": True})["state"]["rows"]) == 1


def test_lengths_are_added_changed_and_removed(lengths, haul):
    head = {"key": "head", "seen": {"weight_kg": "100"}, "cells": {"weight_kg": "101,5"}}
    assert "state" in lengths.save(
        head, {"cells": CLASS}, lengths.edit(0, number="41"), lengths.edit(1) | {"removed": True}
    )
    stored = Length.objects.filter(catch__haul=haul).order_by("length_mm")
    assert list(stored.values_list("length_mm", "number", "raising_factor")) == [(85, 41, 200), (95, 7, 12.5)]
    assert Catch.objects.get(haul=haul).weight_kg == 101.5


def test_a_class_that_does_not_fit_is_refused(lengths):
    for bad, said in (
        ({"length_mm": "97"}, "class, 95"),
        ({"length_mm": "90"}, "already"),
        ({"number": ""}, "a number"),
    ):
        assert said in lengths.save({"cells": CLASS | bad})["faults"][0]["reason"]
    assert "already" in lengths.save({"cells": CLASS}, {"cells": CLASS})["faults"][0]["reason"], "no repeated save"


def test_a_save_is_refused_whole(lengths):
    assert "refusal" in lengths.save({"cells": {"fraction": "\x00"}})
    assert "refusal" in lengths.save({"id": 10**30, "cells": {}})
    lock("SPRING")
    assert "locked" in lengths.save({"cells": CLASS})["refusal"]


def test_a_viewer_cannot_save(fish, django_user_model):
    django_user_model.objects.get(username="ana").groups.set(Group.objects.filter(name__iexact="viewer"))
    assert "may not add" in fish.save({"cells": {"code": "3"}})["faults"][0]["reason"]


def test_the_scripts_are_given_just_the_texts_that_they_say():
    scripts = "".join(file.read_text(encoding="utf-8") for file in Path(lab.__file__).parent.glob("static/lab/*.js"))
    assert set(re.findall(r'say\("(\w+)"', scripts)) == set(TEXTS)


def test_the_weight_guide_ignores_stored_slips():
    rng = np.random.default_rng(1)
    length = rng.uniform(60, 130, 3000)
    weight = 4e-6 * length**3.1 * rng.lognormal(0, 0.1, 3000) * np.where(rng.random(3000) < 0.05, 10, 1)
    guide = fit_guide(length, weight)
    assert guide.b == pytest.approx(3.1, abs=0.03)
    assert guide.a * 100**guide.b == pytest.approx(4e-6 * 100**3.1, rel=0.02)
    assert guide.factor == pytest.approx(np.exp(0.4), rel=0.05)
    assert fit_guide(length[:10], weight[:10])[1:] == (3, 2, 10)
    assert fit_guide(np.full(50, 90.0), weight[:50]).b == 3
    assert fit_guide(length[:0], weight[:0]).fish == 0
