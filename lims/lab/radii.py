"""Keeps the ring radii of a marked reading true to its marks and its picture's scale, through every door."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import Q
from django.db.models.signals import post_delete, post_save, pre_delete, pre_save
from django.dispatch import receiver
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from lims.core.actor import acting
from lims.core.bulk import among, read_frame
from lims.core.errors import Conflict
from lims.core.language import stored_text
from lims.core.locks import LOCKED
from lims.core.models import Change, ImportBatch
from lims.core.tables import Screened
from lims.lab import marks
from lims.lab.models import AgeReading, Otolith, OtolithImage, RingRadius
from lims.lab.models.otoliths import AGE_AGAINST_MARKS, COUNT_AGAINST_MARKS, FOLLOWS_MARKS

_RADII = ["radius_mm", "otolith_radius_mm"]


def scale_px_per_mm(otolith_id: int, picture: str) -> float | None:
    """Unknown too if the same file is attached twice, with scales that differ."""
    images = OtolithImage.objects.filter(otolith=otolith_id, sha256=picture)
    scales = set(images.values_list("scale_px_per_mm", flat=True)) - {None}
    return scales.pop() if len(scales) == 1 else None


def derive(readings: Iterable[AgeReading]) -> None:
    """Marks take the place of typed radii. Without marks, typed radii stay."""
    for reading in readings:
        own = reading.marks
        wanted = marks.radii_mm(own, scale_px_per_mm(reading.otolith_id, own["picture"])) if own else []
        stored = {radius.ring: radius for radius in RingRadius.objects.filter(reading=reading)}
        with acting(reason=stored_text(gettext_noop("Worked out from the marks"))):
            for ring, values in enumerate(wanted, 1):
                radius = stored.pop(ring, None) or RingRadius(reading=reading, ring=ring)
                if not radius.from_marks or (radius.radius_mm, radius.otolith_radius_mm) != values:
                    radius.radius_mm, radius.otolith_radius_mm = values  # type: ignore[assignment]
                    radius.from_marks = True
                    radius.save()
            for radius in stored.values():
                if own or radius.from_marks:
                    radius.from_marks = False  # Which lets it past `_radius_going`.
                    radius.delete()


def after_transfer(batch: ImportBatch) -> None:
    """Their marks may have met our scale, or their radii our marks."""
    otoliths: set[int] = set()
    for model, path in ((AgeReading, "otolith"), (OtolithImage, "otolith"), (RingRadius, "reading__otolith")):
        edits = Change.objects.filter(import_batch=batch, record_type=model._meta.label_lower)
        touched = model.objects.filter(Q(import_batch=batch) | Q(pk__in=edits.values("record_id")))
        otoliths.update(touched.values_list(path, flat=True))
        gone = [edit.before or {} for edit in edits.filter(action=Change.Action.DELETED)]
        otoliths.update(before["otolith_id"] for before in gone if "otolith_id" in before)
        bereft = among(AgeReading.objects.all(), "id", pd.Series([before.get("reading_id") for before in gone]))
        otoliths.update(bereft.values_list("otolith", flat=True))
    readings = AgeReading.objects.filter(Q(marks__isnull=False) | Q(radii__from_marks=True)).distinct()
    derive(among(readings, "otolith", pd.Series(list(otoliths))).exclude(otolith__specimen__cruise__state=LOCKED))


def _is_direct(origin: Any, model: type) -> bool:
    """Whether the deletion began at this kind of record, and not at one above it."""
    return getattr(origin, "model", type(origin)) is model


@receiver(pre_delete, sender=RingRadius)
def _radius_going(instance: RingRadius, origin: Any, **_signal: Any) -> None:
    if instance.from_marks and _is_direct(origin, RingRadius):
        raise Conflict(str(FOLLOWS_MARKS))


def _require_unmarked(image: OtolithImage) -> None:
    Otolith(pk=image.otolith_id).stored(for_update=True)
    if AgeReading.objects.filter(otolith=image.otolith_id, marks__picture=image.sha256).exists():
        twins = OtolithImage.objects.filter(otolith=image.otolith_id, sha256=image.sha256).exclude(pk=image.pk)
        if not twins.exists():
            raise Conflict(
                _("A reader has marked the picture %s, so it must be kept. Add the new one as a second picture.")
                % image.name
            )


@receiver(pre_delete, sender=OtolithImage)
def _picture_going(instance: OtolithImage, origin: Any, **_signal: Any) -> None:
    if _is_direct(origin, OtolithImage):
        _require_unmarked(instance)


@receiver(post_delete, sender=OtolithImage)
def _picture_gone(instance: OtolithImage, origin: Any, **_signal: Any) -> None:
    if _is_direct(origin, OtolithImage):
        _picture_saved(instance)


@receiver(pre_save, sender=OtolithImage)
def _picture_changing(instance: OtolithImage, **_signal: Any) -> None:
    Otolith(pk=instance.otolith_id).stored(for_update=True)  # So that a reading saved meanwhile gets the new scale.
    stored = OtolithImage.objects.defer("content").filter(pk=instance.pk).first()
    if stored and (stored.otolith_id, stored.sha256) != (instance.otolith_id, instance.sha256):
        _require_unmarked(stored)
        if stored.sha256 != instance.sha256 and stored.scale_px_per_mm == instance.scale_px_per_mm:
            instance.scale_px_per_mm = None  # type: ignore[assignment]  # It was the other file's.


@receiver(post_save, sender=OtolithImage)
def _picture_saved(instance: OtolithImage, **_signal: Any) -> None:
    derive(AgeReading.objects.filter(otolith=instance.otolith_id, marks__picture=instance.sha256))


def screen_readings(sheet: pd.DataFrame) -> Screened:
    """An imported count or age must fit the marks of its reading."""
    marked = among(AgeReading.objects.filter(marks__isnull=False), "otolith", sheet["otolith"])
    stored = read_frame(marked, {"otolith": "otolith", "reader": "reader", "marked": "rings"})
    rows = sheet.merge(stored, on=["otolith", "reader"], how="left").set_axis(sheet.index).dropna(subset="marked")
    reasons = {}
    for place, row in rows.to_dict("index").items():
        if pd.isna(rings := row.get("rings", row["marked"])) or rings != row["marked"]:
            reasons[place] = COUNT_AGAINST_MARKS % row["marked"]
        elif pd.notna(age := row.get("age")) and not marks.allows_age(rings, age):
            reasons[place] = AGE_AGAINST_MARKS % row["marked"]
    return Screened(pd.Series(reasons))


def screen_radii(sheet: pd.DataFrame) -> Screened:
    """The radii of a marked reading can only be repeated, as an export has them."""
    marked = among(AgeReading.objects.filter(marks__isnull=False), "id", sheet["reading"])
    rows = sheet[sheet["reading"].isin(list(marked.values_list("pk", flat=True)))]
    stored = read_frame(RingRadius.objects.filter(reading__in=marked), ["id", "reading", "ring", *_RADII])
    own = rows[["reading", "ring"]].merge(stored, how="left")
    given = rows.reindex(columns=_RADII).to_numpy(dtype=float)
    same = (np.isnan(given) | np.isclose(given, own[_RADII].to_numpy(dtype=float), rtol=1e-13, atol=0)).all(axis=1)
    return Screened(pd.Series(str(FOLLOWS_MARKS), rows.index[own["id"].isna().to_numpy() | ~same]))
