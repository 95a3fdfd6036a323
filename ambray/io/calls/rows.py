"""A log's rows, one for each unit sent. Each is counted as used, filtered out or dropped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Bools, Floats, Ints
from ambray.errors import InputError
from ambray.io.calls.clock import LogTimes, read_times
from ambray.io.calls.columns import OVERRIDE, TIMES, choose_columns, named_column, unused_times
from ambray.io.calls.positions import at_origin, far_off, read_positions
from ambray.io.crs import is_placed
from ambray.io.dialect import Dialect
from ambray.io.numerals import to_numpy
from ambray.io.table import Table
from ambray.io.tables import read_parts
from ambray.io.towns import timezone_at
from ambray.model.ids import locate, quoted
from ambray.model.places import Places
from ambray.model.settings import DAY_S, Log
from ambray.model.wording import counted, listed, suggestion
from ambray.travel.geometry import Points

LONGEST_MISSION_S = DAY_S
OUT_OF_ORDER = "times out of order"

Coded = tuple[list[str], Ints]  # distinct texts, and each row's position in them


@dataclass
class RowReport:
    """What became of a log's rows: rows = used + filtered + dropped."""

    name: str
    rows: int = 0
    filtered: int = 0
    dropped: dict[str, int] = field(default_factory=dict)  # by reason
    first_dropped: dict[str, int] = field(default_factory=dict)  # a row to look at, by reason
    remarks: list[str] = field(default_factory=list)

    @property
    def used(self) -> int:
        return self.rows - self.filtered - sum(self.dropped.values())

    def drop(self, reason: str, wrong: Bools, kept: Bools, numbers: Ints) -> None:
        """Take the wrong rows out of `kept`. A row counts under its first reason only."""
        if (newly := wrong & kept).any():
            self.dropped[reason] = int(newly.sum())
            self.first_dropped[reason] = int(numbers[newly].min())
            kept &= ~wrong

    def __str__(self) -> str:
        parts = [f"{self.used:,} used", f"{self.filtered:,} filtered out"]
        parts += [f"{count:,} dropped ({reason})" for reason, count in self.dropped.items()]
        return f"{self.name} has {counted(self.rows, 'row')}: {listed(parts, 12)}."


@dataclass(frozen=True, eq=False)
class LogRows:
    """The rows that passed the filters. `kept` marks those that are also valid."""

    columns: dict[str, str]  # headers by role
    numbers: Ints
    kept: Bools
    times: LogTimes
    points: Points | None
    zone: Coded | None  # only where ids, and not positions, place the calls
    priority: Coded | None
    call: Ints | None  # equal for equal ids, and -1 for none
    unit: Coded | None
    station: Coded | None


def parse_where(conditions: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Read "COLUMN=A,B". Conditions on one column add to its values."""
    where: dict[str, tuple[str, ...]] = {}
    for condition in conditions:
        column, equals, values = condition.partition("=")
        if not equals or not column.strip():
            raise InputError(f'--where is {quoted(condition)}. Write it as "COLUMN=A,B".')
        where[column.strip()] = (*where.get(column.strip(), ()), *values.split(","))
    return where


def read_rows(
    source: Any, how: Log, dialect: Dialect, zones: Places | None
) -> tuple[LogRows, RowReport]:
    """Read a log. `zones` are those that its calls must fall in, if they are already known."""
    table, columns, report = _filtered(source, how, dialect)
    points = read_positions(table, columns, how.crs)
    zone = table.categories(columns["zone"]) if "zone" in columns else None
    if points is not None and not how.columns.get("zone") and not _mostly_zone_ids(zone, zones):
        zone, columns = None, {role: each for role, each in columns.items() if role != "zone"}
    kept = np.ones(len(table), np.bool_)
    for reason, wrong in _position_faults(points, zone, zones):
        report.drop(reason, wrong, kept, table.rows)
    priority, unit, station = (
        table.categories(columns[role]) if role in columns else None
        for role in ("priority", "unit", "station")
    )
    call = _codes(table, columns.get("call"))

    # A log's text takes most of the memory, so each column is freed once it is parsed.
    texts = {role: table.only([columns[role]]) for role in ("date", *TIMES) if role in columns}
    table = table.only([])
    times = read_times(texts, how, _timezone(points, zones, kept))
    for reason, wrong in _time_faults(times):
        report.drop(reason, wrong, kept, table.rows)
    # This many rows out of order means that a column has the wrong role.
    if not kept.any() or report.dropped.get(OUT_OF_ORDER, 0) > max(20, len(table) / 2):
        raise InputError(f"{report} Check the columns that were chosen: {columns}. {OVERRIDE}")
    report.remarks += times.remarks + _blank_implausible_steps(times.after_s, kept)
    rows = LogRows(columns, table.rows, kept, times, points, zone, priority, call, unit, station)
    return rows, report


def _filtered(source: Any, how: Log, dialect: Dialect) -> tuple[Table, dict[str, str], RowReport]:
    """Keep only the rows and columns that matter of each part, as it is read."""
    parts = read_parts(source, dialect, "the log")
    first = next(parts)
    if not len(first):
        raise InputError(f"{first.name} has no rows. Give a log with a row for each call.")
    columns, report = choose_columns(first, how.columns), RowReport(first.name)
    where = {named_column(first, column): values for column, values in how.where.items()}
    seen: dict[str, set[str]] = {column: set() for column in where}
    kept = []
    for part in chain([first], parts):
        passes = np.ones(len(part), np.bool_)
        for column, values in where.items():
            texts, codes = part.categories(column)
            seen[column].update(texts)
            passes &= _among(texts, values)[codes]
        kept.append(part.only(columns.values()).where(passes))
        report.rows += len(part)
        report.filtered += len(part) - len(kept[-1])
    report.remarks += _unmatched(where, seen)
    if not report.used:
        raise InputError(" ".join([f"No row of {first.name} passes the filters.", *report.remarks]))
    report.remarks += unused_times(first, columns, how.columns)
    return Table.joined(kept), columns, report


def _among(texts: Sequence[str], values: Sequence[str]) -> Bools:
    # A value that holds a comma has been split at it.
    wanted = {value.strip().casefold() for value in (*values, ",".join(values))}
    return np.array([text.casefold() in wanted for text in texts], np.bool_)


def _unmatched(where: Mapping[str, Sequence[str]], seen: Mapping[str, set[str]]) -> list[str]:
    remarks = []
    for column, values in where.items():
        texts = sorted(seen[column])
        if not _among(texts, [",".join(values)]).any():
            remarks += [
                f"No row has {quoted(value)} as its {column}. {suggestion(value, texts[:2000])}"
                for value in values
                if not _among(texts, [value]).any()
            ]
    return remarks


def _mostly_zone_ids(zone: Coded | None, zones: Places | None) -> bool:
    """Whether a column's ids are mostly those of these zones."""
    if zone is None or zones is None:
        return False
    return bool((locate(zone[0], zones.ids) >= 0)[zone[1]].mean() > 0.5)


def _position_faults(
    points: Points | None, zone: Coded | None, zones: Places | None
) -> list[tuple[str, Bools]]:
    if zone is not None:
        texts, codes = zone
        faults = [("no location", np.array([not text for text in texts])[codes])]
        if zones is not None:
            faults.append(("unknown zone", locate(texts, zones.ids)[codes] < 0))
        return faults
    assert points is not None
    area = None if zones is None else zones.points
    if zones is not None and (area is None or area.geographic != points.geographic):
        raise InputError(
            "The log's positions cannot be matched to the zones. Give both the same kind of "
            "coordinates, name the log's coordinate system (crs), or give it a column of zone ids."
        )
    return [
        ("coordinates of 0/0", at_origin(points)),
        ("no location", ~is_placed(points)),
        ("far-off coordinates", far_off(points, area)),
    ]


def _timezone(points: Points | None, zones: Places | None, kept: Bools) -> str | None:
    area = zones.points if zones is not None else points and points[kept & is_placed(points)]
    return timezone_at(area) if area is not None and area.geographic and len(area.x) else None


def _time_faults(times: LogTimes) -> list[tuple[str, Bools]]:
    early, late = np.nanquantile(times.utc_s, [0.02, 0.98], method="nearest")
    margin_s = late - early + 366 * DAY_S
    backwards, latest_s = np.zeros(len(times.utc_s), np.bool_), np.zeros(len(times.utc_s))
    for role in ("dispatched", "on_scene", "available"):
        if role in times.after_s:
            backwards |= times.after_s[role] < latest_s
            latest_s = np.fmax(latest_s, times.after_s[role])
    return [
        ("no time", np.isnan(times.utc_s)),
        ("far-off date", (times.utc_s < early - margin_s) | (times.utc_s > late + margin_s)),
        (OUT_OF_ORDER, backwards),
    ]


def _blank_implausible_steps(after_s: dict[str, Floats], kept: Bools) -> list[str]:
    """Set steps that are out of order or a day late to NaN. Their rows are still used."""
    blanked, latest_s = np.zeros(len(kept), np.bool_), np.zeros(len(kept))
    for role, seconds in after_s.items():
        wrong = seconds > LONGEST_MISSION_S
        if role in ("en_route", "transport", "at_hospital"):
            end_s = after_s.get("on_scene" if role == "en_route" else "available", np.inf)
            wrong |= (seconds < latest_s) | (seconds > end_s)
        seconds[wrong] = np.nan
        blanked |= wrong
        latest_s = np.fmax(latest_s, seconds)
    if not (count := int((blanked & kept).sum())):
        return []
    return [
        f"In {counted(count, 'row')} a step is out of turn or a day late; its time is left out."
    ]


def _codes(table: Table, header: str | None) -> Ints | None:
    """Like `Table.categories`, without making a Python text of each of millions of ids."""
    if header is None:
        return None
    coded = pc.dictionary_encode(table.strings(header))
    return to_numpy(
        pa.chunked_array([each.indices.fill_null(-1) for each in coded.chunks]), np.int64
    )
