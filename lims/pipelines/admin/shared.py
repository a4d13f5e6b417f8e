"""What the pages of pipelines and schedules have in common."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from lims.core.admin import ReadOnlyAdmin
from lims.pipelines import executions
from lims.pipelines.models import Pipeline
from lims.surveys.models import Cruise


class EditableAdmin(ReadOnlyAdmin):
    """With pages of our own, but Django's permissions to add, change and delete."""

    actions = None

    def _may(self, request: HttpRequest, action: str) -> bool:
        return request.user.has_perm(f"{self.opts.app_label}.{action}_{self.opts.model_name}")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self._may(request, "add")

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self._may(request, "change")

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self._may(request, "delete")


def start_or_show(pipeline: Pipeline, cruise: Cruise | None, trial: bool = False) -> HttpResponse:
    """A second click leads to the execution that the first one started."""
    try:
        return redirect(executions.start(pipeline, cruise, trial=trial))
    except executions.AlreadyRunning:
        return redirect(pipeline.executions.filter(cruise=cruise).latest("pk"))
