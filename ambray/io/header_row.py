"""Finds the header among the rows of a CSV file or a worksheet, below any title."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest

import pyarrow as pa

from ambray.errors import InputError
from ambray.io.headers import KNOWN, plain

HEAD_ROWS = 60  # the header is sought among this many rows

Row = Sequence[str]


def known_names(row: Row) -> int:
    """How many cells are usual headers. A row with a number or a time in it is data."""
    if any(re.search(r"^\W*\d|\d:\d", cell) for cell in row):
        return 0
    return len(KNOWN.intersection(map(plain, row[:100])))


def header_position(name: str, head: Sequence[Row]) -> int:
    """The first row that names known columns, or else the first that is as wide as the data."""
    filled = [sum(1 for cell in row if cell.strip()) for row in head]
    widths = Counter(count for count in filled if count)
    if not widths:
        raise InputError(f"{name} is empty. Give it a header row and at least one row below.")
    usual = max(widths, key=lambda width: (widths[width], width))

    def score(at: int) -> tuple[bool, bool]:
        # A matrix may leave its corner empty.
        wide = filled[at] >= usual or (filled[at] == usual - 1 > 0 and not head[at][0].strip())
        return known_names(head[at]) >= min(2, usual), wide

    return max(range(len(head)), key=score)


def title_of(rows: Sequence[Row]) -> str:
    """The text of the rows above the header."""
    return " ".join(cell.strip() for row in rows for cell in row if cell.strip())


def gather(name: str, header: Row, rows: Iterable[Row], first_row: int) -> pa.Table:
    """Rows of any length as columns of text. A cell past the header's last is an error."""
    width, rows = len(header), list(rows)
    for number, row in enumerate(rows, first_row):
        if any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"{name}, row {number}: it has {len(row)} cells, but the header has {width}. "
                "Put a cell that holds the separator in double quotes."
            )
    columns = islice(zip_longest(header, *rows, fillvalue=""), width)
    return pa.table([pa.array(cells[1:], pa.string()) for cells in columns], names=header)
