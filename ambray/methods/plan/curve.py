"""The curve of fleet size against performance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ambray.arrays import Ints
from ambray.methods.assessment import OutcomePart
from ambray.methods.plan import tasks
from ambray.methods.plan.best_use import COLD, HOT, MOVES_PER_BASE
from ambray.methods.plan.posting.search import PostingSearch
from ambray.methods.plan.search import PlanSearch
from ambray.methods.plan.solver import partition
from ambray.methods.plan.solver.annealing import AnnealingSchedule
from ambray.methods.plan.solver.goal import Baseline
from ambray.methods.plan.solver.start import resized
from ambray.methods.plan.tasks import DistrictTask
from ambray.methods.plan.today import ROWS, performance
from ambray.methods.workers import Workers
from ambray.model.outcome import Exhibit
from ambray.solvers.deadline import Deadline

PASSES = 2
FULL_CURVE = 4  # longer curves share this many simulations' calls


def fleet_curve(
    search: PlanSearch,
    counts: Ints,
    sizes: Sequence[int],
    calls: int,
    workers: Workers,
    deadline: Deadline,
) -> OutcomePart:
    """Adapt a plan to each fleet size, and simulate them all on the same fresh calls."""
    calls = int(calls * min(1, FULL_CURVE / len(sizes)))
    points = []
    for at, size in enumerate(sizes):
        limit_s = 0.6 * deadline.left_s / (len(sizes) - at)
        own = size == search.counts_of(counts)[0].sum()
        points.append(counts if own else _adapted(search, counts, size, calls, workers, limit_s))
    scores = search.simulate(points, "curve", calls, workers, timed=False)
    plans = [search.plan(point) for point in points]
    figures = [performance(search, *pair) for pair in zip(plans, scores, strict=True)]
    shown = [name for name in ROWS if name != "cost" and figures[0].get(name) is not None]
    exhibit = Exhibit(
        "Fleet size against performance, on the same calls",
        [ROWS[name][0].partition(",")[0] for name in shown],
        [[ROWS[name][1].format(point[name]) for name in shown] for point in figures],
    )
    return OutcomePart(tables={"curve": pa.Table.from_pylist(figures)}, exhibits=[exhibit])


def _adapted(
    search: PlanSearch, counts: Ints, size: int, calls: int, workers: Workers, limit_s: float
) -> Ints:
    """Grow or shrink the fleet, and anneal. A plan of least cost keeps to its own bases."""
    if isinstance(search, PostingSearch):
        return search.resized(counts, size, calls / 2, workers)
    point = tasks.on_a_worker(workers, search.goal, resized, counts, size)
    rng, by_tier = search.random(size, 0, 1), len(search.goal.fleet) > 1
    goal = replace(
        search.goal,
        minimize=search.goal.for_a_fleet(search.instance),
        fleet=tuple(point[0].sum(axis=1).tolist()) if by_tier else (size,),
        most_moves=None,
    )
    model = goal.model(search.instance)
    own_bases = np.flatnonzero((counts + point).any(axis=(0, 1)))
    for _ in range(PASSES):
        (scores,) = search.simulate([point], "curve's search", calls / 8, workers, timed=False)
        losses = search.losses(scores, goal)
        baseline = Baseline(goal, point, losses, losses)
        districts = []
        for movable in partition.covering_districts(model, baseline, rng, search.width):
            sites = np.intersect1d(movable, own_bases) if search.goal.constrained else movable
            moves = MOVES_PER_BASE / 2 * search.effort * min(len(sites), size)
            schedule = AnnealingSchedule(int(moves), HOT[0], COLD)
            districts.append(DistrictTask.of(baseline, sites, schedule, rng))
        changes = tasks.anneal(districts, workers, limit_s / PASSES)
        point = point + sum(tasks.join(baseline, changes, workers))
    return point
