"""The `lims` command."""

import gc
import os
import sys

from lims.site.home import demo_home_folder

_OVERVIEW = ("help", "--help", "-h")


def main() -> None:
    arguments = sys.argv[1:]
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
        _set_up()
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


def _set_up() -> None:
    """What is loaded here stays to the end, so the garbage collector need not look at it, now or later."""
    gc.disable()
    import django

    django.setup()
    gc.freeze()
    gc.enable()


def _print_overview() -> None:
    from django.core.management import get_commands, load_command_class

    print("Usage: lims COMMAND [--help]\n")
    for name, app in sorted(get_commands().items()):
        if app.startswith("lims."):
            print(f"  {name:<10} {load_command_class(app, name).help}")
    print("\nDjango's commands work too, such as createsuperuser, changepassword and shell.")
