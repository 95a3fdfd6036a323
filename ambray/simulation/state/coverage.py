"""Dynamic MEXCLP in time proportional to the zones plus the bases, not to their product.

Zones that the same bases cover are merged, and ordered so that each base covers a few runs of
them. A base's gain is then a few differences of one running sum.
"""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Ints
from ambray.compiled import step
from ambray.simulation.mexclp import Mexclp


class CoverageRuns(NamedTuple):
    """Who covers what, and room to work out the gains."""

    first_run: Ints  # base b has the runs from first_run[b] up to first_run[b + 1]
    runs: Ints  # each run's first zone, and the one after its last
    demand: Ints
    all_busy: Ints
    rise: Ints  # tiers by zones: by how much the idle cover exceeds that of the zone before
    gain_before: Ints  # by zone: the gain of covering all the earlier ones once more

    @classmethod
    def of(cls, weights: Mexclp, tiers: int) -> "CoverageRuns":
        # In the order of a Gray code, neighbouring patterns differ in few bases.
        codes = np.packbits(np.logical_xor.accumulate(weights.covers, axis=0), axis=0)
        _, example, merged = np.unique(codes, axis=1, return_index=True, return_inverse=True)
        demand = np.zeros(len(example), np.int64)
        np.add.at(demand, merged.ravel(), weights.demand)
        base, edge = np.nonzero(np.diff(weights.covers[:, example], prepend=False, append=False))
        return cls(
            np.searchsorted(base[::2], np.arange(len(weights.covers) + 1)),
            edge.reshape(-1, 2).astype(np.uint32),
            demand,
            weights.all_busy,
            np.zeros((tiers, len(demand) + 1), np.int64),
            np.zeros(len(demand) + 1, np.int64),
        )

    @classmethod
    def unused(cls) -> "CoverageRuns":
        none, no_rows = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)
        return cls(none, no_rows.astype(np.uint32), none, none, no_rows, none)


@step
def add_cover(coverage: CoverageRuns, tier: int, base: int, change: int) -> None:
    for run in range(coverage.first_run[base], coverage.first_run[base + 1]):
        coverage.rise[tier, coverage.runs[run, 0]] += change
        coverage.rise[tier, coverage.runs[run, 1]] -= change


@step
def sum_gains(coverage: CoverageRuns, tier: int) -> None:
    cover, gain = 0, 0
    for zone in range(len(coverage.demand)):
        cover += coverage.rise[tier, zone]
        gain += coverage.demand[zone] * coverage.all_busy[np.uint64(cover)]
        coverage.gain_before[zone + 1] = gain


@step
def gain_at(coverage: CoverageRuns, base: int) -> int:
    """What one more ambulance at a base adds, once `sum_gains` has run."""
    gain = 0
    for run in range(np.uint64(coverage.first_run[base]), np.uint64(coverage.first_run[base + 1])):
        gain += coverage.gain_before[coverage.runs[run, 1]]
        gain -= coverage.gain_before[coverage.runs[run, 0]]
    return gain
