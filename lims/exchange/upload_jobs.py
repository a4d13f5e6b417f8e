"""Previews and imports of uploaded files, as jobs."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from typing import Any

import pandas as pd
from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from lims.core import jobs
from lims.core.actor import current_actor
from lims.core.spreadsheets import csv_bytes
from lims.core.tables import all_tables
from lims.core.text import storable
from lims.exchange import limits, progress
from lims.exchange.causes import Cause
from lims.exchange.doors import Door, through
from lims.exchange.importing.headers import folded, is_own
from lims.exchange.intake import Intake
from lims.exchange.models import HeaderMapping, StoredFile, Upload
from lims.exchange.options import checked_options
from lims.exchange.sheets import File, ImportRefused, Problem, Report
from lims.sdk import Refusal

_PROBLEMS_SHOWN = 200
_TIME_LIMIT_S = 3600
_KEEP_UNIMPORTED = timedelta(days=30)


def receive(uploaded: Sequence[Any], options: Mapping[str, Any], door: Door, beside: Sequence[int] = ()) -> Upload:
    """Keep the files of a request, and queue their preview or import, with the stored files `beside` them."""
    with through(door):
        checked_options(options)
    if not uploaded:
        raise Refusal(_("Choose at least one file."))
    limits.check_count(len(uploaded))
    limits.check_size(uploaded[0].name, sum(file.size for file in uploaded))
    files = [StoredFile.of(File(file.name, file.read())) for file in uploaded]
    with transaction.atomic():
        Upload.objects.filter(batch=None, finished_at__lt=timezone.now() - _KEEP_UNIMPORTED).only("pk").delete()
        StoredFile.objects.filter(uploads=None, batches=None).only("pk").delete()
        for file in files:
            file.save()
        return _submit([*beside, *(file.pk for file in files)], options, door)


def correct(earlier: Upload, uploaded: Sequence[Any], options: Mapping[str, Any], door: Door) -> Upload:
    """Corrected files, read with the choices made for the earlier ones.

    If each has the name of an earlier one, it replaces that and the others stay. Otherwise they replace all.
    """
    old, new = dict(earlier.files.values_list("pk", "name")), {file.name for file in uploaded}
    beside = [pk for pk, name in old.items() if name not in new] if new <= set(old.values()) else []
    gone, came = set(old.values()) - new, new - set(old.values())
    files = dict(options.get("files", {}))
    if len(gone) == len(came) == 1:
        before, after = gone.pop(), came.pop()
        for name in [name for name in files if name == before or name.startswith((f"{before}[", f"{before}/"))]:
            files[after + name.removeprefix(before)] = files.pop(name)
    return receive(uploaded, {**options, "files": files}, door, beside)


def resubmit(earlier: Upload, options: Mapping[str, Any], door: Door) -> Upload:
    """The same files with other options."""
    with through(door):
        checked_options(options)
    return _submit(list(earlier.files.values_list("pk", flat=True)), options, door)


@transaction.atomic
def _submit(file_ids: list[int], options: Mapping[str, Any], door: Door) -> Upload:
    upload = Upload.objects.create(
        user=current_actor().username, options=dict(options), door=door, time_limit_s=_TIME_LIMIT_S
    )
    upload.files.set(file_ids)
    jobs.enqueue(upload)
    return upload


def perform(upload: Upload) -> Callable[[], dict[str, Any]]:
    """The rows are written in the transaction that ends the job, so they are stored once or not at all.

    That transaction locks the job's row, so the job cannot be requeued meanwhile, although its heartbeat has to wait.
    """
    intake, files = Intake(checked_options(upload.options)), list(upload.files.order_by("pk"))
    user = User.objects.filter(username=upload.user, is_active=True).first()
    if user is None:
        raise Refusal(_("The account %s is no longer active.") % upload.user)
    try:
        with through(upload.door):
            intake.read([file.load() for file in files])
    except ImportRefused as refused:
        outcome = _refusal(refused)
        return lambda: outcome

    def store() -> dict[str, Any]:
        try:
            with through(upload.door), progress.published(upload):
                intake.store(files, user.has_perm)
        except ImportRefused as refused:
            return _refusal(refused)
        if not upload.is_preview:
            _keep_mappings(intake)
        return {"report": _shown(intake.report), "batch": intake.report.batch_id}

    return store


def _refusal(refused: ImportRefused) -> dict[str, Any]:
    problems = list(map(_storable, refused.report.problems))
    return {
        "report": _shown(refused.report, problems, refused.causes),
        "status": Upload.Status.REFUSED,
        "message": refused.heading,
        "problems_csv": zlib.compress(_csv(problems), 1),
    }


def _storable(problem: Problem) -> Problem:
    return Problem._make(storable(part) if isinstance(part, str) else part for part in problem)


def _listed(problems: Sequence[Problem]) -> list[dict[str, Any]]:
    return [_storable(problem._replace(value=problem.value[:200]))._asdict() for problem in problems]


def _shown(report: Report, problems: Sequence[Problem] = (), causes: Sequence[Cause] = ()) -> dict[str, Any]:
    return {
        "counts": [{"kind": kind, **counts} for kind, counts in report.counts.items() if counts.total()],
        "notes": [storable(note) for note in report.notes],
        "sheets": report.previews,
        "values": [
            {"column": column, "value": storable(text), "meaning": meaning}
            for column, values in report.values.items()
            for text, meaning in values.items()
        ],
        "problem_count": len(problems),
        "problems": _listed(problems[:_PROBLEMS_SHOWN]),
        "cause_count": len(causes),
        "causes": [
            {
                "rule": storable(cause.rule),
                "count": len(cause.problems),
                "examples": _listed(cause.examples),
                "rest": storable(cause.rest),
            }
            for cause in causes[:_PROBLEMS_SHOWN]
        ],
    }


def _csv(problems: list[Problem]) -> bytes:
    return csv_bytes(pd.DataFrame(problems, columns=Problem._fields).astype({"line": "Int64"}))


def problems_csv(upload: Upload) -> bytes:
    return zlib.decompress(upload.problems_csv) if upload.problems_csv else _csv([])


def _keep_mappings(intake: Intake) -> None:
    """Only for headers of the user's own: overruling `weight_kg` in one file says nothing of the next."""
    for sheet in intake.report.previews:
        if (table := all_tables().get(sheet["table"])) and not sheet["converted"]:
            mapped = set(map(folded, intake.options.for_file(sheet["file"]).columns))
            kept = {folded(mapping.header): mapping for mapping in HeaderMapping.objects.filter(table=table.name)}
            for column in sheet["columns"]:
                header = column["header"]
                if sheet["wide"] and not column["read_as"]:
                    continue  # Or the next file's class or haul of that name would be left out too.
                if folded(header) in mapped and is_own(table, header) and len(header) <= 200:
                    mapping = kept.setdefault(folded(header), HeaderMapping(table=table.name, header=header))
                    mapping.column = column["read_as"]
                    mapping.save()
