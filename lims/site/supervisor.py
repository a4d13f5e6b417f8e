"""Keeps the worker and the scheduler running beside the web server, and stops them with it."""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

import psutil

_GRACE_S = 10
_RESTART_PAUSE_S = 1
_STARTING_S = 30
SUPERVISED = "LIMS_SUPERVISED"


class Supervisor:
    _starting_until = -math.inf

    def __init__(self, commands: Sequence[Sequence[str]]) -> None:
        self._commands = commands
        self._children: list[subprocess.Popen[bytes]] = []
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._restart_the_dead, daemon=True)

    @classmethod
    def is_starting(cls) -> bool:
        """Whether this process began its worker too lately to expect a sign of life."""
        return time.monotonic() < cls._starting_until

    def __enter__(self) -> "Supervisor":
        Supervisor._starting_until = time.monotonic() + _STARTING_S
        self._children = [_start(command) for command in self._commands]
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._watcher.join()
        for child in self._children:
            child.terminate()
        deadline = time.monotonic() + _GRACE_S
        for child in self._children:
            with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
                child.wait(max(deadline - time.monotonic(), 0))
            _kill(child)  # A run cut short here is requeued at the next start.

    def _restart_the_dead(self) -> None:
        while not self._stopping.wait(_RESTART_PAUSE_S):
            for position, child in enumerate(self._children):
                if child.poll() is not None:
                    _kill(child)
                    print(f"The {self._commands[position][0]} stopped, and is being started again.", file=sys.stderr)
                    self._children[position] = _start(self._commands[position])


def _start(arguments: Sequence[str]) -> subprocess.Popen[bytes]:
    """In a session of its own, so that Ctrl+C reaches only the supervisor, which stops things in order.

    Its log goes to standard error. On standard output Celery only announces that it is shutting down.
    """
    command = [sys.executable, "-m", "lims", *arguments]
    environment = os.environ | {SUPERVISED: str(os.getpid())}
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, env=environment, start_new_session=True
    )


def _kill(child: subprocess.Popen[bytes]) -> None:
    """With its own children, such as a worker's pool."""
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            child.kill()
        else:
            os.killpg(child.pid, signal.SIGKILL)
    child.wait()


def stop_with_supervisor() -> None:
    """In a supervised process: stop when the supervisor is gone, however it died.

    This polls. On Windows, a thread that waits on standard input hangs imports of Fortran code (numpy issue 24290).
    """

    def wait(pid: int) -> None:
        with suppress(psutil.NoSuchProcess):
            supervisor = psutil.Process(pid)
            while supervisor.is_running() and supervisor.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_RESTART_PAUSE_S)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE_S)
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)

    if pid := os.environ.get(SUPERVISED):
        threading.Thread(target=wait, args=(int(pid),), daemon=True).start()
