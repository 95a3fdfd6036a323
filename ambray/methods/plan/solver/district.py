"""A part of the territory that one task improves while the rest of the plan stays fixed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.plan.solver import moves
from ambray.methods.plan.solver.annealing import Annealer, AnnealingSchedule, anneal, new_annealer
from ambray.methods.plan.solver.goal import Baseline, Correction
from ambray.methods.plan.solver.moves import MoveRules
from ambray.methods.plan.solver.network import ModelEstimate, QueueingModel, by_post
from ambray.methods.plan.solver.overflow import Flow, solve_periods
from ambray.methods.plan.solver.routes import OverflowNetwork, empty_routes
from ambray.methods.plan.solver.scoring import Scoring, ranking_cost
from ambray.model.instance import Instance
from ambray.solvers.deadline import Deadline

INFLUENCE = 0.7  # a zone is affected by the sites within this share of the model's depth
FEWEST_INFLUENTIAL = 3  # and at least so many bases
NO_LIMIT = 2**40


@dataclass(frozen=True, eq=False)
class District:
    """Movable sites, the zones that they affect, and the other bases that those zones use."""

    baseline: Baseline
    sites: Ints
    network: OverflowNetwork
    rules: MoveRules
    scoring: Scoring
    flow: Flow  # at the baseline

    @classmethod
    def of(cls, model: QueueingModel, baseline: Baseline, movable: Ints) -> Self:
        whole = ModelEstimate.of(model, baseline.counts)
        zones, bases = _surroundings(model, whole, movable)
        sites = np.append(movable, np.setdiff1d(bases, movable))
        network = model.network(baseline.counts, sites, zones, whole.depth)
        flow = _share_of_flow(network, whole, sites)
        scoring = Correction(model, baseline, whole.losses).scoring(sites, flow.losses.sum(0))
        rules = _move_rules(model.instance, baseline, sites, len(movable))
        return cls(baseline, sites, network, rules, scoring, flow)

    @property
    def counts(self) -> Ints:
        return by_post(self.baseline.counts, self.sites)

    def annealer(self) -> Annealer:
        return new_annealer(self.network, self.rules, self.scoring, self.counts, self.flow)

    def anneal(self, schedule: AnnealingSchedule, rng: np.random.Generator, limit_s: float) -> Ints:
        """The change to the baseline that is best in the corrected model. It may be none."""
        anneal(annealer := self.annealer(), schedule, rng, Deadline(limit_s))
        return self.change(annealer.best)

    def best_moves(
        self, tries: int, keep: int, rng: np.random.Generator, limit_s: float
    ) -> list[Ints]:
        """The single moves that are best in the corrected model, even if none is a gain."""
        counts, routes = self.counts, empty_routes(self.network)
        deadline = Deadline(limit_s)
        found: dict[bytes, tuple[float, Ints]] = {}
        for draw in rng.random((tries, moves.DRAWS)):
            if deadline.passed:
                break
            after, move = np.empty_like(counts), moves.propose(self.rules, counts, draw)
            if moves.make(self.rules, move, counts, after) and after.tobytes() not in found:
                flow = self.flow.copy()
                solve_periods(self.network, after, flow, routes)
                found[after.tobytes()] = (
                    ranking_cost(self.scoring, after, flow.losses.sum(axis=0)),
                    after,
                )
        ranked = sorted(found.values(), key=lambda each: each[0])
        return [self.change(after) for _, after in ranked[:keep]]

    def change(self, after: Ints) -> Ints:
        """From the baseline to counts by period and post, as periods, tiers and all sites."""
        change = np.zeros_like(self.baseline.counts)
        change[:, :, self.sites] = (after - self.counts)[:, :-1].reshape(*change.shape[:2], -1)
        return change


def separation_s(instance: Instance, origins: Ints, others: Ints) -> Floats:
    """How far apart sites are: the drive from each other site to an origin's nearest zone."""
    home = instance.travel_s[origins].argmin(axis=1)
    apart_s = instance.travel_s[np.ix_(others, home)].T
    return np.where(origins[:, None] == others, -1, apart_s)


def _surroundings(model: QueueingModel, whole: ModelEstimate, movable: Ints) -> tuple[Ints, Ints]:
    """The zones that have a movable site early on their routes, and the bases on those routes."""
    travel_s, zones = model.instance.travel_s, model.zones
    drive_s = travel_s[np.ix_(whole.bases, zones)].T
    order = np.argsort(drive_s, axis=1, kind="stable")
    own = whole.counts[0][:, whole.bases][:, order]
    passed = (np.cumsum(own, axis=2) - own).min(axis=0)  # of the scarcest tier, before each base
    place = np.arange(len(whole.bases))
    down = np.maximum(passed / whole.depth.ambulances, place / whole.depth.posts)
    influential = (down < INFLUENCE) | (place < FEWEST_INFLUENTIAL)
    horizon_s = np.sort(drive_s, axis=1).max(axis=1, where=influential, initial=0)
    horizon_s[influential.all(axis=1)] = np.inf
    inside = travel_s[np.ix_(movable, zones)].min(axis=0) <= horizon_s
    used = place <= (down < 1).sum(axis=1, keepdims=True)
    return zones[inside], whole.bases[np.unique(order[inside][used[inside]])]


def _share_of_flow(network: OverflowNetwork, whole: ModelEstimate, sites: Ints) -> Flow:
    """Take over the whole territory's solution, and put the other zones' load in the background."""
    _, tiers, all_sites = whole.counts.shape
    post_at = np.full((tiers, all_sites), -1)  # the last post is the one that means nobody
    post_at[:, whole.bases] = np.arange(tiers * len(whole.bases)).reshape(tiers, -1)
    posts = np.append(post_at[:, sites], -1)
    offered = whole.flow.offered[:, posts] * (posts >= 0)
    spill = np.ascontiguousarray(whole.flow.spill[:, posts][:, :, posts])
    flow = Flow(np.array(offered, order="C"), spill, np.zeros_like(whole.flow.losses))
    counts, routes = by_post(whole.counts, sites), empty_routes(network)
    solve_periods(network, counts, flow, routes, sweeps=1)
    network.background[:] = np.maximum(offered - flow.offered, 0) * (counts > 0)
    flow.offered[:] = offered
    solve_periods(network, counts, flow, routes)
    return flow


def _move_rules(instance: Instance, baseline: Baseline, sites: Ints, movable: int) -> MoveRules:
    goal, existing = baseline.goal, instance.sites.existing
    most_moves, home = NO_LIMIT, np.zeros(0, np.int64)
    if goal.most_moves is not None:
        left = np.maximum(existing - baseline.counts[0, 0], 0)
        most_moves, home = int(goal.most_moves - left.sum() + left[sites].sum()), existing[sites]
    apart_s = separation_s(instance, sites[:movable], sites[:movable])
    return MoveRules(
        neighbours=np.ascontiguousarray(np.argsort(apart_s, axis=1, kind="stable")),
        capacity=instance.sites.capacity[sites].astype(np.int64),
        tiers=baseline.counts.shape[1],
        resize=goal.constrained,
        retier=len(goal.tiers) > 1 and len(goal.fleet) <= 1,
        relocate=goal.relocate,
        home=home.astype(np.int64),
        most_moves=most_moves,
    )
