"""How many ambulances a zone needs in reach, judged from the load that arises near it."""

from collections.abc import Callable

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.model.instance import Instance

ZONES_AT_ONCE = 512  # bounds the memory that the drives between zones take


def load_nearby(instance: Instance, work: Floats, reach_s: float) -> Floats:
    """For each zone, the `work` of the zones within `reach_s` of it, its own included."""
    delay_s = instance.settings.response.handling_s + instance.settings.response.turnout_s
    load = np.empty(len(work))
    for zones in np.array_split(np.arange(len(work)), 1 + len(work) // ZONES_AT_ONCE):
        near = instance.travel.seconds("zone", "zone", zones) + delay_s <= reach_s
        near[np.arange(len(zones)), zones] = True
        load[zones] = near @ work
    return load


def erlang_needs(loads: Floats, alpha: float) -> Ints:
    """b_i: the fewest ambulances for which Erlang B loses at most 1 − α of each load."""
    return _fewest(loads, alpha, lambda count, before: loads * before / (count + loads * before))


def binomial_needs(loads: Floats, alpha: float) -> Ints:
    """The same, if the ambulances shared the load evenly and were busy independently."""
    return _fewest(loads, alpha, lambda count, _: np.minimum(loads / count, 1) ** count)


def _fewest(loads: Floats, alpha: float, all_busy: Callable[[int, Floats], Floats]) -> Ints:
    """`all_busy` gives the chance for a count of ambulances, from the chance for one fewer."""
    needs, chance, count = np.zeros(len(loads), np.int64), np.ones(len(loads)), 0
    while (short := chance > 1 - alpha).any():
        needs += short
        count += 1
        chance = all_busy(count, chance)
    return needs
