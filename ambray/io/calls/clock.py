"""Converts a log's times to UTC, so that daylight saving does not distort durations."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pyarrow as pa

from ambray.arrays import Bools, Floats
from ambray.errors import InputError
from ambray.io.calls.durations import add_durations
from ambray.io.calls.roles import TIMES
from ambray.io.dates import half_day_hours
from ambray.io.table import Table
from ambray.io.timestamps import LATEST_S, Timestamps, read_days, read_timestamps
from ambray.model.ids import quoted
from ambray.model.settings import DAY_S, HOUR_S, Log

STEP_S = 900  # clocks change on a quarter of an hour
HALF_DAY_S = DAY_S / 2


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
    received = _received(
        texts.pop("received"), texts.pop("date", None), texts.pop("am_pm", None), how
    )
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
        stamps = read_timestamps(table, header, how.date_order, received.wall_s)
        if unread := 0 if stamps.unread is None else int(stamps.unread.sum()):
            remarks.append(f"{quoted(header)} is no time in {unread:,} rows, so is unknown there.")
        after_s[role] = _seconds_after(_dated(stamps, received), utc_s, clock, latest_s)
        if count := _blank_midnights(after_s[role], stamps):
            remarks.append(f"In {count:,} rows {quoted(header)} is 00:00, taken to mean no time.")
        latest_s = np.fmax(latest_s, after_s[role])
    remarks += add_durations(texts, after_s)
    return LogTimes(utc_s, wall_s, after_s, remarks)


def _received(table: Table, days: Table | None, halves: Table | None, how: Log) -> Timestamps:
    (header,) = table.headers
    stamps = read_timestamps(table, header, how.date_order)
    if halves is not None:
        texts, codes = halves.categories(halves.headers[0])
        half_s = HOUR_S * np.array([half_day_hours(text) for text in texts])[codes]
        stamps = replace(stamps, wall_s=_before_noon(stamps.wall_s) + half_s, has_am_pm=True)
        _check_read(halves, stamps.wall_s, np.isnan(half_s), "Give AM or PM")
    cure = "Give a date and time such as 2024-03-31 14:05:00"
    if how.date_order:
        cure += f", or check the order of day and month, given as {how.date_order}"
    _check_read(table, stamps.wall_s, stamps.unread, cure)
    if not stamps.dated:
        if days is None:
            option = table.dialect.column_option("date", "HEADER")
            cure += f", or name the column of dates with {option}."
            raise table.fault(header, int(np.isnan(stamps.wall_s).argmin()), cure)
        day_s = read_days(days, days.headers[0], how.date_order)
        _check_read(days, day_s, np.isnan(day_s) & ~days.blank(days.headers[0]), cure)
        stamps = replace(stamps, wall_s=day_s + stamps.wall_s, dated=True)
        _check_read(days, stamps.wall_s, None, cure)
    if "am_pm" not in how.columns and _lost_its_afternoons(stamps):
        named, none = (table.dialect.column_option("am_pm", each) for each in ("HEADER", ""))
        raise InputError(
            f"{table.name}: no call in {quoted(header)} is later than 12:59, so AM and PM seem to "
            "be missing. Export the times with them or with 24 hours, or name their column with "
            f"{named}. If all calls were in the morning, say {none}."
        )
    return stamps


def _check_read(table: Table, wall_s: Floats, unread: Bools | None, cure: str) -> None:
    """A few bad cells are dropped. Many mean that the spelling is not the one assumed."""
    unread = np.zeros(len(table), np.bool_) if unread is None else unread
    if np.isnan(wall_s).all() or unread.sum() > max(3, 0.1 * len(table)):
        raise table.fault(table.headers[0], int(unread.argmax()), f"{cure}.")


def _lost_its_afternoons(stamps: Timestamps) -> bool:
    """Whether calls fill the hours up to 12 and no others, on several days or from 1 to 12."""
    if not stamps.lacks_afternoon:
        return False
    wall_s = stamps.wall_s[~np.isnan(stamps.wall_s)]
    hours = np.unique(wall_s % DAY_S // HOUR_S)
    is_long = np.ptp(wall_s // DAY_S) > 0 or (hours[0], hours[-1]) == (1, 12)
    return bool(is_long and len(wall_s) >= 10 and len(hours) >= 5 and hours[0] <= 5)


def _before_noon(wall_s: Floats) -> Floats:
    """The same time on a clock's face, in the first half of its day."""
    return wall_s - HALF_DAY_S * (wall_s % DAY_S >= HALF_DAY_S)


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


def _dated(stamps: Timestamps, received: Timestamps) -> Timestamps:
    """Give a step the date, and the half of the day, that put it soon after its call."""
    wall_s = stamps.wall_s
    is_twelve_hour = stamps.lacks_afternoon and not received.lacks_afternoon
    if not stamps.dated:
        period_s = HALF_DAY_S if is_twelve_hour else DAY_S
        # A step just before its call is out of order, and not almost a day later.
        earliest_s = received.wall_s - period_s / 6
        wall_s = earliest_s + (wall_s - earliest_s) % period_s
        return Timestamps(wall_s, received.offset_s)
    if is_twelve_hour and stamps.offset_s is None and received.offset_s is None:
        morning_s = _before_noon(wall_s)
        wall_s = morning_s + HALF_DAY_S * (morning_s < received.wall_s - 2 * HOUR_S)
    # Some systems put the call's date before every time, even one after midnight.
    early = np.flatnonzero(wall_s < received.wall_s - 18 * HOUR_S)
    wall_s[early] += DAY_S * (wall_s[early] // DAY_S == received.wall_s[early] // DAY_S)
    return replace(stamps, wall_s=wall_s)


def _seconds_after(
    stamps: Timestamps, start_s: Floats, clock: LocalClock, latest_s: Floats
) -> Floats:
    seconds = _instants(stamps, clock) - start_s
    if stamps.offset_s is None:
        # A step that seems to precede the one before may lie in the hour that the clock repeats.
        early = seconds < latest_s
        again = clock.utc_s(stamps.wall_s[early], second=True) - start_s[early]
        seconds[early] = np.maximum(seconds[early], again)
    # A default date with a short year, such as 01/01/00, shows only by its distance.
    seconds[np.abs(seconds) > 365 * DAY_S] = np.nan
    return seconds


def _blank_midnights(seconds: Floats, stamps: Timestamps) -> int:
    """Where 00:00 stands for a step that never happened, set it to NaN. Returns how often."""
    midnight = stamps.wall_s == DAY_S * np.floor(stamps.wall_s / DAY_S)
    if not midnight.any():
        return 0
    usual_s = seconds[~midnight & (seconds >= 0)][:100_000]
    longest_s = max(HOUR_S, 2 * np.quantile(usual_s, 0.99)) if len(usual_s) else 6 * HOUR_S
    wrong = midnight & ((seconds < 0) | (seconds > longest_s))
    if 2 * wrong.sum() > midnight.sum():
        wrong = midnight
    seconds[wrong] = np.nan
    return int(wrong.sum())
