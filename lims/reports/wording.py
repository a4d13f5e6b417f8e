"""A run's messages, as sentences of the report."""

import re


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def without_repeats(message: str, cruise: str) -> str:
    """ "2024-S haul 1, 2024-S haul 2" becomes "2024-S haul 1, 2"."""
    listed = rf"({re.escape(cruise)} (?:specimen|haul|sample) )[^,]+(?:, \1[^,]+)+"
    return re.sub(listed, lambda found: found[0].replace(f", {found[1]}", ", "), message)
