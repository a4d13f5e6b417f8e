"""A run on all the lengths against reading them, and the bootstraps against loops of scipy fits."""

from statistics import median

from django.db import connection

from lims.analysis.models import Run
from lims.analysis.running import preload, run_now
from tests.benchmarks import bootstrap_codend, bootstrap_growth
from tests.benchmarks.archive.measuring import measured, seconds

_OF_CATCHES = """JOIN surveys_haul h ON h.id = c.haul_id JOIN surveys_cruise r ON r.id = h.cruise_id
    JOIN reference_species s ON s.id = c.species_id"""
CATCHES = f"""SELECT r.code, h.code, s.scientific_name, c.compartment, c.weight_kg, c.number
    FROM surveys_catch c {_OF_CATCHES}"""
LENGTHS = f"""SELECT r.code, h.code, s.scientific_name, c.compartment, l.sex, l.length_mm, l.class_width_mm, l.number,
    l.raising_factor FROM surveys_length l JOIN surveys_catch c ON c.id = l.catch_id {_OF_CATCHES}"""


def stored_run(method, **given):
    run = run_now(method, given)
    assert run.status == Run.Status.SUCCEEDED, run.message


def _read(queries):
    """In blocks, since a list of a million tuples would mostly time the garbage collector."""
    with connection.cursor() as cursor:
        for query in queries:
            cursor.execute(query)
            while cursor.fetchmany(500):
                pass


def length_frequency():
    preload()
    figures = measured(lambda: stored_run("length-frequency"))
    return figures | {"baseline_s": median(seconds(lambda: _read((CATCHES, LENGTHS))) for _ in range(3))}


def bootstrap():
    """For each case: our time, the loop's, and the largest difference between their answers, with its unit."""
    cases = {"growth": (*bootstrap_growth.compare(), "standard errors")}
    for name, case in bootstrap_codend.CASES.items():
        cases[f"codend, {name}"] = (*bootstrap_codend.compare(bootstrap_codend.simulated_model(*case), 1000), "mm")
    return {"cases": cases}
