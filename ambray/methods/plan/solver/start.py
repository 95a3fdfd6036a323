"""The plans that a search starts from: greedy bases, staffed by Erlang's loss formula."""

import heapq
import math

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.measures.losses import Measures
from ambray.methods.plan.solver.district import separation_s
from ambray.methods.plan.solver.goal import Goal
from ambray.methods.plan.solver.network import ModelEstimate, QueueingModel
from ambray.queueing.erlang import erlang_b

DISTANCE_SHARE = 0.3  # the part of a standard's slack that the first bases may leave out of reach
TOTAL_SHARE = 0.85  # and the part that the first plan may use in all
GROWTH = 1.12
MOST_GROWTHS = 20


def first_plan(model: QueueingModel, goal: Goal) -> Ints:
    if goal.most_moves is not None:
        existing = np.broadcast_to(model.instance.sites.existing, model.shape)
        return resized(model, existing, sum(goal.fleet) or int(existing[0].sum()))
    if goal.constrained:
        return _covering_plan(model, goal)
    by_tier = np.array(goal.fleet) if len(goal.fleet) > 1 else _split(model, goal.fleet[0])
    response = Measures(model.instance, (None,))
    alike = np.ones(len(model.instance.sites))
    bases = _open_greedily(response, 0, [], alike, enough=0, most=int(by_tier.max()))
    return _staffed(model, bases, by_tier)


def has_slack(model: QueueingModel, counts: Ints) -> bool:
    """Whether the model finds every standard met with some slack."""
    measures = model.measures
    threshold = measures.floor + TOTAL_SHARE * (measures.allowed - measures.floor)
    return bool((ModelEstimate.of(model, counts).losses <= threshold).all())


def fullest_plan(model: QueueingModel) -> Ints:
    """Every site with all that it could use, of every tier: no real plan does better."""
    capacity = model.instance.sites.capacity
    load = model.load_by_site(np.flatnonzero(capacity)) * model.peak
    # A site may also have to take the calls of the full sites around it.
    spilt = np.maximum(2 * load + 3 - capacity, 0) @ (load > 0)
    wanted = np.ceil(2 * load + 8 + min(spilt, 2 * load.sum())).astype(np.int64)
    return np.broadcast_to(np.minimum(wanted, capacity), model.shape).copy()


def resized(model: QueueingModel, counts: Ints, fleet: int) -> Ints:
    """The same bases as far as the capacities allow, with `fleet` ambulances all day."""
    capacity = model.instance.sites.capacity
    held = np.minimum(counts[0], capacity)
    load = model.load_by_site(np.flatnonzero(counts[0].any(axis=0)))
    while held.sum() > fleet:
        at_site = held.sum(axis=0)
        site = min((_gain(load[at], at_site[at] - 1), at) for at in np.flatnonzero(at_site))[1]
        held[held[:, site].argmax(), site] -= 1
    bases = np.flatnonzero(counts[0].any(axis=0)).tolist()
    for tier, more in enumerate(_split(model, fleet - int(held.sum()))):
        _add(model, held, tier, bases, load, more)
    return np.broadcast_to(held, model.shape).copy()


def _covering_plan(model: QueueingModel, goal: Goal) -> Ints:
    measures, sites = model.measures, model.instance.sites
    price, bases = sites.cost + goal.ambulance_cost, list[int]()
    threshold = measures.floor + DISTANCE_SHARE * (measures.allowed - measures.floor)
    for measure in np.argsort(measures.call_share, kind="stable"):
        bases = _open_greedily(measures, measure, bases, price, threshold[measure], len(sites))
    bases = bases or [int(sites.capacity.argmax())]
    spare = 1 + model.peak * model.load_by_site(np.array(bases)).sum()
    for _ in range(MOST_GROWTHS):
        counts = _staffed(model, bases, len(bases) + _split(model, math.ceil(spare)))
        if has_slack(model, counts):
            break
        spare = GROWTH * spare + 0.5
    return counts


def _open_greedily(
    measures: Measures, measure: int, bases: list[int], price: Floats, enough: float, most: int
) -> list[int]:
    """Open the sites that gain most for their price, until idle ambulances would do `enough`."""
    instance, bases = measures.instance, list(bases)
    weight = measures.weight_in(measure)
    zones, criterion = np.flatnonzero(weight), measures.names[measure][0]
    loss = weight[zones] * measures.idle_loss(criterion, instance.travel_s[:, zones], zones)
    unserved = weight[zones] * measures.idle_loss(criterion, np.full(len(zones), np.inf), zones)
    now = np.vstack([unserved, loss[bases]]).min(axis=0)
    gain = np.maximum(now - loss, 0).sum(axis=1) * (instance.sites.capacity > 0)
    while now.sum() > enough and len(bases) < most and gain.max() > 1e-12:
        bases.append(int((gain / price).argmax()))
        better = np.flatnonzero(loss[bases[-1]] < now)
        gain -= np.maximum(now[better] - loss[:, better], 0).sum(axis=1)
        now[better] = loss[bases[-1], better]
        gain += np.maximum(now[better] - loss[:, better], 0).sum(axis=1)
        gain[bases] = 0
    return bases


def _split(model: QueueingModel, fleet: int) -> Ints:
    """Share a fleet among the tiers by the calls that ask for each first."""
    share = np.zeros(model.shape[1])
    for kind, priorities in model.kinds.items():
        share[kind.tiers[0]] += sum(priority.share for priority in priorities)
    return np.diff(np.rint(fleet * np.cumsum(share) / share.sum()), prepend=0).astype(np.int64)


def _staffed(model: QueueingModel, bases: list[int], by_tier: Ints) -> Ints:
    held = np.zeros(model.shape[1:], np.int64)
    bases = bases or [int(model.instance.sites.capacity.argmax())]
    for tier in np.flatnonzero(by_tier).tolist():
        own = bases[: by_tier[tier]]
        load = model.load_by_site(np.array(own)) * by_tier[tier] / by_tier.sum()
        for base in own:
            _place(model, held, tier, base)
        _add(model, held, tier, own, load, by_tier[tier] - len(own))
    return np.broadcast_to(held, model.shape).copy()


def _add(
    model: QueueingModel, held: Ints, tier: int, bases: list[int], load: Floats, more: int
) -> None:
    """Give each further ambulance to the base at which it serves most of the base's own calls."""
    queue = [(-_gain(load[base], held[tier, base]), base, held[tier, base]) for base in bases]
    heapq.heapify(queue)
    for _ in range(more):
        _, base, count = heapq.heappop(queue)
        _place(model, held, tier, base)
        heapq.heappush(queue, (-_gain(load[base], count + 1), base, count + 1))


def _place(model: QueueingModel, held: Ints, tier: int, base: int) -> None:
    """Put an ambulance at a base, or at the nearest site that has room, if any has."""
    with_room = np.flatnonzero(held.sum(axis=0) < model.instance.sites.capacity)
    if len(with_room):
        held[
            tier, with_room[separation_s(model.instance, np.array([base]), with_room).argmin()]
        ] += 1


def _gain(load: float, ambulances: int) -> float:
    return load * (erlang_b(ambulances, load) - erlang_b(ambulances + 1, load))
