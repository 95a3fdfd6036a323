"""Where to open bases if an ambulance is always idle: SAP, model (4), and TAP's Algorithm 1."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ambray.arrays import Bools, Floats
from ambray.model.instance import Instance
from ambray.solvers.highs import Model

MOST_NODES = 1000  # a limit on work, unlike one on time, gives the same bases on every machine
SLACK = 1e-9  # of a row's demand, for rounding in its sum


@dataclass(frozen=True, eq=False)
class SapRow:
    """A standard in one region, constraint (2)."""

    reach: Bools  # sites by the region's zones (J_ki)
    demand: Floats  # d_i
    needed: float  # α_kr Σ d_i

    def missed(self, is_open: Bools) -> Floats:
        """The demand of each zone that no base reaches, or nothing once the row is met."""
        missed = self.demand * ~self.reach[is_open].any(axis=0)
        total = self.demand.sum()
        return missed * (total - missed.sum() < self.needed - SLACK * total)


def sap_rows(instance: Instance, demand: Floats) -> list[SapRow]:
    """The rows that have any demand. One that no plan can meet asks for all that is in reach."""
    rows = []
    for standard in instance.settings.standards:
        reach = instance.reach(standard) & (instance.sites.capacity > 0)[:, None]
        for _, inside in instance.groups(standard):
            if total := demand[inside].sum():
                needed = min(standard.share * total, demand[inside & reach.any(axis=0)].sum())
                rows.append(SapRow(reach[:, inside], demand[inside], needed))
    return rows


def add_bases(rows: list[SapRow], is_open: Bools) -> Bools:
    """Algorithm 1: in each row that falls short, open the site that covers most, until met."""
    is_open = is_open.copy()
    for row in rows:
        while (gain := row.reach @ row.missed(is_open)).any():
            is_open[gain.argmax()] = True
    return is_open


def solve_sap(
    rows: list[SapRow], cost: Floats, time_limit_s: float = math.inf
) -> tuple[Bools, float]:
    """The cheapest bases found that meet every row, and a proven bound on their cost."""
    greedy = add_bases(rows, np.zeros(len(cost), np.bool_))
    model = Model()
    opened = model.variables(len(cost), cost=cost, upper=1, integer=True)
    for row in rows:
        # Zones that the same sites reach share one Y, which need not be declared an integer.
        reach, group = np.unique(row.reach.T, axis=0, return_inverse=True)
        covered = model.variables(len(reach), upper=1)
        model.constrain((sparse.csr_array(reach), opened), (-1, covered), lower=0)
        # Rows are scaled up so that HiGHS's tolerance cannot pass over a zone with few calls.
        scale = 1e4 / row.demand.sum()
        demand = scale * np.bincount(group, row.demand)
        model.constrain((demand, covered[None]), lower=scale * row.needed - 1e4 * SLACK)
    solution = model.solve(
        time_limit_s=time_limit_s, start=(opened, greedy), mip_max_nodes=MOST_NODES
    )
    found = greedy if solution.values is None else add_bases(rows, solution.whole(opened) > 0)
    return found, min(max(solution.bound, 0.0), float(cost[found].sum()))
