"""The stages of the ICES 2011 scale that a gonad's histological structures imply (the survey paper's table 3.6.3)."""

from collections.abc import Iterable
from dataclasses import dataclass

ABNORMAL = "VI"
MATURE = {"I": False, "II": False, "IIIa": True, "IIIb": True, "IVa": True, "IVb": True, "V": True}


@dataclass(frozen=True)
class Rule:
    """A gonad fits a stage if it shows any of `marks`, and besides them only what is `allowed`."""

    sex: str
    stage: str
    marks: frozenset[str]
    allowed: frozenset[str]

    def fits(self, seen: frozenset[str]) -> bool:
        return bool(seen & self.marks) and seen <= self.marks | self.allowed


RULES = tuple(
    Rule(sex, stage, frozenset(marks.split()), frozenset(allowed.split()))
    for sex, stage, marks, allowed in (
        ("F", "I", "OG PG1 PG2", ""),
        ("F", "II", "CA", "OG PG1 PG2 AO"),
        ("F", "IIIa", "VT1 VT2 VT3", "OG PG1 PG2 CA POF FPOF RHYD AO AVT"),
        ("F", "IIIb", "HYD", "OG PG1 PG2 CA VT1 VT2 VT3 POF FPOF RHYD AO AVT"),
        ("F", "IVa", "POF FPOF RHYD HYD", "OG PG1 PG2 AO AVT"),
        ("F", "IVb", "AVT AO", "OG PG1 PG2"),
        ("F", "V", "PG2 AO", "OG PG1"),
        ("M", "I", "SG PS", ""),
        ("M", "II", "SS ST", "SG PS"),
        ("M", "IIIa", "SZ", "SG PS SS ST"),
        ("M", "IIIb", "SZ", "SG PS SS ST"),
        ("M", "IVa", "ASS AST", "SG PS SS ST SZ ASZ"),
        ("M", "IVb", "ASZ", "SG PS SS"),
        ("M", "V", "SS", "SG PS"),
    )
)
_OF_SEX = {sex: frozenset().union(*(rule.marks | rule.allowed for rule in RULES if rule.sex == sex)) for sex in "FM"}


def tissue_sex(structures: Iterable[str]) -> str:
    """F or M; empty if the structures are of neither sex, or of both."""
    seen = frozenset(structures)
    sexes = [sex for sex, own in _OF_SEX.items() if seen & own]
    return sexes[0] if len(sexes) == 1 else ""


def implied_stages(structures: Iterable[str]) -> tuple[str, ...]:
    """Every stage that the structures fit: one, several where they do not decide, or none."""
    seen = frozenset(structures)
    if "ABN" in seen or all(seen & own for own in _OF_SEX.values()):
        return (ABNORMAL,)
    return tuple(rule.stage for rule in RULES if rule.fits(seen))
