"""Simulated annealing on the queueing model of one district.

A standard is a penalty whose weight rises while the standard is broken and falls while it
holds, so the search keeps crossing the edge of the feasible plans, where the cheap ones lie.
"""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import kernel, step
from ambray.methods.plan.solver import moves, overflow
from ambray.methods.plan.solver.moves import Freedom, Move
from ambray.methods.plan.solver.overflow import MOST_SWEEPS, Flow, Scratch
from ambray.methods.plan.solver.routes import Network, Routes, copy, empty_routes, plant, vary
from ambray.methods.plan.solver.scoring import (
    RESERVE,
    TIE_BREAK,
    Scoring,
    cost_of,
    merit,
    penalty_of,
)
from ambray.solvers.deadline import Deadline

STAGE = 200  # moves at one temperature and one set of weights
QUICK_SWEEPS = 3  # enough to refuse most moves
MEMORY = 2**14  # moves whose effect is remembered
DOUBT = 0.05  # the chance that a move is solved although its remembered effect refuses it
WEIGHTS = 2.0, 400.0  # the least and most that a shortfall weighs
RISE, FALL = 1.1, 0.96  # of a weight in one stage
QUENCH = 0.15  # the last part of a schedule, in which the chain freezes and no weight falls


class Position(NamedTuple):
    """A plan, and what the model makes of it."""

    counts: Ints  # periods, posts
    flow: Flow
    losses: Floats  # over all the periods


class Chain(NamedTuple):
    """A search's problem, its state, and its room to work."""

    network: Network
    freedom: Freedom
    scoring: Scoring
    now: Position
    trial: Position
    best: Ints
    best_merit: Floats  # of length 1
    firm_weights: Floats
    routes: Routes  # planted for `now`
    scratch: Scratch
    marks: Ints  # the fingerprints of the remembered moves
    effects: Floats  # their changes to the losses


class Schedule(NamedTuple):
    moves: int
    hot: float  # temperatures, in ambulances
    cold: float


def new_chain(
    network: Network, freedom: Freedom, scoring: Scoring, counts: Ints, flow: Flow
) -> Chain:
    """Start from `counts`, whose settled flow is given."""
    routes, losses = empty_routes(network), flow.losses.sum(axis=0)
    for period in range(len(counts)):
        plant(network, counts, period, routes)
    now, trial = (Position(counts.copy(), flow.copy(), losses.copy()) for _ in range(2))
    return Chain(
        network,
        freedom,
        scoring,
        now,
        trial,
        counts.copy(),
        np.array([merit(scoring, counts, losses)]),
        scoring.firm_weights,
        routes,
        overflow.empty_scratch(routes),
        np.zeros(MEMORY, np.int64),
        np.zeros((MEMORY, len(losses))),
    )


def anneal(chain: Chain, schedule: Schedule, rng: np.random.Generator, deadline: Deadline) -> None:
    """Cool the chain, leaving the best plan that it met in `chain.best`."""
    scoring, (least, most) = chain.scoring, WEIGHTS
    most *= max(1.0, scoring.site_cost.max())
    weights = np.full(len(scoring.slope), 2 * least * max(1.0, 4 * schedule.hot))
    weights[_broken(chain)] *= 4  # or a short chain would not mend what it was sent to mend
    logs = np.log([schedule.hot, schedule.cold, schedule.cold / 3, schedule.cold / 30])
    limit_s = deadline.left_s
    for planned in np.linspace(0, 1, max(4, schedule.moves // STAGE)):
        if deadline.passed:
            return
        # A chain that the limit will cut short cools faster, since a hot one is of no use.
        done = planned if np.isinf(limit_s) else max(planned, 0.95 - deadline.left_s / limit_s)
        temperature = np.exp(np.interp(done, [0, 1 - QUENCH, 1 - QUENCH / 5, 1], logs))
        draws = rng.random((STAGE, moves.DRAWS + 1))
        _walk(chain, weights, draws, temperature * rng.standard_exponential(STAGE))
        factors = np.where(_broken(chain), RISE, FALL if done < 1 - QUENCH else 1)
        weights = np.clip(weights * factors, least, most)


def _broken(chain: Chain) -> Bools:
    return chain.scoring.slope * chain.now.losses + chain.scoring.offset > 0


@kernel
def _walk(chain: Chain, weights: Floats, draws: Floats, allowances: Floats) -> None:
    """Try a move for each row of draws, and accept it if it costs less than its allowance."""
    scoring, now, trial = chain.scoring, chain.now, chain.trial
    energy = cost_of(scoring, now.counts) + penalty_of(scoring, now.losses, weights, RESERVE)
    for turn in range(len(draws)):
        move = moves.propose(chain.freedom, now.counts, draws[turn])
        if not moves.make(chain.freedom, move, now.counts, trial.counts):
            continue
        cost = cost_of(scoring, trial.counts)
        bearable = energy + allowances[turn] - cost
        mark = moves.fingerprint(chain.freedom, move, now.counts)
        effect = chain.effects[mark % MEMORY]
        if chain.marks[mark % MEMORY] == mark and draws[turn, -1] > DOUBT:
            # A move seldom does much better than it did before in the same surroundings.
            for at in range(len(effect)):
                trial.losses[at] = now.losses[at] + effect[at] - 0.1 * abs(effect[at])
            if penalty_of(scoring, trial.losses, weights, RESERVE) > bearable:
                continue
        penalty = _solve_trial(chain, move, weights, bearable)
        chain.marks[mark % MEMORY] = mark
        for at in range(len(effect)):
            effect[at] = trial.losses[at] - now.losses[at]
        if penalty <= bearable:
            energy = cost + penalty
            _accept(chain, move, cost)


@step
def _solve_trial(chain: Chain, move: Move, weights: Floats, bearable: float) -> float:
    """The penalty after a move: exact if it is bearable, and otherwise perhaps rough."""
    network, routes, now, trial = chain.network, chain.routes, chain.now, chain.trial
    _copy_flow(now.flow, trial.flow, move)
    for period in range(move.first, move.last + 1):
        vary(network, now.counts, trial.counts, period, move.source, move.target, routes)
    for sweeps in (QUICK_SWEEPS, MOST_SWEEPS):
        for period in range(move.first, move.last + 1):
            overflow.solve(network, trial.counts, period, sweeps, trial.flow, routes, chain.scratch)
        for at in range(len(trial.losses)):
            trial.losses[at] = 0
            for period in range(len(trial.counts)):
                trial.losses[at] += trial.flow.losses[period, at]
        penalty = penalty_of(chain.scoring, trial.losses, weights, RESERVE)
        if penalty > bearable:
            break
    return penalty


@step
def _accept(chain: Chain, move: Move, cost: float) -> None:
    now, trial = chain.now, chain.trial
    copy(trial.counts, now.counts)
    _copy_flow(trial.flow, now.flow, move)
    for at in range(len(now.losses)):
        now.losses[at] = trial.losses[at]
    for period in range(move.first, move.last + 1):
        plant(chain.network, now.counts, period, chain.routes)
    found = cost + penalty_of(chain.scoring, now.losses, chain.firm_weights, TIE_BREAK)
    if found < chain.best_merit[0]:
        chain.best_merit[0] = found
        copy(now.counts, chain.best)


@step
def _copy_flow(source: Flow, target: Flow, move: Move) -> None:
    copy(source.offered, target.offered)
    copy(source.losses, target.losses)
    for period in range(move.first, move.last + 1):
        copy(source.spill[period], target.spill[period])
