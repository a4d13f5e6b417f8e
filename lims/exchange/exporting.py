"""Records out, in any registered format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.http import HttpResponse
from django.utils.translation import gettext as _

from lims.analysis.names import stored_names
from lims.core.bulk import consistent_read
from lims.core.spreadsheets import download
from lims.core.tables import all_tables
from lims.exchange.formats import Export, Format
from lims.exchange.formats.objections import Blocked, Objection
from lims.exchange.formats.tables import Tables
from lims.exchange.sheets import File
from lims.exchange.unpacking import zipped
from lims.lab.blindness import is_blind
from lims.sdk import Refusal, Selection
from lims.sdk.text import either, listing


def export(chosen: Format, filters: Mapping[str, Sequence[str]], *, workbook: bool = False) -> Export:
    """`filters` also has the format's options. `workbook` asks for one XLSX file."""
    if workbook and not isinstance(chosen, Tables):
        raise Refusal(_("The format %s has no workbook.") % chosen.name)
    options = {name: _option(chosen, name, given) for name, given in filters.items() if name in chosen.export_options}
    with consistent_read():
        selection = _selection(chosen, {name: given for name, given in filters.items() if name not in options})
        return (
            chosen.workbook(selection)
            if workbook and isinstance(chosen, Tables)
            else chosen.write(selection, **options)
        )


@dataclass
class Verdict:
    """What an export would come to. It has no `files` if it is blocked."""

    objections: list[Objection]
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    can_leave_out: bool = False


def verdict_on(chosen: Format, filters: Mapping[str, Sequence[str]]) -> Verdict:
    try:
        result = export(chosen, filters)
    except Blocked as blocked:
        return Verdict(blocked.objections, can_leave_out=blocked.can_leave_out)
    return Verdict(result.objections, [file.name for file in result.files], result.notes)


def _option(chosen: Format, name: str, given: Sequence[str]) -> str:
    words = [word for word in chosen.export_options[name].choices if word]
    if len(said := {value.strip().lower() for value in given}) != 1 or not said <= set(words):
        raise Refusal(_("Give %(choices)s for %(option)s.") % {"choices": either(words), "option": name})
    return said.pop()


def _selection(chosen: Format, filters: Mapping[str, Sequence[str]]) -> Selection:
    parts: dict[str, Any] = {}
    for name, given in filters.items():
        if name not in chosen.filters:
            raise Refusal(
                _("The format %(format)s has no filter or option '%(name)s'. It has: %(known)s.")
                % {"format": chosen.name, "name": name, "known": listing([*chosen.filters, *chosen.export_options])}
            )
        values: list[Any] = [value.strip() for value in given]
        if not all(values):
            raise Refusal(_("The filter %s needs a value.") % name)
        if name == "year":
            values = [int(value) if value.isdecimal() and len(value) == 4 else value for value in values]
        parts[name] = tuple(values if name == "sex" else stored_names(name, values))
    return Selection(**parts)


def as_one_file(chosen: Format, result: Export) -> File:
    """For a download. Notes must travel with the files, so they make a zip of a single file too."""
    notes = [File("notes.txt", "\n".join(result.said).encode())] if result.said else []
    files = [*result.files, *notes]
    return files[0] if len(files) == 1 else File(f"{chosen.name}.zip", zipped(files))


def may_export(user: Any) -> bool:
    """A format can hold any kind of record, and so the ages that a blind reader must not see."""
    metas = (table.model._meta for table in all_tables().values())
    return not is_blind(user) and bool(user.has_perms([f"{meta.app_label}.view_{meta.model_name}" for meta in metas]))


def file_response(file: File) -> HttpResponse:
    return download(file.content, file.name, "application/octet-stream")
