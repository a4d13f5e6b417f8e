"""A model of three installations at work on one cruise. It knows the truth by marks that the merge does not look at."""

import random
from collections import Counter, defaultdict
from contextlib import suppress
from itertools import count

from django.db import IntegrityError, transaction
from django.db.models import ProtectedError

from lims.core.models import Change
from lims.core.revert import revert
from lims.exchange.sheets import File
from lims.lab.models import AgeReading, Otolith, Specimen
from lims.reference.models import Species
from lims.sdk import Refusal
from lims.surveys.models import Catch, Cruise, Haul, Length, Stratum, Survey
from lims.transfer.conflict_decisions import settle
from lims.transfer.conflicts import our_record
from lims.transfer.models import Conflict
from lims.transfer.receiving import receive
from lims.transfer.sending import cruise_file
from tests.support.sides import Sides, everything

SIDES = ("ship", "shore", "lab")
# For each kind: the field with its mark, its parent, the field that is edited, and the one that names it.
KINDS = {
    Stratum: ("depth_max_m", None, "area_km2", "code"),
    Haul: ("speed_kn", "stratum", "depth_m", "code"),
    Catch: ("number", "haul", "weight_kg", "species_id"),
    Length: ("raising_factor", "catch", "number", "length_mm"),
    Specimen: ("girth_mm", "haul", "weight_g", "code"),
    Otolith: ("box", "specimen", "cell", None),
    AgeReading: ("notes", "otolith", "rings", "reader"),
}
GONE = "gone"


def mark_of(record):
    return record and int(float(getattr(record, KINDS[type(record)][0])))


class Fleet:
    def __init__(self, seed):
        self.random, self.numbers = random.Random(seed), count(1)
        self.sides, self.files, self.log = Sides(SIDES[1:]), [], []
        self.species = list(Species.objects.order_by("pk").values_list("pk", flat=True)[:3])
        self.parents = defaultdict(set)
        """Each mark that a record was ever put under."""
        self.same = {}
        """Marks that were shown in one conflict as one record."""
        self.facts = set()
        """(mark, field, value), for all that was ever entered; and (mark, GONE, None) for a deletion."""
        self.given_up = set()
        """The facts that someone overwrote, deleted or decided against."""
        self.counts, self.readiness_to_take = Counter(), 0.5
        Cruise.objects.create(code="SPRING", survey=Survey.objects.create(code="PEL"), year=2024)
        for kind in KINDS:
            for _ in range(2):
                self.work(self.add, kind)
        for side in SIDES[1:]:
            self.sides.go("ship")
            if self.random.random() < 0.3:
                self.sides.copy_to(side)
            else:
                self.send()
                self.sides.go(side)
                self.receive(self.files[-1])

    def look(self):
        """The facts here. It fails on a record that is doubled, or lies under a parent that it was never given."""
        facts, seen = set(), set()
        for kind, (_mark, parent, edited, name) in KINDS.items():
            for record in kind.objects.select_related(*filter(None, [parent])):
                mark = mark_of(record)
                assert mark not in seen, f"{record} is doubled"
                seen.add(mark)
                facts |= {(mark, field, getattr(record, field)) for field in (edited, name) if field}
                if parent:
                    above = self.one(mark_of(getattr(record, parent)))
                    assert above in set(map(self.one, self.parents[mark])), f"{record} is under the wrong parent"
        return facts

    def one(self, mark):
        return self.one(self.same[mark]) if mark in self.same else mark

    def work(self, action, *arguments):
        """What a user does here, who sees what it replaces."""
        before = self.look()
        with suppress(IntegrityError, ProtectedError, Refusal, IndexError), transaction.atomic():
            self.log.append((self.sides.here, action.__name__, str(action(*arguments))))
        after = self.look()
        self.facts |= after
        self.given_up |= before - after
        self.facts |= {(mark, GONE, None) for mark in marks(before) - marks(after)}
        self.given_up |= {(mark, GONE, None) for mark in marks(after) - marks(before)} & self.facts

    def any(self, kind):
        return self.random.choice(list(kind.objects.order_by("pk")))

    def a_name(self, kind):
        """From few, so that sides often choose the same, and a deleted record's is used again."""
        few = {"species_id": self.species, "length_mm": [80.0, 85.0, 90.0]}
        return self.random.choice(few.get(KINDS[kind][3], list("12345")))

    def a_value(self, kind):
        value = next(self.numbers)
        return str(value) if kind is Otolith else value

    def add(self, kind):
        marked, parent, edited, name = KINDS[kind]
        values = {marked: (mark := self.a_value(kind)), edited: self.a_value(kind)}
        values |= {name: self.a_name(kind)} if name else {}
        if parent:
            values[parent] = self.any(kind._meta.get_field(parent).related_model)
            self.parents[int(mark)].add(mark_of(values[parent]))
        cruise = Cruise.objects.get()
        rest = {"cruise": cruise, "survey": cruise.survey, "class_width_mm": 5, "species_id": self.species[0]}
        names = {name for field in kind._meta.fields for name in (field.name, field.attname)}
        return kind.objects.create(**{name: value for name, value in rest.items() if name in names} | values)

    def change(self, record, **values):
        type(record).objects.filter(pk=record.pk).update(**values)
        return f"{type(record).__name__} {mark_of(record)} {values}"

    def edit(self, kind):
        return self.change(self.any(kind), **{KINDS[kind][2]: self.a_value(kind)})

    def rename(self, kind):
        return KINDS[kind][3] and self.change(self.any(kind), **{KINDS[kind][3]: self.a_name(kind)})

    def swap_numbers(self, _kind):
        kind = self.random.choice([Haul, Specimen])
        one, other = self.any(kind), self.any(kind)
        return [self.change(one, code="x"), self.change(other, code=one.code), self.change(one, code=other.code)]

    def move(self, _kind):
        fish, haul = self.any(Specimen), self.any(Haul)
        self.parents[mark_of(fish)].add(mark_of(haul))
        return self.change(fish, haul=haul)

    def delete(self, kind):
        record = self.any(kind)
        said = f"{kind.__name__} {mark_of(record)}"
        if kind is Haul:
            record.specimens.all().delete()
        if kind is not Stratum or Stratum.objects.count() > 1:
            record.delete()
        return said

    def undelete(self, _kind):
        return revert(self.random.choice(list(Change.objects.filter(action="deleted", record_id__gt=0).order_by("pk"))))

    def send(self):
        self.settle_all()
        self.files.append((File("spring.limscruise", cruise_file(Cruise.objects.get())), self.look()))
        self.log.append((self.sides.here, "send", len(self.files)))

    def receive(self, sent):
        """A file by itself takes away only what someone has given up."""
        before = self.look()
        self.log.append((self.sides.here, "receive", self.files.index(sent) + 1, receive(sent[0]).notes))
        self.note_twins()
        lost = before - self.look() - self.given_up
        assert not lost, f"{lost} was lost"

    def marks_in(self, conflict):
        ours = our_record(conflict)
        kind = next(kind for kind in KINDS if conflict.identity.startswith(f"{kind._meta.label_lower}:"))
        return mark_of(ours), conflict.theirs and int(float(conflict.theirs[KINDS[kind][0]]))

    def join(self, one, other):
        if one and other and self.one(one) != self.one(other):
            self.same[self.one(one)] = self.one(other)

    def note_twins(self):
        """Two catches of one species in a haul are one catch. Two fish with one number need not be one fish."""
        for conflict in Conflict.objects.filter(outcome="open"):
            if not conflict.identity.startswith(("surveys.haul", "lab.specimen")) and "same name" not in conflict.why:
                self.join(*self.marks_in(conflict))

    def family(self, heads):
        found = set(map(self.one, filter(None, heads)))
        under = {self.one(mark) for mark, parents in self.parents.items() if found & set(map(self.one, parents))}
        return found if under <= found else self.family(found | under)

    def settle_one(self):
        if not (conflicts := list(Conflict.objects.filter(outcome="open").order_by("pk"))):
            return False
        conflict = self.random.choice(conflicts)
        ours, theirs = self.marks_in(conflict)
        take, record = self.random.random() < self.readiness_to_take, our_record(conflict)
        if ours and theirs and self.one(ours) != self.one(theirs) and isinstance(record, Haul | Specimen):
            if self.random.random() < 0.7:
                self.work(self.renumber, record)
                take = True
            elif "entered on both" in conflict.why:
                self.join(ours, theirs)
        whole = conflict.theirs is None or record is None or conflict.restores or self.one(ours) != self.one(theirs)
        whole = whole and not conflict.identity.startswith("surveys.stratum")
        decided = self.family([ours, theirs]) if whole else {self.one(ours), self.one(theirs)}
        self.given_up |= {fact for fact in self.facts if self.one(fact[0]) in decided}
        try:
            settle(conflict, take)
        except Refusal:
            assert take, "ours can always be kept"
            settle(conflict, take := False)
        self.counts["conflicts"] += 1
        self.log.append((self.sides.here, "take" if take else "keep", conflict.label, conflict.why, ours, theirs))
        self.note_twins()
        self.look()
        return True

    def renumber(self, record):
        return self.change(record, code=f"n{next(self.numbers)}")

    def settle_all(self):
        for _ in range(200):
            if not self.settle_one():
                return
        raise AssertionError("conflicts never end")

    def step(self):
        if self.random.random() < 0.4:
            self.sides.go(self.random.choice(SIDES))
        actions = {self.add: 6, self.edit: 4, self.rename: 3, self.delete: 2}
        actions |= {self.swap_numbers: 1, self.move: 1, self.undelete: 1, "send": 3, "receive": 5, "settle": 1}
        (action,) = self.random.choices(list(actions), list(actions.values()))
        if action == "send":
            self.send()
        elif action == "receive" and self.files:  # So files cross, come late, come twice or never come.
            self.receive(self.random.choice(self.files[-4:]))
        elif action == "settle":
            self.settle_one()
        elif callable(action):
            self.work(action, self.random.choice([*KINDS, Haul, Specimen]))

    def state(self):
        return set(map(str, [*everything().items(), *Stratum.objects.values_list("code", "area_km2", "depth_max_m")]))

    def come_to_agree(self):
        """A file goes round until it brings no conflict. Curators who each keep their own would never agree."""
        for _ in range(8):
            before, states = self.counts["conflicts"], []
            for here, there in zip(SIDES, (*SIDES[1:], SIDES[0]), strict=True):
                self.sides.go(here)
                self.send()
                self.sides.go(there)
                self.receive(self.files[-1])
                self.settle_all()
                states.append(self.state())
            if self.counts["conflicts"] == before and states[0] == states[1] == states[2]:
                return
            self.readiness_to_take = 1
        differing = set.union(*states) - set.intersection(*states)
        raise AssertionError("\n".join(sorted(differing)) or "conflicts keep coming")

    def require_nothing_lost(self):
        """Each entry and each deletion that nobody gave up or decided on stands."""
        final = self.look()
        standing = self.facts - self.given_up
        self.counts["standing"] = len(standing)
        assert {fact for fact in standing if fact[1] != GONE} <= final
        assert not {mark for mark, field, _value in standing if field == GONE} & marks(final)


def marks(facts):
    return {mark for mark, _field, _value in facts}
