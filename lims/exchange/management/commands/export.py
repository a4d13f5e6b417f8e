from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from lims.core.commands import LimsCommand
from lims.core.files import write_whole
from lims.exchange.exporting import export
from lims.exchange.formats import Effect
from lims.exchange.formats.registry import get_format
from lims.exchange.sheets import File
from lims.exchange.unpacking import zipped
from lims.sdk import Refusal
from lims.sdk.text import count

_FLAGS = ("survey", "cruise", "year", "species")
_FILE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xml", ".json")


class Command(LimsCommand):
    help = "Writes the selected records in a format."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("format", metavar="FORMAT", help="such as tables, medits, datras, jrc, gfcm or tuning")
        parser.add_argument("filters", nargs="*", metavar="name=value", help="a list is A,B")
        for name in _FLAGS:
            parser.add_argument(f"--{name}", action="append", default=[], help=f"the same as {name}=")
        parser.add_argument("--layout", action="append", default=[], help="of DATRAS: download or submission")
        parser.add_argument("--leave-out", action="store_true", help="what the format cannot hold; it is listed")
        parser.add_argument("--out", type=Path, metavar="PATH", help="a folder, a .zip or the one file")
        parser.add_argument("--check", action="store_true", help="write nothing; fail if the recipient would object")

    def handle(self, *args: Any, **given: Any) -> None:
        filters: dict[str, list[str]] = {}
        for setting in [
            *given["filters"],
            *(f"{name}={value}" for name in (*_FLAGS, "layout") for value in given[name]),
        ]:
            name, equals, values = setting.partition("=")
            if not equals:
                raise Refusal(f"'{setting}' is not name=value. Put quotes round a value that has spaces.")
            filters.setdefault(name, []).extend(values.split(","))
        if given["leave_out"]:
            filters.setdefault("leave_out", []).append("yes")
        if ((out := given["out"]) is None) != given["check"]:
            raise Refusal("Give either --out PATH or --check.")
        result = export(get_format(given["format"]), filters, workbook=bool(out) and out.suffix.lower() == ".xlsx")
        for line in result.said:
            self.stdout.write(line)
        if given["check"]:
            if any(one.effect == Effect.REJECTED for one in result.objections):
                raise Refusal("The recipient would not take these files as they are.")
            self.stdout.write("Nothing was found that the recipient would reject.")
            return
        try:
            _write(result.files, out)
        except OSError as error:
            raise Refusal(f"{out} could not be written: {error.strerror}.") from None
        self.stdout.write(f"Wrote {count(len(result.files), 'file')} to {out}.")


def _write(files: list[File], out: Path) -> None:
    suffix = "" if out.is_dir() else out.suffix.lower()
    if suffix == ".zip":
        contents = {out: zipped(files)}
    elif suffix not in (*_FILE_SUFFIXES, *filter(None, (Path(file.name).suffix for file in files))):
        contents = {out / Path(file.name).name: file.content for file in files}
    elif len(files) != 1:
        raise Refusal(f"This export is {count(len(files), 'file')}. Give --out a folder or a .zip.")
    elif (suffix == ".xlsx") != files[0].name.endswith(".xlsx"):
        raise Refusal(f"This export is {files[0].name}, and cannot be a {suffix} file.")
    else:
        contents = {out: files[0].content}
    for path in contents:
        path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(contents)
