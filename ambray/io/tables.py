"""Reads any table that a user supplies. The format is detected from the content, not the name."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa

from ambray.errors import InputError
from ambray.io import layers
from ambray.io.archives import TOO_LARGE, ZIP, File, files_in
from ambray.io.assembly import TravelSource
from ambray.io.delimited import read_delimited
from ambray.io.dialect import Dialect
from ambray.io.frames import from_frame
from ambray.io.routers import read_router_response
from ambray.io.stated_columns import with_stated_columns
from ambray.io.table import Table
from ambray.io.text import first_bytes
from ambray.model.limits import MOST_FILE_BYTES, MOST_PAIRS
from ambray.model.wording import listed

PARQUET_BATCH_ROWS = 2**20
_WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
_JSON = re.compile(rb"[\xef\xbb\xbf\xfe\xff\s\0]*(\[[\s\0]*)?\{")


def read_table(source: Any, dialect: Dialect | None = None, name: str = "table") -> Table:
    """Read CSV in any usual dialect, Parquet, a workbook or a map layer, packed or not.

    `name` is which table it is, such as "sites". The source may also be a DataFrame.
    """
    if dialect is not None:
        dialect = replace(dialect, table=name)
    if not isinstance(source, str | PathLike):
        return with_stated_columns(from_frame(name, source, dialect))
    parts = _read_file(_only_file(source), dialect or Dialect())
    return with_stated_columns(Table.joined(list(parts)))


def read_parts(source: Any, dialect: Dialect, name: str) -> Iterator[Table]:
    """Yield blocks of rows, so that a large file need not be held whole.

    The source may also be a list of files, or an archive of several. A block has its file's name.
    """
    paths = source if isinstance(source, list | tuple) else [source]
    if not paths or not all(isinstance(each, str | PathLike) for each in paths):
        yield from_frame(name, source, dialect)
        return
    for file in [file for path in dict.fromkeys(paths) for file in _files(path)]:
        yield from _read_file(file, dialect)


def read_travel(source: Any, dialect: Dialect | None = None) -> TravelSource:
    """Travel times as a table, or as a router's response in JSON."""
    if isinstance(source, str | PathLike) and _is_json(file := _only_file(source)):
        is_layer = b'"FeatureCollection"' in first_bytes(file, MOST_FILE_BYTES, TOO_LARGE)
        if not is_layer:
            return partial(read_router_response, file)
    return read_table(source, dialect, "travel")


def _files(source: str | PathLike[str]) -> Sequence[File]:
    path = Path(source).expanduser()
    return files_in(path, first_bytes(path, MOST_FILE_BYTES, TOO_LARGE))


def _only_file(source: str | PathLike[str]) -> File:
    first, *others = files = _files(source)
    if others:
        raise InputError(f"{source} holds {listed(each.name for each in files)}. Keep one of them.")
    return first


def _read_file(file: File, dialect: Dialect) -> Iterator[Table]:
    start = first_bytes(file, MOST_FILE_BYTES, TOO_LARGE)
    if start.startswith(b"PAR1"):
        yield from _read_parquet(file, dialect)
    elif start.startswith(_WORKBOOKS):
        from ambray.io.workbook import read_workbook

        yield read_workbook(file, dialect)
    elif start.startswith((layers.GEOPACKAGE, layers.SHAPEFILE)):
        yield layers.read_layer(file, dialect)
    elif _is_json(file):
        yield layers.read_geojson(file, dialect)
    else:
        yield from read_delimited(file, dialect)


def _is_json(file: File) -> bool:
    start = first_bytes(file, MOST_FILE_BYTES, TOO_LARGE)
    return bool(_JSON.match(start)) or file.suffix.lower() in (".json", ".geojson")


def _read_parquet(path: File, dialect: Dialect) -> Iterator[Table]:
    from pyarrow.parquet import ParquetFile

    try:
        with path.open("rb") as content, ParquetFile(content) as file:
            if (rows := file.metadata.num_rows) > MOST_PAIRS:
                raise InputError(f"{path} has {rows:,} rows; the limit is {MOST_PAIRS:,}. Cut it.")
            batches = file.iter_batches(PARQUET_BATCH_ROWS)
            done = 0
            for batch in batches if rows else [file.schema_arrow.empty_table()]:
                yield Table.of(str(path), pa.table(batch), done + 1, dialect)
                done += len(batch)
    except (pa.ArrowException, OSError):
        raise InputError(f"{path} is a damaged Parquet file. Write it again.") from None
