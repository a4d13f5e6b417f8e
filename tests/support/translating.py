"""A catalogue's messages, and a made-up translation of them."""

import polib


def messages(file):
    return {entry.msgid for entry in polib.pofile(file)}


def bracket_all(file):
    catalogue = polib.pofile(file)
    for entry in catalogue:
        if entry.msgid_plural:
            entry.msgstr_plural = {0: _bracketed(entry.msgid), 1: _bracketed(entry.msgid_plural)}
        else:
            entry.msgstr = _bracketed(entry.msgid)
    catalogue.save()


def _bracketed(text):
    """gettext wants line breaks at the ends to stay there."""
    return text.replace(text.strip("\n"), "⟦" + text.strip("\n") + "⟧")
