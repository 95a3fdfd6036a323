"""Tables as CSV that a spreadsheet opens safely and Ambray reads back unchanged."""

import re
from pathlib import Path

import pyarrow as pa

from ambray.io.atomic import write_text
from ambray.model.ids import FORMULA

# Wider than the csv module's rule: a reader may take any of these for the separator.
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]')


def write_csv(table: pa.Table, path: Path) -> None:
    """Write atomically. Text that starts like a formula gets an apostrophe before it."""
    rows = [table.column_names, *zip(*(each.to_pylist() for each in table.columns), strict=True)]
    text = "".join(",".join(map(_as_cell, row)) + "\n" for row in rows)
    # Without the mark, Excel takes UTF-8 for the system's code page.
    write_text(path, text if text.isascii() else "\ufeff" + text)


def _as_cell(cell: object) -> str:
    text = "" if cell is None else str(cell)
    if isinstance(cell, str) and FORMULA.match(text.lstrip()):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
