"""The events of an idle ambulance: it drives to a post, and waits there."""

import math

from ambray.compiled import shared_step, signed, step
from ambray.simulation import status
from ambray.simulation.engines.event import scheduling
from ambray.simulation.engines.event.scheduling import schedule
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.availability import set_status
from ambray.simulation.state.driving import origin_of, travel_factor
from ambray.simulation.status import NONE
from ambray.travel import steps as travel


@shared_step
def set_off(sim: Simulation, ambulance: Record, base: int, factor: float) -> None:
    """Drive to a base as an idle ambulance, or for NONE go off duty."""
    now_s, drive_s = sim.clock[0].now_s, 0.0
    if base != NONE and ambulance.place != sim.drives.base_place[base]:
        drive_s = travel_factor(sim) * travel.to_base_s(sim.drives, origin_of(ambulance), base)
    arrives_s = now_s + drive_s * factor
    idle = status.TO_POST if arrives_s > now_s else status.AT_POST
    set_status(sim, ambulance, status.OFF_DUTY if base == NONE else idle, base)
    ambulance.left_s, ambulance.arrives_s = now_s, arrives_s
    schedule_standby(sim, ambulance)


@step
def reaches_post(sim: Simulation, ambulance: Record) -> None:
    set_status(sim, ambulance, signed(status.AT_POST), ambulance.base)
    schedule_standby(sim, ambulance)


@step
def schedule_standby(sim: Simulation, ambulance: Record) -> None:
    """The first of the end of the shift, the time for a break and the end of the drive."""
    event, time_s, arrives_s = scheduling.ENDS_SHIFT, ambulance.shift_end_s, math.inf
    break_s = ambulance.break_from_s
    if ambulance.status == status.TO_POST:
        break_s, arrives_s = ambulance.break_by_s, ambulance.arrives_s
    if break_s < time_s:
        event, time_s = scheduling.CONSIDERS_BREAK, max(break_s, sim.clock[0].now_s)
    if arrives_s < time_s:
        event, time_s = scheduling.REACHES_POST, arrives_s
    schedule(sim, ambulance, event, time_s)
