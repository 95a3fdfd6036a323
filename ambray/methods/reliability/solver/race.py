"""Compares plans on the same calls, and gives up on a poor one after the first few."""

import math
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.reliability.solver.availability import Watch, services_for
from ambray.methods.reliability.solver.territory import Territory
from ambray.model.settings import HOUR_S
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample

STAGES = (1 / 64, 3 / 64, 12 / 64, 48 / 64)  # each one's share of the sample
SPELLS, MOST_CALLS = 1_000, 300_000  # the size of the sample
POWER = 12  # of the norm: high enough that the weakest zones decide, low enough to see progress
DOUBT = 0.6  # how much worse a plan may look, in units of the noise so far, and still run on


@dataclass(frozen=True, eq=False)
class Trial:
    """A plan that has run the whole sample."""

    ambulances: Ints
    unavailable: Floats  # by neighbourhood: the share of time with nobody idle in reach
    strains: tuple[float, ...]  # after each stage; the last is the one to lower

    @property
    def strain(self) -> float:
        return self.strains[-1]

    @property
    def need(self) -> Floats:
        """Each neighbourhood's part of the strain."""
        weights = (self.unavailable / self.unavailable.max()) ** POWER
        return weights / weights.sum()


class Race:
    """A sample of calls in stages of growing length, and a count of the work done on it."""

    def __init__(self, territory: Territory, alpha: float, seed: int, purpose: str) -> None:
        self.territory = territory
        self.alpha = alpha
        services = services_for(territory, alpha, SPELLS, MOST_CALLS)
        service_hours = territory.mean_busy_s / HOUR_S
        self.stages = []
        for stage, share in enumerate(STAGES):
            hours = share * services * service_hours
            sample = Sample(seed, purpose, 1, hours, first=stage, warm_up_hours=5 * service_hours)
            self.stages.append(draw_calls(territory.instance, sample))
        self.noise = 1 / np.sqrt(np.cumsum(STAGES) * services * (1 - alpha))
        self.work = 0  # in calls simulated

    def typical_work(self, fleet: int) -> int:
        """Of trying one move: most drop out after a stage or two."""
        return self._setup_work(fleet) + sum(len(calls.time_s) for calls in self.stages) // 10

    def run(self, ambulances: Ints) -> Trial:
        trial = self.against(ambulances, None)
        assert trial is not None
        return trial

    def against(self, ambulances: Ints, rival: Trial | None, slack: float = 0.0) -> Trial | None:
        """Run a plan, unless its strain turns out to exceed the rival's by more than `slack`."""
        watch = Watch(self.territory, ambulances)
        self.work += self._setup_work(int(ambulances.sum()))
        # Half a miss everywhere keeps the logarithm finite.
        misses, looks, strains = np.full(self.territory.serves.shape[1], 0.5), 0.5, []
        for stage, calls in enumerate(self.stages):
            more_misses, more_looks = watch.misses(calls)
            self.work += len(calls.time_s)
            misses, looks = misses + more_misses, looks + more_looks
            strains.append(_log_norm(misses / looks))
            doubt = DOUBT * self.noise[stage] if stage < len(STAGES) - 1 else 0.0
            if rival is not None and strains[-1] > rival.strains[stage] + slack + doubt:
                return None
        return Trial(ambulances, misses / looks, tuple(strains))

    def _setup_work(self, fleet: int) -> int:
        """How many calls could be simulated in the time that it takes to set up a plan."""
        return 6_000 + len(self.territory.reachable) * fleet // 3


def _log_norm(unavailable: Floats) -> float:
    worst = unavailable.max()
    return math.log(worst) + math.log(((unavailable / worst) ** POWER).sum()) / POWER
