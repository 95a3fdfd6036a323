"""The events that can come next for an ambulance. It has at most one."""

from ambray.compiled import step
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.event_list import set_time

REACHES_POST = 0
REACHES_SCENE = 1
LEAVES_SCENE = 2
REACHES_HOSPITAL = 3
ENDS_HANDOVER = 4
RETURNS = 5


@step
def schedule(sim: Simulation, ambulance: Record, event: int, time_s: float) -> None:
    """In place of any other. An event at an infinite time never happens."""
    ambulance.event = event
    set_time(sim.events, ambulance.number, time_s)
