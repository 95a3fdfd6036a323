"""What an ambulance does when its mission or its break is over, or its shift starts."""

from ambray.compiled import step
from ambray.simulation.calls import BACK
from ambray.simulation.engines.event.dispatching import (
    AS_AMBULANCE,
    abandon_call,
    send,
    take_waiting_call,
)
from ambray.simulation.engines.event.shifts import considers_break, ends_shift
from ambray.simulation.engines.event.standby import set_off
from ambray.simulation.policies.destination import choose_destination
from ambray.simulation.policies.diversion import choose_takeover
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.availability import is_idle, record
from ambray.simulation.state.call_details import drive_factor_of
from ambray.simulation.state.driving import position_now, put_at
from ambray.simulation.status import NONE, OFF_DUTY, TO_SCENE
from ambray.simulation.trace import OTHER_WORK_S, OVERTIME_S, TAKEOVERS
from ambray.travel import steps as travel


@step
def ends_mission(sim: Simulation, ambulance: Record) -> None:
    clock = sim.clock[0]
    clock.busy, clock.active_s = clock.busy - 1, clock.now_s
    if ambulance.is_first_responder:
        record(sim, ambulance, OTHER_WORK_S, clock.now_s - ambulance.sent_s)
    else:
        sim.trace.free_s[ambulance.call] = clock.now_s


@step
def becomes_free(sim: Simulation, ambulance: Record) -> None:
    """An ambulance that loses its call to this one is free in turn, but takes no call over."""
    now_s, may_take_over = sim.clock[0].now_s, sim.rules.take_over
    while True:
        if now_s >= ambulance.shift_end_s:
            record(sim, ambulance, OVERTIME_S, now_s - ambulance.shift_end_s)
            ends_shift(sim, ambulance)
        elif now_s >= ambulance.break_by_s and ambulance.status != OFF_DUTY:
            considers_break(sim, ambulance)
        else:
            _go_to_next_post(sim, ambulance)
            take_waiting_call(sim, ambulance)
        number = choose_takeover(sim, ambulance) if may_take_over and is_idle(ambulance) else NONE
        if number == NONE:
            return
        other = sim.ambulances[number]
        record(sim, ambulance, TAKEOVERS, 1.0)
        abandon_call(sim, other)
        put_at(other, position_now(sim, other))
        send(sim, ambulance, other.call, AS_AMBULANCE)
        ambulance, may_take_over = other, False


@step
def _go_to_next_post(sim: Simulation, ambulance: Record) -> None:
    base, factor = sim.layout.home[ambulance.post], 1.0
    if ambulance.status == OFF_DUTY:  # its shift starts at its own site
        put_at(ambulance, travel.position_of(sim.drives, sim.drives.base_place[base]))
    else:
        base = choose_destination(sim, ambulance)
    if ambulance.status >= TO_SCENE:
        factor = drive_factor_of(sim, ambulance.call, BACK)
    set_off(sim, ambulance, base, factor)
