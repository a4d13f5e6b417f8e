"""A refusal as the API answers it."""

from typing import Any

from django.db import IntegrityError
from django.db.models import ProtectedError
from django.utils.translation import gettext as _
from rest_framework.response import Response
from rest_framework.views import exception_handler, set_rollback

from lims.core.busy import plainly
from lims.core.errors import Conflict, DiskFull
from lims.sdk import Refusal
from lims.sdk.text import listing


def answer_refusals(error: Exception, context: dict[str, Any]) -> Response | None:
    error = plainly(error)
    if isinstance(error, ProtectedError):
        kinds = listing(record._meta.verbose_name_plural for record in error.protected_objects)
        error = Conflict(_("The record cannot be deleted while %s refer to it.") % kinds)
    elif isinstance(error, IntegrityError):
        error = Conflict(_("Someone stored the same record at the same moment."))
    if not isinstance(error, Refusal):
        return exception_handler(error, context)
    set_rollback()
    if isinstance(error, DiskFull):
        return Response({"detail": str(error)}, status=error.http_status)
    return Response({"detail": str(error)}, status=409 if isinstance(error, Conflict) else 400)
