"""SPAB's lower bound on the workers: first the master's ascent, and then branching."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ambray.arrays import Floats
from ambray.methods.spab.solver.branching import BoundTree, Node, solve_node
from ambray.methods.spab.solver.districts import BoundDistrict, Partition
from ambray.methods.spab.solver.master import MasterIterate, MasterProblem, step_size_at
from ambray.methods.spab.solver.subproblem import Earnings, Prices, solve_scenarios
from ambray.methods.spab.state import SpabState
from ambray.methods.spab.tasks import ModelKey, SpabModel, model_of
from ambray.methods.workers import Local, Workers
from ambray.solvers.deadline import Deadline

ITERATIONS = 2000  # of the master
ITERATIONS_A_STEP = 100
SHARD_CALLS = 15_000  # fewer are solved in less time than it takes to send them
MOST_SHARDS = 16
DISTRICT_SITES = 32  # smaller districts lose more at their borders, and larger ones branch slowly
NODES_A_STEP = 16  # at least


@dataclass(frozen=True, eq=False)
class Ascent:
    """The master's iterate, and how far along its schedule that is."""

    iterate: MasterIterate
    climbed: float
    hurried: bool = False


@dataclass(frozen=True)
class AscentTime:
    """The seconds for the whole ascent, and those that are left to the job."""

    budget_s: float
    left_s: float


def raise_bound(
    state: SpabState, case: ModelKey, model: SpabModel, time: AscentTime, workers: Workers
) -> SpabState:
    """Iterate the master. One worker does all of that for a sample that is too small to share."""
    ascent, shards = Ascent(state.iterate, state.climbed), _shards(model, case)
    if len(shards) == 1:
        (ascent,) = workers.map(_ascend_alone, (case, time), [ascent])
    else:
        ascent = _ascend(model, ascent, partial(_solve_shards, case, model, shards, workers), time)
    hurried = state.hurried or ascent.hurried
    state = replace(state, iterate=ascent.iterate, climbed=ascent.climbed, hurried=hurried)
    return state.with_bound(ascent.iterate.bound, model.costs)


def branch(
    state: SpabState,
    case: ModelKey,
    model: SpabModel,
    width: int,
    deadline: Deadline,
    workers: Workers,
) -> SpabState:
    """Solve some rounds of nodes, `width` at a time."""
    root = replace(state.iterate, velocity=np.empty(0))  # no node needs it
    tree = state.tree or workers.map(_plant, case, [root])[0]
    for _ in range(math.ceil(NODES_A_STEP / width)):
        going = not state.is_optimal and tree.can_pass(state.bound, model.costs)
        if not going or deadline.passed:
            return replace(state, tree=replace(tree, ended=True), hurried=state.hurried or going)
        parents = tree.next_leaves(math.ceil(width / 2))
        children = [child for parent in parents for child in parent.children()]
        each_s = deadline.left_s / math.ceil(len(children) / workers.count)
        solved = workers.map(_solve_node, (case, tree.parts, root, each_s), children)
        tree = tree.with_children(parents, solved)
        state = state.with_bound(tree.bound, model.costs)
    return replace(state, tree=tree)


def _ascend(
    model: SpabModel, start: Ascent, solve: Callable[[Prices], Earnings], time: AscentTime
) -> Ascent:
    """Under a tight time limit, the step size follows the clock."""
    master, deadline = MasterProblem(model.network, model.costs), Deadline(time.left_s)
    iterate, climbed = start.iterate, start.climbed
    for count in range(1, ITERATIONS_A_STEP + 1):
        iterate = master.step(iterate, step_size_at(climbed), solve)
        overdue = deadline.elapsed_s / time.budget_s
        climbed = round(start.climbed + max(count / ITERATIONS, overdue), 9)
        if climbed >= 1 or deadline.passed:
            break
    return Ascent(iterate, climbed, hurried=overdue > count / ITERATIONS)


def _shards(model: SpabModel, case: ModelKey) -> list[range]:
    hours, calls = case.hours, len(model.network.pattern)
    count = min(hours, 2 * (calls // (2 * SHARD_CALLS)) or 1, MOST_SHARDS)
    return [range(at * hours // count, (at + 1) * hours // count) for at in range(count)]


def _solve_shards(
    case: ModelKey, model: SpabModel, shards: list[range], workers: Workers, prices: Prices
) -> Earnings:
    # A call's price goes only to the worker that has its scenario.
    first = model.network.first_call
    items = [(each, prices.price[first[each.start] : first[each.stop]]) for each in shards]
    parts = workers.map(_solve_shard, (case, prices._replace(price=np.empty(0))), items)
    earned, served, used = zip(*parts, strict=True)
    return Earnings(np.sum(earned, axis=0), np.concatenate(served), np.sum(used, axis=0))


def _solve_shard(
    local: Local, shared: tuple[ModelKey, Prices], item: tuple[range, Floats]
) -> Earnings:
    (case, prices), (shard, price) = shared, item
    return solve_scenarios(model_of(local, case).network, prices._replace(price=price), shard)


def _ascend_alone(local: Local, shared: tuple[ModelKey, AscentTime], start: Ascent) -> Ascent:
    case, time = shared
    model = model_of(local, case)
    solve = partial(solve_scenarios, model.network, scenarios=range(case.hours))
    return _ascend(model, start, solve, time)


def _plant(local: Local, case: ModelKey, root: MasterIterate) -> BoundTree:
    model = model_of(local, case)
    return BoundTree.plant(model.network, model.costs, root, DISTRICT_SITES)


def _solve_node(
    local: Local, shared: tuple[ModelKey, Partition, MasterIterate, float], node: Node
) -> Node:
    case, parts, root, seconds = shared
    deadline, model = Deadline(seconds), model_of(local, case)
    district = BoundDistrict.of(model.network, model.costs, parts, node.district, root)
    return solve_node(district, root, node, deadline)
