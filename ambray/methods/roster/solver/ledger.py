"""What a list of shifts costs and uses, kept up to date as shifts come and go."""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import step
from ambray.methods.roster.solver.moves import Choices

# The entries of `Ledger.used`. OVERFULL counts the vehicles beyond their sites' capacities.
VEHICLES, BASES, OVERFULL, ADDED, REMOVED = range(5)
COST, PAID = range(2)  # those of `Ledger.sums`

# Among rosters that cost about the same, planners prefer few vehicles, and days that are alike.
# These charges are in hours of the cheapest shift, for a week.
VEHICLE_CHARGE = 0.5
BASE_CHARGE = 0.5  # for a site of the median cost
VARIETY_CHARGE = 0.1  # for each time of day and length that a post uses
CHANGE_CHARGE = 0.3  # for each shift that is added or removed, where changes are counted


class Tariff(NamedTuple):
    """The costs and the limits. Costs are for a week, in hours of the cheapest shift."""

    cost: Floats  # tiers by patterns
    paid_hours: Floats  # by pattern
    daily: Ints  # by pattern: a number for its time of day and its length
    site_charge: Floats
    capacity: Ints  # by site
    most: Ints  # of each entry of `Ledger.used`


class Ledger(NamedTuple):
    sums: Floats
    used: Ints
    vehicles: Ints  # by post
    at_site: Ints  # vehicles too
    surplus: Ints  # posts by patterns: the shifts beyond today's
    alike: Ints  # posts by the numbers in `Tariff.daily`


def empty_ledger(tariff: Tariff, choices: Choices) -> Ledger:
    sites = len(tariff.capacity)
    posts, used = choices.tiers * sites, np.zeros(len(tariff.most), np.int64)
    surplus = np.zeros((posts, len(tariff.daily)), np.int64)
    np.subtract.at(surplus, tuple(choices.today.T), 1)
    used[REMOVED] = len(choices.today)
    alike = np.zeros((posts, tariff.daily.max() + 1), np.int64)
    return Ledger(
        np.zeros(2), used, np.zeros(posts, np.int64), np.zeros(sites, np.int64), surplus, alike
    )


@step
def enter(
    tariff: Tariff,
    choices: Choices,
    ledger: Ledger,
    crews: Ints,
    post: int,
    pattern: int,
    sign: int,
) -> None:
    """Add a shift to the ledger and to `crews`, or with a sign of −1 take it away."""
    slot = choices.first[pattern]
    for _ in range(choices.span[pattern]):
        crews[slot, post] += sign
        slot = slot + 1 if slot + 1 < choices.slots else 0
    ledger.sums[COST] += sign * tariff.cost[post // len(tariff.capacity), pattern]
    ledger.sums[PAID] += sign * tariff.paid_hours[pattern]

    before = ledger.surplus[post, pattern]
    ledger.surplus[post, pattern] += sign
    ledger.used[ADDED] += max(before + sign, 0) - max(before, 0)
    ledger.used[REMOVED] += min(before, 0) - min(before + sign, 0)
    if len(choices.today):
        ledger.sums[COST] += CHANGE_CHARGE * (abs(before + sign) - abs(before))

    before = ledger.alike[post, tariff.daily[pattern]]
    ledger.alike[post, tariff.daily[pattern]] += sign
    ledger.sums[COST] += VARIETY_CHARGE * ((before + sign > 0) - (before > 0))
    _count_vehicles(tariff, ledger, crews, post)


@step
def within_limits(tariff: Tariff, ledger: Ledger, entries: int) -> bool:
    """Whether the first `entries` of `Ledger.used` are."""
    within = True
    for entry in range(entries):
        within &= ledger.used[entry] <= tariff.most[entry]
    return within


@step
def _count_vehicles(tariff: Tariff, ledger: Ledger, crews: Ints, post: int) -> None:
    most = 0
    for slot in range(len(crews)):
        most = max(most, crews[slot, post])
    site, more = post % len(tariff.capacity), most - ledger.vehicles[post]
    before, room = ledger.at_site[site], tariff.capacity[site]
    opened = (before + more > 0) - (before > 0)
    ledger.vehicles[post], ledger.at_site[site] = most, before + more
    ledger.used[VEHICLES] += more
    ledger.used[BASES] += opened
    ledger.used[OVERFULL] += max(before + more - room, 0) - max(before - room, 0)
    ledger.sums[COST] += VEHICLE_CHARGE * more + tariff.site_charge[site] * opened
