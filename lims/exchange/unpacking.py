"""Folders and zips as the files in them."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from django.utils.translation import gettext as _

from lims.exchange import limits
from lims.exchange.sheets import File
from lims.sdk import Refusal

_DEEPEST_ZIP = 3
_LITTER = ("__macosx", "thumbs.db", "desktop.ini")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml", "[Content_Types].xml"}
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, NotImplementedError)


def files_at(paths: Iterable[Path]) -> list[File]:
    """A file that was found in a folder has that folder in its name, as one from a zip has the zip."""
    found: list[tuple[str, Path]] = []
    try:
        for path in paths:
            if not path.exists():
                raise Refusal(_("%s: there is no such file or folder.") % path)
            if not path.is_dir():
                found.append((path.name, path))
                continue
            for file in sorted(path.rglob("*")):
                inner = file.relative_to(path).as_posix()
                if file.is_file() and not _is_litter(inner):
                    found.append((f"{path.resolve().name}/{inner}", file))
        limits.check_count(len(found))
        size_bytes = 0
        for name, file in found:
            limits.check_size(name, size_bytes := size_bytes + file.stat().st_size)
        return [File(name.encode(errors="replace").decode(), file.read_bytes()) for name, file in found]
    except OSError as error:
        raise Refusal(f"{error.filename}: {error.strerror}.") from None


def came_along(file: File) -> bool:
    """Whether the file was in a folder or zip, and so may be something other than data."""
    return "/" in file.name


def unpacked(files: Sequence[File]) -> list[File]:
    """The files, with each zip replaced by its members, and no two of one name."""
    limits.check_count(len(files))
    size_bytes = 0
    for file in files:
        limits.check_size(file.name, size_bytes := size_bytes + len(file.content))
    unpacker = _Unpacker()
    for file in files:
        unpacker.add(file)
    return list(unpacker.files.values())


class _Unpacker:
    def __init__(self) -> None:
        self.files: dict[str, File] = {}
        self._size_bytes = 0

    def add(self, file: File, depth: int = 0) -> None:
        if not is_zip(file):
            self._count(file.name, 0 if depth else len(file.content))
            self._keep(file)
            return
        with opened_zip(file) as archive:
            # zipfile never reads past a member's stated size, so the sum can be trusted.
            self._count(file.name, sum(member.file_size for member in archive.infolist()))
            if _WORKBOOK_PARTS & set(archive.namelist()):
                self._keep(file)
                return
            if depth == _DEEPEST_ZIP:
                raise Refusal(
                    _("%(file)s: there are more than %(most)s levels of zips inside zips. Unpack them first.")
                    % {"file": file.name, "most": _DEEPEST_ZIP}
                )
            members = [m for m in archive.infolist() if not m.is_dir() and not _is_litter(m.filename)]
            limits.check_count(len(self.files) + len(members))
            for member in members:
                if member.flag_bits & 1:
                    raise Refusal(_("%s has a password. Unpack it first.") % file.name)
                self.add(File(f"{file.name}/{member.filename}", archive.read(member)), depth + 1)

    def _count(self, name: str, size_bytes: int) -> None:
        self._size_bytes += size_bytes
        limits.check_unpacked_size(name, self._size_bytes)

    def _keep(self, file: File) -> None:
        name, copy = file.name, 1
        while name in self.files:
            path, copy = PurePosixPath(file.name), copy + 1
            name = str(path.with_stem(f"{path.stem} ({copy})"))
        self.files[name] = File(name, file.content)


def is_zip(file: File) -> bool:
    return file.content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextmanager
def opened_zip(file: File) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            yield archive
    except _ZIP_FAULTS as error:
        raise Refusal(
            _("%(file)s is damaged, and cannot be unpacked (%(error)s).") % {"file": file.name, "error": error}
        ) from None


def _is_litter(name: str) -> bool:
    """What file managers and open spreadsheets leave behind."""
    parts = [part for part in PurePosixPath(name).parts if part != ".."]
    return any(part.startswith((".", "~$")) or part.lower() in _LITTER for part in parts)


def zipped(files: Iterable[File]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.writestr(file.name, file.content)
    return content.getvalue()
