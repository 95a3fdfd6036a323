"""STAP's loop state."""

from dataclasses import dataclass

from ambray.arrays import Bools, Ints
from ambray.methods.stap.solver.schedule import MissionSchedule


@dataclass(frozen=True, eq=False)
class StrategicBases:
    """The bases that SAP chose, or that were given."""

    is_open: Bools  # X_j
    bound: float | None  # on their cost; None if they were given


@dataclass(frozen=True, eq=False)
class TacticalSearch:
    """The state of TAP's local search."""

    needed: Ints  # covered calls by row, less than the standards ask only with --relax
    schedule: MissionSchedule
    reducible: Bools  # F_j


@dataclass(frozen=True, eq=False)
class StapState:
    """The results of the two stages."""

    strategy: StrategicBases
    tactics: TacticalSearch | None  # None for SAP alone
    hours: int | None = None  # of the sample, which a time limit may have cut; None for the spec's
