"""All work on the queueing model, as tasks for the workers. The coordinator only directs it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.plan.solver import partition
from ambray.methods.plan.solver.annealing import AnnealingSchedule
from ambray.methods.plan.solver.district import District
from ambray.methods.plan.solver.goal import Baseline, Goal
from ambray.methods.plan.solver.network import QueueingModel
from ambray.methods.workers import Local, Workers

Value = TypeVar("Value")

KEPT_MOVES = 8  # from each district


@dataclass(frozen=True, eq=False)
class DistrictTask:
    """What a worker needs to search one district."""

    baseline: Baseline
    movable: Ints
    schedule: AnnealingSchedule
    seed: int

    @classmethod
    def of(
        cls,
        baseline: Baseline,
        movable: Ints,
        schedule: AnnealingSchedule,
        rng: np.random.Generator,
    ) -> Self:
        return cls(baseline, movable, schedule, int(rng.integers(2**62)))


def anneal(districts: Sequence[DistrictTask], workers: Workers, limit_s: float) -> list[Ints]:
    """The change that each district proposes."""
    return workers.map(_anneal, limit_s / math.ceil(len(districts) / workers.count), districts)


def best_moves(districts: Sequence[DistrictTask], workers: Workers, limit_s: float) -> list[Ints]:
    """The single moves that the model likes best in each district."""
    each_s = limit_s / math.ceil(len(districts) / workers.count)
    return [move for own in workers.map(_best_moves, each_s, districts) for move in own]


def join(baseline: Baseline, changes: Sequence[Ints], workers: Workers) -> list[Ints]:
    """The changes that the model of the whole territory accepts together, best first."""
    changes = list(filter(np.any, changes))
    if not changes:
        return []
    alone = workers.map(_losses_after, baseline, changes)
    return on_a_worker(workers, baseline.goal, partition.joined, baseline, changes, alone)


def on_a_worker(
    workers: Workers, goal: Goal, function: Callable[..., Value], *arguments: Any
) -> Value:
    """`function(model, *arguments)`, with the goal's queueing model."""
    return on_workers(workers, goal, function, [arguments])[0]


def on_workers(
    workers: Workers,
    goal: Goal,
    function: Callable[..., Value],
    arguments: Sequence[tuple[Any, ...]],
) -> list[Value]:
    """The same for several sets of arguments, side by side."""
    return workers.map(_call, (goal, function), arguments)


def _call(
    local: Local, shared: tuple[Goal, Callable[..., Value]], arguments: tuple[Any, ...]
) -> Value:
    goal, function = shared
    return function(_model(local, goal), *arguments)


def _anneal(local: Local, limit_s: float, task: DistrictTask) -> Ints:
    return _district(local, task).anneal(task.schedule, np.random.default_rng(task.seed), limit_s)


def _best_moves(local: Local, limit_s: float, task: DistrictTask) -> list[Ints]:
    rng = np.random.default_rng(task.seed)
    return _district(local, task).best_moves(task.schedule.moves, KEPT_MOVES, rng, limit_s)


def _losses_after(local: Local, baseline: Baseline, change: Ints) -> Floats | None:
    return partition.losses_after(_model(local, baseline.goal), baseline, change)


def _district(local: Local, task: DistrictTask) -> District:
    return District.of(_model(local, task.baseline.goal), task.baseline, task.movable)


def _model(local: Local, goal: Goal) -> QueueingModel:
    # Kept in a dict, so that the instance inside a model does not count against the worker's room.
    models: dict[Goal, QueueingModel] = local.keep(QueueingModel, dict)
    if goal not in models:
        models[goal] = goal.model(local.instance)
    return models[goal]
