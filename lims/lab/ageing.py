"""From readings to the accepted age, by whatever door they come.

The system changes only the ages that it worked out itself, which `age_from_rings` and `age_agreed` mark.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.signals import post_delete, post_save
from django.dispatch import receiver
from django.utils.translation import gettext_noop

from lims.core import bulk
from lims.core.actor import acting, current_actor
from lims.core.conflicts import hold
from lims.core.language import stored_text
from lims.core.locks import LOCKED
from lims.core.models import Change, ImportBatch, Record
from lims.lab import radii
from lims.lab.birthday import ages_from_rings
from lims.lab.models import AgeReading, Otolith, Specimen
from lims.reference.models import Species
from lims.surveys.models import Cruise, Haul, Survey

# What a reading says when it gives no age: that there is none to be had, or rings that give none yet.
_UNREADABLE, _OPEN = -1.0, -2.0
_IDS_AT_ONCE = 5000
_ABOVE_A_READING: dict[type[Record], str] = {
    Specimen: "otolith__specimen",
    Species: "otolith__specimen__species",
    Haul: "otolith__specimen__haul",
    Cruise: "otolith__specimen__cruise",
    Survey: "otolith__specimen__cruise__survey",
}
_FOLLOWS_RINGS = Q(age_from_rings=True) | Q(age__isnull=True, rings__isnull=False)


def age_from_rings(reading: AgeReading) -> float | None:
    if reading.rings is None:
        return None
    row = {"otolith": reading.otolith_id, "rings": reading.rings, "edge": reading.edge, "quality": reading.quality}
    age = ages_from_rings(pd.DataFrame([row])).iloc[0]
    return None if pd.isna(age) else float(age)


def _importing() -> bool:
    """An import settles all its otoliths at its end, since a half-stored set of readings would mislead."""
    return current_actor().import_batch_id is not None


@AgeReading.around_save
@contextmanager
def _saving_reading(reading: AgeReading) -> Iterator[None]:
    if _importing():
        yield
        return
    Otolith(pk=reading.otolith_id).stored(for_update=True)  # So that the second of two readers sees the first.
    reading.follow_marks(stored := reading.stored())
    follows = age_from_rings(reading)
    if reading.age is None or (reading.age_from_rings and reading.age in (follows, stored and stored.age)):
        reading.age, reading.age_from_rings = follows, follows is not None  # type: ignore[assignment]
    else:
        reading.age_from_rings = False
    yield
    if reading.marks or (stored and stored.marks):
        radii.derive([reading.stored() or reading])
    is_news = stored is None or (stored.age, stored.quality) != (reading.age, reading.quality)
    _settle(Otolith.objects.filter(pk=reading.otolith_id), news=[reading.pk] if is_news else [])


@Otolith.around_save
@contextmanager
def _saving_otolith(otolith: Otolith) -> Iterator[None]:
    stored = None if _importing() else otolith.stored(for_update=True)
    if stored and (stored.age, stored.unreadable) != (otolith.age, otolith.unreadable):
        otolith.age_agreed = otolith.age_agreed and (not stored.age_agreed or stored.age == otolith.age)
        otolith.disputed = otolith.disputed and not stored.disputed
    yield
    restored = stored is None and not _importing() and (otolith.age_agreed or otolith.disputed)  # Without its readings.
    if restored or (stored and stored.version != otolith.version):
        _settle(Otolith.objects.filter(pk=otolith.pk))
        otolith.refresh_from_db(fields=["age", "age_agreed", "disputed"])


@transaction.atomic
def resolve(otolith: Otolith, age: float | None) -> None:
    """A person's decision, which agreement never overwrites. Without an age the otolith cannot be aged."""
    otolith.age = age  # type: ignore[assignment]
    otolith.unreadable, otolith.age_agreed, otolith.disputed = age is None, False, False
    otolith.full_clean()
    otolith.save()


@receiver(post_delete, sender=AgeReading)
def _reading_deleted(instance: AgeReading, origin: Any, **_signal: Any) -> None:
    if getattr(origin, "model", type(origin)) is AgeReading and not _importing():  # Else its otolith is going too.
        _settle(Otolith.objects.filter(pk=instance.otolith_id))


def _capture_changed(sender: type[Record], instance: Record, created: bool, **_signal: Any) -> None:
    if created or _importing():
        return
    readings = AgeReading.objects.filter(_FOLLOWS_RINGS, **{_ABOVE_A_READING[sender]: instance.pk})
    if readings.exists() and (news := _derive(readings)):
        _settle(bulk.among(Otolith.objects.all(), "readings__id", pd.Series(news)).distinct(), news)


for _model in _ABOVE_A_READING:
    post_save.connect(_capture_changed, sender=_model)


def after_import(batch: ImportBatch) -> None:
    """Work out the ages and agreements that the batch's rows and changes bear on."""
    retyped, decided = _changed(batch, AgeReading, "age"), _changed(batch, Otolith, "age", "unreadable")
    for model, ids, flags in (
        (AgeReading, retyped, {"age_from_rings": False}),
        (Otolith, decided, {"age_agreed": False, "disputed": False}),
    ):
        bulk.update_rows(model, pd.DataFrame({"id": ids}).assign(**flags))
    _follow_batch(batch, retyped, decided)


def after_transfer(batch: ImportBatch) -> None:
    """Records from another database say themselves which ages are derived, but their readings now meet ours."""
    edits = _edits(batch, Otolith).filter(action=Change.Action.CHANGED)
    decided = [edit.record_id for edit in edits if {"age", "unreadable", "disputed"} & set(edit.changed_fields)]
    _follow_batch(batch, _changed(batch, AgeReading, "age"), decided)
    radii.after_transfer(batch)


@contextmanager
def undoing(batch: ImportBatch) -> Iterator[None]:
    """Around the removal of a batch's rows: a later agreement may rest on a reading that goes."""
    bereft = AgeReading.objects.filter(import_batch=batch).exclude(otolith__import_batch=batch)
    otoliths = bulk.read_frame(bereft, ["otolith"])["otolith"]
    yield
    _settle(bulk.among(Otolith.objects.all(), "id", otoliths))


def _follow_batch(batch: ImportBatch, retyped: list[int], decided: list[int]) -> None:
    touched = Q(import_batch=batch) | Q(pk__in=_edits(batch, AgeReading).values("record_id"))
    for above, path in _ABOVE_A_READING.items():
        if _edits(batch, above).exists():
            touched |= Q(**{f"{path}__in": _edits(batch, above).values("record_id")}) & _FOLLOWS_RINGS
    readings = AgeReading.objects.filter(touched)
    news = _derive(readings.filter(_FOLLOWS_RINGS), batch) + retyped + _changed(batch, AgeReading, "quality")
    news += AgeReading.objects.filter(import_batch=batch).values_list("pk", flat=True)
    bereft = _edits(batch, AgeReading).filter(action=Change.Action.DELETED).values_list("before", flat=True)
    otoliths = Otolith.objects.filter(
        Q(pk__in=readings.values("otolith"))
        | Q(pk__in=_edits(batch, Otolith).values("record_id"))
        | Q(pk__in=[before["otolith_id"] for before in bereft])
    )
    _settle(otoliths, news, decided, batch)


def _edits(batch: ImportBatch, model: type[Record]) -> QuerySet:
    return Change.objects.filter(import_batch=batch, record_type=model._meta.label_lower)


def _changed(batch: ImportBatch, model: type[Record], *names: str) -> list[int]:
    """The records in which the batch gave one of these fields a value of its own, without saying that it is derived."""
    edits = _edits(batch, model).filter(action=Change.Action.CHANGED, record_id__in=model.objects.values("pk"))
    flags = set(model.derived.values())
    fields = ((edit.record_id, set(edit.changed_fields)) for edit in edits.iterator())
    return sorted({pk for pk, changed in fields if changed & set(names) and not changed & flags})


def _derive(readings: QuerySet, batch: ImportBatch | None = None) -> list[int]:
    """Give these readings the age of their rings, and name those whose age that changed."""
    readings = readings.exclude(otolith__specimen__cruise__state=LOCKED)
    _hold(readings, batch)
    rows = bulk.read_frame(readings, ["id", "otolith", "rings", "edge", "quality", "age", "import_batch"])
    if rows.empty:
        return []
    ages = ages_from_rings(rows)
    changed = rows.assign(age=ages, age_from_rings=ages.notna())[ages.fillna(-1) != rows["age"].fillna(-1)]
    reason = stored_text(gettext_noop("Worked out from the rings by the birthday rule"))
    _store(AgeReading, changed, ["age", "age_from_rings"], batch, reason)
    return changed["id"].tolist()


def _settle(
    otoliths: QuerySet, news: Collection[int] = (), decided: Collection[int] = (), batch: ImportBatch | None = None
) -> None:
    """`news` are the readings that are new or say something else, and `decided` the otoliths given an age with them."""
    otoliths = otoliths.exclude(specimen__cruise__state=LOCKED)
    _hold(otoliths, batch)
    outcome = ["age", "age_agreed", "disputed"]
    old = bulk.read_frame(otoliths, ["id", *outcome, "unreadable", "import_batch"]).set_index("id", drop=False)
    if old.empty:
        return
    old = old.astype(dict.fromkeys(("age_agreed", "disputed", "unreadable"), bool))
    readings = bulk.read_frame(
        AgeReading.objects.filter(otolith__in=otoliths), ["id", "otolith", "age", "rings", "quality"]
    )
    says = readings["age"].mask(readings["age"].isna() & readings["rings"].notna(), _OPEN).fillna(_UNREADABLE)
    says = says.mask(readings["quality"] == AgeReading.Quality.UNREADABLE, _UNREADABLE)
    said = says.groupby(readings["otolith"]).agg(["size", "min", "max"]).reindex(old.index)
    compared, alike = said["size"] >= 2, (said["min"] == said["max"]) & (said["min"] != _OPEN)

    given = (old["age"].notna() & ~old["age_agreed"]) | old["unreadable"]
    given_age = old["age"].mask(old["age_agreed"]).fillna(_UNREADABLE)
    against = readings[(says != _OPEN) & (says != given_age.reindex(readings["otolith"]).to_numpy())]
    came_together = old.index.isin(list(decided)) | old["import_batch"].isin([batch.pk] if batch else [])
    challenged = old.index.isin(against.loc[against["id"].isin(list(news)), "otolith"]) & ~came_together
    still_against = old["disputed"] & old.index.isin(against["otolith"])

    agreed = ~given & compared & alike & (said["min"] >= 0)
    new = old.assign(
        age=said["min"].where(agreed).mask(given & ~old["age_agreed"], old["age"]),
        age_agreed=agreed,
        disputed=(given & (challenged | still_against)) | (~given & compared & ~alike),
    )
    differs = (new[outcome].fillna({"age": -1}) != old[outcome].fillna({"age": -1})).any(axis=1)
    _store(Otolith, new[differs], outcome, batch, stored_text(gettext_noop("The readings were compared")))


def _hold(records: QuerySet, batch: ImportBatch | None) -> None:
    """So that no age typed meanwhile is written over. Nobody else sees the batch's own rows yet."""
    hold(records.exclude(import_batch=batch) if batch else records)


def _store(model: type[Record], rows: pd.DataFrame, names: list[str], batch: ImportBatch | None, reason: str) -> None:
    """A row that came with the batch needs no history entry, and the few outcomes make a few statements."""
    fresh = rows["import_batch"].isin([batch.pk] if batch else []).astype(bool)
    for values, ids in rows[fresh].groupby(names, dropna=False)["id"]:
        plain = {name: None if pd.isna(value) else float(value) for name, value in zip(names, values, strict=True)}
        for start in range(0, len(ids), _IDS_AT_ONCE):
            model._base_manager.filter(pk__in=ids.iloc[start : start + _IDS_AT_ONCE].tolist()).update(**plain)
    with acting(reason=reason):
        bulk.update_rows(model, rows.loc[~fresh, ["id", *names]])
