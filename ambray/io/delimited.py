"""CSV in its dialects: any usual separator or line ending, titles, and ragged rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ambray.errors import InputError
from ambray.io.archives import File
from ambray.io.dialect import Dialect
from ambray.io.header_row import HEAD_ROWS, gather, header_position, known_names, title_of
from ambray.io.table import Table
from ambray.io.text import opened

SEPARATORS = ",;\t|"
BLOCK_CHARS = 2**24
MOST_LINES_IN_CELL = 1000


def read_delimited(path: File, dialect: Dialect) -> Iterator[Table]:
    """Yield a file's rows in blocks, so that a reader may keep only a part of each."""
    name = str(path)
    with opened(path, dialect) as file:
        blocks = _blocks(file)
        first = next(blocks, "").lstrip("\ufeff")
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", first[:2000])) > 20:
            raise InputError(f"{name} is not a text file. Give a table as CSV, Parquet or xlsx.")
        heads = {each: _head(first, each) for each in SEPARATORS}
        separator = max(heads, key=lambda each: _score(heads[each]))
        at = header_position(name, heads[separator])
        header, skipped, done = heads[separator][at], at + 1, 0
        dialect = replace(dialect, point_is_usual=separator == ",", unescapes_formulas=True)
        for block in chain([first], blocks):
            first_row = done + skipped + 1
            data = _read_regular(block, separator, len(header), skipped)
            if data is None:
                rows = islice(_rows(name, block, separator, done), skipped, None)
                data = gather(name, header, rows, first_row)
            table = Table.of(name, data.rename_columns(header), first_row, dialect)
            yield replace(table, title=title_of(heads[separator][:at]))
            done, skipped = done + skipped + len(data), 0


def _blocks(file: TextIO) -> Iterator[str]:
    """Blocks of whole rows. None ends inside a quoted cell."""
    while block := file.read(BLOCK_CHARS):
        rest = [file.readline()]
        quotes = block.count('"') + rest[0].count('"')
        while quotes % 2 and rest[-1] and len(rest) < MOST_LINES_IN_CELL:
            rest.append(file.readline())
            quotes += rest[-1].count('"')
        # Fixed-width exports pad with NUL, and DOS marks the end of a file.
        yield (block + "".join(rest)).replace("\0", "").rstrip("\x1a")


def _reader(block: str, separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(block), delimiter=separator, skipinitialspace=True, strict=strict)


def _head(block: str, separator: str) -> list[list[str]]:
    lines = block[: BLOCK_CHARS // 4].split("\n", HEAD_ROWS)[:HEAD_ROWS]
    head: list[list[str]] = []
    with suppress(csv.Error):  # a huge cell: the separator is wrong, or a quote is not closed
        head.extend(_reader("\n".join(lines), separator))
    return head


def _score(head: list[list[str]]) -> tuple[int, int, int]:
    """How well a separator splits the rows: into known headers, and to one width."""
    widths = Counter(len(row) for row in head if len(row) > 1)
    width, rows = widths.most_common(1)[0] if widths else (1, 0)
    known = max(map(known_names, head), default=0)
    return known if known > 1 else 0, rows, width


def _read_regular(block: str, separator: str, width: int, skipped: int) -> pa.Table | None:
    """Parse with Arrow. None means ragged rows or odd quotes, which need the csv module."""
    names, text = [str(at) for at in range(width)], block.encode()
    codes = np.frombuffer(text, np.uint8)
    # Arrow takes a quote after a separator and a space for part of the text.
    quotes = np.flatnonzero(codes[2:] == ord('"'))
    if ((codes[quotes] == ord(separator)) & (codes[quotes + 1] == ord(" "))).any():
        return None
    try:
        data = pa.csv.read_csv(
            pa.BufferReader(text),
            pa.csv.ReadOptions(column_names=names, skip_rows=skipped, block_size=len(text) + 1),
            pa.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pa.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    # Fewer rows than lines may mean that an open quote has swallowed some.
    lines = np.count_nonzero(codes == ord("\n")) + (not text.endswith(b"\n"))
    return data if len(data) + skipped == lines else None


def _rows(name: str, block: str, separator: str, done: int) -> Iterator[list[str]]:
    try:
        for row in _reader(block, separator, strict=True):
            yield row
            done += 1
    except csv.Error:
        raise InputError(
            f"{name}, row {done + 1}: its quotes do not pair up. Close the cell with a quote "
            'right before the separator, and write a quote inside a cell twice ("").'
        ) from None
