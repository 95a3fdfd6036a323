"""The location model on the workers, each of which builds it from the loop state that it gets."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ambray.arrays import Bools, Floats, Ints
from ambray.methods import sampling
from ambray.methods.rosa.estimators import independent
from ambray.methods.rosa.spec import RosaSpec
from ambray.methods.workers import Local, Workers
from ambray.model.instance import Instance
from ambray.model.plan import NO_SITE, Plan
from ambray.simulation.calls import draw_calls
from ambray.simulation.results.tally import Tally
from ambray.simulation.results.totals import Extras, Totals
from ambray.simulation.sample import Sample
from ambray.simulation.simulator import Simulator
from ambray.solvers.aldp.problem import Aldp, AldpSolution, SiteRules, SortedTimes
from ambray.solvers.aldp.search import LocalOptima, perturb, search_with_bound, solution_at
from ambray.solvers.aldp.solve import complete
from ambray.solvers.deadline import Deadline

TIE_TOLERANCE = 0.001  # of the location model's objective
FEWEST_ALTERNATIVES, ALTERNATIVES_A_WORKER = 100, 4
HEAT_FACTOR, FINALISTS = 5, 12  # all ties meet a fifth of the calls, and the best meet them all
TIE_RESTARTS = 12  # times a solve's: those find the best sites, but few of the near ties


@dataclass(frozen=True, eq=False)
class RosaBroadcast:
    """What the coordinator sends to every worker in each iteration."""

    spec: RosaSpec
    busy_fraction: float  # q
    estimate: Floats | None = None  # ξ_z, once a simulation has given one

    @property
    def xi(self) -> Floats:
        if self.estimate is None:
            return independent(self.spec.ambulances, self.busy_fraction)
        return self.estimate


@dataclass(frozen=True, eq=False)
class LocatedPlan:
    """A plan, with its cost in the location model and the model's bound."""

    plan: Plan
    cost: float
    bound: float


def locate(
    state: RosaBroadcast, start: Plan | None, width: int, deadline: Deadline, workers: Workers
) -> LocatedPlan:
    """Solve the model. The sites of `start` are kept unless others are strictly better."""
    found = _search(state, start, width, width, deadline, workers)
    return workers.map(_complete, (state, deadline.left_s), [found])[0]


def best_near_tie(
    state: RosaBroadcast,
    start: Plan,
    sample: Sample,
    width: int,
    deadline: Deadline,
    workers: Workers,
) -> LocatedPlan | None:
    """Of the plans that nearly tie in the model, the best on `sample`. None if time runs out."""
    half = Deadline(deadline.left_s / 2)
    found = _search(state, start, width, width / TIE_RESTARTS, half, workers)
    ties = found.within(TIE_TOLERANCE, max(FEWEST_ALTERNATIVES, ALTERNATIVES_A_WORKER * width))
    heat = sample.split(math.ceil(sample.scenarios / HEAT_FACTOR))[0]
    for calls in (heat, sample):
        raced: list[tuple[float, LocatedPlan]] = []
        for first in range(0, len(ties), width):
            if deadline.passed:
                return None
            shared = state, found.relaxed.bound, calls
            raced += workers.map(_simulate_sites, shared, ties[first : first + width])
        order = sorted(range(len(ties)), key=lambda at: raced[at][0])
        ties = [ties[at] for at in order[:FINALISTS]]
    return raced[order[0]][1]


def _search(
    state: RosaBroadcast,
    start: Plan | None,
    width: int,
    shares: float,
    deadline: Deadline,
    workers: Workers,
) -> LocalOptima:
    """Run `width` searches, each with one of so many `shares` of a solve's restarts."""
    (found,) = workers.map(_search_with_bound, (state, deadline.left_s), [start])
    if found.proven:
        return found
    each_s = deadline.left_s / math.ceil(width / workers.count)
    return found.joined(workers.map(_perturb, (state, found, shares, each_s), range(width)))


def _search_with_bound(
    local: Local, shared: tuple[RosaBroadcast, float], start: Plan | None
) -> LocalOptima:
    state, seconds = shared
    is_open = None if start is None else start.by_site[_usable(local.instance)] > 0
    return search_with_bound(_aldp(local, state), is_open, Deadline(seconds))


def _perturb(
    local: Local, shared: tuple[RosaBroadcast, LocalOptima, float, float], number: int
) -> LocalOptima:
    state, found, shares, seconds = shared
    return perturb(_aldp(local, state), found, Deadline(seconds), number, shares)


def _complete(local: Local, shared: tuple[RosaBroadcast, float], found: LocalOptima) -> LocatedPlan:
    state, seconds = shared
    solution = complete(_aldp(local, state), found, Deadline(seconds), exact=state.spec.exact)
    return _located(local.instance, solution)


def _simulate_sites(
    local: Local, shared: tuple[RosaBroadcast, float, Sample], is_open: Bools
) -> tuple[float, LocatedPlan]:
    """The mean response of some sites with their best lists."""
    (state, bound, sample), instance = shared, local.instance
    located = _located(instance, solution_at(_aldp(local, state), is_open, bound))
    tally = Tally(Simulator(instance, located.plan, overflow="lose"), Extras())
    blocks = sample.split(sampling.block_size(instance, sample))
    calls = (local.keep(block, partial(draw_calls, instance, block)) for block in blocks)
    totals = Totals.sum([tally(each) for each in calls])
    return totals.mean_response_s(instance.settings.response.lost_penalty_s), located


def _aldp(local: Local, state: RosaBroadcast) -> Aldp:
    spec, sites, steady = state.spec, _usable(local.instance), local.instance.steady
    network = local.keep(
        SortedTimes, lambda: SortedTimes.of(steady.response_s[sites], steady.zones.calls_per_hour)
    )
    limit = spec.max_missions_per_hour or math.inf
    choice = SiteRules.of(spec.ambulances, len(sites))
    return Aldp(network, choice, np.array(state.xi[: spec.list_length]), limit)


def _usable(instance: Instance) -> Ints:
    return np.flatnonzero(instance.sites.capacity > 0)


def _located(instance: Instance, solution: AldpSolution) -> LocatedPlan:
    ambulances, sites = np.zeros(len(instance.sites), np.int64), _usable(instance)
    ambulances[sites] = solution.is_open
    lists = sites[solution.lists]
    has_road = np.isfinite(np.take_along_axis(instance.travel_s.T, lists, axis=1))
    plan = Plan.of(ambulances, np.where(has_road, lists, NO_SITE))
    return LocatedPlan(plan, solution.cost, solution.bound)
