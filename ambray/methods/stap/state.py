"""STAP's loop state."""

from dataclasses import dataclass

from ambray.arrays import Bools, Ints
from ambray.methods.stap.solver.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Strategy:
    """The bases that SAP chose, or that were given."""

    is_open: Bools  # X_j
    bound: float | None  # on their cost; None if they were given


@dataclass(frozen=True, eq=False)
class Tactics:
    """Where TAP's local search stands."""

    needed: Ints  # covered calls by row, less than the standards ask only with --relax
    schedule: Schedule
    reducible: Bools  # F_j


@dataclass(frozen=True, eq=False)
class StapState:
    strategy: Strategy
    tactics: Tactics | None  # None for SAP alone
