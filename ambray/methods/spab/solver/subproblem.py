"""The second stage under multipliers, which separates by scenario and by site.

With multipliers λ on the coverage rows (14) and a price π on each call's own row (13), a site
with k ambulances simply takes, in each scenario, the k calls in reach that pay it most. What
the k-th ambulance of each site earns in this way is all that the master needs for a bound.
"""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import kernel, step
from ambray.methods.spab.solver.network import CallNetwork


class Prices(NamedTuple):
    """What the master broadcasts."""

    worth: Floats  # by option: the sum of λ over its rows
    price: Floats  # π, for each call of the scenarios to solve
    levels: Floats  # sites, k: how far the master's fractional plan has a k-th ambulance there


class Earnings(NamedTuple):
    """What some scenarios send back: their part of the bound, and of its subgradient."""

    earned: Floats  # sites, k
    served: Floats  # by call, summed over the sites that take it
    used: Floats  # by option


def solve_scenarios(network: CallNetwork, prices: Prices, scenarios: range) -> Earnings:
    first_call = network.first_call[scenarios.start : scenarios.stop + 1]
    found = Earnings(
        earned=np.zeros_like(prices.levels),
        served=np.zeros(first_call[-1] - first_call[0]),
        used=np.zeros_like(prices.worth),
    )
    most = np.diff(first_call).max() * np.diff(network.first_option).max(initial=0)
    scratch = np.empty(most), np.empty((most, 2), np.int64), np.empty(len(found.earned), np.int64)
    _take_best_calls(network, prices, first_call, found, *scratch)
    return found


@step
def _rank_offers(
    network: CallNetwork, prices: Prices, calls: range, skipped: int, pays: Floats, offers: Ints
) -> int:
    """List the pairs of call and option that pay more than the call's price, best first."""
    count = 0
    for call in calls:
        pattern = network.pattern[call]
        for option in range(network.first_option[pattern], network.first_option[pattern + 1]):
            pay, at = prices.worth[option] - prices.price[call - skipped], count
            if pay > 0:
                while at > 0 and pays[at - 1] < pay:
                    pays[at] = pays[at - 1]
                    offers[at, 0], offers[at, 1] = offers[at - 1, 0], offers[at - 1, 1]
                    at -= 1
                pays[at], offers[at, 0], offers[at, 1] = pay, call, option
                count += 1
    return count


@kernel
def _take_best_calls(
    network: CallNetwork,
    prices: Prices,
    first_call: Ints,
    found: Earnings,
    pays: Floats,
    offers: Ints,
    taken: Ints,
) -> None:
    for scenario in range(len(first_call) - 1):
        calls = range(first_call[scenario], first_call[scenario + 1])
        for site in range(len(taken)):
            taken[site] = 0
        for at in range(_rank_offers(network, prices, calls, first_call[0], pays, offers)):
            call, option, served = offers[at, 0], offers[at, 1], 0.0
            for arc in range(network.first_site[option], network.better_from[option]):
                site = network.sites[arc]
                level = taken[site]
                if level < prices.levels.shape[1]:
                    found.earned[site, level] += pays[at]
                    served += prices.levels[site, level]
                    taken[site] += 1
            found.served[call - first_call[0]] += served
            found.used[option] += served
