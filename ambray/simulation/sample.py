"""Which scenarios to simulate, and where each lies in the week."""

import math
import zlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Floats
from ambray.errors import InputError
from ambray.model.instance import Instance
from ambray.model.settings import DAY_S, HOUR_S
from ambray.model.week import WEEK_S

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
MOST_SCENARIOS = 100_000
MOST_HOURS = 1_000_000
MOST_SCENARIO_CALLS = 10_000_000  # a worker holds a whole scenario, at up to 100 bytes a call


@dataclass(frozen=True)
class Sample:
    """Scenarios `first`, `first + 1`, …, each counted for `hours` after its warm-up.

    Samples of different purposes share no calls, so a search never sees those that test its plan.
    """

    seed: int
    purpose: str
    scenarios: int
    hours: float
    first: int = 0
    warm_up_hours: float | None = None  # None for the instance's `settling_s`
    whole_week: bool = False  # spread the scenarios over the week even if its demand is steady

    def stream(self, scenario: int) -> np.random.Generator:
        key = zlib.crc32(self.purpose.encode()), scenario
        return np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key))
        )

    def split(self, size: int) -> list[Self]:
        """The same scenarios, in blocks of at most `size`."""
        return [
            replace(self, first=self.first + at, scenarios=min(size, self.scenarios - at))
            for at in range(0, self.scenarios, size)
        ]

    def warm_up_s(self, instance: Instance) -> float:
        return settling_s(instance) if self.warm_up_hours is None else self.warm_up_hours * HOUR_S

    def calls_per_scenario(self, instance: Instance) -> float:
        """The mean number, those of the warm-up included."""
        return float(instance.calls_per_s.sum()) * (self.warm_up_s(instance) + self.hours * HOUR_S)

    def start_s(self, instance: Instance) -> Floats:
        """When each scenario's warm-up begins, from Monday 00:00."""
        if len(instance.week.start_s) == 1 and not self.whole_week:
            return np.zeros(self.scenarios)
        # Steps of the golden ratio spread any run of scenarios evenly over the week.
        shift = np.random.default_rng([self.seed, zlib.crc32(self.purpose.encode())]).random()
        return (shift + GOLDEN_RATIO * (self.first + np.arange(self.scenarios))) % 1 * WEEK_S


def check_size(instance: Instance, scenarios: int, hours: float) -> None:
    """Refuse a job's --scenarios and --hours before anything is drawn."""
    if scenarios > MOST_SCENARIOS:
        raise InputError(
            f"--scenarios is {scenarios:,}; the limit is {MOST_SCENARIOS:,}. "
            "Ask for fewer, and for more --hours in each."
        )
    calls_per_hour = float(instance.calls_per_s.sum()) * HOUR_S
    most = min(MOST_HOURS, MOST_SCENARIO_CALLS / calls_per_hour - settling_s(instance) / HOUR_S)
    if most < 1:
        raise InputError(
            f"At {calls_per_hour:,.0f} calls an hour, the warm-up alone passes the limit of "
            f"{MOST_SCENARIO_CALLS:,} calls in a scenario. Check the units of the call rates."
        )
    if hours > most:
        raise InputError(
            f"--hours is {hours:,.0f}; the limit at {calls_per_hour:,.4g} calls an hour is "
            f"{int(most):,}. Ask for fewer, and for more --scenarios."
        )


def settling_s(instance: Instance) -> float:
    """The warm-up, after which the starting state no longer matters: a day, or ten services."""
    longest_s = max(float(instance.service_s(each).max()) for each in instance.priorities)
    return max(DAY_S, 10 * longest_s)
