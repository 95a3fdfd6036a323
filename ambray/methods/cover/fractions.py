"""The busy fractions that `--busy-fraction simulated` tries: a grid, then a closer look."""

from collections.abc import Sequence

import numpy as np

from ambray.methods.cover.model import CoverSolve

FEWEST_IN_GRID, MOST_IN_GRID = 8, 20  # the largest is fine enough to need no closer look


def fractions_left(load: float, width: int, tried: Sequence[CoverSolve]) -> list[float]:
    """What is still to try of the current stage. `load` is the plain estimate, and comes first."""
    count = min(max(FEWEST_IN_GRID, width), MOST_IN_GRID)
    # High fractions next: bases are busy together, which a model can mimic by assuming more work.
    grid = [load, *(step / count for step in range(count - 1, 0, -1))]
    if len(tried) < count or count == MOST_IN_GRID:
        return grid[len(tried) :]
    best = best_simulated(tried[:count]).busy.fraction
    closer = best + np.array([-2, -1, 1, 2]) / (3 * count)
    return [float(each) for each in closer if 0 < each < 1][len(tried) - count :]


def best_simulated(tried: Sequence[CoverSolve]) -> CoverSolve:
    """The solve whose plan covers most. Of equals, the one that assumed nearest to the truth."""

    def merit(solved: CoverSolve) -> tuple[float, float]:
        assert solved.observed is not None
        return solved.coverage or 0, -abs(solved.busy.fraction - solved.observed.fraction)

    return max(tried, key=merit)
