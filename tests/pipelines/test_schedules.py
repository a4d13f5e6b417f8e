from datetime import UTC, datetime, time, timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError
from django_celery_beat.tzcrontab import TzAwareCrontab

from lims.analysis.models import Run
from lims.analysis.registry import get_method
from lims.pipelines import tasks
from lims.pipelines.models import Execution, Pipeline, Schedule
from lims.pipelines.schedule_rules import periodic_tasks, save_schedule, set_paused
from lims.pipelines.schedules import fire, recent_failures, upcoming
from lims.pipelines.steps import define_steps
from lims.surveys.models import Cruise, Survey
from lims.surveys.signals import cruise_state_changed
from tests.pipelines.examples import SPRAT, STEPS, crash
from tests.support.records import import_tables, lock
from tests.support.runs import weigh


def schedule_of(pipeline=None, name="Nightly", **fields):
    save_schedule(schedule := Schedule(name=name, pipeline=pipeline, **fields))
    return schedule


def validate(code):
    Cruise._base_manager.filter(code=code).update(state="validated")
    cruise_state_changed.send(Cruise, cruise=Cruise.objects.get(code=code))


def test_it_follows_the_latest_validated_cruise_of_its_survey(pipeline, instant_worker):
    schedule = schedule_of(pipeline, survey=Survey.objects.get())
    assert fire(schedule) is None
    assert schedule.last_outcome == "Skipped: there is no validated cruise yet."
    import_tables(cruises="cruise,survey,year\nOTHER,DEM,2030")
    validate("OTHER")
    validate("SPRING")
    assert fire(schedule).cruise.code == "SPRING"
    lock("AUTUMN")
    assert fire(schedule).cruise.code == "AUTUMN"


def test_unchanged_input_is_skipped_without_piling_up(spring, no_figures, instant_worker):
    schedule = schedule_of(method="swept-area", parameters=SPRAT, target="chosen", cruise=spring)
    for _ in range(5):
        fire(schedule)
    assert schedule.last_outcome == "Skipped on SPRING. The input is unchanged, so nothing was computed."
    assert [e.unchanged for e in Execution.objects.order_by("pk")] == [False, True]
    old = Run.objects.get()
    weigh(103)
    fire(schedule)
    assert Run.objects.get(pk=old.pk).latest().table("totals")["biomass_t"].item() == pytest.approx(5040)


def test_validations_that_arrive_meanwhile_wait_their_turn(pipeline, broker):
    schedule = schedule_of(pipeline, trigger="validation")
    for code in ("AUTUMN", "SPRING", "SPRING"):
        validate(code)
    assert (Execution.objects.count(), schedule.pending.count()) == (1, 1)
    broker.drain()
    done = Execution.objects.order_by("pk").values_list("cruise__code", "status", "user")
    assert list(done) == [(code, "succeeded", "schedule Nightly") for code in ("AUTUMN", "SPRING")]
    Execution.objects.create(schedule=schedule)
    with pytest.raises(IntegrityError):
        Execution.objects.create(schedule=schedule)


def test_a_paused_schedule_runs_only_when_asked(pipeline, instant_worker):
    nightly, on_validation = schedule_of(pipeline), schedule_of(pipeline, "Other", trigger="validation")
    assert upcoming() == [nightly, on_validation]
    for schedule in upcoming():
        set_paused(schedule, True)
    validate("SPRING")
    tasks.fire_schedule(nightly.pk)
    assert (upcoming(), periodic_tasks(nightly).count(), Execution.objects.count()) == ([], 0, 0)
    assert fire(nightly, "ann").user == "ann"
    set_paused(nightly, False)
    task = periodic_tasks(nightly)
    assert task.exists()
    nightly.delete()
    assert not task.exists()


@pytest.mark.parametrize(("now", "due"), [("2025-03-25", "2025-03-31 02:30"), ("2025-01-07", "2025-01-13 03:30")])
def test_the_time_is_that_of_its_zone_in_summer_and_winter(pipeline, monkeypatch, now, due):
    clock = [start := datetime.fromisoformat(now).replace(tzinfo=UTC)]
    monkeypatch.setattr(TzAwareCrontab, "nowfunc", lambda self: clock[0].astimezone(self.tz))
    schedule = schedule_of(pipeline, trigger="weekly", weekday=0, time_of_day=time(5, 30), time_zone="Europe/Sofia")
    due = datetime.fromisoformat(due).replace(tzinfo=UTC)
    assert (schedule.next_at, f"{schedule.next_at:%a %H:%M}") == (due, "Mon 05:30")
    for minutes in (-1, 1):
        clock[0] = due + timedelta(minutes=minutes)
        assert periodic_tasks(schedule).get().schedule.is_due(start).is_due == (minutes > 0)


@pytest.mark.parametrize(
    "fields",
    [
        *({"trigger": "cron", "cron": line} for line in ("", "daily", "61 * * * *", "0 0 31 2 *", "*/0 * * * *")),
        *({"trigger": "cron", "cron": line} for line in ("1-5$ * * * *", "0 0 * * xyz", "0 0 0 * *", "1,,2 * * * *")),
        {"time_zone": "Europe/Sophia"},
        {"notify": "ann@example.org, bob"},
        {"target": "none"},
        {"method": "growth"},
    ],
)
def test_a_bad_schedule_is_refused(db, fields):
    with pytest.raises(ValidationError) as refused:
        schedule_of(Pipeline.objects.get(), **fields)
    assert set(refused.value.message_dict) <= {*fields, "__all__"}
    assert not Schedule.objects.exists()


def test_a_failure_is_shown_and_mailed_once_until_it_is_mended(
    pipeline, instant_worker, monkeypatch, settings, mailoutbox
):
    settings.LIMS_EMAIL_URL, settings.LIMS_SITE_URL = "memorymail://", "https://lims.example.org/"
    schedule = schedule_of(pipeline, notify="ann@example.org")
    validate("SPRING")
    with monkeypatch.context() as patch:
        patch.setattr(type(get_method("natural-mortality")), "run", crash)
        first, second = fire(schedule), fire(schedule)
    assert recent_failures() == [second]
    [mail] = mailoutbox
    assert (mail.to, mail.subject) == (["ann@example.org"], "[Fisheries LIMS] Schedule Nightly: failed")
    assert "out of coffee" in mail.body
    assert f"https://lims.example.org{first.get_absolute_url()}" in mail.body
    fire(schedule)
    assert (recent_failures(), len(mailoutbox)) == ([], 1)


def test_a_pipeline_that_no_longer_fits_fails_in_sight(pipeline, instant_worker, mailoutbox):
    schedule = schedule_of(pipeline, notify="ann@example.org")
    validate("SPRING")
    define_steps(pipeline, [STEPS[1]])
    fire(schedule)
    fire(schedule)
    assert "uses the cruise that you choose" in Execution.objects.get().message
    assert (len(recent_failures()), mailoutbox) == (1, [])  # E-mail is not set up.
