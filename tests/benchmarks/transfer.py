"""CPU time of writing and importing a large cruise: `python -m tests.benchmarks.transfer`."""

import os
import time
from contextlib import contextmanager

import django

HAULS, SPECIES, CLASSES, FISH = 100, ("SPR", "WHG", "ANE", "HMM", "TUR"), 30, 30


@contextmanager
def timed(what):
    start = time.process_time()
    yield
    print(f"{what}: {time.process_time() - start:.1f} s")


def tables():
    catches = [f"SPRING,{haul},{species}" for haul in range(HAULS) for species in SPECIES]
    fish = [(haul, haul * FISH + place) for haul in range(HAULS) for place in range(FISH)]
    rows = {
        "cruises": ["cruise,survey,year", "SPRING,PEL,2024"],
        "hauls": ["cruise,haul,depth_m", *(f"SPRING,{haul},30" for haul in range(HAULS))],
        "catches": ["cruise,haul,species,weight_kg", *(f"{catch},10" for catch in catches)],
        "lengths": [
            "cruise,haul,species,length_mm,class_width_mm,number",
            *(f"{catch},{50 + 5 * place},5,7" for catch in catches for place in range(CLASSES)),
        ],
        "specimens": [
            "cruise,haul,specimen,species,length_mm,age",
            *(f"SPRING,{haul},{code},SPR,90,2" for haul, code in fish),
        ],
    }
    return {name: "\n".join(lines) for name, lines in rows.items()}


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from django.core.management import call_command
    from django.db import transaction

    from lims.surveys.models import Haul
    from lims.transfer.receiving import receive
    from tests.support.records import import_tables
    from tests.support.sides import Sides

    call_command("migrate", verbosity=0)
    with transaction.atomic():
        sides = Sides()
        import_tables(**tables())
        for which in ("first", "next"):
            with timed(f"Write the {which} file"):
                file = sides.send()
            with timed(f"Import it ({len(file.content) / 1e6:.2f} MB)"):
                receive(file)
            sides.swap()
            Haul.objects.update(depth_m=31)


if __name__ == "__main__":
    main()
