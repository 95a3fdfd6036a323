"""The file from which a run is resumed: the job's options, and its loop's latest state."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from ambray import __version__
from ambray.errors import InputError
from ambray.io.atomic import write_bytes
from ambray.io.packing import pack, unpack
from ambray.model.plan import Plan

FILE = "checkpoint.bin"
FORMAT = 1

_HEADER = re.compile(rb"ambray checkpoint (\d+) (\S+) ([0-9a-f]{64})")

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A loop between two steps. With the defaults, it is a loop that has not begun."""

    state: bytes | None = None  # the method's own, packed
    rows: tuple[Row, ...] = ()  # one for each state so far
    plan: Plan | None = None  # the best so far
    spent_s: float = 0.0
    last: bool = False  # no step follows


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All that a run needs besides its instance, of which the run folder has a copy."""

    job: str
    options: dict[str, Any]
    inputs: dict[str, pa.Table]
    command: str
    instance_hash: str
    instance_path: str | None  # where the user keeps the instance, if in a folder
    snapshot: Snapshot = field(default_factory=Snapshot)


def write_checkpoint(checkpoint: Checkpoint, folder: Path) -> None:
    """Write a line with the format, Ambray's version and a checksum, and then an npz archive."""
    body = pack(checkpoint)
    header = f"ambray checkpoint {FORMAT} {__version__} {hashlib.sha256(body).hexdigest()}\n"
    write_bytes(folder / FILE, header.encode() + body)


def read_checkpoint(folder: Path) -> Checkpoint:
    path = folder / FILE
    if not path.is_file():
        raise InputError(f"{folder} holds no {FILE}. Name the folder that a job had as its --out.")
    return parse_checkpoint(path.read_bytes(), str(path))


def parse_checkpoint(content: bytes, path: str) -> Checkpoint:
    first_line, _, body = content.partition(b"\n")
    header = _HEADER.fullmatch(first_line)
    if header is None or header[3].decode() != hashlib.sha256(body).hexdigest():
        raise InputError(f"The checkpoint {path} is damaged. Restore it, or run the job again.")
    written_format, version = int(header[1]), header[2].decode(errors="replace")
    if written_format == FORMAT:
        with suppress(ValueError):
            return unpack(body, Checkpoint)
    raise InputError(
        f"The checkpoint {path} is from Ambray version {version} (format {written_format}), which "
        f"version {__version__} cannot read. Upgrade Ambray, or run the job again."
    )
