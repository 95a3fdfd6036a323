"""How the search spends its moves. A wider job shares out about the same work, and ends sooner."""

import math
from dataclasses import dataclass

from ambray.methods.spab.solver.search import Cooling

QUICK_MOVES, SLOW_MOVES, WINDOW_MOVES = 1500, 60_000, 2500  # for each base
SLOW_ROUNDS, AREA_ROUNDS = 40, 80  # into which the slow cooling is cut: whole, or by areas
STAGES_A_ROUND = 20
NARROW, NARROW_CHAINS = 4, 2  # a wider job shares out the slow moves of so many chains
WIDE = 32  # the width from which windows are smaller, and a small map is cooled only once
WINDOW_SITES, WIDE_WINDOW_SITES = 60, 40
LARGE_MAP_SITES, AREA_SITES = 120, 32
PATIENCE, LEAST_PATIENCE = 4, 2  # windows for each base, and rounds, without a cheaper plan


@dataclass(frozen=True)
class SearchSchedule:
    """A small map gains most from many fresh starts, and a large one from one long cooling."""

    width: int
    sites: int

    @property
    def areas(self) -> int:
        """Into how many the slow cooling cuts the map, or 0 if each chain has all of it."""
        is_shared = self.width > NARROW and self.sites > LARGE_MAP_SITES
        return is_shared * min(self.width, round(self.sites / AREA_SITES))

    @property
    def chains(self) -> int:
        return min(self.width, NARROW_CHAINS) if self.width <= NARROW or self.areas else self.width

    @property
    def slow_rounds(self) -> int:
        return AREA_ROUNDS if self.areas else SLOW_ROUNDS * (self.width < WIDE)

    @property
    def window_sites(self) -> int:
        return WIDE_WINDOW_SITES if self.width >= WIDE else WINDOW_SITES

    def patience(self, bases: int) -> float:
        return max(LEAST_PATIENCE, PATIENCE * bases / self.width)

    def quick(self, bases: int) -> Cooling:
        """The first cooling, which is twice as long if no slow one follows."""
        moves = QUICK_MOVES * (1 if self.slow_rounds else 2)
        return Cooling(0, 1, 100, moves * (bases + 2) // 100)

    def slow(self, done: int, bases: int) -> tuple[Cooling, int]:
        """The stretch after `done` rounds, and its rounds. Shorter chains take more at a time."""
        shares = max(1, self.chains / NARROW_CHAINS)
        rounds = min(math.ceil(shares), SLOW_ROUNDS - done)
        moves = max(1, int(SLOW_MOVES * bases / shares) // (STAGES_A_ROUND * SLOW_ROUNDS))
        start, end = done / SLOW_ROUNDS, (done + rounds) / SLOW_ROUNDS
        return Cooling(start, end, STAGES_A_ROUND * rounds, moves), rounds

    def area_stage(self, done: int, bases: int, tries: int) -> Cooling:
        moves = max(1, NARROW_CHAINS * SLOW_MOVES * bases // (AREA_ROUNDS * tries))
        return Cooling(done / AREA_ROUNDS, (done + 1) / AREA_ROUNDS, 1, moves)

    def window(self, start: float, bases: int, sites: int) -> Cooling:
        """For a window of so many `sites`, from a point of the schedule to its end."""
        return Cooling(start, 1, 80, WINDOW_MOVES * (1 + bases * sites // self.sites) // 80)
