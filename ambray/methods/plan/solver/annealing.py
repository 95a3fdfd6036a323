"""Simulated annealing on the queueing model of one district.

A standard is a penalty whose weight rises while the standard is violated and falls while it
holds, so the search keeps crossing the edge of the feasible plans, where the cheap ones lie.
"""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import kernel, step
from ambray.methods.plan.solver import moves, overflow
from ambray.methods.plan.solver.moves import MoveRules, PostMove
from ambray.methods.plan.solver.overflow import MOST_SWEEPS, Flow, OverflowWork
from ambray.methods.plan.solver.routes import (
    OverflowNetwork,
    RouteTree,
    build_tree,
    copy,
    empty_routes,
    update_tree,
)
from ambray.methods.plan.solver.scoring import (
    RESERVE,
    TIE_BREAK,
    Scoring,
    cost_of,
    penalty_of,
    ranking_cost,
)
from ambray.solvers.deadline import Deadline

STAGE = 200  # moves at one temperature and one set of weights
QUICK_SWEEPS = 3  # enough to reject most moves
MEMORY = 2**14  # moves whose effect is remembered
RECHECK_CHANCE = 0.05  # that a move is solved although its remembered effect rejects it
WEIGHTS = 2.0, 400.0  # the least and most that a shortfall weighs
RISE, FALL = 1.1, 0.96  # of a weight in one stage
QUENCH = 0.15  # the last part of a schedule, which cools to nearly 0 and lowers no weight


class EvaluatedPlan(NamedTuple):
    """A plan, with the model's solution for it."""

    counts: Ints  # periods, posts
    flow: Flow
    losses: Floats  # over all the periods


class Annealer(NamedTuple):
    """The problem, the state and the work arrays of one annealing run."""

    network: OverflowNetwork
    rules: MoveRules
    scoring: Scoring
    now: EvaluatedPlan
    trial: EvaluatedPlan
    best: Ints
    best_cost: Floats  # of length 1
    hard_weights: Floats
    routes: RouteTree  # built for `now`
    workspace: OverflowWork
    fingerprints: Ints  # the fingerprints of the remembered moves
    effects: Floats  # their changes to the losses


class AnnealingSchedule(NamedTuple):
    moves: int
    hot: float  # temperatures, in ambulances
    cold: float


def new_annealer(
    network: OverflowNetwork, rules: MoveRules, scoring: Scoring, counts: Ints, flow: Flow
) -> Annealer:
    """Start from `counts`, whose settled flow is given."""
    routes, losses = empty_routes(network), flow.losses.sum(axis=0)
    for period in range(len(counts)):
        build_tree(network, counts, period, routes)
    now, trial = (EvaluatedPlan(counts.copy(), flow.copy(), losses.copy()) for _ in range(2))
    return Annealer(
        network,
        rules,
        scoring,
        now,
        trial,
        counts.copy(),
        np.array([ranking_cost(scoring, counts, losses)]),
        scoring.hard_weights,
        routes,
        overflow.empty_workspace(routes),
        np.zeros(MEMORY, np.int64),
        np.zeros((MEMORY, len(losses))),
    )


def anneal(
    annealer: Annealer, schedule: AnnealingSchedule, rng: np.random.Generator, deadline: Deadline
) -> None:
    """Run the schedule, leaving the best plan found in `annealer.best`."""
    scoring, (least, most) = annealer.scoring, WEIGHTS
    most *= max(1.0, scoring.site_cost.max())
    weights = np.full(len(scoring.slope), 2 * least * max(1.0, 4 * schedule.hot))
    weights[_violated(annealer)] *= 4  # so that even a short run repairs them
    logs = np.log([schedule.hot, schedule.cold, schedule.cold / 3, schedule.cold / 30])
    limit_s = deadline.left_s
    for planned in np.linspace(0, 1, max(4, schedule.moves // STAGE)):
        if deadline.passed:
            return
        # Cool faster if the time limit is near: a run that ends hot gives a poor plan.
        done = planned if np.isinf(limit_s) else max(planned, 0.95 - deadline.left_s / limit_s)
        temperature = np.exp(np.interp(done, [0, 1 - QUENCH, 1 - QUENCH / 5, 1], logs))
        draws = rng.random((STAGE, moves.DRAWS + 1))
        _try_moves(annealer, weights, draws, temperature * rng.standard_exponential(STAGE))
        factors = np.where(_violated(annealer), RISE, FALL if done < 1 - QUENCH else 1)
        weights = np.clip(weights * factors, least, most)


def _violated(annealer: Annealer) -> Bools:
    return annealer.scoring.slope * annealer.now.losses + annealer.scoring.offset > 0


@kernel
def _try_moves(annealer: Annealer, weights: Floats, draws: Floats, allowances: Floats) -> None:
    """Try a move for each row of draws, and accept it if it costs less than its allowance."""
    scoring, now, trial = annealer.scoring, annealer.now, annealer.trial
    energy = cost_of(scoring, now.counts) + penalty_of(scoring, now.losses, weights, RESERVE)
    for turn in range(len(draws)):
        move = moves.propose(annealer.rules, now.counts, draws[turn])
        if not moves.make(annealer.rules, move, now.counts, trial.counts):
            continue
        cost = cost_of(scoring, trial.counts)
        acceptable = energy + allowances[turn] - cost
        key = moves.fingerprint(annealer.rules, move, now.counts)
        effect = annealer.effects[key % MEMORY]
        if annealer.fingerprints[key % MEMORY] == key and draws[turn, -1] > RECHECK_CHANCE:
            # A move seldom does much better than it did before in the same surroundings.
            for at in range(len(effect)):
                trial.losses[at] = now.losses[at] + effect[at] - 0.1 * abs(effect[at])
            if penalty_of(scoring, trial.losses, weights, RESERVE) > acceptable:
                continue
        penalty = _solve_trial(annealer, move, weights, acceptable)
        annealer.fingerprints[key % MEMORY] = key
        for at in range(len(effect)):
            effect[at] = trial.losses[at] - now.losses[at]
        if penalty <= acceptable:
            energy = cost + penalty
            _accept(annealer, move, cost)


@step
def _solve_trial(annealer: Annealer, move: PostMove, weights: Floats, acceptable: float) -> float:
    """The penalty after a move: exact if it is acceptable, and otherwise perhaps rough."""
    network, routes, now, trial = annealer.network, annealer.routes, annealer.now, annealer.trial
    _copy_flow(now.flow, trial.flow, move)
    for period in range(move.first, move.last + 1):
        update_tree(network, now.counts, trial.counts, period, move.source, move.target, routes)
    for sweeps in (QUICK_SWEEPS, MOST_SWEEPS):
        for period in range(move.first, move.last + 1):
            overflow.solve(
                network, trial.counts, period, sweeps, trial.flow, routes, annealer.workspace
            )
        for at in range(len(trial.losses)):
            trial.losses[at] = 0
            for period in range(len(trial.counts)):
                trial.losses[at] += trial.flow.losses[period, at]
        penalty = penalty_of(annealer.scoring, trial.losses, weights, RESERVE)
        if penalty > acceptable:
            break
    return penalty


@step
def _accept(annealer: Annealer, move: PostMove, cost: float) -> None:
    now, trial = annealer.now, annealer.trial
    copy(trial.counts, now.counts)
    _copy_flow(trial.flow, now.flow, move)
    for at in range(len(now.losses)):
        now.losses[at] = trial.losses[at]
    for period in range(move.first, move.last + 1):
        build_tree(annealer.network, now.counts, period, annealer.routes)
    found = cost + penalty_of(annealer.scoring, now.losses, annealer.hard_weights, TIE_BREAK)
    if found < annealer.best_cost[0]:
        annealer.best_cost[0] = found
        copy(now.counts, annealer.best)


@step
def _copy_flow(source: Flow, target: Flow, move: PostMove) -> None:
    copy(source.offered, target.offered)
    copy(source.losses, target.losses)
    for period in range(move.first, move.last + 1):
        copy(source.spill[period], target.spill[period])
