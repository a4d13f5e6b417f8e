"""From what was weighed to the stored weights, numbers and raising factors, by whatever door it comes.

The system changes only the values that are empty or that it worked out itself, which the `_derived` flags mark.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.signals import post_delete, post_save, pre_save
from django.utils.translation import gettext_noop

from lims.core import bulk, locks
from lims.core.actor import acting, current_actor
from lims.core.language import stored_text
from lims.core.models import Change, ImportBatch
from lims.core.paths import field_at, join, value_at
from lims.core.rules import LARGEST
from lims.surveys.factors import Factors, Weighings, factors, of_whole_species
from lims.surveys.models import Catch, Haul, Length, LengthSample
from lims.surveys.models.raised import Raised

_KINDS: tuple[type[Raised], ...] = (Haul, Catch, LengthSample, Length)
_IDS_AT_ONCE = 2000
_waiting: ContextVar[set[int] | None] = ContextVar("waiting", default=None)


class _Unrecorded(NamedTuple):
    """The rows that need no history entry: those that came with a batch, and one whose own entry is yet to come."""

    batch: ImportBatch | None = None
    record: Raised | None = None

    def among(self, model: type[Raised], rows: pd.DataFrame) -> pd.Series:
        fresh = rows["import_batch"].isin([self.batch.pk] if self.batch else []).astype(bool)
        return fresh | rows["id"].isin([self.record.pk] if isinstance(self.record, model) else []).astype(bool)


def derive(haul_ids: Iterable[int]) -> None:
    """Bring the derived values of these hauls up to date, with history. Those of a locked cruise stay."""
    _derive(haul_ids, _Unrecorded())


def after_import(batch: ImportBatch) -> None:
    """Derive in the hauls that a batch bears on, whether it came from tables or from a cruise file."""
    _derive(_hauls_of(batch), _Unrecorded(batch))


@contextmanager
def undoing(batch: ImportBatch) -> Iterator[None]:
    """Around the removal of a batch's rows."""
    hauls = _hauls_of(batch)
    yield
    derive(hauls)


@contextmanager
def together() -> Iterator[None]:
    """Derive once, after several saves, so that the history has no values from half way."""
    hauls: set[int] = set()
    with transaction.atomic():
        token = _waiting.set(hauls)
        try:
            yield
        finally:
            _waiting.reset(token)
        derive(hauls)


def factors_of(hauls: QuerySet) -> Factors:
    """What the weights of these hauls give, whatever is stored as derived."""
    return factors(_weighings(hauls, _read(Catch, hauls), _read(Length, hauls)))


def _read(model: type[Raised], hauls: QuerySet) -> pd.DataFrame:
    rows = model._base_manager.filter(**{join(model.haul_path, "pk__in"): hauls.values("pk")})
    frame = bulk.read_frame(rows, ["id", *model.raising_inputs, *model.derived.values(), "import_batch"])
    plain = {name: "int64" for name in ("id", "haul", "catch") if name in frame}
    return frame.astype(plain | dict.fromkeys(model.derived.values(), "bool"))


def _weighings(hauls: QuerySet, catches: pd.DataFrame, lengths: pd.DataFrame, saved: Raised | None = None) -> Weighings:
    typed = catches.assign(**{name: catches[name].mask(catches[flag]) for name, flag in Catch.derived.items()})
    fractions = lengths[["catch", "fraction"]].drop_duplicates()
    samples = _following_their_catch(_read(LengthSample, hauls), saved)
    return Weighings(_read(Haul, hauls).set_index("id"), typed.set_index("id"), samples, fractions)


def _following_their_catch(samples: pd.DataFrame, saved: Raised | None) -> pd.DataFrame:
    """A whole species' fraction weight that only repeats an earlier weight of its catch has been corrected with it.

    The history tells, so that importing the uncorrected sample again cannot bring the old factor back.
    """
    whole = samples[of_whole_species(samples) & samples["fraction_weight_kg"].notna()]
    earlier: list[tuple[int, Any, Any]] = (
        [(saved.pk, saved.__dict__.get("_before"), saved.snapshot())] if isinstance(saved, Catch) else []
    )
    for ids in _in_blocks(whole["catch"]):
        changes = Change.objects.filter(record_type=Catch._meta.label_lower, record_id__in=ids)
        earlier += changes.values_list("record_id", "before", "after")
    corrected = {
        (pk, before[name])
        for pk, before, after in earlier
        for name in ("weight_kg", "sorted_weight_kg")
        if before and after and before.get(name) is not None and after.get(name) not in (None, before[name])
    }
    follows = [key in corrected for key in zip(whole["catch"], whole["fraction_weight_kg"], strict=True)]
    return samples.assign(
        fraction_weight_kg=samples["fraction_weight_kg"].mask(samples.index.isin(whole.index[follows]))
    )


@transaction.atomic
def _derive(haul_ids: Iterable[int], unrecorded: _Unrecorded) -> None:
    for ids in _in_blocks(haul_ids):
        hauls = Haul._base_manager.filter(pk__in=ids)
        cruises = set(hauls.select_for_update(no_key=True).order_by("pk").values_list("cruise", flat=True))
        hauls = hauls.exclude(cruise__in=list(locks.locked_cruises(cruises)))
        catches, lengths = _read(Catch, hauls), _read(Length, hauls)
        if catches.empty:
            continue
        found = factors(_weighings(hauls, catches, lengths, unrecorded.record))
        raised = found.catches.set_axis(catches.index)
        _store(Catch, catches, {"weight_kg": raised["raised_kg"], "number": raised["raised_number"]}, unrecorded)
        of_rows = lengths[["catch", "fraction"]].merge(found.fractions, how="left")["factor"]
        _store(Length, lengths, {"raising_factor": of_rows}, unrecorded)


def _in_blocks(ids: Iterable[int]) -> Iterator[list[int]]:
    ordered = sorted(set(map(int, ids)))
    return (ordered[start : start + _IDS_AT_ONCE] for start in range(0, len(ordered), _IDS_AT_ONCE))


def _store(model: type[Raised], rows: pd.DataFrame, outcomes: dict[str, pd.Series], unrecorded: _Unrecorded) -> None:
    new, differs = rows[["id"]].copy(), pd.Series(False, index=rows.index)
    for name, flag in model.derived.items():
        follows = rows[flag] | rows[name].isna()
        new[name] = _rounded(outcomes[name].where(outcomes[name] <= LARGEST)).where(follows, rows[name])
        new[flag] = follows & new[name].notna()
        differs |= (new[flag] != rows[flag]) | ~np.isclose(new[name], rows[name], rtol=1e-11, atol=0, equal_nan=True)
    quiet = unrecorded.among(model, rows)
    bulk.overwrite_rows(model, new[differs & quiet])
    # Outside any batch: an undo does not put these values back, but derives them again.
    with acting(reason=stored_text(gettext_noop("Raised from what was weighed")), import_batch_id=None):
        bulk.update_rows(model, new[differs & ~quiet])


def _rounded(values: pd.Series) -> pd.Series:
    """To 13 digits, so that 0.3 kg in 0.1 kg is 3."""
    codes, distinct = pd.factorize(values)
    return pd.Series(np.array([*(float(f"{value:.13g}") for value in distinct), np.nan])[codes], index=values.index)


def _subsampled_hauls() -> set[int]:
    """Elsewhere a new row is complete as it is imported."""
    found = (
        Haul._base_manager.filter(baskets_sorted__isnull=False).values_list("pk", flat=True),
        Catch._base_manager.exclude(sorted_weight_kg=None, sorted_number=None).values_list("haul", flat=True),
        LengthSample._base_manager.values_list("catch__haul", flat=True),
    )
    return {pk for ids in found for pk in ids.distinct()}


def _hauls_of(batch: ImportBatch) -> set[int]:
    hauls: set[int] = set()
    for ids in _in_blocks(_subsampled_hauls()):
        for model in _KINDS:
            path = join(model.haul_path, "pk")
            added = model._base_manager.filter(Q((f"{path}__in", ids)), import_batch=batch)
            hauls.update(added.values_list(path, flat=True).distinct())
    kinds, catches = {model._meta.label_lower: model for model in _KINDS}, set()
    changes = Change.objects.filter(import_batch=batch, record_type__in=kinds)
    for kind, pk, before, after in changes.values_list("record_type", "record_id", "before", "after").iterator():
        if kinds[kind] is Haul:
            hauls.add(pk)
        for values in filter(None, (before, after)):
            hauls.add(values.get("haul_id") or 0)
            catches.add(values.get("catch_id") or 0)
    for ids in _in_blocks(catches):
        hauls.update(Catch._base_manager.filter(pk__in=ids).values_list("haul", flat=True))
    return hauls - {0}


def _in_batch() -> bool:
    """A batch derives at its end, and the records of a cruise file say themselves which values are derived."""
    return current_actor().import_batch_id is not None


def _haul_id(record: Raised) -> int:
    return value_at(record, join(record.haul_path, "pk"))


def _before_save(sender: type[Raised], instance: Raised, **_signal: Any) -> None:
    """Tell the typed values from the derived, and note the hauls that this save can move."""
    instance.__dict__["_moves"] = set()
    if _in_batch():
        return
    stored = instance.stored()
    instance.__dict__["_before"] = stored.snapshot() if stored and sender is Catch else None
    for name, flag in sender.derived.items():
        value, stored_value = getattr(instance, name), getattr(stored, name, None)
        follows = value is None or (getattr(instance, flag) and value in (instance.as_loaded.get(name), stored_value))
        stays = follows and getattr(stored, flag, False)
        instance.__dict__.update({name: stored_value if stays else None if follows else value, flag: stays})
    inputs = [field_at(sender, name).attname for name in (*sender.raising_inputs, *sender.derived.values())]
    if stored is None and (sender is Haul or (isinstance(instance, Length) and _joins_its_fraction(instance))):
        return
    if stored is None or any(getattr(instance, name) != getattr(stored, name) for name in inputs):
        instance.__dict__["_moves"] = {_haul_id(record) for record in (instance, stored) if record}


def _joins_its_fraction(new: Length) -> bool:
    """One more class in a fraction changes no weight, so a grid of many rows is derived once."""
    fellows = Length._base_manager.filter(catch=new.catch_id, fraction=new.fraction)
    if new.raising_factor is not None:
        return fellows.exists()
    if fellow := fellows.filter(raising_factor_derived=True).first():
        new.raising_factor, new.raising_factor_derived = fellow.raising_factor, True
    return fellow is not None


def _follow(hauls: set[int], saved: Raised | None = None) -> None:
    if (waiting := _waiting.get()) is not None:
        waiting |= hauls
    elif hauls:
        _derive(hauls, _Unrecorded(record=saved))
        if saved and saved.derived:
            saved.refresh_from_db(fields=[*saved.derived, *saved.derived.values()])


def _after_save(instance: Raised, **_signal: Any) -> None:
    _follow(instance.__dict__.pop("_moves"), instance)
    instance.note_loaded()


def _after_delete(sender: type[Raised], instance: Raised, origin: Any, **_signal: Any) -> None:
    if getattr(origin, "model", type(origin)) is not sender or _in_batch():  # What it lies under is going too.
        return
    if not isinstance(instance, Length) or _leaves_a_sampled_catch(instance):
        _follow({_haul_id(instance)})


def _leaves_a_sampled_catch(gone: Length) -> bool:
    """Only the last class of a fraction changes how the samples are read."""
    fellows = Length._base_manager.filter(catch=gone.catch_id, fraction=gone.fraction)
    return not fellows.exists() and LengthSample._base_manager.filter(catch=gone.catch_id).exists()


for _model in _KINDS:
    pre_save.connect(_before_save, sender=_model)
    post_save.connect(_after_save, sender=_model)
    if _model is not Haul:
        post_delete.connect(_after_delete, sender=_model)
