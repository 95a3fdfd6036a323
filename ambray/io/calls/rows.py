"""A log's rows, one for each unit sent. Each is counted as used, filtered out or dropped."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.errors import InputError
from ambray.io.calls.clock import LogTimes, read_times
from ambray.io.calls.columns import choose_columns
from ambray.io.calls.filters import RowFilter
from ambray.io.calls.labels import Coded, call_ids, labels, zone_labels
from ambray.io.calls.positions import at_origin, far_off, read_positions
from ambray.io.calls.roles import DURATIONS, OVERRIDE, TIMES
from ambray.io.calls.unit_types import mixed_types, type_column
from ambray.io.crs import is_placed
from ambray.io.dialect import Dialect
from ambray.io.headers import plain
from ambray.io.table import ROWS_IN_FILE, Table
from ambray.io.tables import read_parts
from ambray.io.towns import timezone_at
from ambray.model.ids import locate, quoted
from ambray.model.places import Places
from ambray.model.settings import DAY_S, Log
from ambray.model.wording import counted, listed
from ambray.travel.geometry import Points

LONGEST_MISSION_S = DAY_S
OUT_OF_ORDER = "times out of order"


@dataclass
class RowReport:
    """What became of a log's rows: rows = used + filtered + dropped."""

    name: str
    rows: int = 0
    filtered: int = 0
    dropped: dict[str, int] = field(default_factory=dict)  # by reason
    first_dropped: dict[str, int | str] = field(default_factory=dict)  # a row to look at
    remarks: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    @property
    def used(self) -> int:
        return self.rows - self.filtered - sum(self.dropped.values())

    def drop(self, reason: str, wrong: Bools, kept: Bools, numbers: Ints) -> None:
        """Take the wrong rows out of `kept`. A row counts under its first reason only."""
        if (newly := wrong & kept).any():
            self.dropped[reason] = int(newly.sum())
            file, row = divmod(int(numbers[newly].min()), ROWS_IN_FILE)
            several = len(self.files) > 1
            self.first_dropped[reason] = f"{row} of {self.files[file]}" if several else row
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


def read_rows(
    source: Any, how: Log, dialect: Dialect, zones: Places | None
) -> tuple[LogRows, RowReport]:
    """Read a log. `zones` are those that its calls must fall in, if they are already known."""
    table, columns, report = _filtered(source, how, dialect)
    points = read_positions(table, columns, how.crs)
    is_guess = "zone" in columns and points is not None and not how.columns.get("zone")
    if is_guess and not _mostly_zone_ids(table, columns["zone"], zones):
        del columns["zone"]
    zone = zone_labels(table, columns.get("zone"), zones, report.remarks)
    kept = np.ones(len(table), np.bool_)
    for reason, wrong in _position_faults(points, zone, zones):
        report.drop(reason, wrong, kept, table.rows)
    priority, unit, station, unit_type = (
        labels(table, header, report.remarks)
        for header in (*map(columns.get, ("priority", "unit", "station")), type_column(table))
    )
    call = call_ids(table, columns.get("call"), report.remarks)
    type_header = type_column(table) or columns.get("unit")

    # A log's text takes most of the memory, so each column is freed once it is parsed.
    timed = [role for role in ("date", "am_pm", *TIMES, *DURATIONS) if role in columns]
    texts = {role: table.only([columns[role]]) for role in timed}
    table = table.only([])
    times = read_times(texts, how, _timezone(points, zones, kept))
    for reason, wrong in _time_faults(times):
        report.drop(reason, wrong, kept, table.rows)
    # This many rows out of order means that a column has the wrong role.
    if not kept.any() or report.dropped.get(OUT_OF_ORDER, 0) > max(10, len(table) / 3):
        chosen = listed((f"{quoted(header)} as {role}" for role, header in columns.items()), 20)
        advice = f"Check the columns that were read: {chosen}. {OVERRIDE}"
        raise InputError(" ".join([str(report), *report.remarks, advice]))
    report.remarks += times.remarks + _blank_implausible_steps(times.after_s, kept)
    filtered = {plain(column) for column in how.where}
    if type_header and (types := unit_type or unit) and plain(type_header) not in filtered:
        by_prefix = unit_type is None
        report.remarks[:0] = mixed_types(
            type_header, types, times.after_s, kept, dialect, by_prefix=by_prefix
        )
    rows = LogRows(columns, table.rows, kept, times, points, zone, priority, call, unit, station)
    return rows, report


def _filtered(source: Any, how: Log, dialect: Dialect) -> tuple[Table, dict[str, str], RowReport]:
    """Keep only the rows and columns that matter of each part, as it is read."""
    parts = read_parts(source, dialect, "the log")
    first = next(parts)
    name = first.name
    while not len(first):
        if (following := next(parts, None)) is None:
            raise InputError(f"{name} has no rows. Give a log with a row for each call.")
        first = following
    columns, remarks = choose_columns(first, how.columns)
    filters, report = RowFilter.all_of(first, how.where), RowReport(first.name)
    wanted = [*columns.values(), *filter(None, [type_column(first)])]
    kept = []
    for part in _as_one(
        chain([first], parts), [*wanted, *(each.header for each in filters)], report
    ):
        passes = np.ones(len(part), np.bool_)
        for each in filters:
            passes &= each.passes(part)
        kept.append(part.only(wanted).where(passes))
        report.rows += len(part)
        report.filtered += len(part) - len(kept[-1])
    if len(report.files) > 1:
        report.name = f"The log in {listed(report.files, 3)}"
    report.remarks += [remark for each in filters for remark in each.remarks()]
    if not report.used:
        raise InputError(" ".join([f"No row of {first.name} passes the filters.", *report.remarks]))
    report.remarks += remarks
    return replace(Table.joined(kept), files=tuple(report.files)), columns, report


def _as_one(parts: Iterator[Table], headers: Sequence[str], report: RowReport) -> Iterator[Table]:
    """Give the parts of all files the first one's headers, and row numbers that tell the file."""
    headers = tuple(dict.fromkeys(headers))
    for part in filter(len, parts):
        if part.name not in report.files:
            report.files.append(part.name)
        own = [each if each in part.headers else part.find([each]) for each in headers]
        if None in own:
            raise InputError(
                f"{part.name} has no column {quoted(headers[own.index(None)])}, as "
                f"{report.files[0]} has. Give the log's files the same headers, and leave out "
                "any file that is not a part of the log."
            )
        rows = part.rows + ROWS_IN_FILE * (len(report.files) - 1)
        cells = tuple(part.cells(each or "") for each in own)
        yield replace(part, headers=headers, columns=cells, rows=rows)


def _mostly_zone_ids(table: Table, header: str, zones: Places | None) -> bool:
    """Whether a column's ids are mostly those of these zones."""
    if zones is None:
        return False
    texts, codes = table.categories(header)
    return bool((locate(texts, zones.ids) >= 0)[codes].mean() > 0.5)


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
    early, late = np.nanquantile(times.utc_s, [0.1, 0.9], method="nearest")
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
