"""A stretch of a log, with its calls placed in the instance's zones and priorities."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.io.calls import missions
from ambray.io.calls.log import CallLog, mean
from ambray.model.settings import DAY_S, HOUR_S
from ambray.model.week import WEEK_S

DEFAULT_SERVICE_MINUTES = 45
# Today's service is read from the end of a long log.
RECENT_WEEKS = (2, 26)
RECENT_CALLS = (5_000, 300_000)

Content = dict[str, Any]  # a part of instance.toml


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays have an entry for each call, unless their name or comment says otherwise."""

    log: CallLog
    zone: Ints
    priority: Ints  # positions in `priorities`, or -1 where the log states none
    priorities: tuple[str, ...]  # none where the log has a single class

    def __len__(self) -> int:
        return len(self.log)

    def part(self, start: int, end: int) -> Self:
        """The calls from `start` up to `end`."""
        if (start, end) == (0, len(self)):
            return self
        calls = slice(start, end)
        log = _part_of(self.log, start, end)
        return replace(self, log=log, zone=self.zone[calls], priority=self.priority[calls])

    def recent(self) -> Self:
        """The last half year, or more of a quiet log, or less of a very busy one."""
        utc_s = self.log.utc_s
        fewest, usual = len(self) - np.searchsorted(
            utc_s, utc_s[-1] - WEEK_S * np.array(RECENT_WEEKS)
        )
        calls = max(int(fewest), int(np.clip(usual, *RECENT_CALLS)))
        return self.part(max(0, len(self) - calls), len(self))

    @cached_property
    def members(self) -> list[Bools]:
        """For each priority, its calls. A log without priorities has one class of all calls."""
        if not self.priorities:
            return [np.ones(len(self), np.bool_)]
        return [self.priority == at for at in range(len(self.priorities))]

    @cached_property
    def shares(self) -> Floats:
        counts = np.array([each.sum() for each in self.members], np.float64)
        counts += not counts.any()
        shares = (counts / counts.sum()).round(6)
        shares[shares.argmax()] += 1 - shares.sum()
        return shares.round(6)

    @cached_property
    def hour(self) -> Ints:
        """Of the day."""
        return (self.log.wall_s % DAY_S // HOUR_S).astype(np.int64)

    @cached_property
    def approach_s(self) -> Floats:
        """From dispatch to the scene."""
        return self._unrounded(self.log.approach_s)

    @cached_property
    def response_s(self) -> Floats:
        return self._unrounded(self.log.response_s)

    @cached_property
    def drive_s(self) -> Floats:
        """To the scene. Where the log has no turnout at all, the drive includes it."""
        turnout_s = self.log.turnout_s
        usual_s = np.nan_to_num(mean(turnout_s))
        return np.maximum(self.approach_s - np.where(np.isnan(turnout_s), usual_s, turnout_s), 1)

    @cached_property
    def missions_s(self) -> tuple[Floats, Floats]:
        """When each response began and ended. One whose end is unknown is an average one."""
        sent_s, free_s = missions.mission_times_s(self.log)
        usual_s = np.nan_to_num(self.log.busy_per_response_s, nan=60 * DEFAULT_SERVICE_MINUTES)
        return sent_s, np.where(np.isnan(free_s), sent_s + usual_s, free_s)

    @cached_property
    def rest_s(self) -> Floats:
        """For each response, the time since its unit's last mission."""
        return missions.rest_s(self.log)

    @cached_property
    def waited(self) -> Bools:
        """The calls that may have waited for a unit. Without unit ids, those of the peaks."""
        if self.log.responses.unit is not None:
            return missions.sent_at_once(self.log)
        busy = in_progress(*self.missions_s, self.log.wall_s)
        return busy >= max(1 + np.median(busy), np.quantile(busy, 0.99, method="lower"))

    def _unrounded(self, seconds: Floats) -> Floats:
        """In a log of whole minutes, a duration is the difference of two rounded times."""
        if (self.log.wall_s % 60).any() or (np.nan_to_num(seconds) % 60).any():
            return seconds
        return np.abs(seconds + np.random.default_rng(0).triangular(-60, 0, 60, len(seconds)))


def groups_of(key: Ints) -> Iterator[Ints]:
    """The positions that share each key from 0 up."""
    order = np.argsort(key, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(key[order])) + 1)
    return (part for part in parts if key[part[0]] >= 0)


def in_progress(starts_s: Floats, ends_s: Floats, times_s: Floats) -> Ints:
    """How many of these intervals began before each time and had not ended by then."""
    begun = np.searchsorted(np.sort(starts_s), times_s)
    return np.maximum(begun - np.searchsorted(np.sort(ends_s), times_s, "right"), 0)


def _part_of(log: CallLog, start: int, end: int) -> CallLog:
    whole, calls = log.responses, slice(start, end)
    first, last = np.searchsorted(whole.call, [start, end]).tolist()
    rows = slice(first, last)
    responses = replace(
        whole,
        call=whole.call[rows] - np.int32(start),
        first=whole.first[calls] - np.int32(first),
        unit=whole.unit and (whole.unit[0], whole.unit[1][rows]),
        station=whole.station and (whole.station[0], whole.station[1][rows]),
        steps_s={role: seconds[rows] for role, seconds in whole.steps_s.items()},
    )
    values = {field.name: getattr(log, field.name) for field in fields(log)}
    columns: dict[str, Any] = {
        name: each[calls] for name, each in values.items() if isinstance(each, np.ndarray)
    }
    busy_s = responses.step_s("available") - np.nan_to_num(responses.step_s("dispatched"))
    return replace(
        log,
        **columns,
        points=log.points and log.points[calls],
        zone=log.zone and (log.zone[0], log.zone[1][calls]),
        priority=log.priority and (log.priority[0], log.priority[1][calls]),
        busy_per_response_s=mean(busy_s),
        unarrived=int(np.isnan(responses.step_s("on_scene")).sum()),
        responses=responses,
    )
