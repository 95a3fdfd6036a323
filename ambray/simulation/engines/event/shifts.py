"""The events of a roster: shifts and meal breaks start and end."""

import math

from ambray.compiled import shared_step, signed, step
from ambray.model.week import WEEK_S
from ambray.simulation import status
from ambray.simulation.engines.event import scheduling
from ambray.simulation.engines.event.scheduling import schedule
from ambray.simulation.engines.event.standby import schedule_standby
from ambray.simulation.policies.breaks import takes_break
from ambray.simulation.rules import BREAK_CHECK_S
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.availability import is_idle, record, set_status
from ambray.simulation.state.driving import position_now, put_at
from ambray.simulation.status import NONE
from ambray.simulation.trace import BREAK_S


@shared_step
def ends_shift(sim: Simulation, ambulance: Record) -> None:
    """Go off duty until the shift next starts. One that has started already starts now."""
    shift, now_s = sim.layout.shifts[ambulance.post], sim.clock[0].now_s
    weeks = (now_s - (shift.start_s + shift.length_s)) // WEEK_S + 1
    start_s = shift.start_s + weeks * WEEK_S
    ambulance.shift_end_s = start_s + shift.length_s
    ambulance.break_from_s = ambulance.break_by_s = math.inf
    if shift.break_s and start_s + shift.break_by_s >= now_s:
        ambulance.break_from_s = start_s + shift.break_from_s
        ambulance.break_by_s = start_s + shift.break_by_s
    set_status(sim, ambulance, signed(status.OFF_DUTY), signed(NONE))
    schedule(sim, ambulance, scheduling.STARTS_SHIFT, max(start_s, now_s))


@shared_step
def considers_break(sim: Simulation, ambulance: Record) -> None:
    now_s = sim.clock[0].now_s
    if not takes_break(sim, ambulance):
        ambulance.break_from_s = min(now_s + BREAK_CHECK_S, ambulance.break_by_s)
        schedule_standby(sim, ambulance)
        return
    if is_idle(ambulance):
        put_at(ambulance, position_now(sim, ambulance))
    set_status(sim, ambulance, signed(status.ON_BREAK), ambulance.base)
    ambulance.break_from_s = ambulance.break_by_s = math.inf
    sim.tiers[ambulance.tier].on_break += 1
    ends_s = min(now_s + sim.layout.shifts[ambulance.post].break_s, ambulance.shift_end_s)
    record(sim, ambulance, BREAK_S, ends_s - now_s)
    schedule(sim, ambulance, scheduling.ENDS_BREAK, ends_s)


@step
def ends_break(sim: Simulation, ambulance: Record) -> None:
    sim.tiers[ambulance.tier].on_break -= 1
