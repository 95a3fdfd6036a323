"""An instance, or a part of one, as the arrays of the queueing model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.measures.losses import Criterion, Measures, counted_by
from ambray.methods.plan.solver.overflow import Flow, empty_flow, solve_periods
from ambray.methods.plan.solver.routes import Depth, OverflowNetwork, Singles, empty_routes
from ambray.model.instance import Instance
from ambray.model.plan import Plan
from ambray.model.settings import Priority
from ambray.queueing.erlang import erlang_b

LEAST_DEPTH, MOST_POSTS = 8, 48


class CallKind(NamedTuple):
    """The tiers that answer a call."""

    tiers: tuple[int, ...]  # its ambulances, in order of preference
    ahead: tuple[int, ...]  # its first responders


@dataclass(frozen=True, eq=False)
class QueueingModel:
    """What is fixed during a search. Its plans are counts by period, tier and site."""

    measures: Measures
    tiers: tuple[str, ...]  # none, if every ambulance answers every priority
    on_duty: float = 1.0  # the share of the week for which an ambulance has a crew

    @property
    def instance(self) -> Instance:
        return self.measures.instance

    @property
    def shape(self) -> tuple[int, int, int]:
        periods = len(self.instance.settings.periods)
        return max(1, periods), max(1, len(self.tiers)), len(self.instance.sites)

    @cached_property
    def kinds(self) -> dict[CallKind, list[Priority]]:
        """The priorities, grouped by the tiers that answer them."""
        settings, kinds = self.instance.settings, dict[CallKind, list[Priority]]()

        def positions(names: Sequence[str]) -> tuple[int, ...]:
            return tuple(self.tiers.index(name) for name in names if name in self.tiers)

        only_ahead = positions(settings.first_responder_tiers)
        anyone = tuple(tier for tier in range(self.shape[1]) if tier not in only_ahead)
        for each in self.instance.priorities:
            ahead = positions(each.first_responders) * settings.dispatch.send_first_responders
            kinds.setdefault(CallKind(positions(each.tiers) or anyone, ahead), []).append(each)
        return kinds

    @cached_property
    def zones(self) -> Ints:
        """Those that have calls."""
        return np.flatnonzero(self.instance.zones.calls_per_hour)

    @cached_property
    def peak(self) -> float:
        """The factor on the call rates in the busiest period."""
        return self.measures.workload.peak

    @cached_property
    def zones_by_site(self) -> Ints:
        """How many zones with calls have each site as their nearest."""
        nearest = self.instance.travel_s.argmin(axis=0)[self.zones]
        return np.bincount(nearest, minlength=len(self.instance.sites))

    def plan(self, counts: Ints) -> Plan:
        if (counts == counts[0]).all():
            return Plan(counts[:1], tiers=self.tiers)
        periods = tuple(period.start for period in self.instance.settings.periods)
        return Plan(counts, tiers=self.tiers, periods=periods)

    def network(self, counts: Ints, sites: Ints, zones: Ints, depth: Depth) -> OverflowNetwork:
        """The streams of `zones` and the posts at `sites`, for plans near `counts`."""
        drive_s = self.instance.travel_s[np.ix_(sites, zones)].T
        width = _width(counts[0][:, sites], depth)
        nearest = np.argsort(drive_s, axis=1, kind="stable")[:, :width]
        drive_s = np.take_along_axis(drive_s, nearest, axis=1)
        ranks = width * max(len(kind.tiers + kind.ahead) for kind in self.kinds) + 1
        nobody = self.shape[1] * len(sites)

        posts, sums = [], []
        for kind in self.kinds:
            for ahead in (False, True) if kind.ahead else (False,):
                tier, place = _route(kind, width, ahead)
                own_drive_s = np.full((len(zones), ranks), np.inf)
                own_drive_s[:, : len(place)] = drive_s[:, place]
                posts.append(np.full(own_drive_s.shape, nobody, np.uint32))
                posts[-1][:, : len(place)] = tier * len(sites) + nearest[:, place]
                posts[-1][np.isinf(own_drive_s)] = nobody
                load = self._load(kind, zones, own_drive_s, ahead)
                if ahead:
                    load[..., : len(tier)] *= np.isin(tier, kind.ahead)
                loss = self._loss(kind, zones, own_drive_s, ahead)
                sums.append(np.concatenate([load[..., None], loss], axis=3))
        measures, root = np.unique(self.measures.of_zone[:, zones].T, axis=0, return_inverse=True)
        return OverflowNetwork(
            np.concatenate(posts),
            np.concatenate(sums, axis=1),
            np.tile(root.ravel(), len(posts)).astype(np.uint32),
            np.ascontiguousarray(measures, np.uint32),
            np.zeros((self.shape[0], nobody + 1)),
            depth,
        )

    def depth(self, counts: Ints) -> Depth:
        """Where the model may cut routes short, because few calls get that far."""
        bases = np.flatnonzero(counts.any(axis=(0, 1)))
        transporting = sorted({tier for kind in self.kinds for tier in kind.tiers})
        fleet = max(int(counts[0, transporting].sum()), 1)
        busy = min(self.peak * self.load_by_site(bases).sum() / fleet, 0.99)
        rare = min(0.002, 0.2 * self.measures.allowed.min())
        # Ambulances are all busy most often when they share all their calls, as at one base.
        ambulances = LEAST_DEPTH
        while ambulances < 2 * fleet and erlang_b(ambulances, busy * ambulances) > rare:
            ambulances += 1 + ambulances // 16
        # Posts share fewer, but one next to a full post is still full more often than the average.
        posts = math.log(rare) / math.log(busy + 0.2 * (1 - busy))
        return Depth(ambulances, int(np.clip(posts, LEAST_DEPTH, MOST_POSTS)))

    def load_by_site(self, bases: Ints) -> Floats:
        """The erlangs at each site, were every call served from its nearest base."""
        instance = self.instance
        if len(bases) == 0:
            return np.zeros(len(instance.sites))
        nearest = bases[instance.travel_s[bases].argmin(axis=0)]
        zones = np.arange(len(instance.zones))
        drive_s = instance.travel_s[nearest, zones][:, None]
        load = self.measures.workload.erlangs(instance.priorities, zones, drive_s)[:, 0]
        return np.bincount(nearest, load / self.on_duty, len(instance.sites)).astype(float)

    def _load(self, kind: CallKind, zones: Ints, drive_s: Floats, ahead: bool) -> Singles:
        workload = self.measures.workload
        loads = [
            period.demand[zones, None]
            * workload.erlangs(self.kinds[kind], zones, drive_s, period, ahead=ahead)
            for period in workload.periods
        ]
        return np.array(loads, np.float32) / np.float32(self.on_duty)

    def _loss(self, kind: CallKind, zones: Ints, drive_s: Floats, ahead: bool) -> Singles:
        measures, periods = self.measures, self.measures.workload.periods
        loss = np.zeros((len(periods), *drive_s.shape, len(measures.criteria)), np.float32)
        for at, criterion in enumerate(measures.criteria):
            counted = counted_by(criterion, self.kinds[kind])
            by_either = bool(kind.ahead) and _stops_at_first_arrival(criterion)
            if not counted or (ahead and not by_either):
                continue
            own = sum(each.share for each in counted)
            weight = own / measures.priority_share(criterion) * measures.zone_weight[at, zones]
            for when, period in enumerate(periods):
                by_rank = measures.loss(criterion, counted, period, drive_s, zones[:, None])
                if by_either and not ahead:
                    # A call that finds no ambulance still counts, or the model would keep none.
                    by_rank = by_rank * np.isinf(drive_s)
                loss[when, :, :, at] = (period.call_share[zones] * weight)[:, None] * by_rank
        return loss


@dataclass(frozen=True, eq=False)
class ModelEstimate:
    """The queueing model's solution for one plan over the whole territory."""

    counts: Ints
    bases: Ints
    depth: Depth
    flow: Flow

    @classmethod
    def of(cls, model: QueueingModel, counts: Ints, depth: Depth | None = None) -> Self:
        bases = np.flatnonzero(counts.any(axis=(0, 1)))
        depth = depth or model.depth(counts)
        network = model.network(counts, bases, model.zones, depth)
        flow = empty_flow(network, len(model.measures))
        solve_periods(network, by_post(counts, bases), flow, empty_routes(network))
        return cls(counts, bases, depth, flow)

    @property
    def losses(self) -> Floats:
        return self.flow.losses.sum(axis=0)


def _route(kind: CallKind, sites: int, ahead: bool) -> tuple[Ints, Ints]:
    """The tier of each post that a stream tries, and its site's place among the zone's nearest.

    A call takes the nearest ambulance of the best tier. With first responders it has a second
    stream, `ahead`, which finds the nearest vehicle of all, and is work only for a responder.
    """
    if ahead:
        tiers = kind.tiers + kind.ahead
        return np.tile(tiers, sites), np.repeat(np.arange(sites), len(tiers))
    return np.repeat(kind.tiers, sites), np.tile(np.arange(sites), len(kind.tiers))


def _stops_at_first_arrival(criterion: Criterion) -> bool:
    return criterion is None or (criterion.clock_stops, criterion.until) == (
        "first_arrival",
        "scene",
    )


def _width(held: Ints, depth: Depth) -> int:
    """How many of a zone's nearest sites hold its whole route, even where bases are sparse."""
    by_ambulances = depth.ambulances / max(1, held.sum(axis=1).min())
    by_posts = depth.posts / max(1, np.count_nonzero(held, axis=1).min())
    return min(held.shape[1], 16 + math.ceil(3 * min(by_ambulances, by_posts) * held.shape[1]))


def by_post(counts: Ints, sites: Ints) -> Ints:
    """An array of periods, tiers and sites as the periods and posts of a network on `sites`."""
    posts = counts[:, :, sites].reshape(len(counts), -1)
    return np.ascontiguousarray(np.pad(posts, ((0, 0), (0, 1))))
