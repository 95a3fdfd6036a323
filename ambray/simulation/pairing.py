"""Pairs the ambulances that leave sites with the places that they fill, at the least cost."""

from collections.abc import Callable

import numpy as np

from ambray.arrays import Floats, Ints

MOST_EXACT_PAIRS = 4_000_000  # the assignment problem takes a few seconds at this size


def cheapest_pairs(
    origins: Ints, destinations: Ints, costs: Callable[[Ints, Ints], Floats]
) -> tuple[Ints, Ints]:
    """Positions in `origins`, rising, and in `destinations`: as many pairs as the fewer allow.

    Both list a site once for each ambulance, and `costs` gives a matrix for two such lists. Past
    `MOST_EXACT_PAIRS`, each origin in turn takes its cheapest destinations, so memory stays small.
    """
    if len(origins) * len(destinations) <= MOST_EXACT_PAIRS:
        # Imported here because it takes a third of a second, and most plans need no pairs.
        from scipy.optimize import linear_sum_assignment

        rows, columns = linear_sum_assignment(costs(origins, destinations))
        return rows, columns
    sites, site_of = np.unique(destinations, return_inverse=True)
    partner, free = np.full(len(origins), -1), np.arange(len(destinations))
    for origin in np.unique(origins)[::-1, None]:
        leaving = np.flatnonzero(origins == origin)[: len(free)]
        if len(leaving):
            cost = costs(origin, sites)[0][site_of[free]]
            cheapest = np.argpartition(cost, len(leaving) - 1)[: len(leaving)]
            partner[leaving], free = free[cheapest], np.delete(free, cheapest)
    rows = np.flatnonzero(partner >= 0)
    return rows, partner[rows]
