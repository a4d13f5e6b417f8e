"""Naming a provisional species, or merging it into the one that it turns out to be."""

from collections.abc import Sequence
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from lims.core import bulk, locks
from lims.core.conflicts import hold, require_version
from lims.core.models import Record
from lims.core.paths import join
from lims.exchange.formats.trawl.lists import CODE_FIELDS
from lims.exchange.obstacles import MOST_NAMED, some_of
from lims.reference.models import Species, SpeciesCode
from lims.reference.names import SpeciesIndex
from lims.sdk import Refusal
from lims.sdk.text import suggestion

_CODE_FIELDS = CODE_FIELDS | {"fao": "fao_code"}


def suggested_names(provisional: Sequence[Species]) -> dict[int, str]:
    """By id, the named species that has the same code among its other codes, as an imported list leaves it."""
    others = SpeciesCode.objects.filter(species__provisional=False)
    names = {
        (system, code): name for system, code, name in others.values_list("system", "code", "species__scientific_name")
    }
    return {own.pk: names[code] for own in provisional for code in _codes(own) if code in names}


def _codes(species: Species) -> list[tuple[str, str]]:
    return [(system, str(code)) for system, name in _CODE_FIELDS.items() if (code := getattr(species, name))]


@transaction.atomic
def resolve_species(names: dict[Species, str]) -> tuple[int, int]:
    """Merge each into the species of that name or code, or give it the name if it is new. All or none.

    Returns how many were merged and how many named.
    """
    index, reasons = SpeciesIndex(), []
    named: dict[str, int] = {}
    for provisional, name in names.items():
        try:
            with transaction.atomic():
                if pk := named.get(name.casefold()) or _other_species(index, name, provisional):
                    merge_species(provisional, Species.objects.filter(pk=pk).first())
                else:
                    _name(provisional, name, index)
                    named[name.casefold()] = provisional.pk
        except Refusal as refusal:
            reasons.append(f"{provisional}: {refusal}")
    if reasons:
        raise Refusal("\n".join(reasons))
    return len(names) - len(named), len(named)


def _other_species(index: SpeciesIndex, name: str, provisional: Species) -> int | None:
    return index.find(name) if index.candidates(name) - {provisional.pk} else None


def _name(provisional: Species, name: str, index: SpeciesIndex) -> None:
    if ":" in name or (len(name) <= 3 and name.isupper()):
        raise Refusal(_("No other species has the code '%s'.") % name + suggestion(name, index.names.values()))
    require_version(provisional, provisional.version)
    provisional.scientific_name, provisional.provisional = name, False
    try:
        provisional.full_clean()
    except ValidationError as error:
        provisional.refresh_from_db()
        raise Refusal(" ".join(error.messages)) from None
    provisional.save()


@transaction.atomic
def merge_species(provisional: Species, named: Species | None) -> None:
    """Move every record, with history, and keep the codes, so that a file with the old code means `named`."""
    if not provisional.provisional:
        raise Refusal(_("Only a provisional species can be merged into another."))
    if named is None or named.provisional:
        raise Refusal(_("It can be merged only into a species that has a name, and is not provisional itself."))
    hold(Species.objects.filter(pk=named.pk))
    named.refresh_from_db()  # It is saved whole below.
    relations = [f for f in Species._meta.get_fields(include_hidden=True) if f.auto_created and not f.concrete]
    links: list[tuple[Any, str]] = [(r.related_model, r.remote_field.name) for r in relations if r.remote_field]
    for model, name in links:
        if issubclass(model, Record):
            _refuse_obstacles(model, name, provisional, named)
    for model, name in links:
        rows = model._base_manager.filter(**{name: provisional})
        if issubclass(model, Record):
            bulk.update_rows(model, bulk.read_frame(rows, ["id"]).assign(**{name: named.pk}))
        else:
            rows.update(**{name: named})
    codes = _codes(provisional)
    if ":" not in provisional.scientific_name:
        codes.append(("synonym", provisional.scientific_name))
    Species.objects.get(pk=provisional.pk).delete()
    for system, code in codes:
        SpeciesCode.objects.update_or_create(system=system, code=code, defaults={"species": named})
    for name in _CODE_FIELDS.values():
        setattr(named, name, getattr(named, name) or getattr(provisional, name))
    named.save()


def _refuse_obstacles(model: type[Record], name: str, provisional: Species, named: Species) -> None:
    ours = model.objects.filter(**{name: provisional})
    if model.cruise_path is not None:
        cruises = ours.values_list(join(model.cruise_path, "pk"), flat=True).distinct()
        locks.require_open((pk for pk in cruises if pk), locks.part_of(model))
    if name in model.key_fields:
        rest = [field for field in model.key_fields if field != name]
        theirs = {tuple(key) for _pk, *key in model.objects.filter(**{name: named}).values_list("pk", *rest)}
        if clashes := [pk for pk, *key in ours.values_list("pk", *rest) if tuple(key) in theirs]:
            shown = some_of(model.objects.with_keys().filter(pk__in=clashes[:MOST_NAMED]), len(clashes))
            raise Refusal(
                _("%(species)s has a %(record)s in the same place as %(records)s. Join or delete those first.")
                % {"species": named, "record": model._meta.verbose_name, "records": shown}
            )
