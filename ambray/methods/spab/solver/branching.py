"""Raises the lower bound by branching on the ambulances at a site, in each district by itself.

A district's leaves cover all its plans, so the least of their bounds holds for the district.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ambray.arrays import Floats
from ambray.methods.spab.solver.districts import BoundDistrict, Partition, partition
from ambray.methods.spab.solver.master import MasterIterate, MasterProblem
from ambray.methods.spab.solver.network import CallNetwork, SiteCosts
from ambray.methods.spab.solver.subproblem import solve_scenarios
from ambray.solvers.deadline import Deadline

NODE_ITERATIONS = 500
# A branch moves some prices far, so a node's steps begin large and stay so for long.
FIRST_STEP_SIZE, LAST_STEP_SIZE, DECAY = 0.5, 0.002, 2.5
FEWEST_NODES, MOST_NODES = 8, 64  # of the mean district
LEAST_FRACTION = 0.02  # an ambulance that is nearer to whole is not worth a branch


@dataclass(frozen=True)
class Node:
    """Some of a district's plans. It holds no array, so that a large tree is quick to save."""

    district: int
    limits: tuple[tuple[int, int, bool], ...]  # a site, a count, and whether it has more than that
    bound: float
    split: tuple[int, int] | None = None  # the site and the count on which to branch next

    def children(self) -> list["Node"]:
        assert self.split is not None
        limits = ((*self.limits, (*self.split, more)) for more in (False, True))
        return [Node(self.district, each, self.bound) for each in limits]


@dataclass(frozen=True, eq=False)
class BoundTree:
    """The leaves of every district."""

    parts: Partition
    calls: tuple[int, ...]  # by district, to which the work of a node is in proportion
    shared: float  # the bound of the rows that belong to no district
    root_bound: float
    leaves: tuple[tuple[Node, ...], ...]  # by district, the lowest bound first
    ended: bool = False

    @classmethod
    def plant(
        cls, network: CallNetwork, costs: SiteCosts, root: MasterIterate, most_sites: int
    ) -> Self:
        """One leaf for each district, with its part of the master's bound."""
        parts, calls, leaves = partition(network, root, most_sites), [], []
        for number in range(parts.districts):
            district = BoundDistrict.of(network, costs, parts, number, root)
            calls.append(len(district.network.pattern))
            leaves.append((solve_node(district, root, Node(number, (), -math.inf), Deadline(0)),))
        shared = parts.shared_bound(network, root.multiplier)
        bound = shared + sum(each[0].bound for each in leaves)
        return cls(parts, tuple(calls), shared, bound, tuple(leaves))

    @property
    def bound(self) -> float:
        return self.shared + sum(each[0].bound for each in self.leaves)

    @property
    def nodes(self) -> int:
        """Those that have been solved."""
        return sum(2 * (len(each) - 1) for each in self.leaves)

    def next_leaves(self, count: int) -> list[Node]:
        """The lowest leaves, shared out so that each district gets about the same work."""
        waiting = []
        for calls, leaves in zip(self.calls, self.leaves, strict=True):
            for place, leaf in enumerate(leaves):
                if leaf.split is None:
                    break  # the district's bound cannot pass this one
                waiting.append((calls * (len(leaves) + place - 1), leaf))
        return [leaf for _, leaf in sorted(waiting, key=lambda each: each[0])[:count]]

    def with_children(self, parents: list[Node], children: list[Node]) -> Self:
        nodes = [leaf for each in self.leaves for leaf in each if leaf not in parents] + children
        nodes.sort(key=lambda node: node.bound)
        numbers = range(len(self.leaves))
        leaves = (tuple(node for node in nodes if node.district == at) for at in numbers)
        return replace(self, leaves=tuple(leaves))

    def can_pass(self, bound: float, costs: SiteCosts) -> bool:
        """Whether the remaining nodes may prove more. The gain grows about as the trees' depth."""
        leaves = float(np.average([len(each) for each in self.leaves], weights=self.calls))
        if 2 * (leaves - 1) >= MOST_NODES or not self.next_leaves(1):
            return False
        if 2 * (leaves - 1) < FEWEST_NODES:
            return True
        deeper = math.log(1 + MOST_NODES / 2, leaves) - 1
        forecast = self.bound + deeper * (self.bound - self.root_bound)
        return costs.rounded_up(forecast) > bound


def solve_node(
    district: BoundDistrict, root: MasterIterate, node: Node, deadline: Deadline
) -> Node:
    """Climb from the root's multipliers, for at least one step, and choose the node's branch."""
    least, most = np.zeros_like(district.costs.most), district.costs.most.copy()
    for site, count, more in node.limits:
        if more:
            least[site] = count + 1
        else:
            most[site] = count
    network, costs = district.network, district.costs._replace(most=most)
    master = MasterProblem(network, costs, district.border, least)
    solve = partial(solve_scenarios, network, scenarios=range(len(network.first_call) - 1))
    iterate = master.resume(root.multiplier, district.border.price, root.centre[district.sites])
    plan = iterate.centre
    for count in range(NODE_ITERATIONS):
        step_size = LAST_STEP_SIZE + FIRST_STEP_SIZE * (1 - count / NODE_ITERATIONS) ** DECAY
        iterate = master.step(iterate, step_size, solve)
        if deadline.passed:
            break
    else:
        plan = iterate.centre
    return replace(node, bound=max(node.bound, iterate.bound + district.offset), split=_split(plan))


def _split(levels: Floats) -> tuple[int, int] | None:
    """The most fractional ambulance. A site's first counts for its base and its whole fleet."""
    fraction = np.minimum(levels, 1 - levels)
    fraction[fraction < LEAST_FRACTION] = 0
    fraction[:, 0] *= 1 + levels.sum(axis=1) / np.maximum(levels[:, 0], LEAST_FRACTION)
    site, count = np.unravel_index(fraction.argmax(), fraction.shape)
    return (int(site), int(count)) if fraction.any() else None
