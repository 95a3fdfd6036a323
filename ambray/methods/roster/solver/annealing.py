"""Simulated annealing of a list of shifts, with a price on each target that adapts as it cools."""

import copy
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods.roster.solver import annealing_kernel, flow
from ambray.methods.roster.solver.annealing_kernel import MOST_POSTS, Annealer, Penalty
from ambray.methods.roster.solver.changed_slots import empty_changed_slots
from ambray.methods.roster.solver.flow import Network
from ambray.methods.roster.solver.ledger import COST, PAID, Tariff, empty_ledger
from ambray.methods.roster.solver.moves import Choices, Move, Shifts
from ambray.methods.workers import Local
from ambray.solvers.deadline import Deadline

STAGES = 120  # each at one temperature and one set of prices
FIRST_PASSES = 12
LARGEST_MOVE = 400  # shifts removed and added
SOFT, FIRM, HARD = 0.3, 0.05, 0.002  # a penalty's softness, as a share of its target's slack
LEAD = 1.5  # a strict search aims this many softnesses within its targets
QUENCH = 0.8  # from this part of a strict search on, no price falls
PRICE_RANGE = 0.05, 1000.0  # as multiples of the usual price
MISS_WEIGHT = 4.0  # with a budget, a loss beyond its standard counts this many times more
OVER_BUDGET = 1000.0  # the energy of an hour beyond a budget that is enforced


@dataclass(frozen=True, eq=False)
class ShiftList:
    post: Ints
    pattern: Ints

    def __len__(self) -> int:
        return len(self.post)


@dataclass(frozen=True, eq=False)
class Targets:
    """One entry for each of the annealer's totals: the measures, the paid hours, and any slots."""

    weight: Floats  # slots by measures: see `Annealer`
    target: Floats
    slack: Floats  # between the target and the least that is possible
    usual_price: Floats  # in hours for each unit of the total
    budgeted: bool  # if so, the measures are minimised, and otherwise the cost

    @property
    def paid(self) -> int:
        """The position of the paid hours."""
        return int(self.weight.shape[1])

    @property
    def binding(self) -> Bools:
        """The totals that must stay within their targets."""
        at = np.arange(len(self.target))
        return at >= self.paid if self.budgeted else at != self.paid

    def rank(self, cost: float, totals: Floats) -> tuple[float, float]:
        """Less is better: first by how far targets are missed, and then by the objective."""
        excess = self.usual_price * np.maximum(totals - self.target - 1e-6, 0)
        missed = float(excess[self.binding].sum())
        losses = float(self.usual_price[: self.paid] @ totals[: self.paid])
        if self.budgeted:
            missed += OVER_BUDGET * excess[self.paid]
            return missed, cost + losses + MISS_WEIGHT * float(excess[: self.paid].sum())
        return missed, cost + 0.01 * losses

    def priced(self, cost: float, totals: Floats, price: Floats) -> float:
        """What a roster that is near its targets is worth, if a miss can be bought off."""
        excess = np.maximum(totals - self.target, 0)
        losses = totals[: self.paid] + MISS_WEIGHT * self.budgeted * excess[: self.paid]
        slots = MISS_WEIGHT * self.usual_price[self.paid + 1 :] @ excess[self.paid + 1 :]
        return float(cost + price[: self.paid] @ losses + self.budgeted * totals[self.paid] + slots)


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """The arrays that all the searches of a round share."""

    network: Network
    near_streams: Ints
    floored: Bools
    slot_hours: Floats
    choices: Choices
    tariff: Tariff
    most_shifts: int


@dataclass(frozen=True, eq=False)
class Annealing:
    """One search. Temperatures are in hours a week."""

    start: ShiftList
    targets: Targets
    price: Floats  # by measure
    moves: int
    hot: float
    cold: float
    seed: int
    strict: bool = False  # whether it must end within its targets, and not merely near them
    keeps_budget: bool = False  # whether even its trials must
    movable: Bools | None = None  # by pattern, for a search of a part of the week
    share: float = 1.0  # of the week
    limit_s: float = math.inf


@dataclass(frozen=True, eq=False)
class Annealed:
    shifts: ShiftList
    cost: float
    totals: Floats
    price: Floats  # by measure: what the search found a unit of loss to be worth

    @classmethod
    def of(cls, run: Annealer, price: Floats) -> Self:
        return cls(shifts_of(run), float(run.ledger.sums[COST]), run.totals.copy(), price)


def anneal(_: Local | None, space: SearchSpace, task: Annealing) -> Annealed:
    # Arrays that came through Ray are read-only, and Numba would compile anew for them.
    space, task, deadline = copy.deepcopy(space), copy.deepcopy(task), Deadline(task.limit_s)
    if task.movable is not None:
        space = replace(space, choices=space.choices._replace(movable=task.movable))
    run = loaded(space, task.start, task.targets.weight)
    targets, paid = _shared_out(task.targets, run.totals, task.share), task.targets.paid
    price = np.r_[task.price, targets.usual_price[paid:]]
    best, prices = Annealed.of(run, task.price), []
    rng, done = np.random.default_rng(task.seed), 0.0
    while done < 1:
        run = run._replace(penalty=_penalty(task, targets, price, done))
        temperature = task.hot * (task.cold / task.hot) ** done
        seed = int(rng.integers(2**31))
        annealing_kernel.try_moves(run, math.ceil(task.moves / STAGES), temperature, seed)
        now = Annealed.of(run, task.price)
        if not task.strict or targets.rank(now.cost, now.totals) < targets.rank(
            best.cost, best.totals
        ):
            best = now
        if task.share == 1:
            price = _adapted(task, targets, run, price, done)
        if 0.3 < done < QUENCH:
            prices.append(price[:paid])
        done = max(done + 1 / STAGES + 1e-12, deadline.elapsed_s / task.limit_s)
    if task.share < 1:
        prices = [_adapted(task, targets, run, price, 0.0, pace=1.0)[:paid]]
    return replace(best, price=np.exp(np.log(prices or [task.price]).mean(axis=0)))


def loaded(space: SearchSpace, start: ShiftList, weight: Floats) -> Annealer:
    """An annealer that holds those of the shifts which keep the limits, with the model solved."""
    network, measures = space.network, weight.shape[1]
    now, work = flow.empty_flow(network, measures), flow.empty_workspace(network, measures)
    room, streams = max(space.most_shifts, len(start)) + LARGEST_MOVE, len(network.ahead)
    totals = np.zeros(measures + 1 + len(weight) * space.floored.any())

    def whole(*sizes: int) -> list[Ints]:
        return [np.zeros(size, np.int64) for size in sizes]

    run = Annealer(
        network,
        space.near_streams,
        np.ascontiguousarray(weight),
        space.floored,
        space.slot_hours,
        space.choices,
        space.tariff,
        Penalty(*[totals] * len(Penalty._fields)),
        Shifts(*whole(room, room, 1)),
        empty_ledger(space.tariff, space.choices),
        now,
        totals,
        Move(*whole(LARGEST_MOVE, LARGEST_MOVE, LARGEST_MOVE, 1)),
        flow.empty_flow(network, measures),
        totals.copy(),
        posts=np.zeros(MOST_POSTS, np.int64),
        changed=empty_changed_slots(*weight.shape),
        streams=np.zeros(streams + 1, np.int64),
        marked=np.zeros(streams, np.bool_),
        work=work,
    )
    annealing_kernel.load(run, start.post.copy(), start.pattern.copy())
    run.trial.crews[:] = now.crews
    flow.solve(network, now, FIRST_PASSES, work)
    losses = weight * now.loss
    totals[:] = np.r_[losses.sum(axis=0), run.ledger.sums[PAID], losses @ space.floored][
        : len(totals)
    ]
    return run


def shifts_of(run: Annealer) -> ShiftList:
    count = run.shifts.size[0]
    return ShiftList(run.shifts.post[:count].copy(), run.shifts.pattern[:count].copy())


def _shared_out(targets: Targets, totals: Floats, share: float) -> Targets:
    """A part of the week answers for its share of what the week's totals miss their targets by."""
    shares = np.where(np.arange(len(totals)) <= targets.paid, share, 1.0)
    target = targets.target + (1 - shares) * (totals - targets.target)
    return replace(targets, target=target, slack=shares * targets.slack)


def _penalty(task: Annealing, targets: Targets, price: Floats, done: float) -> Penalty:
    paid, at = targets.paid, np.arange(len(price))
    share = FIRM * (HARD / FIRM) ** min(done / QUENCH, 1) if task.strict else SOFT
    softness = targets.slack * np.where(at > paid, min(share, FIRM / 5), share)
    aim = targets.target - LEAD * softness * (task.strict | (at > paid))
    slope = price * (targets.budgeted & (at < paid))
    kink, price = MISS_WEIGHT * slope, price * targets.binding
    if targets.budgeted and (task.keeps_budget or (task.strict and done > QUENCH)):
        # Hours are now free up to the budget, so that the last of it is spent.
        kink[paid], price[paid] = OVER_BUDGET, 0
    return Penalty(slope, kink, targets.target, price, aim, softness)


def _adapted(
    task: Annealing, targets: Targets, run: Annealer, price: Floats, done: float, pace: float = 0.25
) -> Floats:
    """Raise the price of each total that is above its aim, and lower the others."""
    penalty, paid = run.penalty, targets.paid
    excess = np.clip((run.totals - penalty.aim) / penalty.softness, -1, 1) * (penalty.price > 0)
    if task.strict and done > QUENCH:
        excess = np.maximum(excess, 0)
    price = price * np.exp(pace * excess)
    if targets.budgeted:  # an hour stays the unit
        factor = np.clip(price[0] / price[paid] / targets.usual_price[0], 0.01, PRICE_RANGE[1])
        price[: paid + 1] = np.r_[factor * targets.usual_price[:paid], 1]
    at = np.arange(len(price))
    least = np.where(at > paid, 1, PRICE_RANGE[0] * (not targets.budgeted))
    return np.clip(price, least * targets.usual_price, PRICE_RANGE[1] * targets.usual_price)
