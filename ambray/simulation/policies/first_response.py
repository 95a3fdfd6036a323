"""A first responder goes ahead to a new call, if it can be there before the ambulance."""

import math

from ambray.compiled import signed, step
from ambray.simulation.policies.dispatch import choose_ambulance
from ambray.simulation.state.arrays import Simulation
from ambray.simulation.state.call_details import priority_of
from ambray.simulation.state.driving import shared_expected_s
from ambray.simulation.status import NONE


@step
def choose_first_responder(sim: Simulation, call: int, ambulance: int) -> int:
    """`ambulance` is the one that is about to be sent, or NONE."""
    zone = signed(sim.calls.zone[call])
    responder = choose_ambulance(sim, zone, len(sim.queue.length) + priority_of(sim, call))
    if responder == NONE:
        return NONE
    ambulance_s = (
        math.inf if ambulance == NONE else shared_expected_s(sim, sim.ambulances[ambulance], zone)
    )
    return (
        responder if shared_expected_s(sim, sim.ambulances[responder], zone) < ambulance_s else NONE
    )
