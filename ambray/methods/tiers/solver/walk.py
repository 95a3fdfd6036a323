"""The loop that every search shares: make a move, score it, and keep it or take it back."""

import math
from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import jitable, kernel
from ambray.methods.tiers.solver.draft import Draft, Scorer, copy_period, draft_of, settle
from ambray.methods.tiers.solver.guards import fits, linking_breach
from ambray.methods.tiers.solver.model import Day, Layout
from ambray.methods.tiers.solver.moves import (
    Ground,
    Move,
    change_lists,
    change_vehicles,
    draw_periods,
)
from ambray.methods.tiers.solver.ranking import improve, repair
from ambray.queueing.tiered import loss

# Prices hold for small changes only, so zones that all follow them at once overshoot.
LEAST_RERANK_GAIN = 0.01  # as a share of the zone's value


class Terms(NamedTuple):
    """How moves are judged. Like temperatures, they are in survivors per vehicle and period."""

    fine: float  # per erlang past the limit on workload
    rerank_gain: float  # the most that new lists are hoped to add to a move; 0 tries none
    tolerance: float  # on the score of a move that is kept


class Merit(NamedTuple):
    """An estimate of how good a draft is. The greater tuple is the better."""

    kept_limits: int  # 0, less the breach of the limits that link periods
    score: float  # in survivors per vehicle and period


class Walker:
    """A plan on which moves are made."""

    def __init__(self, day: Day, start: Layout, lists: Ints, rng: np.random.Generator) -> None:
        """`lists` are those of the whole day, of which `day` may be one period."""
        self.day, self.rng = day, rng
        travel_s = day.traffic.travel_s
        self._ground = Ground(day.nearest, travel_s.argmin(axis=0), lists, np.arange(len(travel_s)))
        self._kept, self._trial = (draft_of(start.vehicles, start.lists) for _ in range(2))
        self._scorer = Scorer.of(day)
        self._clock_face = np.tile(np.arange(day.periods), 2)
        self._touched = np.zeros(travel_s.shape[1], np.bool_)
        self._unit = float(start.survivors / start.vehicles.sum()) or 1.0

    def walk(self, moves: Ints, temperatures: Floats, terms: Terms) -> Merit:
        """Try each move, and keep it by Metropolis's rule at its temperature."""
        limits, unit = self.day.limits, self._unit
        fine = unit * terms.fine if math.isfinite(limits.workload) else 0.0
        breach = _walk(
            self._scorer._replace(fine=fine),
            self._ground,
            Room(self._kept, self._trial, self._clock_face, self._touched),
            moves,
            unit * temperatures * self.rng.standard_exponential(len(moves)),
            unit * terms.rerank_gain,
            unit * terms.tolerance,
            self.rng,
        )
        return Merit(-breach, self._kept.score.sum() / unit)

    def settle(self, terms: Terms) -> Merit:
        """Score the plan without moving."""
        return self.walk(np.zeros(0, np.int64), np.zeros(0), terms)

    def focus(self, bases: float) -> None:
        """Make moves only around a random site, in as many zones as so many bases serve."""
        travel_s = self.day.traffic.travel_s
        count = math.ceil(bases * len(travel_s) / self.day.limits.bases.max())
        by_distance = travel_s[:, self.rng.integers(travel_s.shape[1])].argsort(kind="stable")
        self._ground = self._ground._replace(zones=by_distance[:count])

    def snapshot(self) -> Draft:
        return Draft._make(map(np.copy, self._kept))

    def restore(self, snapshot: Draft) -> None:
        self._kept = snapshot

    def layout(self) -> Layout:
        """The plan as it stands, scored exactly."""
        return self.day.score(self._kept.vehicles, self._kept.lists)


class Room(NamedTuple):
    """The arrays that a walk writes."""

    kept: Draft
    trial: Draft  # equal to `kept` between moves
    clock_face: Ints  # the periods twice over, so that a run past midnight is a slice
    touched: Bools  # sites: those whose vehicles the move has changed


# Nothing here allocates, so it and all that it calls do without Numba's reference counts (_nrt),
# which are slow to compile and to keep for dozens of arrays.
@kernel
def _walk(
    scorer: Scorer,
    ground: Ground,
    room: Room,
    moves: Ints,
    slacks: Floats,
    rerank_gain: float,
    tolerance: float,
    rng: np.random.Generator,
) -> int:
    """Keep each move that loses no more than its slack, or lessens the breach that is returned."""
    kept, trial, limits = room.kept, room.trial, scorer.limits
    for period in range(len(kept.score)):
        settle(scorer, kept, period, -np.inf, tolerance / 10)
        copy_period(kept, trial, period)
    breach = linking_breach(limits, kept)
    for step in range(len(moves)):
        move, slack, now = moves[step], slacks[step], breach
        first, length = draw_periods(rng, move, len(kept.score))
        periods = room.clock_face[first : first + length]
        if move <= Move.RERANK:
            keep = change_lists(rng, move, scorer.traffic, ground, trial, first)
        else:
            change_vehicles(rng, move, ground, trial, periods)
            now = linking_breach(limits, trial)
            keep = now <= breach and fits(limits, kept, trial, periods)
            slack = np.inf if now < breach else slack
        for at, period in enumerate(periods):
            # A loss in one period may be made up in those still to be scored.
            needed = kept.score[period] - slack - rerank_gain / 2 * (length - 1 - at)
            if keep and move > Move.RERANK:
                keep = _follow(scorer, ground, room, period, needed, rerank_gain)
            keep = keep and settle(scorer, trial, period, needed, tolerance)
            slack += trial.score[period] - kept.score[period]
        source, target, breach = (trial, kept, now) if keep else (kept, trial, breach)
        for period in periods:
            copy_period(source, target, period)
    return breach


@jitable()
def _follow(
    scorer: Scorer, ground: Ground, room: Room, period: int, needed: float, rerank_gain: float
) -> bool:
    """Bring π and the lists up to date with moved vehicles. False if the move is hopeless."""
    traffic, (kept, trial, _, touched) = scorer.traffic, room
    vehicles, lists = trial.vehicles[period], trial.lists[period]
    touched.fill(False)
    for tier in range(len(vehicles)):
        for site in range(len(touched)):
            if vehicles[tier, site] != kept.vehicles[period, tier, site]:
                touched[site] = True
                offered = trial.load[period, tier, site]
                lost, _ = loss(vehicles[tier, site], offered, traffic.carried)
                trial.blocked[period, tier, site] = lost
    repair(traffic.travel_s, ground.nearest, kept.staffed[period], trial.staffed[period], lists)
    if not rerank_gain:
        return True
    if not settle(scorer, trial, period, needed - rerank_gain, np.inf):
        return False
    for zone in range(len(lists)):
        for rank in range(lists.shape[1]):
            if touched[lists[zone, rank]] or touched[kept.lists[period, zone, rank]]:
                improve(traffic, ground.nearest, trial, period, zone, LEAST_RERANK_GAIN)
                break
    return True
