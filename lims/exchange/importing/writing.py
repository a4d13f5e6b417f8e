"""Comparing a frame of one kind of record with what is stored, and storing what is new or changed."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from lims.core import bulk, locks
from lims.core.models import Change, ImportBatch, Record
from lims.core.paths import field_at, join
from lims.exchange.doors import option
from lims.exchange.importing.rows import Rows, known
from lims.exchange.sheets import ImportRefused, Problem, Report
from lims.sdk import report_progress

_ROWS_PER_STEP = 100_000
_ROWS_TO_ANALYSE = 1000


def stored_rows(model: type[Record], keys: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """For each row of `keys`, the `id` and `columns` of the stored record with that natural key, or unknown."""
    key, candidates = list(model.key_fields), model._base_manager.all()
    if field_at(model, key[0]).is_relation:
        candidates = bulk.among(candidates, key[0], keys[key[0]])
    stored = bulk.read_frame(candidates, ["id", *key, *columns])
    if stored.empty:
        return stored[["id", *columns]].reindex(keys.index)
    return keys[key].merge(stored, on=key, how="left")[["id", *columns]].set_axis(keys.index)


def with_default(values: pd.Series, field: Any) -> pd.Series:
    if field.has_default():
        default = field.get_default()
        return values.where(known(values), getattr(default, "value", default))
    return values if field.null or values.dtype != "str" else values.fillna("")


def blank_column(field: Any, index: pd.Index) -> pd.Series:
    return with_default(pd.Series(None, index=index, dtype=bulk.dtype_of(field)), field)


class Writer:
    """Writes the records of one import. A row with a problem is not written, and the import is then rolled back."""

    def __init__(
        self, batch: ImportBatch, update: bool, report: Report, has_permission: Callable[[str], bool] | None
    ) -> None:
        self.batch, self.update, self.report = batch, update, report
        self.has_permission = has_permission
        self.span = (0.0, 1.0)
        """The part of the import's progress that the present sheet stands for."""
        self._matched: dict[tuple[type[Record], str], set[int]] = defaultdict(set)

    def write(self, rows: Rows, model: type[Record], path: str, frame: pd.DataFrame) -> None:
        """`frame` has the natural key and the other fields that the sheet gives, for `model` at `path` in the table."""
        frame = frame[~self._repeated(rows, model, frame) & ~rows.bad[frame.index]]
        if len(frame):
            self.require("add", rows, model)
        given = [name for name in frame.columns if name not in model.key_fields]
        others = [field.name for field in model.value_fields() if field.name not in model.key_fields]
        stored = stored_rows(model, frame, [*others, "import_batch"])
        new = stored["id"].isna()
        old = frame[~new].copy()
        changed = self._compare(rows, model, path, old, stored[~new])
        if len(changed) or (self.update and len(old)):
            self.require("change", rows, model)
        kept = stored.loc[changed, [name for name in others if name not in given]]
        added, edited = self._completed(model, frame[new]), old.loc[changed].join(kept)
        for part in (added, edited):
            self._check(rows, model, path, part, stored["id"])
        added, edited = added[~rows.bad[added.index]], edited[~rows.bad[edited.index]]
        self._insert(rows, model, added.assign(import_batch=self.batch.pk))
        bulk.update_rows(model, edited[given].assign(id=stored["id"][edited.index]))
        counts = self.report.counts[str(model._meta.verbose_name_plural)]
        counts.update(added=len(added), changed=len(edited), unchanged=len(old) - len(changed))

    def require(self, action: str, rows: Rows, model: type[Record]) -> None:
        meta = model._meta
        if self.has_permission and not self.has_permission(f"{meta.app_label}.{action}_{meta.model_name}"):
            reason = f"you lack the permission to {action} {meta.verbose_name_plural}"
            self.report.problems.append(Problem(rows.sheet.file, None, "", "", reason))
            raise ImportRefused(self.report)

    def _insert(self, rows: Rows, model: type[Record], frame: pd.DataFrame) -> None:
        begin, end = self.span
        for start in range(0, len(frame), _ROWS_PER_STEP):
            if model is rows.table.model:
                report_progress(begin + (end - begin) * start / len(frame), f"Writing {rows.sheet.file}")
            bulk.insert_rows(model, frame.iloc[start : start + _ROWS_PER_STEP])
        if len(frame) >= _ROWS_TO_ANALYSE:
            bulk.analyse(model)

    def _repeated(self, rows: Rows, model: type[Record], frame: pd.DataFrame) -> pd.Series:
        key = list(model.key_fields)
        sound = frame.loc[~rows.bad[frame.index], key]
        twins = sound[sound.duplicated(keep=False)]
        first = twins.index.to_series().groupby([twins[name] for name in key], dropna=False).transform("first")
        later = first[first != first.index]
        hint = "; add them up, or tell them apart in the column fraction" if "fraction" in key else ""
        what = model._meta.verbose_name
        rows.refuse(later.index, "", [f"is the same {what} as line {rows.sheet.lines[row]}{hint}" for row in later])
        return pd.Series(frame.index.isin(later.index), index=frame.index)

    def _compare(
        self, rows: Rows, model: type[Record], path: str, frame: pd.DataFrame, stored: pd.DataFrame
    ) -> pd.Index:
        """The rows that change a stored record. Filling in an unknown loses nothing, so it needs no `--update`."""
        changed = pd.Series(False, index=frame.index)
        shipped = self.shipped(model, stored)
        came_with_system = _in_shipped_lists(stored)
        matched = self._matched[model, rows.table.name]
        twice = stored["id"].isin(matched) | (stored["import_batch"] == self.batch.pk).fillna(False)
        matched.update(stored["id"].tolist())
        for name in frame.columns.difference(model.key_fields, sort=False):
            # An institute's list need not repeat what came with the system, but an empty `mature` says something.
            left_out = came_with_system & (frame[name].dtype != "boolean")
            silent = ~known(frame[name]) & (left_out | twice | (name in model.inherited))
            if name in model.derived:
                silent |= ~known(frame[name]) & stored[model.derived[name]].astype(bool)
            frame[name] = frame[name].mask(silent, stored[name])
            differs = ~_same(frame[name], stored[name])
            overwrites = differs & known(stored[name])
            rows.refuse(frame.index[overwrites & twice], join(path, name), "differs from another file of this import")
            if name in model.fixed:
                rows.refuse(frame.index[overwrites & ~twice], join(path, name), "cannot be changed once stored")
            elif not self.update:
                before = _shown(stored.loc[overwrites & ~twice & ~shipped, name], field_at(model, name))
                wording = _("differs from the stored value, %(value)s; to replace it, use %(option)s")
                update = option("update")
                reasons = [wording % {"value": value, "option": update} for value in before]
                rows.refuse(before.index, join(path, name), reasons)
            changed |= differs
        return frame.index[changed]

    def shipped(self, model: type[Record], stored: pd.DataFrame) -> pd.Series:
        """Rows of the lists that came with the system. They give way to an institute's own, until edited."""
        shipped = _in_shipped_lists(stored)
        if not shipped.any():
            return shipped
        standing = Change.objects.filter(record_type=model._meta.label_lower, import_batch__undone_at=None)
        edited = standing.exclude(import_batch=self.batch).values_list("record_id", flat=True)
        return shipped & ~stored["id"].isin(list(edited))

    def _completed(self, model: type[Record], frame: pd.DataFrame) -> pd.DataFrame:
        absent = {f.name: blank_column(f, frame.index) for f in model.value_fields() if f.name not in frame}
        frame = frame.assign(**absent)
        for name, source in model.inherited.items():
            frame[name] = frame[name].where(known(frame[name]), bulk.follow(model, frame, source))
        return frame

    def _check(self, rows: Rows, model: type[Record], path: str, frame: pd.DataFrame, ids: pd.Series) -> None:
        if frame.empty:
            return
        for rule in model.rules:
            rows.refuse(frame.index[rule.broken(frame)], join(path, rule.field), rule.reason())
        for name in model.unique_fields:
            self._check_unique(rows, model, join(path, name), frame[name][known(frame[name])], ids)
        if model.cruise_path is not None:
            cruises = bulk.follow(model, frame, model.cruise_path) if model.cruise_path else ids[frame.index]
            locked = locks.locked_cruises(cruises.dropna().unique())
            codes = cruises[cruises.isin(locked)].map(locked)
            rows.refuse(codes.index, "", [locks.locked_reason([code]) for code in codes])

    def _check_unique(self, rows: Rows, model: type[Record], path: str, values: pd.Series, ids: pd.Series) -> None:
        rows.refuse(values.index[values.duplicated()], path, "is on an earlier line too")
        owners = {getattr(record, str(values.name)): record for record in model.objects.all()}
        own_ids = ids.fillna(0)
        taken = {row: owners[v] for row, v in values.items() if v in owners and owners[v].pk != own_ids[row]}
        rows.refuse(pd.Index(list(taken)), path, [f"already belongs to {owner}" for owner in taken.values()])


def _in_shipped_lists(stored: pd.DataFrame) -> pd.Series:
    return stored["import_batch"].isin(list(ImportBatch.objects.filter(shipped=True).values_list("pk", flat=True)))


def _same(ours: pd.Series, theirs: pd.Series) -> pd.Series:
    if ours.dtype == "float64":  # A spreadsheet keeps 15 digits.
        return pd.Series(np.isclose(ours, theirs, rtol=1e-13, atol=0, equal_nan=True), index=ours.index)
    return ((ours == theirs).fillna(False) | (~known(ours) & ~known(theirs))).astype(bool)


def _shown(values: pd.Series, field: Any) -> pd.Series:
    if field.is_relation:
        records = field.related_model.objects.with_keys().in_bulk(values.unique().tolist())
        return values.astype(object).map(lambda pk: str(records[pk]))
    words = {True: "yes", False: "no"}
    return values.astype(object).map(
        lambda v: words[v] if isinstance(v, bool) else f"{v:.15g}" if isinstance(v, float) else v
    )
