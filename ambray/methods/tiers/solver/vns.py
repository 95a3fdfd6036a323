"""Phase 3: variable neighbourhood search, basic and adaptive (Algorithms 2 and 3)."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from ambray.arrays import Floats, Ints
from ambray.methods.tiers.solver.annealing_kernel import LocalSearch, ScoringTerms
from ambray.methods.tiers.solver.moves import Neighbourhood
from ambray.methods.tiers.solver.starts import chances_by_rank
from ambray.solvers.deadline import Deadline

Variant = Literal["bvns", "avns-1", "avns-2"]

# NS1 to NS9
NEIGHBOURHOODS = tuple(
    each
    for each in Neighbourhood
    if each <= Neighbourhood.ADD_OR_REMOVE and each != Neighbourhood.RERANK
)
TRIES = 60  # max_iter, of the local search
FIRST_CREDIT = 10  # C_initial, of AVNS-II
WINDOW_BASES = 2.0  # a shake and its local search keep to the zones of about so many bases
TERMS = ScoringTerms(fine=1e4, rerank_gain=0.0, tolerance=1e-4)


@dataclass(frozen=True, eq=False)
class NeighbourhoodWeights:
    """What the adaptive procedures have learnt, by neighbourhood."""

    improved: Ints  # C_i, of AVNS-I
    applied: Ints  # N_i
    credit: Ints  # C_i, of AVNS-II

    @classmethod
    def first(cls) -> Self:
        return cls(*(np.full(len(NEIGHBOURHOODS), count) for count in (1, 1, FIRST_CREDIT)))

    def after(self, chosen: int, improved: bool) -> Self:
        """Count an iteration, by (43) for the credit."""
        one = np.arange(len(NEIGHBOURHOODS)) == chosen
        credit = np.maximum(1, self.credit + (1 if improved else -1) * one)
        return type(self)(self.improved + improved * one, self.applied + one, credit)

    def pooled(self, chains: list[Self]) -> Self:
        """These weights, with all that the chains which set out from them have learnt."""
        return type(self)(
            self.improved + sum(chain.improved - self.improved for chain in chains),
            self.applied + sum(chain.applied - self.applied for chain in chains),
            np.maximum(1, self.credit + sum(chain.credit - self.credit for chain in chains)),
        )

    def chances(self, variant: Variant) -> Floats:
        """The chance of each neighbourhood: (42) for AVNS-I, (44) for AVNS-II, or equal."""
        if variant == "avns-1":
            return chances_by_rank(self.improved / self.applied)
        shares = self.credit if variant == "avns-2" else np.ones(len(self.credit))
        return shares / shares.sum()


def vns(
    search: LocalSearch,
    variant: Variant,
    weights: NeighbourhoodWeights,
    moves: int,
    deadline: Deadline,
) -> NeighbourhoodWeights:
    """Shake, search locally, and keep the result if it is better, for about so many moves."""
    temperatures = np.zeros(1 + TRIES)
    temperatures[0] = np.inf  # the shake is kept whatever it costs
    chosen, merit = 0, search.settle(TERMS)
    for _ in range(1 + moves // TRIES):
        if deadline.passed:
            break
        if variant != "bvns":
            chosen = search.rng.choice(len(NEIGHBOURHOODS), p=weights.chances(variant))
        before = search.snapshot()
        search.focus(WINDOW_BASES)
        reached = search.try_moves(np.full(1 + TRIES, NEIGHBOURHOODS[chosen]), temperatures, TERMS)
        improved = reached > merit._replace(score=merit.score + TERMS.tolerance)
        if improved:
            merit = reached
        else:
            search.restore(before)
        weights = weights.after(chosen, improved)
        chosen = 0 if improved else (chosen + 1) % len(NEIGHBOURHOODS)
    return weights
