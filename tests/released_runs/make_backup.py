"""Writes the stored sample. Give it to the first release, in an empty home:

lims migrate; lims shell -c "import runpy; runpy.run_path('tests/released_runs/make_backup.py', run_name='__main__')"
"""

import runpy
from pathlib import Path

from django.core.management import call_command

from lims.analysis import keeping, running
from lims.analysis.forms import ParametersForm
from lims.analysis.registry import get_method
from lims.core.actor import acting
from lims.exchange.intake import import_files
from lims.exchange.sheets import File, ImportOptions
from lims.pipelines import executions
from lims.pipelines.forms import StepParametersForm
from lims.pipelines.models import Pipeline, Schedule
from lims.pipelines.scheduling import save_schedule
from lims.surveys.models import Cruise

HERE = Path(__file__).parent
SPRAT = {"species": "SPR", "replicates": 0}


def as_posted(form, name, *more):
    """What a method's form keeps when only the cruise is chosen."""
    method = get_method(name)
    shown = form(method, None, {"cruise": ["AUTUMN"]}, *more).initial
    posted = form(method, shown, {}, *more)
    assert posted.is_valid(), posted.errors
    return posted.given


def main():
    running.render_png = lambda plot: b""
    tables = runpy.run_path(str(HERE.parent / "support" / "quota_survey.py"))["tables"]()
    import_files([File(f"{name}.csv", text.encode()) for name, text in tables.items()], ImportOptions())
    executions.run_pipeline("black-sea-sprat", Cruise.objects.get(code="SPRING"))
    with acting(user="defaults"):
        for name in ("growth", "maturity", "sex-ratio"):
            running.run_now(name, as_posted(ParametersForm, name))
    with acting(user="explicit"):
        running.run_now("growth", SPRAT | {"cruise": "AUTUMN", "add_part_of_year": False})
        running.run_now("maturity", SPRAT | {"cruise": "AUTUMN", "weighting": "sample"})
    with acting(user="published"):
        keeping.publish(running.run_now("swept-area", SPRAT | {"cruise": "AUTUMN", "catchability": 0.8}), "Advice")
        keeping.publish(running.run_now("growth", SPRAT | {"group_by": "year"}), "Data call")
    with acting(user="trial"):
        running.run_now("swept-area", SPRAT | {"cruise": "AUTUMN", "catchability": 0.5})
    save_schedule(Schedule(name="pipeline", pipeline=Pipeline.objects.get(), trigger="validation"))
    given = as_posted(StepParametersForm, "growth", {})
    save_schedule(Schedule(name="growth", method="growth", parameters=given, target="none"))
    call_command("backup", HERE / "a46c193.zip")


if __name__ == "__main__":
    with acting(user="sample"):
        main()
