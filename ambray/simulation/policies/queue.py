"""Which waiting call is next: the oldest of the first priority that an ambulance may answer."""

from ambray.compiled import shared_step, step
from ambray.simulation.policies.reserve import can_spare
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.call_details import priority_of
from ambray.simulation.status import NONE


@shared_step
def choose_call(sim: Simulation, ambulance: Record) -> int:
    queue, base = sim.queue, ambulance.base
    for priority in range(len(queue.length)):
        suits = sim.layout.preference[priority, ambulance.tier] != NONE
        if not (queue.length[priority] and suits and can_spare(sim, ambulance.tier, priority)):
            continue
        # Only a diversion moves a cursor back, so even an endless queue takes linear time.
        start = max(queue.cursor[base, priority], queue.oldest[priority])
        for call in range(start, sim.clock[0].next_call):
            queue.cursor[base, priority] = call
            waits = queue.waits[call] and priority_of(sim, call) == priority
            if waits and sim.layout.in_reach[sim.calls.zone[call], base]:
                return call
    return NONE


@step
def join_queue(sim: Simulation, call: int) -> None:
    queue, priority = sim.queue, priority_of(sim, call)
    if not queue.length[priority] or call < queue.oldest[priority]:
        queue.oldest[priority] = call
    for base in range(len(queue.cursor) if call + 1 < sim.clock[0].next_call else 0):
        queue.cursor[base, priority] = min(queue.cursor[base, priority], call)
    queue.waits[call] = True
    queue.length[priority] += 1
    sim.clock[0].waiting += 1


@step
def leave_queue(sim: Simulation, call: int) -> None:
    sim.queue.waits[call] = False
    sim.queue.length[priority_of(sim, call)] -= 1
    sim.clock[0].waiting -= 1
