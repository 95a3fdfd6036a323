"""Factors that bring the queueing approximation in line with a simulation of one plan."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Floats
from ambray.methods.tiers.selection import SimulatedDay
from ambray.methods.tiers.solver.model import DayModel
from ambray.queueing.tiered import TieredApproximation

FITTING_STEPS, DAMPING = 8, 0.6  # the number busy grows faster than the time busy: drives lengthen
FACTOR_RANGE = 0.5, 2.0  # of the time busy; a period with hardly any calls would run away


@dataclass(frozen=True, eq=False)
class ModelCorrection:
    """Two factors for each period.

    They stand for what the approximation leaves out: that work spills over into the next period,
    that neighbouring bases are busy together, and the rules that only the simulation follows.
    """

    busy: Floats  # on the time busy with a call
    survival: Floats  # on the chance of survival

    @classmethod
    def ones(cls, periods: int) -> Self:
        return cls(np.ones(periods), np.ones(periods))

    @classmethod
    def fitted(cls, day: DayModel, simulated: SimulatedDay, busy_vehicles: Floats) -> Self:
        """The factors on time busy with which `day` expects the simulated vehicles busy."""
        correction = cls.ones(day.periods)
        for _ in range(FITTING_STEPS):
            workload = _expected(correction.apply(day), simulated).workload
            expected = (workload * simulated.layout.vehicles).sum(axis=(1, 2))
            busy = correction.busy * _ratio(busy_vehicles, expected) ** DAMPING
            correction = replace(correction, busy=busy.clip(*FACTOR_RANGE))
        return correction

    def refitted(self, day: DayModel, simulated: SimulatedDay) -> Self:
        """Fit the factor on survival alone, so that no plan's workloads change."""
        expected = _expected(replace(self, survival=np.ones(day.periods)).apply(day), simulated)
        survivors = simulated.survival * day.calls_by_period
        return replace(self, survival=_ratio(survivors, expected.survivors.sum(axis=1)))

    def apply(self, day: DayModel) -> DayModel:
        """The corrected model of the whole day."""
        traffic = day.traffic
        corrected = traffic._replace(
            service=traffic.service * self.busy[:, None, None],
            drive=traffic.drive * self.busy,
            chance=traffic.chance * self.survival[:, None, None],
        )
        return replace(day, traffic=corrected)


def _expected(day: DayModel, simulated: SimulatedDay) -> TieredApproximation:
    return TieredApproximation.of(day.traffic, simulated.layout.vehicles, simulated.layout.lists)


def _ratio(simulated: Floats, expected: Floats) -> Floats:
    """1 for a period of which either has nothing to say."""
    known = (simulated > 0) & (expected > 0)
    return np.divide(simulated, expected, np.ones(len(expected)), where=known)
