"""How the search spends its moves. A wider job shares out about the same work, and ends sooner."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from ambray.methods.spab.solver.search import Cooling

BOUND_SHARE, QUICK_SHARE = 0.2, 0.1  # of a time limit, at most
BRANCHING_END, SLOW_END = 0.35, 0.75  # the shares of a time limit by which these stages are over
QUICK_MOVES, SLOW_MOVES, WINDOW_MOVES = 1500, 60_000, 2500  # for each base
LARGE_MAP_FACTOR = 2  # on the moves of a slow chain, which take half as long by areas
SLOW_ROUNDS, STAGES_A_ROUND = 40, 20
SHARED_STAGES = 2  # of a round in which all the workers share one chain
NARROW, NARROW_CHAINS = 4, 2  # a wider job shares out the slow moves of so many chains
WIDE = 32  # from which windows are smaller, and the slow cooling is shared or left out
WINDOW_SITES, WIDE_WINDOW_SITES = 60, 40
LARGE_MAP_SITES, AREA_SITES = 120, 32
PATIENCE, LEAST_PATIENCE = 4, 2  # windows for each base, and rounds, without a cheaper plan
# Resuming a chain reads every call, and so does a turn of the areas. A time limit must leave
# this much for each call, or a round or a stage would be spent on that alone.
LEAST_ROUND_S, LEAST_AREA_STAGE_S = 3e-6, 1e-7


@dataclass(frozen=True)
class SearchSchedule:
    """A small map gains most from many fresh starts, and a large one from one long cooling."""

    width: int
    sites: int

    @property
    def areas(self) -> int:
        return round(self.sites / AREA_SITES) if self.sites > LARGE_MAP_SITES else 1

    @property
    def chains(self) -> int:
        if self.width <= NARROW or self.shares_a_chain:
            return min(self.width, NARROW_CHAINS)
        return max(NARROW_CHAINS, self.width // NARROW) if self.areas > 1 else self.width

    @property
    def slow_rounds(self) -> int:
        return SLOW_ROUNDS if self.areas > 1 or self.width < WIDE else 0

    @property
    def shares_a_chain(self) -> bool:
        return self.areas > 1 and self.width >= WIDE

    @property
    def window_sites(self) -> int:
        return WIDE_WINDOW_SITES if self.width >= WIDE else WINDOW_SITES

    @property
    def quick_share(self) -> float:
        """Of a time limit. Without a slow cooling, the quick one has that share too."""
        return QUICK_SHARE + (0 if self.slow_rounds else SLOW_END - BRANCHING_END)

    @property
    def branching_end(self) -> float:
        return BRANCHING_END if self.slow_rounds else SLOW_END

    def patience(self, bases: int) -> float:
        return max(LEAST_PATIENCE, PATIENCE * bases / self.width)

    def quick(self, bases: int) -> Cooling:
        """The first cooling, which is twice as long if no slow one follows."""
        moves = QUICK_MOVES * (1 if self.slow_rounds else 2)
        return Cooling(0, 1, 100, moves * (bases + 2) // 100, self.areas)

    def slow(self, done: int, bases: int, call_s: float) -> tuple[Cooling, int]:
        """The stretch after `done` rounds, and its rounds, with `call_s` left for each call.

        Shorter chains take more rounds at a time, and so does a job that is short of time.
        """
        chains, left = max(NARROW_CHAINS, self.chains), SLOW_ROUNDS - done
        least = left * LEAST_ROUND_S / max(call_s, LEAST_ROUND_S)
        rounds = min(math.ceil(max(chains / NARROW_CHAINS, least)), left)
        moves = max(1, self._moves_a_round(bases) // (STAGES_A_ROUND * chains))
        start, end = done / SLOW_ROUNDS, (done + rounds) / SLOW_ROUNDS
        return Cooling(start, end, STAGES_A_ROUND * rounds, moves, self.areas), rounds

    def shared(self, done: int, bases: int, tries: int) -> list[Cooling]:
        """The stages of a shared round, each of which is tried so many times over all areas."""
        moves = max(1, self._moves_a_round(bases) // (SHARED_STAGES * tries))
        marks = [(done + at / SHARED_STAGES) / SLOW_ROUNDS for at in range(SHARED_STAGES + 1)]
        return [Cooling(start, end, 1, moves) for start, end in pairwise(marks)]

    def window(self, start: float, bases: int, sites: int) -> Cooling:
        """For a window of so many `sites`, from a point of the schedule to its end."""
        return Cooling(start, 1, 80, WINDOW_MOVES * (1 + bases * sites // self.sites) // 80)

    def _moves_a_round(self, bases: int) -> int:
        """Of the slow cooling, in all its chains. Twice the moves gained a shared chain nothing."""
        factor = LARGE_MAP_FACTOR if self.areas > 1 and not self.shares_a_chain else 1
        return NARROW_CHAINS * SLOW_MOVES * factor * bases // SLOW_ROUNDS


def without_short_turns(cooling: Cooling, call_s: float) -> Cooling:
    """The cooling over the whole map at once, if `call_s` for each call is too little for areas."""
    return cooling if call_s > LEAST_AREA_STAGE_S * cooling.stages else replace(cooling, areas=1)
