"""The periods of the day, at whose starts the ambulances take up new posts."""

import math

from ambray.compiled import shared_step, signed, step
from ambray.model.settings import DAY_S
from ambray.simulation.engines.event.dispatching import take_waiting_call
from ambray.simulation.engines.event.shifts import ends_shift
from ambray.simulation.engines.event.standby import set_off
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.availability import is_idle, set_status
from ambray.simulation.state.driving import position_now, put_at
from ambray.simulation.status import NONE, OFF_DUTY


@shared_step
def start_fleet(sim: Simulation) -> None:
    """Set the clock to the present period, and put every ambulance at its post or on its roster."""
    clock, layout, size = sim.clock[0], sim.layout, len(sim.ambulances)
    clock.day, clock.period = int(clock.now_s // DAY_S) - 1, len(layout.period_start_s) - 1
    clock.next_period_s = (clock.day + 1) * DAY_S + layout.period_start_s[0]
    while clock.next_period_s <= clock.now_s:
        _turn_clock(sim)
    for number in range(size):
        ambulance = sim.ambulances[number]
        set_status(sim, ambulance, signed(OFF_DUTY), signed(NONE))
        ambulance.post = min(clock.period, len(layout.staffed) - 1) * size + number
        ambulance.tier = layout.tier[ambulance.post]
        if sim.rules.roster:
            ends_shift(sim, ambulance)
        else:
            _go_to_post(sim, ambulance)


@shared_step
def period_starts(sim: Simulation, next_event_s: float) -> None:
    """The busy ambulances go to their new posts when they finish."""
    _turn_clock(sim)
    if len(sim.layout.staffed) == 1:
        # Nobody changes post, so whole days in which nothing happens are passed over.
        clock = sim.clock[0]
        if clock.next_period_s + DAY_S <= next_event_s < math.inf:
            days = int((next_event_s - clock.next_period_s) // DAY_S)
            clock.day, clock.next_period_s = clock.day + days, clock.next_period_s + days * DAY_S
        return
    for number in range(len(sim.ambulances)):
        ambulance = sim.ambulances[number]
        ambulance.post = sim.layout.successor[ambulance.post]
        can_move = is_idle(ambulance) or ambulance.status == OFF_DUTY
        if can_move and ambulance.base != sim.layout.home[ambulance.post]:
            _go_to_post(sim, ambulance)
        take_waiting_call(sim, ambulance)


@shared_step
def _go_to_post(sim: Simulation, ambulance: Record) -> None:
    home = sim.layout.home[ambulance.post]
    if is_idle(ambulance):
        put_at(ambulance, position_now(sim, ambulance))
    else:  # it comes on duty there
        ambulance.place = sim.drives.base_place[home]
    set_off(sim, ambulance, home, 1.0)


@step
def _turn_clock(sim: Simulation) -> None:
    clock, start_s = sim.clock[0], sim.layout.period_start_s
    days, clock.period = divmod(clock.period + 1, len(start_s))
    clock.day += days
    days, following = divmod(clock.period + 1, len(start_s))
    clock.next_period_s = (clock.day + days) * DAY_S + start_s[following]
