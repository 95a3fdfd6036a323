"""The drives between periods, which the paper's objective leaves out."""

from typing import NamedTuple, Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import cached, jitable


class Neighbours(NamedTuple):
    """The plans before and after a period, and the price of the drives to and from them."""

    drive_s: Floats  # sites, sites; empty if relocations are free
    before: Ints  # tiers, sites
    after: Ints
    price_before: float  # survivors a day, for a second of `drive_s`
    price_after: float
    vacancies: Ints  # scratch, as long as the largest fleet

    @classmethod
    def none(cls) -> Self:
        nobody = np.zeros((0, 0), np.int64)
        return cls(np.zeros((0, 0)), nobody, nobody, 0.0, 0.0, np.zeros(0, np.int64))


@jitable()
def relocation_cost(neighbours: Neighbours, vehicles: Ints) -> float:
    """The survivors that the drives to a period's `vehicles`, and on from them, cost."""
    drive_s, before, after, price_before, price_after, vacancies = neighbours
    if not len(drive_s):
        return 0.0
    cost = price_before * driving_s(drive_s, before, vehicles, vacancies)
    return cost + price_after * driving_s(drive_s, vehicles, after, vacancies)


@cached(_nrt=False)
def driving_s(drive_s: Floats, old: Ints, new: Ints, vacancies: Ints) -> float:
    """A quick estimate of the drives between two plans: each vehicle takes the nearest vacancy."""
    total = 0.0
    for tier in range(len(old)):
        count = 0
        for site in range(len(drive_s)):
            for _ in range(new[tier, site] - old[tier, site]):
                vacancies[count], count = site, count + 1
        for site in range(len(drive_s)):
            for _ in range(min(count, old[tier, site] - new[tier, site])):
                nearest = 0
                for at in range(1, count):
                    if drive_s[site, vacancies[at]] < drive_s[site, vacancies[nearest]]:
                        nearest = at
                total += drive_s[site, vacancies[nearest]]
                count -= 1
                vacancies[nearest] = vacancies[count]
    return total
