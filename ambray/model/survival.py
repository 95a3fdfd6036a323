"""The chance that a patient survives, by response time and by the tier that answers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ambray.arrays import Floats
from ambray.model.settings import Priority


@dataclass(frozen=True)
class Survival:
    """The curve (17) of Nadar et al., and their weights W. A lost call counts as 0."""

    intercept: float = -0.679
    slope_per_minute: float = 0.262
    fallback_weight: float = 0.5  # of any tier but a priority's first, whose weight is 1

    def chance(self, response_s: Floats) -> Floats:
        """P = 1 / (1 + exp(intercept + slope × minutes)), which is 0 for an infinite response."""
        exponent = self.intercept + self.slope_per_minute * response_s / 60
        # In logarithms: the exponential overflows for responses of two days.
        return np.exp(-np.logaddexp(0, exponent))

    def weights(self, priorities: Sequence[Priority], tiers: Sequence[str]) -> Floats:
        """W, priorities by tiers: 0 where a tier may not answer.

        A fleet without tiers has one column. It has full weight, as has every tier for a
        priority that names none.
        """
        weights = np.ones((len(priorities), max(len(tiers), 1)))
        for row, priority in zip(weights, priorities, strict=True):
            if tiers and priority.tiers:
                row[:] = [self.fallback_weight * (tier in priority.tiers) for tier in tiers]
                row[[tier == priority.tiers[0] for tier in tiers]] = 1
        return weights
