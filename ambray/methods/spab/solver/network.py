"""SPAB's second stage as flat arrays, in which calls that are alike share their arcs.

Calls have the same *pattern* if they count in the same rows and the same sites reach them.
An *option* is one way to cover a pattern: a set of rows, and the sites that meet all of them.
Every standard is a limit on the same response time, so although neither of two standards need
be the stricter everywhere, one is for each call, and a pattern's options are nested.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.hourly.requirements import NO_ROW, UNSERVED, CoverageRows
from ambray.methods.hourly.scenarios import HourlyScenarios
from ambray.model.instance import Instance

NO_OPTION = -1  # indexes a spare last option, which fills no row


class CallNetwork(NamedTuple):
    """The calls, their options and the rows to fill. Each `first_` array indexes ranges."""

    first_call: Ints  # by scenario
    pattern: Ints  # by call
    counts_in: Ints  # patterns, standards: the row, or NO_ROW
    first_option: Ints  # by pattern; its best option comes first
    rows: Ints  # options, standards; NO_ROW, which indexes a spare last row, where it fills none
    first_site: Ints  # by option
    better_from: Ints  # by option: where its sites that also fill further rows begin
    sites: Ints
    needed: Ints  # covered calls by row, with 0 for the spare row


class AssignedPlan(NamedTuple):
    """A plan, and the assignment that proves what it covers."""

    ambulances: Ints  # G_j
    site: Ints  # by call, or UNSERVED

    def trimmed(self, scenarios: HourlyScenarios) -> "AssignedPlan":
        """Without the ambulances that the assignment never uses."""
        served = self.site != UNSERVED
        place = self.site[served] * scenarios.hours + scenarios.scenario[served]
        load = np.bincount(place, minlength=len(self.ambulances) * scenarios.hours)
        return AssignedPlan(load.reshape(-1, scenarios.hours).max(axis=1), self.site)


class SiteCosts(NamedTuple):
    """The first stage: the objective (11), and how many ambulances are worth trying."""

    base: Floats
    ambulance: float  # C
    most: Ints  # by site: its capacity, or the most calls that it reaches in one hour (M)

    def of(self, ambulances: Ints) -> float:
        return float(self.base[ambulances > 0].sum() + self.ambulance * ambulances.sum())

    def rounded_up(self, bound: float) -> float:
        """The least multiple of the costs' common divisor that a lower bound leaves possible."""
        thousandths = 1000 * np.append(self.base, self.ambulance)
        if not np.allclose(thousandths, np.rint(thousandths), rtol=1e-13, atol=0):
            return bound
        divisor = math.gcd(*map(round, thousandths.tolist()))
        return math.ceil(1000 * bound / divisor * (1 - 1e-9) - 1e-6) * divisor / 1000


def build_network(
    requirements: CoverageRows, scenarios: HourlyScenarios, needed: Ints
) -> CallNetwork:
    standards, _, priorities = requirements.row.shape
    kinds, kind = np.unique(scenarios.zone * priorities + scenarios.priority, return_inverse=True)
    patterns: dict[bytes, int] = {}
    pattern_of_kind, counts_in, options, first_option = [], [], [], [0]
    for zone, priority in zip(*np.divmod(kinds, priorities), strict=True):
        rows = requirements.row[:, zone, priority]
        meets = requirements.reach[:, :, zone].T & (rows != NO_ROW)
        key = rows.tobytes() + np.packbits(meets).tobytes()
        if key not in patterns:
            patterns[key] = len(patterns)
            counts_in.append(rows)
            options += _options(rows, meets)
            first_option.append(len(options))
        pattern_of_kind.append(patterns[key])
    first_site = np.cumsum([0, *(len(exact) + len(better) for _, exact, better in options)])
    return CallNetwork(
        first_call=scenarios.start,
        pattern=np.array(pattern_of_kind, np.int64)[kind],
        counts_in=np.array(counts_in, np.int64).reshape(-1, standards),
        first_option=np.array(first_option),
        rows=np.array([*(rows for rows, _, _ in options), np.full(standards, NO_ROW)]),
        first_site=first_site,
        better_from=first_site[1:] - np.array([len(better) for _, _, better in options], np.int64),
        sites=np.concatenate([first_site[:0], *(part for each in options for part in each[1:])]),
        needed=np.append(needed, 0),
    )


def _options(rows: Ints, meets: Bools) -> list[tuple[Ints, Ints, Ints]]:
    """For each set of rows that some site fills: the sites that fill just those, and more."""
    grade, found = meets.sum(axis=1), []
    for wanted in np.unique(grade[grade > 0])[::-1]:
        exact, better = np.flatnonzero(grade == wanted), np.flatnonzero(grade > wanted)
        found.append((np.where(meets[exact[0]], rows, NO_ROW), exact, better))
    return found


def build_costs(
    instance: Instance,
    requirements: CoverageRows,
    scenarios: HourlyScenarios,
    ambulance_cost: float,
) -> SiteCosts:
    places, shape = (scenarios.scenario, scenarios.zone), (scenarios.hours, len(instance.zones))
    calls = sparse.csr_array((np.ones_like(scenarios.zone), places), shape)
    in_reach = calls @ sparse.csr_array(requirements.reach.any(axis=0).T)  # hours by sites
    busiest = in_reach.max(axis=0).toarray().ravel()
    most = np.minimum(instance.sites.capacity, busiest)
    return SiteCosts(instance.sites.cost.astype(np.float64), float(ambulance_cost), most)
