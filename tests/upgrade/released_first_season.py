"""A script for the released program, so every import here is of its code: a simulated spring cruise, signed off."""

from django.core.management import call_command

from lims.analysis.models import Run
from lims.core.spreadsheets import xlsx_bytes
from lims.exchange.intake import import_files
from lims.exchange.sheets import File, ImportOptions
from lims.quality import review
from lims.quality.checking import check_cruise
from lims.quality.models import Finding
from lims.reference.models import MaturityScale, Species
from lims.signoff.transitions import move
from lims.surveys.models import Cruise, Survey
from lims_fixtures.demo import simulate
from tests.support.people import person

SURVEY, CRUISE = "SIM-PELAGIC", "SIM-2024-S"


def of_this_cruise(tables):
    for name in ("gears", "strata", "fields", "cruises", "hauls", "catches", "lengths", "specimens", "prey_taxa"):
        rows = tables[name]
        for column, value in {"survey": SURVEY, "cruise": CRUISE}.items():
            rows = rows[rows[column] == value] if column in rows else rows
        yield name, rows.dropna(axis="columns", how="all")


call_command("migrate")
for name, role in {
    "leader": "technician",
    "bench": "technician",
    "curator": "curator",
    "scientist": "scientist",
}.items():
    person(role, name)
Survey.objects.create(
    code=SURVEY,
    time_zone="Europe/Sofia",
    country="BGR",
    area="GSA 29",
    target_species=Species.objects.get(fao_code="SPR"),
    maturity_scale=MaturityScale.objects.get(code="ICES-2011-sprat"),
)
workbook = xlsx_bytes(dict(of_this_cruise(simulate(years=2).tables)))
assert import_files([File("season.xlsx", workbook)], ImportOptions()).batch_id
for method in ("swept-area", "growth"):
    call_command("run", method, f"cruise={CRUISE}", "species=SPR", "replicates=50")
Run.objects.update(published_at="2024-09-01T08:00Z", published_by="scientist", published_in="The yearly report")
cruise = Cruise.objects.get(code=CRUISE)
check_cruise(cruise)
review.accept(Finding.objects.filter(cruise=cruise), "Seen on board")
for step in ("submit", "validate", "lock"):
    move(cruise, step)
