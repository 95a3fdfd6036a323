"""A plan base by base: its ambulances, their workload, and the changes from today's plan."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from ambray.arrays import Floats, Ints
from ambray.model.instance import Instance
from ambray.model.outcome import Exhibit
from ambray.model.plan import Plan
from ambray.model.settings import DAY_S
from ambray.report.values import columns
from ambray.simulation.fleet import OFF_DUTY, Fleet

Move = tuple[int, int]  # the sites that ambulances leave and go to


@dataclass(frozen=True, eq=False)
class Bases:
    """An empty `period` is the whole day, and an empty `tier` is all of them."""

    instance: Instance
    plan: Plan
    tables: dict[str, pa.Table]

    def ambulances(self, period: str = "", tier: str = "") -> Ints:
        """By site. Over several periods, the most that it holds at once."""
        counts = self.plan.ambulances
        if period in self.plan.periods:
            counts = counts[[self.plan.periods.index(period)]]
        if tier in self.plan.tiers:
            counts = counts[:, [self.plan.tiers.index(tier)]]
        return counts.sum(axis=1).max(axis=0)

    def workload(self, period: str = "", tier: str = "") -> Floats:
        """By site, the share of their time on duty that its ambulances are busy, or else NaN."""
        table, sites = self.tables.get("ambulances"), len(self.instance.sites)
        found = columns(table, "site", "workload")
        if found is None or self.plan.posting is not None:  # then no ambulance keeps to a base
            return np.full(sites, np.nan)
        ids, busy = found
        site = np.array([self._positions.get(each, -1) for each in ids])
        duty = ((site >= 0) & np.isfinite(busy)).astype(float)
        if periods := columns(table, "period"):
            duty *= [self._day_shares.get(each, 0) * (period in ("", each)) for each in periods[0]]
        if tier and (tiers := columns(table, "tier")):
            duty *= tiers[0] == tier
        site, busy, duty = site[duty > 0], busy[duty > 0], duty[duty > 0]
        with np.errstate(invalid="ignore"):
            return np.bincount(site, busy * duty, sites) / np.bincount(site, duty, sites)

    def ranks(self, sites: Ints, tier: str = "") -> list[str]:
        """Each site's ranks on the posting list, such as "1, 7" or "ALS 2; BLS 1, 4"."""
        if self.plan.posting is None:
            return [""] * len(sites)
        lists = dict(zip(self.plan.tiers or [""], self.plan.posting, strict=True))
        shown = {"": lists[tier]} if tier in lists else lists
        return [
            "; ".join(
                f"{name} {', '.join(map(str, np.flatnonzero(posts == site) + 1))}".lstrip()
                for name, posts in shown.items()
                if site in posts
            )
            for site in sites
        ]

    @property
    def is_a_change(self) -> bool:
        """Whether there is a plan today, and this one differs from it."""
        existing = self.instance.sites.existing
        return bool(existing.any() and (self.plan.ambulances.sum(axis=1) != existing).any())

    def moves(self) -> list[Move]:
        """From today's plan to this one: the job's own list, or else the least driving."""
        if listed := columns(self.tables.get("moves"), "from_site", "to_site"):
            return self._between(*listed)
        # Today's plan and this one are paired as if they were two periods.
        fleet = Fleet.of(Plan(np.array([[self.instance.sites.existing], [self.plan.by_site]])))
        origins = fleet.site[: fleet.size].tolist()
        destinations = fleet.site[fleet.successors(self.instance)[: fleet.size]].tolist()
        pairs = zip(origins, destinations, strict=True)
        return sorted({(a, b) for a, b in pairs if a != b and OFF_DUTY not in (a, b)})

    def relocations(self, period: str, tier: str = "") -> list[Move]:
        """Those made as a period starts, where the job lists them."""
        table = self.tables.get("relocations")
        found = columns(table, "period", "tier", "from_site", "to_site")
        if found is None:
            return []
        periods, tiers, origins, destinations = found
        chosen = (periods == period) & ((tiers == tier) | (not tier))
        return self._between(origins[chosen], destinations[chosen])

    def table(self) -> Exhibit:
        """Every site that has an ambulance in this plan or has one today."""
        plan, existing = self.plan, self.instance.sites.existing
        sites = np.union1d(plan.bases, np.flatnonzero(existing))
        cells = {"Base": [self.instance.sites.ids[site] for site in sites]}
        if len(plan.periods) > 1:
            cells |= {f"From {start}": self.contents(sites, start) for start in plan.periods}
        else:
            cells["Ambulances"] = self.contents(sites)
        if plan.posting is not None:
            cells["Ranks on the list"] = [each or "–" for each in self.ranks(sites)]
        if self.is_a_change:
            cells["Today"] = [str(count or "–") for count in existing[sites]]
            if len(plan.periods) <= 1:
                change = (plan.by_site - existing)[sites]
                cells["Change"] = [f"{count:+d}" if count else "" for count in change]
        if np.isfinite(busy := self.workload()[sites]).any():
            cells["Time busy"] = [f"{each:.0%}" if each >= 0 else "–" for each in busy]
        rows = [list(row) for row in zip(*cells.values(), strict=True)]
        return Exhibit("Ambulances by base", list(cells), rows)

    def contents(self, sites: Ints, period: str = "") -> list[str]:
        """What each site holds, such as "3" or "1 ALS, 2 BLS"."""
        counts = {tier: self.ambulances(period, tier) for tier in self.plan.tiers or [""]}
        return [
            ", ".join(f"{n[site]} {tier}".rstrip() for tier, n in counts.items() if n[site]) or "–"
            for site in sites
        ]

    def _between(self, origins: Iterable[str], destinations: Iterable[str]) -> list[Move]:
        """An ambulance that is added or withdrawn has only one site, and so is no move."""
        at, pairs = self._positions, zip(origins, destinations, strict=True)
        return sorted({(at[a], at[b]) for a, b in pairs if a in at and b in at and a != b})

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.instance.sites.ids)}

    @cached_property
    def _day_shares(self) -> dict[str, float]:
        """Each period's length, as a share of the day."""
        periods = self.instance.settings.periods
        starts = [period.start_s for period in periods]
        lengths = np.diff([*starts, DAY_S + min(starts, default=0)]) / DAY_S
        return {period.start: length for period, length in zip(periods, lengths, strict=True)}
