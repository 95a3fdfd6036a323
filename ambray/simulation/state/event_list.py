"""The time of each ambulance's one next event, in a tournament tree whose root is the soonest."""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import step, unsigned

ROOT = 1


class EventList(NamedTuple):
    """Node n holds the sooner of nodes 2n and 2n + 1. The second half holds the ambulances."""

    time_s: Floats
    order: Ints  # the same memory: times from 0 up sort as their bits do, and those compare faster
    ambulance: Ints

    @classmethod
    def empty(cls, ambulances: int) -> "EventList":
        leaves = 1 << ambulances.bit_length()
        time_s = np.full(2 * leaves, np.inf)
        return cls(time_s, time_s.view(np.int64), np.arange(-leaves, leaves))


@step
def set_time(events: EventList, ambulance: int, time_s: float) -> None:
    """Of two events at one instant, that of the lower ambulance comes first."""
    node, one = unsigned(len(events.order) // 2 + ambulance), unsigned(1)
    events.time_s[node] = time_s
    order = events.order[node]
    while node > one:
        other, other_order = events.ambulance[node ^ one], events.order[node ^ one]
        # Arithmetic, not a branch: the processor cannot predict which is sooner.
        mask = (other_order - order - np.int64(node & one)) >> 63
        order ^= (order ^ other_order) & mask
        ambulance ^= (ambulance ^ other) & mask
        node >>= one
        events.order[node], events.ambulance[node] = order, ambulance
