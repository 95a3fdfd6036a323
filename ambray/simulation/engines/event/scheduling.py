"""The events that can come next for an ambulance. It has at most one."""

from ambray.compiled import signed, step
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.state.event_list import set_time

REACHES_POST = signed(0)
REACHES_SCENE = signed(1)
LEAVES_SCENE = signed(2)
REACHES_HOSPITAL = signed(3)
ENDS_HANDOVER = signed(4)
RETURNS = signed(5)
STARTS_SHIFT = signed(6)
ENDS_SHIFT = signed(7)
CONSIDERS_BREAK = signed(8)
ENDS_BREAK = signed(9)


@step
def schedule(sim: Simulation, ambulance: Record, event: int, time_s: float) -> None:
    """In place of any other. An event at an infinite time never happens."""
    ambulance.event = event
    set_time(sim.events, ambulance.number, time_s)
