"""Which sites reach which zones, and the work that a zone's calls would bring each of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from ambray.arrays import Bools, Floats, Ints
from ambray.model.instance import Instance
from ambray.model.settings import Dispatch
from ambray.queueing.needs import erlang_needs


@dataclass(frozen=True, eq=False)
class ServiceArea:
    """A steady instance under a reach limit. Matrices have a row for each site."""

    instance: Instance
    reach_s: float

    @classmethod
    def of(cls, instance: Instance, reach_s: float) -> Self:
        """The instance's average hour, in which every ambulance returns to its own site."""
        return cls(instance.steady.with_settings(dispatch=Dispatch()), reach_s)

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
        """Zones by neighbourhoods: zones with the same sites in reach are equally reliable."""
        zones = np.flatnonzero(self.reachable)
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

    def useful_capacity(self, alpha: float) -> Ints:
        """At each site, its capacity, or as many ambulances as could be of any use for α."""
        useful = erlang_needs(self.site_work, 1 - (1 - alpha) / 100) * self.reach.any(axis=1)
        return np.minimum(useful, self.instance.sites.capacity)
