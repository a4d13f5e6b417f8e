"""Finding the names of genera and species in a text, which are printed in italics."""

import re
from collections.abc import Collection, Iterable, Iterator

_WORDS = re.compile(r"\b([A-Z](?:[a-z]+|\.))((?: [a-z]{2,}(?:-[a-z]+)?\b){1,2})")
_OF_A_GENUS = ("sp", "spp")
# In English, as lists of prey name a group by its stage or state. Such a name is no binomial.
_NO_EPITHET = frozenset(
    re.split(
        r"\s",
        "adult adults algae and copepodite copepodites cypris egg eggs fish fragments indet juv juvenile juveniles "
        "larva larvae material matter megalopa nauplii nauplius other others ova remains scales species unid "
        "unidentified veliger veligers worms zoea",
    )
)
_HIGHER_TAXON = re.compile(r"\w+(idae|inae|formes|oidea|poda|acea)")


def italic_names(names: Iterable[str]) -> frozenset[str]:
    """Of the names of species and prey, those of two or three Latin words, also with the genus as an initial."""
    found = set()
    for name in names:
        if (match := _WORDS.match(name)) and not _HIGHER_TAXON.fullmatch(genus := match[1]):
            epithets = match[2].split()
            if epithets[0] in _OF_A_GENUS:
                found.add(genus)
            elif _NO_EPITHET.isdisjoint(epithets):
                found |= {genus, match[0], f"{genus} {epithets[0]}", f"{genus[0]}. {epithets[0]}"}
    return frozenset(found)


def spans(text: str, names: Collection[str]) -> Iterator[tuple[str, bool]]:
    """The text in pieces, each with whether it is a Latin name. A genus alone is one only before sp. or spp."""
    done = 0
    for match in _WORDS.finditer(text) if names else ():
        words = match[0].split()
        tried = words[:1] if words[1] in _OF_A_GENUS else [match[0], " ".join(words[:2])]
        if name := next((name for name in tried if name in names), ""):
            yield text[done : match.start()], False
            yield name, True
            done = match.start() + len(name)
    yield text[done:], False
