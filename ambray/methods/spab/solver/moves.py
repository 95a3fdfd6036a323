"""Small changes of plan, among sites that serve much the same calls."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ambray.arrays import Bools, Floats, Ints
from ambray.compiled import step
from ambray.methods.spab.solver.network import CallNetwork, SiteCosts

NEIGHBOURS = 16
CLOSE_NEIGHBOURS = 6
FEWEST_WINDOW_SITES = 15
TOUCHED = 4  # sites in a move, which is two rows: the sites, and the changes in their ambulances
AROUND, KIND, BASE, OTHER, TARGET, SECOND, EXTRA, PART, ACCEPTANCE = range(
    9
)  # the draws for a move


@dataclass(frozen=True, eq=False)
class SiteNeighbours:
    """Which sites can stand in for which. It needs no coordinates, only the calls in reach."""

    neighbours: Ints  # sites, ranks: the most alike first
    near: Bools  # sites, patterns: an ambulance there might, by a short path, help such a call

    @classmethod
    def of(cls, network: CallNetwork, sites: int) -> Self:
        arcs = np.ones(len(network.sites), np.float32), network.sites, network.first_site
        reach = sparse.csr_array(arcs, shape=(len(network.first_site) - 1, sites))
        options = np.diff(network.first_option)
        pattern = np.repeat(np.arange(len(options)), options)
        calls = np.bincount(network.pattern, minlength=len(options))[pattern]
        # A call that few sites reach says more about them than one that many reach.
        shared = ((reach.T * (calls / np.diff(network.first_site) ** 2)) @ reach).toarray()
        own = np.diag(shared)
        likeness = shared / np.maximum(own[:, None] + own - shared, 1e-12)
        np.fill_diagonal(likeness, -1)
        # Sites that share no call follow in a ring, so that a move can reach any of them.
        onward = (np.arange(sites) - np.arange(sites)[:, None]) % sites
        neighbours = np.lexsort((onward, -likeness))[:, :NEIGHBOURS].copy()

        near = np.zeros((sites, len(options)), np.bool_)
        option, site = reach.nonzero()
        main = option == network.first_option[pattern[option]]
        near[site[main], pattern[option[main]]] = True
        near = near | near[neighbours[:, :CLOSE_NEIGHBOURS]].any(axis=1)
        near[site, pattern[option]] = True
        return cls(neighbours, near)

    def windows(self, count: int, most_sites: int, rng: np.random.Generator) -> list[Ints]:
        """Sets of nearby sites, all of one random size, that overlap as little as is easy."""
        sites = len(self.neighbours)
        size, windows = rng.integers(FEWEST_WINDOW_SITES, most_sites), []
        taken = np.zeros(sites)
        for _ in range(count):
            tries = [self._by_distance(centre)[:size] for centre in rng.integers(sites, size=4)]
            windows.append(min(tries, key=lambda window: taken[window].sum()))
            taken[windows[-1]] += 1
        return windows

    def areas(self, count: int, rng: np.random.Generator) -> list[Ints]:
        """All the sites, cut into equal sets of nearby ones, each from an edge of what is left."""
        left, areas = np.ones(len(self.neighbours), np.bool_), []
        order = self._by_distance(int(rng.integers(len(left))))
        for remaining in range(count, 0, -1):
            order = self._by_distance(order[left[order]][-1])
            areas.append(order[left[order]][: -(-left.sum() // remaining)])
            left[areas[-1]] = False
        return areas

    def _by_distance(self, centre: int) -> Ints:
        """All the sites, starting from a centre and spreading from neighbour to neighbour."""
        sites, ranks = self.neighbours.shape
        lengths = np.tile(np.sqrt(1.0 + np.arange(ranks)), sites)
        graph = sparse.csr_array((lengths, self.neighbours.ravel(), ranks * np.arange(sites + 1)))
        graph.resize(sites, sites)
        return np.argsort(dijkstra(graph, directed=False, indices=centre), kind="stable")


@step
def _base_near(ambulances: Ints, neighbours: Ints, site: int, draw: float) -> int:
    """One of the four bases most like a site, or the site itself if there is none."""
    skip, found = int(4 * draw * draw), site
    for rank in range(neighbours.shape[1]):
        if skip >= 0 and ambulances[neighbours[site, rank]] > 0:
            found, skip = neighbours[site, rank], skip - 1
    return found


@step
def _site_near(neighbours: Ints, site: int, draw: float) -> int:
    return neighbours[site, int(draw * draw * neighbours.shape[1] * 0.7)]


@step
def propose(ambulances: Ints, neighbours: Ints, draws: Floats, move: Ints) -> None:
    """Take from a base, and perhaps from another; give to a site, and perhaps to a second."""
    base = _base_near(ambulances, neighbours, int(draws[AROUND]), draws[BASE])
    other = _base_near(ambulances, neighbours, base, draws[OTHER])
    second = _base_near(ambulances, neighbours, base, draws[SECOND])
    here, there, kind = ambulances[base], ambulances[other], draws[KIND]
    extra = (draws[EXTRA] > 0.85) - (draws[EXTRA] < 0.2)
    part = int(draws[PART] * (here + 1))
    if kind < 0.06:  # drop an ambulance
        change = -1, 0, 0, 0
    elif kind < 0.12:  # add one
        change = 0, 0, 0, 1
    elif kind < 0.28:  # send one to the next base
        change = -1, 0, 0, 1
    elif kind < 0.6:  # move a base
        change = -here, 0, here + extra, 0
    elif kind < 0.72:  # move part of a base, and leave the rest to the next
        change = -here, 0, part, here - part + extra
    elif kind < 0.77:  # move a base, and reinforce it from the next
        change = -here, -1, here + 1 + extra, 0
    elif kind < 0.8:  # join two bases
        change = -here, -there, here + there + extra, 0
    elif kind < 0.88:  # move two bases
        second = _site_near(neighbours, other, draws[SECOND])
        change = -here, -there, here + extra, there
    else:  # open a base with ambulances from one or two others
        part, lent = max(1, part - 1), int(2 * draws[SECOND])
        change = -part, -lent, part + lent + extra, 0
    move[0, 0], move[0, 1], move[0, 3] = base, other, second
    move[0, 2] = _site_near(neighbours, base, draws[TARGET])
    move[1, 0], move[1, 1], move[1, 2], move[1, 3] = change


@step
def apply(costs: SiteCosts, ambulances: Ints, move: Ints, sign: int) -> float:
    """Make or unmake a move. Returns the rise in cost, infinite if the move is not allowed."""
    rise, allowed = 0.0, True
    for at in range(TOUCHED):
        site, change = move[0, at], sign * move[1, at]
        before = ambulances[site]
        ambulances[site] = after = before + change
        rise += costs.ambulance * change + costs.base[site] * ((after > 0) - (before > 0))
        allowed &= 0 <= after <= costs.most[site]
        for earlier in range(at):
            allowed &= move[0, earlier] != site or move[1, earlier] * change * sign >= 0
    return rise if allowed else np.inf
