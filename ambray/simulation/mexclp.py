"""The weights of dynamic MEXCLP, the move-up policy.

A freed ambulance goes to the base where it adds most to the expected coverage. Each zone in
reach of that base gains d_i (1 − q) q^n, if n idle ambulances cover it already.

The formula takes the ambulance to be there at once. Across a large area that would keep most of
the fleet on the road, so `move_up_minutes` limits a move, by default to the standard's time.
"""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Ints
from ambray.model.instance import Instance
from ambray.model.plan import Plan

# Whole numbers add up the same in any order, so both engines break ties alike.
SCALE = 2**30
BUSY_FRACTIONS = 0.05, 0.95  # outside these, the policy could hardly tell bases apart


class Mexclp(NamedTuple):
    """The factor 1 − q is the same for every base, and is left out."""

    covers: Bools  # the plan's bases by zones
    demand: Ints  # d_i
    all_busy: Ints  # q^n, for n from 0 to the most that can be idle

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> "Mexclp":
        allowed_s = instance.allowed_response_s(instance.settings.standards[0])
        rates = instance.zones.calls_per_hour
        all_busy = _busy_fraction(instance, plan) ** np.arange(2 * plan.fleet + 1)
        return cls(
            instance.response_s[plan.bases] <= allowed_s,
            np.rint(SCALE * rates / rates.sum()).astype(np.int64),
            np.rint(SCALE * all_busy).astype(np.int64),
        )


def _busy_fraction(instance: Instance, plan: Plan) -> float:
    """q, if every call were served from its nearest base."""
    busy_s = instance.busy_s[plan.bases].min(axis=0)
    load = np.sum(instance.calls_per_s * np.where(np.isfinite(busy_s), busy_s, 0))
    return float(np.clip(load / plan.mean_on_duty, *BUSY_FRACTIONS))
