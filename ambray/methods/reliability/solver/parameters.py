"""Kim and Lee's interaction parameters, and the rules of their appendix that update them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints

GROUPS = 10  # S / θ: pairs of a site and a zone are grouped by their share of the reach
STEP_DOWN = 0.1  # λ⁻
STEP_UP = 1.0  # λ⁺


@dataclass(frozen=True, eq=False)
class ShareLimits:
    """The dispatch shares z_ij as the model takes them: min z_g, max z_g and sum z_g by group."""

    least: Floats
    most: Floats
    total: Floats

    @classmethod
    def observed(cls, shares: Floats, groups: Ints) -> Self:
        """Step 4.2, from the shares and groups of the pairs of a base and a zone in its reach."""
        by_group = [shares[groups == group] for group in range(GROUPS)]
        return cls(
            np.array([each.min() if each.size else 0.0 for each in by_group]),
            np.array([each.max() if each.size else 1.0 for each in by_group]),
            np.array([each.sum() for each in by_group]),
        )

    def averaged_with(self, newest: "ShareLimits", count: int) -> "ShareLimits":
        """Step 4.3: the mean of `count` observations, of which this is the mean of the others."""
        return ShareLimits(
            self.least + (newest.least - self.least) / count,
            self.most + (newest.most - self.most) / count,
            self.total + (newest.total - self.total) / count,
        )


@dataclass(frozen=True, eq=False)
class InteractionParameters:
    """What the evaluation tells the location model."""

    cover: int  # the f for which r_f = 1: the ambulances that each zone must have in reach
    max_busy: float  # mb_f: the most that an ambulance may be busy
    limits: ShareLimits | None = None
    iterations: int = 0  # iter_f

    @classmethod
    def initial(cls, cover: int, alpha: float) -> Self:
        """Table 1: mb_f is what would give α if ambulances were busy independently."""
        return cls(cover, (1 - alpha) ** (1 / cover))

    def updated(self, alpha: float, least_reliability: float, observed: ShareLimits) -> Self:
        """Steps 3 and 4, for an iteration that keeps f."""
        shortfall = alpha - least_reliability
        step = STEP_DOWN if shortfall > 0 else STEP_UP
        count = self.iterations + 1
        return replace(
            self,
            # The printed rule can leave the range that a busy fraction has.
            max_busy=min(1.0, max(self.max_busy / 2, self.max_busy - step * shortfall)),
            limits=self.limits.averaged_with(observed, count) if self.limits else observed,
            iterations=count,
        )
