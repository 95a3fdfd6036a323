"""Each zone's extended list: its dispatch list, then every other ambulance, nearest first."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Floats, Ints
from ambray.compiled import kernel
from ambray.model.instance import Instance
from ambray.model.plan import Plan

ZONES_AT_ONCE = 1024  # bounds the memory that sorting takes


class ExtendedLists(NamedTuple):
    """The order in which each zone calls on a fleet of one tier that stays put all day."""

    ambulance: NDArray[np.uint32]  # zones by ranks
    length: Ints  # by zone: how many ambulances can reach it. The later ranks mean nothing
    base: NDArray[np.uint32]  # by ambulance: its column in `drive_s`
    drive_s: Floats  # zones by bases

    def ranks(self) -> NDArray[np.int32]:
        """Zones by ambulances: where each stands on each list, from 0."""
        rank = np.empty(self.ambulance.shape, np.int32)
        np.put_along_axis(rank, self.ambulance, np.arange(len(self.base)), axis=1)
        return rank


def drives_from(instance: Instance, bases: Ints, reach_s: float = math.inf) -> Floats:
    """Zones by bases: the drive, or infinity where the response would exceed `reach_s`."""
    drive_s = np.ascontiguousarray(instance.travel_s[bases].T, np.float64)
    if reach_s < math.inf:
        drive_s[reach_s < instance.response_s[bases].T] = np.inf
    return drive_s


def nearest_first(drive_s: Floats) -> NDArray[np.uint32]:
    """Each zone's bases in order of their drive, with ties in site order."""
    blocks = np.split(drive_s, range(ZONES_AT_ONCE, len(drive_s), ZONES_AT_ONCE))
    return np.vstack([np.argsort(block, kind="stable").astype(np.uint32) for block in blocks])


def extended_lists(instance: Instance, plan: Plan, reach_s: float = math.inf) -> ExtendedLists:
    bases = plan.bases
    count = plan.by_site[bases]
    drive_s = drives_from(instance, bases, reach_s)
    ambulance = np.empty((len(drive_s), count.sum()), np.uint32)
    for low in range(0, len(drive_s), ZONES_AT_ONCE):
        zones = slice(low, low + ZONES_AT_ONCE)
        key = drive_s[zones]
        if plan.lists is not None:
            rank = listed_ranks(plan.lists[0, 0, zones], bases)
            ranks = plan.lists.shape[3]
            key = np.where((rank < ranks) & (key < np.inf), rank - ranks, key)
        _spell_out(
            np.argsort(key, axis=1, kind="stable"), np.cumsum(count), count, ambulance[zones]
        )
    base = np.repeat(np.arange(len(bases), dtype=np.uint32), count)
    length = np.einsum("zb,b->z", drive_s < np.inf, count)
    return ExtendedLists(ambulance, length, base, drive_s)


def listed_ranks(lists: Ints, bases: Ints) -> NDArray[np.int32]:
    """Each base's rank on each list, or the lists' length where it is not on one."""
    ranks = lists.shape[-1]
    found = np.full((*lists.shape[:-1], len(bases)), ranks, np.int32)
    for rank in range(ranks):
        found[lists[..., rank, None] == bases] = rank
    return found


@kernel
def _spell_out(order: Ints, end: Ints, count: Ints, ambulance: NDArray[np.uint32]) -> None:
    """Write each base of each zone's `order` as the numbers of its ambulances."""
    for zone in range(len(order)):
        rank = 0
        for place in range(order.shape[1]):
            base = order[zone, place]
            for number in range(end[base] - count[base], end[base]):
                ambulance[zone, rank] = number
                rank += 1
