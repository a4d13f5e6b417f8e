"""Which table a sheet is, and whether it is a length frequency with its classes, hauls or sexes across the top."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

from django.utils.translation import gettext as _

from lims.core.tables import Table, all_tables
from lims.exchange.doors import option, skipping
from lims.exchange.importing.cells import reads
from lims.exchange.importing.headers import SUPPLIED, folded, meanings, needed, unnumbered
from lims.exchange.importing.length_classes import label_of, names_length, speaks_of_length, unit_in
from lims.exchange.sheets import ImportOptions, Sheet
from lims.sdk import Refusal
from lims.sdk.text import listing, suggestion

LENGTHS, LENGTH = "lengths", "length_mm"
TOTAL_WORDS = r"(?:grand |sub-?)?totals?|totale|tot\.?|sum|σ|∑|общо|всичко|сума|итого|всего|toplam"

_TOTAL_HEADER = re.compile(rf"(?:{TOTAL_WORDS})\b.*|.*\b(?:{TOTAL_WORDS})|∑|all|all hauls|n|no\.?|count|брой|")
_OF_WEIGHT = re.compile(r"weight|catch|тегло|улов|\b(kg|g|кг)\b")
_DERIVED = re.compile(r"%|\b(?:per ?cent|pct|share|mean|average|avg|mid.?point|cumul|средн|процент|дял)")
_BEYOND_THE_LAST = re.compile(r"[<>+≤≥]|\b(?:plus|larger|bigger|smaller|over|under|above|below|more|less|над|под)\b")
_COUNT = r"\d[\d ]*([.,]\d+)?"


class Doubt(Refusal):
    """The header is most like this table's, but not enough to go by."""

    def __init__(self, message: str, table: Table) -> None:
        super().__init__(message)
        self.table = table


@dataclass(frozen=True)
class Wide:
    """All but `across` are headers of the sheet."""

    across: str
    """The column of `lengths` whose values stand across the top."""
    counts: list[str]
    totals: list[str]
    classes: str = ""
    """The one that has the classes, where they run down the side."""


def recognise(sheet: Sheet, options: ImportOptions) -> Table:
    """By what the user says, else by the sheet's name, else by its header."""
    tables = all_tables()
    if named := sheet.table or options.table:
        if named not in tables:
            raise Refusal(_("There is no table '%s'.") % named + suggestion(named, tables))
        return tables[named]
    if sheet.cells.columns.empty:
        raise Refusal(_("It is empty."))
    own_name = folded(sheet.title or PurePath(sheet.file).stem)
    for name, table in tables.items():
        if folded(name) == own_name:
            return table
    wide = wide_layout(with_one_header(sheet), options)
    if wide and _is_telling(sheet, wide) and _names_no_fish(sheet, options, wide):
        return tables[LENGTHS]
    return _by_header(sheet, options)


def _is_telling(sheet: Sheet, wide: Wide) -> bool:
    """One column of counts will do if it is all that stands beside the classes."""
    return len(wide.counts) > 1 or list(sheet.cells.columns) == [wide.classes, *wide.counts]


def _names_no_fish(sheet: Sheet, options: ImportOptions, wide: Wide) -> bool:
    """A list of fish or landings can have a length among numbers too, or headers such as L1 and L2."""
    tables = all_tables()
    found = {
        m.column for name in ("specimens", "landings") for m in meanings(tables[name], sheet, options).values() if m
    }
    return not found & {"specimen", "age", "stock", "fleet", *(["weight_g"] if wide.classes else [])}


def _by_header(sheet: Sheet, options: ImportOptions) -> Table:
    tables = all_tables()
    supplied = {name for name in SUPPLIED if getattr(options, name)}
    found = {name: {m.column for m in meanings(t, sheet, options).values() if m} for name, t in tables.items()}
    fit = {name: (len(found[name]), len(found[name] & set(t.columns))) for name, t in tables.items()}
    most = max(fit.values())
    # Lengths that lack their class width also have all that catches need, and must not pass for those.
    nearest = [name for name in tables if most[0] and fit[name] == most]
    lacking = {name: [c for c in tables[name].required if c not in found[name] | supplied] for name in nearest}
    best = [name for name in nearest if not lacking[name]]
    mentioned = [name for name in best if folded(name) in folded(PurePath(sheet.file).name)]
    ways = {"table": option("table"), "skip": skipping(sheet.file)}
    advice = " " + _("Name it after its table, or use %(table)s. To leave it out, use %(skip)s.") % ways
    if len(best := mentioned or best) == 1:
        table = tables[best[0]]
        unknown = sheet.cells.columns.difference(list(meanings(table, sheet, options)), sort=False)
        if mentioned or _is_convincing(table, found[table.name], len(unknown)):
            return table
        doubt = _("It may be the table %(table)s, but too much of its header is unknown: %(unknown)s.")
        raise Doubt(doubt % {"table": table.name, "unknown": listing(unknown, most=5)[:200]} + advice, table)
    if best:
        doubt = _("Its header fits %s.") % listing(best)
    elif most[0] > 1:
        near = min(nearest, key=lambda name: len(lacking[name]))
        named = {"table": near, "columns": needed(lacking[near])}
        doubt = _("Its header is nearest to the table %(table)s, which also needs the column %(columns)s.") % named
    else:
        doubt = (
            _("Its header (%s) does not have the required columns of any table.")
            % listing(sheet.cells.columns, most=5)[:200]
        )
    raise Refusal(doubt + advice)


def _is_convincing(table: Table, columns: set[str], unknown: int) -> bool:
    """Many tables share `cruise`, `haul` and `species`, so the other columns must tell."""
    telling = len(columns - set(table.model.key_paths()) - {"cruise", "haul", "species", "notes", "date"})
    return not unknown or telling >= min(unknown, 4) or (telling > 0 and len(columns) >= 2 * unknown)


def with_one_header(sheet: Sheet) -> Sheet:
    """Under a title such as "Length (cm)" that spans them, the classes or hauls stand in a second row of headers."""
    headers = list(sheet.cells.columns)
    if len(sheet.cells) < 2 or all(map(unnumbered, headers)):
        return sheet
    below = sheet.cells.iloc[0].tolist()
    spanned = [place for place, header in enumerate(headers) if not unnumbered(header) and below[place]]
    start = spanned[0] - 1 if spanned else 0
    if (
        start < 1
        or not below[start]
        or any(cell not in ("", h) for cell, h in zip(below[:start], headers, strict=False))
    ):
        return sheet
    unit = f" {unit_in(headers[start])}".rstrip()
    titles = [
        (cell + (unit if label_of(cell) and not unit_in(cell) else "")) if cell else header
        for cell, header in zip(below, headers, strict=True)
    ]
    if len(set(titles)) < len(titles):
        return sheet
    renamed = dict(zip(headers, titles, strict=True))
    return replace(
        sheet,
        cells=sheet.cells.iloc[1:].set_axis(titles, axis=1).reset_index(drop=True),
        lines=sheet.lines[1:],
        captions=(*sheet.captions, headers[start]),
        native={renamed[header]: cells for header, cells in sheet.native.items()},
        merged={renamed[header]: lines for header, lines in sheet.merged.items()},
    )


def wide_layout(sheet: Sheet, options: ImportOptions) -> Wide | None:
    if not sheet.typed_by_hand:
        return None
    table = all_tables()[LENGTHS]
    found = meanings(table, sheet, options)
    known = {meaning.column: header for header, meaning in found.items() if meaning}
    others = [header for header in sheet.cells.columns if header not in found]
    others = [h for h in others if unnumbered(h) or h != sheet.cells.columns[0]]  # R puts its row numbers there.
    side = known.get(LENGTH) or next(filter(names_length, others), "")
    if not side and "haul" not in known and others and _holds_classes(sheet, others[0]):
        side = others[0]
    others = [h for h in others if h != side and not _DERIVED.search(unnumbered(h).casefold())]
    totals = [header for header in others if _is_total(unnumbered(header).casefold())]
    others = [header for header in others if header not in totals]
    if not side:
        said = {text.casefold() for text in options.values.get(LENGTH, ())}
        places = [p for p, h in enumerate(others) if label_of(unnumbered(h)) or unnumbered(h).casefold() in said]
        if not places:
            return None
        # One that is no label but stands among them may hold fish too: a spreadsheet makes a date of 7-8.
        counts = [h for p, h in enumerate(others) if places[0] <= p <= places[-1] or _may_be_class(unnumbered(h))]
        return Wide(LENGTH, counts, totals + [known[name] for name in ("number",) if name in known])
    if "number" in known:
        return None
    counts = [header for header in others if _holds_counts(sheet, header)]
    if "haul" not in known:
        is_wide = len(counts) > 1 or any(re.search(r"\d", header) for header in counts)
        return Wide("haul", counts, totals, side) if is_wide else None
    said = {text.casefold() for text in options.values.get("sex", ())}
    sexes = [header for header in counts if reads(table.columns["sex"].field, header) or header.casefold() in said]
    return Wide("sex", counts, totals, side) if sexes and "sex" not in known else None


def _is_total(header: str) -> bool:
    return bool(_TOTAL_HEADER.fullmatch(header)) and not (_OF_WEIGHT.search(header) or names_length(header))


def _may_be_class(header: str) -> bool:
    return bool(re.search(r"\d", header) or _BEYOND_THE_LAST.search(header.casefold()))


def _holds_classes(sheet: Sheet, header: str) -> bool:
    """A corner such as "Haul / length" names the rows first."""
    labelled = [bool(label_of(text)) for text in sheet.cells[header][:100]]
    return speaks_of_length(re.split(r"[/\\]", header)[0]) and 2 * sum(labelled) >= len(labelled)


def _holds_counts(sheet: Sheet, header: str) -> bool:
    return bool(re.search(r"\d", header) or sheet.cells[header].str.fullmatch(_COUNT).any())
