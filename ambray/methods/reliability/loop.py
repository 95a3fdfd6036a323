"""Kim and Lee's loop: locate, evaluate, and update r_f, mb_f and z_ij."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ambray.arrays import Ints
from ambray.methods.reliability.checker import PlanReliability, ReliabilityChecker, area_of
from ambray.methods.reliability.evaluators import DispatchShares, Evaluator
from ambray.methods.reliability.history import PlanHistory
from ambray.methods.reliability.solver.growth import grow
from ambray.methods.reliability.solver.location import LocationResult, fleet_bounds
from ambray.methods.reliability.solver.parameters import (
    InteractionParameters,
    LoopSettings,
    ShareLimits,
)
from ambray.methods.reliability.solver.service_area import ReachRule, ServiceArea
from ambray.methods.workers import Local, Workers
from ambray.solvers.deadline import Deadline

Solver = Callable[[ServiceArea, InteractionParameters, float], LocationResult]


@dataclass(frozen=True, eq=False)
class KimLeeLoop:
    """Where the algorithm stands after an iteration."""

    used: InteractionParameters | None = None  # by that iteration
    parameters: InteractionParameters | None = None  # for the next one
    iterations: int = 0
    first_fleet: float = math.inf  # first_N
    next_cover_fleet: float = math.inf  # min_amb of f + 1
    best_iteration: int = 0  # best_iter; 0 until a plan is proven
    relaxed: bool = False  # whether that iteration dropped (15) to (18)
    ended: bool = False
    ambulances: Ints | None = None  # that iteration's plan, if it made one
    shares: DispatchShares | None = None  # the z_ij of that plan


@dataclass(frozen=True, eq=False)
class Locator:
    """Has the workers solve the location model, for the parameters that it sends them."""

    solver: Solver | None  # None for the quick one, of which several tries run side by side
    rule: ReachRule
    time_limit_s: float
    tries: int = 1
    seed: int = 0
    last: Ints | None = None  # the plan that the quick solver starts from

    def solve(
        self, wanted: list[InteractionParameters], workers: Workers
    ) -> dict[int, LocationResult]:
        """The smallest plan for each f. A try that kept (15) to (18) comes before any other."""
        items = [(each, number) for each in wanted for number in range(self.tries)]
        each_s = self.time_limit_s / max(1, math.ceil(len(items) / workers.count))
        solved = workers.map(_solve, replace(self, time_limit_s=each_s), items)
        return {
            each.cover: min(
                solved[at * self.tries : (at + 1) * self.tries],
                key=lambda found: (found.ambulances is None, found.relaxed, found.fleet),
            )
            for at, each in enumerate(wanted)
        }


def iterate(
    loop: KimLeeLoop,
    history: PlanHistory,
    checker: ReliabilityChecker,
    locator: Locator,
    evaluate: Evaluator,
    settings: LoopSettings,
    workers: Workers,
) -> tuple[KimLeeLoop, PlanHistory]:
    """One iteration."""
    loop, used, located = _locate(loop, checker, locator, workers)
    loop = replace(
        loop,
        used=used,
        iterations=loop.iterations + 1,
        relaxed=located.relaxed,
        ambulances=located.ambulances,
        shares=None,
    )
    if located.ambulances is None:
        # The sites have no room for so low an mb_f. The next f starts with a higher one.
        stuck = math.isinf(loop.next_cover_fleet)
        parameters = InteractionParameters.initial(used.cover + 1, checker.alpha)
        return replace(loop, parameters=parameters, ended=stuck), history

    found, shares = evaluate(checker, located.ambulances, workers, loop.iterations, settings)
    observed = shares.limits(checker.area, settings)
    earlier, history = history.best, history.after(found, checker, workers)
    loop = replace(
        loop,
        shares=shares,
        parameters=_updated(
            used, loop.next_cover_fleet, history.latest, observed, checker.alpha, settings
        ),
        best_iteration=loop.best_iteration if history.best is earlier else loop.iterations,
    )
    return replace(loop, ended=_terminates(loop, history, settings.extra_iterations)), history


def choose_cover(
    locator: Locator, checker: ReliabilityChecker, workers: Workers
) -> dict[int, LocationResult]:
    """Solve the first model for each f that could give the smallest fleet, as r_f would."""
    bounds = checker.solve(fleet_bounds, workers)
    waiting = sorted(bounds, key=bounds.__getitem__)
    found: dict[int, LocationResult] = {}
    while covers := waiting[:2]:
        batch = [InteractionParameters.initial(cover, checker.alpha) for cover in covers]
        found |= locator.solve(batch, workers)
        best = found[best_cover(found)]
        # Where the solver cannot close the gap, the bounds would rule out hardly any f.
        waiting = [f for f in waiting[2:] if best.proven and bounds[f] <= best.fleet]
    return found


def best_cover(found: dict[int, LocationResult]) -> int:
    """The f of the smallest fleet. A higher f is the more reliable, so it wins a tie."""
    return min(found, key=lambda cover: (found[cover].fleet, -cover))


def _locate(
    loop: KimLeeLoop, checker: ReliabilityChecker, locator: Locator, workers: Workers
) -> tuple[KimLeeLoop, InteractionParameters, LocationResult]:
    """Solve the model; and for a new f, also the first model of f + 1, as in step 2.2."""
    if loop.parameters is None:
        found = choose_cover(locator, checker, workers)
        parameters = InteractionParameters.initial(best_cover(found), checker.alpha)
        loop = replace(loop, first_fleet=found[parameters.cover].fleet)
    else:
        found, parameters = {}, loop.parameters
    cover, wanted = parameters.cover, [parameters]
    if parameters.iterations == 0:
        wanted.append(InteractionParameters.initial(cover + 1, checker.alpha))
    found |= locator.solve([each for each in wanted if each.cover not in found], workers)
    if cover + 1 in found:
        loop = replace(loop, next_cover_fleet=found[cover + 1].fleet)
    return loop, parameters, found[cover]


def _updated(
    used: InteractionParameters,
    next_cover_fleet: float,
    found: PlanReliability,
    observed: ShareLimits,
    alpha: float,
    settings: LoopSettings,
) -> InteractionParameters:
    """Step 2.3: take the next f once it costs no ambulance. Otherwise steps 3 and 4."""
    if found.fleet >= next_cover_fleet:
        return InteractionParameters.initial(used.cover + 1, alpha)
    # A plan whose proof failed must count as short of α, or mb_f would rise.
    reliability = found.weakest if found.low is None else float(found.low.min())
    return used.updated(alpha, reliability, observed, settings)


def _terminates(loop: KimLeeLoop, history: PlanHistory, extra_iterations: int) -> bool:
    """Conditions (1) and (2), which both need a feasible plan."""
    return history.best is not None and (
        history.best.fleet <= loop.first_fleet
        or loop.iterations >= loop.best_iteration + extra_iterations
    )


def _solve(
    local: Local, locator: Locator, item: tuple[InteractionParameters, int]
) -> LocationResult:
    (parameters, number), area = item, area_of(local, locator.rule)
    if locator.solver:
        return locator.solver(area, parameters, locator.time_limit_s)
    rng = np.random.default_rng([locator.seed, parameters.cover, parameters.iterations, number])
    last = locator.last if parameters.iterations else None
    return grow(area, parameters, last, rng, Deadline(locator.time_limit_s))
