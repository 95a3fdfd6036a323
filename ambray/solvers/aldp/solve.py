"""Solves an ALDP: a bound and swaps in turn, then HiGHS for what they leave open."""

import math
from dataclasses import replace

from ambray.arrays import Bools
from ambray.solvers.aldp.lagrangian import possible_variables
from ambray.solvers.aldp.mip import RestrictedAldp
from ambray.solvers.aldp.problem import Aldp, AldpSolution
from ambray.solvers.aldp.search import LocalOptima, perturb, search_with_bound, solution_at
from ambray.solvers.aldp.workload import spread_workload
from ambray.solvers.deadline import Deadline
from ambray.solvers.mip import PROOF_ONLY

SMALL_MODEL = 4_000  # variables; under a workload limit, HiGHS solves these without --exact
SMALL_MODEL_NODES = 500


def solve_aldp(
    aldp: Aldp, *, start: Bools | None = None, exact: bool = False, time_limit_s: float = math.inf
) -> AldpSolution:
    """Find a solution and a bound. With `exact`, go on until they meet or the time is up.

    The sites of `start` are kept unless others are strictly better.
    """
    deadline = Deadline(time_limit_s)
    found = perturb(aldp, search_with_bound(aldp, start, deadline), deadline)
    return complete(aldp, found, deadline, exact=exact)


def complete(aldp: Aldp, found: LocalOptima, deadline: Deadline, *, exact: bool) -> AldpSolution:
    """Give the search's best sites their lists, and hold them to the workload limit."""
    free, relaxed = replace(aldp, workload_limit=math.inf), found.relaxed
    best = solution_at(free, found.best, relaxed.bound)
    if exact and not best.optimal:
        must_open, possible = possible_variables(free, relaxed, best.cost)
        best = _close_gap(free, best, must_open, possible, deadline, **PROOF_ONLY)
    if aldp.keeps_workloads(best.lists):
        return best

    best = replace(spread_workload(aldp, best.is_open, deadline), bound=best.bound)
    must_open, possible = possible_variables(aldp, relaxed, best.cost)
    if exact:
        return _close_gap(aldp, best, must_open, possible, deadline)
    if possible.sum() <= SMALL_MODEL:
        return _close_gap(
            aldp, best, must_open, possible, deadline, mip_max_nodes=SMALL_MODEL_NODES
        )
    return best


def _close_gap(
    aldp: Aldp,
    best: AldpSolution,
    must_open: Bools,
    possible: Bools,
    deadline: Deadline,
    **limits: float,
) -> AldpSolution:
    """The restricted model holds every solution as good as `best`, so its bound is a true one."""
    model = RestrictedAldp(aldp, must_open, possible)
    found, bound = model.solve(best, time_limit_s=deadline.left_s, **limits)
    bound = max(bound, best.bound)
    if found is not None and found.cost < best.cost * (1 - 1e-12):
        best = found
    return replace(best, bound=min(bound, best.cost))
