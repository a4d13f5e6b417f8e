"""Comparing a frame of one kind of record with what is stored, and storing what is new or changed."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.core import bulk, locks
from lims.core.conflicts import hold
from lims.core.dependants import watched_fields
from lims.core.models import Change, ImportBatch, Record
from lims.core.paths import field_at, join
from lims.core.rules import After
from lims.core.validation import broken_links
from lims.exchange.doors import option
from lims.exchange.importing.derived import with_flags, with_presumed
from lims.exchange.importing.fish_numbers import numbering_advice
from lims.exchange.importing.record_counts import Tally
from lims.exchange.importing.rows import Mask, Rows, known
from lims.exchange.sheets import ImportRefused, Problem, Report
from lims.lab.models import Specimen
from lims.sdk import report_progress
from lims.sdk.text import listing

_ROWS_PER_STEP = 100_000
_ROWS_TO_ANALYSE = 1000
_ROWS_HELD_AT_ONCE = 5000


def stored_rows(model: type[Record], keys: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """For each row of `keys`, the `id` and `columns` of the stored record with that natural key, or unknown."""
    key, candidates = list(model.key_fields), model._base_manager.all()
    if field_at(model, key[0]).is_relation:
        candidates = bulk.among(candidates, key[0], keys[key[0]])
    stored = bulk.read_frame(candidates, ["id", *key, *columns])
    if stored.empty:
        return stored[["id", *columns]].reindex(keys.index)
    return keys[key].merge(stored, on=key, how="left").iloc[:, len(key) :].set_axis(keys.index)


def with_default(values: pd.Series, field: Any) -> pd.Series:
    if field.has_default():
        return values.where(known(values), _default(field))
    return values if field.null or values.dtype != "str" else values.fillna("")


def blank_column(field: Any, index: pd.Index) -> pd.Series:
    dtype = bulk.dtype_of(field)
    unknown = "" if dtype == "str" and not field.null else None
    return pd.Series(_default(field) if field.has_default() else unknown, index=index, dtype=dtype)


def _default(field: Any) -> Any:
    default = field.get_default()
    return getattr(default, "value", default)


class Writer:
    """Writes the records of one import. A row with a problem is not written, and the import is then rolled back."""

    def __init__(
        self, batch: ImportBatch, update: bool, report: Report, has_permission: Callable[[str], bool] | None
    ) -> None:
        self.batch, self.update, self.report = batch, update, report
        self.has_permission = has_permission
        self.tally = Tally(report)
        self.span = (0.0, 1.0)
        """The part of the import's progress that the present sheet stands for."""
        self._matched: dict[tuple[type[Record], str], set[int]] = defaultdict(set)
        self._moved: list[tuple[Rows, type[Record], str, pd.DataFrame]] = []
        self._written: dict[type[Record], list[tuple[Rows, pd.DataFrame]]] = defaultdict(list)

    def write(self, rows: Rows, model: type[Record], path: str, frame: pd.DataFrame) -> None:
        """`frame` has the natural key and the other fields that the sheet gives, for `model` at `path` in the table."""
        self._refuse_repeats(rows, model, path, rows.sound(frame))
        frame = rows.sound(frame)
        self.tally.added(model, 0)  # Kinds are listed in the order that they are met in.
        if not len(frame):
            return
        self.require("add", rows, model)
        others = [field.name for field in model.value_fields() if field.name not in model.key_fields]
        stored = stored_rows(model, frame, [*others, "import_batch"])
        new = stored["id"].isna().to_numpy()
        added = self._completed(model, frame if new.all() else frame[new]) if new.any() else None
        edited = None if new.all() else self._edited(rows, model, path, frame[~new], stored[~new])
        for part in (added, edited):  # Both before either is written, as a code may not pass from one to the other.
            if part is not None:
                self._check(rows, model, path, part, stored["id"])
        if added is not None:
            self._insert(rows, model, with_presumed(model, rows.sound(added)))
        if edited is not None:
            given = [name for name in others if name in frame]
            edited = rows.sound(edited)
            self._update(model, with_flags(model, edited[given], stored), stored[~new])
            if len(edited) and (watched := [name for name in given if name in watched_fields(model)]):
                before = stored.loc[edited.index, ["id", *watched]]
                same = np.logical_and.reduce([_same(edited[name], before[name]) for name in watched])
                self._moved.append((rows, model, path, before[~same]))
        self._written[model].append((rows, frame))

    def _edited(
        self, rows: Rows, model: type[Record], path: str, frame: pd.DataFrame, stored: pd.DataFrame
    ) -> pd.DataFrame:
        """The records that these rows change, whole, as they would become."""
        changed = self._compare(rows, model, path, frame, stored)
        if len(changed):
            self._refuse_overtaken(rows, model, stored.loc[changed])
        if len(changed) or self.update:
            self.require("change", rows, model)
        kept = [field.name for field in model.value_fields() if field.name not in frame]
        return frame.loc[changed].join(stored.loc[changed, kept])

    def _refuse_overtaken(self, rows: Rows, model: type[Record], seen: pd.DataFrame) -> None:
        """Hold the records that are about to change. One that was edited since it was read is not written over."""
        for start in range(0, len(seen), _ROWS_HELD_AT_ONCE):
            block = seen.iloc[start : start + _ROWS_HELD_AT_ONCE]
            records = model._base_manager.filter(pk__in=block["id"].tolist())
            hold(records)
            now = bulk.read_frame(records, list(block.columns)).set_index("id", drop=False)
            now = now.reindex(block["id"]).set_axis(block.index)
            same = np.logical_and.reduce([_same(block[name], now[name]) for name in block.columns])
            rows.refuse(
                block.index[~same], "", _("someone changed or deleted this record during the import; import it again")
            )

    def finish(self) -> None:
        """Once every sheet is written, since a later one may move the records that an earlier one left behind."""
        for rows, model, path, before in self._moved:
            places = dict(zip(before["id"].tolist(), before.index, strict=True))
            values = before.set_index("id").rename(
                columns={field.name: field.attname for field in model.value_fields()}
            )
            for record, name, reason in broken_links(model, values.to_dict("index")):
                rows.refuse(pd.Index([places[record.pk]]), join(path, name), reason)

    def _update(self, model: type[Record], frame: pd.DataFrame, stored: pd.DataFrame) -> None:
        """`stored` has every record that the sheet met, and `frame` the new values of some."""
        if len(frame):
            bulk.update_rows(model, frame.assign(id=stored["id"][frame.index]))
        earlier = stored["id"][~self._is_own(stored)].astype("int64")
        self.tally.met(model, earlier, earlier[earlier.index.isin(frame.index)])

    def _is_own(self, stored: pd.DataFrame) -> pd.Series:
        """Whether this import added the record."""
        return (stored["import_batch"] == self.batch.pk).fillna(False)

    def require(self, action: str, rows: Rows, model: type[Record]) -> None:
        meta = model._meta
        if self.has_permission and not self.has_permission(f"{meta.app_label}.{action}_{meta.model_name}"):
            wording = (
                _("you do not have permission to add %s")
                if action == "add"
                else _("you do not have permission to change %s")
            )
            reason = wording % meta.verbose_name_plural
            self.report.problems.append(Problem(rows.sheet.file, None, "", "", reason))
            raise ImportRefused(self.report)

    def _insert(self, rows: Rows, model: type[Record], frame: pd.DataFrame) -> None:
        begin, end = self.span
        frame = frame.assign(import_batch=self.batch.pk)
        for start in range(0, len(frame), _ROWS_PER_STEP):
            if model is rows.table.model:
                report_progress(begin + (end - begin) * start / len(frame), _("Writing %s") % rows.sheet.file)
            bulk.insert_rows(model, frame.iloc[start : start + _ROWS_PER_STEP])
        self.tally.added(model, len(frame))
        if len(frame) >= _ROWS_TO_ANALYSE:
            bulk.analyse(model)

    def _refuse_repeats(self, rows: Rows, model: type[Record], path: str, frame: pd.DataFrame) -> None:
        key = list(model.key_fields)
        if len(frame) < 2 or not (repeated := frame.duplicated(key, keep=False)).any():
            return
        twins = frame.loc[repeated, key]
        first = twins.index.to_series().groupby([twins[name] for name in key], dropna=False).transform("first")
        later = first[first != first.index]
        record, earlier = str(model._meta.verbose_name), pd.Index(later)
        differences = [""] * len(later)
        for name in sorted(frame.columns.difference(key), key=lambda name: (name == "haul", name == "species")):
            if (differs := ~_same(frame[name][later.index], frame[name][earlier].set_axis(later.index))).any():
                column, pairs = (
                    rows.column_at(join(path, name)),
                    (rows.texts(at, join(path, name)) for at in (earlier, later.index)),
                )
                for place, (there, here) in enumerate(zip(*pairs, strict=True)):
                    if differs[place] and there != here:
                        wording = _(", which has %(column)s '%(there)s' where this has '%(here)s'")
                        differences[place] = wording % {"column": column, "there": there[:80], "here": here[:80]}
        wording = _("is the same %(record)s as %(place)s")
        reasons = [
            wording % {"record": record, "place": place} + difference
            for place, difference in zip(rows.places(earlier), differences, strict=True)
        ]
        rows.refuse(later.index, "", reasons, _one_row_rule(rows, model))

    def _elsewhere(self, model: type[Record], frame: pd.DataFrame, name: str) -> pd.Series:
        """Where an earlier sheet of this import gave these records' value."""
        key, places = list(model.key_fields), pd.Series(_("another file"), index=frame.index, dtype=object)
        for rows, written in self._written[model]:
            if name in written:
                theirs = written.loc[known(written[name]), key]
                at = frame[key].merge(theirs.assign(_row=theirs.index), on=key, how="left")["_row"]
                at = at.set_axis(frame.index).dropna().astype("int64")
                places[at.index] = [f"{rows.sheet.file}, {place}" for place in rows.places(pd.Index(at))]
        return places

    def _refuse_differing(self, rows: Rows, model: type[Record], path: str, name: str, stored: pd.DataFrame) -> None:
        batches = stored["import_batch"].fillna(0)
        sources = dict(ImportBatch.objects.filter(pk__in=batches.unique().tolist()).values_list("pk", "source"))
        origin = _("The record came with import %(number)s, of %(source)s.")
        origins = {pk: " " + origin % {"number": pk, "source": source[:80]} for pk, source in sources.items()}
        wording, update = _("differs from the stored value, %(value)s; to replace it, use %(option)s"), option("update")
        reasons = [
            wording % {"value": value, "option": update} + "." + origins.get(batch, "")
            for value, batch in zip(_shown(stored[name], field_at(model, name)), batches, strict=True)
        ]
        rule = _("An import replaces a stored %s only if you allow updates.") % rows.column_at(join(path, name))
        if model is Specimen and name in ("haul", "species") and rows.sheet.typed_by_hand:
            rule = _("This may be another fish with the same number.") + " " + numbering_advice()
        rows.refuse(stored.index, join(path, name), reasons, rule)

    def _compare(
        self, rows: Rows, model: type[Record], path: str, frame: pd.DataFrame, stored: pd.DataFrame
    ) -> pd.Index:
        """The rows that change a stored record. Filling in an unknown loses nothing, so it needs no `--update`."""
        changed = np.zeros(len(frame), dtype=bool)
        came_with_system = _in_shipped_lists(stored)
        gives_way = self.shipped(model, stored)
        matched = self._matched[model, rows.table.name]
        twice = (stored["id"].isin(matched) | self._is_own(stored)).to_numpy(dtype=bool)
        matched.update(stored["id"].tolist())
        for name in [name for name in frame.columns if name not in model.key_fields]:
            ours, theirs = frame[name], stored[name]
            # An institute's list need not repeat what came with the system, but an empty `mature` says something.
            keeps = twice | (name in model.inherited) | (came_with_system & (ours.dtype != "boolean"))
            if name in model.derived:
                keeps |= stored[model.derived[name]].to_numpy(dtype=bool)
            if (silent := keeps & ~known(ours)).any():
                frame[name] = ours = ours.mask(silent, theirs)
            if not (differs := ~_same(ours, theirs)).any():
                continue
            changed |= differs
            overwrites, place = differs & known(theirs), join(path, name)
            if (clash := overwrites & twice).any():
                wording = _("differs from another file of this import: %(place)s has %(value)s")
                both = zip(
                    self._elsewhere(model, frame[clash], name),
                    _shown(theirs[clash], field_at(model, name)),
                    strict=True,
                )
                reasons = [wording % {"place": other, "value": value} for other, value in both]
                rule = _("The files of one import must agree on each %s.") % rows.column_at(place)
                rows.refuse(frame.index[clash], place, reasons, rule)
            if name in model.fixed:
                before = _shown(theirs[overwrites & ~twice], field_at(model, name))
                reasons = [_("cannot be changed once stored, and is %s") % value for value in before]
                rows.refuse(before.index, place, reasons, _("A stored %s stays.") % rows.column_at(place))
            elif not self.update and (clash := overwrites & ~twice & ~gives_way).any():
                self._refuse_differing(rows, model, path, name, stored[clash])
        if self.update and model is Specimen and rows.sheet.typed_by_hand:
            _refuse_other_fish(rows, path, frame, stored)
        return frame.index[changed]

    def shipped(self, model: type[Record], stored: pd.DataFrame) -> Mask:
        """Rows of the lists that came with the system. They give way to an institute's own, until edited."""
        shipped = _in_shipped_lists(stored)
        if not shipped.any():
            return shipped
        standing = Change.objects.filter(record_type=model._meta.label_lower, import_batch__undone_at=None)
        edited = standing.exclude(import_batch=self.batch).values_list("record_id", flat=True)
        return shipped & ~stored["id"].isin(list(edited)).to_numpy(dtype=bool)

    def _completed(self, model: type[Record], frame: pd.DataFrame) -> pd.DataFrame:
        absent = {f.name: blank_column(f, frame.index) for f in model.value_fields() if f.name not in frame}
        frame = pd.DataFrame(dict(frame.items()) | absent, copy=False)
        for name, source in model.inherited.items():
            frame[name] = frame[name].where(known(frame[name]), bulk.follow(model, frame, source))
        return frame

    def _check(self, rows: Rows, model: type[Record], path: str, frame: pd.DataFrame, ids: pd.Series) -> None:
        if frame.empty:
            return
        for rule in model.rules:
            if (broken := rule.broken(frame).to_numpy(dtype=bool)).any():
                reasons, general = [rule.reason()] * broken.sum(), ""
                if isinstance(rule, After):
                    others = _shown(frame[rule.other][broken], field_at(model, rule.other))
                    reasons = [_("%(rule)s, which is %(value)s") % {"rule": reasons[0], "value": v} for v in others]
                    general = f"{rule.field} {rule.reason()}."
                rows.refuse(frame.index[broken], join(path, rule.field), reasons, general)
        for name in model.unique_fields:
            self._check_unique(rows, model, join(path, name), frame[name][known(frame[name])], ids)
        if model.cruise_path is not None:
            cruises = bulk.follow(model, frame, model.cruise_path) if model.cruise_path else ids[frame.index]
            if locked := locks.refusals(cruises.dropna().unique(), locks.part_of(model)):
                reasons = cruises[cruises.isin(locked)].map(locked)
                rows.refuse(reasons.index, "", reasons.tolist())

    def _check_unique(self, rows: Rows, model: type[Record], path: str, values: pd.Series, ids: pd.Series) -> None:
        if values.empty:
            return
        rule = _("No two %(records)s can have the same %(column)s.")
        rule %= {"records": model._meta.verbose_name_plural, "column": rows.column_at(path)}
        firsts = values.index.to_series().groupby(values).transform("first")[values.duplicated()]
        rows.refuse(firsts.index, path, [_("is on %s too") % place for place in rows.places(pd.Index(firsts))], rule)
        owners = {getattr(record, str(values.name)): record for record in model.objects.all()}
        own_ids = ids.fillna(0)
        taken = {row: owners[v] for row, v in values.items() if v in owners and owners[v].pk != own_ids[row]}
        rows.refuse(pd.Index(list(taken)), path, [_("already belongs to %s") % owner for owner in taken.values()], rule)


def _refuse_other_fish(rows: Rows, path: str, frame: pd.DataFrame, stored: pd.DataFrame) -> None:
    """A correction moves a fish or measures it again. A row that does both is likely another fish with that number."""
    if {"haul", "length_mm"} <= set(frame):
        moved, resized = (~_same(frame[name], stored[name]) & known(stored[name]) for name in ("haul", "length_mm"))
        reason = _("changes both the haul and the length of a stored fish. If that is right, change one at a time")
        rule = _("This may be another fish with the same number.") + " " + numbering_advice()
        rows.refuse(frame.index[moved & resized], join(path, "haul"), reason, rule)


def _one_row_rule(rows: Rows, model: type[Record]) -> str:
    named = {"record": model._meta.verbose_name, "key": listing(model.key_paths())}
    if model is Specimen and rows.specimens_per:
        named["key"] = listing(["cruise", *rows.specimens_per, "specimen"])
    rule = _("Each %(record)s can have only one row, which is identified by its %(key)s.") % named
    if "fraction" in model.key_fields:
        return rule + " " + _("Add them up, or give each a different name in the column fraction.")
    return rule + " " + numbering_advice() if model is Specimen and rows.sheet.typed_by_hand else rule


def _in_shipped_lists(stored: pd.DataFrame) -> Mask:
    batches = list(ImportBatch.objects.filter(shipped=True).values_list("pk", flat=True))
    return stored["import_batch"].isin(batches).to_numpy(dtype=bool)


def _same(ours: pd.Series, theirs: pd.Series) -> Mask:
    if ours.dtype == "float64":  # A spreadsheet keeps 15 digits.
        return np.isclose(ours.to_numpy(), theirs.to_numpy(), rtol=1e-13, atol=0, equal_nan=True)
    return (ours == theirs).to_numpy(dtype=bool, na_value=False) | ~(known(ours) | known(theirs))


def _shown(values: pd.Series, field: Any) -> pd.Series:
    if field.is_relation:
        records = field.related_model.objects.with_keys().in_bulk(values.unique().tolist())
        return values.astype(object).map(lambda pk: str(records[pk]))
    words = {True: "yes", False: "no"}
    return values.astype(object).map(
        lambda v: words[v] if isinstance(v, bool) else f"{v:.15g}" if isinstance(v, float) else v
    )
