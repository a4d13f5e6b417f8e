"""What MEDITS and DATRAS exports share: writing what can be written, and listing the rest."""

from collections.abc import Callable
from dataclasses import replace

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from lims.core.bulk import consistent_read
from lims.exchange.formats.base import Export, Option
from lims.exchange.formats.objections import Blocked, Effect, Objection
from lims.exchange.formats.trawl.blocks import Dialect
from lims.exchange.formats.trawl.records import Records
from lims.exchange.sheets import File
from lims.sdk import Refusal, Selection

LEAVE_OUT = Option(
    gettext_lazy("What the format cannot hold"),
    {"": gettext_lazy("as the survey says"), "no": gettext_lazy("ask me"), "yes": gettext_lazy("leave it out")},
)


def export_of(dialect: Dialect, selection: Selection, leave_out: str, files: Callable[[Records], list[File]]) -> Export:
    """Writes, and writes again without the records that proved unfit, until all fit."""
    without: dict[str, set[int]] = {}
    lacks: list[Objection] = []
    with consistent_read():
        while True:
            records = Records(dialect, selection, without)
            if records.hauls.empty and (records.specimens.empty or without.get("haul")):
                if lacks:
                    raise Blocked(lacks, can_leave_out=False)
                raise Refusal(_("The selected cruises have no hauls to export."))
            records.begin()
            made, objections = files(records), records.objections()
            if not any(records.unfit.values()):
                break
            lacks += [one for one in objections if one.effect == Effect.BLOCKS]
            standing = records.cruises["leave_out"].all() and not records.unfit["haul"]
            if not (leave_out == "yes" or (standing and leave_out != "no")):
                others = [one for one in objections if one.effect != Effect.BLOCKS]
                raise Blocked([*lacks, *others], can_leave_out=len(records.unfit["haul"]) < len(records.hauls))
            without = {kind: without.get(kind, set()) | records.unfit[kind] for kind in {*without, *records.unfit}}
    return Export(made, records.notes, [*(replace(one, effect=Effect.LEFT_OUT) for one in lacks), *objections])
