"""The share of time that each zone has an idle ambulance in reach, read from a simulation.

Poisson calls see time averages, so this is the share of a zone's calls that are served. Counting
those calls would say little about a quiet zone; looking at its ambulances says as much as for any.
"""

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Ints
from ambray.compiled import cached
from ambray.methods.reliability.solver.territory import Territory
from ambray.model.plan import Plan
from ambray.simulation.calls import Calls
from ambray.simulation.simulator import Simulator
from ambray.simulation.trace import LOST, Trace

LOOKS_A_SERVICE = 6  # closer looks would mostly see the same again
FEWEST_SERVICES = 2_000
MOST_SERVICES_A_CALL = 2  # bounds the looks at a fleet that is hardly ever called


def services_for(territory: Territory, alpha: float, spells: int, most_calls: int) -> float:
    """How long to simulate, in mean times busy, for a zone at α to be without help so often.

    The relative error of a zone's unavailability is then about 1 / √`spells`.
    """
    most = most_calls * min(1 / territory.load, MOST_SERVICES_A_CALL)
    return max(min(spells / (1 - alpha), most), FEWEST_SERVICES)


class Watch:
    """Simulates a plan, in which a call with nobody idle in reach is lost, and looks at it."""

    def __init__(self, territory: Territory, ambulances: Ints) -> None:
        self.territory = territory
        self.simulator = Simulator(
            territory.instance, Plan.of(ambulances), overflow="lose", reach_s=territory.reach_s
        )

    def misses(self, calls: Calls) -> tuple[Ints, int]:
        """For one scenario: the looks at which each neighbourhood had nobody idle, and all."""
        trace = self.simulator.run(calls)
        open_s, length_s = calls.open_s[0], calls.end_s[0] - calls.open_s[0]
        words = 1 + int(LOOKS_A_SERVICE * length_s / self.territory.mean_busy_s) // 64
        sites, serves = self.simulator.fleet.site, self.territory.sparse_serves
        busy = _busy_bits(trace, len(sites), words, open_s, 64 * words / length_s)
        all_busy = _all_busy(busy, sites, serves.indptr, serves.indices, serves.shape[1])
        return np.bitwise_count(all_busy.view(np.uint64)).sum(axis=1, dtype=np.int64), 64 * words

    def dispatches(self, calls: Calls) -> Ints:
        """The calls of each zone (rows) that each base answered."""
        ambulance = self.simulator.run(calls).ambulance
        served = calls.counted & (ambulance != LOST)
        bases, base = np.unique(self.simulator.fleet.site, return_inverse=True)
        shape = len(self.territory.reachable), len(bases)
        cells = np.ravel_multi_index((calls.zone[served], base[ambulance[served]]), shape)
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)


@cached()
def _busy_bits(trace: Trace, fleet: int, words: int, open_s: float, looks_per_s: float) -> Ints:
    """For each ambulance, a bit for each of the evenly spaced looks: whether it was busy."""
    bits = np.zeros((fleet, words + 1), np.int64)
    for call, ambulance in enumerate(trace.ambulance):
        if ambulance != LOST:
            # Mark where each mission starts and ends. The last word takes what comes too late.
            for time_s in (trace.sent_s[call], trace.free_s[call]):
                look = int(min(max((time_s - open_s) * looks_per_s + 0.5, 0.0), 64.0 * words))
                bits[ambulance, look >> 6] ^= 1 << (look & 63)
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
    """For each neighbourhood, the looks at which all the ambulances that serve it were busy."""
    words = busy.shape[1] - 1
    all_busy = np.full((count, words), -1, np.int64)
    for ambulance, site in enumerate(sites):
        for neighbourhood in served[first[site] : first[site + 1]]:
            for at in range(words):
                all_busy[neighbourhood, at] &= busy[ambulance, at]
    return all_busy
