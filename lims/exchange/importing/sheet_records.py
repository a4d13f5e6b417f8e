"""Turning a sheet's codes into the records that they name, and its rows into records."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.core import bulk
from lims.core.models import Record
from lims.core.paths import field_at, join
from lims.core.validation import UNCLEAR_TIME
from lims.exchange.importing import spelling
from lims.exchange.importing.fish_numbers import numbering_advice, stored_codes
from lims.exchange.importing.headers import OF_FISH
from lims.exchange.importing.record_changes import Writer, blank_column, stored_rows, with_default
from lims.exchange.importing.rows import Rows, known
from lims.exchange.importing.species_names import adopt_names
from lims.lab.models import Specimen
from lims.reference.models import Species
from lims.reference.names import SpeciesIndex
from lims.sdk import Refusal
from lims.sdk.text import listing, suggestion
from lims.surveys.models import GridField, Haul

RefusedKeys = dict[type[Record], list[pd.DataFrame]]

_MOST_SUGGESTIONS = 50
_FIELD_DETAILS = ("stratum", "south_lat", "north_lat", "west_lon", "east_lon", "depth_m", "area_km2")


class SheetStore:
    """Stores one sheet. `refused` spans the import: what hangs on a refused row has no problem of its own to report."""

    def __init__(self, rows: Rows, writer: Writer, refused: RefusedKeys) -> None:
        self.rows, self.writer, self.refused = rows, writer, refused
        self._unclear = rows.index[:0]

    def store(self) -> None:
        rows, model = self.rows, self.rows.table.model
        frame = self._fields(model, "", self._given(model, ""), {})
        dependants = {
            relation: self._fields(relation.related_model, relation.name, self._given(*_at(relation)), {})
            for relation in model._meta.related_objects
            if relation.one_to_one and rows.has(relation.name)
        }
        if model is Species and rows.sheet.typed_by_hand:
            adopt_names(rows, frame, self.writer)
        elif rows.sheet.typed_by_hand:
            frame = self._as_stored(frame)
        self.writer.write(rows, model, "", self._screened(self._added_up(self._without_idle(frame))))
        if rows.bad.any():
            self.refused.setdefault(model, []).append(frame.loc[rows.bad, list(model.key_fields)])
        if dependants:
            owners = stored_rows(model, frame, [])["id"]
            for relation, fields in dependants.items():
                self._store_dependant(relation, fields, owners)

    def _as_stored(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A row for the cruise `c` is about the stored cruise `C`, unless the sheet has both."""
        model, last = self.rows.table.model, self.rows.table.model.key_fields[-1]
        keys = self.rows.sound(frame)[list(model.key_fields)]
        fitting = spelling.fitting_codes(model, keys)
        meant = fitting[fitting.map(len) == 1].map(min)
        if meant.empty:
            return frame
        respelt = keys.assign(**{last: keys[last].mask(keys.index.isin(meant.index), meant)})
        meant = meant[~respelt.duplicated(keep=False)[meant.index]]
        if len(meant):
            note = _("%(file)s: '%(given)s' was taken for the stored '%(stored)s', as only their letter case differs.")
            named = {"file": self.rows.sheet.file, "given": frame[last][meant.index[0]], "stored": meant.iloc[0]}
            self.rows.report.notes.append(note % named)
        return frame.assign(**{last: frame[last].mask(frame.index.isin(meant.index), meant)})

    def _without_idle(self, frame: pd.DataFrame) -> pd.DataFrame:
        model, idle = self.rows.table.model, self.rows.sheet.idle
        if idle is None or not idle.any():
            return frame
        key = list(model.key_fields)
        repeated = pd.concat([frame.loc[~idle, key], frame.loc[idle, key]]).duplicated()
        needless = repeated[frame.index[idle]] | stored_rows(model, frame[idle], [])["id"].isna()
        return frame.drop(needless.index[needless])

    def _added_up(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Rows with one key as one row. A sum with an unknown part is unknown."""
        table, sound = self.rows.table, self.rows.sound(frame)
        key = list(table.model.key_fields)
        if not table.adds_up or not (repeated := sound.duplicated(key, keep=False)).any():
            return frame
        parts, amounts = sound[repeated], [name for name in table.adds_up if name in frame]
        groups = parts.groupby(key, dropna=False).ngroup()
        given = parts[amounts].notna().groupby(groups)
        whole, partly = given.transform("all"), given.transform("any")
        sums = parts[amounts].groupby(groups).transform("sum").round(12).where(whole)
        first, file, lines = ~groups.duplicated(), self.rows.sheet.file, self.rows.sheet.lines
        note = _(
            "%(file)s: %(rows)s rows that differ only in their amounts were added up to %(sums)s, from line %(line)s."
        )
        named = {"file": file, "rows": f"{len(parts):,}", "sums": f"{first.sum():,}", "line": lines[parts.index[0]]}
        self.rows.report.notes.append(note % named)
        for name in amounts:
            if (lacking := partly[name] & parts[name].isna()).any():
                note = _("%(file)s: line %(lines)s has no %(column)s, so the sum that it is part of is unknown.")
                named = {"file": file, "lines": listing(lines[parts.index[lacking]][:1000]), "column": name}
                self.rows.report.notes.append(note % named)
        frame = frame.drop(parts.index[~first])
        frame.loc[parts.index[first], amounts] = sums[first]
        return frame

    def _screened(self, frame: pd.DataFrame) -> pd.DataFrame:
        table, sound = self.rows.table, self.rows.sound(frame)
        if not table.screen or sound.empty:
            return frame
        refused, stored_as = table.screen(sound)
        self.rows.refuse(refused.index, "", refused.tolist())
        if stored_as is None or stored_as.empty:
            return frame
        ids = stored_as.to_numpy(dtype="int64")
        self.writer.tally.met(table.model, ids, ids[:0])
        return frame.drop(stored_as.index)

    def _store_dependant(self, relation: Any, fields: pd.DataFrame, owners: pd.Series) -> None:
        """Such as the otolith behind a specimen's `age`: made only where the row says something of it."""
        frame = fields.assign(**{relation.field.name: owners})
        wanted = stored_rows(relation.related_model, frame, [])["id"].notna().to_numpy()
        for name in fields:
            wanted = wanted | known(fields[name])
        self.writer.write(self.rows, *_at(relation), frame[wanted])

    def _given(self, model: type[Record], path: str) -> list[str]:
        key = () if path else model.key_fields
        return [f.name for f in model.value_fields() if f.name in key or self.rows.has(join(path, f.name))]

    def _fields(self, model: Any, path: str, names: Iterable[str], scope: dict[str, pd.Series]) -> pd.DataFrame:
        """The values of these fields of the record at `path`, relations as ids."""
        frame = pd.DataFrame(scope, index=self.rows.index)
        for name in sorted((name for name in names if name not in scope), key=lambda name: name in model.scopes):
            field, own_path = field_at(model, name), join(path, name)
            if field.is_relation:
                shared = {part: bulk.follow(model, frame, way) for part, way in model.scopes.get(name, {}).items()}
                frame[name] = self._identify(field.related_model, own_path, shared)
            elif own_path not in self.rows.values:
                frame[name] = blank_column(field, frame.index)
            else:
                frame[name] = self._in_utc(model, frame, own_path, with_default(self.rows.values[own_path], field))
            if name in model.inherited and name in model.key_fields:
                frame[name] = frame[name].where(known(frame[name]), bulk.follow(model, frame, model.inherited[name]))
        if model is Specimen and self.rows.sheet.typed_by_hand:
            frame["code"] = stored_codes(self.rows, path, self._fish(path, frame), self.rows.specimens_per)
        return frame

    def _fish(self, path: str, frame: pd.DataFrame) -> pd.DataFrame:
        """All that each row says of which fish it is about."""
        if not path:
            return frame[["cruise", "code", "haul", "species"]].astype({"haul": "Int64"})
        fish = frame[["cruise", "code"]].copy()
        for name, model, scope in (("haul", Haul, {"cruise": frame["cruise"]}), ("species", Species, {})):
            if self.rows.has(join(OF_FISH, name)):
                fish[name] = self._identify(model, join(OF_FISH, name), scope)
        return fish

    def _in_utc(self, model: Any, frame: pd.DataFrame, path: str, times: pd.Series) -> pd.Series:
        if not isinstance(times.dtype, pd.DatetimeTZDtype) or not (local := self.rows.local_times[path]).any():
            return times
        zones = bulk.follow(model, frame, join(model.cruise_path, "survey__time_zone"))
        if self.rows.sheet.typed_by_hand and (in_utc := local & (zones == "UTC").to_numpy(bool, na_value=False)).any():
            self._note_utc(bulk.follow(model, frame[in_utc], join(model.cruise_path, "survey__code")))
        times = times.copy()
        for zone, part in times[local].groupby(zones):
            placed = part.dt.tz_localize(None).dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
            self.rows.refuse(placed.index[placed.isna()], path, str(UNCLEAR_TIME))
            times[part.index] = placed.dt.tz_convert("UTC")
        return times

    def _note_utc(self, surveys: pd.Series) -> None:
        note = _(
            "%(file)s: times were taken as UTC, the time zone of survey %(surveys)s. "
            "If they are local times, set the survey's time_zone before you import them."
        ) % {"file": self.rows.sheet.file, "surveys": listing(surveys.unique())}
        if note not in self.rows.report.notes:
            self.rows.report.notes.append(note)

    def _identify(self, model: type[Record], path: str, scope: dict[str, pd.Series]) -> pd.Series:
        """The id of the record that each row names at `path`."""
        if model is Species:
            return self._identify_species(path)
        keys = self._fields(model, path, model.key_fields, scope)[list(model.key_fields)]
        named = known(keys[model.key_fields[-1]])
        for name in model.key_fields[:-1]:
            lacking = named & ~known(keys[name])
            if lacking.any():
                reason = _("needs a value in the column %s") % self.rows.column_at(join(path, name))
                self.rows.refuse(keys.index[lacking & ~self.rows.bad], path, reason)
                named &= ~lacking
        if not named.any():
            return pd.Series(None, index=self.rows.index, dtype="Int64")
        keys = keys if named.all() else keys[named]
        ids = self._ids(model, path, keys)
        if ids.hasnans:
            unexplained = self._not_refused(model, keys[ids.isna() & ~keys.index.isin(self._unclear)])
            if path in self.rows.table.implied:
                idle = self.rows.sheet.idle
                self._make(model, path, unexplained if idle is None else unexplained[~idle[unexplained.index]])
                ids = self._ids(model, path, keys)
            else:
                self._refuse_unknown(model, path, unexplained)
            self.rows.bad[ids.index[ids.isna()]] = True
        return ids.reindex(self.rows.index)

    def _ids(self, model: type[Record], path: str, keys: pd.DataFrame) -> pd.Series:
        """A code is found in another letter case too, when only one fits."""
        ids = stored_rows(model, keys, [])["id"]
        if not ids.hasnans or not self.rows.sheet.typed_by_hand:
            return ids
        last, across = model.key_fields[-1], model is Haul and "haul" in self.rows.sheet.origins
        fitting = spelling.fitting_codes(model, keys[ids.isna()], spelling.haul_number if across else spelling.any_case)
        several = fitting[(fitting.map(len) > 1) & ~fitting.index.isin(self._unclear)]
        reasons = [_("fits more than one: %s") % listing(map(repr, codes)) for codes in several]
        self.rows.refuse(several.index, path, reasons, _("A code must name one record. Write it as it is stored."))
        self._unclear = self._unclear.union(several.index)
        if len(meant := fitting[fitting.map(len) == 1].map(min)):
            respelt = keys.loc[meant.index].assign(**{last: meant.astype("str")})
            ids = ids.fillna(stored_rows(model, respelt, [])["id"])
        return ids

    def _refuse_unknown(self, model: type[Record], path: str, keys: pd.DataFrame) -> None:
        if keys.empty:
            return
        wording = _("Each %(record)s must be stored already, or be in this import.")
        rule = self.rows.offer(keys.index, path) or wording % {"record": model._meta.verbose_name}
        if model is Specimen and self.rows.sheet.typed_by_hand and not self.rows.specimens_per:
            rule += " " + numbering_advice()
        self.rows.refuse(keys.index, path, self._why_unknown(model, keys), rule)

    def _make(self, model: type[Record], path: str, keys: pd.DataFrame) -> None:
        """The records that are made on first mention."""
        if model is GridField:
            self._screen_fields(path, keys)
        keys = self.rows.sound(keys).drop_duplicates()
        if self.rows.sheet.typed_by_hand:
            keys = spelling.first_spellings(model, keys)
        self.writer.write(self.rows, model, path, keys)

    def _screen_fields(self, path: str, keys: pd.DataFrame) -> None:
        """Beside a grid, an unknown field is most likely a slip. Fields that hauls merely named are no grid."""
        bare = GridField.objects.filter(**dict.fromkeys(_FIELD_DETAILS))
        gridded = GridField.objects.exclude(pk__in=bare).values_list("survey", flat=True).distinct()
        slips = keys[keys["survey"].isin(list(gridded))]
        if len(slips):
            advice = _("Correct it, or add it to the table fields.")
            self.rows.refuse(slips.index, path, [f"{why} {advice}" for why in self._why_unknown(GridField, slips)])
        if len(made := self.rows.sound(keys)):
            note = _("%(file)s: the survey has no grid, so these fields are made, with only a name: %(fields)s.")
            self.rows.report.notes.append(note % {"file": self.rows.sheet.file, "fields": listing(made["code"])})

    def _identify_species(self, path: str) -> pd.Series:
        if (column := join(path, "scientific_name")) not in self.rows.values:
            return pd.Series(None, index=self.rows.index, dtype="Int64")
        index, names = SpeciesIndex(), self.rows.values[column]
        codes, distinct = pd.factorize(names)
        refused = {name for keys in self.refused.get(Species, ()) for name in keys["scientific_name"]}
        ids: list[int | None] = []
        reasons = {}
        for position, name in enumerate(distinct):
            try:
                ids.append(index.find(name) if name else None)
            except Refusal as refusal:
                ids.append(None)
                self.rows.bad[codes == position] = True
                if name not in refused:
                    reasons[name] = str(refusal)
        if len(unknown := names[names.isin(list(reasons))]):
            rule = self.rows.offer(unknown.index, path) or _("Each species must be in the species list.")
            self.rows.refuse(unknown.index, path, unknown.map(reasons).tolist(), rule)
        return pd.Series(pd.array(ids, dtype="Int64").take(codes), index=names.index)

    def _not_refused(self, model: type[Record], keys: pd.DataFrame) -> pd.DataFrame:
        if model not in self.refused:
            return keys
        refused = pd.concat(self.refused[model]).drop_duplicates()
        return keys[(keys.merge(refused, how="left", indicator=True)["_merge"] == "left_only").to_numpy()]

    def _why_unknown(self, model: type[Record], keys: pd.DataFrame) -> list[str]:
        """Such as "there is no such haul in cruise 2024-S", with the nearest codes for the first few."""
        first, last = field_at(model, model.key_fields[0]), model.key_fields[-1]
        owners = first.related_model.objects.with_keys() if first.is_relation else None
        within = owners.in_bulk(keys[first.name].unique().tolist()) if owners is not None else {}
        wording = (
            _("there is no such %(record)s in %(kind)s %(owner)s.") if within else _("there is no such %(record)s.")
        )
        reasons: dict[tuple[Any, ...], str] = {}
        for key in keys.drop_duplicates().itertuples(index=False, name=None):
            named = {"record": model._meta.verbose_name, "kind": first.verbose_name, "owner": within.get(key[0])}
            reasons[key] = wording % named
            if len(reasons) <= _MOST_SUGGESTIONS and isinstance(key[-1], str) and not key[-1].isdigit():
                near = model.objects.filter(**dict(zip(model.key_fields[:-1], key, strict=False)))
                reasons[key] += suggestion(key[-1], near.values_list(last, flat=True))
        return [reasons[key] for key in keys.itertuples(index=False, name=None)]


def _at(relation: Any) -> tuple[type[Record], str]:
    return relation.related_model, relation.name
