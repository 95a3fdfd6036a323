"""Larson's approximation of the hypercube, with Jarvis's correction for unequal times busy.

Larson's Q describes one fleet that every zone may call. Under a reach limit it is taken for each
neighbourhood, the ambulances that a zone may call, at the load which they carry.
"""

import math

import numpy as np

from ambray.arrays import Bools, Floats
from ambray.model.plan import NO_SITE
from ambray.queueing.larson import corrections
from ambray.queueing.spatial_queue import QueuePerformance, SpatialQueue
from ambray.solvers.deadline import Deadline

TOLERANCE = 1e-8  # on the change of any workload
MOST_ITERATIONS = 2_000
DAMPING = 0.5  # whole steps can oscillate for ever between near and far bases
TINY = 1e-12


def approximate_hypercube(
    system: SpatialQueue, *, time_limit_s: float = math.inf
) -> QueuePerformance:
    """The steady state of a fleet of any size. A queue must be stable."""
    deadline = Deadline(time_limit_s)
    model = _Approximation(system)
    workloads = np.full(len(system.bases), 0.5)
    loads = 0.5 * model.servers
    for _ in range(MOST_ITERATIONS):
        next_workloads, next_loads = model.advance(workloads, loads)
        change = max(np.abs(next_workloads - workloads).max(), np.abs(next_loads / loads - 1).max())
        workloads += DAMPING * (next_workloads - workloads)
        loads += DAMPING * (next_loads - loads)
        if change < TOLERANCE or deadline.passed:
            break
    return model.performance(workloads, loads, converged=bool(change < TOLERANCE))


class _Ranking:
    """Each zone's ambulances in order of preference: those of one base follow one another."""

    def __init__(self, system: SpatialQueue, allowed: Bools) -> None:
        lists = system.lists(allowed)
        counts = np.where(lists == NO_SITE, 0, system.ambulances[lists])
        lengths = counts.sum(axis=1)
        self.filled = np.arange(max(1, lengths.max())) < lengths[:, None]
        self.base = np.zeros(self.filled.shape, np.int64)
        self.base[self.filled] = np.repeat(lists, counts.ravel())
        self._shape = allowed.shape
        self._cell = (self.base + allowed.shape[1] * np.arange(len(lists))[:, None]).ravel()

    def first_idle(self, workloads: Floats, log_q: Floats) -> Floats:
        """The chance that each base holds a zone's first idle ambulance: Q Πρ (1 − ρ)."""
        log_busy = np.log(np.maximum(workloads, TINY))[self.base]
        log_ahead = log_busy.cumsum(axis=1) - log_busy + log_q[:, : self.base.shape[1]]
        # Down a long list of busier ambulances than most, Q can lift the chance past 1.
        ahead = np.exp(np.minimum.accumulate(log_ahead, axis=1))
        chance = ahead * (1 - workloads)[self.base] * self.filled
        summed = np.bincount(self._cell, chance.ravel(), math.prod(self._shape))
        return np.asarray(summed, np.float64).reshape(self._shape)


class _Approximation:
    """The map whose fixed point gives the bases' workloads and the neighbourhoods' loads."""

    def __init__(self, system: SpatialQueue) -> None:
        self.system = system
        self.ranking = _Ranking(system, system.may_call)
        self.members, self.neighbourhood = np.unique(system.may_call, axis=0, return_inverse=True)
        self.servers = np.maximum(self.members @ system.ambulances, 1)
        self.work = system.calls_per_s[:, None] * system.busy_s  # if the base served the zone alone

    def advance(self, workloads: Floats, loads: Floats) -> tuple[Floats, Floats]:
        system = self.system
        log_q, all_busy = corrections(self.servers, loads, queue=system.queue)
        at_once = self.ranking.first_idle(workloads, log_q[self.neighbourhood])
        answered, waited = self._shares(at_once, all_busy)
        carried = (self.work * (answered + waited)).sum(axis=0)

        # Jarvis's V: the work that comes to an ambulance for each unit of time that it is idle.
        pressure = (self.work * at_once).sum(axis=0) / (system.ambulances * (1 - workloads))
        backlog = (self.work * waited).sum(axis=0) / system.ambulances
        workloads = (pressure + backlog) / (1 + pressure)
        workloads *= carried.sum() / max(workloads @ system.ambulances, TINY)

        loads = self.members @ carried
        loads = np.minimum(loads, self.servers - 1e-9) if system.queue else loads / (1 - all_busy)
        return np.minimum(workloads, 1 - 1e-9), np.maximum(loads, TINY)

    def performance(self, workloads: Floats, loads: Floats, *, converged: bool) -> QueuePerformance:
        system = self.system
        log_q, all_busy = corrections(self.servers, loads, queue=system.queue)
        log_q = log_q[self.neighbourhood]
        answered, waited = self._shares(self.ranking.first_idle(workloads, log_q), all_busy)
        near = answered
        if system.queue:
            # A dispatch list may put a far base first, while one in reach is idle.
            near_first = _Ranking(system.in_reach_first(), system.may_call)
            near, _ = self._shares(near_first.first_idle(workloads, log_q), all_busy)
        return QueuePerformance(
            workloads=workloads,
            shares=answered + waited,
            reliability=(near * system.in_reach).sum(axis=1),
            waiting=float(np.average(waited.sum(axis=1), weights=system.calls_per_s)),
            converged=converged,
        )

    def _shares(self, at_once: Floats, all_busy: Floats) -> tuple[Floats, Floats]:
        """The shares of calls answered at once and after a wait, scaled to Erlang's totals."""
        system = self.system
        blocked = all_busy[self.neighbourhood, None]
        answered = at_once * (1 - blocked) / np.maximum(at_once.sum(axis=1, keepdims=True), TINY)
        if not system.queue:
            return answered, np.zeros_like(answered)
        finishing_per_s = system.ambulances / system.backlog_busy_s
        return answered, blocked * system.may_call * finishing_per_s / finishing_per_s.sum()
