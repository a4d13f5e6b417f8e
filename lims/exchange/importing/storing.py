"""Turning a sheet's codes into the records that they name, and its rows into records."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from django.utils.translation import gettext as _

from lims.core import bulk
from lims.core.models import Record
from lims.core.paths import field_at, join
from lims.core.validation import UNCLEAR_TIME
from lims.exchange.importing.renaming import adopt_names
from lims.exchange.importing.rows import Rows, known
from lims.exchange.importing.writing import Writer, blank_column, stored_rows, with_default
from lims.reference.models import Species
from lims.reference.names import SpeciesIndex
from lims.sdk import Refusal
from lims.sdk.text import listing, suggestion
from lims.surveys.models import GridField

RefusedKeys = dict[type[Record], list[pd.DataFrame]]

_MOST_SUGGESTIONS = 50
_FIELD_DETAILS = ("stratum", "south_lat", "north_lat", "west_lon", "east_lon", "depth_m", "area_km2")


class SheetStore:
    """Stores one sheet. `refused` spans the import: what hangs on a refused row has no problem of its own to report."""

    def __init__(self, rows: Rows, writer: Writer, refused: RefusedKeys) -> None:
        self.rows, self.writer, self.refused = rows, writer, refused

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
        self.writer.write(rows, model, "", self._screened(frame))
        if rows.bad.any():
            self.refused.setdefault(model, []).append(frame.loc[rows.bad, list(model.key_fields)])
        if dependants:
            owners = stored_rows(model, frame, [])["id"]
            for relation, fields in dependants.items():
                self._store_dependant(relation, fields, owners)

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
        return frame

    def _in_utc(self, model: Any, frame: pd.DataFrame, path: str, times: pd.Series) -> pd.Series:
        if not isinstance(times.dtype, pd.DatetimeTZDtype) or not (local := self.rows.local_times[path]).any():
            return times
        zones = bulk.follow(model, frame, join(model.cruise_path, "survey__time_zone"))
        times = times.copy()
        for zone, part in times[local].groupby(zones):
            placed = part.dt.tz_localize(None).dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
            self.rows.refuse(placed.index[placed.isna()], path, str(UNCLEAR_TIME))
            times[part.index] = placed.dt.tz_convert("UTC")
        return times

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
        ids = stored_rows(model, keys, [])["id"]
        if ids.hasnans:
            unexplained = self._not_refused(model, keys[ids.isna()])
            if path in self.rows.table.implied:
                self._make(model, path, unexplained)
                ids = stored_rows(model, keys, [])["id"]
            else:
                self.rows.refuse(unexplained.index, path, self._why_unknown(model, unexplained))
            self.rows.bad[ids.index[ids.isna()]] = True
        return ids.reindex(self.rows.index)

    def _make(self, model: type[Record], path: str, keys: pd.DataFrame) -> None:
        """The records that are made on first mention."""
        if model is GridField:
            self._screen_fields(path, keys)
        self.writer.write(self.rows, model, path, self.rows.sound(keys).drop_duplicates())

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
        index, names = SpeciesIndex(), self.rows.values[join(path, "scientific_name")]
        codes, distinct = pd.factorize(names)
        refused = {name for keys in self.refused.get(Species, ()) for name in keys["scientific_name"]}
        ids: list[int | None] = []
        for position, name in enumerate(distinct):
            try:
                ids.append(index.find(name) if name else None)
            except Refusal as refusal:
                ids.append(None)
                self.rows.bad[codes == position] = True
                if name not in refused:
                    self.rows.refuse(names.index[codes == position], path, str(refusal))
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
