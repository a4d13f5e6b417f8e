"""Keeps the worker and the scheduler running beside the web server, and stops them with it."""

import math
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from contextlib import suppress

import psutil
from django.core.management import call_command
from django.db import connections
from kombu import pools

_GRACE_S = 10
_PAUSE_S = 1
_STARTING_S = 30
SUPERVISED = "LIMS_SUPERVISED"


class Supervisor:
    """Enter it before any thread is started. `listener` is the web server's, which its children must not hold."""

    _starting_until = -math.inf

    def __init__(self, commands: Sequence[str], listener: socket.socket) -> None:
        self._commands, self._listener = commands, listener
        self._children: list[psutil.Process] = []
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._restart_the_dead, daemon=True)

    @classmethod
    def is_starting(cls) -> bool:
        """Whether this process began its worker too lately to expect a sign of life."""
        return time.monotonic() < cls._starting_until

    def __enter__(self) -> "Supervisor":
        Supervisor._starting_until = time.monotonic() + _STARTING_S
        self._children = [_fork(c, self._listener) if sys.platform == "linux" else _start(c) for c in self._commands]
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._watcher.join()
        for child in self._children:
            with suppress(psutil.NoSuchProcess):
                child.terminate()
        with suppress(KeyboardInterrupt):
            psutil.wait_procs(self._children, _GRACE_S)
        for child in self._children:
            _kill(child)  # A run cut short here is requeued at the next start.

    def _restart_the_dead(self) -> None:
        while not self._stopping.wait(_PAUSE_S):
            for position, child in enumerate(self._children):
                if not _lives(child):
                    _kill(child)
                    print(f"The {self._commands[position]} stopped, and is being started again.", file=sys.stderr)
                    self._children[position] = _start(self._commands[position])  # A process with threads cannot fork.


def _start(command: str) -> psutil.Process:
    """In a session of its own, so that Ctrl+C reaches only the supervisor, which stops things in order.

    Its log goes to standard error. On standard output Celery only announces that it is shutting down.
    """
    return psutil.Popen(
        [sys.executable, "-m", "lims", command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        env=os.environ | {SUPERVISED: str(os.getpid())},
        start_new_session=True,
    )


def _fork(command: str, listener: socket.socket) -> psutil.Process:
    """As `_start`, but the child shares the memory of the libraries that are loaded."""
    connections.close_all()
    pools.reset()
    sys.stdout.flush()
    supervisor = os.getpid()
    if pid := os.fork():
        return psutil.Process(pid)
    try:
        os.setsid()
        listener.close()
        for stream in (0, 1):
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.environ[SUPERVISED] = str(supervisor)
        call_command(command)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)


def _lives(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _kill(child: psutil.Process) -> None:
    """With its own children, such as a worker's pool."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    with suppress(psutil.Error):
        child.kill()
    child.wait()


def stop_with_supervisor() -> None:
    """In a supervised process: stop when the supervisor is gone, however it died.

    This polls. On Windows, a thread that waits on standard input hangs imports of Fortran code (numpy issue 24290).
    """

    def wait(pid: int) -> None:
        with suppress(psutil.NoSuchProcess):
            supervisor = psutil.Process(pid)
            while _lives(supervisor):
                time.sleep(_PAUSE_S)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE_S)
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)

    if pid := os.environ.get(SUPERVISED):
        threading.Thread(target=wait, args=(int(pid),), daemon=True).start()
