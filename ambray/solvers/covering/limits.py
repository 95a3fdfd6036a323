"""The constraints on a covering model's plan, and its solution."""

from dataclasses import dataclass

import numpy as np

from ambray.arrays import Ints


@dataclass(frozen=True, eq=False)
class PlacementLimits:
    """Bounds on each site's ambulances, on their total, and on how many leave today's sites."""

    least: Ints
    most: Ints
    existing: Ints
    fleet: int | None = None  # p; None where the model decides
    max_moves: int | None = None

    def moves(self, ambulances: Ints) -> int:
        """Σ max(0, existing_j − x_j)."""
        return int(np.maximum(self.existing - ambulances, 0).sum())

    @property
    def nearest_to_existing(self) -> Ints:
        """Today's plan, changed only as far as the sites' own bounds demand."""
        return np.clip(self.existing, self.least, self.most)

    @property
    def fewest_moves(self) -> int:
        surplus = (
            0 if self.fleet is None else max(0, int(self.nearest_to_existing.sum()) - self.fleet)
        )
        return self.moves(self.nearest_to_existing) + surplus

    def allows(self, ambulances: Ints) -> bool:
        return bool(
            ((self.least <= ambulances) & (ambulances <= self.most)).all()
            and self.fleet in (None, ambulances.sum())
            and (self.max_moves is None or self.moves(ambulances) <= self.max_moves)
        )


@dataclass(frozen=True, eq=False)
class Placement:
    """A plan, its objective, and a proven bound on that of any other."""

    ambulances: Ints
    objective: float
    bound: float

    @property
    def optimal(self) -> bool:
        return abs(self.objective - self.bound) <= 1e-6 * abs(self.objective) + 1e-12
