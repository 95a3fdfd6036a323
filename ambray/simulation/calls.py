"""Calls, with all their randomness drawn up front, so that every plan meets the same ones."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.compiled import kernel
from ambray.model.instance import Instance
from ambray.model.settings import HOUR_S, Service
from ambray.model.spreads import Step
from ambray.model.week import WEEK_S, Week
from ambray.simulation.alias import choose
from ambray.simulation.durations import draw_response_parts, step_factors
from ambray.simulation.sample import Sample

Singles = NDArray[np.float32]

NOT_TRANSPORTED = -1.0  # in place of a handover time
OUT, TO_HOSPITAL, BACK = range(3)  # the drives of a mission


class Calls(NamedTuple):
    """The calls of some scenarios, one after another and each in order of time.

    Times run from Monday 00:00. From `priority` on, a column of length 1 holds for every call.
    """

    first: Ints  # scenario s has the calls from first[s] up to first[s + 1]
    start_s: Floats  # by scenario: when its fleet starts, idle
    open_s: Floats  # by scenario: when its warm-up ends and counting begins
    end_s: Floats  # by scenario
    time_s: Floats
    zone: NDArray[np.int32]
    priority: NDArray[np.int32]
    service_s: Singles  # with a mission, the time on scene
    handover_s: Singles
    drive_factor: Singles  # calls by drives
    # Where these are empty, every call has the instance's handling and turnout, and no offset.
    handling_s: Floats = np.zeros(0)
    turnout_s: Floats = np.zeros(0)
    drive_offset_s: Floats = np.zeros(0)  # added to the drive to the scene, after its factors

    @property
    def scenario(self) -> Ints:
        """For each call, the position of its scenario."""
        return np.repeat(np.arange(len(self.start_s)), np.diff(self.first))

    @property
    def counted(self) -> NDArray[np.bool_]:
        """For each call, whether it comes after the warm-up."""
        return self.time_s >= np.repeat(self.open_s, np.diff(self.first))


def draw_calls(instance: Instance, sample: Sample) -> Calls:
    """Draw a sample's calls: Poisson in each zone, at the rates of each hour of the week."""
    start_s = sample.start_s(instance)
    open_s = start_s + sample.warm_up_s(instance)
    end_s = open_s + sample.hours * HOUR_S
    calls_per_s = float(instance.zones.calls_per_hour.sum()) / HOUR_S
    scenarios = []
    for at in range(sample.scenarios):
        stream = sample.stream(sample.first + at)
        time_s = _draw_times(stream, instance.week, calls_per_s, start_s[at], end_s[at])
        zone = _choose_zones(instance, time_s, stream.random(len(time_s)))
        priority = draw_priorities(stream, instance, len(time_s))
        scenarios.append((time_s, zone, priority, *draw_steps(stream, instance, priority, time_s)))
    times, zones, *others = zip(*scenarios, strict=True)
    first = np.cumsum([0, *map(len, times)])
    columns = (_join(parts) for parts in others)
    return Calls(first, start_s, open_s, end_s, _chain(times), _chain(zones), *columns)


def draw_priorities(
    stream: np.random.Generator, instance: Instance, count: int
) -> NDArray[np.int32]:
    if len(instance.priorities) == 1:
        return np.zeros(1, np.int32)
    return choose(np.array([each.share for each in instance.priorities]), stream.random(count))


def draw_steps(
    stream: np.random.Generator, instance: Instance, priority: NDArray[np.int32], time_s: Floats
) -> tuple[NDArray[Any], ...]:
    """The columns of `Calls` from `service_s` on, without those that can stay empty."""
    count, response = len(time_s), instance.settings.response
    service_s, handover_s, drive_factor = draw_needs(stream, instance, priority, count, time_s)
    if not (instance.settings.spreads or response.drive_fixed_s or response.drive_scale != 1):
        return service_s, handover_s, drive_factor
    parts = draw_response_parts(stream, instance, priority, time_s, drive_factor[:, OUT])
    drive_factor = np.broadcast_to(drive_factor, (count, 3)).copy()
    drive_factor[:, OUT] = parts.drive_factor
    delays = parts.handling_s, parts.turnout_s, parts.drive_offset_s
    return service_s, handover_s, drive_factor, *delays


def draw_needs(
    stream: np.random.Generator,
    instance: Instance,
    priority: NDArray[np.int32],
    count: int,
    time_s: Floats | None = None,
) -> tuple[Singles, Singles, Singles]:
    """Draw each call's service time, handover time and factors on its drives."""
    settings, mission = instance.settings, instance.settings.mission

    def factors(step: Step) -> Singles:
        chance = _spread(stream, settings.service, count)
        if all(each.step != step for each in settings.spreads):
            return chance
        rank = stream.random(count)
        return step_factors(instance, step, priority, time_s, rank, chance).astype(np.float32)

    minutes = [
        each.scene_minutes if mission else each.service_minutes for each in instance.priorities
    ]
    service_s = (60 * np.array(minutes)).astype(np.float32)[priority] * factors("service")
    handover_s = np.full(1, NOT_TRANSPORTED, np.float32)
    if mission:
        share = np.array([each.transport_share for each in instance.priorities])[priority]
        at_hospital_s = 60 * mission.handover_minutes * factors("handover")
        handover_s = np.where(stream.random(count) < share, at_hospital_s, handover_s)
    drive_factor = np.ones((1, 3), np.float32)
    if settings.travel.cv:
        drive_factor = _lognormal(stream, settings.travel.cv, 3 * count).reshape(count, 3)
    return service_s, handover_s, drive_factor


def _choose_zones(instance: Instance, time_s: Floats, uniform: Floats) -> NDArray[np.int32]:
    """With several weekly profiles, a call's time decides how likely each one's zones are."""
    if len(instance.weeks) == 1:
        return choose(instance.zones.calls_per_hour, uniform)
    stretch = np.searchsorted(instance.week.start_s, time_s % WEEK_S, "right") - 1
    due = np.array([week.demand * rates.sum() for week, rates in instance.weeks])
    edges = np.vstack([np.zeros(due.shape[1]), due.cumsum(axis=0)])
    point, zone = uniform * edges[-1, stretch], np.empty(len(time_s), np.int32)
    profile = (point >= edges[1:-1, stretch]).sum(axis=0)
    for at, (_, rates) in enumerate(instance.weeks):
        own = profile == at
        # Where the number lies within the profile's part is uniform too, and picks the zone.
        within = (point[own] - edges[at, stretch[own]]) / due[at, stretch[own]].clip(1e-300)
        zone[own] = choose(rates, within.clip(0, 1 - 1e-12))
    return zone


def _draw_times(
    stream: np.random.Generator, week: Week, calls_per_s: float, start_s: float, end_s: float
) -> Floats:
    """Draw a steady Poisson process on a clock that runs as fast as demand, and map it back."""
    if len(week.start_s) == 1:
        mean = calls_per_s * week.demand[0] * (end_s - start_s)
        return _sorted_uniform(stream, mean, start_s, end_s)
    weeks = math.floor(end_s / WEEK_S) + 1
    length_s = np.tile(week.length_s, weeks)
    edge_s = np.append(0, np.cumsum(length_s))
    due = np.append(0, np.cumsum(length_s * np.tile(week.demand, weeks))) * calls_per_s
    low, high = np.interp([start_s, end_s], edge_s, due)
    return np.interp(_sorted_uniform(stream, high - low, low, high), due, edge_s)


def _sorted_uniform(stream: np.random.Generator, mean: float, low: float, high: float) -> Floats:
    # Sums of exponential gaps, scaled to fit, are sorted uniform numbers with no sorting.
    points = stream.standard_exponential(stream.poisson(mean) + 1)
    _accumulate(points, low, (high - low) / points.sum())
    return points[:-1]


@kernel
def _accumulate(gaps: Floats, start: float, scale: float) -> None:
    for at in range(len(gaps)):
        start += scale * gaps[at]
        gaps[at] = start


def _spread(stream: np.random.Generator, service: Service, count: int) -> Singles:
    """Factors with mean 1 and the shape of the service distribution."""
    if service.distribution == "constant":
        return np.ones(1, np.float32)
    if service.distribution == "exponential":
        return stream.standard_exponential(count, np.float32)
    return _lognormal(stream, service.cv, count)


def _lognormal(stream: np.random.Generator, cv: float, count: int) -> Singles:
    variance = math.log1p(cv**2)
    return np.exp(stream.standard_normal(count, np.float32) * math.sqrt(variance) - variance / 2)


def _join(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Join one column of several scenarios, and leave it at length 1 if it is constant."""
    if all(len(part) == 1 and (part == parts[0]).all() for part in parts):
        return parts[0]
    return _chain(parts)


def _chain(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
