import signal
import socket
import sys
from argparse import ArgumentParser
from importlib import import_module
from typing import Any

from django.conf import settings
from django.core.management import call_command
from waitress import create_server

from lims.analysis.running import preload
from lims.core.commands import LimsCommand
from lims.sdk import Refusal
from lims.site.first_user import sign_in_advice
from lims.site.supervisor import Supervisor

_EVERYWHERE = ("0.0.0.0", "::")
# Loaded before the worker and the scheduler are forked, so that there is one copy in memory.
_SHARED_MODULES = ("celery.bin.celery", "celery.apps.worker", "lims.site.embedded_broker", "lims.site.upkeep")


def add_address_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8000, help="default 8000; 0 takes any free one")
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: this computer only)")


class Command(LimsCommand):
    help = "Starts the web server, a worker and the scheduler. Ctrl+C stops them."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address_arguments(parser)

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        from lims.site.wsgi import application

        try:
            listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except (OSError, OverflowError) as error:
            raise Refusal(f"Cannot listen on {host} port {port}: {error}. Choose another with --port.") from None
        call_command("migrate", verbosity=0)
        name = socket.gethostname() if host in _EVERYWHERE else f"[{host}]" if ":" in host else host
        settings.ALLOWED_HOSTS.append(name)
        advice = sign_in_advice()
        for stop in (signal.SIGINT, signal.SIGTERM):  # A script's background job starts with SIGINT ignored.
            signal.signal(stop, lambda *_: sys.exit())
        for shared in _SHARED_MODULES:
            import_module(shared)
        preload()
        with Supervisor(["worker", "scheduler"], listener):
            server = create_server(application, sockets=[listener], threads=12)
            self.stdout.write(f"Serving http://{name}:{listener.getsockname()[1]}/ from {settings.LIMS_HOME}")
            self.stdout.write(f"{advice}\nCtrl+C stops it.")
            self.stdout.flush()
            server.run()
        self.stdout.write("Stopped.")
