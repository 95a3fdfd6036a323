"""One run to a folder. A run that has died keeps nobody out."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

import psutil
from filelock import FileLock, Timeout

from ambray.errors import InputError
from ambray.io.atomic import write_errors_explained
from ambray.io.run_folder import MARKER
from ambray.uris import without_secrets

LOCK = ".ambray-lock"
RENEW_S = 4.0
MISSED_RENEWALS = 3  # after which a lease's holder counts as dead


@dataclass(frozen=True)
class Holder:
    """The run that is writing a folder. It signs the folder's marker, which is otherwise empty."""

    command: str
    machine: str
    process: int
    since: str
    renewals: int = 0

    @classmethod
    def this_process(cls, command: str) -> Self:
        since = time.strftime("%Y-%m-%d %H:%M:%S %Z")
        return cls(without_secrets(command), socket.gethostname(), os.getpid(), since)

    @classmethod
    def read(cls, signature: bytes) -> Self | None:
        with suppress(ValueError, TypeError):
            return cls(**json.loads(signature))
        return None

    @property
    def signature(self) -> bytes:
        return json.dumps(asdict(self)).encode()

    def __str__(self) -> str:
        return f"`{self.command}` (process {self.process} on {self.machine}, since {self.since})"


@contextmanager
def folder_lock(folder: Path, command: str) -> Iterator[None]:
    """A lock of the system's, which releases it however the process ends."""
    marker = folder / MARKER
    with ExitStack() as held:
        with write_errors_explained(folder):
            try:
                held.enter_context(FileLock(folder / LOCK, thread_local=False).acquire(timeout=0.5))
            except Timeout:
                raise _in_use(str(folder), Holder.read(marker.read_bytes())) from None
            except NotImplementedError:  # some network drives have no locks
                held.enter_context(
                    lease(str(folder), command, marker.read_bytes, marker.write_bytes)
                )
            marker.write_bytes(Holder.this_process(command).signature)
        try:
            yield
        finally:
            with suppress(OSError):
                marker.write_bytes(b"")


@contextmanager
def lease(
    place: str, command: str, read: Callable[[], bytes], write: Callable[[bytes], object]
) -> Iterator[None]:
    """For a store without locks: the holder keeps signing the marker, and others watch it."""
    if (earlier := Holder.read(read())) and _is_alive(earlier, read):
        raise _in_use(place, earlier)
    holder, ended = Holder.this_process(command), threading.Event()
    write(holder.signature)
    if (other := Holder.read(read())) != holder:  # it began at the same moment
        raise _in_use(place, other)

    def renew() -> None:
        latest = holder
        while not ended.wait(RENEW_S):
            latest = replace(latest, renewals=latest.renewals + 1)
            with suppress(InputError, OSError):
                write(latest.signature)

    thread = threading.Thread(target=renew, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        with suppress(InputError, OSError):
            write(b"")


def _is_alive(holder: Holder, read: Callable[[], bytes]) -> bool:
    if holder.machine == socket.gethostname() and not psutil.pid_exists(holder.process):
        return False
    # Watched, because the clocks of two machines need not agree.
    for _ in range(4 * MISSED_RENEWALS):
        time.sleep(RENEW_S / 4)
        if (latest := Holder.read(read())) != holder:
            return latest is not None
    return False


def _in_use(place: str, holder: Holder | None) -> InputError:
    return InputError(
        f"{place} is in use by {holder or 'another run'}. "
        "Wait for that run, stop it, or choose another --out."
    )
