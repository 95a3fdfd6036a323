"""How the response of an idle ambulance varies from call to call, for a given drive."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtr

from ambray.arrays import Floats
from ambray.model.instance import Instance
from ambray.model.settings import Priority
from ambray.model.spreads import Spread
from ambray.simulation.durations import draw_response_parts, multiples_at

Start = Literal["call", "dispatch", "leaving"]

DRAWS = 100_000  # so a chance has a standard error of at most 0.0016
LEVELS = 16  # the limits for which the chance is worked out, where each zone has its own


@dataclass(frozen=True, eq=False)
class ConstantDelays:
    """Handling and turnout that never vary, and a lognormal factor on the drive."""

    delays_s: dict[Start, float]  # from the start of each clock to leaving
    travel_factor: float
    cv: float

    def mean_s(self, start: Start, drive_s: Floats) -> Floats:
        return self.delays_s[start] + self.travel_factor * drive_s

    def chance_late(self, start: Start, drive_s: Floats, allowed_s: Floats) -> Floats:
        if self.cv == 0:
            return (self.mean_s(start, drive_s) > allowed_s).astype(float)
        sigma = np.sqrt(np.log1p(self.cv**2))
        spare_s = np.maximum(allowed_s - self.delays_s[start], 1e-12)
        drive_s = np.maximum(self.travel_factor * drive_s, 1e-9)
        return ndtr(np.log(drive_s / spare_s) / sigma - sigma / 2)


class DrawnDelays:
    """Calls drawn as the simulator draws them. Each takes `delay + pace × drive_s`."""

    def __init__(
        self, instance: Instance, priorities: Sequence[Priority], period: int, travel_factor: float
    ) -> None:
        stream, week, settings = np.random.default_rng(0), instance.week, instance.settings
        shares = np.array([each.share * (each in priorities) for each in instance.priorities])
        priority = stream.choice(len(shares), DRAWS, p=shares / shares.sum())
        calls = week.length_s * np.maximum(week.demand, 1e-12) * (week.period == period)
        stretch = stream.choice(len(calls), DRAWS, p=calls / calls.sum())
        time_s = week.start_s[stretch] + week.length_s[stretch] * stream.random(DRAWS)
        chance = multiples_at(Spread(step="drive", cv=settings.travel.cv), stream.random(DRAWS))
        parts = draw_response_parts(stream, instance, priority, time_s, chance)
        # The parts apply to the travel time before the fixed part and the scale were put on it.
        pace = travel_factor * parts.drive_factor / settings.response.drive_scale
        self._pace = np.maximum(pace, 1e-9)
        leaving_s = parts.drive_offset_s - self._pace * settings.response.drive_fixed_s
        self._delays_s: dict[Start, Floats] = {
            "leaving": leaving_s,
            "dispatch": leaving_s + parts.turnout_s,
            "call": leaving_s + parts.turnout_s + parts.handling_s,
        }
        self._longest_drives_s = cache(self._sorted_longest_drives_s)

    def mean_s(self, start: Start, drive_s: Floats) -> Floats:
        return self._delays_s[start].mean() + self._pace.mean() * drive_s

    def chance_late(self, start: Start, drive_s: Floats, allowed_s: Floats) -> Floats:
        levels_s = np.unique(np.linspace(allowed_s.min(), allowed_s.max(), LEVELS))
        level = np.searchsorted(levels_s, allowed_s).clip(max=len(levels_s) - 1)
        # A limit a little below its level is much like a drive that is a little longer.
        drive_s = drive_s + (levels_s[level] - allowed_s) / self._pace.mean()
        late = np.empty(drive_s.shape)
        for at, level_s in enumerate(levels_s):
            own = np.broadcast_to(level == at, drive_s.shape)
            late[own] = np.searchsorted(self._longest_drives_s(start, level_s), drive_s[own])
        return late / DRAWS

    def _sorted_longest_drives_s(self, start: Start, allowed_s: float) -> Floats:
        """For each drawn call, the longest drive after which it is still in time."""
        return np.sort((allowed_s - self._delays_s[start]) / self._pace)


_drawn: WeakKeyDictionary[Instance, dict[object, DrawnDelays]] = WeakKeyDictionary()


def response_spread(
    instance: Instance, priorities: Sequence[Priority], period: int, travel_factor: float
) -> ConstantDelays | DrawnDelays:
    """The responses to the calls of some priorities in one period."""
    settings, means = instance.settings, instance.settings.response
    if not settings.spreads and not means.drive_fixed_s:
        delays_s: dict[Start, float] = {
            "leaving": 0.0,
            "dispatch": means.turnout_s,
            "call": means.handling_s + means.turnout_s,
        }
        return ConstantDelays(delays_s, travel_factor, settings.travel.cv)
    known = _drawn.setdefault(instance, {})
    key = *(each.name for each in priorities), period, travel_factor
    if key not in known:
        known[key] = DrawnDelays(instance, priorities, period, travel_factor)
    return known[key]
