"""The loop that every search shares: make a move, score it, and keep it or undo it."""

import math
from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import jitable, kernel
from ambray.methods.tiers.solver.candidate import (
    Candidate,
    Scorer,
    candidate_of,
    copy_period,
    settle,
)
from ambray.methods.tiers.solver.constraints import fits, linking_breach
from ambray.methods.tiers.solver.driving import Neighbours, relocation_cost
from ambray.methods.tiers.solver.model import DayModel, ScoredPlan
from ambray.methods.tiers.solver.moves import (
    MoveDomain,
    Neighbourhood,
    change_lists,
    change_vehicles,
    draw_periods,
)
from ambray.methods.tiers.solver.ranking import improve, repair, update_nearby
from ambray.queueing.tiered import loss

# Prices hold for small changes only, so zones that all follow them at once overshoot.
LEAST_RERANK_GAIN = 0.01  # as a share of the zone's value


class ScoringTerms(NamedTuple):
    """How moves are judged. Like temperatures, they are in survivors per vehicle and period."""

    fine: float  # per erlang past the limit on workload
    rerank_gain: float  # the most that new lists are expected to add to a move; 0 tries none
    tolerance: float  # on the score of a move that is kept


class SearchScore(NamedTuple):
    """An estimate of how good a candidate is. The greater tuple is the better."""

    kept_limits: int  # 0, less the breach of the limits that link periods
    score: float  # in survivors per vehicle and period


class LocalSearch:
    """Holds a candidate plan, and tries moves on it."""

    def __init__(
        self,
        day: DayModel,
        start: ScoredPlan,
        lists: Ints,
        rng: np.random.Generator,
        neighbours: Neighbours | None = None,
    ) -> None:
        """`lists` are those of the whole day, of which `day` may be one period.

        A single period may be given `neighbours`, and then pays for the drives to and from them.
        """
        self.day, self.rng = day, rng
        travel_s = day.traffic.travel_s
        self._domain = MoveDomain(
            day.nearest, travel_s.argmin(axis=0), lists, np.arange(len(travel_s))
        )
        self._kept, self._trial = (
            candidate_of(day.traffic, start.vehicles, start.lists) for _ in range(2)
        )
        self._scorer, self._neighbours = Scorer.of(day), neighbours or Neighbours.none()
        self._periods_twice = np.tile(np.arange(day.periods), 2)
        self._touched = np.zeros(travel_s.shape[1], np.bool_)
        self._unit = float(start.survivors / start.vehicles.sum()) or 1.0

    def try_moves(self, moves: Ints, temperatures: Floats, terms: ScoringTerms) -> SearchScore:
        """Try each move, and keep it by Metropolis's rule at its temperature."""
        limits, unit = self.day.limits, self._unit
        fine = unit * terms.fine if math.isfinite(limits.workload) else 0.0
        breach = _try_moves(
            self._scorer._replace(fine=fine),
            self._neighbours,
            self._domain,
            Workspace(self._kept, self._trial, self._periods_twice, self._touched),
            moves,
            unit * temperatures * self.rng.standard_exponential(len(moves)),
            unit * terms.rerank_gain,
            unit * terms.tolerance,
            self.rng,
        )
        return SearchScore(-breach, self._kept.score.sum() / unit)

    def settle(self, terms: ScoringTerms) -> SearchScore:
        """Score the plan without moving."""
        return self.try_moves(np.zeros(0, np.int64), np.zeros(0), terms)

    def focus(self, bases: float) -> None:
        """Make moves only around a random site, in as many zones as so many bases serve."""
        travel_s = self.day.traffic.travel_s
        count = math.ceil(bases * len(travel_s) / self.day.limits.bases.max())
        by_distance = travel_s[:, self.rng.integers(travel_s.shape[1])].argsort(kind="stable")
        self._domain = self._domain._replace(zones=by_distance[:count])

    def snapshot(self) -> Candidate:
        return Candidate._make(map(np.copy, self._kept))

    def restore(self, snapshot: Candidate) -> None:
        self._kept = snapshot

    def layout(self) -> ScoredPlan:
        """The plan as it stands, scored exactly."""
        return self.day.score(self._kept.vehicles, self._kept.lists)


class Workspace(NamedTuple):
    """The arrays that the kernel writes."""

    kept: Candidate
    trial: Candidate  # equal to `kept` between moves
    periods_twice: Ints  # the periods twice over, so that a run past midnight is a slice
    touched: Bools  # sites: those whose vehicles the move has changed


# Nothing here allocates, so it and all that it calls do without Numba's reference counts (_nrt),
# which are slow to compile and to keep for dozens of arrays.
@kernel
def _try_moves(
    scorer: Scorer,
    neighbours: Neighbours,
    domain: MoveDomain,
    workspace: Workspace,
    moves: Ints,
    slacks: Floats,
    rerank_gain: float,
    tolerance: float,
    rng: np.random.Generator,
) -> int:
    """Keep each move that loses no more than its slack, or lessens the breach that is returned."""
    kept, trial, limits = workspace.kept, workspace.trial, scorer.limits
    for period in range(len(kept.score)):
        settle(scorer, kept, period, -np.inf, tolerance / 10)
        copy_period(kept, trial, period)
    breach, cost = linking_breach(limits, kept), relocation_cost(neighbours, kept.vehicles[0])
    for step in range(len(moves)):
        move, slack, now, new_cost = moves[step], slacks[step], breach, cost
        first, length = draw_periods(rng, move, len(kept.score))
        periods = workspace.periods_twice[first : first + length]
        if move <= Neighbourhood.RERANK:
            keep = change_lists(rng, move, scorer.traffic, domain, trial, first)
        else:
            change_vehicles(rng, move, domain, trial, periods)
            now = linking_breach(limits, trial)
            keep = now <= breach and fits(limits, kept, trial, periods)
            new_cost = relocation_cost(neighbours, trial.vehicles[0]) if keep else cost
            slack = np.inf if now < breach else slack + (cost - new_cost)
        for at, period in enumerate(periods):
            # A loss in one period may be made up in those still to be scored.
            needed = kept.score[period] - slack - rerank_gain / 2 * (length - 1 - at)
            if keep and move > Neighbourhood.RERANK:
                keep = _update_lists(scorer, domain, workspace, period, needed, rerank_gain)
            keep = keep and settle(scorer, trial, period, needed, tolerance)
            slack += trial.score[period] - kept.score[period]
        source, target = (trial, kept) if keep else (kept, trial)
        breach, cost = (now, new_cost) if keep else (breach, cost)
        for period in periods:
            copy_period(source, target, period)
    return breach


@jitable()
def _update_lists(
    scorer: Scorer,
    domain: MoveDomain,
    workspace: Workspace,
    period: int,
    needed: float,
    rerank_gain: float,
) -> bool:
    """Bring π and the lists up to date with moved vehicles. False if the move cannot gain."""
    traffic, (kept, trial, _, touched) = scorer.traffic, workspace
    vehicles, lists = trial.vehicles[period], trial.lists[period]
    touched.fill(False)
    for tier in range(len(vehicles)):
        for site in range(len(touched)):
            before = kept.vehicles[period, tier, site]
            if (vehicles[tier, site] > 0) != (before > 0):
                nearby = trial.nearby[period, tier]
                update_nearby(traffic.travel_s, domain.nearest, vehicles[tier], site, nearby)
            if vehicles[tier, site] != before:
                touched[site] = True
                offered = trial.load[period, tier, site]
                lost, _ = loss(vehicles[tier, site], offered, traffic.carried)
                trial.blocked[period, tier, site] = lost
    repair(traffic.travel_s, domain.nearest, kept.staffed[period], trial.staffed[period], lists)
    if not rerank_gain:
        return True
    if not settle(scorer, trial, period, needed - rerank_gain, np.inf):
        return False
    for zone in range(len(lists)):
        for rank in range(lists.shape[1]):
            if touched[lists[zone, rank]] or touched[kept.lists[period, zone, rank]]:
                improve(traffic, domain.nearest, trial, period, zone, LEAST_RERANK_GAIN)
                break
    return True
