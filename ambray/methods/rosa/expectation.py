"""What the model expects of a plan, to set beside what simulation shows."""

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.reach import promises
from ambray.model.instance import Instance
from ambray.model.plan import NO_SITE, Plan
from ambray.model.settings import Standard


class ExpectedService:
    """The extended lists of section 2.1: each zone's own list, then the rest from the nearest."""

    def __init__(self, instance: Instance, plan: Plan, xi: Floats) -> None:
        self._instance, self._xi = instance, xi
        times = instance.response_s[plan.bases].T
        key = times.copy()
        zone, rank, site = listings(plan)
        key[zone, np.searchsorted(plan.bases, site)] = rank - len(xi)  # before any real time
        self._times = np.take_along_axis(times, np.argsort(key, axis=1, kind="stable"), axis=1)

    @property
    def response_s(self) -> float:
        """ERT, equation (12), for one call. An ambulance with no road there counts as lost."""
        penalty_s = self._instance.settings.response.lost_penalty_s
        by_zone = np.where(np.isfinite(self._times), self._times, penalty_s) @ self._xi
        answered_s = np.average(by_zone, weights=self._instance.zones.calls_per_hour)
        return float(answered_s + lost_share(self._xi) * penalty_s)

    @property
    def coverage(self) -> dict[tuple[Standard, str | None], float]:
        """The share of calls that the same ξ would bring within each standard."""
        instance = self._instance
        promised: dict[tuple[Standard, str | None], float] = {}
        for standard in instance.settings.standards:
            on_time = (self._times <= instance.allowed_response_s(standard)[:, None]) @ self._xi
            promised |= promises(instance, standard, on_time)
        return promised


def lost_share(shares: Floats) -> float:
    return max(0.0, 1 - float(shares.sum()))


def listings(plan: Plan) -> tuple[Ints, Ints, Ints]:
    """The zone, the rank and the site of every y_ij^z that is 1."""
    assert plan.lists is not None
    lists = plan.lists[0, 0]
    zone, rank = np.nonzero(lists != NO_SITE)
    return zone, rank, lists[zone, rank]
