"""The scheduler's own work. It takes no worker's time, waits behind no run, and goes on while the broker is down."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.db import connection
from django.utils.module_loading import import_string
from django_celery_beat.schedulers import DatabaseScheduler

from lims.pipelines.tasks import fire_schedule
from lims.site.memory import release_memory

logger = logging.getLogger(__name__)


def start_upkeep() -> None:
    """A thread for each chore, so that a slow one holds up no other."""
    chores = {import_string(path): pause_s for path, pause_s in settings.LIMS_UPKEEP.items()}
    for chore, pause_s in chores.items():
        threading.Thread(target=_repeat, args=(chore, pause_s), daemon=True).start()


def _repeat(chore: Callable[[], None], pause_s: float) -> None:
    while True:
        try:
            chore()
        except Exception:
            logger.exception("%s failed, and will be tried again", chore.__name__)
            connection.close()
        release_memory()
        time.sleep(pause_s)


class Scheduler(DatabaseScheduler):
    producer = None  # Celery's own would wait for the broker before every entry.

    def apply_entry(self, entry: Any, producer: Any = None) -> None:
        """A firing is written to the database here, because the broker could lose a message about it."""
        if entry.task == fire_schedule.name:
            try:
                fire_schedule(*entry.args)
            except Exception:
                logger.exception("%s could not be fired here, and is left to a worker", entry.name)
                connection.close()
            else:
                return
        super().apply_entry(entry, producer)
