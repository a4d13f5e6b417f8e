"""The file in which an institute translates the interface. GNU gettext's programs do the work, through Django."""

import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from django.conf import settings
from django.core.management import CommandError, call_command
from django.core.management.utils import popen_wrapper
from django.utils.translation import to_locale

import lims
from lims.analysis.declarations import declared_texts
from lims.analysis.registry import all_methods
from lims.sdk import Refusal

_PROGRAMS = ("xgettext", "msguniq", "msgmerge", "msgfmt")


def update_catalogue(language: str) -> tuple[Path, str]:
    """Add new messages to the language's file, keeping its translations, and compile it. Also says how full it is."""
    if not all(map(shutil.which, _PROGRAMS)):
        raise Refusal("This needs GNU gettext's programs, which Debian has in the package gettext.")
    locale = to_locale(language)
    file = Path(settings.LOCALE_PATHS[0]) / locale / "LC_MESSAGES" / "django.po"
    # Django reads the folder that it stands in, and writes beside each template.
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        # With our own `locale` folder in the copy, its app's messages would go there.
        shutil.copytree(Path(lims.__file__).parent, "lims", ignore=shutil.ignore_patterns("__pycache__", "locale"))
        Path("methods.py").write_text(_declared_source(), encoding="utf-8")
        try:
            call_command("makemessages", locale=[locale], add_location="file", verbosity=0)
        except CommandError as error:
            raise Refusal(f"{file} was not updated: {error}") from None
    return file, _compile(file)


def _declared_source() -> str:
    """Plugins do not mark their titles and parameters, so those are written out as if they had."""
    texts = {text for method in all_methods() for text in declared_texts(method)}
    return "".join(f"# xgettext: no-python-format\n_({text!r})\n" for text in sorted(texts) if text)


def _compile(file: Path) -> str:
    """A translation whose placeholders do not fit would crash a page, so the one in use stays until it is mended."""
    draft = file.with_suffix(".part")
    _, said, failed = popen_wrapper(["msgfmt", "--check-format", "--statistics", "-o", str(draft), str(file)])
    if failed:
        draft.unlink(missing_ok=True)
        raise Refusal(f"The translation was not compiled:\n{said.strip()}")
    draft.replace(file.with_suffix(".mo"))
    return said.strip()
