"""Kim and Lee's interaction parameters, and the rules of their appendix that update them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ambray.arrays import Floats, Ints


@dataclass(frozen=True)
class LoopSettings:
    """The constants of the algorithm, at the paper's values."""

    extra_iterations: int = 5  # extra_iter
    distance_groups: int = 10  # S / θ: pairs of a site and a zone are grouped by their response
    step_down: float | None = 0.1  # λ⁻; None for the step that would just make up the shortfall
    step_up: float = 1.0  # λ⁺
    share_slack: float = 2.0  # ε
    calls: int | None = None  # of each simulation; None for up to 800,000, as α needs


PAPER = LoopSettings()
LEAST_FALL = 0.05  # of mb_f, in a step that is to make up the shortfall


@dataclass(frozen=True, eq=False)
class ShareLimits:
    """The dispatch shares z_ij as the model takes them: min z_g, max z_g and sum z_g by group."""

    least: Floats
    most: Floats
    total: Floats
    slack: float = LoopSettings.share_slack  # on either side of `total`

    @classmethod
    def observed(cls, shares: Floats, groups: Ints, settings: LoopSettings = PAPER) -> Self:
        """Step 4.2, from the shares and groups of the pairs of a base and a zone in its reach."""
        by_group = [shares[groups == group] for group in range(settings.distance_groups)]
        return cls(
            np.array([each.min() if each.size else 0.0 for each in by_group]),
            np.array([each.max() if each.size else 1.0 for each in by_group]),
            np.array([each.sum() for each in by_group]),
            settings.share_slack,
        )

    def averaged_with(self, newest: "ShareLimits", count: int) -> "ShareLimits":
        """Step 4.3: the mean of `count` observations, of which this is the mean of the others."""
        return ShareLimits(
            self.least + (newest.least - self.least) / count,
            self.most + (newest.most - self.most) / count,
            self.total + (newest.total - self.total) / count,
            self.slack,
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

    def updated(
        self,
        alpha: float,
        least_reliability: float,
        observed: ShareLimits,
        settings: LoopSettings = PAPER,
    ) -> Self:
        """Steps 3 and 4, for an iteration that keeps f."""
        shortfall = alpha - least_reliability
        step = settings.step_down if shortfall > 0 else settings.step_up
        if step is None:
            # A zone's unavailability is about mb_f to the power f.
            factor = ((1 - alpha) / (1 - least_reliability)) ** (1 / self.cover)
            max_busy = self.max_busy * min(factor, 1 - LEAST_FALL)
        else:
            max_busy = self.max_busy - step * shortfall
        count = self.iterations + 1
        return replace(
            self,
            # The printed rule can leave the range that a busy fraction has.
            max_busy=min(1.0, max(self.max_busy / 2, max_busy)),
            limits=self.limits.averaged_with(observed, count) if self.limits else observed,
            iterations=count,
        )
