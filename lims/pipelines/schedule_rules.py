"""Checking and saving a schedule, for every door, and keeping django-celery-beat's own table in step with it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.db.models.signals import post_delete
from django.dispatch import receiver
from django.utils.translation import gettext as _
from django_celery_beat.models import CrontabSchedule, PeriodicTask

from lims.analysis.registry import get_method
from lims.pipelines import cron
from lims.pipelines.executions import check_cruise
from lims.pipelines.models import Schedule, Step
from lims.pipelines.steps import checked_parameters
from lims.sdk import Refusal
from lims.sdk.parameters import split_list
from lims.sdk.text import suggestion


def work_of(schedule: Schedule) -> tuple[str, list[Step]]:
    """A title and steps. A method is a single step."""
    if schedule.pipeline:
        return schedule.pipeline.title, list(schedule.pipeline.steps.all())
    return schedule.name, [Step(name=schedule.method, method=schedule.method, parameters=schedule.parameters)]


@transaction.atomic
def save_schedule(schedule: Schedule) -> None:
    """Or raise `ValidationError`, by field."""
    schedule.full_clean()
    _check_timing(schedule)
    _check_work(schedule)
    for address in split_list(schedule.notify):
        with _blaming("notify", _("'%s' is not an e-mail address.") % address):
            validate_email(address)
    schedule.save()
    _tell_scheduler(schedule)


@transaction.atomic
def set_paused(schedule: Schedule, paused: bool) -> None:
    """Without checks: a schedule that has stopped making sense can still be paused."""
    schedule.paused = paused
    schedule.save(update_fields=["paused"])
    _tell_scheduler(schedule)


@contextmanager
def _blaming(field: str, reason: str = "") -> Iterator[None]:
    try:
        yield
    except (Refusal, ValidationError) as fault:
        raise ValidationError({field: reason or str(fault)}) from None


def _check_timing(schedule: Schedule) -> None:
    if (zone := schedule.time_zone) not in cron.time_zones():
        reason = _("There is no time zone '%s'.") % zone + suggestion(zone, cron.time_zones())
        raise ValidationError({"time_zone": reason})
    if schedule.trigger == Schedule.Trigger.CRON:
        with _blaming("cron"):
            cron.next_time(schedule.cron, zone)
    elif schedule.cron:
        raise ValidationError({"cron": _("A cron line is used only if the trigger is “cron”.")})


def _check_work(schedule: Schedule) -> None:
    if (schedule.target == Schedule.Target.CHOSEN) != bool(schedule.cruise):
        reason = (
            _("A cruise can be named only if the target is “chosen”.") if schedule.cruise else _("Choose the cruise.")
        )
        raise ValidationError({"cruise": reason})
    if schedule.survey and schedule.target != Schedule.Target.VALIDATED and schedule.cron_line:
        raise ValidationError({"survey": _("A survey can be named only if the schedule runs on validated cruises.")})
    if schedule.method:
        with _blaming("method"):
            method = get_method(schedule.method)
        with _blaming("parameters"):
            schedule.parameters = checked_parameters(method, schedule.parameters, {})
    elif schedule.parameters:
        raise ValidationError({"parameters": _("A pipeline takes no parameters here. Set them in its steps.")})
    with _blaming("target"):
        check_cruise(*work_of(schedule), has_cruise=schedule.target != Schedule.Target.NONE)


def periodic_tasks(schedule: Schedule) -> Any:
    return PeriodicTask.objects.filter(name=_task_name(schedule))


def _task_name(schedule: Schedule) -> str:
    return f"schedule-{schedule.pk}"


def _tell_scheduler(schedule: Schedule) -> None:
    """With a new row, so that it counts from now and does not make up for times before the change."""
    periodic_tasks(schedule).delete()
    if schedule.paused or not schedule.cron_line:
        return
    parts = cron.cron_parts(schedule.cron_line) | {"timezone": schedule.time_zone}
    if parts["hour"].isdecimal():
        # The scheduler ignores a plain hour until it is near, so a night that it was off would not be made up for.
        parts["hour"] = "{hour}-{hour}".format(**parts)
    PeriodicTask.objects.create(
        name=_task_name(schedule),
        task="lims.pipelines.tasks.fire_schedule",
        args=json.dumps([schedule.pk]),
        crontab=CrontabSchedule.objects.filter(**parts).first() or CrontabSchedule.objects.create(**parts),
    )


@receiver(post_delete, sender=Schedule)
def _forget(instance: Schedule, **_signal: Any) -> None:
    periodic_tasks(instance).delete()
