"""Checking that a file speaks of what this installation knows."""

from collections.abc import Iterable

from django.utils.translation import gettext as _

from lims.reference.models import Species
from lims.reference.names import SpeciesIndex
from lims.sdk import Refusal
from lims.sdk.text import listing
from lims.transfer import container
from lims.transfer.portable import Values, kinds, name_of, parse_name, related_names, travelling_fields


def in_our_terms(content: container.Content) -> container.Content:
    """Refuses what this release would lose, and calls a species by our name where theirs is our synonym."""
    for name, values in content.records.items():
        _require_storable(name, values)
        for named in (name, *related_names(name, values)):
            _require_storable(named)
            _require_within(named, content.cruise)
    for name in (*(past.name for past in content.history), *(found.name for found in content.acceptances)):
        _require_storable(name)
    synonyms = _synonyms(content)
    return _renamed(content, synonyms) if synonyms else content


def _require_storable(name: str, fields: Iterable[str] = ()) -> None:
    try:
        model = parse_name(name)[0]
    except LookupError:
        model = None
    if model not in kinds() or set(fields) - {field.name for field in travelling_fields(model)}:
        raise Refusal(_("The file holds more than this release can store. Upgrade this installation first."))


def _require_within(name: str, cruise: str) -> None:
    """The merge looks only at the lock and the records of the file's own cruise."""
    model, key = parse_name(name)
    if model.cruise_path is not None and key["cruise"] != cruise:
        refusal = _("Nothing was stored: the file of cruise %(cruise)s holds records of %(other)s. Have it sent again.")
        raise Refusal(refusal % {"cruise": cruise, "other": key["cruise"]})


def _synonyms(content: container.Content) -> dict[str, str]:
    """Our name of each species that the file calls otherwise."""
    index, ours = SpeciesIndex(), {}
    for name, values in content.records.items():
        if parse_name(name)[0] is Species and len(ids := index.candidates(values["scientific_name"])) == 1:
            ours[values["scientific_name"]] = index.names[next(iter(ids))]
    return {theirs: own for theirs, own in ours.items() if theirs != own}


def _renamed(content: container.Content, synonyms: dict[str, str]) -> container.Content:
    def our_name(name: str) -> str:
        model, key = parse_name(name)
        if key.get("species") in synonyms:
            key["species"] = synonyms[key["species"]]
        return name_of(model, key)

    def our_values(name: str, values: Values | None) -> Values | None:
        if values is None:
            return None
        relations = {field.name for field in travelling_fields(parse_name(name)[0]) if field.is_relation}
        ours = {field: our_name(value) if value and field in relations else value for field, value in values.items()}
        if ours.get("scientific_name") in synonyms:
            ours["scientific_name"] = synonyms[ours["scientific_name"]]
        return ours

    def our_entry(past: container.PastChange) -> container.PastChange:
        before, after = our_values(past.name, past.before), our_values(past.name, past.after)
        return past.model_copy(update={"name": our_name(past.name), "before": before, "after": after})

    records = {our_name(name): our_values(name, values) for name, values in content.records.items()}
    if len(records) < len(content.records):
        raise Refusal(_("Two species of the file are one species here. Merge them first: %s.") % listing(synonyms))
    history = [our_entry(past) for past in content.history]
    acceptances = [found.model_copy(update={"name": our_name(found.name)}) for found in content.acceptances]
    return content.model_copy(update={"records": records, "history": history, "acceptances": acceptances})
