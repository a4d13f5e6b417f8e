"""A wide length frequency as rows of the table `lengths`, one for each cell."""

import re
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from lims.core.tables import all_tables
from lims.exchange import limits
from lims.exchange.doors import mapping, meaning_of, option
from lims.exchange.importing import frequency_doubts
from lims.exchange.importing.cells import Cells, parse_column
from lims.exchange.importing.habits import UNKNOWN, habits
from lims.exchange.importing.headers import meanings, target_of, unnumbered
from lims.exchange.importing.layouts import LENGTH, LENGTHS, TOTAL_WORDS, Wide
from lims.exchange.importing.length_classes import (
    MM_PER,
    Label,
    label_of,
    length_types_in,
    limits_of,
    names_middle,
    speaks_of_length,
    unit_in,
    units_in_titles,
)
from lims.exchange.importing.own_values import OwnValues
from lims.exchange.sheets import ImportOptions, Problem, Report, Sheet
from lims.reference.models import Species
from lims.reference.names import SpeciesIndex
from lims.sdk import Refusal
from lims.sdk.text import either, listing

_WIDTH = "class_width_mm"
_TOTAL_ROW = (
    rf"(?:{TOTAL_WORDS})(?:[ :(].*)?|.* (?:{TOTAL_WORDS}):?|all(?: hauls| sexes)?|both|combined|f ?\+ ?m|m ?\+ ?f"
)
_COUNT_ROW = r"n|no\.?|number|count|брой"
_MEAN_ROW = r"(?:mean|average|средн[аои])(?:[ ,:(].*)?"
_ABOUT_HAULS_ROW = (
    r"(?:(?:total|sample) )?(?:weight|date|depth|median|mode|sd|se|min|max|тегло|дата|дълбочина)(?:[ ,:(].*)?"
)
_AGE_LIKE = 3
"""Labels that start this low may be ages or months."""
_NO_FISH = UNKNOWN - {"?"}


class Frequency:
    """Totals are checked against the cells, and are never data."""

    def __init__(self, sheet: Sheet, wide: Wide, options: ImportOptions, report: Report) -> None:
        self.sheet, self.wide, self.options, self.report = sheet, wide, options, report
        self.table, self.own = all_tables()[LENGTHS], OwnValues(sheet, options, report)
        self.found = meanings(self.table, sheet, options)
        self.side = {h: m for h, m in self.found.items() if m and h not in (*wide.totals, wide.classes)}
        self.sheet = sheet = self._without_summaries(sheet)
        self.read_as = {header: unnumbered(header) for header in wide.counts} | dict.fromkeys(wide.totals, _("total"))
        """What each column across the top was taken for."""
        if wide.across == "haul":
            self.read_as |= {header: _("a haul") for header in wide.counts}
        if wide.classes and wide.classes not in self.found:
            self.read_as[wide.classes] = _("the classes")
        self._headers = [*wide.counts, *wide.totals]
        limits.check_rows(sheet.file, len(sheet.cells) * len(self._headers) // 10)
        stacked = pd.concat([sheet.cells[header] for header in self._headers], ignore_index=True)
        self._cells = Cells.of(stacked, guarded=False)
        self._native = set().union(*(sheet.native.get(header, ()) for header in self._headers))
        self._numbers = self._grid(self._parsed())
        self._filled = self._grid(self._each(lambda text: bool(text) and text.casefold() not in _NO_FISH).astype(bool))

    def unfolded(self) -> tuple[Sheet, ImportOptions]:
        """The long sheet, and the options to read it with."""
        sheet, wide, width = self.sheet, self.wide, len(self.wide.counts)
        is_total = self._total_rows()
        self._check_totals(is_total)
        filled = self._filled[:, :width] & ~is_total[:, None]
        fish = filled & (self._numbers[:, :width] != 0)
        # A cell without fish makes no record, but it corrects a stored one.
        wanted = filled | (fish.any(axis=0) & fish.any(axis=1)[:, None]) if self.options.update else filled
        rows, columns = np.nonzero(wanted)
        limits.check_rows(sheet.file, len(rows))
        cells = sheet.cells[list(self.side)].take(rows).reset_index(drop=True)
        texts = self._grid(self._cells.positions)[rows, columns]
        idle = ~fish[rows, columns]
        cells["number"] = _texts(self._cells.texts, texts).mask(idle, "0")
        if wide.across != LENGTH:
            cells[wide.across] = _texts(list(map(unnumbered, wide.counts)), columns)
        lows, widths = self._classes(rows, columns, idle)
        cells[LENGTH] = lows
        if not self._header_of(_WIDTH):
            cells[_WIDTH] = widths
        keep = (lows != "").to_numpy()
        counted = keep & ~idle
        self._refuse_doubts(rows[counted], columns[counted], lows[counted], widths[counted])
        tops = np.array(wide.counts, dtype=object)[columns[keep]]
        long = replace(
            sheet,
            cells=cells[keep].reset_index(drop=True),
            lines=sheet.lines[rows[keep]],
            native=sheet.native | {"number": self._native, LENGTH: set(lows), _WIDTH: set(widths)},
            merged={header: lines for header, lines in sheet.merged.items() if header in self.side},
            source_columns={LENGTH: wide.classes} if wide.classes else {},
            origins=dict.fromkeys(("number", wide.across, ""), tops),
            idle=idle[keep],
        )
        self._refuse_merged(fish)
        self._note_unread()
        self._note_marks()
        columns_meant = {header: target_of(*meaning) for header, meaning in self.side.items()}
        values = {column: said for column, said in self.options.values.items() if column != LENGTH}
        return long, replace(self.options, columns=columns_meant, values=values, class_width_mm="")

    def length_types(self, long: Sheet) -> Sheet | None:
        """Rows of `catches`, if the headers say that these are not total lengths."""
        labels = [self.wide.classes] if self.wide.classes else self.wide.counts
        kinds = length_types_in(labels) or length_types_in(filter(speaks_of_length, self.sheet.captions))
        if len(kinds) > 1:
            raise Refusal(_("Its headers name several ways of measuring: %s.") % listing(sorted(kinds)))
        if not kinds or long.idle is None:
            return None
        headers = [h for name in frequency_doubts.CATCH if (h := self._header_of(name) or name) in long.cells]
        cells = long.cells.loc[~long.idle, headers].drop_duplicates().assign(length_type=min(kinds))
        return replace(
            long,
            cells=cells.reset_index(drop=True),
            lines=long.lines[cells.index],
            origins={header: tops[cells.index] for header, tops in long.origins.items()},
            idle=None,
        )

    def _without_summaries(self, sheet: Sheet) -> Sheet:
        """Rows such as each haul's mean length or date."""
        patterns = {header: _MEAN_ROW for header in map(self._header_of, ("cruise", "haul")) if header}
        patterns |= {self.wide.classes: f"{_MEAN_ROW}|{_ABOUT_HAULS_ROW}"} if self.wide.classes else {}
        summary = np.zeros(len(sheet.cells), dtype=bool)
        for header, pattern in patterns.items():
            summary |= _match(sheet.cells[header], pattern)
        if not summary.any():
            return sheet
        self._note(_("these lines hold no numbers of fish, and were not read: %s.") % listing(sheet.lines[summary]))
        return replace(sheet, cells=sheet.cells[~summary].reset_index(drop=True), lines=sheet.lines[~summary])

    def _refuse_doubts(self, rows: NDArray[np.intp], columns: NDArray[np.intp], lows: Any, widths: Any) -> None:
        texts = {name: self._side_column(name, "")[rows] for name in (*frequency_doubts.CATCH, "sex")}
        texts["species"] = self._side_column("species", self.options.species)[rows]
        if self.wide.across != LENGTH:
            texts[self.wide.across] = np.array(self.wide.counts)[columns]
        fish = pd.DataFrame(texts).assign(line=self.sheet.lines[rows], number=self._numbers[rows, columns])
        fish[LENGTH], fish[_WIDTH] = lows.to_numpy(dtype=float), widths.to_numpy(dtype=float)
        if fish.empty or fish["number"].hasnans:
            return
        frequency_doubts.refuse_shares(fish)
        if frequency_doubts.may_be_percentages(fish):
            wording = _(
                "the numbers of every haul add up to about 100, and were read as fish measured. If they are "
                "percentages, do not use this import: give the numbers of fish instead."
            )
            self._note(wording)
        frequency_doubts.refuse_sum_of_sexes(fish)
        labels = self.sheet.cells[self.wide.classes].unique() if self.wide.classes else self.wide.counts
        ranged = any(label.high for label in map(label_of, labels) if label)
        if not (ranged or self.options.class_width_mm or self._header_of(_WIDTH)):
            frequency_doubts.refuse_wider_classes(fish)

    def _each(self, of_text: Any) -> NDArray[Any]:
        return np.array([of_text(text) for text in self._cells.texts])[self._cells.positions]

    def _grid(self, stacked: NDArray[Any]) -> NDArray[Any]:
        return stacked.reshape(len(self._headers), len(self.sheet.cells)).T

    def _parsed(self) -> NDArray[np.float64]:
        field, sheet = self.table.columns["number"].field, replace(self.sheet, native={"": self._native})
        cells = self.own.applied("number", self._cells)
        habit = habits(sheet, {"": (field, cells.texts)}, self.options)[""]
        return parse_column(cells, field, habit, 1.0, is_key=False).values.to_numpy(dtype=float)

    def _header_of(self, column: str) -> str:
        return next((header for header, meaning in self.side.items() if meaning.column == column), "")

    def _problem(self, row: int, header: str, reason: str, rule: str) -> None:
        line, text = int(self.sheet.lines[row]), self.sheet.cells[header].iloc[row]
        self.report.problems.append(Problem(self.sheet.file, line, header, text, reason, rule))

    def _note(self, note: str) -> None:
        self.report.notes.append(f"{self.sheet.file}: {note}")

    def _note_unread(self) -> None:
        if unread := [h for h in self.sheet.cells.columns if h not in (*self.side, *self._headers, self.wide.classes)]:
            self._note(_("these columns were not read: %s.") % listing(map(repr, unread)))

    def _note_marks(self) -> None:
        if marks := [text for text in self._cells.texts if text.casefold() in _NO_FISH and text.strip("-–—.")]:
            self._note(_("%s was read as zero fish.") % listing(map(repr, marks)))

    def _refuse_merged(self, fish: NDArray[np.bool_]) -> None:
        for place, header in enumerate(self.wide.counts):
            for row in np.flatnonzero(
                np.isin(self.sheet.lines, self.sheet.merged.get(header, [])) & fish[:, place]
            ).tolist():
                reason = _("is merged with the cell above, so it could be each row's or their total; unmerge the cells")
                self._problem(row, header, reason, "")

    def _total_rows(self) -> NDArray[np.bool_]:
        """Those that say so, or that say nothing but numbers."""
        side = self.sheet.cells[[h for h in self.sheet.cells.columns if h not in self._headers]]
        read = side[[header for header in side if header in self.side or header == self.wide.classes]]
        is_total = (read == "").all(axis=1).to_numpy() & (len(read.columns) > 0)
        for header in read:
            if header == self.wide.classes:
                is_total = is_total | _match(read[header], f"{_TOTAL_ROW}|{_COUNT_ROW}")
            else:  # The user may have said what "both" means.
                meant = pd.Series(self._side_column(self.side[header].column, ""), dtype="str")
                is_total = is_total | _match(meant, _TOTAL_ROW)
        return is_total

    def _check_totals(self, is_total: NDArray[np.bool_]) -> None:
        """A total in a row is of the rows since the last one, of those up to the next, or of all."""
        width, numbers = len(self.wide.counts), np.nan_to_num(self._numbers)
        given = ~np.isnan(self._numbers)
        # Raised numbers are shown rounded, and each can be off by half of its last digit.
        slack = self._grid(self._each(_half_digit)) + 1e-9 * np.abs(numbers)
        faulty = (self._filled & ~given)[:, :width] & ~is_total[:, None]
        rule = _("A total must equal the sum of its cells. Correct the cell or the total.")
        sums, loose = numbers[:, :width].sum(axis=1), slack[:, :width].sum(axis=1)
        for place, header in enumerate(self.wide.totals, start=width):
            wrong = given[:, place] & (np.abs(numbers[:, place] - sums) > loose + slack[:, place])
            advice = " " + _("If this column is not a total, use %s.") % mapping(header, "")
            for row in np.flatnonzero(wrong & ~faulty.any(axis=1) & ~is_total).tolist():
                self._problem(row, header, _("the cells of its row add up to %s") % f"{sums[row]:.10g}", rule + advice)
        numbers[~is_total, width:], slack[~is_total, width:] = sums[~is_total, None], loose[~is_total, None]
        running, margin = (
            np.vstack([np.zeros(len(self._headers)), np.cumsum(grid * ~is_total[:, None], axis=0)])
            for grid in (numbers, slack)
        )
        edges = [0, *np.flatnonzero(is_total).tolist(), len(is_total)]
        for place, row in enumerate(edges[1:-1], start=1) if not faulty.any() else ():
            spans = [(start, row) for start in edges[max(place - 1000, 0) : place][::-1]]
            starts, ends = np.array([*spans, (0, row), (row, edges[place + 1]), (0, len(is_total))]).T
            summed = running[ends] - running[starts]
            wrong = given[row] & (np.abs(summed - numbers[row]) > margin[ends] - margin[starts] + slack[row] + 1e-6)
            nearest = np.argmin(wrong.sum(axis=1) + 0.5 * ~summed.any(axis=1))
            for column in np.flatnonzero(wrong[nearest]):
                reason = _("the cells of its column add up to %s") % f"{summed[nearest, column]:.10g}"
                self._problem(row, self._headers[column], reason, rule)
        checked = [_("column '%s'") % header for header in self.wide.totals]
        if checked := checked + [_("line %s") % line for line in self.sheet.lines[is_total][:1000]]:
            self._note(_("totals were checked against the cells, and not imported: %s.") % listing(checked, most=5))

    def _classes(self, rows: NDArray[np.intp], columns: NDArray[np.intp], idle: Any) -> tuple[pd.Series, pd.Series]:
        """Each cell's lower limit and class width in mm, as text. They are empty where the label is of no use."""
        wide, side = self.wide, self.sheet.cells
        cells = pd.DataFrame({"row": rows, "column": columns, "fish": np.nan_to_num(self._numbers[rows, columns])})
        species = self._side_column("species", self.options.species)
        cells["species"] = species[rows]
        stated = self._side_column(_WIDTH, "")
        if wide.classes:  # Down the side, each cruise and species can have classes of its own.
            marked = Cells.of(side[wide.classes], guarded=not self.sheet.workbook)
            index = SpeciesIndex()
            ids = {name: str(sorted(index.meant_by(name))) for name in set(species)}
            keys = zip(np.char.lower(self._side_column("cruise", "")), map(ids.get, species), stated, strict=True)
            groups, places = np.array([repr(key) for key in keys], dtype=str), rows
        else:
            marked = Cells(np.arange(len(wide.counts)), list(map(unnumbered, wide.counts)))
            groups, places = np.full(len(wide.counts), ""), columns
        labels = [label_of(text) for text in self.own.applied(LENGTH, marked).texts]
        cells["label"], cells["group"] = marked.positions[places], groups[places]
        usable = np.array([bool(label and not label.open_ended) for label in labels], dtype=bool)
        self._refuse_labels(cells[~usable[cells["label"]] & ~idle], marked.texts, labels)
        closed = {place: label for place, label in enumerate(labels) if label and usable[place]}
        found: dict[tuple[str, int], tuple[str, str]] = {}
        if (counted := cells[usable[cells["label"]] & ~idle]).size:
            factor = self._mm_per_unit(closed, counted)
            for group in counted["group"].unique():
                own = {p: closed[p] for p in np.unique(marked.positions[groups == group]) if p in closed}
                widths = set(stated[counted["row"][counted["group"] == group].unique()])
                bounds = self._limits(list(own.values()), factor, widths)
                found |= {
                    (group, p): (_mm(bounds[label][0], factor), _mm(bounds[label][1], factor))
                    for p, label in own.items()
                }
            self._refuse_thin_evidence(found, closed)
            self._note_classes(found)
        table = pd.DataFrame([(*key, *both) for key, both in found.items()], columns=["group", "label", "low", "width"])
        merged = cells[["group", "label"]].merge(
            table.astype({"group": cells["group"].dtype, "label": "int64"}), how="left"
        )
        return merged["low"].fillna("").astype("str"), merged["width"].fillna("").astype("str")

    def _refuse_thin_evidence(self, found: dict[tuple[str, int], tuple[str, str]], labels: dict[int, Label]) -> None:
        """Two fish 10 mm apart, among others' classes of 5 mm, do not show that theirs are wider."""
        if self._header_of(_WIDTH):
            return
        inferred = Counter((group, float(wide)) for (group, p), (_low, wide) in found.items() if labels[p].high is None)
        finest = min((wide for _group, wide in inferred), default=0)
        if any(wide > finest and classes < 3 for (_group, wide), classes in inferred.items()):
            wording = _("Its rows may have classes of different widths. Add a column %(column)s, or use %(option)s.")
            raise Refusal(wording % {"column": _WIDTH, "option": option(_WIDTH)})

    def _side_column(self, column: str, otherwise: str) -> NDArray[np.str_]:
        if not (header := self._header_of(column)):
            return np.full(len(self.sheet.cells), otherwise)
        cells = self.own.applied(column, Cells.of(self.sheet.cells[header], guarded=False))
        return np.array([text[:200] or otherwise for text in cells.texts], dtype=str)[cells.positions]

    def _limits(self, labels: list[Label], factor: int, stated: set[str]) -> dict[Label, tuple[Decimal, Decimal]]:
        width, marks = Decimal(self.options.class_width_mm or 0), self.options.class_labels
        marks = marks or ("middle" if names_middle(self.wide.classes) else "")
        if header := self._header_of(_WIDTH):
            given = [label.low for text in stated if (label := label_of(text)) and label.low]
            width = min(given, default=Decimal("0.01")) * Decimal(str(self.side[header].factor))
            marks = marks or ("lower" if self.wide.classes in self.found else "")
        bounds = limits_of(labels, width / factor or None, marks)
        for label, (_low, wide) in bounds.items():
            if header and given and wide * factor != width:
                wording = _("The class %(low)s-%(high)s is not as wide as the column '%(header)s' says.")
                raise Refusal(wording % {"low": label.low, "high": label.high, "header": header})
        return bounds

    def _refuse_labels(self, cells: pd.DataFrame, texts: list[str], labels: list[Label | None]) -> None:
        rule = _("A class needs both of its limits, such as 12-15. To give them, use %s.") % meaning_of(LENGTH)
        for row, column, place in cells[["row", "column", "label"]].itertuples(index=False):
            self.own.ask(LENGTH, [texts[place]])
            wording = _("the class '%s' is open at one end") if labels[place] else _("'%s' is not a length class")
            self._problem(row, self.wide.classes or self.wide.counts[column], wording % texts[place][:80], rule)

    def _mm_per_unit(self, labels: dict[int, Label], cells: pd.DataFrame) -> int:
        units = {label.unit for label in labels.values()} | {unit_in(self.wide.classes)}
        if meaning := self.found.get(self.wide.classes):
            units = (units - {unit_in(self.wide.classes)}) | {target_of(*meaning).rpartition("_")[2]}
        if len(units := (units | {self.options.length_unit}) - {""}) > 1 or units - set(MM_PER):
            raise Refusal(
                _("Its classes must all be in mm or all in cm, but are said to be in %s.") % listing(sorted(units))
            )
        if units:
            return MM_PER[units.pop()]
        if len(units := units_in_titles(self.sheet.captions)) == 1:
            self._note(_("the classes were read as %s, which the title above them says.") % min(units))
            return MM_PER[units.pop()]
        self._refuse_unknown_species(cells["species"].unique())
        lows = {place: float(label.low) for place, label in labels.items()}
        if len(units := _plausible_units(cells.assign(low=cells["label"].map(lows)))) != 1:
            ways = either(option("length_unit", unit) for unit in MM_PER)
            raise Refusal(_("Its length classes have no unit, and could be in mm or in cm. Use %s.") % ways)
        wording = _(
            "the classes have no unit. They were read as %(unit)s, as only that fits the species' plausible "
            "lengths. %(option)s changes that."
        )
        self._note(wording % {"unit": (unit := units.pop()), "option": option("length_unit")})
        return MM_PER[unit]

    def _refuse_unknown_species(self, names: Any) -> None:
        """If none is known, that is the cause to tell, and not the unit that its lengths would have shown."""
        index = SpeciesIndex()
        if (names := [str(name) for name in names if name]) and not any(map(index.meant_by, names)):
            self.own.ask("species", names)
            try:
                index.find(names[0])
            except Refusal as unknown:
                advice = _("To say what a name of your own means, use %s.") % meaning_of("species")
                raise Refusal(f"{unknown} {advice}") from None

    def _note_classes(self, found: dict[tuple[str, int], tuple[str, str]]) -> None:
        ends = {place: (Decimal(low), Decimal(low) + Decimal(wide)) for (_group, place), (low, wide) in found.items()}
        if not self.wide.classes:
            self.read_as |= {self.wide.counts[p]: f"{_mm(low, 1)}–{_mm(high, 1)} mm" for p, (low, high) in ends.items()}
        named = {
            "low": _mm(min(low for low, _high in ends.values()), 1),
            "high": _mm(max(high for _low, high in ends.values()), 1),
            "widths": either(dict.fromkeys(wide for _low, wide in found.values())),
        }
        self._note(_("read as a length frequency from %(low)s to %(high)s mm, in classes of %(widths)s mm.") % named)


def _plausible_units(cells: pd.DataFrame) -> set[str]:
    """For each species, the unit in which its fish are of a plausible length while in the other many are not."""
    index, units = SpeciesIndex(), set()
    for name, own in cells.groupby("species"):
        ids = index.meant_by(str(name))
        bounds = Species.objects.filter(pk__in=ids).values_list("length_min_mm", "length_max_mm")
        if len(ids) == 1 and (total := own["fish"].sum()) > 0:
            low, high = bounds[0]
            fits = {
                unit: own["fish"][(own["low"] * factor).between(low or 0, high or np.inf)].sum() / total
                for unit, factor in MM_PER.items()
            }
            if fits["mm"] >= 0.95 and fits["cm"] < 0.5:
                units.add("mm")
            elif fits["cm"] >= 0.95 and fits["mm"] < 0.9 and high and own["low"].min() > _AGE_LIKE:
                units.add("cm")
    return units


def _match(texts: pd.Series, pattern: str) -> NDArray[np.bool_]:
    return texts.str.lower().str.fullmatch(f"(?:{pattern})").to_numpy(dtype=bool)


def _half_digit(text: str) -> float:
    decimals = re.search(r"[.,](\d+)$", text)
    return 0.5 * 10.0 ** -len(decimals[1]) if decimals else 0.0


def _mm(length: Decimal, factor: int) -> str:
    return f"{(length * factor).normalize():f}"


def _texts(distinct: list[str], positions: NDArray[np.intp]) -> pd.Series:
    return pd.Series(pd.array(distinct, dtype="str").take(positions), dtype="str")
