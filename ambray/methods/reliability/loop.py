"""Kim and Lee's loop: locate, evaluate, and update r_f, mb_f and z_ij."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ambray.methods.reliability.evaluators import Evaluator
from ambray.methods.reliability.judge import Evidence, Judge, territory_of
from ambray.methods.reliability.record import Record
from ambray.methods.reliability.solver.location import Located, fleet_bounds, locate
from ambray.methods.reliability.solver.parameters import Parameters, ShareLimits
from ambray.methods.reliability.solver.territory import Territory
from ambray.methods.workers import Local, Workers

EXTRA_ITERATIONS = 5  # extra_iter

Solver = Callable[[Territory, Parameters, float], Located]


@dataclass(frozen=True, eq=False)
class Loop:
    """Where the algorithm stands after an iteration."""

    used: Parameters | None = None  # by that iteration
    parameters: Parameters | None = None  # for the next one
    iterations: int = 0
    first_fleet: float = math.inf  # first_N
    next_cover_fleet: float = math.inf  # min_amb of f + 1
    best_iteration: int = 0  # best_iter; 0 until a plan is proven
    relaxed: bool = False  # whether that iteration dropped (15) to (18)
    ended: bool = False


def iterate(
    loop: Loop,
    record: Record,
    judge: Judge,
    evaluate: Evaluator,
    workers: Workers,
    time_limit_s: float,
) -> tuple[Loop, Record]:
    """One iteration, whose solves take at most `time_limit_s` each."""
    loop, used, located = _locate(loop, judge, workers, time_limit_s)
    loop = replace(loop, used=used, iterations=loop.iterations + 1, relaxed=located.relaxed)
    if located.ambulances is None:
        # The sites have no room for so low an mb_f. The next f starts with a higher one.
        stuck = math.isinf(loop.next_cover_fleet)
        parameters = Parameters.initial(used.cover + 1, judge.alpha)
        return replace(loop, parameters=parameters, ended=stuck), record

    found, observed = evaluate(judge, located.ambulances, workers, loop.iterations)
    earlier, record = record.best, record.after(found, judge, workers)
    loop = replace(
        loop,
        parameters=_updated(used, loop.next_cover_fleet, record.latest, observed, judge.alpha),
        best_iteration=loop.best_iteration if record.best is earlier else loop.iterations,
    )
    return replace(loop, ended=_terminates(loop, record)), record


def choose_cover(
    solve: Solver, judge: Judge, workers: Workers, time_limit_s: float
) -> dict[int, Located]:
    """Solve the first model for each f that could give the smallest fleet, as r_f would."""
    bounds = fleet_bounds(judge.territory, judge.alpha)
    waiting = sorted(bounds, key=bounds.__getitem__)
    found: dict[int, Located] = {}
    while covers := waiting[:2]:
        batch = [Parameters.initial(cover, judge.alpha) for cover in covers]
        request = solve, judge.territory.reach_s, time_limit_s / len(batch)
        found |= zip(covers, workers.map(_solve, request, batch), strict=True)
        best = found[best_cover(found)]
        # Where HiGHS cannot close the gap, the bounds would rule out hardly any f.
        waiting = [f for f in waiting[2:] if best.proven and bounds[f] <= best.fleet]
    return found


def best_cover(found: dict[int, Located]) -> int:
    """The f of the smallest fleet. A higher f is the more reliable, so it takes a tie."""
    return min(found, key=lambda cover: (found[cover].fleet, -cover))


def _locate(
    loop: Loop, judge: Judge, workers: Workers, time_limit_s: float
) -> tuple[Loop, Parameters, Located]:
    """Solve the model; and for a new f, also the first model of f + 1, as in step 2.2."""
    request = locate, judge.territory.reach_s, time_limit_s / 2
    if loop.parameters is None:
        found = choose_cover(locate, judge, workers, time_limit_s)
        parameters = Parameters.initial(best_cover(found), judge.alpha)
        loop = replace(loop, first_fleet=found[parameters.cover].fleet)
    else:
        found, parameters = {}, loop.parameters
    cover, wanted = parameters.cover, [parameters]
    if parameters.iterations == 0:
        wanted.append(Parameters.initial(cover + 1, judge.alpha))
    wanted = [each for each in wanted if each.cover not in found]
    solved = workers.map(_solve, request, wanted)
    found |= {each.cover: located for each, located in zip(wanted, solved, strict=True)}
    if cover + 1 in found:
        loop = replace(loop, next_cover_fleet=found[cover + 1].fleet)
    return loop, parameters, found[cover]


def _updated(
    used: Parameters, next_cover_fleet: float, found: Evidence, observed: ShareLimits, alpha: float
) -> Parameters:
    """Step 2.3: take the next f once it costs no ambulance. Otherwise steps 3 and 4."""
    if found.fleet >= next_cover_fleet:
        return Parameters.initial(used.cover + 1, alpha)
    # A plan whose proof failed must count as short of α, or mb_f would rise.
    reliability = found.weakest if found.low is None else float(found.low.min())
    return used.updated(alpha, reliability, observed)


def _terminates(loop: Loop, record: Record) -> bool:
    """Conditions (1) and (2), which both need a feasible plan."""
    return record.best is not None and (
        record.best.fleet <= loop.first_fleet
        or loop.iterations >= loop.best_iteration + EXTRA_ITERATIONS
    )


def _solve(local: Local, request: tuple[Solver, float, float], parameters: Parameters) -> Located:
    solve, reach_s, time_limit_s = request
    return solve(territory_of(local, reach_s), parameters, time_limit_s)
