"""The loop state of the roster job."""

from dataclasses import dataclass

from ambray.arrays import Floats
from ambray.methods.certification import Certification
from ambray.methods.roster.evidence import Evidence
from ambray.model.roster import Roster


@dataclass(frozen=True, eq=False)
class Trial:
    """A roster, and what simulation showed of it."""

    roster: Roster
    evidence: Evidence
    paid_hours: float
    cost: float


@dataclass(frozen=True, eq=False)
class RosterState:
    """The roster that is being worked on, and the best one so far."""

    stage: str  # "constant", "daily", "weekly", "final" or "done"
    roster: Roster
    price: Floats  # by measure: the hours that a unit of its loss is worth
    latest: Trial | None = None  # corrects the model; its crews are on duty as those of `roster`
    round: int = 0  # of the stage
    constant: Roster | None = None  # the best fleet that is the same at all hours

    # The rest serves the final stage.
    best: Trial | None = None  # the cheapest that is certified, or the best within a budget
    certificate: Certification | None = None
    testing: Certification | None = None  # of `roster`
    attempts: int = 0
    failures: int = 0
    stalled: int = 0  # rounds since the last gain
    repairing: bool = False
    ceiling: Floats | None = None  # losses below those at which a queue grew without end
