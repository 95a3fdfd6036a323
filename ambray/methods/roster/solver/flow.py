"""The queueing model of one slot: each post is an Erlang loss system that overflows to the next.

A post is a tier at a site. Each stream of calls tries its posts in dispatch order, and a fixed
point finds the load that is offered to each. That converges slowly, because every post's load
ripples through all the others. So each post also has a price, which is the loss that one more
erlang there causes in the end (Kelly's implied cost). Charging the load that has not yet settled
at those prices leaves only an error of second order, and two sweeps then judge a change.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import kernel, shared_step, signed, step, unsigned
from ambray.references import by_reference

Singles = NDArray[np.float32]
NOBODY = -1

# Neighbours take each other's calls, so they are full together more often than by chance. The
# odds that a post is full rise with each post that the call has already found full.
RISE, LINKED_POSTS = 0.12, 5
MOST_LOAD = 200.0  # for each crew
INSIDE = 0.8  # a local sweep solves the posts that get this much of their load from its streams


class Network(NamedTuple):
    """The streams of calls. Those of first responders come last, and have no rates of their own."""

    route: NDArray[np.int32]  # streams by ranks: posts, and then NOBODY
    busy_s: Singles  # periods, streams, ranks
    loss: Singles  # periods, streams, criteria, ranks: for a call that is served there
    lost: Floats  # streams by criteria: for a call that finds nobody
    waiting: Floats  # likewise, and in addition, but a first responder can prevent this part
    ahead: Ints  # by stream: that of its first responders, or NOBODY
    measure: Ints  # streams by criteria
    post_measure: Ints  # posts by criteria: the measure that its price is charged to
    rate: Floats  # slots by streams, a second
    period: Ints  # by slot
    rare: float  # the share of a stream that is left when the next post takes it all


class Flow(NamedTuple):
    """The crews on duty and the model's solution for them, by slot and post."""

    crews: Ints
    offered: Floats
    odds: Floats  # B / (1 − B), where B is the chance that all the post's crews are busy
    price: Floats  # by criterion too
    loss: Floats  # slots by measures, a second


class Path(NamedTuple):
    """The staffed posts that the last stream met, in one row for it and one for those ahead."""

    rank: Ints
    served: Floats
    free: Floats
    length: Ints
    loss: Floats  # by criteria, of the calls that were served
    left: Floats  # the share that found nobody


class Workspace(NamedTuple):
    """Work arrays. Those that are not named otherwise are by post."""

    path: Path
    streams: Ints  # all but those of first responders
    loss: Floats  # by measure, of the last sweep
    carried: Floats
    outside: Floats  # the load that is carried for streams which a local sweep leaves out
    solved: Bools
    harm: Floats  # by criteria too: the rise in loss with the odds
    shed: Floats  # the fall in load with the odds


def empty_flow(network: Network, measures: int) -> Flow:
    shape = len(network.period), len(network.post_measure)
    price = np.zeros((*shape, network.lost.shape[1]))
    loss = np.zeros((shape[0], measures))
    return Flow(np.zeros(shape, np.int64), np.ones(shape), np.ones(shape), price, loss)


def empty_workspace(network: Network, measures: int) -> Workspace:
    (posts, criteria), rows = network.post_measure.shape, (2, network.route.shape[1])
    path = Path(
        np.zeros(rows, np.int64),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(2, np.int64),
        np.zeros((2, criteria)),
        np.zeros(2),
    )
    return Workspace(
        path,
        streams=np.arange(len(network.ahead)),
        loss=np.zeros(measures),
        carried=np.zeros(posts),
        outside=np.zeros(posts),
        solved=np.zeros(posts, np.bool_),
        harm=np.zeros((posts, criteria)),
        shed=np.zeros(posts),
    )


@kernel
def solve(network: Network, flow: Flow, passes: int, workspace: Workspace) -> None:
    """Settle every slot."""
    net, own, work = by_reference(network), by_reference(flow), by_reference(workspace)
    for slot in range(len(network.period)):
        for _ in range(passes):
            settle(net, own, slot, work)


@shared_step
def settle(network: Network, flow: Flow, slot: int, work: Workspace) -> None:
    """Bring a slot's loads, prices and losses nearer to the fixed point, over all streams."""
    for post in range(len(work.solved)):
        work.solved[post], work.outside[post] = True, 0.0
        _set_odds(flow, slot, post)
    for priced in (False, True):
        _sweep(network, flow, slot, work.streams, priced, work)
        if priced:
            _update_prices(flow, slot, work)
        _update_loads(network, flow, slot, work)
    for measure in range(len(work.loss)):
        flow.loss[slot, measure] = work.loss[measure]


@step
def estimate(
    network: Network, now: Flow, trial: Flow, slot: int, streams: Ints, work: Workspace
) -> None:
    """Solve a slot roughly for `trial.crews`, which differ from `now` only near `streams`."""
    priced = np.bool_(False)  # a constant would compile the sweep a second time
    copy_solution(now, trial, slot)
    _sweep(network, now, slot, streams, priced, work)
    for measure in range(len(work.loss)):
        trial.loss[slot, measure] -= work.loss[measure]
    for post in range(len(work.solved)):
        carried = _carried(now, slot, post)
        work.outside[post] = carried - work.carried[post]
        work.solved[post] = work.carried[post] >= INSIDE * carried
        if trial.crews[slot, post] != now.crews[slot, post]:
            work.solved[post] = True
            _set_odds(trial, slot, post)
    for _ in range(2):
        _sweep(network, trial, slot, streams, priced, work)
        _update_loads(network, trial, slot, work)
    for measure in range(len(work.loss)):
        trial.loss[slot, measure] += work.loss[measure]


@shared_step
def copy_solution(source: Flow, target: Flow, slot: int) -> None:
    for post in range(source.odds.shape[1]):
        target.offered[slot, post] = source.offered[slot, post]
        target.odds[slot, post] = source.odds[slot, post]
        for criterion in range(source.price.shape[2]):
            target.price[slot, post, criterion] = source.price[slot, post, criterion]
    for measure in range(source.loss.shape[1]):
        target.loss[slot, measure] = source.loss[slot, measure]


@shared_step
def _sweep(
    network: Network, flow: Flow, slot: int, streams: Ints, priced: bool, work: Workspace
) -> None:
    """Send some streams down their routes, and add up the loads and the losses."""
    path = work.path
    for post in range(len(work.carried)):
        work.carried[post] = work.shed[post] = 0.0
        for criterion in range(work.harm.shape[1]):
            work.harm[post, criterion] = 0.0
    for measure in range(len(work.loss)):
        work.loss[measure] = 0.0
    for stream in streams:
        rate, ahead = network.rate[slot, stream], network.ahead[stream]
        rows = 1 + (ahead != NOBODY)
        for row in range(rows):
            _follow(network, flow, slot, ahead if row else stream, rate, row, work)
        for criterion in range(network.lost.shape[1]):
            # A call that gets an ambulance is late only if its first responder is late too.
            lost, waiting = network.lost[stream, criterion], network.waiting[stream, criterion]
            own = path.loss[0, criterion] + path.left[0] * waiting
            others = path.loss[1, criterion] + path.left[1] if rows > 1 else 1.0
            work.loss[network.measure[stream, criterion]] += rate * (
                own * others + path.left[0] * lost
            )
            for row in range(rows * priced):
                which, weight = (ahead, own) if row else (stream, others)
                end = own if row else lost + others * waiting
                _trace_back(network, flow, slot, which, criterion, row, rate, weight, end, work)


@step
def _follow(
    network: Network, flow: Flow, slot: int, stream: int, rate: float, row: int, work: Workspace
) -> None:
    path, period = work.path, network.period[slot]
    route, busy_s = network.route[stream], network.busy_s[period, stream]
    crews, odds, carried = flow.crews[slot], flow.odds[slot], work.carried
    ranks, served, frees = path.rank[row], path.served[row], path.free[row]
    left, length, rare = 1.0, unsigned(0), network.rare
    for rank in range(len(route)):
        if route[rank] == NOBODY or left == 0:
            break
        # An empty post goes through the same steps, which is quicker than a branch for it.
        post, factor = unsigned(route[rank]), 1 + RISE * min(signed(length), LINKED_POSTS)
        staffed = crews[post] > 0
        free = staffed / (1 + factor * odds[post])
        if left <= rare:
            free = 1.0 * staffed
        ranks[length], served[length], frees[length] = rank, left * free, free
        carried[post] += rate * left * free * busy_s[rank]
        left, length = left * (1 - free), length + unsigned(staffed)
    path.length[row], path.left[row] = length, left
    for criterion in range(path.loss.shape[1]):
        loss, total = network.loss[period, stream, criterion], 0.0
        for at in range(length):
            total += served[at] * loss[unsigned(ranks[at])]
        path.loss[row, criterion] = total


@step
def _trace_back(
    network: Network,
    flow: Flow,
    slot: int,
    stream: int,
    criterion: int,
    row: int,
    rate: float,
    weight: float,
    beyond: float,
    work: Workspace,
) -> None:
    """Go up the path with `beyond`, the cost of a call that passes each post, load included."""
    path, period = work.path, network.period[slot]
    for at in range(path.length[row] - 1, -1, -1):
        rank, free = unsigned(path.rank[row, at]), path.free[row, at]
        post, busy_s = unsigned(network.route[stream, rank]), network.busy_s[period, stream, rank]
        loss = weight * network.loss[period, stream, criterion, rank]
        turned_away = rate * path.served[row, at] * (1 - free) / flow.odds[slot, post]
        work.harm[post, criterion] += turned_away * (beyond - loss)
        work.shed[post] += turned_away * busy_s * (criterion == 0)
        beyond += free * (loss + flow.price[slot, post, criterion] * busy_s - beyond)


@shared_step
def _update_loads(network: Network, flow: Flow, slot: int, work: Workspace) -> None:
    """Charge for the load that the odds did not allow for, and then allow for it."""
    for post in range(len(work.carried)):
        load = work.carried[post] + work.outside[post]
        unsettled = load - _carried(flow, slot, post)
        for criterion in range(flow.price.shape[2]):
            measure = network.post_measure[post, criterion]
            work.loss[measure] += flow.price[slot, post, criterion] * unsettled
        if flow.crews[slot, post] and work.solved[post]:
            offered = load * (1 + flow.odds[slot, post])
            flow.offered[slot, post] = min(max(offered, 1e-9), MOST_LOAD * flow.crews[slot, post])
            _set_odds(flow, slot, post)


@step
def _update_prices(flow: Flow, slot: int, work: Workspace) -> None:
    """An empty post gets the mean price, and the load at which one crew is as busy as the rest."""
    crews, carried = 0, 0.0
    for post in range(len(work.carried)):
        crews += flow.crews[slot, post]
        carried += _carried(flow, slot, post)
    for criterion in range(flow.price.shape[2]):
        mean = 0.0
        for post in range(len(work.carried)):
            count = flow.crews[slot, post]
            if count:
                load, odds = flow.offered[slot, post], flow.odds[slot, post]
                odds_slope = odds * ((1 + odds) * count / load - 1)
                carried_slope = (1 - load * odds_slope / (1 + odds)) / (1 + odds)
                slope = max(carried_slope + odds_slope * work.shed[post], 1e-9)
                flow.price[slot, post, criterion] = odds_slope * work.harm[post, criterion] / slope
                mean += flow.price[slot, post, criterion] * count / crews
        for post in range(len(work.carried)):
            if not flow.crews[slot, post]:
                flow.price[slot, post, criterion] = mean
                flow.offered[slot, post] = (carried + 1e-9) / (crews - carried + 1e-3)


@step
def _carried(flow: Flow, slot: int, post: int) -> float:
    return flow.offered[slot, post] / (1 + flow.odds[slot, post]) if flow.crews[slot, post] else 0.0


@step
def _set_odds(flow: Flow, slot: int, post: int) -> None:
    odds = load = flow.offered[slot, post]
    for crews in range(2, flow.crews[slot, post] + 1):  # Erlang's recurrence, for the odds
        odds = load * odds / (crews * (1 + odds))
    flow.odds[slot, post] = max(odds, 1e-30)
