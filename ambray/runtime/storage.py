"""A run's folder or URI as a local folder, to write into or to read."""

import logging
import math
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from ambray.errors import InputError
from ambray.io.atomic import write_errors_explained
from ambray.io.result_file import RESULT
from ambray.io.run_folder import MARKER
from ambray.runtime.run_place import RunPlace
from ambray.runtime.stores import DiskStore, Location, open_store

RETRY_S = 30.0  # a store that is out of reach takes seconds to say so, each time


class Destination:
    """A local folder that a run writes, and the user's place that follows it, if there is one."""

    def __init__(
        self, folder: Path, place: RunPlace | None = None, *, fetchable: bool = False
    ) -> None:
        """A `fetchable` folder is a submitted job's own, and outlasts the run."""
        self._fetchable = fetchable
        self.folder = folder
        self.place = place
        self._retry_at = -math.inf
        self._warned = False

    def write(self, write_files: Callable[[Path], None], *, publish: bool = True) -> None:
        with write_errors_explained(self.folder):
            write_files(self.folder)
        if self.place and publish:
            self.place.push(self.folder)

    def write_progress(self, write_files: Callable[[Path], None]) -> None:
        """A disk or store that fails for a moment is no reason to end hours of work."""
        try:
            self.write(write_files, publish=time.monotonic() >= self._retry_at)
        except InputError as error:
            self._retry_at = time.monotonic() + RETRY_S
            if not self._warned:
                logging.getLogger("ambray").warning("%s The job goes on, and tries again.", error)
            self._warned = True

    def write_result(self, write_files: Callable[[Path], None]) -> None:
        """If the result cannot be saved here, save it elsewhere and say where."""
        try:
            self.write(write_files)
        except InputError as error:
            if self._fetchable and (self.folder / RESULT).exists():
                raise InputError(f"{error} The job keeps its result for `ambray fetch`.") from None
            if kept := _keep_elsewhere(write_files):
                raise InputError(f"{error} The result is kept on this machine, in {kept}") from None
            raise


@contextmanager
def writing_to(location: Location, command: str) -> Iterator[Destination]:
    """Hold the place for `command`. A URI is written through a temporary folder."""
    with RunPlace.held(location, command) as place:
        if place.folder:
            yield Destination(place.folder, place)
            return
        with tempfile.TemporaryDirectory(prefix="ambray-run-") as folder:
            yield Destination(Path(folder), place)


@contextmanager
def reading_from(location: Location) -> Iterator[Path]:
    """The folder itself, or a temporary copy of the run at a URI."""
    store = open_store(location)
    if store.path:
        yield store.path
        return
    if not store.exists(MARKER):
        raise InputError(f"There is no run at {store}. Give the place that --out named.")
    with tempfile.TemporaryDirectory(prefix="ambray-run-") as folder:
        for name in store.names(""):
            if not name.startswith(".."):
                DiskStore(Path(folder)).write(name, store.read(name))
        try:
            yield Path(folder)
        except InputError as error:
            raise InputError(str(error).replace(folder, str(store))) from None


def _keep_elsewhere(write_files: Callable[[Path], None]) -> Path | None:
    for parent in (platformdirs.user_data_path("ambray") / "unsaved", Path(tempfile.gettempdir())):
        with suppress(OSError):
            parent.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=time.strftime("run-%Y%m%d-%H%M-"), dir=parent))
            with suppress(OSError, InputError):
                write_files(folder)
                return folder
            shutil.rmtree(folder)
    return None
