"""Larson's hypercube, solved exactly by Gauss-Seidel sweeps, without its transition matrix.

A state counts the busy ambulances at each base, in mixed radix. Dispatch depends only on which
bases are full (have nobody idle), so it is worked out once for each set of bases, a bit mask.
"""

import math
from dataclasses import replace

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import cached
from ambray.model.plan import NO_SITE
from ambray.queueing.spatial_queue import QueuePerformance, SpatialQueue
from ambray.solvers.deadline import Deadline

TOLERANCE = 1e-9  # on the total change of the states' chances in one round
SWEEPS_A_ROUND = 6
MOST_ROUNDS = 20_000
OVERSHOOT = 0.4  # of each correction: over-relaxation takes a third of the sweeps


def solve_hypercube(system: SpatialQueue, *, time_limit_s: float = math.inf) -> QueuePerformance:
    """The steady state for exponential times busy. It takes `system.exact_bytes` of memory.

    Where the time busy depends on the zone, each base serves at one rate, which is calibrated
    to the mix of calls that it answers. A queue must be stable.
    """
    deadline = Deadline(time_limit_s)
    chain = _MarkovChain(system)
    busy_s = system.backlog_busy_s if system.queue else system.busy_s.max(axis=0, initial=1.0)
    chance = np.full(system.states, 1 / system.states)
    overshoot, last_change = OVERSHOOT, math.inf
    for _ in range(MOST_ROUNDS):
        before = chance.copy()
        for _ in range(SWEEPS_A_ROUND):
            _sweep(chance, system.ambulances, chain.dispatch_per_s, 1 / busy_s, overshoot)
            chance /= chance.sum()
        found = chain.performance(chance, busy_s)
        calibrated_s = system.mean_busy_s(found.shares, otherwise=busy_s)
        change = max(np.abs(chance - before).sum(), np.abs(calibrated_s / busy_s - 1).max())
        if change < TOLERANCE:
            return found
        if deadline.passed:
            break
        if change > 0.95 * last_change:
            overshoot *= 0.75  # it can make a heavily loaded system oscillate
        busy_s, last_change = calibrated_s, change
    return replace(found, converged=False)


class _MarkovChain:
    """What the sweeps need of a system, and how its figures follow from the states' chances."""

    def __init__(self, system: SpatialQueue) -> None:
        self.system = system
        self.lists = system.lists(system.may_call)
        self.listed = self.lists != NO_SITE
        self.bits = np.where(self.listed, 1 << np.maximum(self.lists, 0), 0)
        self.ahead = self.bits.cumsum(axis=1) - self.bits  # the bases that a zone tries earlier
        self.full = _full_bases(system.ambulances)
        self.dispatch_per_s = self._dispatch_rates()

    def _dispatch_rates(self) -> Floats:
        """The rate of calls that come to each base (columns), for each set of full bases (rows)."""
        bases = len(self.system.bases)
        rates = np.zeros((1 << bases, bases))
        zones, ranks = np.nonzero(self.listed)
        pairs = self.ahead[zones, ranks], self.lists[zones, ranks]
        np.add.at(rates, pairs, self.system.calls_per_s[zones])
        # A call comes to a base in every set that holds the bases ahead of it: sum over subsets.
        for base in range(bases):
            halves = rates.reshape(-1, 2, bases << base)
            halves[:, 1] += halves[:, 0]
        return rates

    def performance(self, chance: Floats, busy_s: Floats) -> QueuePerformance:
        system = self.system
        finishing_per_s = system.ambulances / busy_s
        waiting = 0.0
        if system.queue:
            # The queue only lengthens each stay in the last state, by a geometric series.
            spare = max(1 - system.calls_per_s.sum() / finishing_per_s.sum(), TOLERANCE)
            chance = np.append(chance[:-1], chance[-1] / spare)
            chance /= chance.sum()
            waiting = float(chance[-1])
        all_full = self._all_full(chance)

        zones, ranks = np.nonzero(self.listed)
        first_idle = all_full[self.ahead] - all_full[self.ahead | self.bits]
        shares = np.zeros(system.busy_s.shape) + waiting * finishing_per_s / finishing_per_s.sum()
        shares[zones, self.lists[zones, ranks]] += first_idle[zones, ranks]
        in_reach = system.in_reach @ (1 << np.arange(len(system.bases)))
        return QueuePerformance(
            workloads=system.calls_per_s @ shares / finishing_per_s,
            shares=shares,
            reliability=all_full[0] - all_full[in_reach],
            waiting=waiting,
        )

    def _all_full(self, chance: Floats) -> Floats:
        """For each set of bases, the chance that they are all full: a sum over its supersets."""
        bases = len(self.system.bases)
        all_full = np.bincount(self.full, chance, minlength=1 << bases)
        for base in range(bases):
            halves = all_full.reshape(-1, 2, 1 << base)
            halves[:, 0] += halves[:, 1]
        return np.asarray(all_full, np.float64)


def _full_bases(ambulances: Ints) -> Ints:
    """Each state's set of full bases. The first base is the state's lowest digit."""
    full = np.zeros(1, np.int64)
    for base, count in enumerate(ambulances):
        full = np.concatenate([*[full] * count, full | 1 << base])
    return full


@cached()
def _sweep(
    chance: Floats, ambulances: Ints, dispatch_per_s: Floats, finish_per_s: Floats, overshoot: float
) -> None:
    """Balance the flows into and out of each state in turn."""
    bases = len(ambulances)
    busy = np.zeros(bases, np.int64)
    full = 0
    for state in range(len(chance)):
        inflow, out_rate, stride = 0.0, 0.0, 1
        for base in range(bases):
            if busy[base] > 0:
                inflow += chance[state - stride] * dispatch_per_s[full, base]
                out_rate += busy[base] * finish_per_s[base]
            if busy[base] < ambulances[base]:
                inflow += chance[state + stride] * (busy[base] + 1) * finish_per_s[base]
                out_rate += dispatch_per_s[full, base]
            stride *= ambulances[base] + 1
        if out_rate > 0:
            balanced = inflow / out_rate
            chance[state] = max(balanced + overshoot * (balanced - chance[state]), balanced / 2)

        for base in range(bases):  # count on to the next state
            if busy[base] < ambulances[base]:
                busy[base] += 1
                full |= (busy[base] == ambulances[base]) << base
                break
            busy[base] = 0
            full &= ~(1 << base)
