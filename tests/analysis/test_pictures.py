"""Figures are drawn after the numbers, and only ever from those numbers."""

from dataclasses import replace
from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import call_command
from django.db.models import F

from lims.analysis import pictures, registry, retention, tasks
from lims.analysis.models import Run, RunFigure
from lims.analysis.replay import replay
from lims.analysis.running import run_now, submit
from tests.support.runs import SPRAT, weigh

pytestmark = pytest.mark.usefixtures("module_survey", "db")


@pytest.fixture
def drawn(monkeypatch):
    """The titles drawn so far, each with whether every run had finished by then."""
    titles = []

    def render(plot):
        titles.append((plot.title, not Run.objects.exclude(status="succeeded").exists()))
        return plot.title.encode()

    monkeypatch.setattr(pictures, "render_png", render)
    return titles


def kept(run):
    return {name: png and bytes(png) for name, png in run.figures.values_list("name", "png")}


def picture(client, run):
    return client.get(f"/api/runs/{run.pk}/figures/map/png/")


def upgrade(monkeypatch, change=lambda result: None):
    method = registry.get_method("swept-area")
    run = method.run
    monkeypatch.setattr(type(method), "version", "99")
    monkeypatch.setattr(method, "run", lambda *given: (result := run(*given), change(result))[0])


def test_a_first_view_draws_what_the_run_would_have_whatever_became_of_the_records(admin_client):
    at_once, later = run_now("swept-area", SPRAT, with_figures=True), run_now("swept-area", SPRAT)
    assert set(kept(later).values()) == {None}
    assert admin_client.get(f"/api/runs/{later.pk}/").json()["figures"] == list(kept(at_once))
    weigh(400)
    assert picture(admin_client, later).content == kept(at_once)["map"]
    assert kept(later) == kept(at_once)


def test_a_picture_is_drawn_once(admin_client, drawn):
    run = run_now("swept-area", SPRAT)
    assert "figures/map/png" in admin_client.get(run.get_absolute_url()).text
    assert drawn == []
    assert picture(admin_client, run).content == picture(admin_client, run).content != b""
    assert all(figure.png for figure in run.figures.defer("png"))
    assert len(drawn) == run.figures.count()


def test_a_worker_draws_when_the_run_has_finished_without_computing_again(instant_worker, drawn, monkeypatch):
    monkeypatch.delattr(pictures, "computed_again")
    assert all(kept(submit("swept-area", SPRAT)).values())
    assert {finished for _, finished in drawn} == {True}


@pytest.mark.parametrize(("name", "value"), [("MOST_RECOMPUTING_S", 0), ("PACKAGE", "another")])
def test_a_long_run_or_an_outside_method_is_drawn_at_once(drawn, monkeypatch, name, value):
    monkeypatch.setattr(pictures, name, value)
    assert all(kept(run_now("swept-area", SPRAT)).values())


def test_the_scheduler_has_a_worker_draw_what_a_command_left(instant_worker, drawn):
    runs = [run_now("swept-area", SPRAT) for _ in range(2)]
    tasks.ask_for_figures()
    assert drawn == [], "the process that computed them may be drawing"
    Run.objects.update(finished_at=F("finished_at") - timedelta(minutes=1))
    tasks.ask_for_figures()
    assert all(all(kept(run).values()) for run in runs)


def test_a_figure_that_kills_its_worker_is_not_given_to_the_next(monkeypatch):
    run_now("swept-area", SPRAT)
    Run.objects.update(finished_at=F("finished_at") - timedelta(minutes=1))

    def die(plot):
        raise KeyboardInterrupt

    monkeypatch.setattr(pictures, "render_png", die)
    with pytest.raises(KeyboardInterrupt):
        pictures.draw_next_untried()
    assert not pictures.untried_figures().exists()


@pytest.mark.parametrize("door", ["backup", "adopt", "publish"])
def test_what_is_meant_to_last_is_drawn(drawn, tmp_path, monkeypatch, door):
    run = run_now("swept-area", SPRAT)
    if door == "publish":
        retention.publish(run, "The annual report")
    else:
        arguments = [str(tmp_path / "all.backup")] if door == "backup" else [str(run.pk), "--reason=Checked"]
        call_command(door, *arguments, stdout=StringIO())
    assert all(kept(run).values())


def test_a_version_that_gives_the_same_numbers_draws_them(admin_client, drawn, monkeypatch):
    run = run_now("swept-area", SPRAT)
    upgrade(monkeypatch, lambda result: result.warn("reworded", "In other words."))
    assert picture(admin_client, run).status_code == 200


def test_other_numbers_are_never_drawn_and_the_old_version_can_still_draw(admin_client, drawn):
    run = run_now("swept-area", SPRAT)

    def change(result):
        result["totals"]["biomass_t"] *= 1.001

    with pytest.MonkeyPatch.context() as patch:
        upgrade(patch, change)
        answer = picture(admin_client, run)
        assert (answer.status_code, drawn) == (409, [])
        assert "version 99 of the method does not give this run's numbers" in answer.json()["detail"]
        page = admin_client.get(run.get_absolute_url()).text
        assert "could not be drawn: version 99" in page
        assert "figures/map/png" not in page
    assert picture(admin_client, run).status_code == 200
    assert Run.objects.get().warnings == run.warnings


def test_an_uninstalled_method_is_named(admin_client, monkeypatch):
    run = run_now("swept-area", SPRAT)
    monkeypatch.delitem(registry.plugins(), "swept-area")
    assert "swept-area is no longer installed" in picture(admin_client, run).json()["detail"]
    assert RunFigure.objects.get(name="map").png == b""
    assert admin_client.get(f"/api/runs/{run.pk}/").json()["figures"] == []


def test_a_figure_that_crashes_costs_neither_the_numbers_nor_the_others(monkeypatch, tmp_path):
    def change(result):
        result.figures["map"] = replace(result.figures["map"], draw=lambda figure: 1 / 0)

    upgrade(monkeypatch, change)
    said = StringIO()
    call_command("run", "swept-area", "cruise=SPRING", "species=SPR", "--out", str(tmp_path), stdout=said)
    run = Run.objects.get()
    assert (run.status, replay(run)) == ("succeeded", [])
    assert "Warning figure-failed" in said.getvalue()
    assert "ZeroDivisionError" in (tmp_path / "about_this_run.csv").read_text()
    assert {file.stem for file in tmp_path.glob("*.png")} == set(kept(run)) - {"map"} != set()
