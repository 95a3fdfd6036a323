"""Reads any table that a user supplies. The format is detected from the content, not the name."""

import re
from collections.abc import Iterator
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa

from ambray.errors import InputError
from ambray.io.assembly import TravelSource
from ambray.io.delimited import read_delimited
from ambray.io.dialect import Dialect
from ambray.io.frames import from_frame
from ambray.io.geojson import read_geojson
from ambray.io.osrm import read_osrm
from ambray.io.table import Table
from ambray.io.text import first_bytes
from ambray.model.limits import MOST_FILE_BYTES, MOST_PAIRS

PARQUET_BATCH_ROWS = 2**20
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON = re.compile(rb"[\xef\xbb\xbf\xfe\xff\s\0]*\{")


def read_table(source: Any, dialect: Dialect | None = None, name: str = "table") -> Table:
    """Read CSV in any usual dialect, Parquet, a workbook or GeoJSON.

    The source may also be a DataFrame, which messages then call `name`.
    """
    return Table.joined(list(read_parts(source, dialect, name)))


def read_parts(source: Any, dialect: Dialect | None = None, name: str = "table") -> Iterator[Table]:
    """Yield a table in one or more blocks of rows, so that a large file need not be held whole."""
    if not isinstance(source, str | PathLike):
        yield from_frame(name, source, dialect)
        return
    path, dialect = Path(source).expanduser(), dialect or Dialect()
    start = _start(path)
    if start.startswith(b"PAR1"):
        yield from _read_parquet(path, dialect)
    elif start.startswith(_WORKBOOKS):
        from ambray.io.workbook import read_workbook

        yield read_workbook(path, dialect)
    elif _is_json(path):
        yield read_geojson(path, dialect)
    else:
        yield from read_delimited(path, dialect)


def read_travel(source: Any, dialect: Dialect | None = None) -> TravelSource:
    """Travel times as a table, or as OSRM's response."""
    if isinstance(source, str | PathLike) and _is_json(path := Path(source).expanduser()):
        return partial(read_osrm, path)
    return read_table(source, dialect, "travel")


def _is_json(path: Path) -> bool:
    return bool(_JSON.match(_start(path))) or path.suffix.lower() in (".json", ".geojson")


def _start(path: Path) -> bytes:
    return first_bytes(path, MOST_FILE_BYTES, "Leave out the columns or years that are not needed.")


def _read_parquet(path: Path, dialect: Dialect) -> Iterator[Table]:
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(path) as file:
            if (rows := file.metadata.num_rows) > MOST_PAIRS:
                raise InputError(f"{path} has {rows:,} rows; the limit is {MOST_PAIRS:,}. Cut it.")
            batches = file.iter_batches(PARQUET_BATCH_ROWS)
            done = 0
            for batch in batches if rows else [file.schema_arrow.empty_table()]:
                yield Table.of(str(path), pa.table(batch), done + 1, dialect)
                done += len(batch)
    except (pa.ArrowException, OSError):
        raise InputError(f"{path} is a damaged Parquet file. Write it again.") from None
