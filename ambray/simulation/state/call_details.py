"""Reads one call's value from a column of `Calls`, which may hold one value for all."""

from typing import Any

from ambray.compiled import signed, step, unsigned
from ambray.simulation.state.arrays import Simulation


@step
def of_call(column: Any, call: int) -> Any:
    return column[unsigned(min(call, len(column) - 1))]


@step
def priority_of(sim: Simulation, call: int) -> int:
    return signed(of_call(sim.calls.priority, call))


@step
def drive_factor_of(sim: Simulation, call: int, drive: int) -> float:
    return sim.calls.drive_factor[unsigned(min(call, len(sim.calls.drive_factor) - 1)), drive]
