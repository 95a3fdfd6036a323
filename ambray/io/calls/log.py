"""A log's calls. Several rows may be one call: it counts once, with the work of all its units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.arrays import Bools, Floats, Ints
from ambray.io.calls.responses import Responses
from ambray.io.calls.rows import Coded, LogRows, RowReport, read_rows
from ambray.io.dialect import Dialect
from ambray.model.ids import locate
from ambray.model.places import Places
from ambray.model.settings import HOUR_S, Log
from ambray.travel.geometry import Points

SAME_CALL_S = 6 * HOUR_S  # an id that comes back after this long has been used again


@dataclass(frozen=True, eq=False)
class CallLog:
    """Calls in order of time. A duration is NaN where the log does not tell it."""

    columns: dict[str, str]  # headers by role
    report: RowReport
    utc_s: Floats
    wall_s: Floats  # since 1970 by the local clock
    points: Points | None
    zone: Coded | None
    priority: Coded | None
    # The steps of the first unit to arrive.
    handling_s: Floats
    turnout_s: Floats
    approach_s: Floats  # from dispatch to the scene
    scene_s: Floats
    transport_s: Floats  # from leaving the scene with a patient until free again
    handover_s: Floats  # from reaching the hospital until free again
    # These include every unit that was sent.
    transported: Bools
    busy_s: Floats
    busy_per_response_s: float
    unarrived: int  # responses with no time on scene
    responses: Responses

    def __len__(self) -> int:
        return len(self.utc_s)

    @property
    def busy_per_call_s(self) -> float:
        """A response whose end is unknown counts as an average one."""
        return self.busy_per_response_s * len(self.responses) / len(self)

    @property
    def response_s(self) -> Floats:
        return np.nan_to_num(self.handling_s) + self.approach_s

    @property
    def service_s(self) -> Floats:
        """The busy time less the first unit's approach, or less the mean where none arrived."""
        approach_s = np.where(np.isnan(self.approach_s), mean(self.approach_s), self.approach_s)
        return np.maximum(self.busy_s - approach_s, 0)


def mean(values: Floats) -> float:
    """The mean of the values that are known, or NaN if none is."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def read_log(source: Any, how: Log, setting: str, zones: Places | None = None) -> CallLog:
    """Read a file or a DataFrame. `setting` is explained in `Dialect.option`."""
    rows, report = read_rows(source, how, Dialect(how.encoding, how.decimal, setting), zones)
    pa.default_memory_pool().release_unused()  # the log's text, which is most of the peak
    order, starts = _group(rows, report)

    def step(role: str, which: Ints) -> Floats:
        seconds = rows.times.after_s.get(role)
        return np.full(len(which), np.nan) if seconds is None else seconds[which]

    def sent(which: Ints) -> Floats:
        return np.nan_to_num(step("dispatched", which))

    arrival_s = rows.times.utc_s[order] + step("on_scene", order)
    earliest = _earliest(arrival_s, starts)
    by_time = np.argsort(rows.times.utc_s[order[starts]], kind="stable")
    opening, first = order[starts][by_time], order[earliest][by_time]
    responses = Responses.of(rows, order, starts, earliest, by_time)
    busy_s = step("available", order) - sent(order)
    carried = ~np.isnan(np.fmin(step("transport", order), step("at_hospital", order)))
    left_s = step("transport", first)
    return CallLog(
        rows.columns,
        report,
        utc_s=rows.times.utc_s[opening],
        wall_s=rows.times.wall_s[opening],
        points=rows.points and rows.points[opening],
        zone=rows.zone and (rows.zone[0], rows.zone[1][opening]),
        priority=rows.priority and (rows.priority[0], rows.priority[1][first]),
        handling_s=step("dispatched", first),
        turnout_s=step("en_route", first) - sent(first),
        approach_s=step("on_scene", first) - sent(first),
        scene_s=left_s - step("on_scene", first),
        transport_s=step("available", first) - left_s,
        handover_s=step("available", first) - step("at_hospital", first),
        transported=np.logical_or.reduceat(carried, starts)[by_time],
        busy_s=np.add.reduceat(busy_s, starts)[by_time],
        busy_per_response_s=mean(busy_s),
        unarrived=int(np.isnan(arrival_s).sum()),
        responses=responses,
    )


def zone_of_calls(log: CallLog, zones: Places) -> Ints:
    """Each call's position in `zones`: by its id, or else the nearest."""
    if log.zone is not None:
        return locate(log.zone[0], zones.ids)[log.zone[1]]
    assert log.points is not None and zones.points is not None
    return log.points.nearest(zones.points)[0]


def _group(rows: LogRows, report: RowReport) -> tuple[Ints, Ints]:
    """The kept rows in an order that puts each call's together, and where each call starts."""
    kept = np.flatnonzero(rows.kept)
    key, within_s = _call_keys(rows)
    order = kept[np.lexsort((rows.times.utc_s[kept], key[kept]))]
    opens = np.ones(len(order), np.bool_)
    opens[1:] = (np.diff(key[order]) != 0) | (np.diff(rows.times.utc_s[order]) > within_s)
    repeated = np.zeros(len(rows.kept), np.bool_)
    repeated[order] = _repeats(rows, order, opens)
    report.drop("repeats another row", repeated, rows.kept, rows.numbers)
    return order[~repeated[order]], np.flatnonzero(opens[~repeated[order]])


def _call_keys(rows: LogRows) -> tuple[Ints, float]:
    """Rows are of one call if they have the same key, and times within so many seconds."""
    own = -1 - np.arange(len(rows.kept))
    if rows.call is not None:
        return np.where(rows.call >= 0, rows.call, own), SAME_CALL_S
    if rows.zone is not None:
        # Two calls may share a zone and a minute, so only a log of units is merged.
        return (own if rows.unit is None else rows.zone[1]), 0
    assert rows.points is not None
    return np.unique(rows.points.x + 1j * rows.points.y, return_inverse=True)[1], 0


def _repeats(rows: LogRows, order: Ints, opens: Bools) -> Bools:
    """The rows that have the call, the unit and the times of an earlier one."""
    repeats = np.zeros(len(order), np.bool_)
    if rows.unit is None:
        return repeats
    names, unit = rows.unit
    shared = np.flatnonzero(~opens | ~np.append(opens[1:], True))
    steps = (np.nan_to_num(each[order[shared]], nan=-1) for each in rows.times.after_s.values())
    keys = np.array([*steps, unit[order[shared]], opens.cumsum()[shared]])
    alike = np.lexsort(keys)
    repeats[shared[alike[1:]]] = (np.diff(keys[:, alike]) == 0).all(axis=0)
    return repeats & np.array([bool(name) for name in names])[unit[order]]


def _earliest(times_s: Floats, starts: Ints) -> Ints:
    """For each group that `starts` marks, the position of its least time, or of its start."""
    times_s = np.nan_to_num(times_s, nan=np.inf)
    least_s = np.repeat(np.minimum.reduceat(times_s, starts), np.diff(starts, append=len(times_s)))
    candidates = np.flatnonzero(times_s == least_s)
    return candidates[np.searchsorted(candidates, starts)]
