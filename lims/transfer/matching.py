"""Which of our records each record of a file is."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any

from lims.reference.models import Species
from lims.reference.names import SpeciesIndex
from lims.surveys.models import Cruise, Stratum
from lims.transfer import old_files, versions
from lims.transfer.container import Content, PastChange
from lims.transfer.ledger import Ledger, Life
from lims.transfer.models import CruiseFile
from lims.transfer.values import (
    Values,
    entered,
    is_shared,
    kind_of,
    kinds,
    name_in,
    name_of,
    own_key,
    parents_of,
    travelling_fields,
    with_parents,
)
from lims.transfer.versions import DELETED, Version


class Matching:
    """By identity first. A record that neither side knows of the other is the one that has its key here.

    A haul or a fish is known only by its number, so two that differ become one only when someone says so, in `joined`.
    """

    def __init__(self, ledger: Ledger, content: Content, joined: Collection[str] = ()) -> None:
        self.ledger, self.content, self._joined = ledger, content, joined
        self.local: dict[str, str] = {}
        """Our identity for each of the file's."""
        self.theirs: dict[str, Version] = {}
        """The file's records, in our identities and with all our fields."""
        self.ids: dict[str, set[str]] = {}
        """All the identities that the file has for each."""
        self.twins: set[str] = set()
        """Their records that may be the ones that have their keys here."""
        self.redirected: set[str] = set()
        """Their records that refer to a shared record which has been merged into another here."""
        self._replaced: set[str] = set()
        self._deleted_as: dict[str, str] = {}
        self._of_kind: dict[Any, list[str]] = defaultdict(list)
        for identity in content.records:
            self._of_kind[kind_of(identity)].append(identity)
        for model in filter(is_shared, kinds()):
            self._match_shared(model)
        self._match_cruise()
        self._match_deleted_strata()
        inner = [model for model in kinds() if model.cruise_path]
        self._by_identity([identity for model in inner for identity in self._of_kind[model]])
        self._by_old_files()
        for model in inner:
            if self._unpaired(self._of_kind[model]):
                self._by_key(model)
        self._complete()

    @property
    def code(self) -> str:
        """The cruise's code here."""
        return (self.ledger.cruise.values or {}).get("code", self.content.cruise)  # type: ignore[union-attr]

    @cached_property
    def new_entries(self) -> list[PastChange]:
        """The file's history entries that are not here, in our identities."""
        known, found = {(own.time, own.user, own.record_type) for own in self.ledger.entries}, []
        for past in self.content.history:
            model = kind_of(past.name)
            if (past.time, past.user, label := model._meta.label_lower) not in known:
                before, after = (own and with_parents(model, own, self.local.get) for own in (past.before, past.after))
                name = self.local.get(past.name) or self._deleted_as.get(name_of(model, past.key), f"{label}:")
                found.append(past.model_copy(update={"name": name, "before": before, "after": after}))
        return found

    @cached_property
    def history(self) -> dict[str, list[PastChange]]:
        """The same, by record."""
        found = defaultdict(list)
        for past in self.new_entries:
            found[past.name].append(past)
        return found

    def _pair(self, identity: str, life: Life | None) -> None:
        record, own = self.content.records[identity], life.identity if life else identity
        while life is None and (own in self.ledger.lives or own in self.ids):
            own = f"{kind_of(identity)._meta.label_lower}:{versions.fixed_stamp(own)}"
        self.local[identity], self.ids[own] = own, {identity, *record.also}

    def _unpaired(self, identities: Iterable[str], *, living: bool = True) -> list[str]:
        records = self.content.records
        return [own for own in identities if own not in self.local and (records[own].values is not None) == living]

    def _free(self, lives: Iterable[Life | None]) -> Life | None:
        """A living one rather than a deleted one."""
        free = [life for life in lives if life and life.identity not in self.ids]
        return min(free, key=lambda life: life.values is None, default=None)

    def _by_identity(
        self, identities: list[str], sides: Iterable[bool] = (True, False), among: Collection[Life] | None = None
    ) -> None:
        """`sides` say whether the file's living records are meant, or its deleted ones."""
        lives = self.ledger.lives.values() if among is None else among
        owners = {other: life for life in lives for other in life.also} | {life.identity: life for life in lives}
        for living in sides:
            for exact in (True, False):
                for identity in self._unpaired(identities, living=living):
                    found = [owners.get(own) for own in (identity, *self.content.records[identity].also)]
                    life = self._free(found)
                    if life and (not exact or life.identity == identity):
                        self._pair(identity, life)

    def _in_our_terms(self, identity: str) -> Values:
        return with_parents(kind_of(identity), self.content.records[identity].values or {}, self.local.get)

    def _match_shared(self, model: Any) -> None:
        identities = self._of_kind[model]
        self._by_identity(identities, sides=[True])
        known = [life for life in self.ledger.lives.values() if life.model is model]
        for find in (self._with_a_common_state, self._with_the_key, self._once_with_the_key):
            for identity in self._unpaired(identities):
                if life := self._free(find(identity, known)):
                    self._pair(identity, life)
        for identity in identities:
            life = self.ledger.lives.get(self.local.get(identity, ""))
            if self.content.records[identity].values and not (life and life.values):
                self._replace(identity, life)

    def _replace(self, identity: str, deleted: Life | None) -> None:
        """A shared record that is not here may have been merged into another, or entered again."""
        found = self._with_the_key(identity, []) or self._with_the_synonym(identity)
        if found and (deleted or not self._free(found)):
            self.local[identity] = found[0].identity
            self._replaced.add(identity)
            self.ids.pop(deleted.identity if deleted else "", None)
        elif not deleted:
            self._pair(identity, self._free(found))

    def _with_a_common_state(self, identity: str, known: list[Life]) -> list[Life]:
        model, stamps = kind_of(identity), set(self.content.records[identity].stamps)
        if not (code_was := self._codes_had(known, stamps)):
            where = self._key_condition(identity, without=model.key_fields[-1])
            code_was = self._codes_had(self.ledger.fetch(model, **where), stamps) if len(stamps) > 1 else []
        return [life for life in code_was if self._lies_alike(identity, life)]

    def _codes_had(self, lives: list[Life], stamps: set[str]) -> list[Life]:
        return [life for life in lives if any(versions.state_stamp(life.model, s) in stamps for s in life.states())]

    def _with_the_key(self, identity: str, _known: list[Life]) -> list[Life]:
        return self.ledger.fetch(kind_of(identity), **self._key_condition(identity))

    def _once_with_the_key(self, identity: str, known: list[Life]) -> list[Life]:
        name, values = kind_of(identity).key_fields[-1], self._in_our_terms(identity)
        renamed = (life for life in known if life.values and any(s[name] == values[name] for s in life.states()))
        return [life for life in renamed if self._lies_alike(identity, life, name)]

    def _with_the_synonym(self, identity: str) -> list[Life]:
        if kind_of(identity) is not Species:
            return []
        pks = self._species.candidates(self._in_our_terms(identity)["scientific_name"])
        return self.ledger.fetch(Species, pk__in=pks) if len(pks) == 1 else []

    @cached_property
    def _species(self) -> SpeciesIndex:
        return SpeciesIndex()

    def _key_condition(self, identity: str, without: str = "") -> Values:
        model = kind_of(identity)
        local = self.ledger.local(model, self._in_our_terms(identity))
        fields = (model._meta.get_field(name) for name in model.key_fields if name != without)
        return {field.attname: local[field.attname] for field in fields}

    def _lies_alike(self, identity: str, life: Life, without: str = "") -> bool:
        """Whether it has their key but for its code, or with no `without`, at least the same parents."""
        theirs, ours = self._in_our_terms(identity), life.values or self.ledger.portable(life.model, life.states()[-1])
        fields = (life.model._meta.get_field(name) for name in life.model.key_fields if name != without)
        return all(theirs[field.name] == ours.get(field.name) for field in fields if without or field.is_relation)

    def _match_cruise(self) -> None:
        (identity,), content = self._of_kind[Cruise], self.content
        here = {
            life.values["code"]: life for life in self.ledger.lives.values() if life.model is Cruise and life.values
        }
        ids = {identity, *content.records[identity].also}
        same = [life for life in here.values() if ids & {life.identity, *life.also}]
        by_files = CruiseFile.objects.filter(uuid__in=content.earlier).values_list("cruise", flat=True)
        life = self._free([*same, *map(here.get, by_files), here.get(content.cruise)])
        if life:
            Cruise._base_manager.filter(pk=life.pk or 0).select_for_update().first()  # No edit or merge in between.
            self.ledger.open(life)
        else:
            self.ledger.begin(life := Life(None, set(), Cruise, identity))
        self._pair(identity, life)

    def _match_deleted_strata(self) -> None:
        """A file names those of every design. Only its cruise's design is its concern."""
        cruise = self.ledger.local(Cruise, self._in_our_terms(self._of_kind[Cruise][0]))
        design = self.ledger.fetch(Stratum, survey=cruise["survey_id"], design=cruise["design"])
        deleted = [life for life in self.ledger.lives.values() if life.model is Stratum and life.values is None]
        self._by_identity(self._of_kind[Stratum], sides=[False], among=[*design, *deleted])

    def _by_old_files(self) -> None:
        """Format 1 does not say what was deleted, nor does history keep an undone import. Its lists of names do."""
        if not (named := old_files.names_known_to_both(self.ledger, self.code, self.content.earlier)):
            return
        known, their_stamps = dict(named), set(map(versions.stamp_of, self.content.history))
        deletions = {
            name_of(kind_of(past.name), past.key): versions.stamp_of(past)
            for past in self.content.history
            if past.action == DELETED
        }
        for identity in self._unpaired(self.content.records):
            name = name_in(identity, lambda own: self.content.records[own].values)
            if name not in known or name in deletions:
                continue
            if known[name] is None:
                self._pair(identity, None)
                own = self.local[identity]
                self.ledger.lives[own] = Life(None, {versions.fixed_stamp("gone")}, kind_of(identity), own)
            elif life := self._free([known[name]]):
                self._pair(identity, life)
        for name, life in named:
            if life and life.values and life.model.cruise_path and life.identity not in self.ids:
                unknown_there = set(map(versions.stamp_of, self.ledger.own(life.entries))) - their_stamps
                deletion = deletions.get(name, versions.fixed_stamp("gone-there"))
                self.theirs[life.identity] = Version(None, life.stamps - unknown_there | {deletion})
                self.ids[life.identity], self._deleted_as[name] = set(), life.identity
        self._with_what_was_filled_in()

    def _with_what_was_filled_in(self) -> None:
        """A record that was worked out from their old file is nobody's work, and goes with the one above it."""
        for life in self.ledger.lives.values():
            if life.entries or life.batch_id not in self.ledger.merges or life.identity in self.ids:
                continue
            gone = any(parent in self.theirs for parent in parents_of(life.identity, life.values or {}))
            if gone and not versions.first_migration(life.model).initial:
                self.theirs[life.identity] = Version(None, life.stamps | {versions.fixed_stamp("gone-there")})

    def _by_key(self, model: Any) -> None:
        living = (life for life in self.ledger.lives.values() if life.model is model)
        ours = {own_key(life.identity, life.values): life for life in living if life.values}
        for identity in self._unpaired(self._of_kind[model]):
            twin = self._free([ours.get(own_key(identity, self._in_our_terms(identity)))]) if ours else None
            if twin and "code" in model.key_fields and identity not in self._joined:
                theirs = _completed(model, self._in_our_terms(identity), twin)
                if entered(model, theirs) != entered(model, twin.values):
                    self._pair(identity, None)
                    self.twins.add(self.local[identity])
                    continue
            self._pair(identity, twin)

    def _complete(self) -> None:
        owners = {other for life in self.ledger.lives.values() for other in (life.identity, *life.also)}
        for identity, record in self.content.records.items():
            model = kind_of(identity)
            if identity not in self.local and owners.isdisjoint([identity, *record.also]):
                self._pair(identity, None)  # A deletion of what was never here is kept, to be passed on.
            own = self.local.get(identity, "")
            if identity in self.ids.get(own, ()):
                values = record.values and _completed(model, self._in_our_terms(identity), self.ledger.lives.get(own))
                self.theirs[own] = Version(values, set(record.stamps), overruled=set(record.overruled))
                if self._replaced and self._replaced.intersection(parents_of(identity, record.values or {})):
                    self.redirected.add(own)


def _completed(model: Any, theirs: Values, life: Life | None) -> Values:
    """A field that their release lacks keeps our value, and so does a value that both sides derive."""
    ours = life.values if life else None
    if theirs == ours:
        return theirs
    missing = [field for field in travelling_fields(model) if field.name not in theirs]
    values = theirs | {field.name: ours[field.name] if ours else _default(field) for field in missing}
    for name, flag in model.derived.items():
        if flag not in theirs:
            had = [state[name] for state in life.states()] if life and ours and ours[flag] else []
            presumed = values[name] is not None and values[name] == getattr(model, "presumed", {}).get(name)
            values[flag] = values[name] in had or (presumed and not (ours and ours[name] == values[name]))
        if ours and ours[flag] and values[flag]:
            values[name] = ours[name]
    return values


def _default(field: Any) -> Any:
    default = field.get_default()
    return str(default) if isinstance(default, str) else default
