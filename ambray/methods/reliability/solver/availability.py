"""The share of time that each zone has an idle ambulance in reach, read from a simulation.

Poisson calls see time averages, so this is the share of a zone's calls that are served. A quiet
zone has too few calls to count, but its ambulances can be inspected as often as any others.
"""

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
    services = max(min(gaps / (1 - alpha), most), FEWEST_SERVICES)
    return services * area.mean_busy_s / HOUR_S


class MissCounts(NamedTuple):
    """How often each neighbourhood had no idle ambulance in reach."""

    misses: Ints  # scenarios by neighbourhoods
    trials: Ints  # by scenario, in one column: the instants that were inspected
    dispatches: Ints | int  # zones by bases: the calls answered; 0 unless asked for

    @staticmethod
    def join(parts: "Sequence[MissCounts]") -> "MissCounts":
        misses, trials, dispatches = zip(*parts, strict=True)
        return MissCounts(np.concatenate(misses), np.concatenate(trials), sum(dispatches))

    @property
    def share(self) -> Floats:
        """Each neighbourhood's reliability."""
        return np.asarray(1 - self.misses.sum(axis=0) / self.trials.sum(axis=0))


class ReliabilityMeter:
    """Simulates a plan, in which a call with nobody idle in reach is lost, and counts misses."""

    def __init__(self, area: ServiceArea, ambulances: Ints) -> None:
        self.area = area
        plan = Plan.of(ambulances)
        self.simulator = Simulator(area.instance, plan, overflow="lose", reach_s=area.reach_s)

    def count(self, calls: Calls, *, dispatches: bool = False) -> MissCounts:
        """The counts of one scenario."""
        trace = self.simulator.run(calls)
        open_s, length_s = calls.open_s[0], calls.end_s[0] - calls.open_s[0]
        words = 1 + int(INSTANTS_A_SERVICE * length_s / self.area.mean_busy_s) // 64
        sites, serves = self.simulator.fleet.site, self.area.sparse_serves
        busy = _busy_bits(trace, len(sites), words, open_s, 64 * words / length_s)
        all_busy = _all_busy(busy, sites, serves.indptr, serves.indices, serves.shape[1])
        misses = np.bitwise_count(all_busy.view(np.uint64)).sum(axis=1, dtype=np.int64)
        answered = self._dispatches(calls, trace) if dispatches else 0
        return MissCounts(misses[None], np.array([[64 * words]]), answered)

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
