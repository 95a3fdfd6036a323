"""Solves an ALDP: a bound and swaps in turn, then HiGHS for what they leave open."""

import math
from dataclasses import replace

from ambray.arrays import Bools
from ambray.solvers.aldp.lagrangian import survivors
from ambray.solvers.aldp.mip import Restricted
from ambray.solvers.aldp.problem import Aldp, Located
from ambray.solvers.aldp.search import Search
from ambray.solvers.aldp.workload import spread_workload
from ambray.solvers.deadline import Deadline

SMALL_MODEL = 4_000  # variables; under a workload limit, HiGHS gets such a model unasked
SMALL_MODEL_NODES = 500
# From a start that is optimal or nearly so, HiGHS's own searches only delay the proof.
PROOF_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


def solve_aldp(
    aldp: Aldp, *, start: Bools | None = None, exact: bool = False, time_limit_s: float = math.inf
) -> Located:
    """Find a solution and a bound. With `exact`, go on until they meet or the time is up.

    The sites of `start` are kept unless others are strictly better.
    """
    deadline = Deadline(time_limit_s)
    free = replace(aldp, workload_limit=math.inf)
    search = Search(free, start, deadline)
    best, relaxed = search.within(0)[0], search.relaxed
    if exact and not best.optimal:
        must_open, possible = survivors(free, relaxed, best.cost)
        best = _close_gap(free, best, must_open, possible, deadline, **PROOF_ONLY)
    if aldp.keeps_workloads(best.lists):
        return best

    best = replace(spread_workload(aldp, best.is_open, deadline), bound=best.bound)
    must_open, possible = survivors(aldp, relaxed, best.cost)
    if exact:
        return _close_gap(aldp, best, must_open, possible, deadline)
    if possible.sum() <= SMALL_MODEL:
        return _close_gap(
            aldp, best, must_open, possible, deadline, mip_max_nodes=SMALL_MODEL_NODES
        )
    return best


def _close_gap(
    aldp: Aldp,
    best: Located,
    must_open: Bools,
    possible: Bools,
    deadline: Deadline,
    **limits: float,
) -> Located:
    """The restricted model holds every solution as good as `best`, so its bound is a true one."""
    model = Restricted(aldp, must_open, possible)
    found, bound = model.solve(best, time_limit_s=deadline.left_s, **limits)
    bound = max(bound, best.bound)
    if found is not None and found.cost < best.cost * (1 - 1e-12):
        best = found
    return replace(best, bound=min(bound, best.cost))
