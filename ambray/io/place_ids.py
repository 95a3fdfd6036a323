"""Finds the column of ids in a list of zones, sites or hospitals."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ambray.io import headers, numerals
from ambray.io.coordinates import holds_points
from ambray.io.dialect import log
from ambray.io.table import Table
from ambray.model.ids import quoted

_ID_WORD = re.compile("id$|code|number|^no$|nr$|name|^nom|naam|nombre")


def ids_in(table: Table, names: Sequence[str], noun: str) -> tuple[str, ...]:
    """The ids under a usual header, or else in the first column that can identify the rows."""
    header = table.find(names)
    if header is None and (candidates := _candidates(table)):
        header = candidates[0]
        other = candidates[1] if len(candidates) > 1 else "HEADER"
        _warn(table, f"the ids are taken from {quoted(header)}", other)
    header = header or table.require(names, f"each {noun}'s id")
    ids = table.ids(header)
    if headers.plain(header) == "id" and (rival := _renumbering(table, ids, names)):
        _warn(table, f"the ids are taken from {quoted(header)}, which only numbers the rows", rival)
    table.use(header, "id")
    return ids


def _warn(table: Table, choice: str, other: str) -> None:
    option = table.dialect.column_option("id", other)
    log.warning(f"{table.name}: {choice}. For another column, say {option}.")


def _candidates(table: Table) -> list[str]:
    """Columns with a different value in each row. Numbers count only under a name like an id's."""
    found = []
    for header, cells in zip(table.headers, table.columns, strict=True):
        name = headers.plain(header)
        is_text = cells.type == pa.string()
        if name in headers.KNOWN or not (is_text or pa.types.is_integer(cells.type)):
            continue
        if pc.count_distinct(cells).as_py() == len(table) > 0:
            is_label = is_text and (numerals.matches(cells, r"\pL") & ~holds_points(cells)).any()
            if is_label or _ID_WORD.search(name):
                found.append(header)
    return sorted(found, key=lambda header: headers.plain(header) in headers.ROW_NUMBER)


def _renumbering(table: Table, ids: Sequence[str], names: Sequence[str]) -> str | None:
    """Another column of ids that has the same row numbers, in another order."""
    rival = table.find(names[1:])
    if rival is None or list(ids) != [str(number + 1) for number in range(len(ids))]:
        return None
    texts = table.strings(rival).to_pylist()
    return rival if texts != list(ids) and set(texts) == set(ids) else None
