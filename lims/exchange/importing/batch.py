"""One import: every sheet in one transaction."""

from collections.abc import Callable, Iterable, Sequence

from django.db import IntegrityError, transaction
from django.utils.translation import gettext as _

from lims.core import impact
from lims.core.actor import acting, current_actor
from lims.core.models import ImportBatch, record_models
from lims.core.tables import all_tables
from lims.exchange.doors import option
from lims.exchange.importing import own_values
from lims.exchange.importing.frequencies import Frequency
from lims.exchange.importing.layouts import LENGTHS, Doubt, recognise, wide_layout, with_one_header
from lims.exchange.importing.preview import preview
from lims.exchange.importing.record_changes import Writer
from lims.exchange.importing.rows import Rows
from lims.exchange.importing.sheet_records import RefusedKeys, SheetStore
from lims.exchange.sheets import ImportOptions, ImportRefused, Problem, Report, Sheet
from lims.sdk import Refusal, report_progress
from lims.sdk.text import listing

READING_SHARE = 0.2
"""Of an import's progress."""


def import_sheets(
    sheets: Iterable[Sheet], options: ImportOptions, *, shipped: bool = False, report: Report | None = None
) -> Report:
    """Store all the rows, or raise `ImportRefused` with every problem and store none.

    A dry run does the same work and rolls it back, so it finds just what the real one would.
    """
    report = report or Report()
    parsed = parse_sheets(sheets, options, report)  # Before the transaction, which on SQLite keeps writers waiting.
    return store_rows(parsed, options, report, shipped=shipped)


def store_rows(
    parsed: Sequence[Rows],
    options: ImportOptions,
    report: Report,
    *,
    shipped: bool = False,
    has_permission: Callable[[str], bool] | None = None,
) -> Report:
    source = listing((rows.sheet.file for rows in parsed), most=50)
    try:
        with transaction.atomic(), impact.noting() as edits:
            batch = ImportBatch.objects.create(user=current_actor().username, source=source, shipped=shipped)
            with acting(import_batch_id=batch.pk, reason=current_actor().reason or _("Import of %s") % source):
                _store(parsed, Writer(batch, options.update, report, has_permission))
            if not shipped:
                report.notes += _moved(batch, edits)
            if options.dry_run or not (report.changes_anything or shipped):
                transaction.set_rollback(True)
            else:
                batch.counts = {kind: dict(+counts) for kind, counts in report.counts.items() if counts.total()}
                batch.save()
                report.batch_id = batch.pk
        if not options.dry_run:
            own_values.keep(report)
    except IntegrityError as error:
        wording = _("Nothing was imported: someone changed the same records meanwhile. Try again. (%s)")
        raise Refusal(wording % error) from None
    return report


def _moved(batch: ImportBatch, edits: list[impact.Edit]) -> list[str]:
    for model in record_models():
        impact.note_rows(model._base_manager.filter(import_batch=batch))
    return impact.impact_of(edits).sentences()


def parse_sheets(sheets: Iterable[Sheet], options: ImportOptions, report: Report) -> list[Rows]:
    parsed = []
    for sheet in sheets:
        report.files.append(sheet.file)
        parsed += _parsed(sheet, options.for_file(sheet.workbook).for_file(sheet.file), report)
    if parsed and all(problem.line for problem in report.problems):
        _refuse_unused(parsed, options, report)
    if any(problem.line is None for problem in report.problems):
        raise ImportRefused(report)  # Without a whole sheet, the rows that refer to it would all seem wrong.
    if not parsed:
        raise Refusal("\n".join([_("There is no table to import."), *report.notes]))
    order = list(all_tables())
    return sorted(parsed, key=lambda rows: order.index(rows.table.name))


def _parsed(sheet: Sheet, options: ImportOptions, report: Report) -> list[Rows]:
    table, wide, frequency, rows, doubtful = None, None, None, None, False
    catches = []
    try:
        table = recognise(sheet, options)
        if table.name == LENGTHS and (wide := wide_layout(joined := with_one_header(sheet), options)):
            frequency = Frequency(sheet := joined, wide, options, report)
            long, settled = frequency.unfolded()
            rows = Rows(long, table, settled, report)
            if typed := frequency.length_types(long):
                catches = [Rows(typed, all_tables()["catches"], settled, report)]
        else:
            rows = Rows(sheet, table, options, report)
    except Refusal as refusal:
        if isinstance(refusal, Doubt):
            table, doubtful = refusal.table, True
        report.problems.append(Problem(sheet.file, None, "", "", str(refusal).removeprefix(sheet.file).lstrip(":, ")))
    shown = preview(sheet, options, table, None if wide else rows, frequency.read_as if frequency else {})
    report.previews.append(shown | {"wide": bool(wide), "doubtful": doubtful})
    return [*catches, rows] if rows else []


def _refuse_unused(parsed: Sequence[Rows], options: ImportOptions, report: Report) -> None:
    """What the user says of values or units must not pass without effect."""
    reasons = [
        _("%(option)s is for the column %(column)s, which no file has.") % {"option": option("values"), "column": name}
        for name, said in options.values.items()
        if said and name not in report.values
    ]
    if not any(rows.sheet.origins for rows in parsed):
        wording = _("%s is for a length frequency with classes or hauls across the top, and no file is one.")
        reasons += [wording % option(name) for name in ("length_unit", "class_labels") if getattr(options, name)]
    report.problems += [Problem(parsed[0].sheet.file, None, "", "", reason) for reason in reasons]


def _store(parsed: Sequence[Rows], writer: Writer) -> None:
    refused: RefusedKeys = {}
    done, total = READING_SHARE, sum(len(rows.index) for rows in parsed)
    for rows in parsed:
        if len(rows.index):
            report_progress(done, _("Checking %s") % rows.sheet.file)
            writer.span = (done, done := done + (1 - READING_SHARE) * len(rows.index) / total)
            SheetStore(rows, writer, refused).store()
    if not writer.report.problems:
        writer.finish()
    if writer.report.problems:
        raise ImportRefused(writer.report)
    imported = {rows.table.name for rows in parsed}
    for table in all_tables().values():
        if table.after_import and imported & {table.name, *table.derives_from}:
            table.after_import(writer.batch)
