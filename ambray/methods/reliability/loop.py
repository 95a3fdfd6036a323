"""Kim and Lee's loop: locate, evaluate, and update r_f, mb_f and z_ij."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ambray.methods.reliability.checker import PlanReliability, ReliabilityChecker, area_of
from ambray.methods.reliability.evaluators import Evaluator
from ambray.methods.reliability.history import PlanHistory
from ambray.methods.reliability.solver.location import LocationResult, fleet_bounds, locate
from ambray.methods.reliability.solver.parameters import (
    InteractionParameters,
    LoopSettings,
    ShareLimits,
)
from ambray.methods.reliability.solver.service_area import ReachRule, ServiceArea
from ambray.methods.workers import Local, Workers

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


def iterate(
    loop: KimLeeLoop,
    history: PlanHistory,
    checker: ReliabilityChecker,
    evaluate: Evaluator,
    settings: LoopSettings,
    workers: Workers,
    time_limit_s: float,
) -> tuple[KimLeeLoop, PlanHistory]:
    """One iteration, whose solves take at most `time_limit_s` each."""
    loop, used, located = _locate(loop, checker, workers, time_limit_s)
    loop = replace(loop, used=used, iterations=loop.iterations + 1, relaxed=located.relaxed)
    if located.ambulances is None:
        # The sites have no room for so low an mb_f. The next f starts with a higher one.
        stuck = math.isinf(loop.next_cover_fleet)
        parameters = InteractionParameters.initial(used.cover + 1, checker.alpha)
        return replace(loop, parameters=parameters, ended=stuck), history

    found, observed = evaluate(checker, located.ambulances, workers, loop.iterations, settings)
    earlier, history = history.best, history.after(found, checker, workers)
    loop = replace(
        loop,
        parameters=_updated(
            used, loop.next_cover_fleet, history.latest, observed, checker.alpha, settings
        ),
        best_iteration=loop.best_iteration if history.best is earlier else loop.iterations,
    )
    return replace(loop, ended=_terminates(loop, history, settings.extra_iterations)), history


def choose_cover(
    solve: Solver, checker: ReliabilityChecker, workers: Workers, time_limit_s: float
) -> dict[int, LocationResult]:
    """Solve the first model for each f that could give the smallest fleet, as r_f would."""
    bounds = fleet_bounds(checker.area, checker.alpha)
    waiting = sorted(bounds, key=bounds.__getitem__)
    found: dict[int, LocationResult] = {}
    while covers := waiting[:2]:
        batch = [InteractionParameters.initial(cover, checker.alpha) for cover in covers]
        request = solve, checker.area.rule, time_limit_s / len(batch)
        found |= zip(covers, workers.map(_solve, request, batch), strict=True)
        best = found[best_cover(found)]
        # Where HiGHS cannot close the gap, the bounds would rule out hardly any f.
        waiting = [f for f in waiting[2:] if best.proven and bounds[f] <= best.fleet]
    return found


def best_cover(found: dict[int, LocationResult]) -> int:
    """The f of the smallest fleet. A higher f is the more reliable, so it wins a tie."""
    return min(found, key=lambda cover: (found[cover].fleet, -cover))


def _locate(
    loop: KimLeeLoop, checker: ReliabilityChecker, workers: Workers, time_limit_s: float
) -> tuple[KimLeeLoop, InteractionParameters, LocationResult]:
    """Solve the model; and for a new f, also the first model of f + 1, as in step 2.2."""
    request = locate, checker.area.rule, time_limit_s / 2
    if loop.parameters is None:
        found = choose_cover(locate, checker, workers, time_limit_s)
        parameters = InteractionParameters.initial(best_cover(found), checker.alpha)
        loop = replace(loop, first_fleet=found[parameters.cover].fleet)
    else:
        found, parameters = {}, loop.parameters
    cover, wanted = parameters.cover, [parameters]
    if parameters.iterations == 0:
        wanted.append(InteractionParameters.initial(cover + 1, checker.alpha))
    wanted = [each for each in wanted if each.cover not in found]
    solved = workers.map(_solve, request, wanted)
    found |= {each.cover: located for each, located in zip(wanted, solved, strict=True)}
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
    local: Local, request: tuple[Solver, ReachRule, float], parameters: InteractionParameters
) -> LocationResult:
    solve, rule, time_limit_s = request
    return solve(area_of(local, rule), parameters, time_limit_s)
