"""Parses columns of dates, of times of day, or of both.

Each cell is split at its first colon, into date and hour, and minutes and seconds. Even a long log
has few distinct values of either half, so each is parsed just once, in Python.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Bools, Floats, Ints
from ambray.io.dates import HALF_DAY, days, half_day_hours, orders_are_mixed, possible_orders
from ambray.io.numerals import matches, to_numpy
from ambray.io.table import SAMPLE_ROWS, Table
from ambray.model.ids import quoted
from ambray.model.settings import DAY_S, HOUR_S, DateOrder

EXCEL_EPOCH_DAY = -25_569
# Databases write a date such as 1899-12-30, 1970-01-01 or 9999-12-31 where they have none.
EARLIEST_S, LATEST_S = 2 * DAY_S, 4.07e9
THREADS = 4  # Arrow works outside the interpreter's lock
# Each turns a rarer spelling into "date hh:mm:ss", and runs only on a column that has it.
# [^ -@] is any letter, and far quicker to compile than a Unicode class.
_RESPELLINGS = (
    (r"^(\d{11}|\d{13})$", r"0\1"),
    (r"^(\d{8})[Tt _]?(\d\d)(\d\d)(\d\d)?([.Zz+\-].*)?$", r"\1 \2:\3:\4\5"),
    (r"^(\d+[-/.]\w+[-/.]\d+[ T])(\d\d?)(\d\d)( ?[^ -@].*)?$", r"\1\2:\3\4"),
    (r"^(\d+[-/.]\w+[-/.]\d+[ T])(\d\d)(\d\d)(\d\d)$", r"\1\2:\3:\4"),
    (r"^(\d\d?)[.hH]?(\d\d)( ?[AaPp]\.?[Mm]?\.?| ?hrs)$", r"\1:\2\3"),
    (r"^([^:]*[ T-]|)(\d\d?)\.(\d\d)\.(\d\d)(?:\.\d+)?( ?[^ -@].*)?$", r"\1\2:\3:\4\5"),
    (r"^([^:]*\d\D+\d[^:]* |)(\d\d?)[.hu](\d\d)( ?[^ -@]+)?$", r"\1\2:\3\4"),
    (r"(\d) ?[時时시] ?(\d\d?) ?[分분](?: ?(\d\d?) ?[秒초])?", r"\1:\2:\3"),
    (
        r"^((?:[^ -@]+ ?)?\d\d?:[\d:]+(?: ?[^ -\-/-@]{2,4})?),? +(\d+\D+\d+\D+\d+|\d.*\d{4})$",
        r"\2 \1",
    ),
    (r"^(\d\d?:[\d:]+(?: ?[AaPp][Mm])?),? +([^ -@].*\d\D+\d.*)$", r"\2 \1"),
    (r"^([^:]+) (\d\d?:[\d:]+)( [A-Z]+)? (\d{4})$", r"\1 \4 \2"),
    (r"^(\d\d?[A-Za-z]{3}\d\d(?:\d\d)?):", r"\1 "),
    (r"(:\d\d:\d\d)[.,:]\d+", r"\1"),
)
_HEAD = re.compile(
    rf"(.*?)[\sT_,@-]*(?:(?<![a-z])({HALF_DAY})\s*)?(?<![\d./])(\d\d?)", re.IGNORECASE
)
_WHOLE_DATE = re.compile(r"\d{6}|\d\D+\d+\D+\d|\d\W*[^\W\d]{3,}.*\d|[^\W\d]{3}\W+\d+\D+\d")
_TAIL = re.compile(
    rf"(?P<minute>[0-5]?\d)(?::(?P<second>[0-6]?\d)?)?(?:[.,]\d+)?\s*(?:(?P<half>{HALF_DAY}|a|p|sa|ch)"
    r"(?![a-z]))?\s*(?P<utc>z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"\s*[a-z]{0,4}",
    re.IGNORECASE,
)
_SERIAL_OR_UNIX = r"^[3-5]\d{4}([.,]\d+)?$|^1\d{9}(\d{3}|\.\d+)?$"
_DEFAULT_CELL = r"^(000[01]|1753|1899|1900|1970|9999)-\d\d-\d\d($|[ T](00:00|23:59:59))"
_DAY_FRACTION = r"^0([.,]\d+)?$|^\d[.,]\d+e-0?\d$"


@dataclass(frozen=True, eq=False)
class Timestamps:
    """A column's times by the wall clock, with NaN where a cell is empty or no time."""

    wall_s: Floats  # since 1970, or since midnight where the cells have no date
    offset_s: Floats | None = None  # ahead of UTC, where the cells state it
    dated: bool = True
    has_am_pm: bool = False
    unread: Bools | None = None  # the cells that hold digits, but no time

    @property
    def lacks_afternoon(self) -> bool:
        """Whether nothing shows that the clock runs past 12:59."""
        return not self.has_am_pm and not (self.wall_s % DAY_S >= 13 * HOUR_S).any()


def read_timestamps(
    table: Table, header: str, order: DateOrder | None, near_s: Floats | None = None
) -> Timestamps:
    """Where no date shows the order of day and month, the times `near_s` settle it, if given."""
    cells = table.cells(header)
    if pa.types.is_timestamp(cells.type):
        wall_s = _seconds(pc.local_timestamp(cells))
        stamps = Timestamps(wall_s, wall_s - _seconds(cells) if cells.type.tz else None)
    else:
        table = table if near_s is None else _without_default_cells(table, header)
        stamps = _from_numbers(table, header) or _from_text(table, header, order, near_s)
    return _without_default_dates(stamps) if stamps.dated else stamps


def read_days(table: Table, header: str, order: DateOrder | None) -> Floats:
    """The midnight that starts each cell's date, in seconds since 1970."""
    if matches(spread_sample(table.strings(header)), r"^\d{6,8}(\.0)?$|^\d+\.\d+\.\d+$").any():
        texts, codes = table.categories(header)  # these could pass for times of day
        texts = [text.removesuffix(".0") for text in texts]
        return DAY_S * days(texts, order or _order(table, header, texts, None))[codes]
    stamps = read_timestamps(table, header, order)
    return stamps.wall_s // DAY_S * DAY_S if stamps.dated else np.full(len(table), np.nan)


def spread_sample(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Filled cells from all over a column."""
    step = max(1, len(cells) // SAMPLE_ROWS)
    # Taking from chunks one at a time spares Arrow from joining the whole column first.
    chunks = [chunk.take(np.arange(0, len(chunk), step)).drop_null() for chunk in cells.chunks]
    return pa.chunked_array(chunks, cells.type)


def _seconds(cells: pa.ChunkedArray) -> Floats:
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
    return to_numpy(pc.cast(cells, pa.int64()), np.float64) / per_second


def _from_numbers(table: Table, header: str) -> Timestamps | None:
    """Excel's serial days, Unix time, or a time of day as hhmm, hhmmss or a part of a day."""
    sample = pc.cast(spread_sample(table.cells(header)), pa.string())
    sample = sample.filter(matches(sample, "[1-9]"))
    if not len(sample) or matches(sample, r"^[\d.,]+(e[+-]\d+)?$").mean() < 0.9:
        return None
    values = table.values(header, small=True)
    if matches(sample, _SERIAL_OR_UNIX).mean() >= 0.9:
        typical = np.median(values[values > 0])
        if typical < 1e5:
            return Timestamps(np.round((values + EXCEL_EPOCH_DAY) * DAY_S))
        return Timestamps(values / (1000 if typical > 1e11 else 1), np.zeros(len(values)))
    if matches(sample, _DAY_FRACTION).all():
        return Timestamps(np.round(np.where(values <= 1, values, np.nan) * DAY_S), dated=False)
    if matches(sample, r"^\d{1,6}(\.0)?$").mean() < 0.9:
        return None
    has_seconds = matches(sample, r"^\d{5}").mean() > 0.5
    digits = np.where(np.abs(values) < 1e6, values, np.nan) * (1 if has_seconds else 100)
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    valid = (digits >= 0) & (digits <= 240_000) & (minutes < 60) & (seconds < 60)
    wall_s = np.where(valid, HOUR_S * hours + 60 * minutes + seconds, np.nan)
    return Timestamps(wall_s, dated=False, unread=~valid & ~np.isnan(values))


def _from_text(
    table: Table, header: str, order: DateOrder | None, near_s: Floats | None
) -> Timestamps:
    (heads, head), (tails, tail) = _halves(_respelt(table.strings(header)))
    dates, hour, half_before = zip(*map(_date_and_hour, heads), strict=True)
    distinct = sorted(set(dates) - {""})
    day = dict(
        zip(distinct, days(distinct, order or _order(table, header, distinct, near_s)), strict=True)
    )
    dated = not np.isnan(list(day.values())).all()
    day_s = DAY_S * np.array([day.get(each, np.nan if dated else 0) for each in dates])
    past_hour_s, half_after, offset_s = np.array([_past_the_hour(each) for each in tails]).T
    # A time of day may run on past midnight, as in 25:10.
    hours = np.where(np.array(hour) <= (24 if dated else 47), hour, np.nan)[head]
    has_am_pm = False
    for half, which in ((np.array(half_before), head), (half_after, tail)):
        if not np.isnan(half).all():
            marked = ~np.isnan(half)[which] & (hours <= 12)
            hours, has_am_pm = np.where(marked, hours % 12 + half[which], hours), True
    wall_s = day_s[head] + HOUR_S * hours + past_hour_s[tail]
    unread = np.isnan(wall_s) & np.array([bool(re.search("[1-9]", each)) for each in heads])[head]
    offsets = None if np.isnan(offset_s).all() else offset_s[tail]
    return Timestamps(wall_s, offsets, dated, has_am_pm, unread)


def _respelt(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    sample = spread_sample(cells)
    for pattern, replacement in _RESPELLINGS:
        if matches(sample, pattern).any():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
            sample = spread_sample(cells)
    return cells


def _without_default_cells(table: Table, header: str) -> Table:
    """A default may be spelt unlike the column's times, so it must not decide how they are read."""
    cells = table.strings(header)
    if not matches(spread_sample(cells), _DEFAULT_CELL).any():
        return table
    cells = pc.if_else(pc.match_substring_regex(cells, _DEFAULT_CELL), None, cells)
    return replace(table, headers=(header,), columns=(cells,))


def _without_default_dates(stamps: Timestamps) -> Timestamps:
    """A default date means no time; unless all cells have one, before their times of day."""
    default = (stamps.wall_s < EARLIEST_S) | (stamps.wall_s > LATEST_S)
    if not default.any():
        return stamps
    clock_s = stamps.wall_s[default] % DAY_S
    if np.ptp(clock_s) and len(clock_s) > 0.9 * np.count_nonzero(~np.isnan(stamps.wall_s)):
        return replace(stamps, wall_s=stamps.wall_s % DAY_S, offset_s=None, dated=False)
    return replace(stamps, wall_s=np.where(default, np.nan, stamps.wall_s))


def _halves(cells: pa.ChunkedArray) -> list[tuple[list[str], Ints]]:
    """The distinct texts before and after the first colon, each with every row's position."""

    def cut(chunk: pa.Array) -> list[pa.Array]:
        # The colon that is added gives every cell two halves, and a bare date an empty second.
        parts = pc.split_pattern(pc.binary_join_element_wise(chunk, "", ":"), ":", max_splits=1)
        return [pc.dictionary_encode(pc.list_element(parts, at).fill_null("")) for at in (0, 1)]

    with ThreadPoolExecutor(THREADS) as pool:
        halves = zip(*pool.map(cut, cells.chunks), strict=True)
    coded = (pa.chunked_array(half).combine_chunks() for half in halves)
    return [(each.dictionary.to_pylist(), each.indices.to_numpy()) for each in coded]


def _date_and_hour(head: str) -> tuple[str, float, float]:
    """The date, the hour, and 0 or 12 for an AM or PM before the hour."""
    found = _HEAD.fullmatch(head) if len(head) < 80 else None
    if found and (not found[1] or _WHOLE_DATE.search(found[1])):
        return found[1], int(found[3]), half_day_hours(found[2] or "")
    return head, 0 if head else np.nan, np.nan


def _past_the_hour(tail: str) -> tuple[float, float, float]:
    """The seconds past the hour, 0 or 12 for AM or PM, and the offset from UTC."""
    found = _TAIL.fullmatch(tail.removesuffix(":")) if len(tail) < 80 else None
    if not found:
        return np.nan if tail else 0, np.nan, np.nan
    offset_s = 0 if found["utc"] else np.nan
    if found["sign"]:
        offset_s = HOUR_S * int(found["hours"]) + 60 * int(found["minutes"] or 0)
        offset_s *= -1 if found["sign"] == "-" else 1
    seconds = 60 * int(found["minute"]) + int(found["second"] or 0)
    return seconds, half_day_hours(found["half"] or ""), offset_s


def _order(table: Table, header: str, dates: list[str], near_s: Floats | None) -> DateOrder:
    first, *others = orders = possible_orders(dates)
    if near_s is not None:
        near = np.unique(near_s // DAY_S) if others else ()
        return max(orders, key=lambda order: np.isin(days(dates, order), near).sum())
    if examples := orders_are_mixed(dates):
        cure = f"Other rows have dates such as {quoted(examples[1])}, with day and month the other "
        cure += "way round. Export the log again, and do not save it from a spreadsheet."
        raise table.fault(header, _row_with(table, header, examples[0]), cure)
    if not others:
        return first
    example = dates[int((np.abs(days(dates, first) - days(dates, others[0])) > 0).argmax())]
    cures = " or ".join(table.dialect.option("date_order", order) for order in orders)
    cure = f"No date shows which is the day and which the month. Say {cures}."
    raise table.fault(header, _row_with(table, header, example), cure)


def _row_with(table: Table, header: str, text: str) -> int:
    return max(0, pc.index(pc.match_substring(table.strings(header), text), True).as_py())
