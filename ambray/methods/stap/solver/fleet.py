"""TAP's starting solution, Algorithm 2: a fleet so large that no call waits."""

import math

import numpy as np

from ambray.arrays import Bools, Ints
from ambray.methods.hourly.requirements import UNSERVED
from ambray.methods.stap.solver.calls import TimedCalls
from ambray.methods.stap.solver.schedule import MissionSchedule, covered, dispatched, on_time
from ambray.solvers.deadline import Deadline
from ambray.solvers.highs import Model
from ambray.solvers.mip import group_sums

MOST_NODES = 20
MOST_PAIRS = 30_000_000  # of a call and a base; past this or the next, the nearest base serves
MOST_CHOICES = 1_000_000  # the variables of the ILP
GAP = 0.01  # it is only a start, and Algorithm 3 takes away far more than this


def starting_schedule(
    calls: TimedCalls, is_open: Bools, time_limit_s: float = math.inf
) -> MissionSchedule:
    """Give each call an ambulance of its own, from a base that meets its standards."""
    bases = np.flatnonzero(is_open)
    response_s = calls.response_s[bases].T
    nearest_s = response_s.min(axis=1)[calls.zone]
    site = bases[response_s.argmin(axis=1)][calls.zone]
    site[np.isinf(nearest_s)] = UNSERVED
    limit_s = np.where(calls.allowed_s >= nearest_s[:, None], calls.allowed_s, np.inf).min(axis=1)
    if len(site) * len(bases) <= MOST_PAIRS:
        suits = (response_s[calls.zone] <= limit_s[:, None]) & np.isfinite(response_s)[calls.zone]
        _spread(calls, bases, suits, site, time_limit_s)
    return _fitted(
        calls, MissionSchedule(np.zeros(len(is_open), np.int64), site, np.zeros(len(site)))
    )


def _spread(calls: TimedCalls, bases: Ints, suits: Bools, site: Ints, time_limit_s: float) -> None:
    """Algorithm 2's ILP. It changes the `site` of calls that have a choice, if it finds a way."""
    hours = len(calls.first) - 1
    scenario = np.repeat(np.arange(hours), np.diff(calls.first))
    has_choice = suits.sum(axis=1) > 1
    settled = np.zeros((hours, len(bases)), np.int64)
    call, base = np.nonzero(suits & ~has_choice[:, None])
    np.add.at(settled, (scenario[call], base), 1)
    choice, base = np.nonzero(suits[has_choice])
    if not 0 < len(choice) <= MOST_CHOICES or not time_limit_s:
        return
    call = np.flatnonzero(has_choice)[choice]

    model = Model()
    ambulances = model.variables(len(bases), cost=1, lower=settled.max(axis=0), integer=True)
    serves = model.variables(len(call), upper=1, integer=True)
    model.constrain((group_sums(choice, int(has_choice.sum())), serves), lower=1, upper=1)
    load = group_sums(scenario[call] * len(bases) + base, settled.size)
    model.constrain((load, serves), (-1, np.tile(ambulances, hours)), upper=-settled.ravel())
    solution = model.solve(time_limit_s=time_limit_s, gap=GAP, mip_max_nodes=MOST_NODES)
    if solution.values is not None:
        chosen = solution.whole(serves) > 0
        site[call[chosen]] = bases[base[chosen]]


def _fitted(calls: TimedCalls, schedule: MissionSchedule) -> MissionSchedule:
    """The schedule with just as many ambulances as are ever busy at once, max_t A_jt."""
    served = np.flatnonzero(schedule.site != UNSERVED)
    site, scenario = schedule.site[served], np.searchsorted(calls.first, served, side="right")
    start_s = (calls.arrival_s + schedule.wait_s)[served]
    end_s = start_s + calls.service_s[served] + calls.driving_s[site, calls.zone[served]]
    change, site = np.repeat([1, -1], len(served)), np.tile(site, 2)
    order = np.lexsort((change, np.append(start_s, end_s), np.tile(scenario, 2), site))
    ambulances = np.zeros_like(schedule.ambulances)
    np.maximum.at(ambulances, site[order], np.cumsum(change[order]))
    return schedule._replace(ambulances=ambulances)


def within_capacity(
    calls: TimedCalls, is_open: Bools, capacity: Ints, needed: Ints, deadline: Deadline
) -> MissionSchedule:
    """A start for sites too small for Algorithm 2: fill the bases, and open more while short.

    The schedule falls short of `needed` only if no closed site reaches a call that would help.
    """
    is_open = is_open.copy()
    while True:
        schedule = dispatched(calls, capacity * is_open, deadline)
        short = np.append(covered(calls, schedule, len(needed)) < needed, False)
        call, standard = np.nonzero(short[calls.row] & ~on_time(calls, schedule))
        zone, allowed_s = calls.zone[call], calls.allowed_s[call, standard]
        helped = np.array([(from_site[zone] <= allowed_s).sum() for from_site in calls.response_s])
        gain = helped * (~is_open & (capacity > 0))
        if not gain.any():
            return _fitted(calls, schedule)
        is_open[gain.argmax()] = True
