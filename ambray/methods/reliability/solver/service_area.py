"""Which sites reach which zones, and the work that a zone's calls would bring each of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from ambray.arrays import Bools, Floats, Ints
from ambray.model.instance import Instance
from ambray.model.load import peak_factor
from ambray.model.settings import HOUR_S, Dispatch
from ambray.queueing.needs import erlang_needs
from ambray.simulation.sample import settling_s

# Where calls are counted, a quiet zone gets more of them, or nothing could be proven about it.
RATE_FLOOR = 0.25  # of the mean zone's calls, at most
MOST_EXTRA_CALLS = 0.01  # of all the calls


class ReachRule(NamedTuple):
    """What counts as reliable, and under whose rules."""

    reach_s: float
    # False for Kim and Lee's service, which loses a call with nobody idle in reach, and measures
    # the time with somebody idle. True for the instance's own, which counts calls reached in time.
    own_rules: bool = False


@dataclass(frozen=True, eq=False)
class ServiceArea:
    """An instance under a reach limit. Matrices have a row for each site."""

    given: Instance
    rule: ReachRule

    @classmethod
    def of(cls, instance: Instance, reach_s: float, *, own_rules: bool = False) -> Self:
        return cls(instance, ReachRule(reach_s, own_rules))

    @property
    def reach_s(self) -> float:
        return self.rule.reach_s

    @cached_property
    def instance(self) -> Instance:
        """What the models see: the average hour, in which ambulances return to their own sites."""
        return self.given.steady.with_settings(dispatch=Dispatch())

    @cached_property
    def simulated(self) -> Instance:
        """What the simulations play. Extra calls add load, so a proof errs on the safe side."""
        if not self.rule.own_rules:
            return self.instance
        zones = self.given.zones
        rates = zones.calls_per_hour.copy()
        rates[self.reachable] = _with_floor(rates[self.reachable])
        return replace(self.given, zones=replace(zones, calls_per_hour=rates))

    @cached_property
    def reach(self) -> Bools:
        """N_i: the sites that can hold an ambulance and are in reach of each zone."""
        usable = self.instance.sites.capacity > 0
        return (self.instance.response_s <= self.reach_s) & usable[:, None]

    @cached_property
    def reachable(self) -> Bools:
        """The zones in reach of a site, which are those that a requirement holds for."""
        return np.asarray(self.reach.any(axis=0))

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The site and the zone of each pair that is in reach."""
        sites, zones = np.nonzero(self.reach)
        return sites, zones

    @cached_property
    def membership(self) -> sparse.csr_array:
        """Zones by neighbourhoods, which are sets of zones that are sure to be equally reliable.

        Under the paper's rules, those are the zones with the same sites in reach.
        """
        zones = np.flatnonzero(self.reachable)
        neighbourhood = np.arange(len(zones))
        if not self.rule.own_rules:
            packed = np.packbits(self.reach[:, zones], axis=0)
            _, neighbourhood = np.unique(packed, axis=1, return_inverse=True)
        shape = len(self.reachable), neighbourhood.max() + 1
        return sparse.csr_array((np.ones(len(zones)), (zones, neighbourhood)), shape=shape)

    @cached_property
    def example_zones(self) -> Ints:
        """A zone of each neighbourhood."""
        return self.membership.argmax(axis=0)

    @cached_property
    def serves(self) -> Bools:
        """Whether each site is in reach of each neighbourhood."""
        return np.ascontiguousarray(self.reach[:, self.example_zones])

    @cached_property
    def sparse_serves(self) -> sparse.csr_array:
        return sparse.csr_array(self.serves)

    @cached_property
    def benefit(self) -> sparse.csr_array:
        """Like `serves`, but where real responses count, a nearer site is of more use."""
        if not self.rule.own_rules:
            return self.sparse_serves
        share_of_reach = self.instance.response_s[:, self.example_zones] / self.reach_s
        return sparse.csr_array(np.where(self.serves, 1 - share_of_reach**2 / 2, 0.0))

    @cached_property
    def room(self) -> Ints:
        """The most ambulances that each neighbourhood can have in reach."""
        return self.instance.sites.capacity @ self.sparse_serves

    @cached_property
    def work(self) -> Floats:
        """T e_i: the erlangs that a site would carry if it served the whole of a zone in reach."""
        return np.where(self.reach, self.instance.busy_s, 0.0) * self.instance.calls_per_s

    @cached_property
    def site_work(self) -> Floats:
        """The erlangs of all the calls in each site's reach."""
        return self.work.sum(axis=1)

    @cached_property
    def zone_work(self) -> Floats:
        """The erlangs of each zone's calls, when the nearest site serves them."""
        least = self.work.min(axis=0, where=self.reach, initial=np.inf)
        return np.where(self.reachable, least, 0.0)

    @cached_property
    def mean_busy_s(self) -> float:
        """T: the mean time that a call keeps the nearest ambulance busy."""
        return float(self.zone_work.sum() / self.instance.calls_per_s.sum())

    @cached_property
    def load(self) -> float:
        """The erlangs of all the calls, which is the number of calls in a mean time busy."""
        return float(self.zone_work.sum())

    @cached_property
    def longest_away_s(self) -> float:
        """The longest mean time from a dispatch in reach until the ambulance is at its base."""
        instance, mission = self.instance, self.instance.settings.mission
        away_s = float(instance.busy_s.max(where=self.reach, initial=0.0))
        if mission:
            away_s += self.reach_s
            if any(each.transport_share for each in instance.priorities):
                away_s += float(instance.hospital_drive_s[self.reachable].max())
        return away_s * float(self.given.week.travel.max() / self.given.week.mean_travel)

    @cached_property
    def warm_up_hours(self) -> float:
        """Ten of the longest times away, and more where a long tail delays the steady state."""
        service = self.instance.settings.service
        tail = max(1.0, (1 + service.cv**2) / 2) if service.distribution == "lognormal" else 1.0
        return max(settling_s(self.simulated), 10 * tail * self.longest_away_s) / HOUR_S

    def covering(self, needs: Ints, start: Ints, favour: Floats | float = 1.0) -> Ints:
        """Add to a plan, greedily, until each neighbourhood has its `needs` in reach."""
        serves, capacity, ambulances = (
            self.sparse_serves,
            self.instance.sites.capacity,
            start.copy(),
        )
        while (short := np.maximum(np.minimum(needs, self.room) - ambulances @ serves, 0)).any():
            ambulances[(favour * (serves @ short) * (ambulances < capacity)).argmax()] += 1
        return ambulances

    def useful_capacity(self, alpha: float) -> Ints:
        """At each site, its capacity, or as many ambulances as could be of any use for α."""
        work = self.site_work
        if self.rule.own_rules:
            work = work * peak_factor(self.given) * self.longest_away_s / self.mean_busy_s
        useful = erlang_needs(work, 1 - (1 - alpha) / 100) + self.given.settings.dispatch.reserve
        useful *= self.reach.any(axis=1)
        return np.minimum(useful, self.instance.sites.capacity)


def _with_floor(rates: Floats) -> Floats:
    def excess(floor: float) -> float:
        return float(np.maximum(floor - rates, 0).sum() - MOST_EXTRA_CALLS * rates.sum())

    floor = RATE_FLOOR * rates.mean()
    return np.maximum(rates, brentq(excess, 0, floor) if excess(floor) > 0 else floor)
