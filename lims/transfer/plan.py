"""What a file's records do here: each is taken, stays as ours, or is held back by a conflict. Nothing is stored."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

from django.utils.translation import gettext as _

from lims.transfer import shared_records, versions
from lims.transfer.ledger import Life
from lims.transfer.matching import Matching
from lims.transfer.values import (
    Values,
    attachments,
    entered,
    is_shared,
    kind_of,
    label_of,
    name_in,
    own_key,
    parents_first,
    parents_of,
)
from lims.transfer.versions import Version


class Plan:
    """The outcome has no record without its parent, and no two with one key.

    A record goes, or comes back, with all that is under it: a haul without its catches would count as an empty one.
    """

    def __init__(self, matching: Matching, choices: Mapping[str, bool], faults: Mapping[str, str]) -> None:
        """`choices` say of some records whether theirs is taken, and `faults` why some cannot be."""
        self._matching, self._choices = matching, choices
        self.ledger, self.theirs, self.twins = matching.ledger, matching.theirs, matching.twins
        self.taken: set[str] = set()
        self.held: dict[str, str] = {}
        """With the reason."""
        self.rivals: dict[str, str] = {}
        """For a record that is held, the one that has its key here."""
        for identity, version in self.theirs.items():
            self._judge(identity, version, self.ledger.lives.get(identity))
        for identity, why in faults.items():
            self._hold(identity, why)
        held = -1
        while (self.taken or self.held) and held != (held := len(self.held)):
            self._keep_parents()
            self._keep_families()
            self._keep_keys()

    def ours(self, identity: str) -> Values | None:
        return self.ledger.values_of(identity)

    def outcome(self, identity: str) -> Values | None:
        return self.theirs[identity].values if identity in self.taken else self.ours(identity)

    def their_values(self, identity: str) -> Values | None:
        """Ours, where the file does not have the record."""
        return (identity in self.theirs and self.theirs[identity].values) or self.ours(identity)

    def name(self, identity: str) -> str:
        """As it is called here, if it is here."""
        return name_in(identity, lambda own: self.outcome(own) or self.their_values(own))

    def conflicts(self) -> dict[str, list[str]]:
        """Each record to decide on, with those that wait for it."""

        @cache
        def leader(identity: str) -> str:
            if theirs := self.theirs[identity].values:
                above = [own for own in parents_of(identity, theirs) if own in self.held and not self.ours(own)]
            else:
                above = self._deleted_above(identity)
            return leader(parents_first(above)[-1]) if above else identity

        found: dict[str, list[str]] = defaultdict(list)
        for identity in parents_first(own for own in self.theirs if own in self.held):
            found[leader(identity)] += [] if leader(identity) == identity else [identity]
        return dict(found)

    def _hold(self, identity: str, why: str) -> None:
        self.taken.discard(identity)
        self.held.setdefault(identity, why)

    def _judge(self, identity: str, theirs: Version, life: Life | None) -> None:
        model, here = kind_of(identity), life or Version(None, set())
        ours, stamps = here.values, here.stamps
        choice = self._choices.get(identity)
        if choice is False or _bare(model, theirs.values) == ours:
            return
        if choice:
            self.taken.add(identity)
            return
        only_there, only_here = theirs.has_news_for(here), here.has_news_for(theirs)
        if not (only_there or only_here):  # Then one side may have decided a conflict that the other has not met.
            only_there, only_here = theirs.stamps > stamps, stamps > theirs.stamps
        elif only_there and only_here and life and ours and theirs.values:
            only_there, only_here = not self._we_left(life, theirs), not self._they_left(life, theirs)
        if only_there and not only_here:
            self.taken.add(identity)
            if is_shared(model) and (why := shared_records.objection(self._matching, identity)):
                self._hold(identity, why)
        elif only_there == only_here and entered(model, theirs.values) != entered(model, ours):
            self._hold(identity, _what_happened(ours, theirs, stamps))

    def _we_left(self, life: Life, theirs: Version) -> bool:
        """Whether we have changed it from the values that they now have, so that their edits come to nothing."""
        if is_shared(life.model):
            return versions.state_stamp(life.model, theirs.values or {}) in life.stamps
        unsent = (own for own in self.ledger.own(life.entries) if versions.stamp_of(own) not in theirs.stamps)
        states = (self.ledger.portable(life.model, own.before) for own in unsent if own.before)
        return entered(life.model, theirs.values) in (entered(life.model, state) for state in states)

    def _they_left(self, life: Life, theirs: Version) -> bool:
        if is_shared(life.model):
            return versions.state_stamp(life.model, life.values or {}) in theirs.stamps
        new = (own for own in self._matching.history[life.identity] if versions.stamp_of(own) not in life.stamps)
        return entered(life.model, life.values) in (entered(life.model, own.before) for own in new)

    def _keep_parents(self) -> None:
        for identity in parents_first(self.taken | self.held.keys()):
            for parent in parents_of(identity, self.theirs[identity].values or {}):
                if self.outcome(parent) is None:
                    self._hold(identity, self._needs(parent))
                    if not is_shared(kind_of(parent)) and parent not in self._choices:
                        self._hold(
                            parent,
                            _("It was deleted here, but the sender added or changed a record that belongs to it."),
                        )
        if any(self.theirs[identity].values is None for identity in self.taken):
            for identity in reversed(parents_first(self.ledger.lives)):
                for parent in parents_of(identity, self.outcome(identity) or {}):
                    if parent in self.taken and self.outcome(parent) is None:
                        self._hold(
                            parent,
                            _("The sender deleted it, but a record that belongs to it was added or changed here."),
                        )

    def _needs(self, parent: str) -> str:
        details = {"kind": kind_of(parent)._meta.verbose_name, "record": label_of(self.name(parent))}
        return _("It needs the %(kind)s %(record)s, which is not here.") % details

    def _deleted_above(self, identity: str) -> list[str]:
        parents = (own for own in parents_of(identity, self.ours(identity) or {}) if own in self.held)
        return [own for own in parents if self.theirs[own].values is None and not is_shared(kind_of(own))]

    def _keep_families(self) -> None:
        for identity in parents_first(self.theirs) if self.held else ():
            if (theirs := self.theirs[identity].values) is None:
                if identity in self.taken and self._deleted_above(identity):
                    self._hold(identity, "")
            elif self.outcome(identity) is None and identity not in self._choices:
                above = (own for own in parents_of(identity, theirs) if not is_shared(kind_of(own)))
                if any(own in self.held and not self.ours(own) for own in above):
                    self._hold(identity, "")

    def _keep_keys(self) -> None:
        arriving = {own: values for own in self.theirs if own in self.taken and (values := self.outcome(own))}
        if not arriving:
            return
        keys = {own: own_key(own, values) for own in self.ledger.lives if (values := self.ours(own))}
        moving = {own: key for own, values in arriving.items() if (key := own_key(own, values)) != keys.get(own)}
        holders = {key: own for own, key in keys.items() if own not in moving and self.outcome(own)}
        for identity, key in moving.items():
            if (rival := holders.setdefault(key, identity)) == identity:
                continue
            self.rivals[identity] = rival
            if identity in self.twins:
                self._hold(identity, _("It was entered on both sides, with different values."))
            else:
                self._hold(identity, _("Another record here has the same name or number."))


def _bare(model: type, values: Values | None) -> Values | None:
    """Without a file's bytes, for which its checksum stands."""
    if values and (files := attachments(model)):
        return {name: value for name, value in values.items() if name not in files}
    return values


def _what_happened(ours: Values | None, theirs: Version, our_stamps: set[str]) -> str:
    if ours is None:
        return _("It was deleted here, but the sender changed it.")
    if theirs.values is None:
        return _("It was changed here, but the sender deleted it.")
    if our_stamps.isdisjoint(theirs.stamps):
        return _("It was entered on both sides, with different values.")
    return _("It was changed on both sides.")
