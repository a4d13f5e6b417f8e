"""For the released program, after `released_season.py`: a ship and a shore exchange cruises."""

from pathlib import Path

from lims.core.models import ImportBatch
from lims.exchange.intake import import_files
from lims.exchange.sheets import File, ImportOptions
from lims.exchange.undoing import undo
from lims.lab.models import Specimen
from lims.site.backup.embedded import copy_database, database_file, working_on
from lims.surveys.models import Catch, Cruise, Haul, Length
from lims.transfer.models import Conflict
from lims.transfer.sending import cruise_file
from lims.transfer.settling import settle
from tests.support.records import import_tables


def at(side, copy_of=None):
    if copy_of:
        copy_database(Path(f"{copy_of}.sqlite3"), Path(f"{side}.sqlite3"))
    return working_on(Path(f"{side}.sqlite3").resolve())


def written(**cruise):
    return File("old.limscruise", cruise_file(Cruise.objects.get(**cruise or {"code": "SPRING"})))


def haul(code):
    return Haul.objects.filter(cruise__code="SPRING", code=code)


# They end in agreement, after edits on both sides, a renumbering and a conflict.
copy_database(database_file(), Path("ship.sqlite3"))
with at("ship"):
    extra = import_tables(hauls="cruise,haul,valid\nSPRING,8,no").batch_id
    import_tables(specimens="cruise,haul,specimen,species,length_mm\nSPRING,2,3,SPR,95")
    files = [written(), written(survey__code="MEDITS")]
with at("shore", copy_of="blank"):
    for first in files:
        import_files([first], ImportOptions())
    haul("2").update(notes="Checked")
    back = written()
    haul("4").update(depth_m=23)
with at("ship"):
    import_files([back], ImportOptions())
    haul("3").update(depth_m=29)
    haul("4").update(depth_m=24)
    haul("5").update(code="5b")
    second = written()
with at("shore"):
    import_files([second], ImportOptions())
    settle(Conflict.objects.get(outcome="open"), take_theirs=True)

# The shore is left with two open conflicts.
with at("other_ship", copy_of="ship"):
    haul("1").update(depth_m=30)
    haul("6").delete()
    third = written()
with at("disputing_shore", copy_of="shore"):
    haul("1").update(depth_m=31)
    haul("6").update(notes="Torn")
    import_files([third], ImportOptions())

# A ship that is not upgraded works on.
with at("old_ship", copy_of="ship"):
    haul("3").update(code="3b")
    Length.objects.filter(length_mm=85).update(number=41)
    Catch.objects.filter(haul__in=haul("4")).delete()
    Specimen.objects.filter(cruise__code="SPRING", code="3").delete()
    import_tables(specimens="cruise,haul,specimen,species,length_mm\nSPRING,3b,3,WHG,150")
    undo(ImportBatch.objects.get(pk=extra))
    Path("later.limscruise").write_bytes(written().content)
    haul("3b").update(depth_m=27)
    Path("latest.limscruise").write_bytes(written().content)
    Length.objects.filter(catch__haul__cruise__survey__code="MEDITS", length_mm=125).update(number=4)
    Path("medits-edited.limscruise").write_bytes(written(survey__code="MEDITS").content)
    Catch.objects.filter(haul__cruise__survey__code="MEDITS").delete()
    Path("medits-deleted.limscruise").write_bytes(written(survey__code="MEDITS").content)
