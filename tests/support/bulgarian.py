"""The shipped Bulgarian catalogue, and the messages that the source has. None of this needs GNU gettext.

After changing a text or its translation:  python -m tests.support.bulgarian
It drops the entries that the source no longer has, adds empty ones for new texts of the deck and the laboratory, and
compiles the file. Messages given as arguments are added too.
"""

import ast
import re
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

import polib
from django.utils.translation.template import templatize

from tests.support.unmarked import MARKERS

LIMS = Path(__file__).parents[2] / "lims"
PO = LIMS / "site" / "locale" / "bg" / "LC_MESSAGES" / "django.po"
MEND = f"Mend {PO.relative_to(LIMS.parent)}, and run python -m tests.support.bulgarian."
WHOLLY_TRANSLATED = re.compile(r"deck/|lab/(?!api|tables|prey)|quality/checks/|surveys/factors")
"""Files whose every message is needed, since a test cannot make a page show each refusal and finding."""

_LITERAL = r"""u?(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_CALL = re.compile(rf"\b(n?p?gettext|_)\(({_LITERAL}(?:, {_LITERAL})*)")


class Message(NamedTuple):
    context: str | None
    text: str
    plural: str

    @classmethod
    def of(cls, entry):
        return cls(entry.msgctxt, entry.msgid, entry.msgid_plural)


def _calls(file):
    source = file.read_text(encoding="utf-8")
    if file.suffix != ".py":
        for name, arguments in _CALL.findall(templatize(source)):
            yield name, list(ast.literal_eval(f"({arguments},)"))
    elif "gettext" in source:
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and (name := getattr(node.func, "id", "")) in MARKERS:
                yield name, [getattr(argument, "value", None) for argument in node.args]


@cache
def source_messages():
    """Each with the files that have it."""
    found = {}
    for file in sorted(file for file in LIMS.rglob("*") if file.suffix in (".py", ".html", ".txt")):
        for name, texts in _calls(file):
            context = texts.pop(0) if name.startswith(("p", "np")) else None
            if isinstance(texts[0], str):
                message = Message(context, texts[0], texts[1] if name.startswith("n") else "")
                found.setdefault(message, []).append(file.relative_to(LIMS).as_posix())
    return found


def needed_messages():
    return [message for message, files in source_messages().items() if any(map(WHOLLY_TRANSLATED.match, files))]


def update(more=()):
    catalogue, source = polib.pofile(PO, wrapwidth=0), source_messages()
    entries = {Message.of(entry): entry for entry in catalogue}
    for message in [*needed_messages(), *(message for message in source if message.text in more)]:
        empty = {"msgid_plural": message.plural, "msgstr_plural": {0: "", 1: ""}} if message.plural else {}
        entries.setdefault(message, polib.POEntry(msgctxt=message.context, msgid=message.text, **empty))
    for message, entry in entries.items():
        if message not in source:
            print(f"Dropped: {message.text}\n  which was: {entry.msgstr or entry.msgstr_plural}")
        elif not entry.translated():
            print(f"To translate: {message.text}")
    catalogue[:] = [entries[message] for message in source if message in entries]
    for entry in catalogue:
        entry.occurrences = [(source[Message.of(entry)][0], "")]
    catalogue.save()
    catalogue.save_as_mofile(PO.with_suffix(".mo"))


if __name__ == "__main__":
    update(sys.argv[1:])
