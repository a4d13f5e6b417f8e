"""Prints the seconds from submitting `swept-area` until it has succeeded, in a process that is loaded as a worker's is.

It is run by its path, so that it serves the released program too. The median of three, each with nothing stored before.
"""

import runpy
import sys
from pathlib import Path
from statistics import median

import django


def main(*parameters):
    django.setup()
    from lims.analysis.models import Run, StoredFrame
    from lims.analysis.running import preload, run_now

    measured = runpy.run_path(str(Path(__file__).with_name("measuring.py")))["measured"]

    def stored_run():
        run = run_now("swept-area", dict(parameter.split("=") for parameter in parameters))
        assert run.status == "succeeded", run.message

    def once():
        Run.objects.all().delete()
        StoredFrame.objects.all().delete()
        return measured(stored_run)["seconds"]

    preload()
    print(median(once() for _ in range(3)))


if __name__ == "__main__":
    main(*sys.argv[1:])
