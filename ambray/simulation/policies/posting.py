"""The posting list: a freed ambulance fills the first rank that no idle one holds."""

from ambray.compiled import step
from ambray.simulation.state.arrays import Record, Simulation
from ambray.simulation.status import NONE


@step
def choose_post(sim: Simulation, ambulance: Record, home: int) -> int:
    posting, tier = sim.layout.posting, ambulance.tier
    for rank in range(posting.shape[1]):
        base = posting[tier, rank]
        if base != NONE and sim.idle[tier, base] <= sim.layout.posted_before[tier, rank]:
            return base
    return home
