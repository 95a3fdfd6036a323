"""Files inside zip, gzip, bzip2 and xz archives. They are streamed, and never unpacked to disk."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, Literal

from ambray.errors import InputError
from ambray.model import limits

ZIP = b"PK\x03\x04"
CHUNK_BYTES = 2**22
# Real tables shrink 5 to 30 times. Past this ratio, and this size, there is no need to go on.
MOST_RATIO, RATIO_FROM_BYTES = 200, 2**28
TOO_LARGE = "Leave out the columns or years that are not needed."

_STREAMS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
# In a zip, the first of these kinds that is present holds the data.
_TABLE_KINDS = (r"\.(shp|gpkg)$", r"\.(csv|tsv|parquet|xlsx?|ods)$", r"\.(geo)?json$", r".")
_NOT_DATA = re.compile(r"(^|/)(\.|__MACOSX|readme|licen[cs]e)|/$", re.IGNORECASE)


@dataclass
class PackedFile:
    """A file in an archive, with as much of `Path`'s interface as the readers use."""

    archive: Path
    name: str
    opener: Callable[[], Any]
    size: int = 0  # unpacked, once it has been measured

    def __str__(self) -> str:
        return (
            str(self.archive) if self.name == self.archive.stem else f"{self.archive}/{self.name}"
        )

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    def open(self, mode: Literal["rb"]) -> Any:
        return self.opener()


File = Path | PackedFile


def files_in(path: Path, start: bytes) -> list[File]:
    """The tables in an archive, checked for damage and size; or else the file itself."""
    try:
        files = _zipped(path) if start.startswith(ZIP) else _compressed(path, start)
        _check_unpacked_size(path, files)
    except _DAMAGE:
        raise InputError(
            f"{path} is not a workbook or an archive that can be read: it is damaged, cut short "
            "or has a password. Download or save it again, or unpack it yourself."
        ) from None
    return [*files] or [path]


def _compressed(path: Path, start: bytes) -> list[PackedFile]:
    openers = (opener for mark, opener in _STREAMS.items() if re.match(mark, start))
    return [PackedFile(path, path.stem, partial(opener, path)) for opener in openers]


def _zipped(path: Path) -> list[PackedFile]:
    with zipfile.ZipFile(path) as archive:
        sizes = {each.filename: each.file_size for each in archive.infolist()}
    if {"[Content_Types].xml", "mimetype"} & sizes.keys():
        return []  # a workbook
    limits.check_bytes(f"{path}, unpacked,", sum(sizes.values()), limits.MOST_FILE_BYTES, TOO_LARGE)
    names = sorted(name for name in sizes if not _NOT_DATA.search(name))
    for kind in _TABLE_KINDS:
        if tables := [name for name in names if re.search(kind, name, re.IGNORECASE)]:
            return [PackedFile(path, name, partial(_open_member, path, name)) for name in tables]
    raise InputError(f"{path} holds no table. Give an archive of CSV files.")


def _open_member(path: Path, name: str) -> Any:
    with zipfile.ZipFile(path) as archive:  # an open member keeps the archive's file open
        return archive.open(name)


def _check_unpacked_size(path: Path, files: list[PackedFile]) -> None:
    """Unpack and discard, since only that shows the true size and verifies the checksums."""
    most = min(limits.MOST_FILE_BYTES, max(RATIO_FROM_BYTES, MOST_RATIO * path.stat().st_size))
    size = 0
    for packed in files:
        with packed.open("rb") as file:
            while chunk := file.read(CHUNK_BYTES):
                packed.size += len(chunk)
                if (size := size + len(chunk)) > most:
                    raise InputError(
                        f"{path} unpacks to more than {most / 2**20:,.0f} MB, which is the limit "
                        f"for an archive of its size. {TOO_LARGE}"
                    )
