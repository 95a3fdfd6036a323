"""A log's calls. Several rows may be one call: it counts once, with the work of all its units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ambray.arrays import Bools, Floats, Ints
from ambray.io.calls.grouping import group_rows
from ambray.io.calls.labels import Coded
from ambray.io.calls.responses import Responses
from ambray.io.calls.rows import RowReport, read_rows
from ambray.io.dialect import Dialect
from ambray.model.ids import locate
from ambray.model.places import Places
from ambray.model.settings import Log
from ambray.travel.geometry import Points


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
    order, starts = group_rows(rows, report)

    def step(role: str, which: Ints) -> Floats:
        seconds = rows.times.after_s.get(role)
        return np.full(len(which), np.nan) if seconds is None else seconds[which]

    def sent(which: Ints) -> Floats:
        return np.nan_to_num(step("dispatched", which))

    arrival_s = rows.times.utc_s[order] + step("on_scene", order)
    earliest = _earliest(arrival_s, starts)
    by_time = np.lexsort((order[starts], rows.times.utc_s[order[starts]]))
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


def _earliest(times_s: Floats, starts: Ints) -> Ints:
    """For each group that `starts` marks, the position of its least time, or of its start."""
    times_s = np.nan_to_num(times_s, nan=np.inf)
    least_s = np.repeat(np.minimum.reduceat(times_s, starts), np.diff(starts, append=len(times_s)))
    candidates = np.flatnonzero(times_s == least_s)
    return candidates[np.searchsorted(candidates, starts)]
