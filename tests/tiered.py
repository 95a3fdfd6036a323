"""Tiered cities, and the model of Nadar et al. in plain loops, to check the compiled one."""

import math
from collections import defaultdict
from itertools import permutations, product

import numpy as np

from ambray.methods.tiers.parts import whole_day
from ambray.methods.tiers.spec import TiersSpec
from ambray.queueing.erlang import erlang_b
from tests.cities import random_city

PAPER = [
    {"name": "A", "share": 0.4, "tiers": ["ALS", "BLS"]},
    {"name": "B", "share": 0.6, "tiers": ["BLS", "FRV"]},
]
MUTUAL = [
    {"name": "red", "share": 0.3, "tiers": ["car", "van"], "service_minutes": 70},
    {"name": "green", "share": 0.7, "tiers": ["van", "car"]},
]
SHIFTS = [
    {"start": "06:00", "demand": 1.4, "travel": 1.3},
    {"start": "16:00", "demand": 1.0, "travel": 1.0},
    {"start": "22:00", "demand": 0.3, "travel": 0.6},
]


def tiered_city(seed=0, *, priority=PAPER, period=SHIFTS, **options):
    return random_city(seed, priority=priority, period=period, **options)


def day_of(city, published=True, **options):
    return whole_day(city, TiersSpec(**options), published=published)


def plain_survivors(
    city, vehicles, lists, *, carried=False, curve=(-0.679, 0.262), fallback=0.5, overflow=False
):
    """Section 4 as printed. `vehicles[start][site, tier]` and `lists[start][zone]` hold ids.

    With `overflow`, a call that passes its list goes on to every other site, nearest first.
    """
    periods, total = city.settings.periods, 0.0
    for period, following in zip(periods, periods[1:] + periods[:1], strict=True):
        hours = (following.start_s - period.start_s) / 3600 % 24 or 24
        fleet, ranked = vehicles[period.start], lists[period.start]
        total += hours * _hourly(city, period, fleet, ranked, carried, curve, fallback, overflow)
    return total


def _hourly(city, period, fleet, ranked, carried, curve, fallback, overflow):
    blocked = defaultdict(lambda: 1.0, dict.fromkeys(fleet, 0.0))
    while True:
        load, survivors = defaultdict(float), 0.0
        for (at, zone), priority in product(enumerate(city.zones.ids), city.priorities):
            calls = city.zones.calls_per_hour[at] * period.demand * priority.share
            listed = ranked.get(zone, ())
            by_distance = [city.sites.ids[site] for site in city.travel_s[:, at].argsort()]
            others = [site for site in by_distance if overflow and site not in listed]
            for tier, site in [*product(priority.tiers, listed), *product(priority.tiers, others)]:
                minutes = city.travel_s[city.sites.ids.index(site), at] * period.travel / 60
                served = calls * (1 - blocked[site, tier])
                busy_hours = (minutes + priority.service_minutes) / 60
                load[site, tier] += (served if carried else calls) * busy_hours
                weight = 1 if tier == priority.tiers[0] else fallback
                survivors += served * weight / (1 + math.exp(curve[0] + curve[1] * minutes))
                calls -= served
        change = {key: erlang_b(count, load[key]) - blocked[key] for key, count in fleet.items()}
        if max(map(abs, change.values())) < 1e-11:
            return survivors
        for key, step in change.items():
            blocked[key] += step / 2 if carried else step


def allocations(limits, period=0):
    """Every array of tiers by sites that keeps (2) to (6)."""
    sites = len(limits.capacity)
    by_tier = [
        [row for row in product(range(min(most, fleet) + 1), repeat=sites) if sum(row) <= fleet]
        for fleet, most in zip(limits.fleet[period], limits.per_site, strict=True)
    ]
    for vehicles in map(np.array, product(*by_tier)):
        staffed = vehicles.sum(axis=0)
        fits = (staffed <= limits.capacity).all()
        if fits and limits.ranks <= np.count_nonzero(staffed) <= limits.bases[period]:
            yield vehicles


def best_of_each_allocation(day):
    """For a day of one period: each allocation that can keep the workload, with its best lists."""
    zones = len(day.nearest)
    for vehicles in allocations(day.limits):
        choices = list(permutations(np.flatnonzero(vehicles.any(axis=0)), day.limits.ranks))
        scored = (day.score(vehicles[None], np.array([x])) for x in product(choices, repeat=zones))
        if feasible := [layout.survivors for layout in scored if not layout.breach]:
            yield vehicles, max(feasible)
