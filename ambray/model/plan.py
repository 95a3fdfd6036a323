"""Where the ambulances wait, and whom each zone calls first."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ambray.arrays import Bools, Ints
from ambray.model.instance import Instance
from ambray.model.roster import Roster
from ambray.model.settings import WEEK_HOURS

NO_SITE = -1  # fills a list that is shorter than the others


@dataclass(frozen=True, eq=False)
class Plan:
    """Ambulances by period, tier and site, with optional dispatch lists.

    A plan that names no periods has one, the whole day. One that names no tiers has one,
    whose ambulances answer every priority. Named periods are the instance's, in its order.
    With a roster, `ambulances` holds the vehicles: the most crews that are on duty at once.
    """

    ambulances: Ints  # periods, tiers, sites
    lists: Ints | None = None  # periods, tiers, zones, ranks: positions of sites
    tiers: tuple[str, ...] = ()
    periods: tuple[str, ...] = ()
    roster: Roster | None = None
    posting: Ints | None = None  # tiers by ranks: positions of sites

    @classmethod
    def of(cls, ambulances: Ints, lists: Ints | None = None) -> Self:
        """A plan of one tier for the whole day, from counts by site and lists by zone."""
        return cls(
            np.asarray(ambulances, np.int64)[None, None],
            None if lists is None else np.asarray(lists, np.int64)[None, None],
        )

    @classmethod
    def of_roster(cls, roster: Roster, sites: int) -> Self:
        return cls(roster.vehicles(sites)[None], tiers=roster.tiers, roster=roster)

    @classmethod
    def of_posting(cls, posting: Ints, sites: int, tiers: tuple[str, ...] = ()) -> Self:
        """One ambulance for each rank, from one list or from tiers by ranks."""
        posting = np.atleast_2d(np.asarray(posting, np.int64))
        counts = [np.bincount(each[each != NO_SITE], minlength=sites) for each in posting]
        return cls(np.array([counts]), tiers=tiers, posting=posting)

    @classmethod
    def existing(cls, instance: Instance) -> Self:
        """Today's service: the instance's roster, posting list or ambulances, or none."""
        sites, posting = len(instance.sites), instance.posting
        if instance.roster:
            return replace(cls.of_roster(instance.roster, sites), posting=posting)
        if posting is not None:
            return cls.of_posting(posting, sites, instance.settings.tiers * (len(posting) > 1))
        return cls.of(instance.sites.existing)

    @property
    def by_site(self) -> Ints:
        """The most ambulances that each site holds at once."""
        return self.ambulances.sum(axis=1).max(axis=0)

    @property
    def fleet(self) -> int:
        """The vehicles needed: for each tier, the most on duty at once."""
        return int(self.ambulances.sum(axis=2).max(axis=0).sum())

    @property
    def mean_on_duty(self) -> float:
        """The crews on duty, on average over a roster's week or over the periods."""
        if self.roster:
            return self.roster.hours / WEEK_HOURS
        return float(self.ambulances.sum(axis=(1, 2)).mean())

    @property
    def bases(self) -> Ints:
        """The sites that hold an ambulance at some time."""
        bases = np.flatnonzero(self.by_site)
        if self.posting is None:
            return bases
        return np.union1d(bases, self.posting[self.posting != NO_SITE])

    def without(self, closed: Bools) -> Self:
        """The plan less its ambulances, shifts and posts at some sites."""
        roster, posting = self.roster, self.posting
        if roster:
            crews = roster.ambulances * ~closed[roster.site]
            times_s = roster.start_s, roster.length_s
            roster = Roster.of(roster.site, *times_s, crews, roster.tier, roster.tiers)
        if posting is not None:
            is_gone = closed[posting] | (posting == NO_SITE)
            order = np.argsort(is_gone, axis=1, kind="stable")
            posting = np.take_along_axis(np.where(is_gone, NO_SITE, posting), order, axis=1)
            posting = None if is_gone.all() else posting
        return replace(self, ambulances=self.ambulances * ~closed, roster=roster, posting=posting)

    def parts_in_use(self) -> set[str]:
        """The fields that say something. A single period is the whole day, and so does not."""
        parts = {each.name for each in fields(self) if getattr(self, each.name) is not each.default}
        return parts - {"periods"} if len(self.ambulances) == 1 else parts | {"periods"}

    def cost(self, instance: Instance, ambulance_cost: float = 1.0) -> float:
        return float(instance.sites.cost[self.bases].sum() + ambulance_cost * self.fleet)

    def faults(self, instance: Instance) -> list[str]:
        """The rules that every plan must keep and this one breaks."""
        ids, capacity = instance.sites.ids, instance.sites.capacity
        found = [
            f"site {ids[site]} has {self.by_site[site]} ambulances and room for {capacity[site]}"
            for site in np.flatnonzero(self.by_site > capacity)
        ]
        if (self.ambulances < 0).any():
            found.append("a site has a negative number of ambulances")
        if self.lists is not None:
            ordered = np.sort(self.lists, axis=3)
            if ((ordered[..., 1:] == ordered[..., :-1]) & (ordered[..., 1:] != NO_SITE)).any():
                found.append("a dispatch list names a site twice")
        return found

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        lists = None if self.lists is None else self.lists.tobytes()
        posting = None if self.posting is None else self.posting.tobytes()
        roster = self.roster and self.roster.key()
        return self.ambulances.tobytes(), lists, self.tiers, self.periods, roster, posting
