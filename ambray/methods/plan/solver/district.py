"""A part of the territory that one task improves while the rest of the plan stands still."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.plan.solver import moves
from ambray.methods.plan.solver.annealing import Chain, Schedule, anneal, new_chain
from ambray.methods.plan.solver.goal import Anchor, Correction
from ambray.methods.plan.solver.moves import Freedom
from ambray.methods.plan.solver.network import Estimate, Territory, by_post
from ambray.methods.plan.solver.overflow import Flow, settle
from ambray.methods.plan.solver.routes import Network, empty_routes
from ambray.methods.plan.solver.scoring import Scoring, merit
from ambray.model.instance import Instance
from ambray.solvers.deadline import Deadline

FELT = 0.7  # a zone feels the sites that come before this part of the model's depth
FEWEST_FELT = 3  # and at least so many bases
NO_LIMIT = 2**40


@dataclass(frozen=True, eq=False)
class District:
    """Movable sites, the zones that feel them, and the other bases that those zones use."""

    anchor: Anchor
    sites: Ints
    network: Network
    freedom: Freedom
    scoring: Scoring
    flow: Flow  # at the anchor

    @classmethod
    def of(cls, territory: Territory, anchor: Anchor, movable: Ints) -> Self:
        whole = Estimate.of(territory, anchor.counts)
        zones, bases = _surroundings(territory, whole, movable)
        sites = np.append(movable, np.setdiff1d(bases, movable))
        network = territory.network(anchor.counts, sites, zones, whole.depth)
        flow = _share_of_flow(network, whole, sites)
        scoring = Correction(territory, anchor, whole.losses).scoring(sites, flow.losses.sum(0))
        freedom = _freedom(territory.instance, anchor, sites, len(movable))
        return cls(anchor, sites, network, freedom, scoring, flow)

    @property
    def counts(self) -> Ints:
        return by_post(self.anchor.counts, self.sites)

    def chain(self) -> Chain:
        return new_chain(self.network, self.freedom, self.scoring, self.counts, self.flow)

    def anneal(self, schedule: Schedule, rng: np.random.Generator, limit_s: float) -> Ints:
        """The change to the anchor that the corrected model likes best. It may be none."""
        anneal(chain := self.chain(), schedule, rng, Deadline(limit_s))
        return self.change(chain.best)

    def best_moves(
        self, tries: int, keep: int, rng: np.random.Generator, limit_s: float
    ) -> list[Ints]:
        """The single moves that the corrected model likes best, even if it likes none."""
        counts, routes = self.counts, empty_routes(self.network)
        deadline = Deadline(limit_s)
        found: dict[bytes, tuple[float, Ints]] = {}
        for draw in rng.random((tries, moves.DRAWS)):
            if deadline.passed:
                break
            after, move = np.empty_like(counts), moves.propose(self.freedom, counts, draw)
            if moves.make(self.freedom, move, counts, after) and after.tobytes() not in found:
                flow = self.flow.copy()
                settle(self.network, after, flow, routes)
                found[after.tobytes()] = merit(self.scoring, after, flow.losses.sum(axis=0)), after
        ranked = sorted(found.values(), key=lambda each: each[0])
        return [self.change(after) for _, after in ranked[:keep]]

    def change(self, after: Ints) -> Ints:
        """From the anchor to counts by period and post, as periods, tiers and all sites."""
        change = np.zeros_like(self.anchor.counts)
        change[:, :, self.sites] = (after - self.counts)[:, :-1].reshape(*change.shape[:2], -1)
        return change


def separation_s(instance: Instance, origins: Ints, others: Ints) -> Floats:
    """How far sites are from each other, by way of a zone: travel times know no other way."""
    home = instance.travel_s[origins].argmin(axis=1)
    apart_s = instance.travel_s[np.ix_(others, home)].T
    return np.where(origins[:, None] == others, -1, apart_s)


def _surroundings(territory: Territory, whole: Estimate, movable: Ints) -> tuple[Ints, Ints]:
    """The zones that have a movable site early on their routes, and the bases on those routes."""
    travel_s, zones = territory.instance.travel_s, territory.zones
    drive_s = travel_s[np.ix_(whole.bases, zones)].T
    order = np.argsort(drive_s, axis=1, kind="stable")
    own = whole.counts[0][:, whole.bases][:, order]
    passed = (np.cumsum(own, axis=2) - own).min(axis=0)  # of the scarcest tier, before each base
    place = np.arange(len(whole.bases))
    down = np.maximum(passed / whole.depth.ambulances, place / whole.depth.posts)
    felt = (down < FELT) | (place < FEWEST_FELT)
    horizon_s = np.sort(drive_s, axis=1).max(axis=1, where=felt, initial=0)
    horizon_s[felt.all(axis=1)] = np.inf
    inside = travel_s[np.ix_(movable, zones)].min(axis=0) <= horizon_s
    used = place <= (down < 1).sum(axis=1, keepdims=True)
    return zones[inside], whole.bases[np.unique(order[inside][used[inside]])]


def _share_of_flow(network: Network, whole: Estimate, sites: Ints) -> Flow:
    """Take over the whole territory's solution, and put the other zones' load in the background."""
    _, tiers, all_sites = whole.counts.shape
    post_at = np.full((tiers, all_sites), -1)  # the last post is the one that means nobody
    post_at[:, whole.bases] = np.arange(tiers * len(whole.bases)).reshape(tiers, -1)
    posts = np.append(post_at[:, sites], -1)
    offered = whole.flow.offered[:, posts] * (posts >= 0)
    spill = np.ascontiguousarray(whole.flow.spill[:, posts][:, :, posts])
    flow = Flow(np.array(offered, order="C"), spill, np.zeros_like(whole.flow.losses))
    counts, routes = by_post(whole.counts, sites), empty_routes(network)
    settle(network, counts, flow, routes, sweeps=1)
    network.background[:] = np.maximum(offered - flow.offered, 0) * (counts > 0)
    flow.offered[:] = offered
    settle(network, counts, flow, routes)
    return flow


def _freedom(instance: Instance, anchor: Anchor, sites: Ints, movable: int) -> Freedom:
    goal, existing = anchor.goal, instance.sites.existing
    most_moves, home = NO_LIMIT, np.zeros(0, np.int64)
    if goal.most_moves is not None:
        left = np.maximum(existing - anchor.counts[0, 0], 0)
        most_moves, home = int(goal.most_moves - left.sum() + left[sites].sum()), existing[sites]
    apart_s = separation_s(instance, sites[:movable], sites[:movable])
    return Freedom(
        neighbours=np.ascontiguousarray(np.argsort(apart_s, axis=1, kind="stable")),
        capacity=instance.sites.capacity[sites].astype(np.int64),
        tiers=anchor.counts.shape[1],
        resize=goal.constrained,
        retier=len(goal.tiers) > 1 and len(goal.fleet) <= 1,
        relocate=goal.relocate,
        home=home.astype(np.int64),
        most_moves=most_moves,
    )
