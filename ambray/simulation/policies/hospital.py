"""Which hospital takes a patient, and which ambulance gets a bay that has come free."""

import math

from ambray.compiled import signed, step
from ambray.simulation.state.arrays import Simulation
from ambray.simulation.state.availability import OUTSIDE_HOSPITAL
from ambray.simulation.state.call_details import priority_of
from ambray.simulation.status import NONE


@step
def choose_hospital(sim: Simulation, call: int) -> tuple[int, float]:
    """The nearest that accepts the call's priority, and the drive to it before any factor."""
    priority, zone = priority_of(sim, call), sim.calls.zone[call]
    return sim.layout.hospital[priority, zone], sim.layout.hospital_drive_s[priority, zone]


@step
def choose_for_bay(sim: Simulation, hospital: int) -> int:
    """The ambulance that has waited longest outside, or NONE."""
    best, number = (math.inf, signed(NONE)), sim.first[OUTSIDE_HOSPITAL]
    while number != NONE:
        each = sim.ambulances[number]
        if each.hospital == hospital and (each.arrives_s, number) < best:
            best = each.arrives_s, number
        number = each.next
    return best[-1]
