"""Finding the haul of a row, and seeing to it that no fish is stored twice."""

from collections.abc import Sequence

import pandas as pd
from django.utils.translation import gettext as _

from lims.core.bulk import read_frame
from lims.exchange.formats.trawl.blocks import Block
from lims.exchange.formats.trawl.file_values import entry
from lims.exchange.formats.trawl.numbers import joined, texts
from lims.exchange.sheets import Problem, Report
from lims.lab.models import Specimen
from lims.surveys.models import Length

_PLACE = ("survey", "cruise", "haul", "vessel", "kept")


def stored_hauls(hauls: pd.DataFrame, cells: pd.DataFrame, identity: Sequence[str]) -> pd.DataFrame:
    """Each stored haul as its file named it, then as an export names it now: a correction hides it from neither.

    `label` is the code that the haul first had, from which its specimens' codes are made.
    """
    now = cells.join(hauls[list(_PLACE)].add_prefix("_"))
    now["_label"] = entry(hauls["kept"], "_label").fillna(hauls["haul"]).astype("str")
    first = entry(hauls["kept"], "_identity").dropna()
    named = pd.DataFrame(first.tolist(), first.index, list(identity), dtype="str")
    return pd.concat([now.loc[first.index].assign(**named), now], ignore_index=True)


def note_unplaced(block: Block, report: Report, unplaced: pd.Series, hauls: str) -> None:
    if unplaced.all():
        reason = _("none of its %(kind)s rows has a haul. Import the %(hauls)s first or with it, into the same survey")
        report.problems.append(Problem(block.file, None, "", "", reason % {"kind": block.kind, "hauls": hauls}))
    else:
        block.note(report, unplaced, _("not stored, because there is no matching haul in the %s") % hauls)


def refuse_second_lengths(block: Block, lengths: pd.DataFrame, report: Report) -> None:
    """New classes beside stored ones that the file does not have are the same fish again, under another key."""
    paths = {"cruise": "catch__haul__cruise__code", "haul": "catch__haul__code"}
    paths |= {"species": "catch__species__scientific_name"}
    paths |= {name: name for name in ("sex", "fraction", "maturity", "length_mm", "class_width_mm")}
    rows = Length.objects.filter(catch__haul__cruise__code__in=lengths["cruise"].unique().tolist())
    stored = read_frame(rows, paths)

    def classes(frame: pd.DataFrame) -> pd.Series:
        return joined(*(texts(frame[name]) if name.endswith("_mm") else frame[name] for name in paths))

    if not stored.empty:
        ours, theirs = classes(lengths), classes(stored)
        reason = _("the catch already has lengths that are not in the file, so its fish would count twice")
        _refuse_beside(block, lengths[~ours.isin(theirs)], stored[~theirs.isin(ours)], reason, report)


def refuse_second_specimens(block: Block, specimens: pd.DataFrame, report: Report) -> None:
    paths = {"cruise": "cruise__code", "haul": "haul__code", "species": "species__scientific_name", "specimen": "code"}
    stored = read_frame(Specimen.objects.filter(cruise__code__in=specimens["cruise"].unique().tolist()), paths)
    ours, theirs = (joined(frame["cruise"], frame["specimen"]) for frame in (specimens, stored))
    reason = _("the catch already has specimens that are not in the file, so its fish could count twice")
    _refuse_beside(block, specimens[~ours.isin(theirs)], stored[~theirs.isin(ours)].fillna("(none)"), reason, report)


def _refuse_beside(block: Block, new: pd.DataFrame, left: pd.DataFrame, reason: str, report: Report) -> None:
    ours, theirs = (joined(rows["cruise"], rows["haul"], rows["species"], separator=", ") for rows in (new, left))
    advice = _("Delete those, undo their import, or take these rows out")
    for line, catch in ours[ours.isin(theirs)].drop_duplicates().items():
        report.problems.append(Problem(block.file, line, "", catch, f"{reason}. {advice}"))
