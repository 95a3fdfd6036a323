"""An instance as the queueing model sees it: zones merged into streams, and sites as posts."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ambray.arrays import Floats, Ints
from ambray.methods.measures.losses import Measures, counted_by
from ambray.methods.roster.goal import RosterGoal
from ambray.methods.roster.solver.flow import NOBODY, Network
from ambray.methods.roster.solver.grid import QUARTER_S, ShiftGrid
from ambray.model.instance import Instance
from ambray.model.load import ample_fleet, least_load
from ambray.model.settings import HOUR_S, Priority
from ambray.model.standards import MeanStandard
from ambray.model.week import WEEK_S, Week

AREAS_PER_CREW, FEWEST_AREAS = 3, 48
SITES_PER_CREW, FEWEST_SITES = 3, 60  # more candidates than this are thinned out
MOST_RANKS = 160  # of one tier in a route
NEAR_AREAS = 100  # of a site: those that a change there is taken to affect directly
# Of the load behind the calls, in mean service times. It is short, since crews that leave take
# their calls with them and new ones start idle.
LAG = 0.3
FAR_S = 1e6  # in place of a drive that is marked unreachable


@dataclass(frozen=True, eq=False)
class Territory:
    """An area is some neighbouring zones. A stream is its calls that need the same tiers."""

    instance: Instance
    goal: RosterGoal

    @cached_property
    def measures(self) -> Measures:
        return Measures(self.instance, self.instance.settings.all_standards)

    @cached_property
    def calls(self) -> Floats:
        """The calls of a week that each measure counts."""
        return self.measures.call_share * (self.instance.calls_per_s.sum() * WEEK_S)

    @cached_property
    def criterion(self) -> Ints:
        """For each measure, the position of its standard."""
        regions = len(self.instance.zones.regions)
        counts = [regions if each.per else 1 for each in self.instance.settings.all_standards]
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def ample(self) -> int:
        """About the most crews that could be of use at once."""
        return ample_fleet(self.instance)

    @property
    def tiers(self) -> int:
        return max(1, len(self.goal.tiers))

    @cached_property
    def sites(self) -> Ints:
        """The candidates. Post `p` is tier `p // len(sites)` at `sites[p % len(sites)]`."""
        sites = np.flatnonzero(self.instance.sites.capacity > 0)
        if len(sites) > (most := max(FEWEST_SITES, SITES_PER_CREW * self.ample)):
            sites = self._most_useful(sites, most)
        return np.union1d(sites, self.goal.today.site) if self.goal.today else sites

    @cached_property
    def near_sites(self) -> Ints:
        """For each candidate, the others, nearest first."""
        drive_s = self.instance.travel_s[self.sites]
        apart_s = np.minimum(drive_s[:, drive_s.argmin(axis=1)].T, FAR_S)
        np.fill_diagonal(apart_s, np.inf)
        return np.argsort(apart_s, axis=1, kind="stable")[:, : max(1, len(self.sites) - 1)].copy()

    @cached_property
    def near_streams(self) -> Ints:
        """For each candidate, the streams of its nearest areas. A small tier serves farther."""
        areas = np.argsort(self._drive_s.T, axis=1, kind="stable")[:, : NEAR_AREAS * self.tiers**2]
        return np.hstack([areas + at * len(self._drive_s) for at in range(len(self._needs))])

    def network(self, grid: ShiftGrid) -> Network:
        week = self.instance.week
        middle_s = (grid.edge_s[:-1] + grid.edge_s[1:]) / 2
        period = week.period[np.searchsorted(week.start_s, middle_s, "right") - 1]
        return self._routes._replace(rate=self.rates(grid, lagged=True), period=period)

    def rates(self, grid: ShiftGrid, *, lagged: bool = False) -> Floats:
        """Slots by streams: the calls a second, or those that would bring the slot's load."""
        by_area = np.zeros((grid.slots, len(self._drive_s)))
        for week, calls_per_hour in self.instance.weeks:
            stretches = self._lagged(week) if lagged else (week.start_s, week.length_s, week.demand)
            by_area += np.outer(grid.mean_by_slot(*stretches), self._members @ calls_per_hour)
        shares = [sum(each.share for each in priorities) for priorities in self._needs]
        return np.hstack([share / HOUR_S * by_area for share in shares])

    def _lagged(self, week: Week) -> tuple[Floats, Floats, Floats]:
        """Each quarter of an hour's demand, mixed with that of the calls still being served."""
        start_s = np.arange(0.0, WEEK_S, QUARTER_S)
        demand = week.demand[np.searchsorted(week.start_s, start_s + QUARTER_S / 2, "right") - 1]
        lag_s = max(LAG * self._load / self.instance.calls_per_s.sum(), 1.0)
        weight = -np.diff(np.exp(-np.r_[0, start_s + QUARTER_S / 2] / lag_s))
        mixed = np.fft.irfft(np.fft.rfft(demand) * np.fft.rfft(weight / weight.sum()))
        return start_s, np.full(len(start_s), QUARTER_S), np.maximum(mixed, 1e-9)

    @cached_property
    def _load(self) -> float:
        return least_load(self.instance)

    @cached_property
    def _needs(self) -> list[list[Priority]]:
        """The priorities, grouped by who may answer them and who goes ahead."""
        groups: dict[object, list[Priority]] = {}
        for each in self.instance.priorities:
            if each.share:
                need = (each.tiers, each.first_responders) if self.goal.tiers else ()
                groups.setdefault(need, []).append(each)
        return list(groups.values())

    @cached_property
    def _members(self) -> sparse.csr_array:
        """Areas by zones. The area with most calls far from its middle is halved, over and over."""
        rates, zones = self.instance.calls_per_s, self.instance.zones
        drive_s = np.minimum(self.instance.travel_s[self.sites].T, FAR_S)
        by_region = any(each.per for each in self.instance.settings.all_standards)
        group = np.where(rates > 0, zones.region * by_region, -1)

        def entry(own: Ints) -> tuple[float, int, Ints, Ints]:
            offset_s = drive_s[own] - np.average(drive_s[own], axis=0, weights=rates[own])
            spread = rates[own] @ offset_s**2
            far = own[offset_s[:, spread.argmax()] > 0]
            return -spread.max() * (0 < len(far) < len(own)), int(own[0]), own, far

        heap = sorted(entry(np.flatnonzero(group == at)) for at in np.unique(group[group >= 0]))
        while heap[0][0] < 0 and len(heap) < max(FEWEST_AREAS, AREAS_PER_CREW * self._crews):
            *_, own, far = heapq.heappop(heap)
            for half in (far, np.setdiff1d(own, far)):
                heapq.heappush(heap, entry(half))
        areas = sorted((own for *_, own, _ in heap), key=lambda own: own[0])
        ends = np.cumsum([0, *map(len, areas)])
        return sparse.csr_array(
            (np.ones(ends[-1]), np.concatenate(areas), ends), (len(areas), len(zones))
        )

    @property
    def _crews(self) -> float:
        """Where calls are few and far apart, the sites say more of the fleet than the load does."""
        return max(self.ample, min(len(self.sites), 2 * self.ample))

    @cached_property
    def _drive_s(self) -> Floats:
        """Areas by candidates."""
        return self._by_area(np.minimum(self.instance.travel_s[self.sites].T, FAR_S))

    def _by_area(self, values: Floats) -> Floats:
        """The mean over each area's calls of an array of zones by candidates."""
        rates = self.instance.calls_per_s[:, None]
        return np.asarray(self._members @ (rates * values) / (self._members @ rates))

    @cached_property
    def _routes(self) -> Network:
        """The network, as yet without its slots."""
        areas, dispatch = len(self._drive_s), self.instance.settings.dispatch
        helped = [
            at
            for at, (first, *_) in enumerate(self._needs)
            if self.goal.tiers and first.first_responders and dispatch.send_first_responders
        ]
        parts = [self._streams(priorities, ahead=False) for priorities in self._needs]
        parts += [self._streams(self._needs[at], ahead=True) for at in helped]
        ahead = np.full((len(self._needs), areas), NOBODY)
        ahead[helped] = ahead.size + np.arange(len(helped) * areas).reshape(-1, areas)
        ranks = max(route.shape[1] for route, *_ in parts)

        def padded(values: Floats | Ints, fill: int = 0) -> Floats:
            room = [(0, 0)] * (values.ndim - 1) + [(0, ranks - values.shape[-1])]
            return np.pad(values, room, constant_values=fill)

        of_zone, zones = self.measures.of_zone.T, self._members.indices[self._members.indptr[:-1]]
        unserved = np.repeat([self._unserved(each) for each in self._needs], areas, axis=0)
        # A call that waits makes others wait: Erlang's C is about his B over 1 − ρ.
        queue, knock_on = (
            dispatch.overflow == "queue",
            self._load / (1.5 * math.sqrt(self._load) + 0.5),
        )
        return Network(
            route=np.concatenate([padded(part[0], NOBODY) for part in parts], dtype=np.int32),
            busy_s=np.concatenate([padded(part[1]) for part in parts], 1, dtype=np.float32),
            loss=np.concatenate([padded(part[2]) for part in parts], 1, dtype=np.float32),
            lost=unserved * (knock_on if queue else 1.0),
            waiting=unserved * queue,
            ahead=ahead.ravel(),
            measure=np.tile(of_zone[zones], (len(self._needs), 1)).copy(),
            post_measure=np.tile(
                of_zone[zones[self._drive_s.argmin(axis=0)]], (self.tiers, 1)
            ).copy(),
            rate=np.zeros((0, 0)),
            period=np.zeros(0, np.int64),
            rare=float(min(0.02, 0.2 * self.measures.allowed.min(), self.ample / 2000)),
        )

    def _streams(self, priorities: Sequence[Priority], ahead: bool) -> tuple[Ints, Floats, Floats]:
        """For each area, the route of these priorities, with its times busy and its losses."""
        instance, measures = self.instance, self.measures
        route = self._route(priorities[0], ahead)
        zones, drive_s = np.arange(len(instance.zones)), instance.travel_s[self.sites].T
        share = sum(each.share for each in priorities)
        rates = np.maximum(share * instance.zones.calls_per_hour[:, None] / HOUR_S, 1e-300)

        def by_rank(values: Floats) -> Floats:
            return np.take_along_axis(self._by_area(values), route % len(self.sites), axis=1)

        periods = measures.workload.periods
        busy_s = np.zeros((len(periods), *route.shape))
        loss = np.zeros((len(periods), len(route), len(measures.criteria), route.shape[1]))
        for when, period in enumerate(periods):
            load = measures.workload.erlangs(priorities, zones, drive_s, period, ahead=ahead)
            busy_s[when] = by_rank(load / rates)
            for at, standard in enumerate(instance.settings.all_standards):
                counted = counted_by(standard, priorities)
                stops_clock = standard.clock_stops == "first_arrival" and standard.until == "scene"
                if ahead and not (counted and stops_clock):
                    loss[when, :, at] = 1
                elif counted:
                    own = measures.loss(standard, counted, period, drive_s, zones[:, None])
                    if not ahead:
                        own = own * (sum(each.share for each in counted) / share)
                    elif isinstance(standard, MeanStandard):
                        # The part of an ambulance's usual time that is left.
                        own = np.minimum(own / (1.5 * standard.allowed_loss), 1)
                    loss[when, :, at] = by_rank(own)
        return route, busy_s, loss

    def _route(self, priority: Priority, ahead: bool) -> Ints:
        """Areas by ranks: the named tiers one after another, or else all of them by distance."""
        tiers, sites = self.goal.tiers, len(self.sites)
        nearest = np.argsort(self._drive_s, axis=1, kind="stable")[:, :MOST_RANKS]
        names = dict.fromkeys(priority.first_responders if ahead else priority.tiers)
        if named := [tiers.index(name) for name in names if name in tiers]:
            order = np.tile(nearest, len(named))
            route = order + sites * np.repeat(named, nearest.shape[1])
        else:
            barred = self.instance.settings.first_responder_tiers
            able = [at for at, name in enumerate(tiers or [""]) if name not in barred]
            order = np.repeat(nearest, len(able), axis=1)
            route = order + sites * np.tile(able, nearest.shape[1])
        unreachable = np.take_along_axis(self._drive_s, order, axis=1) > 0.999 * FAR_S
        last = np.argsort(unreachable, axis=1, kind="stable")
        return np.take_along_axis(np.where(unreachable, NOBODY, route), last, axis=1)

    def _unserved(self, priorities: Sequence[Priority]) -> list[float]:
        """Each standard's loss for a call that finds nobody."""
        settings, share = self.instance.settings, sum(each.share for each in priorities)
        penalty_s = settings.response.lost_penalty_s
        return [
            (each.lost_s(penalty_s) / each.unit_s if isinstance(each, MeanStandard) else 1)
            * (sum(one.share for one in counted_by(each, priorities)) / share)
            for each in settings.all_standards
        ]

    def _most_useful(self, sites: Ints, count: int) -> Ints:
        """Choose greedily. A zone counts for less each time that a chosen site serves it well."""
        measures, zones = self.measures, np.flatnonzero(self.instance.calls_per_s)
        drive_s = self.instance.travel_s[np.ix_(sites, zones)]
        gains, weights = [], []
        for at, criterion in enumerate(measures.criteria):
            loss = measures.idle_loss(criterion, drive_s, zones)
            limit = 2 * measures.allowed.max() if isinstance(criterion, MeanStandard) else 1
            nearness = 1 - 0.2 * np.minimum(
                drive_s / self.instance.settings.all_standards[at].limit_s, 1
            )
            gains.append((np.maximum(1 - loss / limit, 0) * nearness).astype(np.float32))
            weights.append(measures.zone_weight[at, zones])
        gain, weight = np.hstack(gains), np.concatenate(weights).astype(np.float32)
        chosen: list[int] = []
        for _ in range(count):
            worth = gain @ weight
            worth[chosen] = -1
            chosen.append(int(worth.argmax()))
            weight *= 1 - 0.6 * gain[chosen[-1]]
            weight /= weight.max() + 1e-30
        return np.sort(sites[chosen])
