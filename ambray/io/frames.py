"""Tables that come from Python and not from a file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ambray.errors import InputError
from ambray.io.dialect import Dialect
from ambray.io.table import Table


def from_frame(name: str, frame: Any, dialect: Dialect | None = None) -> Table:
    """Take a DataFrame, an Arrow table or a dict of columns. Rows count from 1."""
    data = frame if isinstance(frame, pa.Table) else _as_arrow(name, frame)
    table = Table.of(name, data, dialect=dialect or Dialect(setting=""))
    system = getattr(frame, "crs", None)  # a GeoDataFrame's
    return (
        replace(table, declared_crs=system.to_string())
        if hasattr(system, "to_wkt") and system
        else table
    )


def _as_arrow(name: str, frame: Any) -> pa.Table:
    if not isinstance(frame, Mapping) and not hasattr(frame, "columns"):
        raise InputError(f"{name} is a {type(frame).__name__}. Give a DataFrame.")
    items = [*_index_columns(frame), *frame.items()]
    columns = [_column(name, cells) for _, cells in items]
    if len({len(cells) for cells in columns}) > 1:
        raise InputError(f"The columns of {name} differ in length. Give each row every cell.")
    return pa.table(columns, names=[str(header) for header, _ in items])


def _index_columns(frame: Any) -> list[tuple[str, Any]]:
    """An index that has a name, or labels that are not mere row numbers, may hold the ids."""
    if isinstance(frame, Mapping) or (frame.index.dtype.kind in "iu" and not frame.index.name):
        return []
    levels = enumerate(frame.index.names)
    return [
        (name or "", frame.index.get_level_values(at)) for at, name in levels if name not in frame
    ]


def _column(name: str, cells: Any) -> pa.Array:
    if isinstance(cells, str) or not isinstance(cells, Iterable):
        raise InputError(f"A column of {name} is a single value. Give a list, one item a row.")
    try:
        return pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # Mixed types, or objects such as shapely's points, whose text is WKT.
        return pa.array([None if cell is None or cell != cell else str(cell) for cell in cells])
