"""Keeps track of who is idle where, so that no search is long.

The ambulances that are idle on the road form one group, and those of a tier at a post another.
Each group is a linked list, from `Simulation.first` along `next`.
"""

from ambray.compiled import step
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.coverage import add_cover
from ambray.simulation.status import AT_POST, NONE, TO_POST

ON_THE_ROAD = 0


@step
def at_post(sim: Simulation, tier: int, base: int) -> int:
    """The group of a tier's ambulances that wait at a base."""
    return 1 + tier * sim.idle.shape[1] + base


@step
def is_idle(ambulance: Record) -> bool:
    return AT_POST <= ambulance.status <= TO_POST


@step
def set_status(sim: Simulation, ambulance: Record, status: int, base: int) -> None:
    """Needed whenever an ambulance is idle before or after, and harmless otherwise."""
    if is_idle(ambulance):
        _count_idle(sim, ambulance, -1)
    if ambulance.group != NONE:
        _leave_group(sim, ambulance)
    ambulance.status, ambulance.base = status, base
    if is_idle(ambulance):
        _count_idle(sim, ambulance, 1)
        group = ON_THE_ROAD if status == TO_POST else at_post(sim, ambulance.tier, base)
        _join_group(sim, ambulance, group)


@step
def _count_idle(sim: Simulation, ambulance: Record, change: int) -> None:
    sim.idle[ambulance.tier, ambulance.base] += change
    if sim.rules.move_up:
        add_cover(sim.coverage, ambulance.tier, ambulance.base, change)


@step
def _join_group(sim: Simulation, ambulance: Record, group: int) -> None:
    ambulance.group, ambulance.previous, ambulance.next = group, NONE, sim.first[group]
    if ambulance.next != NONE:
        sim.ambulances[ambulance.next].previous = ambulance.number
    sim.first[group] = ambulance.number


@step
def _leave_group(sim: Simulation, ambulance: Record) -> None:
    if ambulance.previous == NONE:
        sim.first[ambulance.group] = ambulance.next
    else:
        sim.ambulances[ambulance.previous].next = ambulance.next
    if ambulance.next != NONE:
        sim.ambulances[ambulance.next].previous = ambulance.previous
    ambulance.group = NONE
