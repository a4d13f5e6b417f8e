"""Importing files, whatever their format."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import PurePath
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from lims.core.tables import all_tables
from lims.exchange import limits
from lims.exchange.blank_tables import GUIDE
from lims.exchange.doors import Door, current_door, option
from lims.exchange.formats import Format
from lims.exchange.formats.registry import all_formats
from lims.exchange.importing.batch import READING_SHARE, parse_sheets, store_rows
from lims.exchange.importing.headers import SUPPLIED, check_mapped, folded, known_count
from lims.exchange.importing.layouts import recognise
from lims.exchange.importing.rows import Rows
from lims.exchange.models import StoredFile
from lims.exchange.reading import read_file
from lims.exchange.reading.decoding import NotText
from lims.exchange.sheets import SKIP, File, ImportOptions, ImportRefused, Problem, Report, Sheet
from lims.exchange.unpacking import came_along, unpacked
from lims.sdk import Refusal, report_progress
from lims.sdk.text import listing, suggestion

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_PROSE_NAMES = ("guide", "readme", "about", "notes", "info", "metadata", "disclaimer", "license", "licence")


def import_files(files: Sequence[File], options: ImportOptions) -> Report:
    """Store all the rows, and the files with their batch, or raise `ImportRefused` and store nothing."""
    intake = Intake(options)
    intake.read(files)
    kept = [] if options.dry_run else [StoredFile.of(file) for file in files]
    intake.store(kept)
    return intake.report


class Intake:
    """An import in two steps, of which only the second writes, and so keeps other writers waiting."""

    def __init__(self, options: ImportOptions) -> None:
        self.options, self.report = options, Report()
        self._parsed: list[Rows] = []
        self._alone: tuple[Format, File] | None = None

    def read(self, files: Sequence[File]) -> None:
        check_mapped(self.options)
        files = unpacked(files)
        self._resolve_names(files)
        claimed: dict[Format, list[File]] = {}
        tables: list[Sheet] = []
        for place, file in enumerate(files):
            report_progress(READING_SHARE * place / len(files), _("Reading %s") % file.name)
            self.report.files.append(file.name)
            if self.options.for_file(file.name).table == SKIP:
                self._skip(file.name, asked=True)
            elif owner := next((known for known in all_formats() if known.claims(file)), None):
                if owner.store_permission:
                    if len(files) > 1:
                        raise Refusal(
                            _("%(file)s: import each %(format)s alone, without other files.")
                            % {"file": file.name, "format": owner.title.lower()}
                        )
                    self._refuse_ignored({owner: [file]}, [])
                    self._alone = owner, file
                    return
                claimed.setdefault(owner, []).append(file)
            else:
                tables += self._tables_in(file)
                limits.check_rows(file.name, sum(len(sheet.cells) for sheet in tables))
        if not self.report.problems:
            self._refuse_ignored(claimed, tables)
        before = len(self.report.problems)
        converted = [s for known, own in claimed.items() for s in known.read(own, tables, self.options, self.report)]
        if len(self.report.problems) > before:
            raise ImportRefused(self.report)
        limits.check_rows(files[-1].name if files else "", sum(len(sheet.cells) for sheet in (*tables, *converted)))
        self._parsed = parse_sheets([*tables, *converted], self.options, self.report)

    def store(self, files: Sequence[StoredFile], has_permission: Callable[[str], bool] | None = None) -> None:
        with transaction.atomic():
            if self._alone:
                known, alone = self._alone
                if has_permission and not has_permission(known.store_permission):
                    raise Refusal(_("You may not import a %s. Ask a curator.") % known.title.lower())
                self.report = known.store(alone, self.options)
            else:
                store_rows(self._parsed, self.options, self.report, has_permission=has_permission)
            if self.report.batch_id is None:
                return
            for file in files:
                if file.pk is None:
                    file.save()
                file.batches.add(self.report.batch_id)

    def _refuse_ignored(self, claimed: dict[Format, list[File]], tables: Sequence[Sheet]) -> None:
        """An option that no file's format takes would leave the user believing that it had an effect."""
        every = {field.name for field in fields(ImportOptions)}
        given = {name for name in every if getattr(self.options, name) != getattr(ImportOptions(), name)}
        taken = {"dry_run", "files"} | (every - {"cruise_gap_days"} if tables else set())
        if claimed:
            columns = {
                name for sheet in tables if sheet.table in all_tables() for name in all_tables()[sheet.table].columns
            }
            taken -= set(SUPPLIED) - columns
        for known, files in claimed.items():
            declared = known.import_options
            own = every if declared is None else {*declared, *(() if known.store_permission else ["update"])}
            taken |= own
            for file in files:
                _refuse_options(set(self.options.files.get(file.name, {})) - own, [file.name])
        if claimed or tables:
            _refuse_options(given - taken, [known.title for known in claimed] + [_("plain tables")] * bool(tables))

    def _resolve_names(self, files: Sequence[File]) -> None:
        """Options may name a file without its folder, but must name one."""
        names = [file.name for file in files]
        resolved: dict[str, Any] = {}
        for given, own in self.options.files.items():
            bare, bracket, sheet = given.rpartition("[") if given.endswith("]") else (given, "", "")
            if not (meant := [name for name in names if name == bare or name.endswith(f"/{bare}")]):
                if current_door() == Door.PAGE:  # They were chosen for a file that was since replaced.
                    continue
                raise Refusal(_("There are options for '%s', but no such file.") % given + suggestion(bare, names))
            resolved |= {name + bracket + sheet: own for name in ([bare] if bare in meant else meant)}
        self.options = replace(self.options, files=resolved)

    def _tables_in(self, file: File) -> list[Sheet]:
        suffix, said = PurePath(file.name).suffix.lower(), Report()
        try:
            sheets = read_file(file, self.options, said)
        except Refusal as refusal:
            may_be_text = suffix in (".txt", ".dat", "") and not isinstance(refusal, NotText)
            if came_along(file) and suffix not in _TABLE_SUFFIXES and not may_be_text:
                self._skip(file.name, asked=False)
            else:
                reason = str(refusal).removeprefix(file.name).lstrip(":, ")
                self.report.problems.append(Problem(file.name, None, "", "", reason))
                self.report.previews.append({"file": file.name, "table": "", "columns": []})
            return []
        kept = [sheet for sheet in sheets if self._is_table(sheet, came_along(file) or len(sheets) > 1, suffix)]
        skipped = tuple(sheet.file for sheet in sheets if not any(sheet is other for other in kept))
        self.report.files += [sheet.file for sheet in kept]
        self.report.problems += [problem for problem in said.problems if problem.file not in skipped]
        self.report.notes += [note for note in said.notes if not any(name in note for name in skipped)]
        return kept

    def _is_table(self, sheet: Sheet, among_others: bool, suffix: str) -> bool:
        """What has the shape of a table is never skipped unasked, even when its header means nothing to us."""
        options = self.options.for_file(sheet.workbook).for_file(sheet.file)
        if options.table == SKIP:
            self._skip(sheet.file, asked=True)
            return False
        asked_for = "table" in self.options.files.get(sheet.file, {})
        with suppress(Refusal):  # The importer reports it.
            sheet.table = recognise(sheet, replace(options, table="")).name
        named_as_prose = folded(sheet.title or PurePath(sheet.file).stem) in _PROSE_NAMES
        delimited = suffix in _TABLE_SUFFIXES or (suffix in (".txt", ".dat") and sheet.separator != ",")
        shaped = (delimited and len(sheet.cells.columns) > 1) or known_count(sheet.cells.columns, options) > 1
        if among_others and not sheet.table and not asked_for and (named_as_prose or not shaped):
            self._skip(sheet.file, asked=False, expected=sheet.title == GUIDE)
            return False
        sheet.table = options.table or sheet.table
        return True

    def _skip(self, name: str, *, asked: bool, expected: bool = False) -> None:
        if not expected:
            note = _("%s was left out.") if asked else _("%s is not a table, and was skipped.")
            self.report.notes.append(note % name)
        self.report.previews.append({"file": name, "table": SKIP, "columns": []})


def _refuse_options(names: set[str], of: list[Any]) -> None:
    if names:
        named = {"options": listing(map(option, sorted(names))), "what": listing(of)}
        raise Refusal(_("Leave out %(options)s: there would be no effect on %(what)s.") % named)
