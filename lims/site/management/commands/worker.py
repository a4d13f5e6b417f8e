import logging
import os
import sys
import warnings
from argparse import ArgumentParser
from typing import Any

from celery.exceptions import SecurityWarning
from celery.signals import task_postrun

from lims.analysis.running import preload
from lims.core.busy import wait_patiently
from lims.core.commands import LimsCommand
from lims.site.celery import app
from lims.site.memory import release_memory
from lims.site.supervisor import SUPERVISED, stop_with_supervisor


def _is_news(record: logging.LogRecord) -> bool:
    """The pool says in a line that a process has ended, and Celery then says it again with two tracebacks."""
    return not record.getMessage().startswith(
        ("Task handler raised error: WorkerLostError", "Task handler raised error: TimeLimitExceeded")
    )


class Command(LimsCommand):
    help = "Runs a Celery worker, which executes queued runs and imports."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--concurrency", type=int, default=2, help="runs at once (default 2; on Windows, 1)")

    def handle(self, *args: Any, **options: Any) -> None:
        preload()  # Once, and not again in each process that replaces a stopped one.
        wait_patiently()
        stop_with_supervisor()
        task_postrun.connect(release_memory)
        if os.environ.get(SUPERVISED):  # Celery warns even an administrator of a laptop, and advises a flag we lack.
            warnings.filterwarnings("ignore", category=SecurityWarning)
        logging.getLogger("celery.worker.request").addFilter(_is_news)
        pool = "solo" if sys.platform == "win32" else "prefork"  # Windows cannot fork.
        alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
        app.start(["--quiet", "worker", f"--pool={pool}", f"--concurrency={options['concurrency']}", *alone])
