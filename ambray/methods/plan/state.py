"""The loop state of the plan job."""

from dataclasses import dataclass

from ambray.arrays import Floats, Ints
from ambray.methods.certification import Certification


@dataclass(frozen=True, eq=False)
class PlanState:
    """The plan that is being worked on, what simulation says of it, and the best certificate."""

    counts: Ints  # periods, tiers, sites; or the posts of a list
    losses: Floats  # on the search's calls
    size: int  # the first plan's fleet, which sets how many calls a simulation has
    activity: str = "start"
    round: int = 0
    stalled: int = 0  # rounds since the last gain

    # The rest serves the search for the least cost.
    errors: Floats | None = None  # the standard errors of losses that just meet their standards
    bias: Floats | float = 0.0  # what fresh calls have added to the losses on the search's calls
    repairs: int = 0  # in this round
    changes: tuple[Ints, ...] = ()  # made in this round, and so open to being taken back
    attempts: int = 0
    exam: Certification | None = None  # the one in progress, by the name that checkpoints store
    certificate: Certification | None = None

    # These serve the search for a posting list, once it has finished with home bases.
    home: Ints | None = None  # the best plan without a list
    failed_savings: int = 0  # the kinds of saving that were tried since the last certificate

    @property
    def best_counts(self) -> Ints:
        return self.certificate.counts if self.certificate else self.counts
