"""A spreadsheet's table: xlsx, xls or ods."""

import zipfile
from dataclasses import replace

from python_calamine import CalamineError, CalamineWorkbook

from ambray.errors import InputError
from ambray.io.archives import ZIP, File
from ambray.io.dialect import Dialect, log
from ambray.io.header_row import HEAD_ROWS, gather, header_position, title_of
from ambray.io.headers import plain
from ambray.io.table import Table
from ambray.io.text import first_bytes
from ambray.model.ids import quoted
from ambray.model.limits import MOST_DOCUMENT_BYTES, check_bytes


def read_workbook(path: File, dialect: Dialect) -> Table:
    """Read the sheet that is named as the file, or else the one with the most cells."""
    name = str(path)
    try:
        check_bytes(name, _unpacked_bytes(path), MOST_DOCUMENT_BYTES, "Save it as CSV.")
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            sheets = [book.get_sheet_by_name(title) for title in book.sheet_names]
        sheet = max(sheets, key=lambda s: (plain(s.name) == plain(path.stem), s.height * s.width))
        cells = sheet.to_python(skip_empty_area=False) if sheet.height else []
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(
            f"{name} is not a workbook that can be read. Save it again as xlsx or CSV, "
            "with no password."
        ) from None
    if sum(each.height > 1 for each in sheets) > 1 and plain(sheet.name) != plain(path.stem):
        log.warning(
            f"{name} has several sheets, of which {quoted(sheet.name)} is read. "
            f"To read another, name it {quoted(path.stem)}."
        )
    rows = [list(map(_as_text, row)) for row in cells]
    at = header_position(name, rows[:HEAD_ROWS])
    data = gather(name, rows[at], rows[at + 1 :], at + 2)
    # Whatever the user's decimal mark, a cell that holds a number has come out with a point.
    table = Table.of(name, data, at + 2, replace(dialect, decimal=None, unescapes_formulas=True))
    return replace(table, title=title_of(rows[:at]) or sheet.name)


def _unpacked_bytes(path: File) -> int:
    if not first_bytes(path, MOST_DOCUMENT_BYTES, "Save it as CSV.").startswith(ZIP):
        return 0
    with path.open("rb") as file, zipfile.ZipFile(file) as archive:
        return sum(part.file_size for part in archive.infolist())


def _as_text(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
