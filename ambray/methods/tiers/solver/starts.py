"""Phase 1: the first bases, from the relaxed problem (37), which knows nothing of queues."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.tiers.solver.model import DayModel
from ambray.solvers.aldp.problem import Aldp, SiteRules, SortedTimes
from ambray.solvers.aldp.solve import solve_aldp
from ambray.solvers.deadline import Deadline

Start = Literal["greedy", "genetic", "milp"]

POPULATION = 40
MUTATION = 0.5  # the chance that a child has one of its sites replaced
PATIENCE, LEAST_GAIN = 10, 0.001  # the paper's stop: generations, and the gain over them


@dataclass(frozen=True, eq=False)
class RelaxedLocation:
    """Open `count` sites, so that each zone's best few, weighted by rank, save the most."""

    benefit: Floats  # zones, sites with room: Σ P D over the periods and priorities
    weights: Floats  # ranks: W_r
    count: int

    @classmethod
    def of(cls, day: DayModel, sites: Ints) -> Self:
        traffic, limits = day.traffic, day.limits
        benefit = np.einsum("ti,tij->ij", traffic.calls.sum(axis=1), traffic.chance)[:, sites]
        weights = np.array([0.5**rank for rank in range(limits.ranks)])
        return cls(benefit, weights, int(limits.bases.max()))

    def value(self, opened: Ints) -> float:
        best = -np.sort(-self.benefit[:, opened], axis=1)[:, : len(self.weights)]
        return float(best.sum(axis=0) @ self.weights)


def first_bases(day: DayModel, start: Start, rng: np.random.Generator, deadline: Deadline) -> Ints:
    """Sites to open, most useful first, so that a period with fewer bases takes the first few."""
    sites = np.flatnonzero(day.limits.capacity)
    relaxed = RelaxedLocation.of(day, sites)
    if start != "greedy":
        opened = milp(relaxed, deadline) if start == "milp" else genetic(relaxed, rng, deadline)
        sites = sites[opened]
        relaxed = RelaxedLocation.of(day, sites)
    return sites[greedy(relaxed)]


def greedy(relaxed: RelaxedLocation) -> Ints:
    """Open, one at a time, the site that adds the most."""
    zones, sites = relaxed.benefit.shape
    best = np.zeros((zones, len(relaxed.weights)))
    # (37) is the sum, over r, of W_r − W_r+1 times a zone's best r benefits together.
    steps = -np.diff(relaxed.weights, append=0)
    opened: list[int] = []
    for _ in range(relaxed.count):
        gain = np.zeros(sites)
        for step, held in zip(steps, best.T, strict=True):
            gain += step * (relaxed.benefit - held[:, None]).clip(min=0).sum(axis=0)
        gain[opened] = -1
        opened.append(int(gain.argmax()))
        best = -np.sort(-np.column_stack([best, relaxed.benefit[:, opened[-1]]]), axis=1)[:, :-1]
    return np.array(opened)


def milp(relaxed: RelaxedLocation, deadline: Deadline) -> Ints:
    """The optimum, or the best by the deadline. With benefits negated, (37) is an ALDP."""
    zones, sites = relaxed.benefit.shape
    network = SortedTimes.of((relaxed.benefit.max() - relaxed.benefit).T, np.ones(zones))
    aldp = Aldp(network, SiteRules.of(relaxed.count, sites), relaxed.weights)
    return np.flatnonzero(solve_aldp(aldp, exact=True, time_limit_s=deadline.left_s).is_open)


def genetic(relaxed: RelaxedLocation, rng: np.random.Generator, deadline: Deadline) -> Ints:
    """Section 6.5: parents by rank (42), one-point crossover, and children for the worst half.

    A chromosome is the set of open sites, from which the best lists follow, so none is infeasible.
    """
    sites = relaxed.benefit.shape[1]
    population = [rng.choice(sites, relaxed.count, replace=False) for _ in range(POPULATION)]
    fitness = np.array([relaxed.value(member) for member in population])
    history = [fitness.max()]
    while not deadline.passed:
        parents = rng.choice(POPULATION, (POPULATION // 2, 2), p=chances_by_rank(fitness))
        children = [
            _child(population[one], population[other], sites, rng) for one, other in parents
        ]
        for place, child in zip(fitness.argsort(kind="stable"), children, strict=False):
            population[place], fitness[place] = child, relaxed.value(child)
        history.append(fitness.max())
        if len(history) > PATIENCE and history[-1] <= history[-1 - PATIENCE] * (1 + LEAST_GAIN):
            break
    return population[fitness.argmax()]


def chances_by_rank(merit: Floats) -> Floats:
    """(42): chances in proportion to rank, the least merit having rank 1."""
    rank = 1 + merit.argsort(kind="stable").argsort()
    return rank / rank.sum()


def _child(one: Ints, other: Ints, sites: int, rng: np.random.Generator) -> Ints:
    cut = rng.integers(len(one))
    mutant = rng.integers(sites, size=int(rng.random() < MUTATION))
    genes = np.concatenate([mutant, one[:cut], other[cut:], one[cut:]])
    _, first_seen = np.unique(genes, return_index=True)
    return rng.permutation(genes[np.sort(first_seen)][: len(one)])
