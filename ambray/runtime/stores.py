"""The files of a run folder, on this machine's disks or wherever `pyarrow.fs` reaches."""

import posixpath
import re
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Protocol

import pyarrow as pa
from pyarrow import fs

from ambray.errors import InputError
from ambray.io import run_folder
from ambray.io.atomic import replacing, write_errors_explained
from ambray.io.run_folder import MARKER
from ambray.runtime.run_lock import folder_lock, lease
from ambray.uris import is_uri, public_uri

Location = str | Path  # a path, or a URI such as s3://bucket/runs/a

LEAST_FREE_BYTES = 4 * 2**20  # the smallest report is larger

_CURES = {
    "NO_SUCH_BUCKET|[Bb]ucket.* not (found|exist)": "Create the bucket, or correct its name.",
    "ACCESS_DENIED|SIGNATURE|ACCESS_KEY|[Ff]orbidden|[Cc]redential|40[13]": (
        "Check this machine's credentials, and that they may list, read, write and delete there."
    ),
    "": "Check the place, and this machine's access to it.",
}


class Store(Protocol):
    """Names are relative and have slashes. A file appears whole or not at all."""

    path: Path | None  # of a store on disk

    def hold(self, command: str) -> AbstractContextManager[None]:
        """Make this a run folder unless it holds something else, and keep other runs out."""

    def exists(self, name: str) -> bool: ...

    def names(self, folder: str) -> list[str]:
        """The files at any depth below `folder`, named from there."""

    def read(self, name: str) -> bytes: ...

    def write(self, name: str, content: bytes) -> None: ...

    def copy(self, source: str, name: str) -> None: ...

    def delete(self, name: str) -> None:
        """Remove a file, if it is there."""

    def delete_folder(self, name: str) -> None: ...


def open_store(location: Location) -> Store:
    if not is_uri(location):
        return DiskStore(Path(location).expanduser())
    with _explained("use", str(location)):
        files, root = fs.FileSystem.from_uri(location)
    if isinstance(files, fs.LocalFileSystem):
        return DiskStore(Path(root))
    return RemoteStore(str(location), files, root)


class DiskStore:
    def __init__(self, path: Path) -> None:
        self.path: Path | None = path
        self._root = path

    def __str__(self) -> str:
        return str(self._root)

    @contextmanager
    def hold(self, command: str) -> Iterator[None]:
        run_folder.claim(self._root)
        if (free := shutil.disk_usage(self._root).free) < LEAST_FREE_BYTES:
            raise InputError(
                f"Cannot write {self}: its disk is full, with {free / 2**20:.1f} MiB left. "
                "Free some space, or choose another --out."
            )
        with folder_lock(self._root, command):
            yield

    def exists(self, name: str) -> bool:
        return (self._root / name).exists()

    def names(self, folder: str) -> list[str]:
        paths = filter(Path.is_file, (self._root / folder).rglob("*"))
        return [path.relative_to(self._root / folder).as_posix() for path in paths]

    def read(self, name: str) -> bytes:
        with write_errors_explained(self._root):
            return (self._root / name).read_bytes()

    def write(self, name: str, content: bytes) -> None:
        with self._replacing(name) as scratch:
            scratch.write_bytes(content)

    def copy(self, source: str, name: str) -> None:
        with self._replacing(name) as scratch:
            try:
                scratch.hardlink_to(self._root / source)  # which needs no room
            except OSError:
                shutil.copyfile(self._root / source, scratch)

    def delete(self, name: str) -> None:
        with write_errors_explained(self._root / name):
            (self._root / name).unlink(missing_ok=True)

    def delete_folder(self, name: str) -> None:
        shutil.rmtree(self._root / name, ignore_errors=True)

    @contextmanager
    def _replacing(self, name: str) -> Iterator[Path]:
        with replacing(self._root / name) as scratch:
            scratch.parent.mkdir(parents=True, exist_ok=True)
            yield scratch


class RemoteStore:
    path: Path | None = None

    def __init__(self, uri: str, files: fs.FileSystem, root: str) -> None:
        self._uri, self._files, self._root = uri, files, root
        self._folders: set[str] = set()  # those that are known to exist

    def __str__(self) -> str:
        return public_uri(self._uri).partition("?")[0]

    def hold(self, command: str) -> AbstractContextManager[None]:
        if not self.exists(MARKER):
            with _explained("write", self._uri):
                is_file = self._files.get_file_info(self._root).is_file
            if is_file or self.names(""):
                raise InputError(
                    f"{self} holds something other than an Ambray run, and is left as it is. "
                    "Give --out a new or empty place."
                )
            self._write_marker(b"")
        return lease(str(self), command, lambda: self.read(MARKER), self._write_marker)

    def exists(self, name: str) -> bool:
        with _explained("read", self._uri):
            return self._files.get_file_info(self._at(name)).type != fs.FileType.NotFound

    def names(self, folder: str) -> list[str]:
        below = fs.FileSelector(self._at(folder), allow_not_found=True, recursive=True)
        with _explained("read", self._uri):
            paths = [each.path for each in self._files.get_file_info(below) if each.is_file]
        return [posixpath.relpath(f"/{path}", f"/{self._at(folder)}") for path in paths]

    def read(self, name: str) -> bytes:
        with (
            _explained("read", self._uri),
            self._files.open_input_stream(self._at(name), compression=None) as stream,
        ):
            return stream.read()

    def write(self, name: str, content: bytes) -> None:
        with self._replacing(name) as scratch, self._files.open_output_stream(scratch) as stream:
            stream.write(content)

    def copy(self, source: str, name: str) -> None:
        with self._replacing(name) as scratch:
            self._files.copy_file(self._at(source), scratch)

    def delete(self, name: str) -> None:
        if self.exists(name):
            with _explained("write", self._uri):
                self._files.delete_file(self._at(name))

    def delete_folder(self, name: str) -> None:
        if self.exists(name):
            with _explained("write", self._uri):
                self._files.delete_dir(self._at(name))
        self._folders.clear()

    def _write_marker(self, content: bytes) -> None:
        """In one step, because a first write that left only a scrap would not be a run's."""
        with _explained("write", self._uri):
            self._make_folder("")
            with self._files.open_output_stream(self._at(MARKER)) as stream:
                stream.write(content)

    @contextmanager
    def _replacing(self, name: str) -> Iterator[str]:
        is_atomic = self._files.type_name in ("s3", "gcs")
        scratch = self._at(name if is_atomic else f"{name}.part")
        with _explained("write", self._uri):
            self._make_folder(posixpath.dirname(name))
            yield scratch
            if not is_atomic:
                self._files.move(scratch, self._at(name))

    def _make_folder(self, name: str) -> None:
        if name not in self._folders:
            self._files.create_dir(self._at(name))
            self._folders.add(name)

    def _at(self, name: str) -> str:
        return posixpath.join(self._root, name).rstrip("/")


@contextmanager
def _explained(verb: str, uri: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, pa.ArrowException) as error:
        place = public_uri(uri)
        reason = str(error).replace(uri, place).rstrip(". ")
        if verb == "use" and place != uri:
            # A URI that does not parse is quoted in pieces, of which one may be the key.
            reason = "it is no valid URI of a known store. In a key, write / as %2F and + as %2B"
        cure = next(cure for sign, cure in _CURES.items() if re.search(sign, reason))
        raise InputError(f"Cannot {verb} {place.partition('?')[0]}: {reason}. {cure}") from None
