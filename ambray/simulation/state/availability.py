"""Keeps track of who is where, so that no search is long.

An ambulance may be in one group: those idle on the road, those on their way to a call, those
that wait for a bay, or a tier's at one post. Each is a linked list, from `Simulation.first`.
"""

from ambray.compiled import shared_step, signed, step
from ambray.simulation.state.arrays import SHARED_GROUPS, Record, Simulation
from ambray.simulation.state.coverage import add_cover
from ambray.simulation.status import AT_POST, NONE, TO_POST, TO_SCENE, WAITING_FOR_BAY
from ambray.simulation.trace import IDLE_DRIVING_S

ON_THE_ROAD, RESPONDING, OUTSIDE_HOSPITAL = range(SHARED_GROUPS)


@step
def at_post(sim: Simulation, tier: int, base: int) -> int:
    """The group of a tier's ambulances that wait at a base."""
    return SHARED_GROUPS + tier * sim.idle.shape[1] + base


@step
def is_idle(ambulance: Record) -> bool:
    return AT_POST <= ambulance.status <= TO_POST


@step
def record(sim: Simulation, ambulance: Record, column: int, amount: float) -> None:
    """Add to a column of `Trace.by_post`, unless the scenario is warming up or over."""
    clock = sim.clock[0]
    if clock.open_s <= clock.now_s < clock.end_s:
        sim.trace.by_post[ambulance.post, column] += amount


@shared_step
def set_status(sim: Simulation, ambulance: Record, status: int, base: int) -> None:
    """Needed whenever an ambulance is in a group before or after, and harmless otherwise."""
    if ambulance.status == TO_POST:
        record(sim, ambulance, IDLE_DRIVING_S, sim.clock[0].now_s - ambulance.left_s)
    if is_idle(ambulance):
        _count_idle(sim, ambulance, signed(-1))
    if ambulance.group != NONE:
        _leave_group(sim, ambulance)
    ambulance.status, ambulance.base = status, base
    if is_idle(ambulance):
        _count_idle(sim, ambulance, signed(1))
        ambulance.group = ON_THE_ROAD if status == TO_POST else at_post(sim, ambulance.tier, base)
    elif status == TO_SCENE and (sim.rules.divert or sim.rules.take_over):
        ambulance.group = NONE if ambulance.is_first_responder else RESPONDING
    elif status == WAITING_FOR_BAY:
        ambulance.group = OUTSIDE_HOSPITAL
    if ambulance.group != NONE:
        _join_group(sim, ambulance)


@step
def _count_idle(sim: Simulation, ambulance: Record, change: int) -> None:
    sim.idle[ambulance.tier, ambulance.base] += change
    sim.tiers[ambulance.tier].idle += change
    if sim.rules.move_up:
        add_cover(sim.coverage, ambulance.tier, ambulance.base, change)


@step
def _join_group(sim: Simulation, ambulance: Record) -> None:
    ambulance.previous, ambulance.next = NONE, sim.first[ambulance.group]
    if ambulance.next != NONE:
        sim.ambulances[ambulance.next].previous = ambulance.number
    sim.first[ambulance.group] = ambulance.number


@step
def _leave_group(sim: Simulation, ambulance: Record) -> None:
    if ambulance.previous == NONE:
        sim.first[ambulance.group] = ambulance.next
    else:
        sim.ambulances[ambulance.previous].next = ambulance.next
    if ambulance.next != NONE:
        sim.ambulances[ambulance.next].previous = ambulance.previous
    ambulance.group = NONE
