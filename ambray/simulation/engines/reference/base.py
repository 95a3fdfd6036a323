"""What both SimPy engines use: calls one at a time, and events in a stated order."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import EventPriority

from ambray.simulation.calls import Calls

Process = Generator[simpy.Event, None, None]

# The order of events at one instant. SimPy's own, such as the start of a process, come before.
PERIOD_STARTS = 2
AMBULANCE_EVENT = 3  # plus the ambulance's number
CALL_COMES = 10**9


class Call(NamedTuple):
    """One row of `Calls`."""

    number: int
    time_s: float
    zone: int
    priority: int
    service_s: float
    handover_s: float
    drive_factor: list[float]
    handling_s: float
    turnout_s: float
    drive_offset_s: float


class Moment(simpy.Event):
    """A timeout that ends at a given time, and takes a stated turn among that instant's events."""

    def __init__(self, env: simpy.Environment, time_s: float, turn: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(turn), max(0.0, time_s - env.now))


def calls_of(calls: Calls, scenario: int) -> Iterator[Call]:
    numbers = np.arange(calls.first[scenario], calls.first[scenario + 1])
    columns = (getattr(calls, name) for name in Call._fields[1:])
    # Clipping repeats a column of length 1.
    values = (column.take(numbers, axis=0, mode="clip").tolist() for column in columns)
    return map(Call, numbers.tolist(), *values)
