"""The `lims` command."""

import atexit
import gc
import os
import sys
import threading
from contextlib import suppress

from lims.site.home import demo_home_folder

_OVERVIEW = ("help", "--help", "-h")


def main() -> None:
    done = threading.Event()
    atexit.register(_leave, done)  # First, so that it is called last.
    execute(sys.argv[1:])
    done.set()


def _leave(done: threading.Event) -> None:
    """All is stored and closed. Python would now spend a tenth of a short command's time on unloading the libraries."""
    if done.is_set() and _is_ours(sys.argv[1:]):
        with suppress(OSError):  # Python reports it, when it tries again.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)


def _is_ours(arguments: list[str]) -> bool:
    """Django's own commands, such as `check` and `shell`, start and end as they do in any project."""
    from django.core.management import get_commands

    return not arguments or arguments[0] in _OVERVIEW or get_commands().get(arguments[0], "").startswith("lims.")


def execute(arguments: list[str]) -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "lims.site.settings"
    # The methods' matrices are small, and the cores are better spent on runs side by side.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments[:1] == ["demo"]:
        os.environ["LIMS_HOME"] = str(demo_home_folder())
        for name in ("LIMS_DATABASE_URL", "LIMS_BROKER_URL"):
            os.environ.pop(name, None)
    for stream in (sys.stdout, sys.stderr):  # A Windows pipe has no L∞.
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]

    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    try:
        _set_up(arguments)
        if not arguments or (len(arguments) == 1 and arguments[0] in _OVERVIEW):
            _print_overview()
        else:
            execute_from_command_line(["lims", *arguments])
    except ImproperlyConfigured as error:
        sys.exit(f"Refused: {error}")
    except BrokenPipeError:
        os._exit(1)
    except KeyboardInterrupt:
        sys.exit(130)


def _set_up(arguments: list[str]) -> None:
    """What is loaded here stays to the end, so the garbage collector need not look at it, now or later."""
    gc.disable()
    import django
    from django.contrib import admin

    from lims.site.admin_config import LimsAdminConfig

    LimsAdminConfig.pages_can_wait = True
    django.setup()
    if not _is_ours(arguments):
        admin.autodiscover()
    gc.freeze()
    gc.enable()


def _print_overview() -> None:
    from django.core.management import get_commands, load_command_class

    print("Usage: lims COMMAND [--help]\n")
    for name, app in sorted(get_commands().items()):
        if app.startswith("lims."):
            print(f"  {name:<10} {load_command_class(app, name).help}")
    print("\nDjango's commands work too, such as createsuperuser, changepassword and shell.")
