"""Each zone's reliability, read from a simulation in one of two ways.

Under the paper's rules it is the share of time with an idle ambulance in reach, which Poisson
calls see too. That is as precise for a quiet zone as for a busy one.

Under an instance's own rules, an idle ambulance may be far from its base, or be slowed or held
back. So the calls that are reached in time are counted, which is right whatever the rules are.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.compiled import cached
from ambray.methods.reliability.solver.service_area import ServiceArea
from ambray.model.plan import Plan
from ambray.model.settings import HOUR_S
from ambray.simulation.calls import Calls
from ambray.simulation.simulator import Simulator
from ambray.simulation.trace import LOST, Trace

INSTANTS_A_SERVICE = 6  # instants that lie closer together would mostly show the same state
FEWEST_SERVICES = 2_000
MOST_SERVICES_A_CALL = 2  # limits the instants for a fleet that is hardly ever called


def hours_for(area: ServiceArea, alpha: float, gaps: int, most_calls: int) -> float:
    """How long to simulate, for a zone at α to have about so many gaps with nobody idle.

    The relative error of a zone's unavailability is then about 1 / √`gaps`.
    """
    most = most_calls * min(1 / area.load, MOST_SERVICES_A_CALL)
    services = gaps / (1 - alpha)
    if area.rule.own_rules:
        # Enough for the quietest zone to miss a quarter as many calls.
        quietest = area.simulated.calls_per_s[area.reachable].min() * area.mean_busy_s
        services *= max(1.0, 1 / (4 * quietest))
    return max(min(services, most), FEWEST_SERVICES) * area.mean_busy_s / HOUR_S


class MissCounts(NamedTuple):
    """How often each neighbourhood was failed."""

    misses: Ints  # scenarios by neighbourhoods
    trials: Ints  # the calls, likewise; or the instants that were inspected, in one column
    dispatches: Ints | int  # zones by bases: the calls answered; 0 unless asked for

    @staticmethod
    def join(parts: "Sequence[MissCounts]") -> "MissCounts":
        misses, trials, dispatches = zip(*parts, strict=True)
        return MissCounts(np.concatenate(misses), np.concatenate(trials), sum(dispatches))

    @property
    def share(self) -> Floats:
        """Each neighbourhood's reliability."""
        return np.asarray(1 - self.misses.sum(axis=0) / np.maximum(self.trials.sum(axis=0), 1))


class ReliabilityMeter:
    """Simulates a plan, one scenario at a time, and counts its misses."""

    def __init__(self, area: ServiceArea, ambulances: Ints) -> None:
        self.area = area
        reach_s = math.inf if area.rule.own_rules else area.reach_s
        self.simulator = Simulator(area.simulated, Plan.of(ambulances), reach_s=reach_s)

    def count(self, calls: Calls, *, dispatches: bool = False) -> MissCounts:
        trace = self.simulator.run(calls)
        count = self.late_calls if self.area.rule.own_rules else self.gaps
        misses, trials = count(calls, trace)
        answered = self._dispatches(calls, trace) if dispatches else 0
        return MissCounts(misses[None], trials[None], answered)

    def gaps(self, calls: Calls, trace: Trace) -> tuple[Ints, Ints]:
        """The instants at which all of each neighbourhood's ambulances were busy, and all."""
        open_s, length_s = calls.open_s[0], calls.end_s[0] - calls.open_s[0]
        words = 1 + int(INSTANTS_A_SERVICE * length_s / self.area.mean_busy_s) // 64
        sites, serves = self.simulator.fleet.site, self.area.sparse_serves
        busy = _busy_bits(trace, len(sites), words, open_s, 64 * words / length_s)
        all_busy = _all_busy(busy, sites, serves.indptr, serves.indices, serves.shape[1])
        misses = np.bitwise_count(all_busy.view(np.uint64)).sum(axis=1, dtype=np.int64)
        return misses, np.array([64 * words])

    def late_calls(self, calls: Calls, trace: Trace) -> tuple[Ints, Ints]:
        """Each zone's calls that were lost or reached too late, and all its calls."""
        first = calls.time_s.searchsorted(calls.open_s[0])
        zone, reachable = calls.zone[first:], self.area.reachable
        in_time = trace.response_s[first:] <= self.area.reach_s
        trials = np.bincount(zone, minlength=len(reachable))[reachable]
        return trials - np.bincount(zone[in_time], minlength=len(reachable))[reachable], trials

    def _dispatches(self, calls: Calls, trace: Trace) -> Ints:
        served = calls.counted & (trace.ambulance != LOST)
        bases, base = np.unique(self.simulator.fleet.site, return_inverse=True)
        shape = len(self.area.reachable), len(bases)
        cells = np.ravel_multi_index((calls.zone[served], base[trace.ambulance[served]]), shape)
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)


@cached()
def _busy_bits(trace: Trace, fleet: int, words: int, open_s: float, per_s: float) -> Ints:
    """For each ambulance, a bit for each of the evenly spaced instants: whether it was busy."""
    bits = np.zeros((fleet, words + 1), np.int64)
    for call, ambulance in enumerate(trace.ambulance):
        if ambulance != LOST:
            # Mark where each mission starts and ends. The last word takes what comes too late.
            for time_s in (trace.sent_s[call], trace.free_s[call]):
                bit = int(min(max((time_s - open_s) * per_s + 0.5, 0.0), 64.0 * words))
                bits[ambulance, bit >> 6] ^= 1 << (bit & 63)
    for ambulance in range(fleet):
        carried = 0
        for at in range(words):
            # An ambulance is busy after an odd number of marks.
            word = bits[ambulance, at]
            for shift in (1, 2, 4, 8, 16, 32):
                word ^= word << shift
            bits[ambulance, at] = word ^ carried
            carried = bits[ambulance, at] >> 63
    return bits


@cached()
def _all_busy(
    busy: Ints, sites: Ints, first: NDArray[np.int32], served: NDArray[np.int32], count: int
) -> Ints:
    """For each neighbourhood, the instants at which all the ambulances that serve it were busy."""
    words = busy.shape[1] - 1
    all_busy = np.full((count, words), -1, np.int64)
    for ambulance, site in enumerate(sites):
        for neighbourhood in served[first[site] : first[site + 1]]:
            for at in range(words):
                all_busy[neighbourhood, at] &= busy[ambulance, at]
    return all_busy
