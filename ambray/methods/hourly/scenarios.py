"""The scenarios: independent hours of Poisson calls."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ambray.arrays import Ints
from ambray.model.instance import Instance

STREAM = 2  # sets these draws apart from those of the simulation that judges the plan


@dataclass(frozen=True, eq=False)
class HourlyScenarios:
    """The calls of equally likely scenarios (the paper's d_i^s), one scenario after another."""

    start: Ints  # each scenario's first call, and last the number of calls
    zone: Ints
    priority: Ints  # positions in the instance's priorities

    @property
    def hours(self) -> int:
        return len(self.start) - 1

    @cached_property
    def scenario(self) -> Ints:
        return np.repeat(np.arange(self.hours), np.diff(self.start))


def draw_scenarios(instance: Instance, hours: int, seed: int) -> HourlyScenarios:
    """Draw each hour from a stream of its own, so that a larger sample extends a smaller one."""
    rates = np.outer(instance.zones.calls_per_hour, [each.share for each in instance.priorities])
    cumulative = np.cumsum(rates)
    drawn = []
    for scenario in range(hours):
        rng = np.random.default_rng([seed, STREAM, scenario, STREAM])
        points = np.sort(rng.random(rng.poisson(cumulative[-1]))) * cumulative[-1]
        drawn.append(np.searchsorted(cumulative, points, side="right"))
    zone, priority = np.divmod(np.concatenate(drawn), len(instance.priorities))
    return HourlyScenarios(np.cumsum([0, *map(len, drawn)]), zone, priority)
