"""Converts a log's times to UTC, so that daylight saving does not distort durations."""

from dataclasses import dataclass
from datetime import datetime
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats
from ambray.errors import InputError
from ambray.io.calls.columns import TIMES
from ambray.io.table import Table
from ambray.io.timestamps import Timestamps, read_timestamps
from ambray.model.ids import quoted
from ambray.model.settings import DAY_S, Log

STEP_S = 900  # clocks change on a quarter of an hour
LATEST_S = 4.2e9  # the year 2103


@dataclass(frozen=True, eq=False)
class LocalClock:
    """A time zone's offsets from UTC, and the instants at which they change."""

    changes_s: Floats
    offsets_s: Floats

    @classmethod
    def of(cls, timezone: str, times_s: Floats) -> Self:
        """The clock over the days that these times span."""
        try:
            zone = ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                f"There is no time zone {quoted(timezone)}. Name one such as Europe/Amsterdam."
            ) from None

        def offsets(instants: Floats) -> Floats:
            local = (datetime.fromtimestamp(each, zone).utcoffset() for each in instants)
            return np.array([each.total_seconds() if each else 0.0 for each in local])

        first, last = np.clip([np.nanmin(times_s), np.nanmax(times_s)], 3 * DAY_S, LATEST_S)
        days = DAY_S * np.arange(first // DAY_S - 2, last // DAY_S + 3)
        changing = days[:-1][np.diff(offsets(days)) != 0]
        grid = np.union1d(days[:1], np.add.outer(changing, np.arange(0, DAY_S + 1, STEP_S)))
        offset_s = offsets(grid)
        changed = np.diff(offset_s, prepend=np.inf) != 0
        return cls(grid[changed][1:], offset_s[changed])

    def wall_s(self, utc_s: Floats) -> Floats:
        return utc_s + self.offsets_s[np.searchsorted(self.changes_s, utc_s, "right")]

    def utc_s(self, wall_s: Floats, *, second: bool = False) -> Floats:
        """Where the clock shows a time twice, the first instant, or else the `second`."""
        choose = np.minimum if second else np.maximum
        edges_s = self.changes_s + choose(self.offsets_s[:-1], self.offsets_s[1:])
        return wall_s - self.offsets_s[np.searchsorted(edges_s, wall_s, "right")]

    def has_skipped_time(self, wall_s: Floats) -> bool:
        """Whether some of these times fall in an hour that the clock skipped."""
        return bool((np.abs(self.wall_s(self.utc_s(wall_s)) - wall_s) > 1).any())


@dataclass(frozen=True, eq=False)
class LogTimes:
    """When each row's call came in, and the seconds from then to each later step."""

    utc_s: Floats
    wall_s: Floats  # by the local clock
    after_s: dict[str, Floats]  # by role; NaN where unknown
    remarks: list[str]


def read_times(texts: dict[str, Table], how: Log, nearby: str | None) -> LogTimes:
    """Parse the time columns. `texts` has one for each role, and is emptied to free memory.

    `nearby` is the time zone of the log's area, which is used unless the log contradicts it.
    """
    cure = texts["received"].dialect.option("timezone", "NAME")
    received = _received(texts.pop("received"), texts.pop("date", None), how)
    timezone, clock = _clock(received, how.timezone, nearby)
    utc_s = _instants(received, clock)
    is_local = received.offset_s is None or (
        np.nan_to_num(received.offset_s).any() and not how.timezone
    )
    wall_s = received.wall_s if is_local else clock.wall_s(utc_s)
    remarks = []
    if timezone and (not is_local or (received.offset_s is None and len(clock.changes_s))):
        remarks.append(f"Hours and clock changes are those of {timezone}; {cure} names another.")
    after_s, latest_s = {}, np.zeros(len(utc_s))
    for role in [role for role in TIMES if role in texts]:
        table = texts.pop(role)
        pa.default_memory_pool().release_unused()
        (header,) = table.headers
        stamps = read_timestamps(table, header, how.date_order or received.order)
        if unread := int((np.isnan(stamps.wall_s) & ~table.blank(header)).sum()):
            remarks.append(f"{quoted(header)} is no time in {unread:,} rows, so is unknown there.")
        after_s[role] = _seconds_after(stamps, received, utc_s, clock, latest_s)
        latest_s = np.fmax(latest_s, after_s[role])
    return LogTimes(utc_s, wall_s, after_s, remarks)


def _received(table: Table, days: Table | None, how: Log) -> Timestamps:
    (header,) = table.headers
    stamps = read_timestamps(table, header, how.date_order)
    if not stamps.dated and days is not None:
        dates = read_timestamps(days, days.headers[0], how.date_order)
        wall_s = dates.wall_s // DAY_S * DAY_S + stamps.wall_s
        stamps = Timestamps(wall_s, stamps.offset_s, dates.dated, dates.order)
    unread = np.isnan(stamps.wall_s) | (not stamps.dated)
    written = ~table.blank(header)
    # A few bad cells are dropped. Many mean that the spelling is not the one assumed.
    if unread.all() or (unread & written).sum() > max(3, 0.1 * len(table)):
        cure = "Give a date and time such as 2024-03-31 14:05:00"
        if how.date_order:
            cure += f", or check the order of day and month, given as {how.date_order}"
        raise table.fault(header, int((unread & written).argmax()), f"{cure}.")
    return stamps


def _clock(
    received: Timestamps, stated: str | None, nearby: str | None
) -> tuple[str | None, LocalClock]:
    if timezone := stated or nearby:
        clock = LocalClock.of(timezone, received.wall_s)
        if stated or received.offset_s is not None or not clock.has_skipped_time(received.wall_s):
            return timezone, clock
    return None, LocalClock(np.zeros(0), np.zeros(1))


def _instants(stamps: Timestamps, clock: LocalClock) -> Floats:
    utc_s = clock.utc_s(stamps.wall_s)
    if stamps.offset_s is None:
        return utc_s
    return np.where(np.isnan(stamps.offset_s), utc_s, stamps.wall_s - stamps.offset_s)


def _seconds_after(
    stamps: Timestamps, received: Timestamps, start_s: Floats, clock: LocalClock, latest_s: Floats
) -> Floats:
    if not stamps.dated:
        return (stamps.wall_s - received.wall_s) % DAY_S
    seconds = _instants(stamps, clock) - start_s
    if stamps.offset_s is None:
        # A step that seems to precede the one before may lie in the hour that the clock repeats.
        early = seconds < latest_s
        again = clock.utc_s(stamps.wall_s[early], second=True) - start_s[early]
        seconds[early] = np.maximum(seconds[early], again)
    # Systems write a date such as 1900-01-01 for a step that never happened.
    seconds[seconds < -365 * DAY_S] = np.nan
    return seconds
