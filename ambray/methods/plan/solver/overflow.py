"""The queueing model: each post is an Erlang loss system that overflows into the next.

Each stream of calls tries its posts in dispatch order, and a fixed point finds the load that is
offered to each post.

Neighbours are full together far more often than independence predicts, since each takes the
other's calls. So a post's odds of being full rise with each post before it that the call found
full. The rise is the first-order covariance of two loss systems that are joined by that overflow.
"""

from typing import NamedTuple

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.compiled import kernel, step
from ambray.methods.plan.solver.routes import (
    LEVEL,
    LOAD,
    PARENT,
    POST,
    ROOT,
    OverflowNetwork,
    Positions,
    RouteTree,
    Singles,
    build_tree,
    is_deep,
)

LINKED_POSTS = 4  # posts further down a route keep the rise of the last of these
MOST_SWEEPS = 40
TOLERANCE = 2e-3  # on the relative change of a post's load in one sweep


class Flow(NamedTuple):
    """The model's solution, which is also the first guess at the next plan's."""

    offered: Floats  # periods, posts
    spill: Singles  # periods, posts, posts: the load that reaches the second if the first is full
    losses: Floats  # periods, measures

    def copy(self) -> "Flow":
        return Flow(self.offered.copy(), self.spill.copy(), self.losses.copy())


class OverflowWork(NamedTuple):
    """Work arrays for one period."""

    staffed: Positions  # the posts that have ambulances
    odds: Floats  # by post: B / (1 − B), where B is the chance that it is full
    before: Floats  # by post: the load offered in the sweep before
    reaction: Floats  # by post
    rise: Singles  # posts, posts
    factor: Floats  # by node: on the odds of its post
    waiting: Floats  # by node: the share of its calls that go on to its children


def empty_flow(network: OverflowNetwork, measures: int) -> Flow:
    periods, posts = network.background.shape
    spill = np.zeros((periods, posts, posts), np.float32)
    return Flow(np.zeros((periods, posts)), spill, np.zeros((periods, measures)))


def empty_workspace(routes: RouteTree) -> OverflowWork:
    posts, nodes = len(routes.rank_of), routes.nodes.shape[1]
    return OverflowWork(
        staffed=np.zeros(posts, np.uint32),
        odds=np.zeros(posts),
        before=np.zeros(posts),
        reaction=np.zeros(posts),
        rise=np.zeros((posts, posts), np.float32),
        factor=np.ones(nodes),
        waiting=np.ones(nodes),
    )


def solve_periods(
    network: OverflowNetwork, counts: Ints, flow: Flow, routes: RouteTree, sweeps: int = MOST_SWEEPS
) -> None:
    """Solve every period for `counts`, which are by period and post."""
    workspace = empty_workspace(routes)
    for period in range(len(counts)):
        build_tree(network, counts, period, routes)
        solve(network, counts, period, sweeps, flow, routes, workspace)


@kernel
def solve(
    network: OverflowNetwork,
    counts: Ints,
    period: int,
    sweeps: int,
    flow: Flow,
    routes: RouteTree,
    workspace: OverflowWork,
) -> None:
    """Bring one period of `flow` towards the fixed point. The routes must be those of `counts`."""
    count, offered, spill = counts[period], flow.offered[period], flow.spill[period]
    open_posts = 0
    for post in range(len(count)):
        workspace.staffed[open_posts] = post
        open_posts += count[post] > 0
    staffed = workspace.staffed[:open_posts]
    for _ in range(sweeps):
        _set_odds(count, staffed, offered, workspace)
        _set_rises(count, staffed, offered, spill, workspace)
        for post in range(len(count)):
            workspace.before[post], offered[post] = offered[post], network.background[period, post]
        _sweep(network, count, period, routes, workspace, flow)
        settled = True
        for post in staffed:
            settled &= (
                abs(offered[post] - workspace.before[post]) <= TOLERANCE * workspace.before[post]
            )
            per_full = 1 + 1 / workspace.odds[post]
            for other in staffed:
                spill[post, other] *= per_full
        if settled:
            break


@step
def _set_odds(count: Ints, staffed: Positions, offered: Floats, workspace: OverflowWork) -> None:
    for post in staffed:
        load = odds = offered[post] = max(offered[post], 1e-3)
        for server in range(2, count[post] + 1):  # Erlang's recurrence, for the odds
            odds = load * odds / (server * (1 + odds))
        workspace.odds[post] = max(odds, 1e-12)
        # d ln B / dA, times the pace at which the post follows a change in its load.
        workspace.reaction[post] = (count[post] / load - 1 / (1 + odds)) * (count[post] + load)


@step
def _set_rises(
    count: Ints, staffed: Positions, offered: Floats, spill: Singles, workspace: OverflowWork
) -> None:
    """Turn the spills into rises of the odds, and clear them for the next sweep."""
    odds, reaction, rise = workspace.odds, workspace.reaction, workspace.rise
    for at, one in enumerate(staffed):
        for other in staffed[:at]:
            # The covariance of the two being full, over the product of their chances.
            shared = spill[one, other] * reaction[other] * (1 + odds[other])
            shared += spill[other, one] * reaction[one] * (1 + odds[one])
            paces = count[one] + offered[one] + count[other] + offered[other]
            shared /= paces * (1 + odds[one]) * (1 + odds[other])
            rise[one, other] = shared * (1 + odds[other])
            rise[other, one] = shared * (1 + odds[one])
            spill[one, other] = spill[other, one] = 0


@step
def _sweep(
    network: OverflowNetwork,
    count: Ints,
    period: int,
    routes: RouteTree,
    workspace: OverflowWork,
    flow: Flow,
) -> None:
    """Send the calls down the tree, adding to the offered loads, the spills and the losses."""
    nodes, sums, losses = routes.nodes[period], routes.sums[period], flow.losses[period]
    for measure in range(len(losses)):
        losses[measure] = 0
    for node in range(len(network.measures), routes.size[period]):
        parent, post = nodes[node, PARENT], nodes[node, POST]
        served = waiting = workspace.waiting[parent] * (count[post] > 0 or post == len(count) - 1)
        arriving = waiting * sums[node, LOAD]
        # The last post of a route serves all the calls that are left.
        if count[post] > 0 and not is_deep(network.depth, nodes, parent):
            factor = workspace.factor[parent]
            if nodes[node, LEVEL] <= LINKED_POSTS:
                factor = _link(nodes, node, arriving, workspace.rise, flow.spill[period])
            free = 1 / (1 + factor * workspace.odds[post])
            served, arriving = waiting * free, arriving * free * (1 + workspace.odds[post])
            workspace.factor[node] = factor
        flow.offered[period, post] += arriving
        workspace.waiting[node] = waiting - served
        for criterion in range(network.measures.shape[1]):
            measure = network.measures[nodes[node, ROOT], criterion]
            losses[measure] += served * sums[node, LOAD + 1 + criterion]


@step
def _link(nodes: Positions, node: int, arriving: float, rise: Singles, spill: Singles) -> float:
    """Add a node's load to the spill of each earlier post, and return the factor on its odds."""
    post, earlier, factor = nodes[node, POST], nodes[node, PARENT], 1.0
    for _ in range(nodes[node, LEVEL] - 1):
        factor += rise[nodes[earlier, POST], post]
        spill[nodes[earlier, POST], post] += arriving
        earlier = nodes[earlier, PARENT]
    return factor
