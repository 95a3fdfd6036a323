"""The folder or URI that a user named for a run. Its result is whole at every moment.

While the place holds an earlier result, a run writes into the subfolder `UNFINISHED`, and its
result.json comes last. From then on that subfolder is the result, and readers open it, until all
of its files have been copied up and it is removed.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from ambray.errors import InputError
from ambray.io.checkpoint import FILE as CHECKPOINT
from ambray.io.result_file import RESULT, UNFINISHED
from ambray.io.run_folder import INSTANCE, MARKER, PLAN_FILES, own_files
from ambray.runtime.run_lock import LOCK
from ambray.runtime.stores import Location, Store, open_store

_REPLACED = ".replaced.json"  # the earlier result, which lists the files to remove


class RunPlace:
    """Get one from `held`, which keeps other runs out."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._sent: dict[str, int | None] | None = None  # each file's time of change
        self._tidy()
        self.is_occupied = store.exists(RESULT) or store.exists(f"{UNFINISHED}/{CHECKPOINT}")
        self._prefix = f"{UNFINISHED}/" if self.is_occupied else ""
        # Where a run can write directly, if the place is on a disk.
        self.folder = store.path and store.path / self._prefix

    @classmethod
    @contextmanager
    def held(cls, location: Location, command: str) -> Iterator[Self]:
        store = open_store(location)
        with store.hold(command):
            yield cls(store)

    def __str__(self) -> str:
        return str(self._store)

    def push(self, folder: Path) -> None:
        """Bring the place up to date with a local run folder."""
        if folder != self.folder:
            self._send(folder)
        if self.is_occupied and (folder / RESULT).exists():
            try:
                self._promote()
            except InputError:
                self._tidy()  # tries once more

    def withdraw(self) -> None:
        """Remove a run that has found nothing from beside the earlier result."""
        with suppress(InputError):
            self._remove_unfinished()

    def _send(self, folder: Path) -> None:
        files = {name: (folder / name).stat().st_mtime_ns for name in run_files(folder)}
        if self._sent is None:
            self._sent = dict.fromkeys(own_files([]) & set(self._store.names(self._prefix)))
        for name in self._sent.keys() - files.keys():
            self._store.delete(self._prefix + name)
            del self._sent[name]
        for name, changed in files.items():
            if self._sent.get(name) != changed:
                self._store.write(self._prefix + name, (folder / name).read_bytes())
                self._sent[name] = changed

    def _tidy(self) -> None:
        """Finish or clear away what a run left when it was killed."""
        names = self._store.names(UNFINISHED)
        if RESULT in names:
            self._promote()
            return
        for name in names:
            needed = name in (MARKER, CHECKPOINT, *PLAN_FILES) or name.startswith(f"{INSTANCE}/")
            if not needed or name.endswith(".part"):
                self._store.delete(f"{UNFINISHED}/{name}")
        if root := self._store.path:
            for scrap in (*root.glob(".*.part"), *root.glob(f"{INSTANCE}/.*.part")):
                self._store.delete(scrap.relative_to(root).as_posix())

    def _promote(self) -> None:
        """Copy the new result up. If this is cut short, it can be done again."""
        store, replaced = self._store, f"{UNFINISHED}/{_REPLACED}"
        if store.exists(RESULT) and not store.exists(replaced):
            store.copy(RESULT, replaced)
        old, new = self._result(replaced), self._result(f"{UNFINISHED}/{RESULT}")
        names = _in_order(store.names(UNFINISHED))
        stale = own_files(old.get("tables", [])) - set(names)
        if all(old.get(key) == new.get(key) for key in ("command", "instance_hash")):
            stale.discard(CHECKPOINT)  # it still belongs to this job
        for name in (RESULT, *stale):
            store.delete(name)
        for name in names:
            store.copy(f"{UNFINISHED}/{name}", name)
        self._remove_unfinished()

    def _remove_unfinished(self) -> None:
        # These two first: without them, nothing reads what is left.
        for name in (RESULT, CHECKPOINT):
            self._store.delete(f"{UNFINISHED}/{name}")
        self._store.delete_folder(UNFINISHED)

    def _result(self, name: str) -> dict[str, Any]:
        content = self._store.read(name) if self._store.exists(name) else b""
        with suppress(ValueError, TypeError):
            return dict(json.loads(content))
        return {}


def run_files(folder: Path) -> list[str]:
    """A local run folder's files, in the order in which to copy them."""
    paths = filter(Path.is_file, folder.rglob("*"))
    return _in_order([path.relative_to(folder).as_posix() for path in paths])


def _in_order(names: list[str]) -> list[str]:
    """The checkpoint and the result last, so that a copy that has either has all that it needs."""
    internal = (MARKER, LOCK, _REPLACED)
    own = (name for name in names if name not in internal and not name.endswith(".part"))
    return sorted(own, key=lambda name: (name == RESULT, name == CHECKPOINT, name))
