"""Where a freed ambulance goes: home, unless a posting list or move-up sends it elsewhere."""

from ambray.compiled import step
from ambray.simulation.policies.move_up import choose_move_up
from ambray.simulation.policies.posting import choose_post
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.status import NONE


@step
def choose_destination(sim: Simulation, ambulance: Record) -> int:
    """A base, or NONE for an ambulance that goes off duty."""
    home = sim.layout.home[ambulance.post]
    if home != NONE and sim.rules.posting:
        return choose_post(sim, ambulance, home)
    if home != NONE and sim.rules.move_up:
        return choose_move_up(sim, ambulance, home)
    return home
