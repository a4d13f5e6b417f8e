from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from django.utils.translation import gettext as _

from lims.exchange.formats.objections import Objection, lines_of
from lims.exchange.sheets import File, ImportOptions, Report, Sheet
from lims.sdk import Refusal, Selection


@dataclass
class Export:
    files: list[File]
    notes: list[str] = field(default_factory=list)
    """What was assumed or left out."""
    objections: list[Objection] = field(default_factory=list)
    """What the recipient would reject or will miss, with the records to mend."""

    @property
    def said(self) -> list[str]:
        """All that goes with the files, in lines."""
        return [*lines_of(self.objections), *self.notes]


@dataclass(frozen=True)
class Option:
    label: Any
    choices: Mapping[str, Any]
    """Each word with its label."""


class Format:
    """A format that is read, written or both."""

    name: ClassVar[str]
    title: ClassVar[Any]
    about: ClassVar[Any] = ""
    """Tells users what it holds, else the subclass's docstring does. It and `title` can be lazy translations."""
    filters: ClassVar[tuple[str, ...]] = ("survey", "cruise", "year")
    """The parts of a `Selection` that `write` honours. Any other is refused."""
    by_year: ClassVar[bool] = False
    """Whether it pools the cruises of a year, so that a cruise's page offers it for the year."""
    export_options: ClassVar[Mapping[str, Option]] = {}
    """Those that the user gave reach `write` as keywords. Any other is refused."""
    checked: ClassVar[bool] = False
    """Whether it goes to a recipient, so that the page shows its objections and notes before the download."""

    import_options: ClassVar[tuple[str, ...] | None] = None
    """The `ImportOptions` that it honours, besides `update` and `dry_run`. Any other is refused. None takes all."""
    store_permission: ClassVar[str] = ""
    """Set by a format that is no set of tables, and so has `store` in place of `read`: who may import it."""

    def claims(self, file: File) -> bool:
        """Whether the file, already out of its zip, is of this format. It is told by content."""
        return False

    def read(
        self, files: Sequence[File], tables: Sequence[Sheet], options: ImportOptions, report: Report
    ) -> list[Sheet]:
        """The claimed files as sheets of the import tables, each with its `table` set. Stores nothing.

        `tables` are the ordinary sheets of the same import, with their `table` set too: they are not stored yet.
        Problems and notes go on `report`.
        """
        raise NotImplementedError

    def store(self, file: File, options: ImportOptions) -> Report:
        """Store one claimed file, which is imported alone."""
        raise NotImplementedError

    def write(self, selection: Selection) -> Export:
        """The selected records as files, or a `Refusal` that lists what they lack."""
        raise Refusal(_("%s cannot be exported.") % self.title)
