import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def code_blocks(page):
    """The language and the text of each."""
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
