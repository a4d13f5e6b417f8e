"""The commands of deploy/, as plain processes on PostgreSQL and Redis. The test plays the proxy."""

import http.client
import json
import re
import sys
from pathlib import Path

import pytest
import yaml
from django.db import DatabaseError

from lims.accounts.lockout import address_behind_proxy
from tests.support.processes import free_port, wait_for

DEPLOY = Path(__file__).parents[2] / "deploy"
HOST = "lims.example.org"
PROXIED = {"Host": HOST, "X-Forwarded-Proto": "https"}


def compose_commands():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    return {name: service["command"] for name, service in services.items() if service["image"] == "fisheries-lims"}


def get(port, path, headers=None):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", path, headers=headers or {})
        response = connection.getresponse()
        response.body = response.read()
        return response
    except ConnectionError:
        return None
    finally:
        connection.close()


def test_the_systemd_units_run_the_commands_of_the_compose_file():
    units = {
        unit.stem.removeprefix("lims-"): re.search(r"ExecStart=/opt/lims/venv/bin/(.*)", unit.read_text())[1].split()
        for unit in (DEPLOY / "systemd").glob("*.service")
    }
    assert units | {"migrate": ["lims", "migrate"]} == compose_commands()


def test_the_image_is_built_once_and_never_pulled():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert [name for name, service in services.items() if "build" in service] == ["migrate"]
    for name in compose_commands().keys() - {"migrate"}:
        assert (services[name]["pull_policy"], "migrate" in services[name]["depends_on"]) == ("never", True)


@pytest.mark.slow
@pytest.mark.processes
@pytest.mark.services
def test_the_production_processes_work_together(on_services):
    pytest.importorskip("gunicorn")
    site, port = on_services, free_port()
    site.env |= {"LIMS_HOST": HOST, "LIMS_BIND": f"127.0.0.1:{port}", "LIMS_WEB_PROCESSES": "1"}
    site("check", "--deploy", "--fail-level", "WARNING")
    queued = site.json("run", "gulland-msy", "biomass_t=10", "m=1", "--queue")
    commands, lims = compose_commands(), site.command
    (site.folder / "gunicorn.conf.py").write_text((DEPLOY / "gunicorn.conf.py").read_text())
    site.command = [sys.executable, "-m"]
    site.start(*commands["web"])
    assert wait_for(lambda: get(port, "/health/"), "gunicorn").status == 200
    assert get(port, "/health/?workers").status == 503
    site.start(*commands["scheduler"])
    # A worker on another host has the two URLs, and nothing of the web server's home.
    site.env = {name: value for name, value in site.env.items() if not name.startswith("LIMS_") or "_URL" in name}
    site.env["LIMS_HOME"] = str(site.folder / "another-host")
    site.start(*commands["worker"])
    site.command = lims
    wait_for(lambda: get(port, "/health/?workers").status == 200, "a worker's pulse")
    wait_for(lambda: {run["id"]: run["status"] for run in site.json("runs")}[queued["id"]] == "succeeded", "the run")
    assert get(port, "/admin/", {"Host": HOST}).getheader("Location") == f"https://{HOST}/admin/"
    sign_in = get(port, "/admin/login/", PROXIED)
    assert (sign_in.status, "Secure" in sign_in.getheader("Set-Cookie")) == (200, True)
    assert get(port, "/static/lims/lims.css", PROXIED).status == 200
    assert json.loads(get(port, "/health/").body) == {"database": True, "workers": True}


@pytest.mark.parametrize(("forwarded", "address"), [("1.1.1.1, 192.0.2.7", "192.0.2.7"), ("nonsense", "127.0.0.1")])
def test_failed_sign_ins_count_by_the_address_that_the_proxy_saw(rf, forwarded, address):
    assert address_behind_proxy(rf.get("/", headers={"X-Forwarded-For": forwarded})) == address


def test_health_fails_without_the_database(client, monkeypatch):
    def unreachable():
        raise DatabaseError

    monkeypatch.setattr("lims.site.health.worker_alive", unreachable)
    assert client.get("/health/").status_code == 503
