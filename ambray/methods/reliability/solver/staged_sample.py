"""Compares plans on the same calls, and stops simulating a plan once it is clearly worse."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.reliability.solver.availability import ReliabilityMeter, hours_for
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.model.settings import HOUR_S
from ambray.simulation.calls import draw_calls
from ambray.simulation.sample import Sample

STAGES = (1 / 64, 3 / 64, 12 / 64, 48 / 64)  # each one's share of the sample
GAPS, MOST_CALLS = 1_000, 300_000  # the size of the sample
POWER = 12  # of the norm: high enough that the weakest zones decide, low enough to see progress
NOISE_MARGIN = 0.6  # how much worse a plan may look, in units of the noise so far, and still go on
PRIOR_MISSES = 20  # a zone's own calls outweigh the time with nobody idle once it misses so many
PROOF_SIZE = 150  # about how many times as long as this sample the longest proof is


@dataclass(frozen=True, eq=False)
class SampledFleet:
    """A plan that was simulated on the whole sample. Its score is a norm of `unavailable`."""

    ambulances: Ints
    unavailable: Floats  # by neighbourhood: one minus its reliability
    scores: tuple[float, ...]  # after each stage; lower is better

    @property
    def score(self) -> float:
        return self.scores[-1]

    @property
    def weights(self) -> Floats:
        """Each neighbourhood's part of the score."""
        weights = (self.unavailable / self.unavailable.max()) ** POWER
        return weights / weights.sum()


class StagedSample:
    """A sample of calls in stages of growing length, and a count of the work done on it."""

    def __init__(self, area: ServiceArea, alpha: float, seed: int, purpose: str) -> None:
        self.area = area
        self.alpha = alpha
        hours, service_hours = hours_for(area, alpha, GAPS, MOST_CALLS), area.mean_busy_s / HOUR_S
        warm_up_hours = 5 * (area.longest_away_s / HOUR_S if area.rule.own_rules else service_hours)
        self.stages = []
        for stage, share in enumerate(STAGES):
            sample = Sample(seed, purpose, 1, share * hours, stage, warm_up_hours)
            self.stages.append(draw_calls(area.simulated, sample))
        self.noise = 1 / np.sqrt(np.cumsum(STAGES) * hours / service_hours * (1 - alpha))
        self.work = 0  # in calls simulated
        self.call_work = 4 if area.rule.own_rules else 1  # the event engine is the slower one
        self.proof_calls = PROOF_SIZE * hours * HOUR_S * area.simulated.calls_per_s[area.reachable]

    def typical_work(self, fleet: int) -> int:
        """The work of trying one move. Most moves are rejected after a stage or two."""
        calls = sum(len(stage.time_s) for stage in self.stages)
        return self._setup_work(fleet) + self.call_work * calls // 10

    def score(self, ambulances: Ints) -> SampledFleet:
        scored = self.score_if_better(ambulances, None)
        assert scored is not None
        return scored

    def score_if_better(
        self, ambulances: Ints, rival: SampledFleet | None, slack: float = 0.0
    ) -> SampledFleet | None:
        """Score a plan, or return None once it is worse than the rival by more than `slack`."""
        meter = ReliabilityMeter(self.area, ambulances)
        self.work += self._setup_work(int(ambulances.sum()))
        scores = []
        for stage, unavailable in enumerate(self._estimates(meter)):
            self.work += self.call_work * len(self.stages[stage].time_s)
            scores.append(_log_norm(unavailable))
            margin = NOISE_MARGIN * self.noise[stage] if stage < len(STAGES) - 1 else 0.0
            if rival is not None and scores[-1] > rival.scores[stage] + slack + margin:
                return None
        return SampledFleet(ambulances, unavailable, tuple(scores))

    def _estimates(self, meter: ReliabilityMeter) -> Iterator[Floats]:
        """One minus each neighbourhood's reliability, after each stage."""
        # Half a miss everywhere keeps the logarithm finite.
        gaps = np.full((2, self.area.serves.shape[1]), 0.5)
        late = np.zeros_like(gaps)
        for calls in self.stages:
            trace = meter.simulator.run(calls)
            gaps += np.broadcast_arrays(*meter.gaps(calls, trace))
            if not self.area.rule.own_rules:
                yield gaps[0] / gaps[1]
                continue
            late += meter.late_calls(calls, trace)
            yield self._bound_on_late_share(late[0], late[1], gaps[0] / gaps[1])

    def _bound_on_late_share(self, late: Floats, calls: Floats, all_busy: Floats) -> Floats:
        """About what a proof would show for each zone.

        A zone with few calls leans on its time with nobody idle, fitted to all the late calls.
        """
        seen, expected, total = late.sum() + 0.5, calls @ all_busy + 0.5, calls.sum() + 1
        prior = all_busy * min(1, seen / expected) + max(seen - expected, 0) / total
        weight = PRIOR_MISSES / (1 - self.alpha)
        share = (late + weight * prior) / (calls + weight)
        return np.asarray(share + 4.5 * np.sqrt(share / self.proof_calls))

    def _setup_work(self, fleet: int) -> int:
        """How many calls could be simulated in the time that it takes to set up a plan."""
        return 6_000 + len(self.area.reachable) * fleet // 3


def _log_norm(unavailable: Floats) -> float:
    worst = unavailable.max()
    return math.log(worst) + math.log(((unavailable / worst) ** POWER).sum()) / POWER
