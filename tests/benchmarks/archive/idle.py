"""The memory of `lims serve` when nobody uses it."""

import re
import subprocess
import sys
import time
from itertools import takewhile
from urllib.request import urlopen

import psutil

QUIET_S, MOST_BUSY_SHARE = 10, 0.25
QUIET_TURNS = 4
"""Longer than the pause of any of the scheduler's chores. It first checks each cruise of a new archive."""


def _used_s(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def idle_server():
    """Linux's proportional set size of all its processes, in which a page that they share counts once."""
    if sys.platform != "linux":
        return {"skipped": "needs Linux"}
    server = psutil.Popen([sys.executable, "-m", "lims", "serve", "--port", "0"], stdout=subprocess.PIPE, text=True)
    try:
        said = "".join(takewhile(lambda line: "Ctrl+C" not in line, server.stdout))
        urlopen(re.search(r"http://\S+", said)[0]).close()
        quiet = 0
        while quiet < QUIET_TURNS:
            processes = [server, *server.children(recursive=True)]
            before_s = _used_s(processes)
            time.sleep(QUIET_S)
            quiet = quiet + 1 if _used_s(processes) - before_s < MOST_BUSY_SHARE * QUIET_S else 0
        return {"processes_mb": [process.memory_full_info().pss / 1e6 for process in processes]}
    finally:
        server.terminate()
        server.wait()
