"""Writes a generated folder, and refuses to overwrite one that the user has changed."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from ambray.errors import InputError
from ambray.io.atomic import write_text

MANIFEST = ".ambray-files"


def check_fresh(folder: Path) -> None:
    """Refuse a folder that holds anything but what `fresh_folder` last put there."""
    try:
        written = _manifest(folder)
        if folder.exists() and (
            folder.is_file() or not _digests(folder).items() <= written.items()
        ):
            raise InputError(
                f"{folder} holds files of your own, or changes of yours, and is left as it is. "
                "Name a new or empty folder."
            )
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Name another folder.") from None


@contextmanager
def fresh_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files replace those of `folder` once all are written."""
    check_fresh(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".", dir=folder) as scratch:
            yield Path(scratch)
            digests = _digests(Path(scratch))
            for stale in _manifest(folder).keys() & _digests(folder).keys():
                (folder / stale).unlink()
            write_text(folder / MANIFEST, json.dumps(digests))
            for name in digests:
                Path(scratch, name).replace(folder / name)
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}. Name another folder.") from None


def _manifest(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / MANIFEST).read_bytes()))
    return {}


def _digests(folder: Path) -> dict[str, str]:
    """The SHA-256 of each visible file. Subfolders, such as runs, are never touched."""
    digests = {}
    for path in folder.iterdir():
        if path.is_file() and not path.name.startswith("."):
            with path.open("rb") as file:
                digests[path.name] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests
