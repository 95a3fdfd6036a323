"""Parses columns of dates with times of day.

Each cell is split at its first colon, into date and hour, and minutes and seconds. Even a long log
has few distinct values of either half, so each is parsed just once, in Python.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ambray.arrays import Floats, Ints
from ambray.io.dates import days, possible_orders
from ambray.io.numerals import matches, to_numpy
from ambray.io.table import SAMPLE_ROWS, Table
from ambray.model.settings import DAY_S, HOUR_S, DateOrder

EXCEL_EPOCH_DAY = -25_569
THREADS = 4  # Arrow works outside the interpreter's lock
# Each turns a rarer spelling into "date hh:mm:ss", and runs only on a column that has it.
_RESPELLINGS = (
    (r"^(\d{8})[Tt ]?(\d\d)(\d\d)(\d\d)?([.Zz+\-].*)?$", r"\1 \2:\3:\4\5"),
    (r"^([^:]*[ T]|)(\d\d?)\.(\d\d)\.(\d\d)$", r"\1\2:\3:\4"),
    (r"^([^:]*\d{4}[^:]* \d\d?)[.h](\d\d)$", r"\1:\2"),
    (r"^(\d\d?:[\d:]+(?: ?[AaPp][Mm])?),? +(.*\d\D+\d.*)$", r"\2 \1"),
    (r"^([^:]+) (\d\d?:[\d:]+)( [A-Z]+)? (\d{4})$", r"\1 \4 \2"),
    (r"^(\d\d[A-Za-z]{3}\d{4}):", r"\1 "),
    (r"(:\d\d:\d\d)[.,]\d+", r"\1"),
)
_HEAD = re.compile(r"(?:(.*?)[\sT_,@-]+)?(\d\d?)")
_TAIL = re.compile(
    r"(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d)?)?(?:[.,]\d+)?\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*"
    r"(?P<utc>z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\s*[a-z]{0,4}",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Timestamps:
    """A column's times by the wall clock, with NaN where a cell is empty or no time."""

    wall_s: Floats  # since 1970, or since midnight where the cells have no date
    offset_s: Floats | None = None  # ahead of UTC, where the cells state it
    dated: bool = True
    order: DateOrder | None = None


def read_timestamps(table: Table, header: str, order: DateOrder | None) -> Timestamps:
    cells = table.cells(header)
    if pa.types.is_timestamp(cells.type):
        wall_s = _seconds(pc.local_timestamp(cells))
        return Timestamps(wall_s, wall_s - _seconds(cells) if cells.type.tz else None)
    if (numbers := _as_numbers(table, header)) is not None:
        return numbers
    cells = table.strings(header)
    sample = spread_sample(cells)
    for pattern, replacement in _RESPELLINGS:
        if matches(sample, pattern).any():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
            sample = spread_sample(cells)
    (heads, head), (tails, tail) = _halves(cells)
    dates, hour = zip(*map(_date_and_hour, heads), strict=True)
    distinct = sorted(set(dates) - {""})
    if order is None and distinct:
        order = _only_order(table, header, distinct)
    day = dict(zip(distinct, days(distinct, order or "ymd"), strict=True))
    dated = not np.isnan(list(day.values())).all()
    day_s = DAY_S * np.array([day.get(each, np.nan if dated else 0) for each in dates])
    past_hour_s, half, offset_s = np.array([_past_the_hour(each) for each in tails]).T
    hours = np.array(hour)[head]
    if not np.isnan(half).all():
        twelve_hour = ~np.isnan(half)[tail] & (hours <= 12)
        hours = np.where(twelve_hour, hours % 12 + half[tail], hours)
    wall_s = day_s[head] + HOUR_S * hours + past_hour_s[tail]
    return Timestamps(wall_s, None if np.isnan(offset_s).all() else offset_s[tail], dated, order)


def spread_sample(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Filled cells from all over a column."""
    step = max(1, len(cells) // SAMPLE_ROWS)
    # Taking from chunks one at a time spares Arrow from joining the whole column first.
    chunks = [chunk.take(np.arange(0, len(chunk), step)).drop_null() for chunk in cells.chunks]
    return pa.chunked_array(chunks, cells.type)


def _seconds(cells: pa.ChunkedArray) -> Floats:
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
    return to_numpy(pc.cast(cells, pa.int64()), np.float64) / per_second


def _as_numbers(table: Table, header: str) -> Timestamps | None:
    """Excel's serial days, or Unix time in seconds or milliseconds."""
    sample = pc.cast(spread_sample(table.cells(header)), pa.string())
    if not len(sample) or matches(sample, r"^\d{5}([.,]\d+)?$|^1\d{9}(\d{3}|\.\d+)?$").mean() < 0.9:
        return None
    values = table.values(header, small=True)
    typical = np.nanmedian(values)
    if typical < 1e5:
        return Timestamps(np.round((values + EXCEL_EPOCH_DAY) * DAY_S))
    return Timestamps(values / (1000 if typical > 1e11 else 1), np.zeros(len(values)))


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


def _date_and_hour(head: str) -> tuple[str, float]:
    found = _HEAD.fullmatch(head)
    if found and (not found[1] or re.search(r"\d{8}|\w+\W+\w+\W+\d|\d[A-Za-z]{3}\d", found[1])):
        return found[1] or "", int(found[2]) if int(found[2]) <= 24 else np.nan
    return head, 0


def _past_the_hour(tail: str) -> tuple[float, float, float]:
    """The seconds past the hour, 0 or 12 for AM or PM, and the offset from UTC."""
    found = _TAIL.fullmatch(tail.removesuffix(":"))
    if not found:
        return np.nan if tail else 0, np.nan, np.nan
    offset_s = 0 if found["utc"] else np.nan
    if found["sign"]:
        offset_s = HOUR_S * int(found["hours"]) + 60 * int(found["minutes"] or 0)
        offset_s *= -1 if found["sign"] == "-" else 1
    half = {"a": 0, "p": 12}.get((found["half"] or "").lower(), np.nan)
    return 60 * int(found["minute"]) + int(found["second"] or 0), half, offset_s


def _only_order(table: Table, header: str, dates: list[str]) -> DateOrder:
    first, *others = possible_orders(dates)
    if not others:
        return first
    differ = days(dates, first) != days(dates, others[0])
    example = dates[int(differ.argmax())]
    at = pc.index(pc.match_substring(table.strings(header), example), True).as_py()
    cures = " or ".join(table.dialect.option("date_order", order) for order in (first, *others))
    raise table.fault(
        header, max(at, 0), f"No date shows which is the day and which the month. Say {cures}."
    )
