"""A plain command loads only what it uses, and loses nothing by that."""

import json
import subprocess
import sys

import pytest

HEAVY = (
    *("matplotlib", "pyproj", "shapely", "docx", "PIL", "barcode", "xlsxwriter", "xlrd", "python_calamine"),
    *("scipy.stats", "scipy.optimize", "sqlalchemy", "rest_framework.views", "drf_spectacular.openapi"),
    *("lims.site.urls", "lims.exchange.admin", "lims.analysis.admin", "lims.surveys.migrations.0001_initial"),
    *("lims_growth", "lims_mesh", "lims_abundance.length_frequency"),
)
SCRIPT = """
import gc, json, sys
from lims.site import cli

cli.execute(["run", "swept-area"])
loaded = list(sys.modules)

from django.contrib import admin
from django.dispatch import Signal
from django.urls import reverse
from lims.core.impact import ASSESSORS
from lims.signoff.blockers import _BLOCKERS

def hooks():
    gc.unfreeze()
    signals = [signal for signal in gc.get_objects() if issubclass(type(signal), Signal)]
    found = [receiver() or receiver for signal in signals for _, receiver, *_ in signal.receivers
        if type(receiver).__module__ == "weakref"]
    return {f"{hook.__module__}.{hook.__name__}" for hook in [*found, *ASSESSORS, *_BLOCKERS]
        if hook.__module__.startswith("lims.")}

before = hooks()
page = reverse("admin:analysis_run_changelist")
print(json.dumps({"loaded": loaded, "page": page, "hooks": sorted(before), "late": sorted(hooks() - before)}))
"""


@pytest.mark.processes
def test_a_run_loads_neither_pages_nor_drawing_and_still_has_every_rule(embedded):
    embedded.import_tables(
        strata="survey,stratum,area_km2\nS,A,100",
        cruises="cruise,survey,year\nC,S,2024",
        hauls="cruise,haul,stratum,distance_m,wing_spread_m,start_lat,start_lon,end_lat,end_lon\n"
        "C,1,A,2000,10,43,29,43.02,29\nC,2,A,2000,10,43.1,29,43.12,29",
        catches="cruise,haul,species,weight_kg\nC,1,SPR,10\nC,2,SPR,30",
    )
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=embedded.env, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    assert "Biomass: 100 t" in done.stdout
    seen = json.loads(done.stdout.splitlines()[-1])
    assert [name for name in HEAVY if name in seen["loaded"]] == []
    assert seen["page"] == "/admin/analysis/run/"
    assert "lims.surveys.raising._after_save" in seen["hooks"]
    assert set(seen["late"]) <= {"lims.quality.check_on_save._note"}, "which serves only requests"
