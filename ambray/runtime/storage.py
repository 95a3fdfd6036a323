"""Run folders wherever `pyarrow.fs` reaches: each is a local folder and a mirror of it."""

import posixpath
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
from pyarrow import fs

from ambray.errors import InputError
from ambray.io.run_folder import INSTANCE, MARKER, REPORT, RESULT, claim, discard_result

Location = str | Path  # a path, or a URI such as s3://bucket/runs/a

_OUTDATED = (RESULT, REPORT, "plan.csv", "dispatch.csv")


def is_uri(location: Location) -> bool:
    return isinstance(location, str) and "://" in location


def run_files(folder: Path) -> list[str]:
    """A run folder's files, with the result last, so that a copy that has one is whole."""
    paths = (path for path in folder.rglob("*") if path.suffix != ".part" and path.is_file())
    names = (path.relative_to(folder).as_posix() for path in paths)
    return sorted(names, key=lambda name: (name == RESULT, name))


class Mirror:
    """A copy of a local run folder, which each `push` brings up to date."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._sent: dict[str, int] = {}  # each file's time of change
        with self._explained("use"):
            uri = str(location if is_uri(location) else Path(location).expanduser().absolute())
            self._store, self._root = fs.FileSystem.from_uri(uri)
        self._is_on_disk = isinstance(self._store, fs.LocalFileSystem)

    def __str__(self) -> str:
        return without_secrets(str(self._location))

    def claim(self) -> None:
        """Make the location a run folder, unless it holds something else."""
        if self._is_on_disk:
            claim(Path(self._root))
            return
        with self._explained("write"):
            if self._exists(MARKER):
                return
            inside = fs.FileSelector(self._root, allow_not_found=True)
            if self._store.get_file_info(self._root).is_file or self._store.get_file_info(inside):
                raise InputError(
                    f"{self} holds something other than an Ambray run, and is left as it is. "
                    "Give --out a new or empty place."
                )
            self._store.create_dir(self._root)
            self._store.open_output_stream(self._path(MARKER)).close()

    def pull(self, folder: Path) -> None:
        with self._explained("read"):
            if not self._exists(MARKER):
                raise InputError(f"There is no run at {self}. Give the place that --out named.")
            (folder / INSTANCE).mkdir(exist_ok=True)
            fs.copy_files(self._root, str(folder), source_filesystem=self._store)
        self._sent = _times_of_change(folder)

    def push(self, folder: Path) -> None:
        files = _times_of_change(folder)
        with self._explained("write"):
            if not self._sent:
                self._clear_earlier_run()
            for name in self._sent.keys() - files.keys():
                self._delete(name)
            for name, changed in files.items():
                if self._sent.get(name) != changed:
                    self._write(name, (folder / name).read_bytes())
        self._sent = files

    def _clear_earlier_run(self) -> None:
        if self._is_on_disk:
            discard_result(Path(self._root))
        for name in _OUTDATED:
            self._delete(name)
        if self._exists(INSTANCE):
            self._store.delete_dir(self._path(INSTANCE))
        self._store.create_dir(self._path(INSTANCE))

    def _write(self, name: str, content: bytes) -> None:
        with self._store.open_output_stream(self._path(f"{name}.part")) as stream:
            stream.write(content)
        self._store.move(self._path(f"{name}.part"), self._path(name))

    def _delete(self, name: str) -> None:
        if self._exists(name):
            self._store.delete_file(self._path(name))

    def _exists(self, name: str) -> bool:
        return self._store.get_file_info(self._path(name)).type != fs.FileType.NotFound

    def _path(self, name: str) -> str:
        return posixpath.join(self._root, name)

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            raise InputError(
                f"Cannot {verb} {self}: {without_secrets(str(error))}. "
                "Check the place, and this machine's access to it."
            ) from None


@dataclass(frozen=True)
class Destination:
    """Where a run is written."""

    folder: Path
    mirror: Mirror | None = None

    def claim(self) -> None:
        claim(self.folder)
        if self.mirror:
            self.mirror.claim()

    def publish(self) -> None:
        if self.mirror:
            self.mirror.push(self.folder)


@contextmanager
def destination_at(location: Location, *, existing: bool = False) -> Iterator[Destination]:
    """A path as it is, or a URI behind a temporary folder, which has the run if it is existing."""
    if not is_uri(location):
        yield Destination(Path(location).expanduser())
        return
    mirror = Mirror(location)
    with tempfile.TemporaryDirectory(prefix="ambray-run-") as folder:
        if existing:
            mirror.pull(Path(folder))
        yield Destination(Path(folder), mirror)


def without_secrets(text: str) -> str:
    """A URI may carry a key before its host, or a signature in its query."""
    return re.sub(r"(://)(?:\S*@)?([^\s?']*)(?:\?[^\s']*)?", r"\1\2", text)


def _times_of_change(folder: Path) -> dict[str, int]:
    return {name: (folder / name).stat().st_mtime_ns for name in run_files(folder)}
