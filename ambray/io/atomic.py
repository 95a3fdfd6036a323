"""Files that are either whole or absent, whenever the writer is stopped."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ambray.errors import InputError

_CURES = {
    errno.ENOSPC: "Free some space on its disk, or choose another place.",
    errno.EDQUOT: "Free some of your quota, or choose another place.",
    errno.EACCES: "Choose a place where you may write, or close any program that has it open.",
    errno.EROFS: "Choose a place where you may write.",
}


@contextmanager
def write_errors_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        cure = _CURES.get(error.errno or 0, "Choose another place.")
        raise InputError(f"Cannot write {path}: {reason}. {cure}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces it if the block raises no error."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with write_errors_explained(path):
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())
